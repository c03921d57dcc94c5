"""A table from any source: its header, and its rows in blocks so that none is held whole."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.io import sizes
from valetopt.io.faults import Faults, listing, quote, refuse, suggestion
from valetopt.io.tables.cells import (
    BLANKS,
    NEVER_CALCULATED,
    Cell,
    as_minutes,
    as_numbers,
    as_text,
    fold,
    is_ambiguous,
    is_failure,
    is_numeric,
    shown_mark,
)
from valetopt.io.tables.guessing import numbers
from valetopt.io.tables.selector import Selector
from valetopt.io.transcript import tell, warn
from valetopt.model.checks import Floats

Row = Sequence[Cell]
Grid = NDArray[np.object_]  # rows x columns of cells
RowNumbers = NDArray[np.int64]
# Whether a cell is one that the header is expected to hold.
Expected = Callable[[Cell], bool]

HEADER_ROWS = 100
BLOCK_CELLS = 12_000

_WORD = re.compile(r"^\D*[^\W\d]{3}|^[(\[].+[)\]]$")  # or a unit in brackets


@dataclass(frozen=True)
class TableOptions:
    """One [tables.*] section of problem.toml, and its dotted `key` for messages."""

    key: str | None = None
    usual_sheet: str = ""  # what the table is for, which is the name to look for among sheets
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    row_ids: bool = False
    only: Mapping[str, Any] = field(default_factory=dict)
    without: Mapping[str, Any] = field(default_factory=dict)

    @property
    def selector(self) -> Selector:
        return Selector(self.only, self.without)

    @property
    def encoding_key(self) -> str | None:
        return self.key and f"{self.key}.encoding"

    def advice(self, setting: str, otherwise: str) -> str:
        if setting == "sheet" and self.key == "tables.demand" and self.usual_sheet != "demand":
            return "Set the period's sheet"
        return f"Set {self.key}.{setting}" if self.key else otherwise


class Block(NamedTuple):
    """Some rows that are not empty: their numbers in the source, and their cells."""

    rows: RowNumbers
    cells: Grid

    def column(self, at: int) -> list[Cell]:
        cells: list[Cell] = self.cells[:, at].tolist()
        return cells

    def select(self, kept: NDArray[np.bool_]) -> "Block":
        return Block(self.rows[kept], self.cells[kept])


def find_header(rows: Sequence[Row], expected: Expected) -> tuple[int, int]:
    """Return the header's position among the first rows, and its number of expected names."""
    scores = []
    for row in rows:
        names = {as_text(cell) for cell in row[:500]} - {""}
        corner = bool(names) and as_text(row[0]) == ""
        scores.append((sum(map(expected, names)), len(names), corner))
        if scores[-1][0] > max(2, len(names) / 2):
            break
    best, width, _ = max(scores, default=(0, 0, False))
    for at, (score, filled, corner) in enumerate(scores):
        # A row of a matrix may match better than its header, where times look like ids.
        if 2 * (filled + corner) > width and (not best or (score and 2 * (score + corner) > best)):
            return at, score
    return 0, 0


