"""DataFrames and GeoDataFrames, as tables whose first column is the index."""

from collections.abc import Iterator
from typing import Any

from valetopt.io.tables.cells import Cell, as_cell
from valetopt.io.tables.features import GEOMETRY, inner_points, stated_crs
from valetopt.io.tables.rows import Row, Table, TableOptions

BATCH_CELLS = 200_000


def read_frame(frame: Any, options: TableOptions) -> Table:
    frame = frame.to_frame() if frame.ndim == 1 and not hasattr(frame, "crs") else frame
    shapes = _geometry(frame)
    frame = frame.to_frame() if frame.ndim == 1 else frame
    kept = [at for at, kind in enumerate(frame.dtypes) if str(kind) != "geometry"]
    names = list(frame.columns[kept])
    levels = ["" if name is None or name in names else name for name in frame.index.names]

    def rows() -> Iterator[Row]:
        step = max(1, BATCH_CELLS // (len(kept) + 1))
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            columns = [_cells(part.index.get_level_values(at)) for at in range(len(levels))]
            columns += [_cells(column) for _, column in part.iloc[:, kept].items()]
            if shapes is not None:
                columns += inner_points(shapes.iloc[start : start + step].to_numpy())
            yield from zip(*columns, strict=True)

    header = [*map(as_cell, [*levels, *names]), *GEOMETRY * (shapes is not None)]
    table = Table(f"the {options.usual_sheet} DataFrame", header, rows(), options)
    table.index_column = 0 if len(levels) == 1 else None
    if shapes is not None:
        table.geometry_crs = stated_crs(None if shapes.crs is None else shapes.crs.to_string())
    return table


def _geometry(frame: Any) -> Any:
    shapes = getattr(frame, "geometry", None)
    return shapes if hasattr(shapes, "crs") else None


def _cells(column: Any) -> list[Cell]:
    cells: list[Cell] = column.tolist()
    if column.dtype.kind not in "iuf" and set(map(type, cells)) != {str}:
        cells = list(map(as_cell, cells))
    for at in column.isna().__array__().nonzero()[0].tolist():
        cells[at] = ""
    return cells
