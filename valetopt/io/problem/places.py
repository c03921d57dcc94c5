"""The tables of demand nodes, of sites, and of a period's demand."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.osm.extract import Extract
from valetopt.io.problem.areas import Areas
from valetopt.io.problem.details import AMOUNTS, Details
from valetopt.io.problem.layer import Shapes
from valetopt.io.problem.points import (
    check_for_blank_points,
    join_shapes,
    leave_out_idle,
    take_coordinates,
)
from valetopt.io.spec import Spec
from valetopt.io.tables.cells import fold
from valetopt.io.tables.columns import COORDINATES, Columns, expected_names
from valetopt.io.tables.coordinates import find_coordinates
from valetopt.io.tables.ids import Ids, Join, report_repeat
from valetopt.io.tables.nearby import within
from valetopt.io.tables.opening import open_table
from valetopt.io.tables.places import Places
from valetopt.io.tables.rows import Block, RowNumbers
from valetopt.io.transcript import warn
from valetopt.io.travel.snapping import USUAL_MAX_SNAP_KM
from valetopt.model.checks import AMOUNT, MAX_NODES, MAX_SITES, SIGNED, Checker, Floats, Range
from valetopt.model.errors import InputError
from valetopt.model.places import SITE_COLUMNS, Demand

RATES = ("self_per_hour", "valet_per_hour")
HOMES = "homes_without_parking"
BUILDING = {name: allowed for name, allowed in SITE_COLUMNS.items() if name not in AMOUNTS}
IF_PROJECTED = " If so, set crs, and in a table name the columns as x and y"
TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "合计", "总计")

Part = TypeVar("Part")


def build(places: Places, make: Callable[..., Part], faults: Faults, **values: Any) -> Part | None:
    """Return the part of the model, or report its faults by file and row and return None."""
    points = {"lon_lat": places.lon_lat, "xy_km": places.xy_km}
    try:
        return make(ids=places.ids.ids, **points, **values, **places.details)
    except InputError as error:
        for fault in error.faults:
            repeat = fault.cause.startswith("the id")  # reported already, with both rows
            if not repeat and faults.admit(places.table.name, "rows out of range"):
                advice = IF_PROJECTED if "metres" in fault.cause else ""
                faults.add(places.place(fault.index), fault.cause + advice)
        return None


def read_demand(
    spec: Spec,
    faults: Faults,
    areas: Areas | None = None,
    grid: Places | None = None,
    streets: Extract | None = None,
) -> tuple[Places, Demand | None]:
    """Read the zones, unless they are a `grid`. Return them, and the demand if it has no fault."""
    arrivals = spec.section("arrivals")
    if arrivals:
        wanted, advice = ["weight"], ", or weight = 1 for equal shares"
    else:
        wanted, advice = [*RATES], ", or share a total by a weight with [arrivals]"
    unused = [name for name in (*RATES, "weight") if name not in wanted]
    for name in set(unused) & set(spec.columns("demand")):
        if not arrivals or not any("demand" in period for period in spec.keys.get("periods", ())):
            how = "not used with" if arrivals else "only used with"
            faults.add(spec.file, f"columns.demand.{name} is {how} [arrivals]")
    if HOMES in spec.columns("demand"):
        wanted.append(HOMES)
        if "homes" not in spec.keys:
            faults.add(spec.file, f"columns.demand.{HOMES} is only used with [homes]")
    places = grid or _read_places(spec, "demand", dict.fromkeys(wanted, AMOUNT), advice, faults)
    if streets is not None and places.lon_lat is not None and len(streets.ways.streets.minutes):
        most_km = spec.section("travel").get("max_snap_km", USUAL_MAX_SNAP_KM)
        if places.idle is not None and places.idle.any():
            near = within(places.lon_lat, streets.ways.streets.lon_lat, most_km)
            leave_out_idle(places, ~near, "far from the streets")
    if areas is not None:
        areas.give(places)
    rates = _share(places, spec, faults) if arrivals else {n: places.numbers[n] for n in RATES}
    return places, build(places, Demand, faults, **rates)


def read_site_table(spec: Spec, faults: Faults) -> Places:
    return _read_places(spec, "sites", BUILDING, None, faults)


def read_period_rates(
    spec: Spec, period: Mapping[str, Any], nodes: Ids, faults: Faults
) -> dict[str, Floats]:
    """Return every node's two rates, from columns of our names or those of [columns.demand]."""
    usual = spec.options("demand")
    options = replace(
        usual, usual_sheet=period["name"], sheet=period.get("sheet"), only={}, without={}
    )
    mapping = {k: v for k, v in spec.columns("demand").items() if k in ("id", *RATES)}
    rates = {name: np.zeros(len(nodes)) for name in RATES}
    expected = expected_names(RATES, mapping, options)
    with open_table(spec.locate(period["demand"]), expected, options) as table:
        table.pass_over_labels()
        mapping = {
            ours: theirs
            for ours, theirs in mapping.items()
            if table.find(ours) is None
            or (isinstance(theirs, str) and fold(theirs) in table.folded)
        }
        columns = Columns(table, mapping, "columns.demand", faults)
        id_at, join = _id_column(columns), Join(table, nodes, faults)
        sources = {name: columns.source(name) for name in RATES}
        at = None
        for block in columns.blocks():
            at = join.positions(block.column(id_at), block.rows.tolist())
            for name, source in sources.items():
                values = columns.numbers(block, name, source, AMOUNT, blanks=False)
                rates[name][at[at >= 0]] = values[at >= 0]
        if at is None:
            warn(table.name, f"it has no rows, so period {quote(period['name'])} has no demand")
    return rates


