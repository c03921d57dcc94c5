"""A plan's profit, and where its sites' profit comes from, as sentences and tables."""

import math

from valetopt.explanation.answers import Explanation
from valetopt.explanation.worth import Worth
from valetopt.facts import noise, words
from valetopt.facts.plan_facts import compared_with, is_discounted
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import TextTable, side_by_side
from valetopt.model.problem import Problem
from valetopt.model.result import Result

_PARTS = {
    "from_rivals": ("From rivals", "from rivals"),
    "from_given_up": ("From those who gave up", "from those who gave up"),
    "from_own": ("From our own", "on the charges that it takes from our own stations"),
    "valets": ("Valets", "on the valets' work"),
    "upkeep": ("Upkeep", "in upkeep"),
}


def _earns(profit: float, within: float, currency: str | None) -> str:
    return f"a {'loss' if profit < 0 else 'profit'} of {noise.money(abs(profit), within, currency)}"


def profit(problem: Problem, result: Result) -> str | None:
    """Return a sentence on the profit and on today's, or None if the problem has no business."""
    plan, today, currency = result.plan, compared_with(result), problem.costs.currency
    if plan.profit is None:
        return None
    text = f"The business makes {_earns(plan.profit, noise.profit_margin(plan), currency)}"
    if today is None or today.profit is None or not plan.summary.added_piles:
        return f"{text}."
    before = _earns(today.profit, noise.profit_margin(today), None)
    return f"{text}, against {before} {words.UNBUILT}."


def gain(result: Result, currency: str | None) -> str | None:
    """Return what the plan adds to today's profit, or None if that is not known."""
    plan, today = result.plan, result.today
    if plan.profit is None or today is None or today.profit is None:
        return None
    more, within = plan.profit - today.profit, noise.profit_margin(plan, today)
    if abs(more) <= within:
        return "Its profit cannot be told from that of building nothing."
    amount = noise.money(abs(more), within, currency)
    if more < 0:
        return f"It earns {amount} less than building nothing, which is judged without the limits."
    return f"It earns {amount} more than building nothing."


def _lines(network: noise.Network) -> dict[str, float]:
    """Return the lines of a network's profit, each with the sign that it counts with."""
    cost, left = network.cost, network.profit or 0
    costs = {"Valets' pay": cost.valet, "Upkeep": cost.upkeep, "Construction": cost.construction}
    income = {"Charges and fees, less energy": left + sum(costs.values())}
    return income | {name: 0 - amount for name, amount in costs.items()} | {"Profit": left}


def profits(problem: Problem, result: Result) -> TextTable:
    """Return the parts of the profit, beside today's, if the problem has a business."""
    plan, today = result.plan, compared_with(result)
    if plan.profit is None:
        return TextTable()
    after = _lines(plan)
    columns = [("Plan" if today else "Amount", after, noise.profit_margin(plan))]
    if today and today.profit is not None:
        before = _lines(today)
        added = {name: after[name] - before[name] for name in after}
        columns.insert(0, (words.capital(words.UNBUILT), before, noise.profit_margin(today)))
        columns.append(("Gain", added, noise.profit_margin(plan, today)))

    def cells(lines: dict[str, float], within: float) -> dict[str, str]:
        shown = {
            k: v for k, v in lines.items() if k != "Valets' pay" or problem.instance.has_valets
        }
        return noise.money_cells(shown, within, plan.is_live)

    heading = words.with_unit(
        "Profit of all years" + ", discounted" * is_discounted(problem), problem.costs.currency
    )
    return side_by_side(heading, [(name, cells(of, within)) for name, of, within in columns])


def gain_in_parts(problem: Problem, result: Result) -> str | None:
    """Return a sentence on what the added profit is made of, or None if nothing is compared."""
    plan, today = result.plan, compared_with(result)
    if today is None or today.profit is None or not plan.summary.added_piles:
        return None
    gains = zip(_lines(plan).values(), _lines(today).values(), strict=True)
    income, pay, upkeep, construction, _ = (after - before for after, before in gains)
    within = noise.profit_margin(plan, today)
    parts = {
        "from charges and fees, less energy": noise.rounded(income, within),
        f"as valets' jobs take {'less' if pay > 0 else 'more'} time": noise.rounded(pay, within),
        "to build and run the chargers": upkeep + construction,
    }
    return words.in_parts("The added profit", parts, problem.costs.currency)


def _figures(worth: Worth) -> dict[str, float]:
    """Return the parts and the total, rounded at the third digit of the largest."""
    parts = {name: getattr(worth, name) for name in (*_PARTS, "total")}
    largest = max(map(abs, parts.values()))
    digits = 2 - math.floor(math.log10(largest or 1))
    return {name: round(amount, digits) + 0.0 for name, amount in parts.items()}


def sources(problem: Problem, explanation: Explanation) -> TextTable:
    """Return the parts of each site's worth, in building order, where profit is sought."""
    names = dict(zip(problem.sites.ids, site_names(problem), strict=True))
    worths = {step.id: step.worth for step in explanation.steps if step.worth}
    parts = [name for name in _PARTS if name != "valets" or problem.instance.has_valets]
    rows = [
        (
            names[site],
            *(
                f"{_figures(worth)[name]:,.{2 * (abs(worth.total) < 100)}f}"
                for name in (*parts, "total")
            ),
            words.whole_share(worth.own_share),
        )
        for site, worth in worths.items()
    ]
    header = "Site", *(_PARTS[name][0] for name in parts), "Worth", "Charges that were ours"
    return TextTable(header, rows)


SOURCES_LEGEND = (
    "A site's worth is the profit that the finished plan would lose without it, before its "
    "construction. The parts add up to it, but for rounding. A charge that it takes from our own "
    "stations brings only the difference in margin. The last column is for new stations."
)


def source_sentence(worth: Worth | None, currency: str | None) -> str | None:
    """Return the parts of one site's worth, or None if they are not known."""
    if worth is None:
        return None
    parts = {told: _figures(worth)[name] for name, (_, told) in _PARTS.items()}
    text = words.in_parts("Before construction, its worth", parts, currency)
    if text and worth.own_share is not None:
        text += f" Of its charges, {words.whole_share(worth.own_share)} would be ours anyway."
    return text
