"""The phrases that the diagnoses share."""

import math
from collections.abc import Sequence

import numpy as np

from valetopt.model.checks import Ints, Mask
from valetopt.model.instance import FULL_UTILIZATION, Instance
from valetopt.model.limits import LimitTable
from valetopt.model.plurals import counted

MOST_NAMED = 8


def listed(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def some(phrases: Sequence[str]) -> str:
    """Join phrases as `listed` does, with a count in place of the end of a long list."""
    more = len(phrases) - MOST_NAMED
    return listed([*phrases[:MOST_NAMED], f"{more:,} more"] if more > 0 else phrases)


def named(noun: str, ids: Sequence[str], which: Mask) -> str:
    """Return a phrase such as "site 'A'" or "12 sites ('A', 'B' and 10 more)"."""
    names = [repr(ids[at]) for at in np.flatnonzero(which).tolist()]
    return (
        f"{noun} {names[0]}" if len(names) == 1 else f"{counted(len(names), noun)} ({some(names)})"
    )


def during(instance: Instance, period: int) -> str:
    return f" in period {instance.period_names[period]!r}" if instance.period_names[period] else ""


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 1e5 else f"{value:,.6g}"


def at_least(value: float) -> str:
    """Write a figure rounded up to four digits, so that the figure shown is enough."""
    step = 10.0 ** (math.floor(math.log10(value)) - 3)
    return figure(math.ceil(value / step - 1e-11) * step)


def all_built(instance: Instance) -> bool:
    """Tell whether nothing can be added, in which case a message speaks of stations, not sites."""
    return bool(
        instance.existing_piles.any() and (instance.max_piles == instance.existing_piles).all()
    )


def breaches(table: LimitTable, piles: Ints) -> str:
    """List the rows that these piles break, such as "the budget (900, for at most 800)"."""
    used, phrases = table.used(piles), []
    for row in table.broken(piles):
        way, end = ("most", table.most) if used[row] > table.most[row] else ("least", table.least)
        has, wanted = (figure(values[row] + table.existing[row]) for values in (used, end))
        phrases.append(f"{table.names[row]} ({has}, for at {way} {wanted})")
    return some(phrases)


def is_capped(instance: Instance) -> bool:
    """Tell whether max_utilization applies, as it does not to live drivers or today's network."""
    return instance.charging.max_utilization < FULL_UTILIZATION


def use_limit(instance: Instance) -> str:
    cap = instance.charging.max_utilization
    return f"max_utilization {cap:g}" if is_capped(instance) else "full use"


def load_limits(instance: Instance) -> str:
    wait = instance.max_wait_minutes
    return use_limit(instance) + (f" or max_wait_minutes {wait:g}" if wait else "")


def no_piles_serve(instance: Instance, allowed_by: str) -> str:
    broken = f"a station is loaded past {load_limits(instance)}"
    if all_built(instance):
        return f"wherever valets go, {broken} at equilibrium. Add piles, or raise a limit."
    return (
        f"with any piles that {allowed_by}, a node reaches no station or {broken}. "
        "Add sites, or raise one of these."
    )
