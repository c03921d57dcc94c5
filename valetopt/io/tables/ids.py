"""Joins tables by id."""

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import itemgetter

import numpy as np

from valetopt.io.faults import Faults, quote, suggestion
from valetopt.io.printable import printable
from valetopt.io.tables.cells import Cell, as_text
from valetopt.io.tables.rows import Table
from valetopt.io.tables.spreadsheets import csv_text
from valetopt.model.checks import Ints

UNKNOWN, LEFT_OUT = -1, -2


class Ids:
    """The ids of the nodes or the sites, and those of the rows that a filter `left_out`."""

    def __init__(self, kind: str, file: str, ids: Sequence[str], left_out: Iterable[str] = ()):
        self.kind, self.file, self.ids = kind, file, ids
        self._positions = dict.fromkeys(left_out, LEFT_OUT)
        self._positions.update(zip(ids, range(len(ids)), strict=True))

    def __len__(self) -> int:
        return len(self.ids)

    def keeping(self, ids: Sequence[str]) -> "Ids":
        """Return new `Ids` that have only these, and know all the others as left out."""
        return Ids(self.kind, self.file, ids, self._positions)

    def position(self, name: str) -> int:
        """Return an id's position, or UNKNOWN, or LEFT_OUT."""
        at = self._positions.get(name, UNKNOWN)
        if at == UNKNOWN and not name.isascii():
            forms = (unicodedata.normalize(form, name) for form in ("NFC", "NFD"))
            at = next((self._positions[f] for f in forms if f in self._positions), UNKNOWN)
        if at == UNKNOWN and ("'" in name or "\\" in name):
            at = self._exported.get(name, UNKNOWN)
        if at == UNKNOWN and name.startswith("'"):  # keeps an id as text in a spreadsheet
            at = self._positions.get(name[1:], UNKNOWN)
        return at

    @cached_property
    def _exported(self) -> dict[str, int]:
        """The ids that an export spells otherwise, so that they stay text."""
        return {
            as_text(spelled): at
            for name, at in self._positions.items()
            for spelled in (printable(name), csv_text(name))
            if spelled != name
        }

    def positions(self, names: Iterable[str]) -> Ints:
        return np.fromiter(map(self.position, names), np.intc)

    def heading_position(self, name: str) -> int:
        """Return the `position` of a name in any case and spacing, where that leaves no doubt."""
        at = self.position(name)
        return self._loose.get(_loosen(name), UNKNOWN) if at == UNKNOWN else at

    @cached_property
    def _loose(self) -> dict[str, int]:
        loose: dict[str, int] = {}
        for name, at in self._positions.items():
            key = _loosen(name)
            loose[key] = UNKNOWN if key in loose else at
        return loose

    def complaint(self, name: str) -> str:
        if not name:
            return f"the {self.kind}'s id is empty"
        cause = f"there is no {self.kind} {quote(name)} in {self.file}."
        for other in self.ids:
            if _as_a_number(other) == _as_a_number(name):
                return f"{cause} Has a spreadsheet made a number of an id? It has {quote(other)}"
        return cause + suggestion(name, self.ids)


def _loosen(name: str) -> str:
    return "".join(name.casefold().replace("_", " ").split())


def _as_a_number(name: str) -> str:
    return (name.rstrip("0").rstrip(".") if "." in name else name).lstrip("0")


class Labels(dict[Cell, int]):
    """Numbers the distinct ids of a column as they come, so that each is looked up only once."""

    def __init__(self) -> None:
        self.names: list[str] = []

    def __missing__(self, cell: Cell) -> int:
        self[cell] = len(self.names)
        self.names.append(as_text(cell))
        return self[cell]

    def codes(self, cells: Sequence[Cell]) -> Ints:
        """Return each cell's position in `names`."""
        return np.array(itemgetter(*cells)(self), np.intc, ndmin=1)


@dataclass
class Join:
    """Finds the nodes or the sites of a table that may name each only once.

    An unknown id is a fault, unless `skips` accepts it.
    """

    table: Table
    ids: Ids
    faults: Faults
    skips: Callable[[str], bool] = lambda name: False
    _seen: dict[int, int] = field(default_factory=dict, init=False)

    def positions(self, cells: Sequence[Cell], rows: Iterable[int] | None = None) -> Ints:
        """Return the position of the id in each of these `rows`, or else of each in the header.

        The position is negative for an id that is to be passed over.
        """
        names, table = list(map(as_text, cells)), self.table
        found = list(map(self.ids.heading_position if rows is None else self.ids.position, names))
        rows = [table.header_row] * len(names) if rows is None else rows
        for name, at, row in zip(names, found, rows, strict=True):
            if at == UNKNOWN:
                self.report_unknown(name, row)
            elif at >= 0 and at in self._seen:
                report_repeat(table, name, row, self._seen[at], self.faults)
            self._seen.setdefault(at, row)
        return np.array(found, np.intc)

    def report_unknown(self, name: str, row: int) -> None:
        if not self.skips(name) and self.faults.admit(self.table.name, "unknown ids"):
            self.faults.add(self.table.place(row), self.ids.complaint(name))


def report_repeat(table: Table, name: str, row: int, first: int, faults: Faults) -> None:
    if faults.admit(table.name, "repeats"):
        cause = f"the id {quote(name)} is used twice; first in {table.row_word} {first}"
        faults.add(table.place(row), cause)