class Table:
    """A header and the `rows` that follow it. `header_row` is its number in the source."""

    def __init__(
        self,
        name: str,
        header: Row,
        rows: Iterator[Row],
        options: TableOptions,
        *,
        header_row: int = 0,
        row_word: str = "row",
        delimiter: str | None = None,
    ) -> None:
        self.name, self.options, self.row_word = name, options, row_word
        self.header = [as_text(cell) for cell in header]
        self.labels: list[str] = []  # what a second row of the header says of the columns
        self.header_row, self.delimiter = header_row, delimiter
        # Where the last two columns are the x and y of a geometry: its CRS, or "" if it has none.
        self.geometry_crs: str | None = None
        self.index_column: int | None = None  # that of a DataFrame
        self.encoding: str | None = None  # that of a text file
        self.degree_columns: set[int] = set()  # in which 9,651 cannot be thousands
        self.weight_columns: set[int] = set()  # in which 9.651 beside 398 may be thousands
        self.minutes_per_unit: dict[int | None, float] = {}  # of the columns that take durations
        # A quick way to the next rows of this width, which may give none.
        self.regular_rows: Callable[[int], Grid | None] = lambda _: None
        self.first_short_row: int | None = None
        if not any(self.header):
            raise refuse(name, "it is empty")
        self._block_rows = max(1, BLOCK_CELLS // len(header))
        self._start = list(islice(rows, max(self._block_rows, 10)))
        self._rest = rows
        self._marks: dict[int | None, str] = {}
        self._warned: set[int | None] = set()

    @classmethod
    def below_titles(
        cls,
        name: str,
        rows: Iterator[Row],
        expected: Expected,
        options: TableOptions,
        delimiter: str | None = None,
    ) -> "Table":
        """Return the table whose header is among the first of `rows`."""
        start = _first_rows(rows)
        at, _ = find_header(start, expected)
        header, rest = start[at] if start else (), chain(start[at + 1 :], rows)
        return cls(name, header, rest, options, header_row=at + 1, delimiter=delimiter)

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {row}"

    @cached_property
    def folded(self) -> list[str]:
        return [fold(name) for name in self.header]

    def find(self, *spellings: str) -> int | None:
        """Return the column with the first of these names that the header has."""
        for name in spellings:
            key = fold(name)
            found = [at for at, other in enumerate(self.folded) if key and other == key]
            if len(found) != 1:
                found = [at for at, other in enumerate(self.header) if other == name] or found
            if len(found) > 1:
                numbers = " and ".join(str(at + 1) for at in found[:2])
                raise refuse(self.name, f"columns {numbers} are both named {quote(name)}")
            if found:
                return found[0]
        return None

    def require(self, *spellings: str, advice: str = "") -> int:
        at = self.find(*spellings)
        if at is None:
            names = [name for name in self.header if name]
            raise refuse(
                self.place(self.header_row) if self.header_row else self.name,
                f"there is no column {quote(spellings[0])} among {listing(names)}."
                f"{suggestion(spellings[0], names)} {advice}".rstrip(),
            )
        return at

    def sample(self, at: int, most: int | None = 200) -> list[Cell]:
        """Return the first cells of a column."""
        return [row[at] for row in self._start[:most] if at < len(row)]

    @property
    def first_rows(self) -> list[Row]:
        return self._start

    def pass_over_labels(self, named: bool = True) -> None:
        """Take a second row of the header out of the data, and keep it as the `labels`.

        Censuses describe their coded columns in such a row, and others give units there. Unless
        it may be `named`, its first cell must be blank, so that no row of data can pass for it.
        """
        if len(self._start) < 2 or not (row := self._start[0]) or (as_text(row[0]) and not named):
            return
        if not _are_labels(row, self._start[1:50]):
            return
        self.labels = list(map(as_text, row))
        self._start = [(), *self._start[1:]]
        say = tell if _is_census(self.labels) else warn
        say(self.place(self.header_row + 1), "it has no numbers, so it is read as a second header")

    def derive(
        self, names: Sequence[str], at: int, columns: Callable[[list[Cell]], list[list[Cell]]]
    ) -> None:
        """Add the `columns` that follow from the cells of column `at`, before any block is read."""
        width = len(self.header)

        def extended(rows: list[Row]) -> list[Row]:
            padded = [[*row, *[""] * (width - len(row))] for row in rows]
            added = columns([row[at] for row in padded])
            both = zip(padded, *added, strict=True)
            return [[*row[:width], *cells, *row[width:]] for row, *cells in both]

        rest = self._rest
        batches = iter(lambda: list(islice(rest, self._block_rows)), [])
        self._start, self._rest = extended(self._start), chain.from_iterable(map(extended, batches))
        self.header, self.regular_rows = [*self.header, *names], lambda _: None
        vars(self).pop("folded", None)

    def blocks(self, faults: Faults) -> Iterator[Block]:
        """Yield the rows, once. Those that are too long are faults; short ones end in blanks."""
        width, first, rows = len(self.header), self.header_row + 1, self._start
        while rows:
            numbers = self._numbers_from(first, len(rows))
            first += len(rows)
            if rows is self._start or set(map(len, rows)) != {width} or not all(map(any, rows)):
                numbers, rows = self._even_out(numbers, rows, faults)
            if rows:
                yield Block(numbers, np.array(rows, object))
            # The rows that were searched for the header have left the source, and come first.
            while first > HEADER_ROWS and (grid := self.regular_rows(width)) is not None:
                yield Block(self._numbers_from(first, len(grid)), grid)
                first += len(grid)
            rows = list(islice(self._rest, self._block_rows))

    def _numbers_from(self, first: int, count: int) -> RowNumbers:
        last = first + count
        if last > sizes.MAX_ROWS or last * len(self.header) > sizes.MAX_CELLS:
            most = f"{sizes.MAX_ROWS:,} rows or {sizes.MAX_CELLS:,} cells"
            raise refuse(self.name, f"it has more than the limit of {most}")
        return np.arange(first, last)

    def _even_out(
        self, numbers: RowNumbers, rows: list[Row], faults: Faults
    ) -> tuple[RowNumbers, list[Row]]:
        width, kept, even = len(self.header), [], list[Row]()
        for number, row in zip(numbers.tolist(), rows, strict=True):
            if self.delimiter and len(row) > width and any(map(as_text, row[width:])):
                if faults.admit(self.name, "rows with too many cells"):
                    faults.add(
                        self.place(number),
                        f"it has {len(row)} cells, and the header {width}. Does a number or a "
                        f"name hold {self.delimiter!r} without quotes around it?",
                    )
            elif any(map(as_text, row[:width])):
                if self.delimiter and len(row) < width:
                    self.first_short_row = self.first_short_row or number
                kept.append(number)
                even.append([*row[:width], *[""] * (width - len(row))])
        return np.array(kept, np.int64), even

    def texts(self, block: Block, at: int, faults: Faults) -> list[str]:
        """Return a column of ids or labels as text, and report the formulas that failed in it."""
        texts = list(map(as_text, block.column(at)))
        for row, text in enumerate(texts):
            if not is_failure(text):
                continue
            if text != NEVER_CALCULATED:
                self._warn_of_failure(text, at, block.rows[row], at, "a label like any other")
            elif faults.admit(self.name, "formulas without a result"):
                faults.add(self.place(block.rows[row]), self._complaint(text, at, at, None))
        return texts

    def _warn_of_failure(self, text: str, group: int | None, row: int, at: int, how: str) -> None:
        if group not in self._warned:
            self._warned.add(group)
            cause = f"{quote(text)} in column {quote(self.header[at])} shows a formula that failed"
            warn(self.place(row), f"{cause}. Here and wherever else it stands, it is read as {how}")

    def numbers(self, block: Block, at: int, faults: Faults) -> tuple[Floats, list[int]]:
        """Return a column's numbers, NaN if blank or faulty, and the positions of the faulty."""
        return self.parse(block.column(at), at, lambda row: (block.rows[row], at), faults)

    def parse(
        self,
        cells: Sequence[Cell],
        group: int | None,
        locate: Callable[[int], tuple[int, int]],
        faults: Faults,
    ) -> tuple[Floats, list[int]]:
        """Return the cells' numbers, NaN if blank or faulty, and the positions of the faulty.

        `group` is their column, or None for a whole matrix. A group has one decimal mark.
        `locate` gives a cell's row and column.
        """
        mark = self._mark(cells, group)
        values, wrong = as_numbers(cells, mark)
        if wrong and group in self.minutes_per_unit:
            minutes = np.array([as_minutes(cells[at]) for at in wrong], np.float64)
            values[wrong] = minutes / self.minutes_per_unit[group]
            wrong = [at for at in wrong if np.isnan(values[at])]
        for at in wrong[: faults.admit(self.name, "cells that are not numbers", len(wrong))]:
            row, column = locate(at)
            faults.add(self.place(row), self._complaint(cells[at], group, column, mark))
        if not wrong and group not in self._warned:
            for at in np.flatnonzero(np.isnan(values)).tolist():
                if cells[at] and is_failure(text := as_text(cells[at])):
                    self._warn_of_failure(text, group, *locate(at), "a blank")
                    break
        return values, wrong

    def _complaint(self, cell: Cell, group: int | None, column: int, mark: str | None) -> str:
        text, where = as_text(cell), f"in column {quote(self.header[column])}"
        if text == NEVER_CALCULATED:
            advice = "Open the workbook in a spreadsheet, calculate it, and save it"
            return f"the formula {where} was never calculated. {advice}"
        if self.geometry_crs is not None and column >= len(self.header) - 2:
            return f"its geometry cannot be read: {quote(text)}"
        if is_ambiguous(cell):
            advice = self.options.advice('decimal to "." or ","', "Write it without a separator")
            cause = f"could have decimals or thousands. {advice}"
        elif mark and shown_mark([cell]):
            cause = f"does not have the decimal mark {mark!r} of the other numbers"
        else:
            cause = "is not a number"
            if ":" in text and group in self.minutes_per_unit:
                cause += ". Write a duration as h:mm:ss"
        return f"{quote(text)} {where} {cause}"

    def _mark(self, cells: Iterable[Cell], group: int | None) -> str | None:
        """Return the decimal mark that is declared, or shown by these cells or other columns."""
        declared = None if group in self.degree_columns else self.options.decimal
        mark = declared or self._marks.get(group)
        if mark is None:
            cells = list(cells)
            try:
                joined = "".join(cells)  # type: ignore[arg-type]
            except TypeError:
                joined = "".join(cell for cell in cells if isinstance(cell, str))
            if "." not in joined and "," not in joined:
                return "."
            mark, own = shown_mark(cells), "," if "," in joined else "."
            mark = mark or (own if group in self.degree_columns else None)
            if mark is None:
                mark = self.mark_elsewhere(own == ",")
                if mark == own and group in self.weight_columns and _has_hundreds(cells):
                    return None
            if mark is not None:
                self._marks[group] = mark
        return mark

    def mark_elsewhere(self, commas: bool) -> str | None:
        """Return the decimal mark that the other columns or the delimiter show, or None.

        `commas` is whether the column in doubt has any.
        """
        names = enumerate(self.folded[:200])
        columns = (self.sample(at) for at, name in names if name not in ("id", "demand", "site"))
        marks = {shown_mark(column) for column in columns if is_numeric(column)} - {None}
        if self.delimiter == "," and not commas:
            return None if marks == {","} else "."
        if not marks and not commas and self.delimiter != ";":
            return "."
        return marks.pop() if len(marks) == 1 else None


def _has_hundreds(cells: Iterable[Cell]) -> bool:
    return any(re.fullmatch(r"[1-9]\d\d", as_text(cell)) for cell in cells)


def _is_census(texts: Iterable[str]) -> bool:
    return any("!!" in text for text in texts)  # as in the US Census Bureau's "Estimate!!Total"


def _are_labels(row: Row, below: Sequence[Row]) -> bool:
    """Return whether a row has no number, and has units or labels over the numbers `below`."""
    texts = list(map(as_text, row))
    if any(is_numeric([text]) or is_failure(text) or as_minutes(text) for text in texts):
        return False
    words = {
        text
        for at, text in enumerate(texts)
        if text.casefold() not in BLANKS and numbers()([r[at] for r in below if at < len(r)])
    }
    are_units = bool(words) and not texts[0] and set(texts) - {""} == words
    are_units = are_units and not any(re.search(r"\d", word[:1]) for word in words)
    return are_units or _is_census(words) or (len(words) > 1 and all(map(_WORD.search, words)))


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    """Return enough rows to find the header in, or fewer where they are very wide."""
    start, cells = [], 0
    for row in islice(rows, HEADER_ROWS):
        start.append(row)
        cells += len(row)
        if cells > 100 * BLOCK_CELLS:
            break
    return start
