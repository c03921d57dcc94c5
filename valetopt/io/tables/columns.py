"""Finds our columns in a user's table: by [columns.*], or by their usual spellings."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from valetopt.io.faults import Faults, nearest, quote, refuse
from valetopt.io.tables.cells import fold
from valetopt.io.tables.rows import Block, Expected, Table, TableOptions
from valetopt.io.tables.selector import Selector
from valetopt.io.transcript import warn
from valetopt.model.checks import Floats, Mask, Range

PAIRS = (("lon", "lat"), ("x_km", "y_km"), ("x", "y"))
COORDINATES = tuple(name for pair in PAIRS for name in pair)
SPELLINGS = {
    "lon": ("longitude", "long", "lng", "längengrad"),
    "lat": ("latitude", "breitengrad"),
    "x": ("easting",),
    "y": ("northing",),
    "demand": ("from_id", "demand_id", "origin", "origin_id", "from"),
    "site": ("to_id", "site_id", "destination", "destination_id", "to"),
}


def spellings(name: str) -> tuple[str, ...]:
    """Return a column's name, its usual other names, and the name as a shapefile cuts it."""
    return (name, *SPELLINGS.get(name, ()), name[:10])


def named_by_user(mapping: Mapping[str, Any], options: TableOptions) -> Iterator[str]:
    """Yield the columns that problem.toml says the table has."""
    yield from options.selector.names
    for theirs in mapping.values():
        if isinstance(theirs, str | list | tuple):
            yield from [theirs] if isinstance(theirs, str) else theirs


def any_of(names: Iterable[str]) -> Expected:
    """Return the test that a cell is one of these names, in any case and spacing."""
    folded = set(map(fold, names))
    return lambda cell: fold(cell) in folded


def expected_names(
    names: Iterable[str], mapping: Mapping[str, Any], options: TableOptions
) -> Expected:
    """Return the test for the header of a table of places that has these further columns."""
    ours = [spelling for name in ("id", *COORDINATES, *names) for spelling in spellings(name)]
    return any_of([*ours, *named_by_user(mapping, options)])


def checked_numbers(
    table: Table, block: Block, at: int, allowed: Range, faults: Faults, blanks: bool = False
) -> Floats:
    """Return a column's numbers. One outside `allowed` is reported once, and becomes 1."""
    values, unread = table.numbers(block, at, faults)
    values[unread] = 1
    wrong = np.flatnonzero(~(allowed.holds(values) | (blanks & np.isnan(values))))
    name = table.header[at]
    for row in wrong[: faults.admit(table.name, f"faults in {name!r}", len(wrong))]:
        cause = (
            f"{name} is blank" if np.isnan(values[row]) else allowed.complaint(name, values[row])
        )
        faults.add(table.place(block.rows[row]), cause)
    values[wrong] = 1
    return values


class Columns:
    """The columns of one table, with the user's `mapping` from the section named `key`."""

    def __init__(self, table: Table, mapping: Mapping[str, Any], key: str, faults: Faults) -> None:
        self.table, self.mapping, self.key, self.faults = table, mapping, key, faults
        self.passes = self.picker(table.options.selector)  # which rows the section keeps

    def find(self, name: str) -> int | None:
        if name in self.mapping:
            return self._mapped(name, self.mapping[name])
        return self.table.find(*spellings(name))

    def has(self, name: str) -> bool:
        return name in self.mapping or self.find(name) is not None

    def require(self, name: str, advice: str = "") -> int:
        at = self.find(name)
        advice = f"Name yours with {name} = ... under [{self.key}]{advice}"
        return self.table.require(name, advice=advice) if at is None else at

    def _mapped(self, name: str, theirs: str) -> int:
        return self.table.require(theirs, advice=f"It is named by {self.key}.{name}")

    def source(self, name: str, advice: str = "") -> int | list[int] | float:
        """Return where numbers come from: one column, several to add up, or a constant."""
        theirs = self.mapping.get(name, "")
        if isinstance(theirs, str):
            return self.require(name, advice)
        if isinstance(theirs, list | tuple):
            return [self._mapped(name, one) for one in theirs]
        return float(theirs) if abs(theirs) < 1e300 else np.inf

    def numbers(
        self,
        block: Block,
        name: str,
        source: int | list[int] | float,
        allowed: Range,
        blanks: bool,
        faults: Faults | None = None,
    ) -> Floats:
        faults = self.faults if faults is None else faults
        if isinstance(source, float):
            if not allowed.holds(source):
                raise refuse(self.table.name, allowed.complaint(f"{self.key}.{name}", source))
            return np.full(len(block.rows), source)
        read = [source] if isinstance(source, int) else source
        if name.endswith("minutes"):
            self.table.minutes_per_unit.update(dict.fromkeys(read, 1))
        elif name == "weight":
            self.table.weight_columns.update(read)
        if isinstance(source, int):
            return checked_numbers(self.table, block, source, allowed, faults, blanks)
        parts = [checked_numbers(self.table, block, at, allowed, faults, True) for at in read]
        unfilled = blanks & np.isnan(parts).all(axis=0)
        return np.where(unfilled, np.nan, np.nansum(parts, axis=0))

    def picker(self, selector: Selector, key: str = "") -> Callable[[Block], Mask]:
        """Return a function that tells which rows of a block the selector picks.

        `key` names the selector in a message, if it is not the section's `only` and `without`.
        """
        table, found = self.table, dict[str, int]()
        for name in selector.names:
            named_by = key or ("only" if name in selector.only else "without")
            advice = f"It is named by {table.options.key}.{named_by}"
            found[name] = table.require(name, advice=advice)

        def picked(block: Block) -> Mask:
            if not found:
                return np.ones(len(block.rows), bool)
            rows = zip(*(table.texts(block, at, self.faults) for at in found.values()), strict=True)
            return np.array(
                [selector.picks(dict(zip(found, row, strict=True)).get) for row in rows]
            )

        return picked

    def blocks(self) -> Iterator[Block]:
        """Yield the rows that the filter keeps."""
        for block in self.table.blocks(self.faults):
            kept = block.select(self.passes(block)) if self.table.options.selector else block
            if len(kept.rows):
                yield kept

    def unused(self, known: set[str]) -> Iterator[str]:
        """Yield the table's columns other than those named `known`, or named in problem.toml."""
        used = set(map(fold, [*known, *named_by_user(self.mapping, self.table.options)]))
        return (name for name in self.table.header if fold(name) not in used)

    def warn_of_misspellings(self, ours: Sequence[str], known: set[str]) -> None:
        """Warn of each unused column whose name is nearly one of `ours` that is not mapped."""
        for name in self.unused(known):
            if (meant := nearest(name, ours, 0.85)) and meant not in self.mapping:
                warn(self.table.name, f"column {quote(name)} is not used. Did you mean {meant!r}?")
