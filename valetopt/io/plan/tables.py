"""A plan as tables of plain values, a list for each column. None is an empty cell.

The exports write these tables, and the terminal and the pages show them through `facts/`.
`station_figures` and `zone_figures` are their source, and also that of the map.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from valetopt.accounts.years import count_factor
from valetopt.io.plan.stage_columns import station_stages
from valetopt.io.plan.strategy import by_area, by_stage
from valetopt.model.checks import Floats, Ints, Positions
from valetopt.model.display import PlanTable
from valetopt.model.errors import InputError
from valetopt.model.figures import Today, TripMinutes
from valetopt.model.instance import SELF
from valetopt.model.places import Demand, Labels, Sites
from valetopt.model.plan import Flows, GivenUp, Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.today import todays_plan

Columns = dict[str, list[Any]]


def require_match(problem: Problem, plan: Plan) -> None:
    if (plan.node_ids, plan.site_ids) != (problem.demand.ids, problem.sites.ids):
        raise InputError("the plan has other nodes or sites than the problem")
    if plan.driver_names != tuple(driver.name for driver in problem.drivers):
        raise InputError("the plan has other kinds of driver than the problem")


def _by_node(plan: Plan, rows: Flows | GivenUp, values: Floats) -> Floats:
    """Return the sum of the rows' values, by period and node."""
    totals = np.zeros(plan.trip_minutes.shape)
    np.add.at(totals, (rows.period, rows.node), values)
    return totals


def ratio(part: Floats, whole: Floats) -> Floats:
    """Return part / whole, which is NaN where the whole is nothing."""
    return np.asarray(part / np.where(whole > 0, whole, np.nan))


def flow_travel(plan: Plan) -> Floats:
    """Return the minutes of travel of each flow, at its kind's own pace."""
    flows = plan.flows
    by_valet = flows.valet_per_hour > 0  # a row has both kinds only where their trips are equal
    factor = np.where(by_valet, plan.valets.travel_factor, plan.travel_factor[flows.driver])
    return np.asarray(factor * flows.travel_minutes)


def flow_minutes(plan: Plan) -> Floats:
    """Return the whole trip of each flow, as its kind counts it: travel, wait and charge."""
    flows = plan.flows
    job = plan.charge_minutes[flows.site] + plan.valets.extra_minutes
    at_site = np.where(flows.valet_per_hour > 0, job, plan.lost_minutes[flows.driver, flows.site])
    return flow_travel(plan) + (plan.flow_waits + at_site)


