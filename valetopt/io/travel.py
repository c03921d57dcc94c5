"""The [travel] section: which source gives the times, and in what unit."""

from collections.abc import Mapping
from typing import Any

from valetopt.io.faults import Faults
from valetopt.io.keys import KM_PER_UNIT, MINUTES_PER_UNIT
from valetopt.io.matrices import MatrixReader
from valetopt.io.places import Places
from valetopt.io.spec import Spec
from valetopt.model.checks import POSITIVE, Checker
from valetopt.model.travel import Travel

KEYS_BY_SOURCE = {
    "matrix": {"unit", "speed_kmh", "max_snap_km", "skip_unknown_ids", "sparse"},
    "network": {"unit", "speed_kmh", "max_snap_km"},
    "speed_kmh": {"detour"},
}


def check_travel_keys(spec: Spec) -> str:
    """The key that gives the times. Raises where the others do not go with it."""
    keys = spec.section("travel")
    with Checker("travel") as check:
        source = next((name for name in KEYS_BY_SOURCE if name in keys), None)
        if source is None:
            raise check.stop("give a matrix, a network, or speed_kmh for travel from coordinates")
        for name in keys:
            if name not in (source, "max_minutes", *KEYS_BY_SOURCE[source]):
                check.fault(f"{name} does not go with {source}")
            elif name in ("speed_kmh", "detour", "max_minutes", "max_snap_km"):
                check.number(name, keys[name], POSITIVE)
        distances = keys.get("unit") in KM_PER_UNIT
        if distances and "speed_kmh" not in keys:
            check.fault(f"distances in {keys['unit']} need speed_kmh")
        if source == "matrix" and "speed_kmh" in keys and not distances:
            check.fault('speed_kmh goes with a matrix only if its unit is a distance, such as "km"')
    return source


def read_travel(
    spec: Spec, source: str, demand: Places, sites: Places, faults: Faults
) -> Travel | None:
    """None where the source has faults."""
    keys = spec.section("travel")
    if source == "speed_kmh":
        return Travel(**keys)
    matrix = MatrixReader(spec, demand.ids, sites.ids, minutes_per_unit(keys), faults).read()
    if matrix is None:
        return None
    with faults.gather(spec.file):
        return Travel(matrix, max_minutes=keys.get("max_minutes"))
    return None


def minutes_per_unit(keys: Mapping[str, Any]) -> float:
    unit = keys.get("unit", "minutes")
    if unit in KM_PER_UNIT:
        return float(KM_PER_UNIT[unit] * 60 / keys["speed_kmh"])
    return MINUTES_PER_UNIT[unit]
