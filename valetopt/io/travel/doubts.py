"""Finds travel times that can hardly be meant: wrong units, and stand-ins for no way."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.io.faults import quote
from valetopt.io.osm.extract import extract_format
from valetopt.io.spec import Spec
from valetopt.io.tables.coordinates import km_apart
from valetopt.io.transcript import warn
from valetopt.io.travel.units import DAY_MINUTES, minutes_per_unit
from valetopt.model._travel_times import TravelTimes
from valetopt.model.checks import Floats, Ints
from valetopt.model.places import Demand, Sites
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.travel import Travel, TravelPairs

LONG_DRIVE_MINUTES = 4 * 60
LIKELY_KMH = (1, 250)
PAIRS_SAMPLED = 2_000
ZERO_KM = 2  # the half minute that rounds to 0 goes no further at a likely speed
SAME_PLACE_MINUTES = 5  # by which the times of two places may differ, if 0 minutes lie between them
MOST_ZEROS_COMPARED = 200
LEAP = 3  # times the next longest trip: a round number so far out is no measurement


class _Mode(NamedTuple):
    demand: Demand
    sites: Sites
    travel: Travel
    times: TravelTimes


def warn_of_travel(problem: Problem, spec: Spec) -> None:
    modes = problem.instance.kinds.modes
    for (name, travel), times in zip(problem.modes.items(), modes, strict=False):
        _warn_of_mode(_Mode(problem.demand, problem.sites, travel, times), name, spec)
    if len(modes) < len(problem.modes):
        warn(spec.file, "[walking] is not used, as no kind of driver has walks = true")


def _warn_of_mode(mode: _Mode, name: str, spec: Spec) -> None:
    keys, travel = spec.section(name), mode.travel
    place = spec.file if name == "travel" else f"{spec.file}, [{name}]"
    doubt = _doubt_about_units(mode)
    if travel.matrix is None:
        if doubt:
            advice = "Are the coordinates in km or degrees, and the speed in km/h?"
            warn(place, f"{doubt}. {advice}")
        return
    stand_ins = []
    if "matrix" in keys:
        in_json = str(keys["matrix"]).lower().endswith(".json") and "unit" not in keys
        scale = minutes_per_unit({"unit": "seconds"} if in_json else keys)
        stand_ins = list(filter(None, [_far_zeros(mode), _round_maximum(mode, scale)]))
    for cause in stand_ins:
        warn(place, f"{cause}. If that stands for no way, leave those cells blank")
    on_a_map = "network" in keys and extract_format(spec.locate(keys["network"]))  # it has no unit
    if doubt and not (stand_ins or on_a_map):
        warn(place, f"{doubt}. Is {name}.unit right, and is a pair with no way left blank?")


def _times(mode: _Mode) -> Floats:
    matrix = mode.travel.matrix
    return matrix.minutes if isinstance(matrix, TravelPairs) else np.asarray(matrix).ravel()


def _ends(mode: _Mode, cells: NDArray[np.intp]) -> tuple[Ints, Ints]:
    """Return the nodes and sites of these positions in `_times`."""
    matrix = mode.travel.matrix
    if isinstance(matrix, TravelPairs):
        return matrix.node[cells], matrix.site[cells]
    node, site = np.divmod(cells, len(mode.sites))
    return node.astype(np.intc), site.astype(np.intc)


def _pair(mode: _Mode, node: int, site: int) -> str:
    return f"from {quote(mode.demand.ids[node])} to site {quote(mode.sites.ids[site])}"


def _far_zeros(mode: _Mode) -> str | None:
    node, site = _ends(mode, np.flatnonzero(_times(mode) == 0))
    km = _straight_km(mode, node, site)
    if km is None:
        return _zeros_between_unlike_places(mode, node, site)
    if not (far := int((km > ZERO_KM).sum())):
        return None
    at = km.argmax()
    example = f"{_pair(mode, node[at], site[at])}, over {km[at]:,.1f} km"
    return f"travel takes 0 minutes for {counted(far, 'pair')} far apart, as {example}"


def _zeros_between_unlike_places(mode: _Mode, node: Ints, site: Ints) -> str | None:
    """Describe times of 0 that the other times contradict, or return None.

    Two nodes at 0 minutes from one site are in one place, so their other times must agree. The same
    goes for two sites at 0 minutes from one node.
    """
    between = mode.times.between
    for turned, (shared, own) in enumerate([(site, node), (node, site)]):
        others = np.arange(len(mode.demand if turned else mode.sites), dtype=np.intc)
        others = others[:: len(others) // PAIRS_SAMPLED + 1].copy()
        order = np.argsort(shared, kind="stable")
        for at in np.flatnonzero(np.diff(shared[order]) == 0)[:MOST_ZEROS_COMPARED]:
            two = [np.full(len(others), own[cell], np.intc) for cell in order[at : at + 2]]
            times = np.array([between(others, x) if turned else between(x, others) for x in two])
            times = times[:, np.isfinite(times).all(axis=0)]
            if (np.abs(times[0] - times[1]) > SAME_PLACE_MINUTES).any():
                pairs = (_pair(mode, node[cell], site[cell]) for cell in order[at : at + 2])
                return f"travel takes 0 minutes {' and '.join(pairs)}, which the other times belie"
    return None


def _round_maximum(mode: _Mode, scale: float) -> str | None:
    """Describe a longest time that may stand for no way, such as 999, or return None."""
    times = _times(mode)
    longest = times.max(initial=0, where=times < np.inf)
    if longest > (mode.travel.max_minutes or np.inf):
        return None
    value = longest / scale
    digits = f"{value:.12g}" if value < 1e12 else f"{value:.0f}"
    nines = re.fullmatch(r"9{2,}(\.9+)?", digits)
    if not (nines or re.fullmatch(r"[1-9]000+|1440|86400|32767|65535|4294967295", digits)):
        return None
    cells, below = np.flatnonzero(times == longest), times.max(initial=0, where=times < longest)
    if not (0 < below < longest / LEAP or (nines and value > 100 and len(cells) > 1)):
        return None
    (node,), (site,) = _ends(mode, cells[:1])
    where = f"{counted(len(cells), 'pair')}, as {_pair(mode, node, site)}"
    return f"the travel table has {digits} for {where}, and otherwise at most {below / scale:,.6g}"


def _doubt_about_units(mode: _Mode) -> str | None:
    node, site, minutes = _sample_trips(mode)
    if not len(minutes):
        return None
    if np.median(minutes) > DAY_MINUTES:
        return f"a typical trip takes {np.median(minutes) / DAY_MINUTES:,.1f} days"
    nearest = mode.times.shortest_trips(np.zeros(len(mode.sites)))
    nearest = nearest[np.isfinite(nearest)]
    if len(nearest) and np.median(nearest) > LONG_DRIVE_MINUTES:
        return f"the nearest site is typically {np.median(nearest) / 60:,.1f} hours away"
    km = _straight_km(mode, node, site)
    if km is not None and (moving := (km > 0.5) & (minutes > 0)).any():
        kmh = np.median(60 * km[moving] / minutes[moving].clip(1e-9))
        if not LIKELY_KMH[0] <= kmh <= LIKELY_KMH[1]:
            speed = f"{kmh:,.{0 if kmh > 1 else 2}f} km/h"
            return f"the travel times mean about {speed} as the crow flies"
    if mode.travel.matrix is not None and mode.travel.max_minutes is None:
        times = _times(mode)
        if (longest := times.max(initial=0, where=times < np.inf)) > 2 * DAY_MINUTES:
            return f"the longest trip takes {longest / DAY_MINUTES:,.1f} days"
    return None


def _sample_trips(mode: _Mode) -> tuple[Ints, Ints, Floats]:
    """Return some pairs that have a way, and their minutes, before `max_minutes` hides any."""
    travel = mode.travel
    pairs = len(mode.demand) * len(mode.sites)
    count = pairs if travel.matrix is None else len(_times(mode))
    # Steps of the golden ratio spread evenly over rows and columns alike.
    picked = (np.arange(PAIRS_SAMPLED if count else 0) * 0.6180339887 % 1 * count).astype(np.intp)
    node, site = _ends(mode, picked)
    if travel.matrix is None:
        km = _straight_km(mode, node, site)
        assert km is not None
        assert travel.speed_kmh is not None
        return node, site, km * 60 * travel.detour / travel.speed_kmh
    minutes = _times(mode)[picked]
    kept = np.isfinite(minutes)
    return node[kept], site[kept], minutes[kept]


def _straight_km(mode: _Mode, node: Ints, site: Ints) -> Floats | None:
    demand, sites = mode.demand, mode.sites
    if demand.xy_km is not None and sites.xy_km is not None:
        return np.asarray(np.linalg.norm(demand.xy_km[node] - sites.xy_km[site], axis=1))
    if demand.lon_lat is not None and sites.lon_lat is not None:
        return km_apart(demand.lon_lat[node], sites.lon_lat[site])
    return None
