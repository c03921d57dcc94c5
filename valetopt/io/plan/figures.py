"""The main figures of a network, such as today's or a stage's, as plan.json holds them."""

import json
from dataclasses import asdict
from typing import Any

from valetopt.io.plan.records import PlanJson, TodayRecord, UsageRecord
from valetopt.model.figures import Summary, Today, Usage
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem


def profit_keys(network: Plan | Today) -> dict[str, Any]:
    return {"profit": network.profit, "profit_interval": network.profit_interval}


def figure_keys(figures: Today, site_ids: tuple[str, ...]) -> dict[str, Any]:
    """Return the keys of a `TodayRecord`."""
    keys = {
        "cost": asdict(figures.cost),
        **asdict(figures.summary),
        "given_up_share": figures.given_up_share,
        "longest_wait_minutes": figures.longest_wait_minutes,
        "drivers": list(map(asdict, figures.driver_summaries)),
    }
    if figures.cost_interval:
        keys |= {"full_share": figures.full_share, "cost_interval": figures.cost_interval}
    if figures.profit is not None:
        keys["business"] = profit_keys(figures)
    if usage := figures.usage:
        charges = {site: cars for site, cars in zip(site_ids, usage.charges, strict=True) if cars}
        keys["usage"] = vars(usage) | {"charges": charges}
    return keys


def read_figures(file: PlanJson, place: str, record: TodayRecord, problem: Problem) -> Today:
    """Return the figures that the file states at this place."""
    try:
        json.dumps(asdict(record), allow_nan=False)
    except ValueError:
        raise file.error(place, "one of its figures is not a finite number") from None
    summary = Summary(**{name: getattr(record, name) for name in Summary.__match_args__})
    order = {driver.name: at for at, driver in enumerate(problem.drivers)}
    drivers = tuple(sorted(record.drivers, key=lambda each: order.get(each.name, 0)))
    figures = record.given_up_share, record.longest_wait_minutes, drivers
    played = record.full_share, record.cost_interval
    profit = record.business.profit, record.business.profit_interval
    usage = _usage(file, record.usage, problem) if record.usage else None
    return Today(record.cost, summary, *figures, *played, *profit, usage)


def _usage(file: PlanJson, record: UsageRecord, problem: Problem) -> Usage | None:
    """Return the usage in the problem's order, or None if it is of other sites or periods."""
    order, valets = file.period_order(problem.period_names), (record.valet_jobs, record.valet_hours)
    if (
        not order
        or set(map(len, valets)) != {len(order)}
        or record.charges.keys() - problem.sites.ids
    ):
        return None
    charges = tuple(record.charges.get(site, 0.0) for site in problem.sites.ids)
    return Usage(charges, *(tuple(each[at] for at in order) for each in valets))
