"""Pricing candidate plans in a caller's own loop."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from valetopt.behaviour import pricer_for
from valetopt.equilibrium.settle import valid_plan
from valetopt.live.plans import PLAN_CARS
from valetopt.model.checks import Checker, Range, require
from valetopt.model.errors import InputError
from valetopt.model.given import Decisions, Piles, decisions_of
from valetopt.model.places import Demand
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import decisions_by_stage, is_by_stage
from valetopt.model.result import Result, plan_of
from valetopt.model.settings import Period
from valetopt.programme.terms import StageTerms
from valetopt.search.workspace import Solution, Workspace

MOST_CARS = 10**10


class Evaluator:
    """Prices piles, one set after another.

    An equilibrium is exact, and starts from that of the piles before. Live drivers are played on
    every core, always with the same cars and stays, so the same piles give the same cost.

    Use one evaluator on one thread at a time. Each method takes a `Plan`, which is priced with its
    own dispatch of valets, or piles by site or by id. For a problem with stages, `cost` and
    `violations` take a programme, or a list with the piles of each stage. One set of piles is taken
    to stand in all of them.

    Parameters
    ----------
    problem : Problem
        The problem whose plans are priced.
    plan : Plan or Result, optional
        A plan whose dispatch also sends the valets when only piles are given. Without one they go
        to the quickest station. `valetopt.evaluate` tunes their dispatch, and may find less.
    seed : int, default 0
        For live drivers: it fixes the cars and their stays.
    cars : int, default 2,000,000
        For live drivers: about how many are played for each cost.

    Methods
    -------
    cost
    violations
    set_demand
    solution
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan | Result | None = None,
        *,
        seed: int = 0,
        cars: int = PLAN_CARS,
    ) -> None:
        require("Evaluator", problem=(problem, Problem), plan=(plan, (Plan, Result, type(None))))
        with Checker("Evaluator") as check:
            seed = check.number("seed", seed, Range(0, 2**63, whole=True))
            cars = check.number("cars", cars, Range(1, MOST_CARS, whole=True))
        self.problem, self._pricer = problem, pricer_for(problem.instance, seed=seed, cars=cars)
        self._tolls = None if plan is None else self._decisions(plan).tolls
        self._workspace: Workspace | None = None
        self._terms = StageTerms.of(problem)
        self._stages = [pricer_for(each, seed=seed, cars=cars) for each in self._terms.instances]
        self._stage_tolls = [self._tolls] * len(self._stages)
        if self._stages and plan is not None:
            self._stage_tolls = [each.tolls for each in self._by_stage(plan)]

    def cost(self, piles: Piles) -> float:
        """Return the total cost, or minus the profit where that is the objective.

        It is infinite if the piles are infeasible; see `violations`.
        """
        if self._stages:
            return sum(
                self._terms.term(at, each.piles, self._stages[at].cost(*each))
                for at, each in enumerate(self._by_stage(piles))
            )
        plan = self._own_plan(piles)
        return plan.objective if plan else self._pricer.cost(*self._decisions(piles))

    def violations(self, piles: Piles) -> tuple[str, ...]:
        """Return a sentence for each reason why the cost is infinite, and none if it is not."""
        if self.cost(piles) < np.inf:
            return ()
        pricers, place = self._stages or [self._pricer], ""
        chain = self._by_stage(piles) if self._stages else [self._decisions(piles)]
        try:
            for at, (pricer, decisions) in enumerate(zip(pricers, chain, strict=True)):
                place = f"in stage {self.problem.stages[at].name!r}, " if self._stages else ""
                pricer.plan(*decisions)
        except InputError as error:
            return tuple(place + fault.cause for fault in error.faults)
        return ("a station or a limit on building is past its limit by no more than rounding",)

    def set_demand(self, demand: Demand, periods: Sequence[Period] | None = None) -> None:
        """Price for another demand from now on, starting from the last equilibrium.

        Parameters
        ----------
        demand : Demand
            It must have the same nodes in the same order. Its coordinates may be left out.
        periods : list of Period, optional
            As many as there were. By default the periods stay as they are.
        """
        require("set_demand", demand=(demand, Demand))
        old = self.problem.demand
        with Checker("set_demand") as check:
            if demand.ids != old.ids:
                raise check.stop("the demand must have the problem's nodes, in the same order")
            for name in "lon_lat", "xy_km":
                given = getattr(demand, name)
                if given is not None and not np.array_equal(given, getattr(old, name)):
                    check.fault(f"the nodes cannot move, but their {name} differs")
            periods = check.parts(
                "periods", self.problem.periods if periods is None else periods, Period
            )
            if len(periods) != len(self.problem.periods):
                check.fault(f"there must be {len(self.problem.periods)} periods, as before")
        demand = replace(demand, lon_lat=old.lon_lat, xy_km=old.xy_km)
        self.problem, self._workspace = self.problem.with_demand(demand, periods), None
        self._pricer.set_demand(self.problem.instance)
        self._terms = StageTerms.of(self.problem)
        for pricer, instance in zip(self._stages, self._terms.instances, strict=True):
            pricer.set_demand(instance)

    def solution(self, piles: Piles) -> Solution:
        """Return a state that the search's operators can work on, and that can give a plan.

        Raise `InputError` for live drivers, whose search has no such state.
        """
        if self.problem.instance.is_live:
            raise InputError(
                "a solution is a state of the equilibrium's search, and these drivers are live. "
                "Use cost for a price, or valetopt.evaluate for a whole plan"
            )
        self._workspace = self._workspace or Workspace(self.problem.instance, problem=self.problem)
        solution = self._workspace.price_decisions(self._decisions(piles))
        if solution is None:
            raise InputError("piles: the equilibrium did not converge")
        return self._workspace.by_rule(solution)

    def _by_stage(self, piles: Piles) -> list[Decisions]:
        """Return each stage's piles, with the dispatch of this evaluator if they have none."""
        if is_by_stage(piles):
            chain = decisions_by_stage(self.problem, "piles", piles)
        else:
            chain = [decisions_of(self.problem.instance, "piles", piles)] * len(self._stages)
        return [
            each._replace(tolls=tolls) if each.tolls is None else each
            for each, tolls in zip(chain, self._stage_tolls, strict=True)
        ]

    def _own_plan(self, piles: Piles) -> Plan | None:
        plan = plan_of(piles)
        return valid_plan(self.problem.instance, plan) if isinstance(plan, Plan) else None

    def _decisions(self, piles: Piles) -> Decisions:
        instance = self.problem.instance
        if isinstance(piles, Plan | Result):
            return decisions_of(instance, "piles", piles)
        # Checking a list in Python takes longer than pricing a small change.
        if isinstance(piles, np.ndarray) and piles.dtype.kind in "iu" and piles.ndim == 1:
            counts = piles.astype(np.intc)
            if (piles.dtype == np.intc or (counts == piles).all()) and self._pricer.allows(counts):
                return Decisions(counts, self._tolls)
        return Decisions(decisions_of(instance, "piles", piles).piles, self._tolls)
