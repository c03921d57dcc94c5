"""A table in an Excel workbook: which sheet has it, where its header is, and its merged cells."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from valetopt.io.faults import listing, quote, refuse, suggestion
from valetopt.io.tables.cells import Cell, as_minutes, as_text, fold, is_failure, is_numeric
from valetopt.io.tables.rows import HEADER_ROWS, Expected, Row, Table, TableOptions, find_header
from valetopt.io.tables.sheets import Cells, Merged, Sheet, open_sheets


@contextmanager
def open_workbook(path: Path, expected: Expected, options: TableOptions) -> Iterator[Table]:
    with open_sheets(path) as sheets:
        name = _choose_sheet(str(path), sheets, expected, options)
        place = f"{path}, sheet {quote(name)}" if len(sheets) > 1 else str(path)
        merged, rows = sheets[name].merged(), sheets[name].rows()
        start = list(islice(rows, HEADER_ROWS))
        header, depth = _header(start, merged, expected)
        filled = _filled(chain(start, rows), merged, len(header), across=True)
        yield Table(place, header, islice(filled, depth, None), options, header_row=depth)


def _choose_sheet(
    place: str, sheets: dict[str, Sheet], expected: Expected, options: TableOptions
) -> str:
    """Return the sheet that is named, else one named for its use, else the only likely one."""
    wanted = options.sheet or options.usual_sheet
    found = [name for name in sheets if name == wanted]
    found = found or [name for name in sheets if fold(name) == fold(wanted)]
    if len(found) == 1:
        return found[0]
    if options.sheet:
        cause = f"it has no sheet {quote(wanted)} among {listing(sheets)}."
        raise refuse(place, cause + suggestion(wanted, sheets))
    visible = [name for name, sheet in sheets.items() if sheet.visible]
    if len(visible) > 1:
        starts = {name: _grid(list(islice(sheets[name].rows(), HEADER_ROWS))) for name in visible}
        filled = [name for name in visible if any(map(any, starts[name]))]
        visible = [name for name in filled if find_header(starts[name], expected)[1]] or filled
    if len(visible) > 1:
        advice = options.advice("sheet", "Save the one that is meant by itself")
        raise refuse(place, f"its sheets {listing(visible)} could each be meant. {advice}")
    if not visible:
        raise refuse(place, "it is empty")
    return visible[0]


def _grid(rows: list[Cells], merged: Iterable[Merged] = ()) -> list[Row]:
    width = max((max(cells, default=-1) + 1 for cells in rows), default=0)
    return list(_filled(rows, merged, width, across=False))


def _header(start: list[Cells], merged: list[Merged], expected: Expected) -> tuple[Row, int]:
    """Return the names, and the number of rows above the data. Merged names may span rows."""
    grid = _grid(start, merged)
    if not grid:
        return (), 0
    first = find_header(grid, expected)[0]
    top = grid[first]
    here = [area for area in merged if first in area.rows and area.columns[0] < len(top)]
    ends = (area.rows.stop for area in here if expected(top[area.columns[0]]))
    depth = max(ends, default=first + 1)
    titles = {area.columns[0] for area in here if len(area.columns) > 1}  # each over several names

    def name(at: int) -> Cell:
        cells = [row[at] for row in grid[first:depth] if row and as_text(row[at])]
        cells = cells[::-1] if at in titles else cells
        return next(filter(expected, cells), cells[0]) if len(cells) > 1 else (*cells, "")[0]

    return list(map(name, range(len(top)))), depth


def _filled(
    rows: Iterable[Cells], merged: Iterable[Merged], width: int, across: bool
) -> Iterator[Row]:
    """Yield the rows, with merged cells repeated down, and merged numbers `across` if asked."""
    starting: dict[int, list[Merged]] = {}
    for area in merged:
        starting.setdefault(area.rows[0], []).append(area)
    held: dict[int, tuple[int, Cell]] = {}
    for number, cells in enumerate(rows):
        for area in starting.get(number, ()):
            if (value := cells.get(area.columns[0])) is not None:
                columns = area.columns if across and _is_value(value) else area.columns[:1]
                for at in range(columns.start, min(columns.stop, width)):
                    held[at] = area.rows.stop, value
        if not cells:
            yield ()
            continue
        row: list[Cell] = [""] * width
        for at, cell in cells.items():
            if at < width:
                row[at] = cell
        held = {at: (end, value) for at, (end, value) in held.items() if number < end}
        for at, (_, value) in held.items():
            row[at] = value
        yield row


def _is_value(cell: Cell) -> bool:
    return is_numeric([cell]) or as_minutes(cell) is not None or is_failure(as_text(cell))
