"""The units that travel can be given in, and what a column's name says of its unit."""

import re
from collections.abc import Mapping
from typing import Any

from valetopt.io.tables.cells import words_of

DAY_MINUTES = 24 * 60
MINUTES_PER_UNIT = {"minutes": 1.0, "seconds": 1 / 60, "hours": 60.0}
KM_PER_UNIT = {"metres": 0.001, "meters": 0.001, "km": 1.0, "miles": 1.609344, "feet": 0.0003048}
UNITS = frozenset({*MINUTES_PER_UNIT, *KM_PER_UNIT})

# From the widest meaning to the narrowest, so that the m of time_m is not taken for metres.
_WORDS = {
    "(travel)?time|duration": set(MINUTES_PER_UNIT),
    "dist(ance)?|length": set(KM_PER_UNIT),
    "min(ute)?s?": {"minutes"},
    "s|sec(ond)?s?": {"seconds"},
    "h|hrs?|hours?": {"hours"},
    "m|met(re|er)s?": {"metres", "meters"},
    "km|kilomet(re|er)s?": {"km"},
    "mi|miles?": {"miles"},
    "ft|feet": {"feet"},
}


def minutes_per_unit(keys: Mapping[str, Any]) -> float:
    unit = keys.get("unit", "minutes")
    if unit in KM_PER_UNIT:
        return float(KM_PER_UNIT[unit] * 60 / keys["speed_kmh"])
    return MINUTES_PER_UNIT[unit]


def possible_units(column: str) -> frozenset[str]:
    """Return the units that a column of this name can be in: all, if the name does not say."""
    words, possible = words_of(column), UNITS
    for pattern, units in _WORDS.items():
        if possible & units and any(re.fullmatch(pattern, word) for word in words):
            possible &= units
    return possible
