"""An explanation as text: the building order, and the answer about one site."""

import math
from itertools import accumulate

import numpy as np

from valetopt.explanation.answers import Explanation, SiteExplanation
from valetopt.explanation.stages import construction_of
from valetopt.facts import noise, words
from valetopt.facts.limit_facts import limit_name
from valetopt.facts.profit_facts import source_sentence
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import Column, TextTable, tabulate
from valetopt.model.checks import Ints
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem

_FEWEST_FOR_SHARES = 6  # steps; with fewer, the table says it all
_OVER_ALL_YEARS = (
    "They are over all years, each with its own cars and chargers. Only the costs of building are "
    "shown before any discount."
)


def step_sites(problem: Problem, explanation: Explanation) -> list[int]:
    positions = {site_id: site for site, site_id in enumerate(problem.sites.ids)}
    return [positions[step.id] for step in explanation.steps]


def _discounted_prices(problem: Problem, explanation: Explanation) -> list[float]:
    """Return each step's construction as the objective counts it."""
    money = construction_of(problem.instance.prices, explanation.plan, explanation.plan.piles)
    return list(money[step_sites(problem, explanation)].tolist())


def when_built(plan: Plan, site: int) -> str:
    """Return the stages that build at a site. It is empty for a plan without stages."""
    return words.by_stage([s.name for s in plan.stages], (s.added_piles[site] for s in plan.stages))


def _verb(plan: Plan) -> str:
    return "Earns" if plan.seeks_profit else "Saves"


def _more_or_less(plan: Plan, change: float, currency: str | None) -> str:
    """Return a change of the objective as an amount with "more" or "less", of cost or of profit."""
    if not change:
        return f"no {'less' if plan.seeks_profit else 'more'}{', within the noise,' * plan.is_live}"
    way = "more" if (change > 0) != plan.seeks_profit else "less"
    return f"{words.money(noise.saving(abs(change), plan), currency)} {way}"


def _saving(amount: float) -> str:
    return "essential" if amount == math.inf else words.money(amount)


_FIRST_STEPS = {
    "site": Column("Site"),
    "stage": Column("Built in"),
    "chargers": Column("Chargers"),
    "construction": Column("Cost", words.money),
}
_STEPS = {
    "step": Column("Step", words.count),
    **_FIRST_STEPS,
    "spent": Column("Spent so far", words.money),
    "saving": Column("Saves", _saving),
    "yield": Column("Per 1 spent", "{:,.1f}".format),
    "loss_without": Column("Lost without it", _saving),
    "needed_for": Column("Needed by a limit", lambda limits: "yes" if limits else "-"),
}


def steps(problem: Problem, explanation: Explanation, first: int | None = None) -> TextTable:
    """Return the building order without the columns that tell nothing, or its `first` in brief."""
    rows, sites, plan = explanation.steps, step_sites(problem, explanation), explanation.plan
    table = explanation.table()
    names, types = site_names(problem), problem.sites.types or [None] * len(problem.sites)
    table["site"] = [names[site] for site in sites]
    table["chargers"] = [
        f"{step.added_piles:,}{' more' * bool(problem.existing_piles[site])}"
        + (f" {types[site]}" if types[site] else "")
        + ("" if problem.existing_piles[site] else " (new)")
        for step, site in zip(rows, sites, strict=True)
    ]
    if plan.stages:
        table["stage"] = [when_built(plan, site) for site in sites]
    for key in "saving", "loss_without":
        table[key] = [each and noise.saving(each, plan) for each in table[key]]
    table["spent"] = list(accumulate(table["construction"]))
    table["yield"] = [
        None if step.saving is None or not money else step.saving / money
        for step, money in zip(rows, _discounted_prices(problem, explanation), strict=True)
    ]
    told = {name: cells for name, cells in table.items() if not set(cells) <= {None, ""}}
    layout = _STEPS | {"saving": Column(_verb(plan), _saving)}
    return tabulate(told, _FIRST_STEPS if first else layout, range(len(rows))[:first])


def legend(explanation: Explanation) -> str | None:
    """Return what the priced figures of the steps mean, or None if there are none."""
    rows, plan = explanation.steps, explanation.plan
    has_savings = any(step.saving is not None for step in rows)
    has_losses = any(step.loss_without is not None for step in rows)
    if not has_savings and not has_losses:
        return None
    figures = "estimates from simulated days" if plan.is_live else "exact re-pricings"
    counted_in, gains = "drivers' time and charges given up, less upkeep", "savings"
    if plan.seeks_profit:
        counted_in, gains = "profit before construction", "earnings"
    parts = {
        f"“{_verb(plan)}” is what a step adds to those before it.": has_savings,
        "“Lost without it” is what the finished plan would lose without that site alone.": (
            has_losses
        ),
        f"Figures are {figures}, in {counted_in}.": True,
        _OVER_ALL_YEARS: bool(plan.stages),
        f"The steps' {gains} are scaled to add up to the plan's.": plan.is_live and has_savings,
        "Without an essential site the demand cannot be served.": any(
            step.loss_without == math.inf for step in rows
        ),
    }
    return " ".join(text for text, applies in parts.items() if applies)


def cut_short(explanation: Explanation) -> str | None:
    """Return the notice of a building order that ran out of time, or None."""
    if not explanation.unfinished:
        return None
    return (
        "Time ran out while the sites were priced, so the building order is partly estimated or "
        "lacks figures. For all of it, run “valetopt explain” with a longer --time-limit."
    )


