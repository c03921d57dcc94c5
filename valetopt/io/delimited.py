"""CSV, TSV and their relatives."""

import csv
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from io import StringIO
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from valetopt.io import limits
from valetopt.io.faults import refuse
from valetopt.io.rows import HEADER_ROWS, Expected, Options, Row, Table, find_header
from valetopt.io.text import find_encoding

DELIMITERS = ",;\t|"
SAMPLE_CHARACTERS = 1 << 16


@contextmanager
def open_delimited(path: Path, expected: Expected, options: Options) -> Iterator[Table]:
    encoding = find_encoding(path, options.encoding, options.encoding_key)
    with path.open(encoding=encoding, newline="") as file:
        delimiter = _find_delimiter(file.read(SAMPLE_CHARACTERS), expected)
        file.seek(0)
        rows = _rows(file, delimiter, str(path))
        table = Table.below_titles(str(path), rows, expected, options, delimiter)
        table.encoding = encoding
        yield table


def _find_delimiter(sample: str, expected: Expected) -> str:
    """The one that shows most of the expected names, and then the widest header."""

    def merit(delimiter: str) -> tuple[int, int]:
        rows: list[Row] = []
        reader = csv.reader(StringIO(sample, ""), delimiter=delimiter, skipinitialspace=True)
        with suppress(csv.Error):
            rows.extend(islice(reader, HEADER_ROWS))
        at, score = find_header(rows, expected)
        return score, len(rows[at]) if rows else 0

    present = [delimiter for delimiter in DELIMITERS if delimiter == "," or delimiter in sample]
    return max(present, key=merit) if len(present) > 1 else ","


def _lines(file: TextIO, name: str) -> Iterator[list[str]]:
    """Lines in batches, without ever holding one that is past the limit."""
    for chunk in iter(partial(file.read, SAMPLE_CHARACTERS), ""):
        rest = file.readline(limits.MAX_LINE_BYTES)
        if len(rest) == limits.MAX_LINE_BYTES:
            most = limits.MAX_LINE_BYTES // limits.MB
            raise refuse(name, f"it has a line longer than the limit of {most} MB")
        # Old DOS programs end a file with Ctrl-Z.
        yield StringIO((chunk + rest).removesuffix("\x1a"), "").readlines()


def _rows(file: TextIO, delimiter: str, name: str) -> Iterator[Row]:
    # The last row is then an empty one, unless an open quote has swallowed it.
    lines = chain(chain.from_iterable(_lines(file, name)), ["\n"])
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number, row = 0, list[str]()
    try:
        for number, row in enumerate(reader, 1):  # noqa: B007
            yield row
    except csv.Error:
        raise refuse(
            f"{name}, row {number + 1}",
            f"a cell is longer than the limit of {csv.field_size_limit():,} characters. "
            "Is a quote left open?",
        ) from None
    if row:
        raise refuse(f"{name}, row {number}", "a quote is opened here and never closed")