def _id_column(columns: Columns, advice: str = "") -> int:
    if columns.table.index_column is not None and not columns.has("id"):
        return columns.table.index_column
    return columns.require("id", advice)


def _goes_by_id(travel: Mapping[str, Any]) -> bool:
    return "matrix" in travel or str(travel.get("network")).lower().endswith((".tntp", ".txt"))


def _read_places(
    spec: Spec, role: str, wanted: Mapping[str, Range], advice: str | None, faults: Faults
) -> Places:
    """Read a table of places. The `wanted` columns are optional unless there is `advice`."""
    options, mapping = spec.options(role), spec.columns(role)
    expected = expected_names(wanted, mapping, options)
    needed = not all(_goes_by_id(spec.section(mode)) for mode in spec.modes)
    shapes = Shapes(spec) if role == "demand" and "shapes" in spec.keys else None
    with open_table(spec.locate(spec.keys[role]), expected, options) as table:
        if role == "demand" or needed:  # otherwise a site may well have no number at all
            table.pass_over_labels()
        columns, missing = Columns(table, mapping, spec.columns_key(role), faults), Faults()
        id_at, crs, sources = None, None, dict[str, int | list[int] | float]()
        with missing.gather():
            if not options.row_ids:
                id_at = _id_column(columns, f", or set {options.key}.row_ids = true")
        with missing.gather():
            if shapes is None:
                found, crs = find_coordinates(columns, spec.keys.get("crs"), needed)
                sources.update(found)
            elif named := [name for name in COORDINATES if name in mapping]:
                raise refuse(spec.file, f"columns.demand.{named[0]} does not go with [shapes]")
        for name in wanted:
            with missing.gather():
                if advice is not None or columns.has(name):
                    sources[name] = columns.source(name, advice or "")
        with missing.gather():
            details = Details(spec, role, columns, id_at)
        missing.raise_any()
        columns.warn_of_misspellings([n for n in wanted if n not in sources], {*SITE_COLUMNS})
        places = _gather(columns, role, id_at, sources, wanted, details, shapes)
    if role == "demand" and not any("demand" in keys for keys in spec.keys.get("periods", ())):
        places.idle = ~np.any([places.numbers[name] for name in wanted], axis=0)
    _check_for_totals(places, faults)
    if shapes is not None:
        join_shapes(places, shapes, faults)
    check_for_blank_points(places, faults)
    if shapes is None:
        take_coordinates(places, crs, outlined=role == "demand")
    _check_ids(places, faults)
    return places


