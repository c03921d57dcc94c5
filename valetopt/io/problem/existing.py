"""The [[existing]] sections: today's stations within the area of the demand."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from valetopt.io.osm.extract import Extract
from valetopt.io.osm.routing import on_the_map
from valetopt.io.registers.reading import read_register
from valetopt.io.registers.stations import Station, Types, gather_stations, join_stations, points_of
from valetopt.io.spec import Spec
from valetopt.io.tables.nearby import within
from valetopt.io.tables.selector import Selector
from valetopt.io.transcript import warn
from valetopt.model.checks import AMOUNT, PILES, POSITIVE, Checker, Floats
from valetopt.model.plurals import counted

NEIGHBOURHOOD_KM = 5
NOTABLE_SHARE = 0.1


def charger_types(spec: Spec) -> Types:
    """Return the problem's types, by the least power of each."""
    types = spec.section("types")
    with Checker(spec.file) as check:
        steps = {
            name: check.number(f"types.{name}.from_kw", keys["from_kw"], AMOUNT)
            for name, keys in types.items()
            if "from_kw" in keys
        }
        if types and not steps and "existing" in spec.keys:
            check.fault("[[existing]] tells the types by power, so give each its from_kw")
    return Types(steps, types)


def read_existing(spec: Spec, nodes: Floats | None, streets: Extract | None) -> list[Station]:
    """Return the stations of all the files, each once, that lie near the `nodes` and `streets`.

    Either may be None, and then leaves out no station.
    """
    stations: list[Station] = []
    unnamed: list[tuple[Station, str]] = []
    by_owner = "owner" in spec.section("business")
    for keys in spec.keys.get("existing", ()):
        part = spec.part("existing", keys)
        source, crs = spec.locate(keys["file"]), spec.keys.get("crs")
        mapping, options = part.columns("sites"), part.options("sites")
        register = read_register(source, mapping, options, crs, _frozen(keys))
        points = np.array([(entry.lon, entry.lat) for entry in register.entries]).reshape(-1, 2)
        outside = _outside(points, keys, nodes, streets, spec.file)
        found = gather_stations(register, charger_types(spec), outside, by_owner)
        room = _room(spec, keys)
        for station in found:
            station.max_piles = room.get(station.type, math.inf)
        if len(points) and all(outside):
            advice = "Is it of the same place, and are 'lon' and 'lat' the right way round?"
            warn(register.name, f"none of its chargers lies in the area of the demand. {advice}")
        _warn_of_neighbours(found, nodes, register.name)
        stations = join_stations(stations, found, register.name, by_owner)
        unnamed += [(each, keys["unnamed_owner"]) for each in found if "unnamed_owner" in keys]
    for station, owner in unnamed:  # last, as a later file may have named it
        if not station.owner:
            station.owners[owner] = station.piles
    return stations


def _room(spec: Spec, keys: Mapping[str, Any]) -> dict[str, float]:
    """Return the most piles to which a station of this file may grow, by type."""
    room = keys.get("max_piles", {})
    with Checker(spec.file) as check:
        check.known("existing.max_piles", room, "type", spec.section("types"))
        return {
            name: check.number(f"existing.max_piles.{name}", most, PILES)
            for name, most in room.items()
        }


def stay_at(spec: Spec, kind: str, kw: float) -> float:
    """Return the minutes at an existing pile that is too weak for its type's stay, or else NaN."""
    keys = spec.section("types").get(kind, {})
    if "full_speed_kw" not in keys:
        return math.nan
    with Checker(spec.file) as check:
        full_kw = check.number(f"types.{kind}.full_speed_kw", keys["full_speed_kw"], POSITIVE)
    usual = keys.get("charge_minutes", spec.section("charging").get("minutes", math.nan))
    return float(round(usual * full_kw / kw, 1)) if kw < full_kw else math.nan


def _frozen(keys: Mapping[str, Any]) -> Selector | None:
    """Return what picks the frozen chargers, or None if none is. An empty selector picks all."""
    frozen = keys.get("frozen")
    return Selector() if frozen is True else Selector(**frozen) if frozen else None


def _outside(
    points: Floats,
    keys: Mapping[str, Any],
    nodes: Floats | None,
    streets: Extract | None,
    file: str,
) -> list[str]:
    """Return why each point is outside the area, or "" for one inside it."""
    why = np.full(len(points), "", object)
    if streets is not None and len(points):
        why[~on_the_map(streets, points)] = "beyond the streets of the extract"
    if "within_km" in keys and nodes is not None:
        with Checker(file) as check:
            km = check.number("existing.within_km", keys["within_km"], POSITIVE)
        why[~within(points, nodes, km)] = f"over {km:g} km from all demand"
    return list(why)


def _warn_of_neighbours(stations: list[Station], nodes: Floats | None, name: str) -> None:
    if nodes is None or not stations:
        return
    piles = np.array([station.piles for station in stations])
    far = piles[~within(points_of(stations), nodes, NEIGHBOURHOOD_KM)].sum()
    if far > NOTABLE_SHARE * piles.sum():
        warn(
            name,
            f"it has {counted(far, 'pile')} over {NEIGHBOURHOOD_KM} km from all demand. They count "
            "as free for it, though they have users of their own. A lower within_km drops them",
        )
