"""Names for a study and its tasks that change whenever their outcomes could."""

from dataclasses import dataclass, replace
from typing import Any

from valetopt.io import legacy
from valetopt.model.checks import Floats, Ints
from valetopt.model.digests import digest, fixed_drivers
from valetopt.model.limits import GroupLimit
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.studies.scaling import last_evs
from valetopt.studies.tasks import Task


@dataclass(frozen=True)
class PhaseTerms:
    """What a period of phasing may build, and at what price. Stored solves are named by it."""

    station_cost: Floats
    pile_cost: Floats
    min_piles: Ints
    max_piles: Ints
    existing_piles: Ints
    budget: float | None
    spending: tuple[GroupLimit, ...] = ()


def study_digest(problem: Problem, content: str | None = None) -> str:
    """Return the problem's name. It covers the order of ids, as tasks give piles by position."""
    orders = problem.demand.ids, problem.sites.ids, problem.period_names
    return digest([content or problem.digest, ascii(orders)])


def task_digest(task: Task, problem: Problem) -> str:
    """Return a task's name, which covers what the digest of `problem` leaves open.

    A task may read a queue formula at times and pile counts that `problem` itself has not. And a
    whole stay follows a change of `charge_minutes`, where an equal number of minutes does not. The
    number of cars that the demand was worked out from is only a label.
    """
    table = task.problem(problem).instance.formula if callable(problem.charging.queue) else None
    parts: list[Any] = [_as_named(task, problem), table]
    if any(driver.whole_stay for driver in problem.drivers):
        in_numbers = problem.changed(drivers=fixed_drivers(problem))
        drivers, otherwise = (fixed_drivers(task.problem(each)) for each in (problem, in_numbers))
        if drivers != otherwise:
            parts.append(drivers)
    if task.change and task.change[0].endswith("evs"):
        parts.append(last_evs(problem))
    return digest(parts)


def legacy_task_digest(task: Task, problem: Problem) -> str:
    return legacy.digest([legacy.VERSION, _as_named(task, problem)])


def _as_named(task: Task, problem: Problem) -> Task:
    """Return the task with its plan and its terms cut down to what a solve takes from them."""
    if task.terms:
        later = task.problem(problem)
        spending = tuple(limit for limit in later.limits.groups if limit.count == "construction")
        piles = later.min_piles, later.max_piles, later.existing_piles
        terms: Any = PhaseTerms(
            later.station_cost, later.pile_cost, *piles, later.limits.budget, spending
        )
        task = replace(task, terms=terms)
    if not isinstance(plan := task.start, Plan):
        return task
    start: Any = []
    for each in plan.stages or [plan]:
        dispatch = each.dispatch_minutes
        start += [each.piles, None if dispatch is None else dispatch[:, each.piles > 0]]
    return replace(task, start=start)
