"""Puts nodes and sites on a street network, and checks where a router has put them."""

from typing import Any

import numpy as np

from valetopt.io.faults import Faults
from valetopt.io.tables.coordinates import km_apart, on_globe_km
from valetopt.io.tables.nearby import find_nearest
from valetopt.io.tables.places import Places
from valetopt.io.transcript import show, warn
from valetopt.io.travel.routes import Junctions, RoadNetwork
from valetopt.model.checks import Floats, Mask
from valetopt.model.plurals import counted

USUAL_MAX_SNAP_KM = 2.0
# A router snaps to the nearest road, so no other snapped point should be much nearer than a
# place's own. Below this distance, rounded coordinates could explain it.
SAME_PLACE_KM = 0.1
MOST_PLACES_COMPARED = 2_000
TOWN_JUNCTIONS = 100  # so many that reach each other are a network of their own, as on an island
NOTABLE_MOVE_KM = 0.25
MOST_STREETS_SHOWN = 60_000


def main_parts(junctions: int, tail: Junctions, head: Junctions) -> tuple[Any, Junctions, Mask]:
    """Return the graph, each junction's strong component, and whether that is a main one."""
    from scipy.sparse import csgraph, csr_matrix

    links = np.ones(len(tail)), (tail.astype(np.intc), head.astype(np.intc))
    graph = csr_matrix(links, shape=(junctions, junctions))
    parts = csgraph.connected_components(graph, connection="strong")[1]
    sizes = np.bincount(parts)
    return graph, parts, (sizes >= max(2, min(sizes.max() / 2, TOWN_JUNCTIONS)))[parts]


def snap_to_network(
    name: str,
    lon_lat: Floats,
    tail: Junctions,
    head: Junctions,
    minutes: Floats,
    demand: Places,
    sites: Places,
    most_km: float | None,
    faults: Faults,
) -> RoadNetwork:
    """Return the network with each place on its nearest junction that does not cut it off.

    A node must be able to drive to a main part of the network, and a site be reached from one.
    """
    from scipy.sparse import csgraph

    graph, parts, main = main_parts(len(lon_lat), tail, head)
    starts = np.flatnonzero(main)[np.unique(parts[main], return_index=True)[1]]

    def snap(places: Places, ways: object) -> Junctions:
        joined = np.ones(len(main), bool)
        if len(starts):
            joined = np.isfinite(csgraph.dijkstra(ways, indices=starts, min_only=True))
        found = _nearest_joined(name, lon_lat, main, joined, places, most_km or USUAL_MAX_SNAP_KM)
        check_snapped(places, lon_lat[found], most_km, f"the nearest junction of {name}", faults)
        return found

    of_node, of_site = snap(demand, graph.T.tocsr()), snap(sites, graph)
    show(streets=_streets(lon_lat, tail, head, minutes))
    return RoadNetwork(len(lon_lat), tail, head, minutes, of_node, of_site)


def _streets(lon_lat: Floats, tail: Junctions, head: Junctions, minutes: Floats) -> Floats:
    """Return each street once, whichever way it runs, and only the fastest if there are many."""
    pairs = np.minimum(tail, head) * len(lon_lat) + np.maximum(tail, head)
    links = np.unique(pairs, return_index=True)[1]
    starts, ends = lon_lat[tail[links]], lon_lat[head[links]]
    pace = minutes[links] / np.maximum(km_apart(starts, ends), 1e-9)
    return np.hstack([starts, ends])[np.argsort(pace, kind="stable")[:MOST_STREETS_SHOWN]]


def _nearest_joined(
    name: str, junctions: Floats, main: Mask, joined: Mask, places: Places, most_km: float
) -> Junctions:
    points = places.located(f"on {name}")
    km, nearest = find_nearest(points, junctions)
    if len(stuck := np.flatnonzero(~joined[nearest])):
        further, other = find_nearest(points[stuck], junctions[main])
        moved = further <= most_km
        nearest[stuck[moved]] = np.flatnonzero(main)[other[moved]]
        notable = np.flatnonzero(moved & (further > km[stuck] + NOTABLE_MOVE_KM))
        for at in notable[:1]:
            warn(
                places.place(stuck[at]),
                f"the streets at {places.label(stuck[at])} are cut off from the rest of {name}, so "
                f"it is put on a junction {further[at]:.1f} km away. That holds for "
                f"{counted(len(notable), places.ids.kind)}",
            )
    return nearest


def check_snapped(
    places: Places, snapped: Floats, most_km: float | None, where: str, faults: Faults
) -> Floats:
    """Report each place that is too far from its `snapped` point. Return the km of all."""
    assert places.lon_lat is not None
    most_km = most_km or USUAL_MAX_SNAP_KM
    km = km_apart(places.lon_lat, snapped)
    far = np.flatnonzero((km > most_km) & (True if places.idle is None else ~places.idle))
    for at in far[: faults.admit(places.table.name, "points too far away", len(far))]:
        turned = km_apart(places.lon_lat[at, ::-1], snapped).min()
        advice = f"If that is right, raise travel.max_snap_km, which is {most_km:g}"
        if turned < km[at] / 20:
            advice = "Are 'lon' and 'lat' swapped?"
        faults.add(
            places.place(at), f"{places.label(at)} is {km[at]:,.1f} km from {where}. {advice}"
        )
    return km


def check_order(
    places: Places, snapped: Floats, most_km: float | None, side: str, file: str, faults: Faults
) -> None:
    """Report each place that is not at the router's point of the same number."""
    assert places.lon_lat is not None
    before = len(faults)
    km = check_snapped(places, snapped, most_km, f"the point of the same number in {file}", faults)
    if most_km is not None or len(faults) > before:
        return
    points, others = on_globe_km(places.lon_lat), on_globe_km(snapped)
    for at in np.flatnonzero(km > SAME_PLACE_KM)[:MOST_PLACES_COMPARED]:
        apart = np.linalg.norm(others - points[at], axis=1)
        misplaced = km[at] > 2 * apart.min() + SAME_PLACE_KM
        if misplaced and faults.admit(places.table.name, "points out of order"):
            faults.add(
                places.place(at),
                f"{places.label(at)} is number {at + 1} here, but lies at number "
                f"{apart.argmin() + 1} of the {side} in {file}. Put both in the same order, or "
                "set travel.max_snap_km to check by distance alone",
            )
