"""The bound of one branch, from linear programmes for each period.

Periods share only the piles. So each splits its waits into *parts* of its own, and pays what its
cheapest part does: the periods' splits add up, and do not multiply. This is dual decomposition.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from valetopt.bound.branch import Branch
from valetopt.bound.spatial._period import PeriodProgram
from valetopt.bound.spatial._prices import balance, paid, within
from valetopt.bound.spatial._violations import examine
from valetopt.bound.spatial.demand import PeriodDemand
from valetopt.bound.spatial.relaxed import Part, Relaxed, Violations
from valetopt.bound.spatial.sizes import Allowed, Sizes
from valetopt.bound.terms import SLACK_MINUTES, BoundTerms
from valetopt.model.checks import Floats

PYTHON_WORK = 10_000  # a programme's own overhead, in the units of compiled work
TOLERANCE = 5e-7  # all periods together are solved to this share of the cost
ROUGHNESS = 0.02  # and a branch that will be split further, to this share of its gap besides


class Branching(NamedTuple):
    """The branching that a leaf is in the middle of: one split of piles, or several of waits."""

    bound: float  # the leaf's bound before it
    pace: float = 0.2  # the share of the gap that a split of piles has gained recently
    parts: Sequence[Part] = ()  # the leaf's parts before it, if it splits waits
    splits: int = 0  # the splits of waits that are still to be made


@dataclass
class Leaf:
    """A branch: the plans with certain sizes. Its halves inherit its parts."""

    bound: float
    prices: Floats  # by period, site and size; infinite for a size that is not allowed
    parts: Sequence[Part]
    limits: tuple[Floats, Floats]  # as `Sizes.within_limits` gives them
    branching: Branching
    depth: int = 0
    # As of the last balance: the bound that its parts give, and each period's cheapest.
    value: float = 0.0
    cheapest: list[Part] = field(default_factory=list)

    def __lt__(self, other: "Leaf") -> bool:
        return self.bound < other.bound

    def copy(self) -> "Leaf":
        return replace(self, prices=self.prices.copy())

    @property
    def allowed(self) -> Allowed:
        return np.asarray(self.prices[0] < np.inf)

    @property
    def size(self) -> int:
        """Its memory, counted in tables by site and size."""
        return len(self.parts) + len(self.prices) + len(self.limits[0])

    @property
    def money(self) -> float:
        """The cost that the violations of its relaxed solution hide."""
        return sum(part.violations.money for part in self.cheapest)

    def by_site(self) -> tuple[Floats, Floats, Floats]:
        """Return each site's mean and variance of piles, and scatter of waits, when relaxed."""
        total, square, scatter = np.sum([part.violations.by_site for part in self.cheapest], axis=0)
        mean = total / len(self.cheapest)
        return mean, np.maximum(square / len(self.cheapest) - mean**2, 0), scatter


class LeafSolver:
    """Solves the parts of leaves, in `unit`s of money. What reaches a `cutoff` is dropped."""

    def __init__(self, terms: BoundTerms, unit: float) -> None:
        self._queues = terms.instance.queues
        self._program, self.sizes = PeriodProgram(self._queues), Sizes(terms, unit)
        self.demands = [PeriodDemand.of(terms, period, unit) for period in range(len(terms.rates))]
        self.solved = 0
        self.dropped = math.inf  # the least bound of the sizes and parts that were ruled out

    @property
    def work(self) -> int:
        return self._program.work + PYTHON_WORK * self.solved

    def root(self, whole: Branch) -> Leaf:
        """Return the leaf of all plans, not yet solved, so with a bound of zero for each period."""
        sites, periods, costs = len(whole.low), len(self.demands), self.sizes.costs
        max_diffs = np.full((sites + 1, sites + 1), np.inf)
        max_diffs[:-1, -1], max_diffs[-1] = whole.most_wait + SLACK_MINUTES, 0
        states, ties = np.zeros((0, 5)), np.zeros((0, 3), np.intc)
        blank = Relaxed(max_diffs, np.zeros((0, sites + 1)), np.zeros(0), states, ties)
        unsolved = (
            np.zeros(costs.shape),
            blank,
            Violations(0, 0, 0, 0, np.zeros((3, sites))),
            -1,
            True,
        )
        prices = np.tile(costs / periods, (periods, 1, 1))
        parts = [Part(at, 0, *unsolved) for at in range(periods)]
        root = Leaf(0, prices, parts, (np.zeros(0), np.zeros(0)), Branching(0))
        self.confine(root, self.sizes.whole, math.inf)
        return root

    def confine(self, leaf: Leaf, allowed: Allowed, cutoff: float) -> None:
        """Restrict a leaf to those of the `allowed` sizes that the limits leave room for."""
        allowed, uses, ends = self.sizes.within_limits(allowed)
        leaf.prices[:, ~allowed], leaf.limits = np.inf, (uses, ends)
        self._balance(leaf, cutoff)

    def solve(
        self, leaf: Leaf, old: Part, regions: Iterable[Floats], is_rough: bool, cutoff: float
    ) -> None:
        """Replace `old`, one of the leaf's cheapest parts, by a solved part for each region.

        A region is given by its bounds on differences of waits, as in `Relaxed.max_diffs`.
        """
        period, periods, allowed = old.period, len(self.demands), leaf.allowed
        prices, more = within(old.values, leaf.prices[period], cutoff - leaf.value)
        self.dropped = min(self.dropped, leaf.value + more)
        demand, others = self.demands[period], leaf.value - paid(old.constant, old.values, prices)
        care = cutoff - others, TOLERANCE / periods, ROUGHNESS * is_rough / periods
        leaf.parts = parts = [part for part in leaf.parts if part is not old]
        for max_diffs in regions:
            self.solved += 1
            if not self._program.begin(demand, prices, max_diffs):
                continue
            constant, values = self._program.solve(*leaf.limits, old.relaxed, *care)
            if (bound := others + paid(constant, values, prices)) >= cutoff:
                self.dropped = min(self.dropped, bound)
                continue
            relaxed = Relaxed(*self._program.solution())
            violations = Violations(*examine(relaxed, demand, self._queues, allowed))
            parts.append(Part(period, constant, values, relaxed, violations, leaf.depth, is_rough))
        self._balance(leaf, cutoff)

    def _balance(self, leaf: Leaf, cutoff: float) -> None:
        found = balance(leaf.parts, self.sizes.costs, leaf.prices, cutoff)
        leaf.value, dropped, leaf.parts, leaf.cheapest = found
        leaf.bound, self.dropped = max(leaf.bound, leaf.value), min(self.dropped, dropped)
