"""The digests that earlier releases wrote in plans and checkpoints, so that those still open.

Those of 0.1.0 took fields by position. Nothing here may change, and nothing new is written so.
"""

import hashlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from valetopt.model import digests
from valetopt.model.digests import LABELS, array_pieces, given_fields
from valetopt.model.problem import Problem

VERSION = "0.1.0"

_FIELDS = {
    "Problem": "demand sites travel costs charging limits periods choice",
    "Demand": "self_per_hour valet_per_hour ids lon_lat xy_km",
    "Sites": "ids lon_lat xy_km station_cost pile_cost charge_minutes min_piles max_piles "
    "existing_piles",
    "Travel": "matrix speed_kmh detour max_minutes",
    "TravelPairs": "node site minutes",
    "Costs": "station pile self_per_hour valet_per_hour horizon_hours",
    "Charging": "minutes max_piles min_piles queue arrival_scv service_scv max_utilization",
    "Limits": "budget max_stations max_wait_minutes",
    "Period": "name hours self_per_hour valet_per_hour demand_factor",
    "Choice": "price inconvenience_mean inconvenience_sd distribution",
    "Task": "effort change terms start fixed",
    "PhaseTerms": "station_cost pile_cost min_piles max_piles existing_piles budget",
    "Effort": "time_limit iterations seed threads method bound gap",
}
# These columns of the sites count only through keys that 0.1.0 did not have.
_IDLE_COLUMNS = frozenset({"types", "kw", "existing_kw", "groups", "coefficients"})


def study_digest(problem: Problem) -> str | None:
    """Return the mark of a study's folder, or None if 0.1.0 could not have stated this problem.

    It covers all of the problem, but only twelve values of a queue formula.
    """
    parts = problem.demand, problem.sites, problem.travel, problem.costs, problem.charging
    for part in problem, *parts, problem.limits, *problem.periods:
        idle = _IDLE_COLUMNS if part is problem.sites else ()
        if given_fields(part, LABELS.union(idle, _FIELDS[type(part).__name__].split())):
            return None
    values, queue = _values(problem), problem.charging.queue
    if callable(queue):
        minutes, most = float(problem.charge_minutes[0]), max(int(problem.max_piles.max()), 1)
        top = problem.charging.max_utilization
        try:
            values += [
                float(queue(share * top * piles * 60 / minutes, piles, minutes))
                for piles in (1, (most + 1) // 2, most)
                for share in (0.1, 0.5, 0.8, 0.99)
            ]
        except Exception:  # it need not know these pile counts, and 0.1.0 then wrote nothing
            return None
    return digest(values)


def second_digest(problem: Problem) -> str:
    """Return the digest of 0.2.0, which took types, drivers and limits in the order listed.

    Areas and feeders counted in it even with no limit.
    """
    return digests.digest(digests.deciding_parts(problem, frozenset()))


def digest(value: object) -> str:
    hashed = hashlib.sha256()
    for piece in _pieces(value):
        hashed.update(piece)
    return hashed.hexdigest()[:24]


def _values(part: object) -> list[Any]:
    return [getattr(part, name) for name in _FIELDS[type(part).__name__].split()]


def _pieces(value: Any) -> Iterator[bytes | memoryview]:
    if not callable(value) and type(value).__name__ in _FIELDS:
        value = _values(value)
    if isinstance(value, np.ndarray):
        yield from array_pieces(value)
    elif isinstance(value, list | tuple):
        yield f"list{len(value)}".encode()
        for part in value:
            yield from _pieces(part)
    else:
        yield b"formula," if callable(value) else f"{value!a},".encode()