def how_ordered(problem: Problem, explanation: Explanation) -> str:
    rows, needed = explanation.steps, explanation.needed
    if not needed and all(step.objective is None for step in rows[:-1]) and len(rows) > 1:
        by = "their first year, and then by " * bool(explanation.plan.stages)
        return f"There was no time to price the steps, so they go by {by}the use that they get."
    parts = ["Sites go by the year in which they are first built."] * bool(explanation.plan.stages)
    if needed:
        money = words.short_money(sum(step.construction for step in rows[:needed]))
        parts.append(
            f"The first {needed:,}, for {money}, are enough to serve the demand."
            if needed < len(rows)
            else "Only the finished plan was found to serve the demand."
        )
        parts.append("Until then, sites go by the use that they get for their money.")
    each = "Each later step" if needed else "Each step"
    if explanation.plan.stages:
        each = f"Within a year, {each.lower()}"
    if needed < len(rows) and explanation.plan.is_live:
        parts.append(f"{each} is the best next use of money, by estimate.")
        if not explanation.compared:
            parts.append("Several steps were chosen at a time.")
    elif needed < len(rows):
        among = (
            "all the plan's sites" if explanation.compared else "the few that an estimate favours"
        )
        parts.append(f"{each} is the best next use of money, out of {among}.")
    if unpriced := sum(step.saving is None for step in rows[needed:]):
        parts.append(
            f"Time ran short, so {unpriced:,} are placed by estimate, with no saving shown."
        )
    return " ".join([*parts, *_early_gain(problem, explanation)])


def _early_gain(problem: Problem, explanation: Explanation) -> list[str]:
    """Return a sentence on what the first half of the money brings, if those steps were priced."""
    rows = explanation.steps
    if len(rows) < _FEWEST_FOR_SHARES or rows[0].saving is None:
        return []
    spent = list(accumulate(_discounted_prices(problem, explanation)))
    running = [
        None if s.objective is None else s.objective - at for s, at in zip(rows, spent, strict=True)
    ]
    early = [at for at, cost in enumerate(running) if cost and spent[at] <= spent[-1] / 2]
    first, last, middle = running[0], running[-1], running[early[-1]] if early else None
    if first is None or last is None or middle is None or first + rows[0].saving <= last:
        return []
    start, count = first + rows[0].saving, early[-1] + 1
    gain = "earnings" if explanation.plan.seeks_profit else "saving"
    takes, brings = ("takes", "brings") if count == 1 else ("take", "bring")
    return [
        f"The first {counted(count, 'step')} {takes} {spent[count - 1] / (spent[-1] or 1):.0%} of "
        f"the money and {brings} {(start - middle) / (start - last):.0%} of the {gain}."
    ]


def better_plan(problem: Problem, plan: Plan, better: Plan | None) -> str | None:
    if better is None:
        return None
    change = _more_or_less(plan, better.objective - plan.objective, problem.costs.currency)
    verb = "earns" if plan.seeks_profit else "costs"
    return (
        f"On the way, a plan was found that keeps every limit and {verb} {change} than this "
        "one. Solve for longer, starting from this plan."
    )


def site_answer(problem: Problem, plan: Plan, answer: SiteExplanation) -> list[str]:
    site, currency = problem.sites.ids.index(answer.id), problem.costs.currency
    name, had = site_names(problem)[site], int(problem.existing_piles[site])
    noun = "programme" if plan.stages else "plan"
    aim, verb = ("profit", "earns") if plan.seeks_profit else ("total cost", "costs")

    def by(change: float) -> str:
        return _more_or_less(plan, change, currency)

    if answer.built:
        when = when_built(plan, site) or "the plan"
        lines = [f"{name} gets {counted(plan.piles[site] - had, 'charger')} in {when}."]
        other, forced = "Without them", "With nothing built there"
    elif answer.piles == had:
        return [f"Nothing is built at {name}: {answer.failure}"]
    else:
        lines = [f"Nothing is built at {name} in the plan."]
        other = f"With {counted(answer.piles - had, 'charger')} added there"
        other += words.in_last(plan.stages)
        forced = "With something built there"
    if answer.change_alone == math.inf:
        lines.append(f"{other} and no other change, the demand cannot be served.")
    elif answer.change_alone is not None:
        cost, how = by(answer.change_alone), "an estimate" if plan.is_live else "exact re-pricing"
        lines.append(f"{other} and no other change, the {aim} is {cost} ({how}).")
    lines += filter(None, [source_sentence(answer.worth, currency)])
    if answer.barred_by:
        names = "; ".join(limit_name(problem, origin) for origin in answer.barred_by)
        lines.append(f"That alone would break: {names}.")
    if answer.plan is None or answer.change is None:
        lines.append(f"{forced}: {answer.failure}")
    elif answer.better is not None and not answer.change:
        saved = by(answer.plan.objective - plan.objective)
        return [*lines, f"{forced}, a plan was found that keeps every limit and {verb} {saved}."]
    else:
        lines.append(
            f"{forced} and the other sites free to change, the best {noun} found {verb} "
            f"{by(answer.change)} than the best found otherwise. Neither is proved the best."
        )
    return [*lines, *filter(None, [better_plan(problem, plan, answer.better)])]


def differing_sites(piles: Ints, other: Ints) -> list[int]:
    """Return the sites whose chargers differ, the largest difference first."""
    apart = np.abs(piles - other)
    return list(np.argsort(-apart, kind="stable")[: np.count_nonzero(apart)].tolist())


def differences(problem: Problem, plan: Plan, other: Plan) -> TextTable:
    names, sites = site_names(problem), differing_sites(plan.piles, other.piles)
    rows = [(names[s], f"{plan.piles[s]:,}", f"{other.piles[s]:,}") for s in sites]
    when = f" in {plan.stages[-1].name}" if plan.stages else ""
    return TextTable((f"Chargers{when} at", "This plan", "That plan"), rows)
