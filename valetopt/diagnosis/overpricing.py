"""A proof for problems with few sites: their lower bound is more than any plan could cost."""

import numpy as np

from valetopt.bound.branch import Branch
from valetopt.bound.spatial.demand import PeriodDemand
from valetopt.bound.spatial.leaf import LeafSolver
from valetopt.bound.spatial.sizes import Sizes
from valetopt.bound.spatial.splitter import SpatialSplitter
from valetopt.bound.spatial.tree import is_small
from valetopt.bound.terms import BoundTerms, terms_of
from valetopt.diagnosis.rows import ShouldStop
from valetopt.diagnosis.words import no_piles_serve
from valetopt.model.instance import Instance

MOST_WORK = 30_000_000
# In the tree's unit of money. The less that a plan costs, the sooner a broken row outweighs it.
DEAREST_PLAN, CUTOFF = 0.005, 0.01


def bound_passes_every_plan(instance: Instance, should_stop: ShouldStop) -> str | None:
    if should_stop() or not is_small(terms := terms_of(instance)):
        return None
    solver = LeafSolver(terms, (_dearest_cost(terms) or 1) / DEAREST_PLAN)
    splitter, leaves = SpatialSplitter(solver), [solver.root(Branch.whole(terms))]
    while leaves:
        if splitter.work > MOST_WORK or should_stop():
            return None
        if (leaf := leaves.pop()).bound < CUTOFF:
            if not isinstance(halves := splitter.split(leaf, CUTOFF), list):
                return None
            leaves += halves
    return no_piles_serve(instance, "max_piles and the limits on building allow")


def _dearest_cost(terms: BoundTerms) -> float:
    """Return the cost if all is built, and each car has the longest trip and wait and gives up."""
    queues = terms.instance.queues
    sizes = (np.minimum(terms.high, piles) for piles in range(terms.high.max() + 1))
    wait = max(queues.waits(queues.max_loads(piles), piles)[0].max() for piles in sizes)
    cost = Sizes(terms, 1).costs.max(axis=1).sum()
    for period in range(len(terms.rates)):
        demand = PeriodDemand.of(terms, period, 1)
        trips = demand.trips.max(axis=1, where=demand.trips < np.inf, initial=0)
        cost += demand.weights @ (trips + wait) + np.maximum(demand.forfeits, 0).sum()
    return float(cost)
