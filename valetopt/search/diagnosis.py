"""Why a problem has no plan, and what would mend it."""

import numpy as np

from valetopt.model.checks import Ints
from valetopt.model.errors import NoPlanError
from valetopt.model.problem import Problem


def check_possible(problem: Problem) -> None:
    """Raise `NoPlanError` where it is quick to prove that there is no plan."""
    usable = np.where(problem.max_piles > 0, 0.0, np.inf)
    cut_off = np.isinf(problem._ways.shortest_trips(usable)) & problem.rates.any(axis=(0, 1))
    if cut_off.any():
        names = ", ".join(repr(problem.demand.ids[node]) for node in np.flatnonzero(cut_off)[:10])
        raise NoPlanError(f"these demand nodes reach no site: {names}.", proved=True)


def none_found(problem: Problem, nearest_piles: Ints) -> NoPlanError:
    """The error for a search that came no nearer to a feasible plan than these piles."""
    cost = problem.construction_cost(nearest_piles)
    return NoPlanError(
        f"the nearest had {np.count_nonzero(nearest_piles)} stations and {nearest_piles.sum()} "
        f"piles, built for {cost:,.0f}.",
        proved=False,
    )
