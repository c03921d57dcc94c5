"""The tree of a small problem, whose branches limit piles and the differences between waits."""

import math
import sys

import numpy as np

from valetopt.bound.branch import Branch
from valetopt.bound.frontier import Frontier
from valetopt.bound.spatial._period import LARGEST
from valetopt.bound.spatial.leaf import LeafSolver
from valetopt.bound.spatial.splitter import Proposal, SpatialSplitter
from valetopt.bound.terms import BoundTerms
from valetopt.parallel import WorkerPool

# The work of a thread's slice. The others wait for its last leaf, so for each other thread the
# slice grows by this share of the work so far.
SLICE_WORK, SLICE_SHARE, LONGEST_SLICE = 1_000_000, 0.1, 16_000_000
GIL_THREADS = 4  # more would only wait for the GIL, which a fifth of each split holds
MOST_BYTES, PART_BYTES = 200_000_000, 3_000  # for all leaves, and for a part without its tables
CLOSED = 1e-6  # a branch that could save no more than this share of the cost is dropped


def is_small(terms: BoundTerms) -> bool:
    """Tell whether the spatial tree applies.

    The problem must be small, with linear costs of trips and a wait that is convex in the load.
    """
    instance = terms.instance
    size = np.count_nonzero(terms.rates, axis=(1, 2)).max(), len(terms.low), terms.high.max()
    return all(np.less_equal(size, LARGEST)) and not (instance.choice or instance.formula)


class SpatialTree:
    """The tree, whose `bound` is always valid. `unit` should be about the cost of a plan."""

    def __init__(self, terms: BoundTerms, whole: Branch, unit: float, pool: WorkerPool) -> None:
        has_gil = getattr(sys, "_is_gil_enabled", lambda: True)()
        threads = min(pool.size, GIL_THREADS) if has_gil else pool.size
        solvers = [LeafSolver(terms, unit) for _ in range(threads)]
        self._splitters, self._unit, self._pool = list(map(SpatialSplitter, solvers)), unit, pool
        self._frontier = Frontier([root := solvers[0].root(whole)])
        tables = solvers[0].sizes.costs.nbytes + max(d.trips.nbytes for d in solvers[0].demands)
        self._first_room = MOST_BYTES // (PART_BYTES + tables) - root.size
        self._leaves_each = 1  # as many as a thread split in the last slice

    @property
    def bound(self) -> float:
        dropped = (splitter.dropped for splitter in self._splitters)
        return self._unit * float(min(self._frontier.bound, *dropped))

    @property
    def work(self) -> int:
        return sum(splitter.work for splitter in self._splitters)

    @property
    def done(self) -> bool:
        return not self._frontier.can_grow or self._room < 0

    @property
    def _room(self) -> int:
        """How many more parts fit in memory."""
        return self._first_room - sum(splitter.size_made for splitter in self._splitters)

    def advance(self, cost: float) -> Proposal | None:
        """Do one slice, given the `cost` of the best plan known, and return its best proposal."""
        splitters, cutoff = self._splitters, cost / self._unit * (1 - CLOSED)
        for splitter in splitters:
            splitter.likeliest = None
        work = min(SLICE_WORK + SLICE_SHARE * (len(splitters) - 1) * self.work, LONGEST_SLICE)
        splits = self._frontier.grow(self._pool, splitters, work, self._leaves_each, cutoff)
        self._leaves_each = max(splits // len(splitters), 1)
        return min(splitters, key=lambda each: (each.likeliest or [math.inf])[0]).proposal()
