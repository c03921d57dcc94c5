"""The decision in a few sentences: what is bought, what improves, and why money is left."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from valetopt.explanation.unspent import Unspent
from valetopt.facts import noise, words
from valetopt.facts.limit_facts import limit_kinds
from valetopt.facts.outcomes import Change, Outcome, figure, station_use
from valetopt.facts.plan_facts import can_give_up, compared_with, gains, in_last_stage, is_today
from valetopt.facts.text_table import TextTable
from valetopt.model.figures import Today
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.result import Result


def purchase(problem: Problem, result: Result) -> str:
    """Return a sentence on what is built, where, and for how much."""
    plan, summary, currency = result.plan, result.plan.summary, problem.costs.currency
    network = f"{counted(summary.piles, 'charger')} at {counted(summary.stations, 'station')}"
    if not summary.added_piles:
        if is_today(result):
            return f"Today there {'is' if summary.piles == 1 else 'are'} {network}."
        return f"Build nothing, and keep the {network}." if summary.piles else "Build nothing."
    by_type = Counter[str]()
    for station in plan.stations:
        by_type[_type(problem, station.site)] += station.added_piles
    kinds = [f"{count:,} {name}" for name, count in by_type.most_common() if count]
    what = counted(summary.added_piles, "charger")
    if len(kinds) > 1:
        what += f" ({words.listed(kinds)})"
    elif not by_type["other"]:
        what = f"{kinds[0]} {what.split()[-1]}"
    enlarged = int((plan.piles > plan.existing_piles).sum()) - summary.new_stations
    counts = {"new": summary.new_stations, "existing": enlarged}
    where = " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    where += " station" if max(counts.values()) == 1 else " stations"
    spent, budget = problem.construction_cost(plan.piles), problem.in_stage(-1).limits.budget
    money = words.short_money(spent, currency)
    if years := [stage.name for stage in plan.stages if stage.added_piles.any()]:
        where += f", from {years[0]} to {years[-1]}" if years[1:] else f", in {years[0]}"
    if budget and math.isclose(budget, spent):
        money = f"the whole budget of {money}"
    elif budget and money == words.short_money(budget, currency):
        money = f"nearly the whole budget of {money}"
    elif budget is not None:
        money += f" of a budget of {words.short_money(budget)}"
    return f"Build {what} at {where}, for {money}."


def _type(problem: Problem, site: int) -> str:
    return (problem.sites.types and problem.sites.types[site]) or "other"


def effect(problem: Problem, result: Result, everyone: Change) -> str:
    """Return a sentence or two on what drivers will notice, in the last stage if there are any."""
    told = _effect(problem, in_last_stage(result), everyone)
    return words.in_stage(result.plan.stages[-1].name, told) if result.plan.stages else told


def _effect(problem: Problem, result: Result, everyone: Change) -> str:
    before, after = everyone.today, everyone.plan
    if np.isnan(after.wait):
        return words.capital(_all_give_up(result)) if after.given_up > 0 else "Nobody charges."
    if result.plan.is_live:
        return _live_effect(problem, result, everyone)
    wait, trip, gone = (figure(after, field) for field in ("wait", "trip", "given_up"))
    if before is None or np.isnan(before.wait):
        lead = "Drivers"
        if before and not result.today:
            lead = f"{_shortfall(problem)} With the plan, drivers"
        text = (
            f"{lead} wait {wait} minutes on average, in a trip of {trip} with travel and charging"
        )
        text += f", and {gone} of charges are given up." if after.given_up else "."
        if before and result.today:
            text += f" {words.capital(words.UNBUILT)}, {_all_give_up(result)}"
        return text

    def beside(field: str, unit: str = "") -> str:
        old, new = figure(before, field), figure(after, field)
        return f"{new}{unit} ({'the same' if old == new else old} {words.UNBUILT})"

    if can_give_up(problem):
        second = f"the share of charges given up is {beside('given_up')}"
    else:
        second = f"the whole trip takes {beside('trip')}"
    return f"The mean wait is {beside('wait', ' minutes')}, and {second}."


def _all_give_up(result: Result) -> str:
    return "no driver finds a charger." if result.plan.is_live else "every charge is given up."


def _live_effect(problem: Problem, result: Result, everyone: Change) -> str:
    """Return who finds no charger, how far the rest go, the stations' use, and then the wait."""

    def told(outcome: Outcome, network: Today, before: bool) -> str:
        def of(field: str) -> str:
            differs = figure(outcome, field) != figure(everyone.plan, field)
            by_chance = before and differs and everyone.may_be_chance(field)
            return f"about {figure(everyone.plan, field)}" if by_chance else figure(outcome, field)

        if np.isnan(outcome.wait):
            return _all_give_up(result)
        full, used = station_use(network).values()
        who = f"{of('given_up')} of drivers find no charger, and the rest"
        text = f"{who if can_give_up(problem) else 'drivers'} travel {of('travel')} minutes"
        if before:
            return (
                f"{text} and wait {of('wait')}, and the average station is full {full} of the time."
            )
        return (
            f"{text} and wait {of('wait')} on average. The average station is full {full} of the "
            f"time, and its chargers are in use {used}."
        )

    text = told(everyone.plan, Today.of(result.plan), before=False)
    if not everyone.today:
        return words.capital(text)
    if not result.today:
        return f"{_shortfall(problem)} With the plan, {text}"
    unbuilt = told(everyone.today, result.today, before=True)
    return f"With the plan, {text} {words.capital(words.UNBUILT)}, {unbuilt}"


