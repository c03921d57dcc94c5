"""The matrices of OSRM, openrouteservice and Valhalla. They have no ids, only the tables' order."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.tables.cells import fold
from valetopt.io.tables.places import Places
from valetopt.io.text import read_json
from valetopt.io.transcript import warn
from valetopt.io.travel.matrices import ROUTER_NO_WAY
from valetopt.io.travel.snapping import check_order
from valetopt.io.travel.units import KM_PER_UNIT, minutes_per_unit
from valetopt.model.checks import AMOUNT, Floats
from valetopt.model.plurals import counted

# OSRM takes off the stretches before a start and after an end, which can leave a little below 0.
MOST_NEGATIVE_KM = 0.1
LONGEST_MESSAGE = 300

_VALHALLA = "sources_to_targets"
_UNITS = {"m": "metres", "km": "km", "kilometers": "km", "mi": "miles", "miles": "miles"}

Response = Mapping[str, Any]


def is_response(document: object) -> bool:
    return isinstance(document, dict) and bool({"durations", "distances", _VALHALLA} & {*document})


def read_response(
    path: Path, keys: Mapping[str, Any], demand: Places, sites: Places, faults: Faults
) -> Floats:
    """Return minutes from the durations, or from the distances if [travel] has such a unit."""
    name, response = str(path), read_json(path)
    _refuse_errors(name, response)
    unit = _unit(name, response, keys.get("unit", "seconds"))
    field = "distances" if unit in KM_PER_UNIT else "durations"
    rows = _rows(name, response, field)
    _check_shape(name, field, rows, len(demand.ids), len(sites.ids))
    values = _values(name, unit, rows, demand, sites, faults)
    _warn_of_estimates(name, response.get("fallback_speed_cells"), demand, sites)
    ends = "targets" if _VALHALLA in response else "destinations"
    for side, places in (("sources", demand), (ends, sites)):
        points = _locations(name, side, response.get(side), places)
        if points is not None:
            check_order(places, points, keys.get("max_snap_km"), side, name, faults)
    return values * minutes_per_unit({**keys, "unit": unit})


def _refuse_errors(name: str, response: object) -> None:
    match response:
        case {"error": {"message": message}} | {"error": message} if message:
            answer = repr(message)
        case {"code": code, **rest} if fold(str(code)) != "ok":
            answer = f"{quote(code)} ({rest['message']!r})" if "message" in rest else quote(code)
        case _ if is_response(response):
            return
        case _:
            cause = "it is JSON, but no matrix of OSRM, openrouteservice or Valhalla"
            raise refuse(name, f'{cause}: it has no "durations", "distances" or "{_VALHALLA}"')
    raise refuse(name, f"the router answered {answer[:LONGEST_MESSAGE]}, not with a table")


def _unit(name: str, response: Response, asked: str) -> str:
    """Return the unit of the values to read. A response that states its own is believed."""
    if asked not in KM_PER_UNIT:
        if asked != "seconds":
            raise refuse(name, f"a router's times are in seconds, not {asked}. Remove travel.unit")
        return asked
    match response:
        case {"units": str(word)} | {"metadata": {"query": {"units": str(word)}}}:
            stated = _UNITS.get(word, asked)
        case {"sources_to_targets": _}:
            stated = asked if asked == "miles" else "km"
        case {"code": _} | {"metadata": {"query": _}}:
            stated = "metres"
        case _:
            stated = asked
    if KM_PER_UNIT[stated] != KM_PER_UNIT[asked]:
        warn(name, f"its distances are in {stated}, and are read so, not in the unit's {asked}")
    return stated


def _rows(name: str, response: Response, field: str) -> Any:
    holder = response.get(_VALHALLA, response)
    if isinstance(holder, list):
        holder = _from_cells(name, holder)
    if not isinstance(holder, dict) or holder.get(field) is None:
        other = field == "durations" and isinstance(holder, dict) and holder.get("distances")
        advice = '. For its distances, set travel.unit = "metres" or "km", and speed_kmh'
        raise refuse(name, f'it has no "{field}"{advice if other else ""}')
    return holder[field]


def _from_cells(name: str, rows: list[Any]) -> dict[str, Any]:
    """Return the concise form of Valhalla's verbose one, which has an object for each pair."""
    cells = [cell for row in rows for cell in (row if isinstance(row, list) else [row])]
    try:
        pairs = {(cell["from_index"], cell["to_index"]): cell for cell in cells}
        sources, targets = (range(len(set(end))) for end in zip(*pairs, strict=True))
        grid = [[pairs[source, target] for target in targets] for source in sources]
    except (TypeError, ValueError, LookupError):
        grid = []
    if not grid or len(pairs) != len(cells) or len(cells) != len(grid) * len(grid[0]):
        cause = "must have each pair of from_index and to_index once, counted from 0"
        raise refuse(name, f'its "{_VALHALLA}" {cause}')
    return {
        field: [[cell.get(key) for cell in row] for row in grid]
        for field, key in (("durations", "time"), ("distances", "distance"))
        if any(key in cell for cell in cells)
    }


