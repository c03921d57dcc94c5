"""Numbers and lists as people read them."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeGuard

import numpy as np

from valetopt.model.checks import Floats
from valetopt.model.figures import StagePlan
from valetopt.model.stages import Stage

SAME_COST = 1e-9  # of a cost: a smaller gap or saving is rounding
# The chargers of today with the cars that are planned for, which are often those of a later year.
UNBUILT = "if nothing is built"
NO_AREA = "(no area)"


def _known(value: float | None) -> TypeGuard[float]:
    """Tell whether there is a figure to show. Each form below gives a dash if there is not."""
    return value is not None and math.isfinite(value)


def money(amount: float | None, currency: str | None = None) -> str:
    if not _known(amount):
        return "-"
    return _in(f"{amount:z,.2f}" if 0 < abs(amount) < 1000 else count(amount), currency)


def money_up_to(largest: float) -> Callable[[float], str]:
    """Return one form for all the amounts of a table, which has decimals only if all are small."""
    return count if largest >= 1000 else money


def short_money(amount: float, currency: str | None = None) -> str:
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(amount) >= size:
            figure = f"{amount / size:,.{1 if abs(amount) >= 100 * size else 2}f}"
            return _in(f"{figure.rstrip('0').rstrip('.')} {word}", currency)
    return money(amount, currency)


def _in(figure: str, currency: str | None) -> str:
    return f"{figure} {currency}" if currency else figure


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def with_unit(heading: str, unit: str | None) -> str:
    return f"{heading}, {unit}" if unit else heading


def amount(value: float) -> str:
    """Return money, power, piles or minutes to four figures, or whole if that is more."""
    if not _known(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def span(values: Floats, form: Callable[[float], str] = amount) -> str:
    """Return the least and the most of the known values, such as "7 to 11"."""
    known = values[~np.isnan(values)]
    return " to ".join(dict.fromkeys(map(form, [known.min(), known.max()]))) if len(known) else "-"


def count(value: float | None) -> str:
    return f"{value:z,.0f}" if _known(value) else "-"


def minutes(value: float | None) -> str:
    return f"{value:,.1f}" if _known(value) else "-"


def cars(per_hour: float) -> str:
    return f"{per_hour:.2g}" if 0 < per_hour < 0.1 else f"{per_hour:,.2f}"


def listed(parts: Sequence[str], most: int = 4) -> str:
    """Return a list in words, such as "a, b and c" or "a, b and 5 more"."""
    if len(parts) > most:
        parts = [*parts[: most - 1], f"{len(parts) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def in_parts(whole: str, parts: Mapping[str, float], currency: str | None) -> str | None:
    """Return a sentence with the amounts that are not zero, each before its words; or None."""
    told = [
        f"{'+' if amount > 0 else '-'}{short_money(abs(amount))} {why}"
        for why, amount in parts.items()
        if amount
    ]
    unit = f", in {currency}" if currency else ""
    return f"{whole} has these parts{unit}: {'; '.join(told)}." if told else None


def by_stage(names: Sequence[str], added: Iterable[int]) -> str:
    """Return the one stage that adds chargers, or several, such as "2027 (4), 2031 (2)"."""
    some = [(name, count) for name, count in zip(names, added, strict=False) if count]
    return ", ".join(name + f" ({count:,})" * (len(some) > 1) for name, count in some)


def in_last(stages: Sequence[Stage | StagePlan]) -> str:
    """Return words such as " in 2035" for the last stage, or nothing if there are no stages."""
    return f" in {stages[-1].name}" if stages else ""


def given_up(is_live: bool) -> str:
    """Return the heading of the share of charges that are given up."""
    return "Find no charger" if is_live else "Given up"


def in_stage(name: str, sentence: str) -> str:
    return f"In {name}, {sentence[0].lower()}{sentence[1:]}"


def share(value: float | None) -> str:
    return f"{value:.1%}" if _known(value) else "-"


def whole_share(value: float | None) -> str:
    return f"{value:.0%}" if _known(value) else "-"


def points(error: float) -> str:
    """Return a difference of shares in percentage points."""
    return f"{100 * error:.1f}"


def rough(value: float | None) -> str:
    """Return a figure that rests on few played cars: to two digits, or whole if that is more."""
    if not _known(value):
        return "-"
    return f"{value:,.0f}" if value >= 10 else f"{round(value, 3):.2g}"


def gap_percent(gap: float) -> str:
    """Return a gap rounded up, so that no more is claimed than was proved."""
    if gap <= SAME_COST:
        return "0%"
    places = max(1 - math.floor(math.log10(100 * gap)), 0)
    return f"{math.ceil(round(100 * gap * 10**places, 6)) / 10**places:.{places}f}%"


def proved_percent(proved: float) -> str:
    """Return a share rounded down, so that no more is claimed than was proved."""
    return f"{math.floor(round(1000 * proved, 6)) / 10:g}%"
