"""A programme's cost as a sum with one term for each stage.

With C the cost of building from today and R all other costs, the cost of piles s_1 <= s_2 <= ... is

    the sum of  discount_k x (C(s_k) - C(s_k-1))  +  share_k x R_k(s_k)
  = the sum of  (discount_k - discount_k+1) x C(s_k)  +  share_k x R_k(s_k).

So each stage is an ordinary problem, in which a pile costs the interest on standing that early, and
the last stage pays the rest. Only the order of the piles ties the stages together. Without that,
the stages' own bounds add up to a bound on the whole.

Each instance may have prices of its own, and so its own C in the first of these sums.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from valetopt.model.checks import Floats, Ints
from valetopt.model.cost import Prices
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

LEAST_INTEREST = 1e-4  # so that what gains nothing by standing early is built later

Box = tuple[list[Ints], list[Ints]]  # the fewest and the most piles of each stage, both rising


class StageTerms:
    """The instance of each stage, and the weights of its costs."""

    def __init__(
        self, instances: Sequence[Instance], shares: Sequence[float], discounts: Sequence[float]
    ) -> None:
        self.instances, self.shares = list(instances), list(shares)
        paid = [d * _building(each.prices) for d, each in zip(discounts, instances, strict=True)]
        self._interests = [  # the prices of standing in each stage, and not only from the next
            _at(each.prices, now - later)
            for each, now, later in zip(instances, paid, [*paid[1:], np.zeros(1)], strict=False)
        ]

    @classmethod
    def of(cls, problem: Problem) -> "StageTerms":
        stages = problem.stages
        instances = [problem.in_stage(at).instance for at in range(len(stages))]
        return cls(instances, [each.share for each in stages], [each.discount for each in stages])

    def __len__(self) -> int:
        return len(self.instances)

    def term(self, at: int, piles: Ints, cost: float) -> float:
        """Return a stage's term, from what its piles cost in its own instance."""
        construction = float(self.instances[at].prices.construction(piles).sum())
        interest = float(self._interests[at].construction(piles).sum())
        return self.shares[at] * (cost - construction) + interest

    def total(self, plans: Sequence[Plan]) -> float:
        return sum(self.term(at, plan.piles, plan.objective) for at, plan in enumerate(plans))

    def at_interest(self, at: int, least: float = LEAST_INTEREST) -> Instance:
        """Return the instance whose cost is a stage's term over its share, or `least` interest."""
        instance = self.instances[at]
        interest = np.maximum(_building(self._interests[at]), least * _building(instance.prices))
        return replace(instance, prices=_at(instance.prices, interest / self.shares[at]))

    def least_term(self, at: int, bound: float, high: Ints) -> float:
        """Return a bound on a stage's term, from one on `at_interest(at, 0)` up to these piles.

        Where building gets dearer with time, the most that can stand is credited in full.
        """
        instance, table = self.instances[at], self.instances[at].limits
        budgets = table.most[[origin.limit == "budget" for origin in table.origins]]
        most = budgets.min(initial=instance.prices.construction(high).sum())
        interest, price = _building(self._interests[at]), _building(instance.prices)
        lowest = np.min(interest[price > 0] / price[price > 0], initial=0)
        return self.shares[at] * bound + float(lowest * most)


def _building(prices: Prices) -> Floats:
    """Return the price of a station and of a pile, as 2 x sites."""
    return np.array([prices.station, prices.pile])


def _at(prices: Prices, building: Floats) -> Prices:
    return replace(prices, station=building[0], pile=building[1])
