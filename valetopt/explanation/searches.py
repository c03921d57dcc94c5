"""Searches for the best plan of a changed problem, and of the problem as it stands."""

from contextlib import suppress
from time import perf_counter

import numpy as np

from valetopt.behaviour import cost_noise, is_cheaper
from valetopt.explanation.idle import UntilIdle
from valetopt.explanation.unspent import TRACE
from valetopt.explanation.uses import key_of, limit_uses
from valetopt.machine import count_cores
from valetopt.memory import default_threads
from valetopt.model.checks import POSITIVE, Checker, Range, require
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.given import adopt
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import joined, require_stages, stage_piles
from valetopt.model.result import Interrupted
from valetopt.monitor import Monitor
from valetopt.parallel import MAX_THREADS
from valetopt.search.options import Options
from valetopt.solver import run_method

SECONDS, ITERATIONS = 50.0, 300


def gain(old: Plan, new: Plan) -> float:
    """Return how much better the new plan is, or zero if only rounding or noise parts the two."""
    saved = old.objective - new.objective
    return saved if abs(saved) > TRACE * old.cost.total + cost_noise(old, new) else 0.0


class Searches:
    """Searches from the best plan known, which share the time that is left.

    The problem as it stands is searched too, or further search would pass for a change's worth.
    """

    def __init__(
        self,
        function: str,
        problem: Problem,
        plan: Plan,
        time_limit: float,
        iterations: int,
        seed: int,
        threads: int | None,
    ) -> None:
        require(function, problem=(problem, Problem), plan=(plan, Plan))
        with Checker(function) as check:
            self._deadline = perf_counter() + check.number("time_limit", time_limit, POSITIVE)
            check.number("iterations", iterations, Range(whole=True))
            check.number("seed", seed, Range(0, 2**63, whole=True))
            if threads is not None:
                check.number("threads", threads, Range(1, MAX_THREADS, whole=True))
        if (plan.node_ids, plan.site_ids) != (problem.demand.ids, problem.sites.ids):
            raise InputError("the plan has other nodes or sites than the problem")
        require_stages(problem, plan)
        self._problem, self._iterations, self._seed = problem, int(iterations), int(seed)
        self.threads = threads or default_threads(problem.instance, count_cores(), bound=False)
        self._given = self.best = self._as_plan(plan)

    def _as_plan(self, plan: Plan) -> Plan:
        """Return the plan at the problem's prices. Raise `InputError` unless it is valid there."""
        last = adopt(self._problem.instance, plan.last_stage)
        if not plan.stages:
            return last
        if broken := [use for use in limit_uses(self._problem, plan) if use.broken]:
            raise InputError(f"an earlier stage of the plan breaks {key_of(broken[0].origin)}")
        return joined(last, plan.stages)

    @property
    def better(self) -> Plan | None:
        is_same = np.array_equal(stage_piles(self.best), stage_piles(self._given))
        return None if is_same else self.best

    def improve(self, later: int) -> None:
        self.run(self._problem, later)

    def run(self, problem: Problem, later: int, best_fits: bool = True) -> Plan:
        """Search from the best plan and its dispatch, leaving time for `later` searches.

        Where that plan breaks the problem's limits it is mended first, and `NoPlanError` is raised
        if that fails.
        """
        seconds = max((self._deadline - perf_counter()) / (later + 1), 1e-3)
        monitor = (Monitor if self.best.is_live else UntilIdle)(
            seconds, self._iterations, until_settled=True
        )
        _ = problem.digest  # a large matrix takes a while, which the time limit must cover
        options = Options(self._seed, self.threads, bound=False)
        try:
            found = run_method(problem, monitor, options, start=self.best).plan
        except Interrupted:
            raise KeyboardInterrupt from None  # its plan is of another problem
        except NoPlanError as error:
            if error.proved or not best_fits:
                raise
            return self.best
        if is_cheaper(found, self.best):
            with suppress(InputError):
                self.best = self._as_plan(found)
        return found
