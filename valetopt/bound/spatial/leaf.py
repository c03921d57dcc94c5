"""The bound of one branch, from a linear programme for each period.

Periods share only the piles. Each is solved in turn with what the others make of every size, which
is block coordinate ascent on the Lagrangian dual of that link.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from valetopt.bound.branch import Branch
from valetopt.bound.spatial._period import PeriodProgram
from valetopt.bound.spatial.demand import Demand
from valetopt.bound.spatial.relaxed import Flaw, Relaxed
from valetopt.bound.spatial.sizes import Allowed, Sizes
from valetopt.bound.terms import SLACK_MINUTES, Terms
from valetopt.model.checks import Floats

PYTHON_WORK = 20_000  # a programme's own overhead, in the units of compiled work
TOLERANCE = 5e-7  # of the cost: how closely the periods' programmes are solved, all together
ROUGHNESS = 0.02  # of its gap, besides, for a branch that will be split further
LEAST_VARIANCE = 1e-4  # of a site's piles
# Of a size's reduced cost, that one period may use up. With all of it the ascent soon stalls.
LEAST_SHARE = 0.3


class Part(NamedTuple):
    """In a branch, a period costs at least `constant`, plus `values` by site and size."""

    period: int
    constant: float
    values: Floats
    relaxed: Relaxed


@dataclass
class Leaf:
    """A branch. With its piles fixed it may hold one period alone, and the building."""

    bound: float
    allowed: Allowed
    parts: list[Part]
    is_rough: bool = False
    flaws: list[Flaw] = field(default_factory=list)  # the worst of each part, once it is solved
    money: float = 0.0  # of all its flaws
    trees: list[list["Leaf"]] = field(default_factory=list)  # by part: a heap of its own

    def __lt__(self, other: "Leaf") -> bool:
        return self.bound < other.bound

    @property
    def size(self) -> int:
        """How many parts it holds."""
        return len(self.parts) + sum(map(len, self.trees))

    @property
    def states(self) -> Floats:
        """Of all its periods' relaxed solutions."""
        return np.concatenate([part.relaxed.states for part in self.parts])

    def piles(self) -> tuple[Floats, Floats]:
        """By site: their mean and variance, over the periods' relaxed solutions."""
        states = self.states
        site, piles, weight = states[:, 0].astype(np.intp), states[:, 1], states[:, 4]
        mean, square = (
            np.bincount(site, weight * values, len(self.allowed)) / len(self.parts)
            for values in (piles, piles**2)
        )
        return mean, np.maximum(square - mean**2, 0)


class LeafSolver:
    """Money is counted in `unit`s."""

    def __init__(self, terms: Terms, unit: float) -> None:
        self._queues = terms.problem._queues
        self._program, self.sizes = PeriodProgram(self._queues), Sizes(terms, unit)
        self.demands = [Demand.of(terms, period, unit) for period in range(len(terms.rates))]
        self.solved = 0
        self.dropped = math.inf  # the least bound of the sizes that reduced costs ruled out

    @property
    def work(self) -> int:
        return self._program.work + PYTHON_WORK * self.solved

    def root(self, whole: Branch) -> Leaf:
        """Not solved yet. No period costs less than nothing."""
        places = len(whole.low) + 1
        leads = np.full((places, places), np.inf)
        leads[:-1, -1], leads[-1] = whole.most_wait + SLACK_MINUTES, 0
        states, ties = np.zeros((0, 5)), np.zeros((0, 3), np.intc)
        blank = Relaxed(leads, np.zeros((0, places)), np.zeros(0), states, ties)
        busiest = np.argsort([-demand.cars.sum() for demand in self.demands], kind="stable")
        parts = [Part(at, 0, np.zeros(self.sizes.costs.shape), blank) for at in busiest.tolist()]
        return Leaf(0, self.sizes.whole, parts, is_rough=True)

    def solve(self, leaf: Leaf, cutoff: float, only: int | None = None) -> Leaf:
        """What it says already must hold. That is raised, for all its parts or `only` one."""
        allowed, uses, ends = self.sizes.within_limits(leaf.allowed)
        parts, bound = leaf.parts.copy(), leaf.bound
        is_whole, share = len(parts) == len(self.demands), max(LEAST_SHARE, 1 / len(parts))
        care = TOLERANCE / len(self.demands), ROUGHNESS * leaf.is_rough / len(parts)
        for at in range(len(parts)) if only is None else [only]:
            (period, _, values, relaxed), others = parts[at], parts[:at] + parts[at + 1 :]
            besides = sum(other.constant for other in others)
            costs = sum((other.values for other in others), self.sizes.costs)
            totals = np.where(allowed, costs + values, np.inf)
            least = totals.min(axis=1, keepdims=True)
            self.solved += 1
            if least.max() == np.inf or not self._program.begin(
                self.demands[period],
                share * (totals - least) + least - np.where(totals < np.inf, values, 0),
                relaxed.leads,
            ):
                return Leaf(math.inf, allowed, parts)
            constant, values = self._program.solve(uses, ends, relaxed, cutoff - besides, *care)
            totals = np.where(allowed, costs + values, np.inf)
            least = totals.min(axis=1, keepdims=True)
            value = besides + constant + float(least.sum())
            bound = max(bound, value)
            if is_whole and bound >= cutoff:
                return Leaf(bound, allowed, parts)
            parts[at] = Part(period, constant, values, Relaxed(*self._program.solution()))
            if is_whole:
                totals += value - least
                allowed = totals < cutoff
                self.dropped = min(self.dropped, totals.min(where=~allowed, initial=np.inf))
        return self._with_flaws(Leaf(bound, allowed, parts, leaf.is_rough))

    def _with_flaws(self, leaf: Leaf) -> Leaf:
        mean, variance = leaf.piles()
        for period, _, _, relaxed in leaf.parts:
            demand = self.demands[period]
            flaws = [relaxed.regret(demand, ~leaf.allowed[:, 0])]
            if variance.max() < LEAST_VARIANCE:
                flaws.append(relaxed.blend(demand, self._queues, np.rint(mean).astype(np.intc)))
            leaf.flaws.append(max(flaws))
            leaf.money += sum(flaw.money for flaw in flaws)
        return leaf
