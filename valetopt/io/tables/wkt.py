"""Geometries as well-known text in a column, such as POINT (5.11 52.09), as GIS programs export."""

import re
from collections.abc import Sequence

import numpy as np

from valetopt.io.faults import listing, refuse
from valetopt.io.tables.cells import BLANKS, Cell, as_text
from valetopt.io.tables.features import GEOMETRY, inner_points
from valetopt.io.tables.rows import Table
from valetopt.io.transcript import warn
from valetopt.model.errors import InputError

USUAL_NAMES = ("geometry", "wkt", "geom", "thegeom", "shape")

_SHAPE = re.compile(
    r"(?:SRID=(\d+);\s*)?"  # as PostGIS writes it
    r"((?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*Z?M?\s*(?:\(.*|EMPTY))",
    re.IGNORECASE | re.DOTALL,
)


def is_place(text: str) -> bool:
    """Return whether a cell holds a point or a polygon. A line would rather be a route."""
    return bool((found := _SHAPE.match(text)) and re.match("(?i)(MULTI)?PO", found[2]))


def take_geometry(table: Table, crs: str | None, needed: bool) -> None:
    """Add the columns x and y of a GIS file to a table that has a column of well-known text.

    Unless coordinates are `needed`, a column that cannot be read is left out with a warning.
    """
    try:
        if (at := _find(table)) is None:
            return
        texts = list(map(as_text, table.sample(at, most=None)))
        srid = next(found[1] for text in texts if (found := _SHAPE.fullmatch(text)))
        stated = f"EPSG:{srid}" if srid and int(srid) else ""
        if not needed:
            _check(table, _points(list(filter(None, texts)), srid), stated or crs)
    except InputError as error:
        if needed:
            raise
        cause = str(error).removeprefix(f"{table.name}: ").rstrip(".")
        warn(table.name, f"{cause}. Its geometries are left out")
        return
    table.derive(GEOMETRY, at, lambda cells: _points(cells, srid))
    table.geometry_crs = stated


def _find(table: Table) -> int | None:
    def has_shapes(at: int) -> bool:
        return any(_SHAPE.fullmatch(as_text(cell)) for cell in table.sample(at))

    found = list(filter(has_shapes, range(len(table.header))))
    found = [at for at in found if table.folded[at] in USUAL_NAMES] or found
    if len(found) > 1:
        names = listing(table.header[at] for at in found)
        raise refuse(table.name, f"the columns {names} all hold geometries. Name only one geometry")
    return found[0] if found else None


def _check(table: Table, points: list[list[Cell]], crs: str | None) -> None:
    if len(points[0]) < sum(any(map(as_text, row)) for row in table.first_rows):
        raise refuse(table.name, "some of its rows have no geometry")
    for x, y in zip(*points, strict=True):
        if isinstance(x, str) or isinstance(y, str):
            raise refuse(table.name, "some of its geometries cannot be read")
        if not crs and (abs(x) > 180 or abs(y) > 90):
            raise refuse(table.name, "its geometries are not in degrees, and crs is not set")


def _points(cells: Sequence[Cell], srid: str | None) -> list[list[Cell]]:
    """Return the columns x and y. A cell that cannot be read is its own x, to be named later."""
    import shapely

    texts = list(map(as_text, cells))
    matches = map(_SHAPE.fullmatch, texts)
    plain = [found[2] if found and found[1] == srid else None for found in matches]
    shapes = shapely.from_wkt(np.array(plain, object), on_invalid="ignore")
    x, y = inner_points(shapes)
    for at, text in enumerate(texts):
        if shapes[at] is None and text.casefold() not in BLANKS:
            x[at], y[at] = text, 0.0
    return [x, y]
