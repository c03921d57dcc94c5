"""The building order, as a table and in sentences."""

import math
from itertools import accumulate

from valetopt.explanation.answers import Explanation
from valetopt.explanation.stages import construction_of
from valetopt.facts import noise, words
from valetopt.facts.site_facts import when_built
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import Column, TextTable, tabulate
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem

_FEWEST_FOR_SHARES = 6  # steps; with fewer, the table says it all
_OVER_ALL_YEARS = (
    "They are over all years, each with its own cars and chargers. Only the costs of building are "
    "shown before any discount."
)


def step_sites(problem: Problem, explanation: Explanation) -> list[int]:
    """Return the position of each step's site."""
    positions = {site_id: site for site, site_id in enumerate(problem.sites.ids)}
    return [positions[step.id] for step in explanation.steps]


def _discounted_prices(problem: Problem, explanation: Explanation) -> list[float]:
    """Return each step's construction as the objective counts it."""
    money = construction_of(problem.instance.prices, explanation.plan, explanation.plan.piles)
    return list(money[step_sites(problem, explanation)].tolist())


def _verb(plan: Plan) -> str:
    return "Earns" if plan.seeks_profit else "Saves"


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
    """Return a few sentences on how the steps came by their order."""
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
