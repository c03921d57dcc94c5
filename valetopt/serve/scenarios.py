"""A scenario is a solved plan with changes on top, and with the figures that they lead to.

Live drivers are always played on the same random numbers, so that a change shows through the noise.
Every stage of a programme is priced, so that a scenario is a whole programme too.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from valetopt.behaviour import Pricer, pricer_for
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.figures import Today
from valetopt.model.given import decisions_of
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import (
    beside_unbuilt,
    decisions_by_stage,
    joined,
    stage_piles,
    stage_plans,
)
from valetopt.model.result import Result, Run
from valetopt.model.stages import Stage
from valetopt.programme.run import EARLIER_SHARE
from valetopt.serve.changes import Changes
from valetopt.today import settle_today

CARS, SEED = 1_000_000, 0  # half the cars of a solve's figures, so that a change shows in a second


@dataclass(frozen=True)
class Solved:
    """A search's result, and the changes that it was found for."""

    changes: Changes
    result: Result


@dataclass(frozen=True, eq=False)
class Scenario:
    """A plan under some changes.

    `result` may break the limits of `problem`, and is None if the piles fall short.
    `stage_piles` are by stage and site. `unbuilt` has the plan of today's piles in each stage. That
    network is the more crowded, so the slower to settle, and it comes later.
    """

    solved: Solved | None
    changes: Changes
    problem: Problem
    stage_piles: Ints
    result: Result | None
    unbuilt: Future[list[Plan | None]]

    @property
    def piles(self) -> Ints:
        return np.asarray(self.stage_piles[-1])

    def today(self) -> Plan | None:
        """Return the plan or the programme of today's piles, waiting for it if need be."""
        return _as_one(self.problem, self.unbuilt.result())

    def beside_today(self, result: Result) -> Result:
        """Return the result with the figures if nothing is built, waiting for them if need be."""
        return beside_unbuilt(result, [Today.of(p) if p else None for p in self.unbuilt.result()])

    @property
    def is_solved(self) -> bool:
        return self.solved is not None and self.solved.changes == self.changes


def _as_one(problem: Problem, plans: Sequence[Plan | None]) -> Plan | None:
    """Return the programme that has these plans, or the one plan; or None if any is lacking."""
    if len(found := list(filter(None, plans))) < len(plans):
        return None
    if not problem.stages:
        return found[0]
    return joined(found[-1], stage_plans(problem, found, [None] * len(found)))


def _with_stages(plan: Plan, stages: Sequence[Stage]) -> Plan:
    """Return the plan with these stages, which differ from its own only in their budgets."""
    pairs = zip(plan.stages, stages, strict=True)
    return replace(plan, stages=tuple(replace(each, stage=stage) for each, stage in pairs))


class _Stage:
    """Prices the piles of one stage, and remembers the last, as most changes touch few stages."""

    def __init__(self, pricer: Pricer) -> None:
        self._pricer, self._priced = pricer, b""
        self._plan: Plan | None = None

    def plan(self, piles: Ints, tolls: Floats | None) -> Plan | None:
        """Return the plan of these piles, or None if they fail."""
        if (asked := piles.tobytes() + (b"" if tolls is None else tolls.tobytes())) != self._priced:
            self._plan, self._priced = self._settle(piles, tolls), asked
        return self._plan

    def _settle(self, piles: Ints, tolls: Floats | None) -> Plan | None:
        if not self._pricer.instance.may_suffice(piles):
            return None
        try:
            return self._pricer.plan(piles, tolls)
        except InputError:
            if math.isinf(self._pricer.cost(piles, tolls)):
                return None
            raise


class Settler:
    """Makes scenarios, with one pricer for each stage as long as the demand stays."""

    def __init__(self, problem: Problem, stop: Ints) -> None:
        self._original, self._stop = problem, stop
        self._percent: float | None = None

    def opening(self, solved: Solved) -> Scenario:
        """Return the scenario of a plan that was just found or read.

        A plan for live drivers is played again, on the cars that all changes to it will meet.
        """
        if (plan := solved.result.plan).is_live:
            self._turn_to(solved.changes)
            played = self._settle(stage_piles(plan), plan) or plan
            plan = _with_stages(played, [each.stage for each in plan.stages])
            solved = replace(solved, result=replace(solved.result, plan=plan))
        return self.scenario(solved, solved.changes)

    def scenario(self, solved: Solved | None, changes: Changes) -> Scenario:
        began, original = perf_counter(), self._original
        base = solved.result.plan if solved else None
        unbuilt = np.tile(original.existing_piles, (len(original.stages) or 1, 1))
        piles = changes.piles_from(original, stage_piles(base) if base else unbuilt)
        same_demand = solved and solved.changes.demand_percent == changes.demand_percent
        self._turn_to(changes)
        if base and same_demand and np.array_equal(piles, stage_piles(base)):
            plan: Plan | None = base
        else:
            plan = self._settle(piles, base)
        problem, result = changes.limits_on(self._demand), None
        if solved and solved.changes == changes:
            result = solved.result
        elif plan:
            method = "evaluate" if solved or changes.rules else "today"
            run = Run(method, 0, 1, 0, perf_counter() - began, "caller")
            last = replace(plan.last_stage, unavoidable_cost=problem.instance.unavoidable_cost)
            result = Result(_with_stages(joined(last, plan.stages), problem.stages), None, run)
        return Scenario(solved, changes, problem, piles, result, self._unbuilt)

    def _turn_to(self, changes: Changes) -> None:
        if changes.demand_percent == self._percent:
            return
        self._demand, stop = changes.demand_of(self._original), self._stop
        # Each stage has random numbers of its own, as a programme's interval takes for granted.
        instances = [each.instance for each in self._demand.stage_problems]
        count = len(instances)
        sizes = [EARLIER_SHARE * CARS] * (count - 1) + [CARS]
        played = list(zip(instances, range(SEED, SEED + count), sizes, strict=True))
        aside = ThreadPoolExecutor(1, "valetopt")
        self._unbuilt = aside.submit(
            lambda: [settle_today(each, stop, None, seed, cars) for each, seed, cars in played]
        )
        aside.shutdown(wait=False)
        self._stages = [
            _Stage(pricer_for(each.without_limits(), stop, seed, cars))
            for each, seed, cars in played
        ]
        self._percent = changes.demand_percent

    def _settle(self, piles: Ints, base: Plan | None) -> Plan | None:
        """Return the plan of these piles, with the dispatch of `base`. Return None if they fail."""
        problem, tolls = self._original, list[Floats | None]([None] * len(piles))
        if base and base.stages:
            tolls = [each.tolls for each in decisions_by_stage(problem, "plan", base, mend=True)]
        elif base:
            tolls = [decisions_of(problem.instance, "plan", base, mend=True).tolls]
        return _as_one(self._demand, list(map(_Stage.plan, self._stages, piles, tolls)))
