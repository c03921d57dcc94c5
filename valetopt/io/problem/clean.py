"""Writes a problem in the clean form: UTF-8, commas, our own column names, minutes."""

import csv
import hashlib
import io
import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io.atomic import Batch, same_file
from valetopt.io.faults import quote, refuse
from valetopt.io.printable import printable
from valetopt.io.problem.assumptions import as_comments
from valetopt.io.problem.details import LABELS, PRICES
from valetopt.io.problem.keys import FORMAT, SETTINGS
from valetopt.io.problem.places import RATES
from valetopt.io.problem.toml import as_keys, toml_text
from valetopt.io.spec import FILE_NAME, read_spec
from valetopt.io.tables.cells import as_cell, as_text, fold
from valetopt.io.tables.columns import COORDINATES, spellings
from valetopt.io.tables.spreadsheets import guarded
from valetopt.io.travel.matrices import is_nearly_complete
from valetopt.model.checks import Floats
from valetopt.model.drivers import in_fixed_minutes
from valetopt.model.errors import InputError
from valetopt.model.places import FEEDER, FIT_FACTOR, SITE_COLUMNS, Demand, Sites
from valetopt.model.problem import Problem
from valetopt.model.travel import SPEEDS, TravelPairs

SEAL = "# Written by valetopt, which replaces these files only while they match "

Rows = Iterable[Sequence[str]]
Columns = dict[str, Iterable[str]]

_OUR_NAMES = ("id", *COORDINATES, *SITE_COLUMNS, "name", "type", "required", "owner")


