"""Finds the energy and the power of a log's charges, and tells the fast ones from the slow."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from valetopt.io.drafting.survey import Survey, log_role
from valetopt.io.faults import quote
from valetopt.io.registers.posts import LEAST_DC_KW
from valetopt.io.registers.rules import TYPE_NAMES
from valetopt.io.tables.cells import Cell, as_text, fold, words_of
from valetopt.io.tables.guessing import Guess, mostly, numbers
from valetopt.model.checks import Floats, Mask

MOST_KWH, MOST_KW = 300, 1_000  # a higher median is in Wh, or in W
LONGEST_FAST_MINUTES = 90
USUAL_AC_KW = 11.5  # few cars take more from a slow pile
FEWEST_READINGS = 6  # that must rise in a row to look like a meter's
MOST_LABELS = 12  # a column with more is one of ids, not of plugs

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
FAST = re.compile(r"dc(fc|fast.*|\d*)|.*(ccs|chademo|combo|rapid|level3).*")
SLOW = re.compile(r"ac\d*|l[12]|slow|.*(type[12]|level[12]|j1772|schuko).*")
# Grand Rapids is no rapid charger, and Washington DC is no direct current.
NOT_PLUGS = {"city", "town", "county", "state", "province", "region", "country", "district"}
NOT_PLUGS |= {"address", "street", "driver", "user", "customer", "org", "owner", "operator"}
CHARGERS = "evse", "charger", "chargepoint", "chargingpoint", "cp", "point", "post", "unit"
STATIONS = "station", "chargingstation", "site", "location"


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


def find_charger(survey: Survey, kinds: Sequence[str] = CHARGERS + STATIONS) -> Guess | None:
    """Return the column that tells chargers apart most finely, if there is one."""
    names = [kind + end for kind in kinds for end in ("id", "", "name")]

    def merit(name: str) -> int:
        return len(names) - names.index(fold(name)) if fold(name) in names else 0

    return survey.guess(merit, mostly(bool))


def by_charger(survey: Survey, column: Guess | None, kept: Iterable[int]) -> list[list[int]]:
    """Return these rows by their cell in the column, whatever its case and spacing."""
    rows: dict[str, list[int]] = defaultdict(list)
    for row in kept:
        cell = survey.cells[column.at][row] if column else ""
        rows[" ".join(cell.casefold().split())].append(row)
    return list(rows.values())


def tell_fast(survey: Survey, kept: Mask, stay: Floats, kw: Floats, remarks: list[str]) -> Mask:
    """Return which charges are fast: by their plug, else their power, else their stay."""
    by_power, short = bool((kw[kept] > 0).any()), stay <= LONGEST_FAST_MINUTES
    fast = np.where(np.isnan(kw) | (not by_power), short, kw >= LEAST_DC_KW)
    column, single = find_charger(survey), find_charger(survey, CHARGERS)
    for rows in by_charger(survey, column, np.flatnonzero(kept).tolist()):
        is_single = bool(single and survey.cells[single.at][rows[0]])
        if by_power:
            fast[rows] = _fast_among(fast[rows], short[rows], kw[rows], is_single)
        else:
            fast[rows] = fast[rows].mean() > 0.5
    evidence = f"the {'power' if by_power else 'length'} of the charges"
    evidence += f" at each {quote(column.name)}" if column else ""
    if plugs := survey.guess(_plug_merit, _are_plugs):
        cells = survey.cells[plugs.at]
        british = any("rapid" in fold(cell) for cell in set(cells))  # "fast" is then 7 to 22 kW
        kinds = {cell: _named_kind(fold(cell), british) for cell in set(cells)}
        stated = np.array([kinds[cell] for cell in cells], np.float64)
        fast, evidence = np.where(np.isnan(stated), fast, stated > 0), str(plugs)
    remarks.append(f"slow and fast are told apart by {evidence}")
    return fast


def _plug_merit(name: str) -> tuple[bool] | None:
    """Rank a column that is named for plugs first. One of addresses or of people is never taken."""
    is_named = bool(re.search(TYPE_NAMES, fold(name)))
    return (is_named,) if is_named or words_of(name).isdisjoint(NOT_PLUGS) else None


def _are_plugs(cells: Sequence[Cell]) -> bool:
    labels = set(map(fold, set(cells[:200]))) - {""}
    return 0 < len(labels) <= MOST_LABELS and None not in (_named_kind(x, False) for x in labels)


def _fast_among(strong: Mask, short: Mask, kw: Floats, is_single: bool) -> Mask:
    """Return which of the charges at one charger, or else at one station, are fast.

    A fast pile gives a full battery little, so a weak charge among `strong` ones is fast too. But
    where many weak charges are long as well, there is a slow pile beside it. Then a weak charge is
    fast only if it is short, and stronger than those.
    """
    if strong.mean() <= 0.1:
        return strong & (not is_single)
    slow = ~strong & ~short
    if slow.mean() <= (0.25 if is_single else 0.05) and (is_single or strong.mean() >= 0.5):
        return strong | short | is_single
    slow_kw = np.quantile(np.nan_to_num(kw[slow]), 0.95) if slow.any() else 0
    return strong | (short & (kw > max(USUAL_AC_KW, 1.1 * slow_kw)))


def _named_kind(label: str, british: bool) -> bool | None:
    """Return whether the label names fast charging, or None if it names neither kind."""
    if label == "fast":
        return not british
    return True if FAST.fullmatch(label) else False if SLOW.fullmatch(label) else None
