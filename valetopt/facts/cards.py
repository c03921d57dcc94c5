"""The few figures at the top of a report."""

from collections.abc import Iterator
from typing import NamedTuple

from valetopt.facts import noise, words
from valetopt.facts.outcomes import Change, figure, station_use
from valetopt.facts.plan_facts import can_give_up, compared_with, gains, in_last_stage, is_today
from valetopt.model.cost import Cost
from valetopt.model.figures import Today
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.result import Result


class Card(NamedTuple):
    label: str
    value: str
    remark: str


def cards(problem: Problem, result: Result, everyone: Change) -> Iterator[Card]:
    """Yield the cards in their order: any profit, the money, the chargers, and what drivers get."""
    plan, summary, currency = result.plan, result.plan.summary, problem.costs.currency
    if plan.seeks_profit:
        yield from _profit_cards(result, currency)
    if not is_today(result):
        budget, spent = problem.in_stage(-1).limits.budget, problem.construction_cost(plan.piles)
        of = f"{spent / budget:.0%} of the budget" if budget else "no budget is set"
        label = words.with_unit("To build", currency)
        yield Card(label, words.short_money(spent), "a budget of 0" if budget == 0 else of)
    had, at = f"{plan.existing_piles.sum():,} today", f"at {counted(summary.stations, 'station')}"
    when = words.in_last(plan.stages)
    if problem.ours.all():
        yield Card(f"Chargers{when}", f"{summary.piles:,}", had if everyone.today else at)
    else:
        ours, theirs = (plan.piles[each].sum() for each in (problem.ours, ~problem.ours))
        remark = f"{ours - summary.added_piles:,} today; rivals have {theirs:,}"
        yield Card(f"Our chargers{when}", f"{ours:,}", remark)
    if plan.is_live:
        of_drivers = _live_cards(problem, in_last_stage(result), everyone)
    else:
        of_drivers = _equilibrium_cards(problem, everyone)
    yield from (card._replace(label=card.label + when) for card in of_drivers)
    if result.today and not is_today(result) and not plan.seeks_profit:
        saved, within = result.today.cost.total - plan.cost.total, noise.margin(plan, result.today)
        label = words.with_unit("Net gain" if saved >= 0 else "Net loss", currency)
        if abs(saved) < within:
            yield Card(words.with_unit("Net gain", currency), "unclear", "within the noise")
        else:
            remark = _chief_part(gains(plan, result.today))
            remark += f"; {noise.give_or_take(within).replace(' ', '')}" if within else ""
            yield Card(label, words.short_money(noise.rounded(abs(saved), within)), remark)


def _profit_cards(result: Result, currency: str | None) -> Iterator[Card]:
    plan, today = result.plan, compared_with(result)
    profit = plan.profit or 0
    figures = [("Profit", profit, noise.profit_margin(plan), "the whole business")]
    if today and today.profit is not None:
        within = noise.profit_margin(plan, today)
        figures.append(("Profit added", profit - today.profit, within, "by the plan"))
    for label, amount, within, remark in figures:
        value = words.short_money(noise.rounded(amount, within))
        margin = noise.give_or_take(within).replace(" ", "")
        yield Card(words.with_unit(label, currency), value, f"{remark}; {margin}")


def _chief_part(gain: Cost) -> str:
    """Return what makes up most of a net gain or loss."""
    if gain.total < 0:
        return "the costs outweigh the gains"
    time = gain.self + gain.valet
    most = "mostly " * (min(time, gain.given_up) > 0)
    return (
        f"{most}{'time saved' if time >= gain.given_up else 'fewer charges given up'}, less costs"
    )


def _live_cards(problem: Problem, result: Result, everyone: Change) -> Iterator[Card]:
    if can_give_up(problem):
        yield _against_today(everyone, "given_up", "Find no charger")
    yield _against_today(everyone, "travel", "Mean travel", " min")
    if result.plan.seeks_profit:  # the use of all stations, rivals' too, is no figure of the firm's
        return
    before = station_use(result.today if everyone.today else None)
    for label, now in station_use(Today.of(result.plan)).items():
        today = "" if before[label] == "-" else f"; {before[label]} {words.UNBUILT}"
        yield Card(label, now, f"of the time{today}")


def _equilibrium_cards(problem: Problem, everyone: Change) -> Iterator[Card]:
    yield _against_today(everyone, "wait", "Mean wait", " min")
    if can_give_up(problem):
        yield _against_today(everyone, "given_up", "Charges given up")
    else:
        yield _against_today(everyone, "trip", "Mean trip", " min")
    if near := (everyone.today or everyone.plan).near:
        heading = min(near, key=lambda each: abs(near[each] - 0.5))  # it has most to tell
        yield _against_today(everyone, heading, heading)


def _against_today(change: Change, field: str, label: str, unit: str = "") -> Card:
    before, now = figure(change.today, field), figure(change.plan, field)
    if before == "-" and change.today:
        remark = "today's chargers fall short"
    elif before == "-":
        meanings = {"wait": "in the queue", "trip": "travel, wait and charge"}
        remark = (meanings | {"travel": "to the charger"}).get(field, "of demand")
    elif before != now and change.may_be_chance(field):
        remark = f"about the same {words.UNBUILT}"
    else:
        remark = f"{'the same' if before == now else before + unit} {words.UNBUILT}"
    return Card(label, now if now == "-" else now + unit, remark)
