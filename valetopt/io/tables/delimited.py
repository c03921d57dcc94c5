"""Reads CSV, TSV and their relatives.

The csv module defines what a row is. Stretches of regular rows go to `numpy.loadtxt` instead, which
makes no list for each row and so reads a long table of travel about twice as fast.
"""

import csv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import StringIO, TextIOWrapper
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np

from valetopt.io import sizes
from valetopt.io.faults import refuse
from valetopt.io.packing import open_bytes
from valetopt.io.tables.rows import (
    HEADER_ROWS,
    Expected,
    Grid,
    Row,
    Table,
    TableOptions,
    find_header,
)
from valetopt.io.text import find_encoding

DELIMITERS = ",;\t|"
CHUNK_CHARACTERS = 1 << 18


@contextmanager
def open_delimited(path: Path, expected: Expected, options: TableOptions) -> Iterator[Table]:
    encoding = find_encoding(path, "a file", options.encoding, options.encoding_key)
    with TextIOWrapper(open_bytes(path), encoding, newline="") as file:
        delimiter = _find_delimiter(file.read(CHUNK_CHARACTERS).lstrip("\ufeff"), expected)
        file.seek(0)
        reader = _Reader(file, delimiter, str(path))
        table = Table.below_titles(str(path), reader.rows(), expected, options, delimiter)
        table.encoding, table.regular_rows = encoding, reader.regular_rows
        yield table


def _find_delimiter(sample: str, expected: Expected) -> str:
    """Return the delimiter that shows the most expected names.

    Of equals it is the one that cuts the most rows as it does the header, and then into the most
    cells. Commas that are not quoted, in decimals or in names, cut each row in its own way.
    """

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows: list[Row] = []
        reader = csv.reader(StringIO(sample, ""), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            rows.extend(islice(reader, HEADER_ROWS))
        at, score = find_header(rows, expected)
        width = len(rows[at]) if rows else 0
        alike = sum(1 < width <= len(row) and not any(row[width:]) for row in rows[at:])
        return score, alike, width

    present = [delimiter for delimiter in DELIMITERS if delimiter == "," or delimiter in sample]
    return max(present, key=merit) if len(present) > 1 else ","


class _Reader:
    """Reads a file by rows, or many regular rows at once, and may change over between any two."""

    def __init__(self, file: TextIO, delimiter: str, name: str) -> None:
        self._file, self._delimiter, self._name = file, delimiter, name
        self._waiting, self._count = StringIO(), 0

    def _next_chunk(self) -> str:
        """Return the next whole lines, without ever holding one that is past the limit."""
        chunk = self._file.read(CHUNK_CHARACTERS)
        rest = self._file.readline(sizes.MAX_LINE_BYTES)
        if len(rest) == sizes.MAX_LINE_BYTES:
            most = sizes.MAX_LINE_BYTES // sizes.MB
            raise refuse(self._name, f"it has a line longer than the limit of {most} MB")
        # A file may start with a byte-order mark, and old DOS programs end one with Ctrl-Z.
        return (chunk + rest).lstrip("\ufeff").removesuffix("\x1a")

    def _lines(self) -> Iterator[str]:
        while True:
            waiting = self._waiting
            yield from iter(waiting.readline, "")
            if waiting is self._waiting:
                if not (chunk := self._next_chunk()):
                    break
                self._waiting = StringIO(chunk, "")
        yield "\n"  # the last row is then an empty one, unless an open quote has swallowed it

    def rows(self) -> Iterator[Row]:
        row: list[str] = []
        try:
            for row in csv.reader(self._lines(), delimiter=self._delimiter, skipinitialspace=True):
                self._count += 1
                yield row
        except csv.Error:
            raise refuse(
                f"{self._name}, row {self._count + 1}",
                f"a cell is longer than the limit of {csv.field_size_limit():,} characters. "
                "Is a quote left open?",
            ) from None
        if row:
            cause = "a quote is opened here and never closed"
            raise refuse(f"{self._name}, row {self._count}", cause)

    def regular_rows(self, width: int) -> Grid | None:
        """Take and return the next rows, if all are regular and this wide."""
        text = self._waiting.read() or self._next_chunk()
        grid = _split_regular(text, self._delimiter)
        if grid is None or grid.shape[1] != width:
            self._waiting = StringIO(text, "")
            return None
        self._count += len(grid)
        return grid


def _split_regular(text: str, delimiter: str) -> Grid | None:
    """Return the cells of rows that have one line each, one width, and a filled first cell."""
    if not text.strip() or not text.endswith("\n") or ' "' in text:  # only csv skips such a space
        return None
    try:
        grid = np.loadtxt(
            StringIO(text), object, comments=None, delimiter=delimiter, quotechar='"', ndmin=2
        )
    except ValueError:
        return None
    one_line_each = len(grid) == text.count("\n") and "\n" not in grid[-1, -1]
    return grid if one_line_each and all(map(str.strip, grid[:, 0].tolist())) else None
