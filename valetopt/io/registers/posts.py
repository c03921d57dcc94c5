"""What every register is read into, and the lenient reading of its values."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple
from unicodedata import normalize

from valetopt.io.tables.cells import BLANKS, as_cell, as_text

# To tell the type of a pile whose power is not stated.
LEVEL_1_KW, AC_KW, DC_KW = 1.4, 7.2, 50.0
LEAST_DC_KW = 23  # slow charging goes up to 22 kW, which some registers give as 22.1
MOST_KW = 2_000  # no pile for cars has as much, so a larger number is in watts
MOST_PILES = 10_000

PRIVATE, CUSTOMERS = "private", "for customers only"
PLANNED, OUT_OF_SERVICE = "planned", "out of service or removed"
NOT_FOR_CARS = "not for cars"

Values = Mapping[str, Any]

_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[+-]?\d+)?) *(kw|kva|w|mw)?")
_RATING = re.compile(r"(?<![\d.,])\d+(?:[.,]\d+)? *(?:kw|kva|w)\b")
_PLACEHOLDER = re.compile(r"non concern.*|\*no owner|non-networked|\((unknown|business) o.*\)")
_PER_UNIT = {"w": 0.001, "mw": 1000}


class Piles(NamedTuple):
    """Some like piles: `number` cars can charge at once, each at `kw` if that is stated."""

    number: int
    kw: float = math.nan
    likely_kw: float = math.nan
    left_out: str = ""  # the reason, if they do not count
    key: str = ""  # what the register calls these piles, if it may list them again
    type: str = ""  # where the register names it
    guessed: bool = False  # whether the number is a guess
    standard: str = ""  # of the plug, such as CCS, where the register counts plugs


class Entry(NamedTuple):
    """A row or a record of a register."""

    id: str
    name: str
    address: str
    lon: float
    lat: float
    piles: list[Piles]
    total: int | None = None  # of its station, in a register that should have a row for each pile
    owner: str = ""  # the operator, if no owner is named
    frozen: bool = False  # whether no pile may be added


def follow(values: Values, path: str) -> list[Any]:
    """Return what lies at the end of a path, such as "addressinfo.title".

    A path leads through every item of a list, and the step "*" through every value of an object.
    """
    found: list[Any] = [values]
    for step in path.split("."):
        objects, found = found, []
        for inner in objects:
            if not isinstance(inner, dict):
                continue
            for value in inner.values() if step == "*" else [inner[step]] if step in inner else ():
                found += value if isinstance(value, list) else [value]
    return found


@lru_cache(1024)
def _paths(field: str) -> list[tuple[str, str]]:
    """Return each path of a field, after the name that a record needs to have it."""
    return [(re.split("[.+]", path)[0], path) for path in field.split()]


def texts(values: Values, field: str) -> list[str]:
    """Return the filled cells of the first path that has any.

    A field may hold several paths with spaces between. "a+b" joins two, if both are filled.
    """
    for name, path in _paths(field):
        if name in values and (cells := _cells(values, path)):
            return cells
    return []


def _cells(values: Values, path: str) -> list[str]:
    if isinstance(value := values.get(path), str):  # as every cell of a table is, so it is quick
        return [cell] if (cell := _filled(value)) else []
    if "+" in path:
        parts = [text(values, part) for part in path.split("+")]
        return [" ".join(parts)] * all(parts)
    return [cell for value in follow(values, path) if (cell := _filled(as_text(as_cell(value))))]


@lru_cache(4096)
def _filled(value: str) -> str:
    """Return a cell's text, or "" if it only stands for a blank."""
    cell = as_text(as_cell(value))
    return "" if cell.casefold() in BLANKS or _PLACEHOLDER.fullmatch(cell.casefold()) else cell


def text(values: Values, field: str) -> str:
    """Return the first of `texts`, or "" if there is none."""
    return cells[0] if field and (cells := texts(values, field)) else ""


def number(values: Values, field: str) -> float:
    """Return a number, or NaN for a blank. No register groups thousands with a comma."""
    return _parse(text(values, field))


@lru_cache(1024)
def _parse(cell: str) -> float:
    if not cell:
        return math.nan
    if not (found := _NUMBER.fullmatch(normalize("NFKC", cell).casefold().replace("\u2212", "-"))):
        raise ValueError(f"{cell[:40]!r} is not a number")
    return float(found[1].replace(",", ".")) * _PER_UNIT.get(found[2], 1)


def count(values: Values, field: str) -> int | None:
    """Return a number of piles, or None for a blank. Raise a ValueError for anything else."""
    value = number(values, field)
    if math.isnan(value):
        return None
    if not 0 <= value <= MOST_PILES or value % 1:
        raise ValueError(f"{value:g} is no number of piles")
    return int(value)


def power(values: Values, field: str) -> float:
    """Return the highest kW of a field's paths, which may hold lists, or NaN if there is none."""
    most = 0.0
    for name, path in _paths(field):
        for cell in _cells(values, path) if name in values else ():
            most = max(most, _highest_kw(cell))
    return most or math.nan


@lru_cache(1024)
def _highest_kw(cell: str) -> float:
    """Return the highest kW in a list such as "22; 50", or in "2 x 22 kW AC", or else 0."""
    powers = []
    for part in re.split(r"[;/|]|, ", normalize("NFKC", cell).casefold()):
        for rating in [part.strip()] if _NUMBER.fullmatch(part.strip()) else _RATING.findall(part):
            kw = _parse(rating)
            powers.append(kw / 1000 if kw >= MOST_KW else kw)
    return max((kw for kw in powers if 0 < kw < MOST_KW), default=0)
