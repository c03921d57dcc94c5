"""What the cells of a table mean: names, ids and numbers as people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np

from valetopt.model.checks import Floats

# Text, or a number where the source has typed cells. An empty cell is "".
Cell = str | float

BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n"})
OTHER_MARK = {".": ",", ",": "."}
NEVER_CALCULATED = "(a formula that was never calculated)"


# As people type them, and as spreadsheets in other languages save TRUE and FALSE.
_YES = "true yes y t x 1 wahr vrai verdadero vero waar ja oui"
_NO = "false no n f 0 falsch faux falso onwaar nein nee non"
TRUTH = dict.fromkeys(_YES.split(), True) | dict.fromkeys(["", *_NO.split()], False)

_USUAL_BLANKS: dict[Cell, str] = dict.fromkeys(("", "NA", "N/A", "#N/A", "null", "NULL"), "nan")
_PADDING = " \t\r\n\xa0\u2007\u202f\u3000\u200b\u200e\u200f\ufeff"
_CURRENCY = "$€£¥₹₩ "
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_ERROR = re.compile(r"#(N/A|NV|(REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC)!|NAME\?)", re.IGNORECASE)
# As a spreadsheet shows a duration, and as Python and pandas print one.
_DURATION = re.compile(r"(?:(\d{1,6}) days?,? )?(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+|[1-9]\d?({re.escape(other)}\d\d)+"
        rf"{re.escape(other)}\d{{3}})([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in OTHER_MARK.items()
}


def as_cell(value: object) -> Cell:
    """Return the cell for a value from a source that has types."""
    if isinstance(value, str):
        # JSON and Python can hold half of a surrogate pair, which no file can.
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    return "" if value != value else value


def as_text(cell: Cell) -> str:
    """Return the cell as an id or a name: 7.0 as "7", and a spreadsheet's ="007" as "007"."""
    if not isinstance(cell, str):
        return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
    text = cell.strip(_PADDING)
    return text[2:-1] if len(text) > 3 and text.startswith('="') and text.endswith('"') else text


@lru_cache(4096, typed=True)
def fold(name: Cell) -> str:
    """Return a column's name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", as_text(name)).casefold())


def words_of(name: str) -> set[str]:
    """Return the words of a column's name, which may be in camel case."""
    spaced = re.sub(
        r"(?<=[a-z])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])", " ", name.replace("kWh", " kwh")
    )
    return set(re.split(r"[\W_]+", spaced.casefold())) - {""}


def _bare(text: str) -> str:
    text = unicodedata.normalize("NFKC", as_text(text)).replace("\u2212", "-")
    return text.removeprefix("'").strip(_CURRENCY)


def as_number(cell: Cell, mark: str | None) -> float | None:
    """Return the cell's number, NaN for a blank, or None if it is neither.

    Without a decimal `mark`, 1,234 gives None, as it could be read in two ways.
    """
    if not isinstance(cell, str):
        return float(cell) if abs(cell) < 1e308 else math.inf if cell > 0 else -math.inf
    text = _bare(cell)
    if text.casefold() in BLANKS:
        return math.nan
    if text.casefold().lstrip("+") in ("inf", "infinity", "∞"):
        return math.inf
    if mark is None and _EITHER.fullmatch(text):
        return None
    for tried in mark or ".,":
        if _SPELLINGS[tried].fullmatch(text):
            with suppress(ValueError):
                digits = re.sub(f"[{OTHER_MARK[tried]} '\u2019]", "", text)
                return float(digits.replace(",", "."))
    return None


def as_pair(cell: Cell) -> tuple[float, ...]:
    """Return the two numbers of a cell such as "50.1, 10.2" or "(50,1 10,2)", or else nothing."""
    text = _bare(as_text(cell)).strip("[]() ")
    between = r"\s*[,;]\s*|\s+" if "." in text or text.count(",") < 2 else r"\s*;\s*|,?\s+"
    parts = re.split(between, text)
    if len(parts) == 2 and all(re.fullmatch(r"[+-]?\d+([.,]\d+)?", part) for part in parts):
        return tuple(float(part.replace(",", ".")) for part in parts)
    return ()


def as_minutes(cell: Cell) -> float | None:
    """Return the minutes of h:mm:ss, or None. 5:30 is None, as it could be hours or minutes."""
    found = _DURATION.fullmatch(as_text(cell))
    if found is None:
        return None
    days, hours, minutes, seconds = (float(part.replace(",", ".")) for part in found.groups("0"))
    return (days * 24 + hours) * 60 + minutes + seconds / 60


def is_failure(text: str) -> bool:
    """Return whether a spreadsheet left this in place of a formula's result."""
    return text == NEVER_CALCULATED or (text[:1] == "#" and _ERROR.fullmatch(text) is not None)


def is_ambiguous(cell: Cell) -> bool:
    """Return whether a cell is text such as 1.234, which could have decimals or thousands."""
    return isinstance(cell, str) and _EITHER.fullmatch(_bare(cell)) is not None


def is_numeric(cells: Iterable[Cell]) -> bool:
    """Return whether there are numbers here, and nothing else but blanks."""
    values = [1.0 if is_ambiguous(cell) else as_number(cell, None) for cell in cells]
    return None not in values and not all(math.isnan(value or 0) for value in values)


def shown_mark(cells: Iterable[Cell]) -> str | None:
    """Return the decimal mark, by the first cell that can be read with only one of the two."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if as_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None


def as_numbers(cells: Sequence[Cell], mark: str | None) -> tuple[Floats, list[int]]:
    """Return the numbers, with NaN for a blank, and the positions of the cells that are neither."""
    plain = _for_float(cells, mark)
    if plain is not None:
        with suppress(ValueError):
            return np.fromiter(map(float, plain), np.float64, len(cells)), []
        with suppress(ValueError):
            filled = map(_USUAL_BLANKS.get, plain, plain)
            return np.fromiter(map(float, filled), np.float64, len(cells)), []
    values = [as_number(cell, mark) for cell in cells]
    return np.array(values, np.float64), [at for at, value in enumerate(values) if value is None]


def _for_float(cells: Sequence[Cell], mark: str | None) -> Sequence[Cell] | None:
    """Return the cells in a form that `float` cannot misread, or None if they need more care."""
    try:
        joined = "\0".join(cells)  # type: ignore[arg-type]
    except TypeError:
        return cells if set(map(type, cells)) == {float} else None
    if "_" in joined or (mark != "." and "." in joined):
        return None
    plain = joined.replace(",", ".").split("\0") if mark == "," else cells
    return plain if len(plain) == len(cells) else None
