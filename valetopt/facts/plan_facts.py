"""A plan's tables as text. A table that does not apply to a problem has no rows.

The values are those of `io/plan/tables.py`. To show a new column of those, add it to a layout here.
"""

import math
from dataclasses import astuple, replace

import numpy as np

from valetopt.facts import noise, words
from valetopt.facts.calibration_facts import use_ranges
from valetopt.facts.site_names import has_made_up_ids, place_name
from valetopt.facts.text_table import Column, Layout, Part, TextTable, side_by_side, tabulate
from valetopt.io.plan import tables
from valetopt.model.accounting import HOURS_A_YEAR, discounted_years
from valetopt.model.checks import Floats
from valetopt.model.cost import Cost
from valetopt.model.figures import Today
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.result import Result

_BUILT = {
    "id": Column("Station"),
    "name": Column("Name"),
    "type": Column("Type"),
    "area": Column("Area"),
    "first_stage": Column("Built from"),
    "piles": Column("Chargers", words.count),
    "existing_piles": Column("Existing", words.count),
    "added_piles": Column("Added", words.count),
    "charge_minutes": Column("Charge min", words.minutes),
}
_STATIONS = {
    **_BUILT,
    "use_range": Column("In use, all hours", str),
    "worst_period": Column("Worst period"),
    "load_per_hour": Column("Cars/h", words.cars),
    "valet_per_hour": Column("By valet", words.cars),
    "utilization": Column("In use", words.share),
    "wait_minutes": Column("Wait min", words.minutes),
    "wait_probability": Column("Must wait", words.share),
    "wait_p95_minutes": Column("95% wait", words.minutes),
}
_LIVE_STATIONS = {
    **_BUILT,
    "mean_full_share": Column("Full", words.whole_share),
    "mean_utilization": Column("In use", words.whole_share),
    "use_range": Column("In use", str),
    "worst_period": Column("Busiest"),
    "full_share": Column("Full then", words.whole_share),
    "load_per_hour": Column("Cars/h", words.rough),
    "valet_per_hour": Column("By valet", words.rough),
    "wait_minutes": Column("Wait min", words.count),
}
_DRIVERS = {
    "driver": Column("Driver"),
    "charges": Column("Charges wanted", words.count),
    "charges_a_day": Column("Charges a day", words.count),
    "given_up_share": Column("Given up", words.share),
    "mean_travel_minutes": Column("Travel min", words.minutes),
    "mean_wait_minutes": Column("Wait min", words.minutes),
    "mean_charge_minutes": Column("Lost min", words.minutes),
    "mean_total_minutes": Column("Trip min", words.minutes),
}
_ZONES = {
    "id": Column("Zone"),
    "name": Column("Name"),
    "area": Column("Area"),
    "cars_per_hour": Column("Cars/h", words.cars),
    "trip_minutes": Column("Trip min", words.minutes),
    "given_up_share": Column("Given up", words.share),
}
_PERIODS = {
    "period": Column("Period"),
    "hours": Column("Hours", "{:,.6g}".format),
    "hours_share": Column("Of all hours", words.share),
    "cars_per_hour": Column("Cars/h", words.cars),
    "valet_per_hour": Column("By valet", words.cars),
    "given_up_share": Column("Given up", words.share),
    "mean_trip_minutes": Column("Mean trip min", words.minutes),
    "most_utilization": Column("Busiest station", words.share),
    "longest_wait_minutes": Column("Longest wait min", words.minutes),
}
# For live drivers these take the place of the columns above, as few played cars are behind each.
_FOR_LIVE = {
    "trip_minutes": Column("Trip min", words.count),
    "given_up_share": Column(words.given_up(is_live=True), words.share),
    "most_utilization": Column("Busiest station", words.whole_share),
    "longest_wait_minutes": Column("Longest wait min", words.count),
}


def _layout(usual: Layout, plan: Plan) -> Layout:
    return (
        {name: _FOR_LIVE.get(name, column) for name, column in usual.items()}
        if plan.is_live
        else usual
    )


