"""Fits a result, or a bare plan, to the problem with which it is written, read or shown."""

from dataclasses import replace

from valetopt.io.legacy import second_digest
from valetopt.model.errors import InputError
from valetopt.model.figures import Today
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import nothing_built
from valetopt.model.result import Result, Run
from valetopt.today import todays_plan


def what_still_holds(result: Result, problem: Problem) -> Result:
    """Return the result with only what holds for this problem. Its plan must be valid for it.

    The bound is kept only if it was proved for this very problem. `today` is kept unless it is
    known to be another problem's.
    """
    if result.problem_digest == problem.digest:
        return result
    if result.problem_digest is not None:
        if result.problem_digest == second_digest(problem):
            return replace(result, problem_digest=problem.digest)
        stages = tuple(replace(each, if_nothing_built=None) for each in result.plan.stages)
        plan = replace(result.plan, stages=stages) if stages else result.plan
        result = replace(result, plan=plan, today=None)
    return replace(result.without_bound(), problem_digest=problem.digest)


def as_result(given: Result | Plan, problem: Problem | None = None) -> Result:
    """Return a result as it is, and a plan as a result that has no bound and no known run.

    With the plan's `problem`, today's network is settled too. A plan that keeps the existing piles
    counts as today's, so it need not keep the planner's limits.
    """
    if isinstance(given, Result):
        return given
    is_today = given.piles.any() and not given.summary.added_piles
    run = Run("today" if is_today else "unknown", 0, 0, 0, 0.0, "unknown")
    if given.stages:
        return Result(given, None, run, today=nothing_built(given.stages))
    today = problem and todays_plan(problem.instance)
    return Result(given, None, run, today=Today.of(today) if today else None)


def tables_problem(plan: Plan | None) -> Problem:
    """Return as much of a plan's problem as its tables need."""
    if plan is None or plan.table_source is None:
        raise InputError(
            "this was pickled by an earlier release, so it does not know its problem's names and "
            "coordinates. valetopt.evaluate(problem, plan) gives a plan that does"
        )
    return Problem.for_tables(plan.table_source)


def with_own_problem(given: Result | Plan, with_today: bool = False) -> tuple[Problem, Result]:
    """Return the problem and the result from which to make tables, where no problem is given."""
    if isinstance(given, Plan):
        problem = tables_problem(given)
        return problem, as_result(given, problem if with_today else None)
    # The result's bound was proved for its plan's whole problem, for which this one now stands.
    problem = tables_problem(given.plan)
    return problem, replace(given, problem_digest=given.problem_digest and problem.digest)
