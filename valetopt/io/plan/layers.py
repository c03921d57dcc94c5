"""A plan's tables with their geometry, as GeoJSON and as the layers of a GeoPackage."""

import json
import math
import tempfile
import warnings
from collections.abc import Mapping
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io.plan.tables import Columns
from valetopt.model.errors import InputError
from valetopt.model.places import Demand, Sites
from valetopt.model.problem import Problem

Shape = dict[str, Any]  # as GeoJSON has it

WITHOUT_GEOMETRY = ("stages", "areas")
OF_ZONES = ("zones", "nodes", "given_up")
_WITHOUT_SHAPES = dict.fromkeys(["GeoJSON", "A GeoPackage"], "Export to CSV or Excel instead.")
_WITHOUT_SHAPES["A GeoDataFrame"] = "Use to_frame instead."
GEOPACKAGE_OPTIONS = {"VERSION": "1.2"}  # older GIS programs warn of anything newer


def geojson_bytes(problem: Problem, tables: Mapping[str, Columns]) -> bytes:
    features = (
        {
            "type": "Feature",
            "geometry": shape,
            "properties": {"table": name, **dict(zip(table, row, strict=True))},
        }
        for name, table in tables.items()
        for shape, row in zip(
            repeat(None) if name in WITHOUT_GEOMETRY else _shapes(problem, name, table, "GeoJSON"),
            zip(*table.values(), strict=True),
            strict=False,
        )
    )
    lines = ",\n".join(json.dumps(f, ensure_ascii=False, separators=(",", ":")) for f in features)
    text = f'{{"type":"FeatureCollection","features":[\n{lines}\n]}}\n'
    return text.encode(errors="backslashreplace")


def geopackage_bytes(problem: Problem, tables: Mapping[str, Columns]) -> bytes:
    """Return a layer for each table. Kilometres get no coordinate system, and polygons stay so."""
    import pyogrio
    import shapely

    on_globe = has_lon_lat(problem, "flows")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        path = Path(folder, "plan.gpkg")
        for name, table in tables.items():
            fields = list(map(_field, table.values())), list(table)
            options = {"layer": name, "driver": "GPKG", "dataset_options": GEOPACKAGE_OPTIONS}
            if name in WITHOUT_GEOMETRY:
                pyogrio.raw.write(str(path), None, *fields, **options)
                continue
            shapes = geometries(problem, name, table, "A GeoPackage", on_globe)
            kind = "MultiLineString" if name == "flows" else "Point"
            if name == "zones" and on_globe and problem.notes.outlines:
                polygons = all(shape.geom_type.endswith("Polygon") for shape in shapes)
                kind = "MultiPolygon" if polygons else "Unknown"
            pyogrio.raw.write(
                str(path),
                shapely.to_wkb(np.array(shapes, dtype=object)),
                *fields,
                geometry_type=kind,
                crs="EPSG:4326" if on_globe else None,
                promote_to_multi=kind.startswith("Multi"),
                **options,
            )
        return path.read_bytes()


def has_lon_lat(problem: Problem, name: str) -> bool:
    """Return whether all the places in the table of this name have a longitude and a latitude."""
    nodes, sites = problem.demand.lon_lat is not None, problem.sites.lon_lat is not None
    return nodes and sites if name == "flows" else nodes if name in OF_ZONES else sites


def geometries(problem: Problem, name: str, table: Columns, file: str, on_globe: bool) -> list[Any]:
    """Return a Shapely shape for each row. A zone has its outline, if it was given one."""
    import shapely

    shapes = map(shapely.geometry.shape, _shapes(problem, name, table, file, on_globe))
    if name == "zones" and on_globe:
        shapes = map(problem.notes.outlines.get, table["id"], shapes)
    return list(shapes)


def _field(cells: list[Any]) -> Any:
    """Return a column as an array of one type, in which an empty cell becomes null."""
    if any(isinstance(cell, str) for cell in cells):
        texts = (cell and cell.encode(errors="backslashreplace").decode() for cell in cells)
        return np.array([text and text.replace("\0", "\\x00") for text in texts], dtype=object)
    whole = bool(cells) and all(isinstance(cell, int) for cell in cells)
    return np.array(cells, dtype=np.int64 if whole else np.float64)


def _shapes(
    problem: Problem, name: str, table: Columns, file: str, on_globe: bool = True
) -> list[Shape]:
    """Return a line from node to station for a flow, and a point for all else."""

    def points(places: Demand | Sites) -> dict[str, list[float]]:
        found = places.lon_lat if on_globe else places.xy_km
        if found is None:
            needs = "longitude and latitude" if on_globe else "one kind of coordinates for all"
            raise InputError(
                f"{file} needs {needs}, which the {type(places).__name__.lower()} "
                f"table does not have. {_WITHOUT_SHAPES[file]}"
            )
        return dict(zip(places.ids, found.tolist(), strict=True))

    if name != "flows":
        at = points(problem.demand if name in OF_ZONES else problem.sites)
        return [{"type": "Point", "coordinates": at[place]} for place in table["id"]]
    nodes, sites = points(problem.demand), points(problem.sites)
    ends = zip(table["demand"], table["site"], strict=True)
    return [_line(nodes[node], sites[site], on_globe) for node, site in ends]


def _line(start: list[float], end: list[float], on_globe: bool) -> Shape:
    """Return the short way round, cut in two where it crosses the antimeridian (RFC 7946)."""
    if abs(end[0] - start[0]) <= 180 or not on_globe:
        return {"type": "LineString", "coordinates": [start, end]}
    edge = math.copysign(180, start[0])
    before, after = abs(edge - start[0]), abs(edge + end[0])
    lat = start[1] + (end[1] - start[1]) * before / (before + after or 1)
    return {"type": "MultiLineString", "coordinates": [[start, [edge, lat]], [[-edge, lat], end]]}