def write_clean(problem: Problem, folder: Path, sources: Iterable[Path] = ()) -> Path:
    """Write the files, and return the TOML file's path. None of `sources` is ever replaced."""
    keys, tables = _describe(problem)
    _check_ids(problem)
    outdated = _check_targets(folder, [*tables, FILE_NAME], list(sources))
    created = [part for part in (folder, *folder.parents) if not part.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with Batch() as batch:
            seal = hashlib.sha256()
            for name, rows in tables.items():
                with batch.open(folder / name) as file:
                    for chunk in _csv_chunks(rows):
                        file.write(chunk)
                        seal.update(chunk)
            credit = f"# {printable(problem.notes.credit)}\n" * bool(problem.notes.credit)
            text = (credit + as_comments(problem.notes.assumed) + toml_text(keys)).encode()
            seal.update(text)
            with batch.open(folder / FILE_NAME) as file:
                file.write(f"{SEAL}{seal.hexdigest()[:16]}\n".encode() + text)
    except BaseException:
        for part in created:
            with suppress(OSError):
                part.rmdir()
        raise
    for path in outdated:  # left in place, it would pass for a user's file and block a later write
        with suppress(OSError):
            path.unlink()
    return folder / FILE_NAME


def _check_ids(problem: Problem) -> None:
    sites = problem.sites
    labels = filter(None, chain(sites.types or (), sites.owners or (), *sites.groups.values()))
    for what, names in ("id", chain(problem.demand.ids, sites.ids)), ("label", labels):
        for name in names:
            if as_text(name) != name or "\0" in name:
                cause = "would not be read back from a table as it is"
                raise InputError(f"the {what} {quote(name)} {cause}")


def _check_targets(folder: Path, names: list[str], sources: list[Path]) -> list[Path]:
    """Raise unless the files may be written. Return the tables that an earlier problem leaves."""
    if folder.exists() and not folder.is_dir():
        raise refuse(str(folder), "it is a file, not a folder")
    taken = [folder / name for name in names if os.path.lexists(folder / name)]
    ours = _written_earlier(folder) if taken else []
    for path in taken:
        if any(same_file(path, source) for source in sources):
            raise refuse(str(path), "the problem is read from this file. Give another folder")
        if path not in ours:
            cause = "it exists, and was not written by valetopt or has been changed since"
            raise refuse(str(path), f"{cause}. Give another folder, or remove it")
    spare = [path for path in ours if path.parent == folder and path not in taken]
    return [path for path in spare if not any(same_file(path, source) for source in sources)]


def _written_earlier(folder: Path) -> list[Path]:
    """Return the files of the problem in a folder, if they are as `write_clean` left them."""
    with suppress(InputError, OSError, LookupError, TypeError, AttributeError):
        files = read_spec(folder).files()
        first, _, text = files[0].read_bytes().partition(b"\n")
        if first.startswith(SEAL.encode()):
            seal = hashlib.sha256()
            for path in filter(Path.is_file, files[1:]):
                with path.open("rb") as file:
                    while chunk := file.read(1 << 20):
                        seal.update(chunk)
            seal.update(text)
            return files if first.endswith(seal.hexdigest()[:16].encode()) else []
    return []


def _describe(problem: Problem) -> tuple[dict[str, Any], dict[str, Rows]]:
    """Return the keys, and the tables in the order of `Spec.files`."""
    demand, sites = problem.demand, problem.sites
    if callable(problem.charging.queue):
        raise InputError("a queue formula of your own cannot be written to a file")
    tables: dict[str, Rows] = {
        "demand.csv": _table(demand.ids, _demand_columns(demand)),
        "sites.csv": _table(sites.ids, _site_columns(problem)),
    }
    keys: dict[str, Any] = {"format": FORMAT, "name": problem.name}
    if problem.behaviour != "equilibrium":
        keys["behaviour"] = problem.behaviour
    keys.update(demand="demand.csv", sites="sites.csv")
    keys |= {mode: _travel(problem, mode, tables) for mode in problem.modes}
    settings = as_keys(
        {name: getattr(problem, name) for name in (*SETTINGS, "types", "drivers", "stages")}
    )
    keys |= {name: v for name, v in settings.items() if v or name in ("charging", "business")}
    for stated, driver in zip(keys.get("drivers", ()), problem.drivers, strict=True):
        if driver.whole_stay:  # its minutes too, for programs that read only numbers
            fixed = in_fixed_minutes(driver, sites.types, problem.charge_minutes)
            # Where stays differ by site, such a program takes no numbers for the whole stay.
            if driver.lost_minutes or not fixed.whole_stay:
                stated["lost_minutes"] = as_keys(fixed.lost_minutes or {})
    for stated, stage in zip(keys.get("stages", ()), problem.stages, strict=True):
        stated["demand_factor"] = stage.demand_factor  # without one, it would follow from evs
    for count, period in enumerate(problem.periods, 1):
        entry: dict[str, Any] = {"name": period.name, "hours": period.hours}
        if period.self_per_hour is not None:
            entry["demand"] = f"demand-{count}.csv"
            tables[entry["demand"]] = _table(demand.ids, _rates(period))
        if period.demand_factor != 1:
            entry["demand_factor"] = period.demand_factor
        if period.driver_factors:
            entry["driver_factors"] = period.driver_factors
        keys.setdefault("periods", []).append(entry)
    return keys, tables


def _travel(problem: Problem, mode: str, tables: dict[str, Rows]) -> dict[str, Any]:
    travel, nodes, sites = problem.modes[mode], problem.demand.ids, problem.sites.ids
    keys = {name: getattr(travel, name) for name in SPEEDS}
    keys = {k: v for k, v in keys.items() if v is not None and (k, v) != ("detour", 1)}
    matrix = travel.matrix
    if matrix is None:
        return keys
    if not isinstance(matrix, TravelPairs) and not {"id", "minutes"} & set(sites):
        rows = ([name, *_cells(row)] for name, row in zip(nodes, matrix, strict=True))
        tables[f"{mode}.csv"] = chain([["id", *sites]], rows)
        return {"matrix": f"{mode}.csv", **keys}
    sparse = isinstance(matrix, TravelPairs)
    if not isinstance(matrix, TravelPairs):  # such a site would be taken for another column
        node, site = np.nonzero(np.isfinite(matrix))
        matrix = TravelPairs(node, site, matrix[node, site])
    if sparse == is_nearly_complete(len(matrix.node), len(nodes), len(sites)):
        keys["sparse"] = sparse
    pairs = map(nodes.__getitem__, matrix.node), map(sites.__getitem__, matrix.site)
    long = zip(*pairs, _cells(matrix.minutes), strict=True)
    tables[f"{mode}.csv"] = chain([("demand", "site", "minutes")], long)
    return {"matrix": f"{mode}.csv", **keys}


def _demand_columns(demand: Demand) -> Columns:
    shares = {f"share_{name}": _cells(column) for name, column in demand.shares.items()}
    fit = {FIT_FACTOR + name: _cells(column) for name, column in demand.fit_factors.items()}
    return _labels(demand, "demand") | _coordinates(demand) | _rates(demand) | shares | fit


def _site_columns(problem: Problem) -> Columns:
    sites = problem.sites
    columns = _labels(sites, "sites") | _coordinates(sites)
    unread = () if problem.business else (*PRICES, "owner")
    if problem.business and sites.owners:
        columns["owner"] = [owner or "" for owner in sites.owners]
    elif sites.owners and "owner" not in map(fold, [*sites.groups, *sites.coefficients]):
        columns["owner"] = [guarded(owner or "") for owner in sites.owners]  # only shown
    for name in SITE_COLUMNS:
        if name not in unread and not np.isnan(values := getattr(sites, name)).all():
            columns[name] = _cells(values)
    if sites.required.any():
        columns["required"] = ["true" if required else "" for required in sites.required]
    columns = {name: list(cells) for name, cells in columns.items()}
    for role, name, cells in _limit_columns(problem):
        if (role, name) == ("group", "area"):
            continue
        ours = next((n for n in _OUR_NAMES if fold(name) in map(fold, spellings(n))), None)
        ours = None if ours in unread else ours
        if (ours and ours not in columns) or columns.setdefault(name, cells) != cells:
            raise InputError(
                f"the sites' {role} column {quote(name)} would be read back as their "
                f"{ours or 'other column of that name'}. Give it another name"
            )
    if FEEDER in sites.groups and FEEDER not in map(fold, columns):
        columns[FEEDER] = [guarded(label or "") for label in sites.groups[FEEDER]]  # only shown
    if any(problem.demand.areas or ()) and "area" not in map(fold, columns):
        columns["area"] = [""] * len(sites)  # or they would be read with the areas of the zones
    return columns


def _limit_columns(problem: Problem) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the role, the name and the cells of each column that a limit reads."""
    groups, coefficients = problem.sites.groups, problem.sites.coefficients
    for limit in problem.limits.groups:
        if limit.by is not None and limit.by in groups:
            yield "group", limit.by, [label or "" for label in groups[limit.by]]
        if limit.coefficient is not None:
            yield "coefficient", limit.coefficient, list(_cells(coefficients[limit.coefficient]))


def _labels(places: Demand | Sites, role: str) -> Columns:
    """Return the columns of labels. All but the type, which is a key, are guarded as text."""
    columns: Columns = {}
    for name, argument in LABELS[role].items():
        if (labels := getattr(places, argument)) is not None:
            texts = [as_text(as_cell(label)).replace("\0", "") for label in labels]
            columns[name] = texts if name == "type" else map(guarded, texts)
    return columns


def _rates(owner: Any) -> Columns:
    return {name: _cells(getattr(owner, name)) for name in RATES}


def _coordinates(places: Demand | Sites) -> Columns:
    columns: Columns = {}
    for names, points in ((("lon", "lat"), places.lon_lat), (("x_km", "y_km"), places.xy_km)):
        if points is not None:
            columns.update(zip(names, map(_cells, points.T), strict=True))
    return columns


def _table(ids: Sequence[str], columns: Columns) -> Iterator[Sequence[str]]:
    yield ("id", *columns)
    yield from zip(ids, *columns.values(), strict=True)


def _cells(values: Floats) -> Iterator[str]:
    for start in range(0, len(values), 4096):
        for value in values[start : start + 4096].tolist():
            yield repr(value).removesuffix(".0") if math.isfinite(value) else ""


def _csv_chunks(rows: Rows) -> Iterator[bytes]:
    remaining = iter(rows)
    while batch := list(islice(remaining, 256)):
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(batch)
        if "\r" in text.getvalue():  # which the writer would leave unquoted
            text = io.StringIO()
            csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL).writerows(batch)
        yield text.getvalue().encode()
