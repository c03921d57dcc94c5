"""Driving on the streets of an extract, and walking on its streets and paths."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from valetopt.io.faults import Faults, refuse
from valetopt.io.osm.extract import Extract
from valetopt.io.osm.lines import Network
from valetopt.io.tables.coordinates import km_apart
from valetopt.io.tables.nearby import within
from valetopt.io.tables.places import Places
from valetopt.io.travel.routes import RoadNetwork, shortest_minutes
from valetopt.io.travel.snapping import check_snapped, main_parts, snap_to_network
from valetopt.model.checks import Floats, Mask
from valetopt.model.travel import TravelPairs

OFF_STREET_KMH = 20  # in a straight line, between a place and its junction
WALKING_KMH = 4.8
OFF_THE_MAP_KM = 1.0


def on_the_map(extract: Extract, lon_lat: Floats) -> Mask:
    """Return which points lie near the connected streets."""
    junctions, tail, head, _ = _streets(extract)
    main = main_parts(len(junctions), tail, head)[2]
    return within(lon_lat, junctions[main] if main.any() else junctions, OFF_THE_MAP_KM)


def _streets(extract: Extract) -> Network:
    if not len(extract.ways.streets.minutes):
        advice = "Give a whole extract, or set travel.speed_kmh in place of travel.network"
        raise refuse(extract.name, f"it has no streets that a car may use. {advice}")
    return extract.ways.streets


def street_minutes(
    extract: Extract, keys: Mapping[str, Any], demand: Places, sites: Places, faults: Faults
) -> Floats | TravelPairs | None:
    """Return the minutes of driving, or None if a place is too far from the streets."""
    junctions, tail, head, minutes = _streets(extract)
    before, minutes = len(faults), minutes / keys.get("speed_factor", 1)
    most_km = keys.get("max_snap_km")
    roads = snap_to_network(
        extract.name, junctions, tail, head, minutes, demand, sites, most_km, faults
    )
    if len(faults) > before:
        return None
    out, in_ = (
        km_apart(places.located(f"on {extract.name}"), junctions[at]) * 60 / OFF_STREET_KMH
        for places, at in ((demand, roads.of_node), (sites, roads.of_site))
    )
    return _door_to_door(extract.name, roads, out, in_, keys)


def footway_minutes(
    extract: Extract, keys: Mapping[str, Any], demand: Places, sites: Places, faults: Faults
) -> Floats | TravelPairs | None:
    """Return the minutes of walking, or None if a node is too far from the paths.

    A walker joins a path at its nearest point. The nearest junction, which will do for a car,
    can be minutes away on foot.
    """
    footways, nodes, before = extract.ways.footways, len(demand.ids), len(faults)
    if not len(footways.way):
        advice = "Give a whole extract, or take network out of [walking] and set its speed_kmh"
        raise refuse(extract.name, f"it has no streets or paths to walk on. {advice}")
    points = np.vstack([places.located(f"on {extract.name}") for places in (demand, sites)])
    positions, km = footways.nearest(points)
    lines, rows = footways.with_nodes_at(positions)
    where = f"the nearest path of {extract.name}"
    check_snapped(demand, lines.lon_lat[rows[:nodes]], keys.get("max_snap_km"), where, faults)
    if len(faults) > before:
        return None
    kmh = keys.get("speed_kmh", WALKING_KMH) * keys.get("speed_factor", 1)
    is_place = np.isin(np.arange(len(lines.way)), rows)
    network, junction = lines.network(np.full((len(extract.ways.all), 2), kmh), is_place)
    paths = RoadNetwork(len(network.lon_lat), *network[1:], *np.split(junction[rows], [nodes]))
    out, in_ = np.split(km * 60 / kmh, [nodes])
    return _door_to_door(extract.name, paths, out, in_, keys)


def _door_to_door(
    name: str, roads: RoadNetwork, out: Floats, in_: Floats, keys: Mapping[str, Any]
) -> Floats | TravelPairs:
    """Return the minutes on the network, with those `out` of each node and `in_` to each site."""
    cut_at = keys.get("max_minutes", np.inf) if keys.get("sparse") else None
    found = shortest_minutes(name, roads, cut_at)
    if not isinstance(found, TravelPairs):
        return found + out[:, None] + in_
    total = found.minutes + out[found.node] + in_[found.site]
    near = total <= (cut_at or np.inf)
    return TravelPairs(found.node[near], found.site[near], total[near])
