"""The lower bound of a problem, raised a slice of work at a time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from valetopt.bound._relaxation import Relaxation
from valetopt.bound.ascent import Ascent, Hint, Scale
from valetopt.bound.branch import Branch
from valetopt.bound.tree import Node, Tree, leaf, tighten
from valetopt.equilibrium.team import Team
from valetopt.model.checks import Floats
from valetopt.model.problem import Problem

SHARED_STEP_WORK = 60_000  # a smaller step is quicker on one thread
MOST_STEPS = 1500  # of one ascent
MOST_ASCENTS = 12
FLAT = 1e-5  # a gain of less than this share of the bound, twice running, ends an ascent


class Prover:
    """First the prices for all plans together (the root), then a tree of branches.

    `bound` is proved at every moment. `cost` and `stations` are those of some plan, and the best
    prices among `starts` are the first.
    """

    def __init__(
        self, problem: Problem, team: Team, starts: Sequence[Floats], cost: float, stations: int
    ) -> None:
        self._problem, self._team = problem, team
        prices, *self._other_prices = starts
        car = cost / (problem.rates.sum() or 1) or 1
        peak = np.maximum(prices[:-2].reshape(len(problem.hours), -1).max(axis=0), car / 2)
        typical = np.append(np.tile(peak, len(problem.hours)), [0, 0])
        self._scale = Scale(car, cost / max(stations, 1), typical)
        self._relaxations = [Relaxation(problem, team.stop)]
        self._root = Ascent(self._relaxations[0], self._scale, Branch.whole(problem), prices)
        self._steps, self._flat, self._step_work = 0, 0, 0.0
        self._ascents, self._last_step = 0, MOST_STEPS
        self._settled_at: float | None = None  # the value at which the last ascent ended
        self._tree: Tree | None = None
        self.hints: list[Hint] = []  # the root's, and then the latest branches'

    @property
    def bound(self) -> float:
        """No cost is negative, so zero holds from the start."""
        return max(self._tree.bound if self._tree else self._root.bound, 0.0)

    @property
    def at_root(self) -> bool:
        """Whether the first ascent goes on. Its end gives the hints that matter most."""
        return self._settled_at is None

    @property
    def done(self) -> bool:
        return self._tree is not None and not self._tree.can_grow

    @property
    def work(self) -> int:
        return sum(relaxation.work for relaxation in self._relaxations)

    def advance(self, cost: float) -> None:
        """One slice. `cost` is that of the best plan known."""
        if self._tree is None:
            self._raise_root(cost)
        else:
            self._branch(self._tree, cost)

    def _spread(self, task: Callable[[int, int], None]) -> None:
        parts = self._team.size
        if not self._team.stopped:
            self._team.map(lambda part: task(part, parts), range(parts))

    def _survey(self, task: Callable[[int, int], None]) -> None:
        """As `_spread`, but also once stopped: then the task marks its sites as not proved."""
        self._team.map(lambda part: task(part, self._team.size), range(self._team.size))

    def _raise_root(self, cost: float) -> None:
        root, relaxation = self._root, self._root.relaxation
        if not self._steps:
            root.begin(stride=0.005, blend=0.5, spread=self._survey)
            root.try_prices(self._other_prices, self._survey)
        self._steps = min(2 * self._steps or 10, 100)
        before, work = root.value, relaxation.work
        if self._team.size > 1 and self._step_work > SHARED_STEP_WORK:
            root.climb(self._steps, self._spread)
        else:
            self._team.run(lambda: root.climb(self._steps, None))
        self._step_work = (relaxation.work - work) / self._steps
        root.check(self._survey, prove=True)
        if self._team.stopped:
            return
        self.hints = [root.hint()]
        self._flat = self._flat + 1 if root.value - before <= FLAT * abs(root.value) else 0
        settled = self._flat >= 2 and relaxation.stride < 1e-4 * self._scale.car
        if not (settled or relaxation.steps >= self._last_step or root.bound >= cost):
            return
        # An ascent can stall short of the top, so go again for as long as that pays.
        gain = root.value - (-math.inf if self._settled_at is None else self._settled_at)
        left = min(cost - root.value, 0.01 * abs(root.value))
        self._settled_at, self._last_step = root.value, relaxation.steps + MOST_STEPS
        self._ascents += 1
        if gain > 0.01 * left > 0 and self._ascents < MOST_ASCENTS:
            self._flat, relaxation.stride, relaxation.blend = 0, 0.002 * self._scale.car, 0.15
        else:
            self._tree = Tree(leaf(self._problem, root))

    def _branch(self, tree: Tree, cost: float) -> None:
        size = self._team.size
        while len(self._relaxations) < size:
            self._relaxations.append(Relaxation(self._problem, self._team.stop))
        halves = tree.take(size * (4 if self._step_work < 10_000 else 1))

        def work_on(part: int) -> list[tuple[Node, Hint]]:
            relaxation = self._relaxations[part]
            return [
                tighten(self._problem, half, relaxation, self._scale, cost)
                for half in halves[part::size]
            ]

        results = [result for part in self._team.map(work_on, range(size)) for result in part]
        for node, _ in results:
            tree.add(node, cost)
        if not self._team.stopped:
            self.hints[1:] = [hint for node, hint in results if node.bound < cost]
