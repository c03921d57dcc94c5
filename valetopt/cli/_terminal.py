"""All that commands print goes through here, so that users' text stays text."""

import sys
from collections.abc import Iterable, Sequence
from typing import TextIO

from valetopt.io.printable import printable


def say(text: str = "") -> None:
    """A result, on standard output."""
    _write(sys.stdout, text)


def note(text: str) -> None:
    """A warning, an error or a remark, on standard error."""
    _write(sys.stderr, text)


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:  # closed by the shell
        return
    lines = "\n".join(map(printable, text.split("\n")))
    encoding = stream.encoding or "utf-8"
    print(lines.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], left: Iterable[int] = (0,)) -> str:
    """Columns lined up to the right, except those at the positions in `left`. Nothing is cut."""
    from rich.cells import cell_len

    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    to_left = set(left)

    def pad(at: int, cell: str) -> str:
        space = " " * (widths[at] - cell_len(cell))
        return cell + space if at in to_left else space + cell

    return "\n".join("  ".join(map(pad, range(len(row)), row)).rstrip() for row in lines)