def is_today(result: Result) -> bool:
    """Tell whether the result is of today's chargers, with nothing built."""
    return result.run.method == "today"


def compared_with(result: Result) -> Today | None:
    """Return the figures if nothing is built, unless the result is itself of those chargers."""
    return None if is_today(result) else result.today


def in_last_stage(result: Result) -> Result:
    """Return a programme's last stage as a result of its own, and any other result as it is."""
    if not (stages := result.plan.stages):
        return result
    last = replace(result, plan=result.plan.last_stage, today=stages[-1].if_nothing_built)
    return last.without_bound()


def can_give_up(problem: Problem) -> bool:
    return any(driver.give_up_minutes is not None for driver in problem.drivers)


def is_discounted(problem: Problem) -> bool:
    """Tell whether later money counts for less in the problem's totals."""
    return problem.accounting.discount_rate > 0 or any(s.discount != 1 for s in problem.stages)


def costs(problem: Problem, result: Result) -> TextTable:
    """Return the parts of the cost that the problem has, and what the plan gains in each.

    Those of a programme are over all its stages.
    """
    cost, today = result.plan.cost, compared_with(result)
    is_paid_later = any(each.stage.discount != 1 for each in result.plan.stages)
    parts = {
        "construction": "Construction, discounted" if is_paid_later else "Construction",
        **({"upkeep": "Upkeep of added chargers"} if problem.pile_upkeep.any() else {}),
        "self": "Time of drivers",
        **({"valet": "Time of valets"} if problem.instance.has_valets else {}),
        **({"given_up": "Charges given up"} if can_give_up(problem) else {}),
        "total": "Total",
    }

    def amounts(of: Cost, within: float) -> dict[str, str]:
        lines = {label: getattr(of, part) for part, label in parts.items()}
        return noise.money_cells(lines, within, result.plan.is_live)

    planned = amounts(cost, noise.margin(result.plan))
    if today:
        columns = [
            (words.capital(words.UNBUILT), amounts(today.cost, noise.margin(today))),
            ("Plan", planned),
            ("Gain", amounts(gains(result.plan, today), noise.margin(result.plan, today))),
        ]
    else:
        total = cost.total or np.nan
        shares = {label: words.share(getattr(cost, part) / total) for part, label in parts.items()}
        columns = [("Amount", planned), ("Share", shares | {noise.INTERVAL: ""})]
    heading = "Cost of all years" if result.plan.stages else "Cost"
    heading += " to everyone" * result.plan.seeks_profit + ", discounted" * is_discounted(problem)
    return side_by_side(words.with_unit(heading, problem.costs.currency), columns)


def gains(plan: Plan, today: Today) -> Cost:
    """Return how much less each part of the plan's cost is than if nothing is built."""
    return Cost(*np.subtract(astuple(today.cost), astuple(plan.cost)).tolist())


def trips(plan: Plan) -> TextTable:
    summary = plan.summary
    kinds = {"Self-charging": summary.self_minutes, "Valet": summary.valet_minutes}
    kinds = (kinds if summary.valet_minutes else {}) | {"All cars": summary.all_minutes}
    rows = [
        (name, *map(words.minutes, astuple(trip) if trip else [None] * 4))
        for name, trip in kinds.items()
        if summary.all_minutes
    ]
    stay = "Lost" if plan.driver_names else "Charge"  # kinds count only a part of it
    return TextTable(("Mean minutes", "Travel", "Wait", stay, "Total"), rows)


def drivers(problem: Problem, plan: Plan) -> TextTable:
    table = tables.drivers(problem, plan)
    # A day's charges can be set beside the table's other figures, which are of the last stage.
    if plan.stages or is_discounted(problem):
        years, rate = problem.accounting.years, problem.accounting.discount_rate
        hours = HOURS_A_YEAR * discounted_years(years, rate) if years else plan.hours.sum()
        table["charges_a_day"] = [24 * kind.charges / hours for kind in plan.driver_summaries]
        del table["charges"]
    return tabulate(table, _layout(_DRIVERS, plan))


