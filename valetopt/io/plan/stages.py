"""Reads the stages of a programme from plan.json.

The file has flows only for the last stage. The figures of the others are believed if the file is
known to be this problem's, and are otherwise replaced by pricing those stages again.
"""

import math
from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np

from valetopt.behaviour import pricer_for
from valetopt.io.faults import listing
from valetopt.io.plan.figures import read_figures
from valetopt.io.plan.records import PilesRecord, PlanJson, PlanRecord, StageRecord
from valetopt.io.plan.stations import StationList
from valetopt.model.audit import RELATIVE
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.figures import Today, half_of
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import joined, kept_of, stage_plan

BRIEF_CARS = 400_000  # so many are played to check a plan for live drivers
BY_PERIOD = "self_per_hour", "valet_per_hour", "utilization"


def briefly_priced(problem: Problem, piles: Ints, tolls: Floats | None) -> Plan:
    return pricer_for(problem.instance.without_limits(), cars=BRIEF_CARS).plan(piles, tolls)


def other_stages(record: PilesRecord, problem: Problem) -> str | None:
    """Return how the file's stages differ from the problem's, or None if they are the same."""
    theirs = [str(each.name) for each in record.stages or ()]
    ours = [each.name for each in problem.stages]
    said = (f"the stages {listing(names)}" if names else "no stages" for names in (theirs, ours))
    return None if theirs == ours else "it has {}, and the problem has {}".format(*said)


def stage_lists(file: PlanJson, record: PilesRecord, problem: Problem) -> list[StationList]:
    """Return the stations of each stage. Raise unless they grow into the file's `stations`."""
    if cause := other_stages(record, problem):
        raise file.misfit([cause])
    lists = [
        StationList(file, problem, stage.stations, f"stages[{at}].stations")
        for at, stage in enumerate(record.stages or ())
    ]
    piles, ids = [each.piles(checked=False) for each in lists], problem.sites.ids
    for at in range(1, len(piles)):
        for site in np.flatnonzero(piles[at] < piles[at - 1]):
            fall = f"site {ids[site]!r} falls from {piles[at - 1][site]} to {piles[at][site]} piles"
            raise file.error(f"stages[{at}]", f"{fall}, but piles are never removed")
    last = StationList(file, problem, record.stations).piles(checked=False)
    for site in np.flatnonzero(piles[-1] != last) if piles else ():
        counts = f"{last[site]} here, and {piles[-1][site]} in the last stage"
        raise file.error("stations", f"the piles of site {ids[site]!r} are {counts}")
    return lists


def programme(
    file: PlanJson,
    record: PlanRecord,
    problem: Problem,
    lists: Sequence[StationList],
    last: Plan,
    is_known: bool,
) -> tuple[Plan, float]:
    """Return the programme that ends in `last`, and the noise that pricing again gave its cost."""
    piles, stages, priced = [each.piles() for each in lists], [], False
    for at, (stated, stations) in enumerate(zip(record.stages or (), lists, strict=True)):
        then, place = problem.in_stage(at), f"stages[{at}]"
        fields = _stated(file, problem, place, stated, stations) if is_known else None
        try:
            if stations is lists[-1]:
                fields = kept_of(last)
            elif last.summary.added_piles and (breaches := then.instance.breaches(piles[at])):
                raise InputError(*breaches)
            elif fields is None:
                tolls, priced = stations.dispatch_minutes(), True
                fields = kept_of(briefly_priced(then, piles[at], tolls))
        except InputError as error:
            causes = (f"in stage {problem.stages[at].name!r}, {f.cause}" for f in error.faults)
            raise file.misfit(causes) from None
        _check_sums(file, place, then, piles[at], fields["figures"])
        unbuilt = stated.if_nothing_built if is_known else None
        today = unbuilt and read_figures(file, f"{place}.if_nothing_built", unbuilt, problem)
        stages.append(stage_plan(problem, at, piles, **fields, if_nothing_built=today))
    plan = joined(last, stages)
    ends = record.cost_interval
    return plan, priced * math.hypot(half_of(plan.cost_interval), np.ptp(ends or 0) / 2)


def _stated(
    file: PlanJson, problem: Problem, place: str, stage: StageRecord, stations: StationList
) -> dict[str, Any] | None:
    """Return the fields of a `StagePlan` that the file states, or None if it lacks any."""
    fields: dict[str, Any] = {
        name: stations.by_period([getattr(row, name) for row in stage.stations])
        for name in BY_PERIOD
    }
    if stage.figures is None or any(values is None for values in fields.values()):
        return None
    figures = read_figures(file, f"{place}.figures", stage.figures, problem)
    return fields | {"figures": figures, "dispatch_minutes": stations.dispatch_minutes()}


def _check_sums(file: PlanJson, place: str, then: Problem, piles: Ints, figures: Today) -> None:
    """Raise unless a stage's figures are those of its piles, as far as that shows without flows."""
    cost = figures.cost
    for what, stated, found in (
        ("piles", figures.summary.piles, piles.sum()),
        ("construction", cost.construction, then.construction_cost(piles)),
        ("upkeep", cost.upkeep, then.upkeep_cost(piles)),
        ("total cost", cost.total, sum(astuple(cost)[1:])),
    ):
        if not math.isclose(stated, found, rel_tol=RELATIVE):
            raise file.misfit([f"{place} states {what} of {stated:,.10g}, and has {found:,.10g}"])
