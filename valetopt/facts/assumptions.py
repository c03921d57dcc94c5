"""The few inputs on which every figure of a report rests, in plain words."""

from collections.abc import Iterator

import numpy as np

from valetopt.facts import words
from valetopt.facts.limit_facts import limit_kinds
from valetopt.facts.setting_names import in_words
from valetopt.facts.text_table import TextTable
from valetopt.facts.year_facts import electric_cars
from valetopt.model.accounting import HOURS_A_YEAR
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem


def main_inputs(problem: Problem) -> TextTable:
    return TextTable(("Input", "Taken to be"), list(_inputs(problem)), names=(0, 1))


def behaviour(problem: Problem) -> str:
    """Return a few sentences on how demand comes and how drivers choose."""
    steady = f"Demand is steady through {'each period' if len(problem.hours) > 1 else 'the day'}"
    if not problem.instance.is_live:
        return (
            f"{steady}, and does not grow with new chargers. Drivers know the usual wait at each "
            "station, not the queue of the moment, and take their quickest trip."
        )
    return (
        f"{steady}, though cars come at random, and it does not grow with new chargers. Drivers "
        "see which chargers are free and how long each line is, and favour the quickest trip. The "
        "figures are means over days that were played car by car."
    )


def still_assumed(problem: Problem) -> TextTable:
    """Return the lines that are marked ASSUMED. Those that read the same are given once."""
    rows = [*dict.fromkeys((*in_words(line), reason) for line, reason in problem.notes.assumed)]
    return TextTable(("Input", "Taken to be", "Where it comes from"), rows, names=(0, 1, 2))


def _cars(problem: Problem) -> Iterator[tuple[str, str]]:
    """Yield the electric cars and how they charge, as far as that is known, and their demand."""
    stages, fleet = problem.stages, problem.notes.fleet
    when = words.in_last(stages)
    if evs := electric_cars(problem):
        text = words.count(evs[-1]) + when
        if stages[1:]:
            text = f"{words.count(evs[0])} in {stages[0].name}, and {text}"
        yield "Electric cars", text
    if fleet:
        yield (
            "Each car",
            f"drives {fleet['km_a_day']:g} km a day at {fleet['kwh_a_km']:g} kWh a km, and takes "
            f"{fleet['public_share']:.0%} in public, {fleet['kwh_a_charge']:g} kWh at a time",
        )
    cars, zones = problem.rates.sum(axis=(1, 2)), counted(len(problem.demand), "zone")
    span = words.span(cars.round(1) if cars.min() >= 1 else cars)
    yield "Demand", f"{span} charges an hour{when}, from {zones}"


def _time_counted(problem: Problem) -> str:
    years, rate = problem.accounting.years, problem.accounting.discount_rate
    if years:
        discounted = f", with later money discounted at {100 * rate:.3g}% a year" * (rate > 0)
        return f"{years:g} {'year' if years == 1 else 'years'}{discounted}"
    if (hours := problem.hours.sum()) > HOURS_A_YEAR:
        return f"as much as {hours / HOURS_A_YEAR:,.1f} years of use, day and night"
    return f"{words.amount(hours)} hours of use"


def _limits(problem: Problem) -> Iterator[tuple[str, str]]:
    limits, budget = problem.limits, problem.in_stage(-1).limits.budget
    if budget is not None:
        yield "Budget", f"{words.money(budget, problem.costs.currency)} for building"
    for target in limits.coverage:
        yield "Target", f"{target.describe()} of a charger"
    if limits.max_stations is not None:
        yield "Stations", f"at most {limits.max_stations:,}"
    if limits.max_wait_minutes is not None:
        yield "Mean wait", f"at most {limits.max_wait_minutes:g} min at any station"
    if others := limit_kinds(
        o for o in problem.instance.limits.origins if o.limit not in ("budget", "max_stations")
    ):
        yield "Other limits", f"on {words.listed(others)}"


def _inputs(problem: Problem) -> Iterator[tuple[str, str]]:
    currency, kinds = problem.costs.currency, problem.instance.kinds
    prices = problem.instance.prices
    unit = f" {currency}" if currency else ""
    yield from _cars(problem)
    yield "Time counted", _time_counted(problem)
    yield from _limits(problem)
    for mode, travel in problem.modes.items():
        if travel.speed_kmh is not None:
            text = f"{travel.speed_kmh:g} km/h over {travel.detour:g} times the straight line"
            yield mode.capitalize(), text
    for name, of in sorted(problem.sites_by_type(untyped=True).items()):
        text = f"{words.span(problem.charge_minutes[of])} min a charge; "
        if not np.isnan(problem.kw[of]).all():
            text = f"{words.span(problem.kw[of])} kW; {text}"
        text += f"{words.span(problem.pile_cost[of])}{unit} each, and "
        text += f"{words.span(problem.station_cost[of])} for a new station"
        if problem.instance.is_live and not problem.instance.queueing[of].any():
            text += "; a driver who may give up does not queue there"
        yield words.with_unit("Chargers", name), text
    for kind, driver in enumerate(kinds.names):
        text = f"an hour is worth {words.amount(prices.per_hour[kind])}{unit}"
        if driver and problem.drivers[kind].walks:
            text += "; they walk"
        if (factor := kinds.travel_factor[kind]) != 1:
            text += f"; travel takes {factor:g} times as long"
        if np.isfinite(patience := kinds.give_up_minutes[kind]):
            cost = words.amount(prices.give_up[kind])
            text += f"; they give up past {patience:g} min, at a cost of {cost}"
        if problem.instance.is_live and driver and (spread := problem.drivers[kind].spread_minutes):
            text += f"; their tastes for sites differ by {spread:g} min"
        yield words.with_unit("Drivers", driver), text
    if problem.instance.has_valets:
        text = f"an hour costs {words.amount(prices.per_hour[kinds.valet])}{unit}"
        if (factor := problem.valets.travel_factor) != 1:
            text += f"; travel takes {factor:g} times as long"
        if extra := problem.valets.extra_minutes:
            text += f"; a job takes {extra:g} min more"
        yield "Valets", text
    if rivals := np.count_nonzero(problem.existing_piles[~problem.ours]):
        yield "Rivals", f"{counted(int(rivals), 'station')}, which cannot grow and take no valets"
    if not currency:
        yield "Currency", "not stated: that of the problem's prices"
