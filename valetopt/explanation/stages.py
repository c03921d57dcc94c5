"""What a plan costs over all its stages, with other piles at some sites.

A variant of a plan is given by the piles of its last stage. Piles that it adds are built in that
stage, and those that it takes away are the latest. So a site at its existing piles has nothing
built in any stage. A plan without stages has one stage.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from valetopt.behaviour import pricer_for
from valetopt.equilibrium.pricing import EquilibriumPricer
from valetopt.model.checks import Floats, Ints
from valetopt.model.cost import Prices
from valetopt.model.given import decisions_of
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import decisions_by_stage, stage_piles


class PricedStage(NamedTuple):
    """One stage of a plan, with the `share` of the horizon that it counts for."""

    instance: Instance
    piles: Ints
    tolls: Floats | None
    share: float


def priced_stages(problem: Problem, plan: Plan) -> list[PricedStage]:
    """Return the plan's stages, each with an instance that has none of the planner's limits."""
    if not plan.stages:
        decisions = decisions_of(problem.instance, "plan", plan)
        return [PricedStage(problem.instance.without_limits(), *decisions, 1)]
    by_stage = problem.stage_problems, decisions_by_stage(problem, "plan", plan), problem.stages
    return [
        PricedStage(then.instance.without_limits(), *decisions, stage.share)
        for then, decisions, stage in zip(*by_stage, strict=True)
    ]


def variant_piles(by_stage: Ints, piles: Ints) -> Ints:
    """Return the piles by stage and site of the variant that ends with `piles`."""
    return np.vstack([np.minimum(by_stage[:-1], piles), piles])


def construction_of(prices: Prices, plan: Plan, piles: Ints) -> Floats:
    """Return what a variant builds at each site, at the discounts of the stages that build it."""
    standing = prices.construction(variant_piles(stage_piles(plan), piles))
    discounts = [each.stage.discount for each in plan.stages] or [1]
    return np.asarray(discounts @ np.diff(standing, axis=0, prepend=0))


def upkeep_of(prices: Prices, plan: Plan, piles: Ints) -> Floats:
    """Return a variant's upkeep at each site, for the stages in which its piles stand."""
    shares = [each.stage.share for each in plan.stages] or [1]
    return np.asarray(shares @ prices.upkeep_of(variant_piles(stage_piles(plan), piles)))


class StagesPricer:
    """Prices the variants of a plan, for one thread at a time.

    A *running cost* is the objective less construction. Live drivers are played with so many `cars`
    in each stage, and each stage has a seed of its own. Setting `stop[0]` cuts the work short.
    """

    def __init__(
        self, stages: Sequence[PricedStage], stop: Ints, seed: int, cars: float, threads: int | None
    ) -> None:
        self._stages, self._piles = stages, np.array([stage.piles for stage in stages])
        self._pricers = [
            pricer_for(stage.instance, stop, seed + at, cars, threads)
            for at, stage in enumerate(stages)
        ]
        self._last_priced = [(b"", False, math.nan)] * len(stages)  # most changes spare some stages

    def running_cost(self, piles: Ints, steered: bool = True) -> float:
        """Return a variant's running cost, which is infinite if a stage cannot serve its demand.

        Unless `steered`, valets go to the quickest station, as they do in today's network.
        """
        total, by_stage = 0.0, variant_piles(self._piles, piles)
        for at, stage in reversed(list(enumerate(self._stages))):  # the last fails most often
            if total < math.inf:
                total += stage.share * self._in_stage(at, by_stage[at], steered)
        return total

    def _in_stage(self, at: int, piles: Ints, steered: bool) -> float:
        if self._last_priced[at][:2] != (piles.tobytes(), steered):
            instance, tolls = self._stages[at].instance, self._stages[at].tolls if steered else None
            cost = self._pricers[at].cost(piles, tolls) if instance.may_suffice(piles) else math.inf
            running = cost - float(instance.prices.construction(piles).sum())
            self._last_priced[at] = piles.tobytes(), steered, running
        return self._last_priced[at][2]

    @property
    def longest_wait(self) -> float:
        """The longest wait in the last stage of the equilibrium that was priced last, or else 0."""
        pricer = self._pricers[-1]
        return float(pricer.waits.max()) if isinstance(pricer, EquilibriumPricer) else 0.0

    def savings(self, piles: Ints, to: Ints, rough: bool) -> Floats | None:
        """Estimate, for every site at once, the fall in the cars' cost if it alone went to `to`.

        Return None if the work was cut short.
        """
        total = np.zeros(len(piles))
        variants = (variant_piles(self._piles, each) for each in (piles, to))
        for stage, pricer, now, then in zip(self._stages, self._pricers, *variants, strict=True):
            if (now != then).any():
                if (found := pricer.savings(now, stage.tolls, then, rough)) is None:
                    return None
                total += stage.share * found
        return total