def gain_in_parts(problem: Problem, result: Result) -> str | None:
    """Return a sentence on what the net gain is made of, or None if there is no comparison."""
    if (today := compared_with(result)) is None or not result.plan.summary.added_piles:
        return None
    gain, within = gains(result.plan, today), noise.margin(result.plan, today)
    time = noise.rounded(gain.self + gain.valet, within)
    given_up = noise.rounded(gain.given_up, within)
    parts = {
        f"as {'fewer' if given_up > 0 else 'more'} charges are given up, at the price assumed for "
        "each": given_up,
        f"as {'less' if time > 0 else 'more'} time is spent on charging": time,
        "to build and run the chargers": gain.construction + gain.upkeep,
    }
    return words.in_parts("The net gain", parts, problem.costs.currency)


def _shortfall(problem: Problem) -> str:
    """Return a sentence on why today's network has no figures."""
    capacity = (60 * problem.existing_piles / problem.charge_minutes).sum()
    peak = problem.rates.sum(axis=(1, 2)).max()
    if capacity < peak and not problem.instance.is_live:  # a line may outlast the peak
        return f"Today's chargers can meet at most {capacity / peak:.0%} of the peak demand."
    return "Today's chargers cannot serve everyone who has to charge."


def worse_off(kinds: list[Change], areas: list[Change]) -> str | None:
    """Return a sentence that names the groups who lose by the plan, or None if none does."""
    names = {"Valets": "valets", "Self-charging": "self-charging drivers"}
    groups = [(names.get(kind.name, f"“{kind.name}” drivers"), kind) for kind in kinds]
    groups += [(f"drivers in {area.name}", area) for area in areas]
    harms = {
        "give up more often": [name for name, group in groups if group.gives_up_more],
        "take longer": [name for name, group in groups if group.takes_longer],
    }
    told = [f"{words.listed(who, 3)} {harm}" for harm, who in harms.items() if who]
    return f"Not everyone gains: {'; '.join(told)}." if told else None


def bought(problem: Problem, plan: Plan) -> TextTable:
    """Return a row for each type of charger, at new and at existing stations, dearest first."""

    def kind(site: int) -> str:
        place = "enlarged" if plan.existing_piles[site] else "new"
        return f"{_type(problem, site)}, {place}" if problem.sites.types else place.title()

    added = plan.piles - plan.existing_piles
    money = problem.instance.prices.construction(plan.piles)
    groups: dict[str, list[int]] = {}
    for site in np.flatnonzero(added).tolist():
        groups.setdefault(kind(site), []).append(site)
    groups = dict(sorted(groups.items(), key=lambda group: -money[group[1]].sum()))
    if len(groups) > 1:
        groups["All"] = np.flatnonzero(added).tolist()
    rows = [
        (name, f"{len(sites):,}", f"{added[sites].sum():,}", words.money(money[sites].sum()))
        for name, sites in groups.items()
    ]
    return TextTable(("Kind", "Stations", "Chargers", "Cost"), rows)


def why_unspent(problem: Problem, unspent: Unspent | None) -> str | None:
    """Return a few sentences on why money is left, or None if none is."""
    if unspent is None or unspent.amount < 0.005:
        return None
    left = f"{words.short_money(unspent.amount, problem.costs.currency)} is left unspent"
    if not unspent.room:
        return f"{left}, as no site has room for another charger."
    if not unspent.affordable:
        return f"{left}: too little for another charger anywhere."
    sites = counted(unspent.affordable, "site")
    sites += words.in_last(problem.stages)
    reasons = " ".join(_reasons(unspent, problem.instance.seeks_profit))
    return f"{left}. It could buy more at {sites}. {reasons}"


def _reasons(unspent: Unspent, seeks_profit: bool) -> Iterator[str]:
    aim, verb = ("profit", "earns") if seeks_profit else ("cost", "saves")

    def at(count: int) -> str:
        return "There" if count == unspent.affordable else f"At {count:,} of them"

    if unspent.barred:
        limits = words.listed(limit_kinds(unspent.barred_by))
        yield f"{at(unspent.barred)} that would break the limit on {limits}."
    if unspent.idle:
        yield f"{at(unspent.idle)} the next charger would cost more than it {verb}."
    if unspent.missed:
        yield f"{at(unspent.missed)} it would pay and fit, so a better plan exists: search longer."
    if unspent.doubtful:
        doubt = f"it might pay, but by less than the noise of the plan's {aim}"
        yield f"{at(unspent.doubtful)} {doubt}."
    priced = unspent.idle + unspent.missed + unspent.doubtful
    if unpriced := unspent.affordable - unspent.barred - priced:
        yield f"{at(unpriced)} the next charger was not priced in time."


def valet_choice(plan: Plan, currency: str | None = None) -> str | None:
    """Return how many choose a valet and what they pay, or None unless customers choose."""
    if plan.valet_revenue is None:
        return None
    return (
        f"{words.share(plan.summary.valet_share)} of customers choose a valet, for a revenue "
        f"of {words.money(plan.valet_revenue, currency)}, which is no part of the cost."
    )
