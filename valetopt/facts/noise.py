"""The sampling noise in the figures of live drivers, and how to show no more than it allows.

An equilibrium has no noise: its margin is 0, and its figures pass through unchanged.
"""

import math
from collections.abc import Mapping

import numpy as np

from valetopt.facts import words
from valetopt.model.checks import Floats
from valetopt.model.figures import Today, half_of
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan

Network = Plan | Today
INTERVAL = "95% interval"


def margin(*networks: Network | None) -> float:
    """Return half the 95% interval of one total cost, or of the difference between two.

    Two are taken to be independent. That overstates the noise if they were played on the same cars.
    """
    return math.hypot(*(half_of(each.cost_interval) for each in networks if each))


def profit_margin(*networks: Network | None) -> float:
    """Return half the 95% interval of one profit, or of the difference between two."""
    return math.hypot(*(half_of(each.profit_interval) for each in networks if each))


def relative_noise(plan: Plan, today: Network | None, share_of_cars: Floats) -> Floats:
    """Return a rough margin of the change in a mean, as a share of it, for groups of the cars.

    It is that of the cars' cost, and grows as one over the square root of a group's size.
    """
    costs = [
        each.cost.self + each.cost.valet + each.cost.given_up for each in (plan, today) if each
    ]
    of_all = margin(plan, today) / (max(costs) or 1)
    return np.asarray(of_all / np.sqrt(np.where(share_of_cars > 0, share_of_cars, 1)))


def _decimals(within: float) -> int:
    """Return the decimal place of a margin's first digit, or of its second if the first is 1."""
    return -math.floor(math.log10(within / 2)) if within > 0 else 0


def rounded(amount: float, within: float) -> float:
    """Return the amount, rounded at the last digit that its margin is given with."""
    return round(amount, _decimals(within)) if within > 0 else amount


def saving(amount: float, plan: Plan) -> float:
    """Return a saving of this plan's site or limit: to two digits, if that is an estimate."""
    return float(f"{amount:.2g}") if plan.is_live else amount


def give_or_take(within: float) -> str:
    """Return a margin of money, rounded up, such as "± 20,000"."""
    decimals = _decimals(within)
    step = 10.0**-decimals
    return f"± {math.ceil(within / step) * step:,.{max(decimals, 0)}f}"


def money(amount: float, within: float, currency: str | None = None) -> str:
    """Return an amount with its margin if it has one, such as "7,930,000 EUR (± 20,000)"."""
    text = words.money(rounded(amount, within), currency)
    if within >= 2:  # the amount is then rounded to whole units, at least
        text = text.replace(".00", "", 1)
    return f"{text} ({give_or_take(within)})" if within else text


def money_cells(lines: Mapping[str, float], within: float, is_live: bool) -> dict[str, str]:
    """Return a column of amounts by label, and for live drivers its margin.

    The lines of construction and of upkeep have no noise, and are not rounded.
    """
    cells = {
        label: words.money(
            amount if label.startswith(("Construction", "Upkeep")) else rounded(amount, within)
        )
        for label, amount in lines.items()
    }
    return cells | ({INTERVAL: give_or_take(within)} if is_live else {})


def so_far(objective: float, instance: Instance, currency: str | None = None) -> str:
    """Return a running search's cost or profit. For live drivers it rests on few cars."""
    amount = 0 - objective if instance.seeks_profit else objective
    if not instance.is_live:
        return words.money(amount, currency)
    return f"about {words.money(rounded(amount, abs(amount) / 50), currency)}"
