"""Finds the energy and the power of a log's charges."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from valetopt.io.faults import quote
from valetopt.io.logs.chargers import by_charger, find_charger
from valetopt.io.survey import Survey, log_role
from valetopt.io.tables.cells import Cell, as_text, fold, words_of
from valetopt.io.tables.guessing import numbers
from valetopt.model.checks import Floats

MOST_KWH, MOST_KW = 300, 1_000  # a higher median is in Wh, or in W
FEWEST_READINGS = 6  # that must rise in a row to look like a meter's

ENERGY = re.compile(
    r"kwh|\bwh\b|watt ?hour|[eé]nerg|volume|consum|consomm|verbrauch|verbruik|forbruk|ladung"
    r"|power (used|delivered)"
)
POWER = re.compile(r"\bkw\b|pmax|power|leistung|puissance|vermogen")
METER = re.compile("meter|reading|cumul|lifetime|register|zähler|stand$|index")
OTHER = re.compile(
    "capacity|kapazit|size|remaining|limit|target|cost|price|fee|tariff|rate$|soc|saving|req|factor"
    "|duration|time$"
)
GIVEN = re.compile("deliver|dispens|added|charged|consum|transfer|geladen")
UNIT = re.compile(r" *k?Wh?$", re.IGNORECASE)


def read_energy(survey: Survey, start: Floats, remarks: list[str]) -> tuple[Floats, Floats]:
    """Return each row's kWh, and the kW that it states, or NaN for either if it has none."""

    def is_energy(name: str) -> bool:
        return _is_named(name, ENERGY)

    def reading(role: str) -> Callable[[str], bool]:
        return lambda name: log_role(name) == role and (is_energy(name) or _is_named(name, METER))

    before, after = (survey.guess(reading(role), _are_amounts) for role in ("start", "end"))

    def merit(name: str) -> tuple[bool, bool, bool, int] | None:
        """Rank the energies. A meter's reading is known by its name, and its rise or its pair."""
        if not is_energy(name) or (log_role(name) and before and after):
            return None
        named = bool(log_role(name) or METER.search(fold(name)))
        rises = _keeps_rising(survey, survey.header.index(name), start)
        given = bool(GIVEN.search(fold(name)))
        return None if named and rises else (not rises, not named, given, -len(name))

    unknown = np.full(len(start), np.nan)
    if found := survey.guess(merit, _are_amounts):
        kwh, source = _in_kilo(_amounts(survey, found.at), MOST_KWH), str(found)
    elif before and after:
        kwh = _in_kilo(_amounts(survey, after.at) - _amounts(survey, before.at), MOST_KWH)
        source = f"column {quote(after.name)} less column {quote(before.name)}"
    else:
        kwh, source = unknown, "not given"
    remarks.append(f"the energy is {source}")

    def power_merit(name: str) -> tuple[int] | None:
        return (-len(name),) if _is_named(name, POWER) and not is_energy(name) else None

    if power := survey.guess(power_merit, _are_amounts):
        remarks.append(f"the power is {power}")
    return kwh, _in_kilo(_amounts(survey, power.at), MOST_KW) if power else unknown


def _is_named(name: str, pattern: re.Pattern[str]) -> bool:
    spellings = name.casefold(), fold(name), *words_of(name)
    return any(map(pattern.search, spellings)) and not OTHER.search(fold(name))


def _are_amounts(cells: Sequence[Cell]) -> bool:
    return numbers(0)([UNIT.sub("", as_text(cell)) for cell in cells])


def _amounts(survey: Survey, at: int) -> Floats:
    return replace(survey, cells=[[UNIT.sub("", cell) for cell in survey.cells[at]]]).numbers(0)


def _in_kilo(values: Floats, most: float) -> Floats:
    """Return kWh or kW, from those or from Wh or W. A value beyond `most` is a lost reading."""
    known = values[np.isfinite(values) & (values > 0)]
    values = values / 1000 if len(known) and np.median(known) > most else values
    return np.where((values <= most) & bool(len(known)), values, np.nan)


def _keeps_rising(survey: Survey, at: int, start: Floats) -> bool:
    """Return whether a column rises from charge to charge at each charger, as a meter does."""
    values = _amounts(survey, at)
    groups = by_charger(
        survey, find_charger(survey), np.flatnonzero(np.isfinite(start + values)).tolist()
    )
    steps = [step for rows in groups for step in np.diff(values[rows][start[rows].argsort()])]
    return len(steps) >= FEWEST_READINGS and bool(np.mean(np.greater(steps, 0)) > 0.9)