def _check_shape(name: str, field: str, rows: Any, nodes: int, sites: int) -> None:
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise refuse(name, f'its "{field}" are not a list of rows')
    for number, row in enumerate(rows or [list[Any]()], 1):
        if (len(rows), len(row)) != (nodes, sites):
            raise refuse(
                name if number == 1 else f"{name}, row {number}",
                f"it has {len(rows)} x {len(row)} {field}, for {nodes} demand nodes x {sites} "
                "sites. Ask the router with the nodes as sources and the sites as destinations, "
                "in the order of their tables",
            )


def _values(
    name: str, unit: str, rows: list[list[Any]], demand: Places, sites: Places, faults: Faults
) -> Floats:
    values = np.array([_numbers(row) for row in rows])
    values[np.isnan(values) | (values == ROUTER_NO_WAY)] = np.inf
    if unit in KM_PER_UNIT:  # -1 is rather a stand-in for no way
        slight = (values < 0) & (values * KM_PER_UNIT[unit] > -MOST_NEGATIVE_KM) & (values != -1)
        for node, site in np.argwhere(slight)[:1]:
            which = f"{counted(slight.sum(), 'distance')} just below 0"
            warn(name, f"0 is read for {which}, as from {_pair(demand, sites, node, site)}")
        values[slight] = 0
    wrong = np.argwhere(~(AMOUNT.holds(values) | (values == np.inf)))
    for node, site in wrong[: faults.admit(name, "faulty values", len(wrong))]:
        cause = f"the way from {_pair(demand, sites, node, site)} must be a number of at least 0"
        faults.add(f"{name}, row {node + 1}", f"{cause}, or null; it is {quote(rows[node][site])}")
    return values


def _numbers(row: list[Any]) -> Floats:
    """Return a row's numbers, with NaN for null and minus infinity for anything else."""
    try:
        if set(map(type, row)) <= {int, float, type(None)}:
            return np.array(row, np.float64)
    except OverflowError:
        pass
    return np.concatenate([_numbers([c]) for c in row]) if len(row) > 1 else np.array([-np.inf])


def _pair(demand: Places, sites: Places, node: int, site: int) -> str:
    return f"{demand.label(node)} to {sites.label(site)}"


def _warn_of_estimates(name: str, cells: object, demand: Places, sites: Places) -> None:
    match cells:
        case [[int(node), int(site)], *rest]:
            known = 0 <= node < len(demand.ids) and 0 <= site < len(sites.ids)
            example = f", such as {_pair(demand, sites, node, site)}" if known else ""
            warn(
                name,
                f"OSRM found no route for {counted(len(rest) + 1, 'pair')}{example}, and gave an "
                "estimate as the crow flies. To have no way there, ask without fallback_speed",
            )


def _locations(name: str, side: str, waypoints: Any, places: Places) -> Floats | None:
    """Return longitudes and latitudes. A place that the router found no road for keeps its own."""
    if places.lon_lat is None or waypoints is None:
        lacking = "it has no locations" if waypoints is None else "that has no lon and lat"
        order = f"its {side} are taken in the order of {places.table.name}"
        warn(name, f"{order}, unchecked: {lacking}")
        return None
    match waypoints:
        case [list(inner)]:  # older versions of Valhalla
            waypoints = inner
    try:
        both = zip(waypoints, places.lon_lat.tolist(), strict=True)
        points = np.array([_location(waypoint) or own for waypoint, own in both], np.float64)
    except (TypeError, ValueError, LookupError, OverflowError):
        points = np.empty(0)
    if points.shape != places.lon_lat.shape or not (np.abs(points) <= 180).all():
        raise refuse(name, f'its "{side}" must have a location for each {places.ids.kind}')
    return points


def _location(waypoint: Any) -> Any:
    if waypoint is None:
        return None
    return waypoint["location"] if "location" in waypoint else [waypoint["lon"], waypoint["lat"]]