def _gather(
    columns: Columns,
    role: str,
    id_at: int | None,
    sources: Mapping[str, int | list[int] | float],
    ranges: Mapping[str, Range],
    details: Details,
    shapes: Shapes | None,
) -> Places:
    table, blanks = columns.table, role == "sites"
    kind, most = ("demand node", MAX_NODES) if role == "demand" else ("site", MAX_SITES)
    ids, left_out, rows = list[str](), list[str](), list[RowNumbers]()
    parts: dict[str, list[Floats]] = {name: [] for name in sources}
    points_read = True
    for block in table.blocks(columns.faults):
        names = _names(columns, block, id_at, len(ids) + len(left_out))
        if table.options.selector or shapes:
            kept = columns.passes(block) & (shapes.keeps(names) if shapes else True)
            left_out += [name for name, keep in zip(names, kept, strict=True) if not keep]
            names = [name for name, keep in zip(names, kept, strict=True) if keep]
            block = block.select(kept)
        if len(ids) + len(names) > most:
            raise refuse(table.name, f"it has more than the limit of {most:,} {kind}s")
        if names:
            ids += names
            rows.append(block.rows)
            details.take(block)
            for name, source in sources.items():
                # A row without coordinates is named later, once it is known that others have them.
                allowed, may_lack = ranges.get(name, SIGNED), blanks or name in COORDINATES
                before = len(columns.faults)
                parts[name].append(columns.numbers(block, name, source, allowed, may_lack))
                points_read &= name not in COORDINATES or len(columns.faults) == before
    if not ids:
        keys = " with ".join(key for key in ("only", "without") if getattr(table.options, key))
        why = f"{table.options.key}.{keys} keeps no row" if left_out else "it has no rows"
        if shapes and left_out and not keys:
            why = f"the first, {quote(left_out[0])}, {shapes.complaint(left_out[0])}"
        raise refuse(table.name, f"there are no {kind}s: {why}")
    numbers = {name: np.concatenate(part) for name, part in parts.items()}
    places = Places(table, Ids(kind, table.name, ids, left_out), np.concatenate(rows), numbers)
    places.points_read, places.details = points_read, details.arguments()
    return places


def _names(columns: Columns, block: Block, id_at: int | None, before: int) -> list[str]:
    if id_at is None:
        return [str(before + count + 1) for count in range(len(block.rows))]
    return columns.table.texts(block, id_at, columns.faults)


def _check_ids(places: Places, faults: Faults) -> None:
    table, seen = places.table, dict[str, int]()
    for name, row in zip(places.ids.ids, places.rows.tolist(), strict=True):
        if not name.strip():
            if faults.admit(table.name, "empty ids"):
                faults.add(table.place(row), "the id is empty")
        elif seen.setdefault(name, row) != row:
            report_repeat(table, name, row, seen[name], faults)


def _check_for_totals(places: Places, faults: Faults) -> None:
    """Report a row of totals, which would count all demand twice, or be a site."""
    for at in {0, len(places.ids) - 1}:
        if len(places.ids) > 2 and fold(places.ids.ids[at]) in TOTALS:
            columns = (column for column in places.numbers.values() if column[at])
            if any(np.isclose(2 * column[at], np.nansum(column), rtol=0.01) for column in columns):
                faults.add(places.place(at), "this is the total of the other rows. Remove it")


def _share(places: Places, spec: Spec, faults: Faults) -> dict[str, Floats]:
    arrivals, weight = spec.section("arrivals"), places.numbers["weight"]
    with faults.gather(spec.file), Checker("arrivals") as check:
        total = check.number("per_hour", arrivals["per_hour"], AMOUNT)
        share = check.number("valet_share", arrivals["valet_share"], Range(0, 1))
    if not weight.any():
        faults.add(places.table.name, "every weight is zero, so arrivals cannot be shared by them")
    cars = total * (weight / (weight.sum() or 1))
    rates = np.nan_to_num([cars * (1 - share), cars * share])
    return dict(zip(RATES, rates, strict=True))
