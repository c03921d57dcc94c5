"""Tables of text, and the layouts that make them from tables of plain values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from valetopt.io.plan.tables import Columns
from valetopt.model.plurals import counted


@dataclass(frozen=True)
class TextTable:
    """Rows of text under a header. A table without rows is false.

    `names` has the positions of the columns that hold words.
    """

    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    names: Sequence[int] = (0,)

    def __len__(self) -> int:
        return len(self.rows)


Part = str | TextTable | None  # nothing is shown for one that is false
Paragraph = Part | Sequence[Part]


class Column(NamedTuple):
    """How a column of values is shown. One without a `form` holds words."""

    heading: str
    form: Callable[[Any], str] | None = None

    def cell(self, value: Any) -> str:
        if self.form is None:
            return value or ""
        return "-" if value is None else self.form(value)


Layout = Mapping[str, Column]


def tabulate(table: Columns, layout: Layout, rows: Sequence[int] | None = None) -> TextTable:
    """Return the columns of `layout` that the table has, as text; of these `rows`, or of all."""
    shown = {name: column for name, column in layout.items() if name in table}
    cells = [
        [column.cell(v) for v in (table[name] if rows is None else (table[name][r] for r in rows))]
        for name, column in shown.items()
    ]
    header = [column.heading for column in shown.values()]
    names = [at for at, column in enumerate(shown.values()) if column.form is None]
    return TextTable(header, list(zip(*cells, strict=True)), names)


def side_by_side(heading: str, columns: Sequence[tuple[str, Mapping[str, str]]]) -> TextTable:
    """Return a table with these named columns, each of which has its cells by the row's label."""
    rows = [(label, *(cells[label] for _, cells in columns)) for label in columns[0][1]]
    return TextTable([heading, *(name for name, _ in columns)], rows)


def first_rows(whole: TextTable, most: int, noun: str) -> list[Part]:
    """Return the top of a table, and a sentence that counts the rest if there is any."""
    rest = len(whole) - most
    remark = f"And {counted(rest, f'more {noun}')}." if rest > 0 else None
    return [replace(whole, rows=whole.rows[:most]), remark]
