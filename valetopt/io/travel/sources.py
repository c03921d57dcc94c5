"""The [travel] and [walking] sections: which source gives the times, and in what unit."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from valetopt.io.faults import Faults, refuse
from valetopt.io.osm.extract import extract_format, read_extract
from valetopt.io.osm.routing import footway_minutes, street_minutes
from valetopt.io.packing import plain_suffix
from valetopt.io.spec import Spec
from valetopt.io.tables.opening import find_format
from valetopt.io.tables.places import Places
from valetopt.io.travel.graphml import read_graphml
from valetopt.io.travel.matrices import MatrixReader
from valetopt.io.travel.routers import read_response
from valetopt.io.travel.routes import shortest_minutes
from valetopt.io.travel.tntp import read_tntp
from valetopt.io.travel.units import KM_PER_UNIT, minutes_per_unit
from valetopt.model.checks import POSITIVE, Checker, Floats
from valetopt.model.errors import InputError
from valetopt.model.travel import Travel, TravelPairs

NETWORK_SUFFIXES = ".graphml", ".tntp", ".pbf", ".osm"
KEYS_BY_SOURCE = {
    "matrix": {"unit", "speed_kmh", "max_snap_km", "skip_unknown_ids", "sparse"},
    "network": {"unit", "speed_kmh", "speed_factor", "max_snap_km", "sparse"},
    "speed_kmh": {"detour"},
}


# The word "travel" where a message names a key or a section, and not a file such as travel.csv.
_ANY_KEY = "|".join({"max_minutes"}.union(KEYS_BY_SOURCE, *KEYS_BY_SOURCE.values()))
_TRAVEL_KEY = re.compile(
    rf"\btravel(?=\]|\.(?:{_ANY_KEY})\b)|(?<=columns\.)travel|(?<=tables\.)travel"
)


def check_travel_keys(spec: Spec) -> str:
    """Return the key that gives the times. Raise if the others do not go with it."""
    keys = spec.section("travel")
    with Checker(spec.mode) as check:
        source = next((name for name in KEYS_BY_SOURCE if name in keys), None)
        if source is None:
            raise check.stop("give a matrix, a network, or speed_kmh for travel from coordinates")
        for name in keys:
            if name not in (source, "max_minutes", "skip_unreachable", *KEYS_BY_SOURCE[source]):
                check.fault(f"{name} does not go with {source}")
            elif name in ("speed_kmh", "speed_factor", "detour", "max_minutes", "max_snap_km"):
                check.number(name, keys[name], POSITIVE)
        distances = keys.get("unit") in KM_PER_UNIT
        if distances and "speed_kmh" not in keys:
            check.fault(f"distances in {keys['unit']} need speed_kmh")
        if source == "matrix" and "speed_kmh" in keys and not distances:
            check.fault('speed_kmh goes with a matrix only if its unit is a distance, such as "km"')
    return source


def read_travel(spec: Spec, source: str, demand: Places, sites: Places) -> Travel:
    """Return the travel of the spec's mode. Its faults name the keys of that mode's section."""
    faults = Faults()
    with faults.gather():
        travel = _read(spec, source, demand, sites, faults)
    try:
        faults.raise_any()
    except InputError as error:
        named = (replace(f, cause=_TRAVEL_KEY.sub(spec.mode, f.cause)) for f in error.faults)
        raise InputError(*named) from None
    assert travel is not None
    return travel


def _read(spec: Spec, source: str, demand: Places, sites: Places, faults: Faults) -> Travel | None:
    keys = spec.section("travel")
    if source == "speed_kmh":
        return Travel(**{name: keys[name] for name in keys.keys() - {"skip_unreachable"}})
    before, located = len(faults), spec.locate(keys[source])
    matrix: Floats | TravelPairs | None
    if source == "network":
        matrix = _route(located, spec, demand, sites, faults)
    elif isinstance(located, Path) and find_format(located) == "json":
        matrix = read_response(located, keys, demand, sites, faults)
    elif isinstance(located, Path) and plain_suffix(located) in NETWORK_SUFFIXES:
        raise refuse(spec.file, f"{located.name} is a network: name it by travel.network")
    else:
        matrix = MatrixReader(spec, demand.ids, sites.ids, minutes_per_unit(keys), faults).read()
    if matrix is not None and len(faults) == before:
        with faults.gather(spec.file):
            return Travel(matrix, max_minutes=keys.get("max_minutes"))
    return None


def _route(
    path: Path, spec: Spec, demand: Places, sites: Places, faults: Faults
) -> Floats | TravelPairs | None:
    keys, before = spec.section("travel"), len(faults)
    if spec.mode == "walking" and extract_format(path):
        if "unit" in keys:
            raise refuse(spec.file, "travel.unit does not go with an extract")
        return footway_minutes(read_extract(path), keys, demand, sites, faults)
    if extract_format(path):
        for name in keys.keys() & {"unit", "speed_kmh"}:
            cause = "an extract, whose streets have speeds. Scale them by speed_factor"
            raise refuse(spec.file, f"travel.{name} does not go with {cause}")
        return street_minutes(read_extract(path), keys, demand, sites, faults)
    if "speed_factor" in keys:
        raise refuse(spec.file, "travel.speed_factor goes only with an OpenStreetMap extract")
    if find_format(path) == "xml" and plain_suffix(path) != ".txt":
        if "unit" in keys:
            raise refuse(spec.file, "travel.unit does not go with GraphML, which has its own units")
        roads = read_graphml(path, keys, demand, sites, faults)
    elif plain_suffix(path) in (".tntp", ".txt"):
        if "speed_kmh" in keys:
            raise refuse(
                spec.file, "travel.speed_kmh does not go with TNTP, whose links have times"
            )
        roads = read_tntp(path, minutes_per_unit(keys), demand, sites, faults)
    else:
        raise refuse(
            str(path), "a network must be GraphML, a .tntp file or an OpenStreetMap extract"
        )
    cut_at = keys.get("max_minutes", np.inf) if keys.get("sparse") else None
    return shortest_minutes(str(path), roads, cut_at) if len(faults) == before else None