def zone_figures(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """Return each figure of the zones, by period and node.

    The trip is that of `Plan.trip_minutes`, and NaN where there are no cars. Where a node has only
    valets, and kinds of driver count minutes their own way, it is the valets' mean trip. The share
    given up is of the plan's own cars, as those played at a node are not exactly its demand.
    """
    flows, cars = plan.flows, problem.rates.sum(axis=1)
    spent = _by_node(plan, flows, flows.valet_per_hour * flow_minutes(plan))
    of_valets = ratio(spent, _by_node(plan, flows, flows.valet_per_hour))
    choosing = problem.rates[:, SELF] if plan.driver_names else cars
    gone = _by_node(plan, plan.given_up, plan.given_up.per_hour)
    served = _by_node(plan, flows, flows.self_per_hour + flows.valet_per_hour)
    return {
        "cars_per_hour": cars,
        "trip_minutes": np.where(choosing > 0, plan.trip_minutes, of_valets),
        "given_up_share": np.nan_to_num(ratio(gone, gone + served)),
    }


def station_figures(plan: Plan) -> dict[str, Floats | None]:
    """Return each figure of the stations, by period and site; None for one that is not known."""
    return {
        "load_per_hour": plan.self_per_hour + plan.valet_per_hour,
        "self_per_hour": plan.self_per_hour,
        "valet_per_hour": plan.valet_per_hour,
        "utilization": plan.utilization,
        "full_share": plan.full_share,
        "wait_minutes": plan.wait_minutes,
        "wait_probability": plan.wait_probability,
        "wait_p95_minutes": plan.wait_p95_minutes,
        "dispatch_minutes": plan.dispatch_minutes,
    }


def station_means(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """Return the sites' use over all hours, for live drivers or a problem that is calibrated.

    A calibration's error is one of this mean, and gives it a range.
    """
    weights, means = plan.hours / plan.hours.sum(), {}
    use = weights @ plan.utilization
    if plan.full_share is not None:
        means = {"mean_full_share": weights @ plan.full_share, "mean_utilization": use}
    if calibration := problem.calibration:
        means["mean_utilization"] = use
        means["mean_utilization_low"] = np.maximum(use - calibration.error, 0)
        means["mean_utilization_high"] = np.minimum(use + calibration.error, 1)
    return means


def cells(values: Floats | Ints) -> list[Any]:
    """Return the values as a list, with an empty cell for each that is not finite."""
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _pick(names: Sequence[str | None], positions: Positions | Ints) -> list[Any]:
    return [names[at] for at in positions.tolist()]


def period_column(plan: Plan, periods: Positions | Ints, header: str = "period") -> Columns:
    return {} if plan.period_names == (None,) else {header: _pick(plan.period_names, periods)}


def label_columns(places: Demand | Sites) -> dict[str, Labels]:
    """Return the places' names, types and areas, as far as they have any."""
    types = None if isinstance(places, Demand) else places.types
    columns = ("name", places.names), ("type", types), ("area", places.areas)
    return {name: labels for name, labels in columns if labels and any(labels)}


def place_columns(places: Demand | Sites, positions: Positions | Ints) -> Columns:
    labels = {"id": places.ids, **label_columns(places)}
    columns = {name: _pick(column, positions) for name, column in labels.items()}
    for axes, points in ((("lon", "lat"), places.lon_lat), (("x_km", "y_km"), places.xy_km)):
        if points is not None:
            columns |= dict(zip(axes, points[positions].T.tolist(), strict=True))
    return columns


def _at(figures: Mapping[str, Floats | None], periods: Positions, places: Positions) -> Columns:
    return {name: cells(by[periods, places]) for name, by in figures.items() if by is not None}


def stations(problem: Problem, plan: Plan) -> Columns:
    """Return each station in its worst period. That is its busiest, as waits rise with load."""
    sites, prices = np.flatnonzero(plan.piles), problem.instance.prices
    worst = plan.utilization[:, sites].argmax(axis=0)
    had_kw = np.where(plan.existing_piles > 0, problem.existing_kw, np.nan)
    by_site: dict[str, Floats | Ints] = {
        "piles": plan.piles,
        "existing_piles": plan.existing_piles,
        "added_piles": plan.piles - plan.existing_piles,
        "construction_cost": prices.construction(plan.piles),
        **({"upkeep_cost": prices.upkeep_of(plan.piles)} if prices.upkeep.any() else {}),
        **({} if np.isnan(problem.kw).all() else {"kw": problem.kw}),
        **({} if np.isnan(problem.sites.existing_kw).all() else {"existing_kw": had_kw}),
        "charge_minutes": plan.charge_minutes,
        **station_means(problem, plan),
    }
    return {
        **place_columns(problem.sites, sites),
        **{name: cells(values[sites]) for name, values in by_site.items()},
        **station_stages(plan, sites),
        **period_column(plan, worst, "worst_period"),
        **_at(station_figures(plan), worst, sites),
    }


def _loads(problem: Problem, plan: Plan) -> Columns:
    period, site = np.nonzero(np.broadcast_to(plan.piles, plan.utilization.shape))
    figures = _at(station_figures(plan), period, site)
    return place_columns(problem.sites, site) | period_column(plan, period) | figures


def _flows(problem: Problem, plan: Plan) -> Columns:
    flows = plan.flows
    columns = {"demand": _pick(plan.node_ids, flows.node), "site": _pick(plan.site_ids, flows.site)}
    ends = ("demand", problem.demand, flows.node), ("site", problem.sites, flows.site)
    for end, places, positions in ends:
        columns |= {f"{end}_{k}": _pick(v, positions) for k, v in label_columns(places).items()}
    return {
        **columns,
        **period_column(plan, flows.period),
        **({"driver": _pick([*plan.driver_names, None], flows.driver)} if problem.drivers else {}),
        "self_per_hour": flows.self_per_hour.tolist(),
        "valet_per_hour": flows.valet_per_hour.tolist(),
        "travel_minutes": flows.travel_minutes.tolist(),
        **({"wait_minutes": plan.flow_waits.tolist()} if plan.is_live else {}),
        "trip_minutes": flow_minutes(plan).tolist(),
    }


def _nodes(problem: Problem, plan: Plan) -> Columns:
    period, node = np.indices(plan.trip_minutes.shape).reshape(2, -1)
    flows, gone = plan.flows, plan.given_up
    figures = {
        "self_per_hour": _by_node(plan, flows, flows.self_per_hour),
        "valet_per_hour": _by_node(plan, flows, flows.valet_per_hour),
        "given_up_per_hour": _by_node(plan, gone, gone.per_hour) if problem.drivers else None,
        "trip_minutes": plan.trip_minutes,
    }
    return (
        place_columns(problem.demand, node)
        | period_column(plan, period)
        | _at(figures, period, node)
    )


def _zone_means(problem: Problem, plan: Plan) -> dict[str, Floats]:
    """Return each node's cars an hour over all hours, and its other figures over all its cars."""
    cars = problem.hours[:, None] * problem.rates.sum(axis=1)
    charges, figures = cars.sum(axis=0), zone_figures(problem, plan)
    return {"cars_per_hour": charges / problem.hours.sum()} | {
        name: ratio((cars * np.where(cars > 0, figures[name], 0)).sum(axis=0), charges)
        for name in ("trip_minutes", "given_up_share")
    }


def _zones(problem: Problem, plan: Plan) -> Columns:
    """Return each node's means over the cars of all periods, with the plan and today."""
    means = _zone_means(problem, plan)
    columns = place_columns(problem.demand, np.arange(len(problem.demand)))
    columns["cars_per_hour"] = means["cars_per_hour"].tolist()
    names = ["trip_minutes", "given_up_share"] if problem.drivers else ["trip_minutes"]
    columns |= {name: cells(means[name]) for name in names}
    if today := todays_plan(problem.instance):
        means = _zone_means(problem, today)
        columns |= {f"today_{name}": cells(means[name]) for name in names}
    return columns


def worst_zones(problem: Problem, plan: Plan, most: int) -> Columns:
    """Return the nodes whose mean trip is longest. Each period counts by its cars.

    Where live drivers give up, return the nodes at which most do. Their share would not serve, as
    it is highest by chance where few cars were played.
    """
    means = _zone_means(problem, plan)
    harm = np.nan_to_num(means["trip_minutes"], nan=-1)
    if plan.is_live and len(plan.given_up):
        gone = means["cars_per_hour"] * means["given_up_share"]
        harm = np.where(gone > 0, gone, -1)
    nodes = np.argsort(-harm, kind="stable")[: min(most, np.count_nonzero(harm >= 0))]
    figures = {name: cells(values[nodes]) for name, values in means.items()}
    return place_columns(problem.demand, nodes) | figures


def periods(plan: Plan, together: int = 1) -> Columns:
    """Return a row for each period, or for each run of so many periods `together`."""
    flows, firsts = plan.flows, np.arange(0, len(plan.hours), together)
    hours = np.add.reduceat(plan.hours, firsts)

    def mean(per_hour: Floats) -> Floats:
        return np.asarray(np.add.reduceat(plan.hours * per_hour.sum(axis=1), firsts) / hours)

    def highest(by_site: Floats) -> Floats:
        return np.maximum.reduceat(by_site.max(axis=1), firsts)

    spent = _by_node(plan, flows, (flows.self_per_hour + flows.valet_per_hour) * flow_minutes(plan))
    load = mean(plan.self_per_hour + plan.valet_per_hour)
    gone = mean(_by_node(plan, plan.given_up, plan.given_up.per_hour))
    figures = {
        "hours": hours,
        "cars_per_hour": load + gone,
        "valet_per_hour": mean(plan.valet_per_hour),
        "given_up_share": np.nan_to_num(ratio(gone, load + gone)),
        "trip_minutes": ratio(mean(spent), load),
        "most_utilization": highest(plan.utilization),
        "longest_wait_minutes": highest(plan.wait_minutes),
    }
    runs = (plan.period_names[first : first + together] for first in firsts)
    names = [f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs]
    return {"period": names} | {name: cells(values) for name, values in figures.items()}


def _given_up(problem: Problem, plan: Plan) -> Columns:
    gone = plan.given_up
    return {
        **place_columns(problem.demand, gone.node),
        **period_column(plan, gone.period),
        "driver": _pick(plan.driver_names, gone.driver),
        "per_hour": gone.per_hour.tolist(),
    }


def drivers(problem: Problem, plan: Plan) -> Columns:
    kinds = plan.driver_summaries
    factor = count_factor(problem, [each.stage for each in plan.stages])
    return {
        "driver": [kind.name for kind in kinds],
        "charges": [factor * kind.charges for kind in kinds],
        "given_up_share": [kind.given_up_share for kind in kinds],
        **{
            f"mean_{part}_minutes": [kind.minutes and getattr(kind.minutes, part) for kind in kinds]
            for part in TripMinutes.__match_args__
        },
    }


def _played(network: Today) -> dict[str, float | None]:
    """Return the interval of the cost, and the stations' mean use, of a network of live drivers."""
    low, high = network.cost_interval or (None, None)
    use = {"full_share": network.full_share, "utilization": network.summary.utilization}
    return {"total_cost_low": low, "total_cost_high": high, **use}


def _summary(problem: Problem, result: Result) -> Columns:
    plan, summary = result.plan, result.plan.summary
    unused = {"upkeep": not problem.pile_upkeep.any(), "given_up": not problem.drivers}
    costs = asdict(plan.cost).items()
    figures: dict[str, Any] = {f"{part}_cost": v for part, v in costs if not unused.get(part)}
    proof = result.proof(problem)
    if plan.is_live:
        figures |= _played(Today.of(plan))
    else:
        for name in ("lower_bound", "gap", "influenceable_gap"):
            figures[name] = proof and getattr(proof, name)
    for name in ("stations", "new_stations", "piles", "added_piles", "valet_share"):
        figures[name] = getattr(summary, name)
    figures["valet_revenue"] = plan.valet_revenue
    if summary.all_minutes:
        figures |= {f"mean_{k}_minutes": v for k, v in asdict(summary.all_minutes).items()}
    if problem.drivers:
        figures["given_up_share"] = plan.given_up_share
    if today := result.today:
        figures["today_total_cost"] = today.cost.total
        if plan.is_live:
            figures |= {f"today_{name}": value for name, value in _played(today).items()}
        else:
            figures["proved_saving_share"] = proof and proof.proved_saving_share
        figures["today_longest_wait_minutes"] = today.longest_wait_minutes
        if problem.drivers:
            figures["today_given_up_share"] = today.given_up_share
    if problem.costs.currency:
        figures["currency"] = problem.costs.currency
    return {"figure": list(figures), "value": list(figures.values())}


_OF_A_PLAN: dict[str, Callable[[Problem, Plan], Columns]] = {
    "stations": stations,
    "flows": _flows,
    "loads": _loads,
    "nodes": _nodes,
    "zones": _zones,
    "given_up": _given_up,
    "drivers": drivers,
    "stages": by_stage,
    "areas": by_area,
}
TABLES = get_args(PlanTable)  # those that can be exported


def tables_that_apply(problem: Problem, plan: Plan) -> list[str]:
    """Return those of `TABLES` that the problem has the parts for, such as stages."""
    parts: dict[str, object] = {
        "given_up": problem.drivers,
        "drivers": problem.drivers,
        "stages": plan.stages,
    }
    parts["areas"] = any(problem.sites.areas or ())
    return [name for name in TABLES if parts.get(name, True)]


def named_table(problem: Problem, result: Result, name: str) -> Columns:
    """Return one of `TABLES`."""
    if name == "summary":
        return _summary(problem, result)
    return _OF_A_PLAN[name](problem, result.plan)
