"""Reads plan.json. Only its piles and flows are believed; the rest is worked out again.

What was played for live drivers cannot be worked out. It is believed if the file records that it is
this problem's, or else if a brief play of the piles comes to the same cost.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from valetopt.io.atomic import PATH, StrPath
from valetopt.io.plan.figures import read_figures
from valetopt.io.plan.records import (
    ALL_PLANS,
    FlowRecord,
    GivenUpRecord,
    PlanJson,
    PlanRecord,
    PlayedRecord,
    RunRecord,
    TodayRecord,
)
from valetopt.io.plan.results import what_still_holds
from valetopt.io.plan.stages import briefly_priced, programme, stage_lists
from valetopt.io.plan.stations import StationList
from valetopt.model.audit import RELATIVE, Played, build_plan, gather_flows, gather_given_up
from valetopt.model.checks import require
from valetopt.model.errors import InputError
from valetopt.model.figures import Today, half_of
from valetopt.model.plan import NO_DRIVER, Flows, GivenUp, Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import nothing_built
from valetopt.model.result import OperatorStatistics, Progress, Result, Run

log = logging.getLogger("valetopt")

NOISE_MARGINS = 2.5  # two plays of one plan all but never differ by so many 95% intervals


def read_plan(path: StrPath, problem: Problem) -> Result:
    """Read a plan file, and price its piles and flows again.

    A plan for live drivers keeps its played figures. If it was written for another problem, or does
    not say, its piles are played briefly, and their cost must agree within the noise. The
    earlier stages of such a programme, under either behaviour, are priced again.

    Parameters
    ----------
    path : str or path
    problem : Problem

    Returns
    -------
    Result
        It has the file's lower bound only if the file records that it was proved for this problem.

    Raises
    ------
    InputError
        If the file holds no valid plan of this problem.
    """
    require("read_plan", path=(path, PATH), problem=(problem, Problem))
    file = PlanJson(path)
    stated = _result(file, problem, is_known=False)
    result = what_still_holds(stated, problem)
    if result.lower_bound != stated.lower_bound:
        log.warning(
            "%s: it does not record that its bound was proved for this problem as it now stands, "
            "so the bound is left out. Solve from this plan to prove one",
            file.name,
        )
    return result


def stated_result(file: PlanJson, problem: Problem) -> Result:
    """Return the result in a file that the caller knows to have been written for this problem.

    A file that records no problem keeps its bound. One that records another does not.
    """
    result = _result(file, problem, is_known=True)
    recorded = result.problem_digest or problem.digest
    return what_still_holds(replace(result, problem_digest=recorded), problem)


def _result(file: PlanJson, problem: Problem, is_known: bool) -> Result:
    """Return the file's result. Played figures are checked, unless known to be the problem's."""
    record = file.read(PlanRecord)
    run = _run(record.run or RunRecord())
    piles = StationList(file, problem, record.stations).piles()
    is_today = run.method == "today" and (piles == problem.existing_piles).all()
    digest = record.options_digest
    is_known = digest == problem.digest or (is_known and not digest)
    stages = stage_lists(file, record, problem)
    plan = rebuild_plan(file, record, problem, heed_limits=not is_today)
    if not stages:
        _check_total(file, record, plan)
    if plan.is_live and not is_known:
        plan = _checked_by_playing(file, plan, problem)
    if stages:
        plan, slack = programme(file, record, problem, stages, plan, is_known)
        _check_total(file, record, plan, slack)
    total, bound = plan.cost.total, None if plan.is_live else record.lower_bound
    if bound is not None:
        if bound > total * (1 + RELATIVE):
            raise file.error("lower_bound", f"{bound:,.2f} is above the cost, {total:,.2f}")
        bound = min(bound, total)  # the cost has just been summed again, perhaps in another order
    history = tuple(
        Progress(moment.seconds, int(moment.iterations or 0), moment.cost, moment.lower_bound)
        for moment in record.history or ()
    )
    fixed = record.bound_holds_for != ALL_PLANS or run.method in ("evaluate", "today")
    today = nothing_built(plan.stages) if stages else _today(file, problem)
    return Result(plan, bound, run, history, today, digest, fixed)


def _check_total(file: PlanJson, record: PlanRecord, plan: Plan, noise: float = 0.0) -> None:
    stated, total = record.cost.total if record.cost else None, plan.cost.total
    slack = NOISE_MARGINS * noise
    if stated is not None and not math.isclose(stated, total, rel_tol=RELATIVE, abs_tol=slack):
        raise file.misfit([f"it states a cost of {stated:,.2f}, and costs {total:,.2f}"])


def _checked_by_playing(file: PlanJson, plan: Plan, problem: Problem) -> Plan:
    """Return the plan, if its piles and dispatch cost and earn what it says when they are played.

    If the file gives its profit no interval, it gets one as wide as that of this play.
    """
    try:
        played = briefly_priced(problem, plan.piles, plan.dispatch_minutes)
    except InputError as error:
        raise file.misfit(fault.cause for fault in error.faults) from None
    if plan.profit is not None and not half_of(plan.profit_interval):
        half = half_of(played.profit_interval)
        plan = replace(plan, profit_interval=(plan.profit - half, plan.profit + half))
    for verb, stated, found, ends in (
        ("cost", plan.cost.total, played.cost.total, (plan.cost_interval, played.cost_interval)),
        (
            "earn",
            plan.profit or 0,
            played.profit or 0,
            (plan.profit_interval, played.profit_interval),
        ),
    ):
        noise = math.hypot(*map(half_of, ends))
        if abs(stated - found) > NOISE_MARGINS * noise + RELATIVE * abs(found):
            cause = f"its figures come to {stated:,.0f}, and its piles {verb} {found:,.0f}"
            raise file.misfit([f"{cause} when played"])
    return plan


def rebuild_plan(
    file: PlanJson, record: PlanRecord, problem: Problem, heed_limits: bool = True
) -> Plan:
    """Return the plan that the file's piles and flows make. Raise if it is not valid.

    Of a programme, that is the last stage on its own.
    """
    is_live = record.cost_interval is not None
    if is_live != problem.instance.is_live:
        live, settled = "live drivers", "drivers at an equilibrium"
        theirs, ours = (live, settled) if is_live else (settled, live)
        raise file.misfit([f"it is a plan for {theirs}, and the problem has {ours}"])
    stations = StationList(file, problem, record.stations)
    piles, flows = stations.piles(), _flows(file, record.flows, problem)
    given_up = _given_up(file, record.given_up or [], problem)
    dispatch, ends = stations.dispatch_minutes(), _intervals(record)
    played = _played(file, stations, ends) if is_live else None
    instance = problem.instance if heed_limits else problem.instance.without_limits()
    try:
        plan = build_plan(instance, piles, flows, dispatch, given_up, played)
    except InputError as error:
        raise file.misfit(fault.cause for fault in error.faults) from None
    for name, stated in ends.items():
        if stated and (own := getattr(plan, name)) and np.allclose(stated, own, rtol=RELATIVE):
            plan = replace(plan, **{name: stated})  # to the last digit
    return plan


def _intervals(record: PlanRecord) -> dict[str, Any]:
    """Return the intervals of the cost and the profit of the network whose flows the file has."""
    last = record.stages[-1].figures if record.stages else None
    cost, business = (last or record).cost_interval, (last or record).business
    return {
        "cost_interval": cost and tuple(cost),
        "profit_interval": business and business.profit_interval,
    }


def _played(file: PlanJson, stations: StationList, ends: dict[str, Any]) -> Played:
    played = file.read(PlayedRecord)
    for name in (name for name in ends if half_of(ends[name]) < 0):
        raise file.error(name, "its low end must come first")
    use = stations.by_period([s.utilization for s in played.stations])
    full = stations.by_period([s.full_share for s in played.stations])
    if use is None or full is None:
        raise file.misfit(["its stations' figures are not those of the problem's periods"])
    return Played(use, full, *map(half_of, ends.values()))


def _flows(file: PlanJson, rows: list[FlowRecord], problem: Problem) -> Flows:
    periods, nodes = _origins(file, "flows", rows, problem)
    sites = file.positions("flows", [row.site for row in rows], problem.sites.ids, "site")
    own = np.array([row.self_per_hour or 0.0 for row in rows])
    valet = np.array([row.valet_per_hour or 0.0 for row in rows])
    names = ["", *(driver.name for driver in problem.drivers)]
    drivers = file.positions("flows", [row.driver for row in rows], names, "kind of driver")
    drivers += NO_DRIVER
    for row in np.flatnonzero((own > 0) & (drivers == NO_DRIVER))[:1] if problem.drivers else ():
        cause = "these self-charging cars name no driver. Is this another problem's plan?"
        raise file.error(f"flows[{row}]", cause)
    waits = (
        np.array([row.wait_minutes for row in rows], float) if problem.instance.is_live else None
    )
    for row in () if waits is None else np.flatnonzero(np.isnan(waits))[:1]:
        raise file.error(f"flows[{row}]", "it has no 'wait_minutes', which live drivers need")
    return gather_flows(problem.instance, periods, nodes, sites, own, valet, drivers, waits)


def _given_up(file: PlanJson, rows: list[GivenUpRecord], problem: Problem) -> GivenUp:
    names = [driver.name for driver in problem.drivers]
    drivers = file.positions("given_up", [row.driver for row in rows], names, "kind of driver")
    periods, nodes = _origins(file, "given_up", rows, problem)
    per_hour = np.array([row.per_hour for row in rows])
    return gather_given_up(problem.instance, periods, nodes, drivers, per_hour)


def _origins(
    file: PlanJson, key: str, rows: Sequence[FlowRecord | GivenUpRecord], problem: Problem
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return the period and the node of each row."""
    names = [name or "" for name in problem.period_names]
    return (
        file.positions(key, [row.period for row in rows], names, "period"),
        file.positions(key, [row.demand for row in rows], problem.demand.ids, "demand node"),
    )


def _run(run: RunRecord) -> Run:
    counts = int(run.seed or 0), int(run.threads or 0), int(run.iterations or 0)
    method = "unknown" if run.method is None else run.method
    ending = run.stopped_by or "unknown", run.unfinished
    operators = tuple(
        OperatorStatistics(each.name, int(each.calls), int(each.gains), each.seconds)
        for each in run.operators
    )
    return Run(method, *counts, run.seconds or 0.0, *ending, operators)


def _today(file: PlanJson, problem: Problem) -> Today | None:
    """Return today's figures, or None where another program wrote fewer than a `Today` holds."""
    stated = file.top.get("today")
    needed = set(TodayRecord.__match_args__) - {"full_share", "cost_interval", "business", "usage"}
    if not isinstance(stated, dict) or not needed <= set(stated):
        return None
    return read_figures(file, "today", file.read(TodayRecord, "today"), problem)
