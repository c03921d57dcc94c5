"""The one place that opens a user's table, whatever its format."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from valetopt.io import limits
from valetopt.io.cells import fold
from valetopt.io.delimited import open_delimited
from valetopt.io.faults import Faults
from valetopt.io.ids import Ids, Join
from valetopt.io.rows import Block, Expected, Options, Table
from valetopt.model.checks import AMOUNT, Floats, Range


@contextmanager
def open_table(source: object, expected: Expected, options: Options) -> Iterator[Table]:
    """Open a file or a DataFrame. `expected` tells the header from the titles above it."""
    assert isinstance(source, str | os.PathLike)
    path = Path(source)
    limits.check_file(path, limits.MAX_FILE_BYTES, "a table")
    with open_delimited(path, expected, options) as table:
        yield table


def any_of(names: Iterable[str]) -> Expected:
    folded = set(map(fold, names))
    return lambda cell: fold(cell) in folded


def checked_numbers(
    table: Table, block: Block, at: int, allowed: Range, faults: Faults, blanks: bool = False
) -> Floats:
    """A column within `allowed`. A faulty cell is reported and becomes 1, to be named only once."""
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


def read_by_site(
    path: str | os.PathLike[str], column: str, site_ids: Sequence[str], allowed: Range = AMOUNT
) -> Floats:
    """One `column` of a table with an `id` column, in the order of `site_ids`.

    A site that the table leaves out gets NaN. Raises InputError with every fault's file and row.
    """
    faults, values = Faults(), np.full(len(site_ids), np.nan)
    names = ("id", "site", "site_id", "station", "station_id")
    with faults.gather(), open_table(path, any_of([*names, column]), Options()) as table:
        join = Join(table, table.require(*names), Ids("site", "the problem", site_ids), faults)
        at = table.require(column)
        for block in table.blocks(faults):
            sites = join.positions(block)
            numbers = checked_numbers(table, block, at, allowed, faults)
            values[sites[sites >= 0]] = numbers[sites >= 0]
    faults.raise_any()
    return values
