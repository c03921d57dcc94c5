"""Writes a plan's tables for spreadsheets and GIS programs."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, get_args

from valetopt.io.atomic import PATH, Batch, StrPath, check_output
from valetopt.io.osm.credit import credited
from valetopt.io.plan.layers import geojson_bytes, geopackage_bytes
from valetopt.io.plan.results import as_result
from valetopt.io.plan.tables import TABLES, named_table, require_match, tables_that_apply
from valetopt.io.tables.spreadsheets import csv_bytes, workbook_bytes
from valetopt.model.checks import require
from valetopt.model.display import MapTable, PlanTable
from valetopt.model.errors import Fault, InputError
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import require_stages
from valetopt.model.result import Result, plan_of

_EVERY_TABLE = [name for name in TABLES if name != "zones"]  # that sums up "nodes", for maps
_LAYER_WRITERS = {".geojson": geojson_bytes, ".gpkg": geopackage_bytes}
_USUAL_TABLES = {
    ".csv": ["stations"],
    ".xlsx": _EVERY_TABLE,
    ".geojson": ["stations", "flows"],
    ".gpkg": ["stations", "zones", "flows"],
    "": _EVERY_TABLE,
}
_WITHOUT_PLACES = ("drivers", "summary")


def export_plan(
    problem: Problem,
    result: Result | Plan,
    path: StrPath,
    *,
    tables: PlanTable | Sequence[PlanTable] = (),
    keep: Iterable[StrPath] = (),
) -> list[Path]:
    """Write tables to a .csv, .xlsx, .geojson or .gpkg file, or to a folder as CSV.

    Parameters
    ----------
    problem, result
        The problem, and the result or the plan that is written.
    path
        A file, whose suffix chooses the format, or a folder.
    tables
        Any of stations, flows, loads, nodes, zones, given_up, drivers, summary, stages and areas.
        By default a .csv file has the stations, GeoJSON stations and flows, a GeoPackage zones too,
        and the others all that apply but zones.
    keep
        Files that must not be overwritten.

    Returns
    -------
    list of Path
        The files that were written.
    """
    require(
        "export_plan",
        problem=(problem, Problem),
        result=(result, (Result, Plan)),
        path=(path, PATH),
    )
    wanted, keep = _listed("tables", tables, (str,)), _listed("keep", keep, PATH)
    place = os.fspath(path)
    kind = _kind(place)
    apply = tables_that_apply(problem, plan_of(result))
    usual = [name for name in _USUAL_TABLES[kind] if name in apply]
    names = list(dict.fromkeys(wanted)) or usual
    _check_tables(place, kind, names)
    require_match(problem, plan_of(result))
    require_stages(problem, plan_of(result))
    result = as_result(result, problem if "summary" in names else None)
    if not kind:
        _make_folder(place)
    files = [Path(place)] if kind else [Path(place, f"{name}.csv") for name in names]
    for file in files:
        check_output(file, keep)
    made = {name: named_table(problem, result, name) for name in names}
    made |= {name: credited(made[name], problem) for name in names if name in get_args(MapTable)}
    contents: Iterable[bytes]
    if kind == ".xlsx":
        contents = [workbook_bytes(made)]
    elif kind in _LAYER_WRITERS:
        contents = [_LAYER_WRITERS[kind](problem, made)]
    else:
        contents = map(csv_bytes, made.values())
    with Batch() as batch:
        for file, content in zip(files, contents, strict=True):
            with batch.open(file) as output:
                output.write(content)
    return files


def _listed(argument: str, values: Any, kinds: tuple[type, ...]) -> list[Any]:
    """Return one value, or any number of them, as a list. None gives an empty one."""
    if values is None:
        return []
    listed = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    for value in listed:
        require("export_plan", **{f"each of {argument}": (value, kinds)})
    return listed


def _kind(place: str) -> str:
    """Return the suffix that says what to write, which is empty for a folder."""
    if place in ("-", "/dev/stdout"):
        return ".csv"
    if os.path.isdir(place) or place.endswith(("/", os.sep)):
        return ""
    suffix = Path(place).suffix.lower()
    if suffix not in _USUAL_TABLES or not place:
        raise InputError(Fault(place, "give a .csv, .xlsx, .geojson or .gpkg file, or a folder"))
    return suffix


def _check_tables(place: str, kind: str, names: list[str]) -> None:
    known = [name for name in TABLES if kind not in _LAYER_WRITERS or name not in _WITHOUT_PLACES]
    for name in names:
        if name not in known:
            raise InputError(Fault(place, f"it can hold {', '.join(known)}; not {name!r}"))
    if kind == ".csv" and len(names) > 1:
        raise InputError(Fault(place, "a CSV file holds one table. Give a folder for several."))


def _make_folder(place: str) -> None:
    try:
        Path(place).mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(Fault(place, f"the folder cannot be made: {error.strerror}")) from None
