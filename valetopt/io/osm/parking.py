"""The car parks and fuel stations of an extract, as places where a station could stand."""

import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from valetopt.io.osm.amenities import Amenity
from valetopt.io.osm.buildings import levels
from valetopt.io.osm.extract import Extract
from valetopt.io.osm.streets import Tags, is_closed
from valetopt.io.tables.nearby import grid_cells
from valetopt.io.transcript import tell
from valetopt.model.plurals import counted

SQUARE_METRES_A_BAY = 25  # with its share of the aisles
SQUARE_METRES_AT_THE_KERB = 12.5
FEWEST_BAYS = 4
USUAL_BAYS = 30  # to rank a place whose size the map does not give
FIRST_GRID_KM, GRID_GROWTH = 0.05, 1.1

# Values of the tag `parking`.
FOR_ONE_HOUSEHOLD = {"garage_boxes", "garages", "carports", "sheds"}
WITHOUT_AISLES = {"street_side", "lane", "on_kerb", "half_on_kerb", "shoulder", "layby"}
ON_ONE_LEVEL = {"surface", "rooftop", "underground", *WITHOUT_AISLES}  # whatever the building has


class Lot(NamedTuple):
    """A place to park. With no `name` of its own, it is called `lead` and then its street."""

    amenity: Amenity
    name: str
    lead: str
    bays: float  # NaN if not known


def find_lots(extract: Extract, picks: Callable[[Tags], bool], most: int | None) -> list[Lot]:
    """Return at most `most` of the public places whose tags `picks` accepts."""
    lots, left_out = [], Counter[str]()
    places = {a.id: a for a in extract.amenities if a.tags.get("amenity") in ("parking", "fuel")}
    for amenity in (a for a in places.values() if places.keys().isdisjoint(a.members)):
        lot, tags = Lot(amenity, *_name(amenity.tags), _bays(amenity)), amenity.tags
        if is_closed(tags) or (tags.get("parking") in FOR_ONE_HOUSEHOLD and "access" not in tags):
            left_out["that are private"] += 1
        elif lot.bays < FEWEST_BAYS:
            left_out[f"with under {FEWEST_BAYS} bays"] += 1
        elif not picks(tags):
            left_out["by their tags"] += 1
        else:
            lots.append(lot)
    if most is not None and len(lots) > most:
        kept = _spread(lots, most)
        left_out[f"near a larger one, to stay within most = {most:,}"] = len(lots) - len(kept)
        lots = kept
    fuel = sum(lot.amenity.tags["amenity"] == "fuel" for lot in lots)
    fact = f"{counted(len(lots) - fuel, 'car park')} and {counted(fuel, 'fuel station')} to offer"
    others = "; ".join(f"{count:,} {why}" for why, count in left_out.items())
    tell(extract.name, f"{fact}. Left out: {others}" if others else fact)
    return lots


def _name(tags: Tags) -> tuple[str, str]:
    """Return a place's own name, if it has one, and the words to put before its street."""
    kind = "Fuel station" if tags["amenity"] == "fuel" else "Car park"
    lead = ", ".join(filter(None, [kind, tags.get("brand") or tags.get("operator")])) + ", "
    return tags.get("name") or (lead + tags["addr:street"] if "addr:street" in tags else ""), lead


def _bays(amenity: Amenity) -> float:
    tags, kind = amenity.tags, amenity.tags.get("parking")
    if tags["amenity"] == "fuel":
        return math.nan
    if tags.get("capacity", "").isdecimal() and len(tags["capacity"]) < 6:
        return float(tags["capacity"])
    floor = amenity.square_metres * (1 if kind in ON_ONE_LEVEL else levels(tags))
    each = SQUARE_METRES_AT_THE_KERB if kind in WITHOUT_AISLES else SQUARE_METRES_A_BAY
    return floor // each if floor else math.nan


def _spread(lots: list[Lot], most: int) -> list[Lot]:
    """Return the largest lot in each cell of the finest grid that leaves at most `most`."""
    order = np.argsort([-np.nan_to_num(lot.bays, nan=USUAL_BAYS) for lot in lots], kind="stable")
    points = np.array([(lot.amenity.lon, lot.amenity.lat) for lot in lots])[order]
    km = FIRST_GRID_KM
    while len(first := np.unique(grid_cells(points, km), return_index=True)[1]) > max(most, 4):
        km *= GRID_GROWTH
    return [lots[at] for at in np.sort(order[np.sort(first)[:most]])]
