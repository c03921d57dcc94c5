"""One solve of a study. Its outcome depends on the problem and the task, not on who runs it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from valetopt.model.audit import checked_piles
from valetopt.model.checks import Ints
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.given import Piles, piles_by_site
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import decisions_by_stage, is_by_stage
from valetopt.model.result import Result, plan_of
from valetopt.monitor import Monitor
from valetopt.programme.two_periods import plan_both
from valetopt.search.options import Options
from valetopt.solver import evaluate, run_method, solve
from valetopt.studies.keys import vary
from valetopt.studies.periods import Later

Outcome = Result | NoPlanError

FOLLOW_UP_SHARE = 0.25  # of the limits, for a solve that starts from a good plan
FOLLOW_UP_ITERATIONS = 100  # where the study has no limit


@dataclass(frozen=True)
class Effort:
    """The limits and settings of one solve, as `solve` takes them."""

    time_limit: float | None
    iterations: int | None
    seed: int
    threads: int
    method: str
    bound: bool
    gap: float

    def follow_up(self, search: bool = True) -> "Effort":
        """Return the effort for a start from a good plan. Without `search` it is only fitted."""
        seconds = self.time_limit and self.time_limit * FOLLOW_UP_SHARE
        iterations = self.iterations and int(self.iterations * FOLLOW_UP_SHARE)
        if seconds is None and iterations is None:
            iterations = FOLLOW_UP_ITERATIONS
        return replace(
            self, time_limit=seconds, iterations=iterations if search else 0, bound=False
        )


@dataclass(frozen=True, eq=False)
class Task:
    """Solves the study's problem after a `change` of one key, and on other `terms` if given.

    If `fixed`, the piles of `start` are kept. A search from a `start` ends once it has settled.
    `floor` has, by stage and site, the piles that must stand. With a `rate`, the problem and
    its change are planned together, and the outcome is a `Joint` in place of a result.
    """

    effort: Effort
    change: tuple[str, float] | None = None
    terms: Later | None = None
    start: Plan | Ints | None = None
    fixed: bool = False
    floor: Ints | None = None
    rate: float | None = None

    def problem(self, base: Problem) -> Problem:
        problem = vary(base, *self.change) if self.change else base
        return self.terms.applied_to(base, problem) if self.terms else problem

    def run(self, base: Problem, should_stop: Callable[[], bool] | None) -> Any:
        """Return the outcome, which may be the reason why there is no plan."""
        problem, start, effort = self.problem(base), self.start, self.effort
        options: dict[str, Any] = dict(vars(effort))
        if should_stop:
            options["callback"] = lambda _: should_stop()
        limits = effort.time_limit, effort.iterations, effort.gap, options.get("callback")
        settings = Options(effort.seed, effort.threads, effort.bound)
        try:
            if self.rate is not None:
                assert not isinstance(start, Plan)
                both = base.instance, problem.instance, self.rate
                return plan_both(*both, partial(Monitor, *limits), settings, start)
            if not self.fixed and start is not None and effort.method == "default":
                monitor = Monitor(*limits, until_settled=True)
                return run_method(problem, monitor, settings, start=start, floor=self.floor)
            if not self.fixed:
                return solve(problem, start=start, **options)
            assert start is not None
            for piles in np.atleast_2d(start.piles if isinstance(start, Plan) else start):
                _require_allowed(problem, piles)
            del options["gap"], options["method"]
            return evaluate(problem, start, **options)
        except NoPlanError as error:
            return NoPlanError(error.cause, error.proved)  # without the frames and their memory


def given_piles(problem: Problem, name: str, given: Piles) -> Plan | Ints:
    """Return a caller's piles as a task's `start`: a plan of these sites, or an array."""
    given = plan_of(given)
    if isinstance(given, Plan) and given.site_ids == problem.sites.ids:
        return given
    if problem.stages and is_by_stage(given):
        return np.array([each.piles for each in decisions_by_stage(problem, name, given)])
    return piles_by_site(problem.instance, name, given).astype(np.intc)


def _require_allowed(problem: Problem, piles: Ints) -> None:
    try:
        checked_piles(problem.instance, piles)
    except InputError as error:
        raise NoPlanError(f"{error.faults[0].cause}.", proved=True) from None
