"""Places at the kerbs of residential streets, where slow piles could stand."""

from collections.abc import Callable

import numpy as np

from valetopt.io.osm.amenities import Amenity
from valetopt.io.osm.extract import Extract
from valetopt.io.osm.homes import find_homes
from valetopt.io.osm.lines import NO_WAY, Lines, Positions
from valetopt.io.osm.parking import Lot
from valetopt.io.osm.streets import RESIDENTIAL, Tags
from valetopt.io.tables.coordinates import on_globe_km
from valetopt.io.tables.nearby import within
from valetopt.io.transcript import tell
from valetopt.model.checks import Floats, Mask
from valetopt.model.plurals import counted

USUAL_METRES, USUAL_BAYS = 200, 6
METRES_A_BAY = 6
CLEAR_OF_CORNERS_METRES = 10
FRONTING_KM = 0.04  # a home so near is on the street
SERVED_KM = 0.1  # the homes within this decide which kerbs come first
LEAST_GROWTH = 1.03


def find_kerbs(
    extract: Extract,
    picks: Callable[[Tags], bool],
    is_wanted: Callable[[Floats], Mask],
    metres: float,
    most: int | None,
) -> list[Lot]:
    """Return places at least `metres` apart, or further if there would be over `most`.

    Those with the most homes without parking around them are taken first. Each has the tags of
    its street, which `picks` must accept, and the bays that its stretch of street has room for.
    `is_wanted` says which points may be offered at all.
    """
    from scipy.spatial import KDTree

    ways, roads, homes = extract.ways.all, extract.ways.roads, find_homes(extract)
    pieces, way = roads.pieces, roads.way[roads.pieces.row]
    lon_lat, (before, after) = roads.points(pieces), _metres_to_ends(roads, pieces)
    fits = np.array([w.tags is not None and picks(w.tags) for w in ways], bool)[way]
    is_residential = np.array([(w.tags or {}).get("highway") in RESIDENTIAL for w in ways], bool)
    fits &= is_residential[way] | within(lon_lat, homes.lon_lat, FRONTING_KM)
    fits &= np.minimum(before, after) >= CLEAR_OF_CORNERS_METRES + METRES_A_BAY
    _, node, uses = np.unique(roads.node, return_inverse=True, return_counts=True)
    fits &= ~within(lon_lat, roads.lon_lat[uses[node] > 1], CLEAR_OF_CORNERS_METRES / 1000)
    fits &= is_wanted(lon_lat.round(7))
    usable, points = np.flatnonzero(fits), on_globe_km(lon_lat[fits])
    # Each home without parking is one point, so that the tree can count them.
    whole = np.diff(np.cumsum(homes.lacking).round(), prepend=0).astype(np.intp)
    served = KDTree(on_globe_km(homes.lon_lat).repeat(whole, axis=0))
    need = served.query_ball_point(points, SERVED_KM, return_length=True)
    is_named = np.array([bool(w.name) for w in ways], bool)[way[usable]]
    order = np.lexsort((-need, ~is_named))
    while len(kept := _apart(points[order], metres / 1000)) > (most or len(order)):
        metres *= max(LEAST_GROWTH, (len(kept) / (most or 1)) ** 0.5)
    lots, along = [], _metres_along_ways(roads, pieces)
    for at in np.sort(usable[order[kept]]):
        street, (lon, lat) = ways[way[at]], lon_lat[at].tolist()
        kerb = Amenity(f"kerb-{street.id}-{along[at]:.0f}m", lon, lat, 0, dict(street.tags or {}))
        room = before[at] + after[at] - 2 * CLEAR_OF_CORNERS_METRES
        lots.append(Lot(kerb, street.name, "Side street, ", float(room // METRES_A_BAY)))
    places = counted(len(lots), "kerbside place")
    tell(extract.name, f"{places} to offer on residential streets, {metres:.0f} m or more apart")
    return lots


def _metres_along_ways(lines: Lines, positions: Positions) -> Floats:
    """Return how far each position is from the start of its way, which barriers may have cut."""
    ways, first = np.unique(lines.way, return_index=True)
    start = lines.along[first][np.searchsorted(ways, lines.way[positions.row])]
    return 1000 * (lines.km_before(positions) - start)


def _metres_to_ends(lines: Lines, positions: Positions) -> tuple[Floats, Floats]:
    """Return how far each position is from the start of its line, and from the end."""
    ends = np.flatnonzero(lines.way == NO_WAY)
    line = np.searchsorted(ends, positions.row)
    here = lines.km_before(positions)
    limits = np.concatenate([[0], lines.along[ends]])
    return 1000 * (here - limits[line]), 1000 * (limits[line + 1] - here)


def _apart(points: Floats, km: float) -> list[int]:
    """Return the number of each point that is not within `km` of an earlier one returned."""
    from scipy.spatial import KDTree

    tree, covered, kept = KDTree(points), np.zeros(len(points), bool), []
    for at in range(len(points)):
        if not covered[at]:
            kept.append(at)
            covered[tree.query_ball_point(points[at], km)] = True
    return kept