def stations(problem: Problem, plan: Plan, rows: list[int] | None = None) -> TextTable:
    """Return these rows of the stations, or all, without the columns that tell nothing."""
    table = tables.stations(problem, plan)
    if rows is not None and has_made_up_ids(problem.sites):  # the whole table keeps them
        table["id"] = [place_name(problem.sites, station.site) for station in plan.stations]
        table.pop("name", None)
    if not plan.existing_piles.any():
        del table["existing_piles"], table["added_piles"]
    if len({table["charge_minutes"][row] for row in rows or range(len(plan.stations))}) < 2:
        del table["charge_minutes"]
    if not problem.instance.has_valets:
        del table["valet_per_hour"]
    if (worst := table.pop("worst_period", [])) and len(plan.hours) > 1:
        used = zip(worst, table["utilization"], strict=True)
        table["worst_period"] = [period if utilization else "-" for period, utilization in used]
    if problem.calibration:
        table["use_range"] = use_ranges(table)
        del table["utilization"], table["mean_utilization"]
    if len(plan.hours) == 1:
        table.pop("full_share", None)
    return tabulate(table, _LIVE_STATIONS if plan.is_live else _STATIONS, rows)


def chief_stations(problem: Problem, plan: Plan, most: int, whole: str = "--report") -> list[Part]:
    """Return the stations that get most chargers, or else the busiest, and a count of the rest."""
    built = plan.piles > 0
    added = (plan.piles - plan.existing_piles)[built]
    rank = added if added.any() else plan.utilization.max(axis=0)[built]
    ranked = np.argsort(-rank, kind="stable")[: np.count_nonzero(added) or None].tolist()
    why = "with no more chargers added than these" if added.any() else "no busier than these"
    counts = {why: len(ranked[most:]), "with no change": len(added) - len(ranked)}
    rest = [f"{counted(count, 'station')} {kind}" for kind, count in counts.items() if count]
    remark = f"Not listed: {', and '.join(rest)}. {whole} has all." if rest else None
    return [stations(problem, plan, ranked[:most]), remark]


def worst_served(problem: Problem, plan: Plan, most: int) -> TextTable:
    table = tables.worst_zones(problem, plan, most)
    if not len(plan.given_up):
        del table["given_up_share"]
    return tabulate(table, _layout(_ZONES, plan))


def periods(plan: Plan, most: int | None = None) -> TextTable:
    """Return a row for each period. If they are more than `most`, neighbours share a row."""
    table = tables.periods(plan, math.ceil(len(plan.hours) / most) if most else 1)
    for name in "valet_per_hour", "given_up_share":
        if not any(table[name]):
            del table[name]
    if plan.hours.sum() > HOURS_A_YEAR:  # those of many years tell a reader nothing
        table["hours_share"] = [each / plan.hours.sum() for each in table.pop("hours")]
    table["mean_trip_minutes"] = table.pop("trip_minutes")
    return tabulate(table, _layout(_PERIODS, plan)) if len(plan.hours) > 1 else TextTable()


def flow_charges(plan: Plan) -> Floats:
    """Return the charges of each flow in all the hours of its period."""
    flows = plan.flows
    return np.asarray(plan.hours[flows.period] * (flows.self_per_hour + flows.valet_per_hour))


def trip_spread(plan: Plan) -> str | None:
    """Return a sentence on the median trip and the long ones, or None if nobody charges."""
    if not len(trip := tables.flow_minutes(plan)):
        return None
    order = np.argsort(trip)
    cars = flow_charges(plan)[order].cumsum()
    half, most = trip[order][np.searchsorted(cars, cars[-1] * np.array([0.5, 0.95]))]
    who = "the cars that charge" if len(plan.given_up) else "all cars"
    form = words.count if plan.is_live else words.minutes
    return (
        f"Half of {who} are done within {form(half)} minutes, and 95% within "
        f"{form(most)}, counting travel, the mean wait and charging."
    )
