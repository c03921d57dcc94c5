"""Geometries, and GeoJSON as a table whose last two columns are a point's x and y.

GeoJSON is read by `json` and Shapely. pyogrio would renumber repeated ids, round long ones in a
column that has a null, and report degrees for a file that states no CRS.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.tables.cells import Cell, as_cell, fold
from valetopt.io.tables.rows import Row, Table, TableOptions
from valetopt.io.text import read_json
from valetopt.io.transcript import current_transcript

GEOMETRY = ["geometry x", "geometry y"]
NOT_GEOJSON = 'it is JSON, but not GeoJSON: it has no list of "features"'

# What GDAL makes up for a GeoPackage's srs_id of -1 or 0, and other systems tied to no place.
_NO_CRS = re.compile(r'(LOCAL_CS|ENGCRS)\[|\w+\["Undefined', re.IGNORECASE)


def stated_crs(crs: str | None) -> str:
    """Return the CRS, or "" if it says nothing of where the points are."""
    return "" if crs is None or _NO_CRS.match(crs) else crs


def inner_points(shapes: Any) -> list[list[Cell]]:
    """Return the columns x and y of a point on each geometry, blank where there is none."""
    import shapely

    points = shapely.point_on_surface(shapes)
    points = np.where(shapely.is_empty(points), None, points)
    if transcript := current_transcript():
        areas = np.flatnonzero(shapely.area(shapes) > 0)
        keys = map(tuple, shapely.get_coordinates(points[areas]).tolist())
        transcript.polygons.update(zip(keys, (shapes[at] for at in areas), strict=True))
    return [list(map(as_cell, axis(points).tolist())) for axis in (shapely.get_x, shapely.get_y)]


def read_geojson(path: Path, options: TableOptions) -> Table:
    name, document = str(path), read_json(path, options.encoding, options.encoding_key)
    match document:
        case [[str(), *_] as names, *rows] if all(isinstance(row, list) for row in rows):
            # The US Census Bureau's API answers with a header and rows.
            cells = (list(map(as_cell, row)) for row in rows)
            return Table(name, list(map(as_cell, names)), cells, options, header_row=1)
        case {"features": list(features)} | [*features]:
            pass
        case {"type": "Feature"}:
            features = [document]
        case {"type": str(), "coordinates": _} | {"type": "GeometryCollection"}:
            features = [{"geometry": document}]
        case _:
            raise refuse(name, NOT_GEOJSON)
    if isinstance(document, list) and not all(
        isinstance(f, dict) and "geometry" in f for f in features
    ):
        raise refuse(name, NOT_GEOJSON)
    if not features:
        raise refuse(name, "it has no features")
    header: dict[str, None] = {}
    for number, feature in enumerate(features, 1):
        if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
            raise refuse(f"{name}, feature {number}", "this is not a GeoJSON feature")
        header.update(dict.fromkeys(feature.get("properties") or ()))
    own_ids = "id" not in map(fold, header) and any("id" in feature for feature in features)

    def row(number: int, feature: Mapping[str, Any]) -> Row:
        values = [feature.get("id")] if own_ids else []
        values += map((feature.get("properties") or {}).get, header)
        point = _point(f"{name}, feature {number}", feature.get("geometry"))
        return [*map(as_cell, values), *point]

    names = [*["id"] * own_ids, *header, *GEOMETRY]
    table = Table(name, names, map(row, count(1), features), options, row_word="feature")
    if any(feature.get("geometry") for feature in features):
        match document.get("crs") if isinstance(document, dict) else None:
            case {"properties": {"name": str(crs)}}:
                table.geometry_crs = stated_crs(crs)
            case _:
                table.geometry_crs = ""
    return table


def _point(place: str, geometry: Any) -> list[Cell]:
    match geometry:
        case None | {"coordinates": []}:
            return ["", ""]
        case {"type": "Point", "coordinates": [x, y, *_]}:
            return [as_cell(x), as_cell(y)]
    import shapely

    flat = _flat(geometry)
    if (shape := shapely.from_geojson(json.dumps(flat), on_invalid="ignore")) is None:
        raise refuse(
            place, f"its geometry {next(_flaws(flat), 'is not laid out as GeoJSON has it')}"
        )
    return [axis[0] for axis in inner_points([shape])]


def _flaws(part: Any, has_rings: bool = False) -> Iterator[str]:
    """Yield what is wrong with the points and the rings of a geometry."""
    if isinstance(part, dict):
        inner = part.get("coordinates", part.get("geometries"))
        yield from _flaws(inner, str(part.get("type")).endswith("Polygon"))
    elif _is_point(part):
        if len(part) < 2 or not all(type(x) in (int, float) and abs(x) < math.inf for x in part):
            yield f"has the point {json.dumps(part)[:60]}, which is not two numbers"
    elif isinstance(part, list):
        for inner in part:
            yield from _flaws(inner, has_rings)
        if has_rings and part and _is_point(part[0]) and (len(part) < 4 or part[0] != part[-1]):
            yield f"has a ring from {part[0]} that does not go round and end there"


def _is_point(part: Any) -> bool:
    return isinstance(part, list) and bool(part) and not isinstance(part[0], list | dict)


def _flat(part: Any) -> Any:
    """Return a geometry without its altitudes, which older versions of GEOS refuse."""
    if isinstance(part, dict):
        return {key: _flat(value) for key, value in part.items()}
    if not isinstance(part, list):
        return part
    return part[:2] if part and isinstance(part[0], int | float) else list(map(_flat, part))
