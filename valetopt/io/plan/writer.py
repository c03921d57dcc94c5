"""Writes plan.json, with one record on each line."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from valetopt._version import __version__
from valetopt.io.atomic import PATH, StrPath, open_output
from valetopt.io.plan.figures import figure_keys, profit_keys
from valetopt.io.plan.records import ALL_PLANS, FORMAT, THESE_PILES, FlowRecord, GivenUpRecord
from valetopt.io.plan.results import as_result, tables_problem, what_still_holds
from valetopt.io.plan.stages import BY_PERIOD
from valetopt.io.plan.tables import cells, label_columns, require_match, station_figures
from valetopt.model.business import PAPER_VALETS
from valetopt.model.checks import require
from valetopt.model.figures import StagePlan
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import require_stages
from valetopt.model.result import Result, plan_of
from valetopt.model.staff import staff_by_period

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=lambda v: v.item()).encode


def write_plan(result: Result | Plan, path: StrPath, problem: Problem | None = None) -> None:
    """Write a result as plan.json, whole or not at all.

    Parameters
    ----------
    result : Result or Plan
        A plan is written with no bound, and with its method as unknown.
    path : str or path
    problem : Problem, optional
        It adds the currency and the sites' names. A bound that was not proved for it is left out.
    """
    require(
        "write_plan",
        result=(result, (Result, Plan)),
        path=(path, PATH),
        problem=(problem, (Problem, type(None))),
    )
    plan = plan_of(result)
    if problem is not None:
        require_match(problem, plan)
        require_stages(problem, plan)
        given = as_result(result, problem)
        result = what_still_holds(given, problem)
        if (plan.is_live or plan.stages) and given.problem_digest not in (None, problem.digest):
            # The file names the problem that its figures are of, so that a reader checks them.
            result = replace(result, problem_digest=given.problem_digest)
    elif isinstance(result, Plan):
        result = as_result(plan, tables_problem(plan) if plan.table_source else None)
    head = {
        "format": FORMAT,
        "version": __version__,
        "currency": None if problem is None else problem.costs.currency,
        **({"credit": problem.notes.credit} if problem and problem.notes.credit else {}),
        "cost": asdict(plan.cost),
        **({"cost_interval": plan.cost_interval} if plan.is_live else {}),
        **_business(plan),
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "bound_holds_for": THESE_PILES if result.fixed_piles else ALL_PLANS,
        "unavoidable_cost": plan.unavoidable_cost,
        "influenceable_gap": result.influenceable_gap,
        "proved_saving_share": result.proved_saving_share,
        "options_digest": result.problem_digest,
        "regret_minutes": plan.regret_minutes,
        "valet_share": plan.summary.valet_share,
        "valet_revenue": plan.valet_revenue,
        "given_up_share": plan.given_up_share,
        "today": None if result.today is None else figure_keys(result.today, plan.site_ids),
        "run": asdict(result.run),
    }
    periods = zip(plan.period_names, plan.hours.tolist(), strict=True)
    stages = result.plan.stages
    lists = {
        "periods": (_raw({"name": name, "hours": hours}) for name, hours in periods),
        "drivers": (_raw(asdict(driver)) for driver in plan.driver_summaries),
        "stations": map(_raw, _stations(plan, problem)),
        **({"stages": [_stage(each, plan) for each in stages]} if stages else {}),
        **_by_node(plan),
        "history": (_raw(asdict(moment)) for moment in result.history),
    }
    opening = b",\n".join(b'"%s": %s' % (key.encode(), _raw(value)) for key, value in head.items())
    with open_output(path) as file:
        file.write(b"{" + opening)
        for key, records in lists.items():
            lines = msgspec.json.Encoder().encode_lines(records).rstrip().replace(b"\n", b",\n")
            file.write(b',\n"%s": [\n%s\n]' % (key.encode(), lines))
        file.write(b"}\n")


def _stations(plan: Plan, problem: Problem | None) -> Iterator[dict[str, Any]]:
    by_period = station_figures(plan)
    labels = {} if problem is None else label_columns(problem.sites)
    for station in plan.stations:
        yield {
            "id": station.id,
            **{key: column[station.site] for key, column in labels.items()},
            "piles": station.piles,
            "existing_piles": station.existing_piles,
            "added_piles": station.added_piles,
            "charge_minutes": float(plan.charge_minutes[station.site]),
            **{
                key: None if values is None else cells(values[:, station.site])
                for key, values in by_period.items()
            },
        }


def _business(plan: Plan) -> dict[str, Any]:
    """Return the operator's key, if the plan has a profit or valets whose work was described."""
    if plan.profit is None and plan.valets == PAPER_VALETS:
        return {}
    staff = staff_by_period(tables_problem(plan).instance, plan)
    return {"business": {**profit_keys(plan), "valet_staff": [each.valets for each in staff]}}


def _stage(stage: StagePlan, plan: Plan) -> Any:
    by_period = {name: getattr(stage, name) for name in (*BY_PERIOD, "dispatch_minutes")}
    unbuilt = stage.if_nothing_built
    stations = [
        {"id": plan.site_ids[site], "piles": stage.piles[site]}
        | {key: None if by is None else cells(by[:, site]) for key, by in by_period.items()}
        for site in np.flatnonzero(stage.piles)
    ]
    return _raw(
        {
            "name": stage.name,
            "spent": stage.spent,
            "cost": asdict(stage.cost),
            **({} if stage.profit is None else {"profit": stage.profit}),
            "coverage": list(map(asdict, stage.coverage)),
            "figures": figure_keys(stage.figures, plan.site_ids),
            "if_nothing_built": unbuilt and figure_keys(unbuilt, plan.site_ids),
            "stations": stations,
        }
    )


def _by_node(plan: Plan) -> dict[str, Iterable[object]]:
    """Return the long lists, whose names are encoded once each and then looked up by position."""
    nodes, sites, periods, drivers = (
        [None if name is None else _raw(name) for name in names]
        for names in (plan.node_ids, plan.site_ids, plan.period_names, (*plan.driver_names, None))
    )
    flows, gone = plan.flows, plan.given_up
    where = flows.period, flows.node, flows.site, flows.driver
    waits = np.full(len(flows), None) if flows.wait_minutes is None else flows.wait_minutes
    figures = flows.self_per_hour, flows.valet_per_hour, waits
    return {
        "flows": (
            FlowRecord(
                period=periods[p],
                demand=nodes[n],
                site=sites[s],
                driver=drivers[d],
                self_per_hour=own,
                valet_per_hour=valet,
                wait_minutes=wait,
            )
            for p, n, s, d, own, valet, wait in _rows(*where, *figures)
        ),
        "given_up": (
            GivenUpRecord(demand=nodes[n], period=periods[p], driver=drivers[d], per_hour=cars)
            for p, n, d, cars in _rows(gone.period, gone.node, gone.driver, gone.per_hour)
        ),
        "nodes": (  # msgspec writes an infinite trip as null
            {"id": name, "trip_minutes": trips}
            for name, trips in zip(nodes, plan.trip_minutes.T.tolist(), strict=True)
        ),
    }


def _rows(*columns: NDArray[Any]) -> Iterator[tuple[Any, ...]]:
    return zip(*(column.tolist() for column in columns), strict=True)


def _raw(value: object) -> Any:
    """Return a value as finished JSON. A lone surrogate, which msgspec refuses, is escaped."""
    return msgspec.Raw(_encode(value).encode(errors="backslashreplace"))
