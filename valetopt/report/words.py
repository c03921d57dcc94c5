"""Numbers and findings in plain words, the same in the terminal and on the page."""

import math

from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.result import Result, Run

_SAME_COST = 1e-9

_ENDINGS = {
    "time": "stopped at the time limit",
    "iterations": "stopped at the iteration limit",
    "gap": "stopped once the gap was small enough",
    "no gain": "stopped once it no longer gained",
    "caller": "stopped on request",
    "interrupt": "interrupted",
}


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:,.2f}"


def short_money(amount: float) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if amount >= size:
            return f"{amount / size:,.{1 if amount >= 100 * size else 2}f} {word}"
    return money(amount)


def minutes(value: float) -> str:
    return f"{value:,.1f}"


def cars(per_hour: float) -> str:
    return f"{per_hour:.2g}" if 0 < per_hour < 0.1 else f"{per_hour:,.2f}"


def share(value: float) -> str:
    return f"{value:.1%}"


def gap_percent(gap: float) -> str:
    """Rounded up, so that no more is claimed than was proved."""
    if gap <= _SAME_COST:
        return "0%"
    places = max(1 - math.floor(math.log10(100 * gap)), 0)
    return f"{math.ceil(round(100 * gap * 10**places, 6)) / 10**places:.{places}f}%"


def headline(plan: Plan) -> str:
    summary = plan.summary
    size = f"{counted(summary.stations, 'station')} with {counted(summary.piles, 'pile')}"
    if plan.existing_piles.any():
        new, added = (
            counted(summary.new_stations, "new station"),
            counted(summary.added_piles, "pile"),
        )
        size += f" ({new}, {added} added)"
    return f"{size}, at a total cost of {money(plan.cost.total)}."


def proof(result: Result) -> str:
    if result.lower_bound is None or result.gap is None:
        return "No lower bound was proved, so it is not known how much cheaper a plan could be."
    if result.gap <= _SAME_COST:
        return "This plan is proved optimal: none can cost less."
    saving = money(result.plan.cost.total - result.lower_bound)
    return (
        f"It is proved that no plan costs less than {money(result.lower_bound)}. "
        f"A better one could save at most {saving}, a gap of {gap_percent(result.gap)}."
    )


def valet_choice(plan: Plan) -> str | None:
    """None unless customers choose."""
    if plan.valet_revenue is None:
        return None
    return (
        f"{share(plan.summary.valet_share)} of customers choose a valet, for a revenue of "
        f"{money(plan.valet_revenue)}, which is no part of the cost."
    )


def how_found(run: Run) -> str:
    threads = f" on {counted(run.threads, 'thread')}" if run.threads else ""
    ending = f"; {_ENDINGS[run.stopped_by]}" if run.stopped_by in _ENDINGS else ""
    effort = f"{counted(run.iterations, 'iteration')} in {run.seconds:,.2f} s{threads}"
    return f"Method {run.method}, seed {run.seed}: {effort}{ending}."
