"""Estimates the homes that have no parking of their own, from the buildings and the streets.

A house in a terrace has no room for a car at its side, and one close to the street has none in
front. All the shares here are judgements.
"""

from typing import NamedTuple

import numpy as np

from valetopt.io.osm.buildings import Form
from valetopt.io.osm.extract import Extract
from valetopt.io.tables.nearby import find_nearest
from valetopt.model.checks import Floats

SQUARE_METRES_A_FLAT, GROUND_OF_A_TERRACED_HOUSE = 90, 55
LEAST_GROUND, MOST_GROUND_OF_A_HOUSE = 25, 250  # square metres
TERRACE_METRES = 7.5  # between the middles of neighbours
DRIVEWAY_METRES = 9  # from the middle of the street: half of it, the pavement, and a car
# The share that lacks parking: with room for a car in front, and without.
LACKING_IN_TERRACES, LACKING_IN_OTHER_HOUSES, LACKING_IN_FLATS = (0.5, 0.9), (0.1, 0.3), (0.4, 0.6)
FURTHEST_FROM_ZONE_KM = 1.5
FEW_HOMES = 10  # a zone with so many mapped is taken to be halfway to the share of the whole map


class Homes(NamedTuple):
    """For each building that is lived in: its homes, and those that lack parking."""

    lon_lat: Floats
    number: Floats
    lacking: Floats


def find_homes(extract: Extract) -> Homes:
    """Return the homes of an extract. It needs streets, to measure the front gardens by."""
    _, _, floor, ground, form = extract.buildings.T
    is_large = ground > MOST_GROUND_OF_A_HOUSE
    is_other = (form == Form.UNKNOWN) & (
        (ground < LEAST_GROUND) | (is_large & (floor < 3 * ground))
    )
    rows = extract.buildings[(form != Form.NO_HOME) & ~is_other & (ground > 0)]
    if not (len(rows) and len(extract.ways.roads.way)):
        return Homes(np.empty((0, 2)), np.empty(0), np.empty(0))
    lon_lat, (floor, ground, form) = rows[:, :2], rows[:, 2:].T
    second_neighbour = 1000 * find_nearest(lon_lat, lon_lat, rank=3)[0]
    is_vague = (form == Form.UNKNOWN) | (form == Form.HOUSE)
    in_flats = (form == Form.FLATS) | (is_vague & (floor > 3 * MOST_GROUND_OF_A_HOUSE))
    in_terrace = (form == Form.TERRACE) | (is_vague & (second_neighbour < TERRACE_METRES))
    number = np.select(
        [in_flats, form == Form.TERRACE],
        [floor / SQUARE_METRES_A_FLAT, ground / GROUND_OF_A_TERRACED_HOUSE],
    ).clip(1)
    depth = np.sqrt(np.where(form == Form.TERRACE, ground / number, ground))
    is_close = 1000 * extract.ways.roads.nearest(lon_lat)[1] - depth / 2 < DRIVEWAY_METRES
    shares = np.array([LACKING_IN_OTHER_HOUSES, LACKING_IN_TERRACES, LACKING_IN_FLATS])
    kind = np.select([in_flats, in_terrace], [2, 1])
    return Homes(lon_lat, number, number * shares[kind, is_close.astype(int)])


def homes_by_zone(homes: Homes, zones: Floats) -> tuple[Floats, Floats]:
    """Return the mapped homes nearest to each zone's point, and the share that lack parking."""
    km, zone = find_nearest(homes.lon_lat, zones)
    near = km <= FURTHEST_FROM_ZONE_KM
    number, lacking = (np.bincount(zone, near * x, len(zones)) for x in homes[1:])
    usual = lacking.sum() / (number.sum() or 1)
    return number.astype(np.float64), (lacking + FEW_HOMES * usual) / (number + FEW_HOMES)
