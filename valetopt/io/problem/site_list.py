"""Sites from several files, as the tables and limits of one problem.

A *spot* is a place on the ground, which travel leads to. A site is one type of pile at a spot.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from valetopt.io.faults import listing, refuse
from valetopt.io.problem.details import OWN_LABELS, limit_columns
from valetopt.io.spec import Spec
from valetopt.io.tables.places import Places, gathered
from valetopt.io.transcript import show
from valetopt.model.limits import GroupLimit
from valetopt.model.places import FEEDER, SITE_COLUMNS
from valetopt.model.travel import Travel, TravelPairs

SPOT_COLUMN = "candidate"  # which the limits on all the types at a spot group by


@dataclass(eq=False)
class Spot:
    id: str
    name: str | None
    origin: str
    lon_lat: Sequence[float] | None
    xy_km: Sequence[float] | None = None
    groups: Mapping[str, str] = field(default_factory=dict)
    coefficients: Mapping[str, float] = field(default_factory=dict)
    room: float = math.nan  # for the piles of all its types together
    required: bool = False  # as any one of its types
    area: str | None = None  # if its own table has that column
    owner: str = ""


@dataclass(eq=False)
class Site:
    spot: Spot
    type: str
    numbers: dict[str, float]
    as_given: bool = False  # a row that is one site keeps its id
    required: bool = False
    labels: set[str] = field(default_factory=set)  # by which registers know its existing piles
    owner: str = ""  # of those piles, by their register

    @property
    def existing(self) -> float:
        return float(np.nan_to_num(self.numbers.get("existing_piles", 0)))


def usual_max_piles(spec: Spec, kind: str) -> float:
    """Return the most piles at a site of this type that states none."""
    usual = spec.section("charging").get("max_piles", math.inf)
    return float(spec.section("types").get(kind, {}).get("max_piles", usual))


class SiteList:
    """Turns sites into the places, the limits and the travel of a problem."""

    def __init__(self, spec: Spec, sites: list[Site]) -> None:
        self._spec, self._sites = spec, sites
        self._spots = list(dict.fromkeys(site.spot for site in sites))
        _make_distinct(self._spots)

    def spots(self) -> Places:
        """Return the spots, for which travel is read."""
        return self._places([spot.id for spot in self._spots], self._spots, {})

    def sites(self) -> Places:
        sites, spots = self._sites, [site.spot for site in self._sites]
        ids = self._ids()
        numbers = {n: np.array([s.numbers.get(n, np.nan) for s in sites]) for n in SITE_COLUMNS}
        places = self._places(ids, spots, numbers)
        labels = zip(ids, (site.labels for site in sites), strict=True)
        show(labels={name: tuple(sorted(known)) for name, known in labels if known})
        columns = set(limit_columns(self._spec, "by")).difference(OWN_LABELS)
        columns |= {FEEDER for spot in spots if spot.groups.get(FEEDER)}
        groups = {name: [spot.groups.get(name, "") for spot in spots] for name in sorted(columns)}
        if self.limits():
            groups[SPOT_COLUMN] = [spot.id for spot in spots]
        places.details = {
            "types": [site.type for site in sites],
            "names": [spot.name or "" for spot in spots],
            "areas": [spot.area for spot in spots],
            "required": [site.required for site in sites],
            "groups": groups,
            "coefficients": {
                name: [spot.coefficients.get(name, np.nan) for spot in spots]
                for name in limit_columns(self._spec, "coefficient")
            },
        }
        if any(owners := [site.spot.owner or site.owner for site in sites]):
            places.details["owners"] = owners
            if "owner" in groups and "business" in self._spec.keys:
                groups["owner"] = owners
        return places

    def _ids(self) -> list[str]:
        """Return each site's id, as spot:type. A type that ends the spot's id is replaced."""
        ids = [s.spot.id + f":{s.type}" * bool(s.type and not s.as_given) for s in self._sites]
        taken, types = set(ids), self._spec.section("types")
        for at, site in enumerate(self._sites):
            stem, _, last = site.spot.id.rpartition(":")
            short = f"{stem}:{site.type}"
            if stem and last in types and not site.as_given and short not in taken:
                taken.add(short)
                ids[at] = short
        return ids

    def _places(self, ids: list[str], spots: list[Spot], numbers: dict[str, Any]) -> Places:
        places = gathered("site", self._spec.file, ids, [spot.origin for spot in spots], numbers)
        for name in "lon_lat", "xy_km":
            if all(points := [getattr(spot, name) for spot in spots]):
                setattr(places, name, np.array(points))
        is_placed = places.lon_lat is not None or places.xy_km is not None
        if not is_placed and "matrix" not in self._spec.keys["travel"]:
            lacking = listing((spot.id for spot in spots if not spot.lon_lat), 3)
            if any(spot.lon_lat for spot in spots):
                raise refuse(self._spec.file, f"some sites have lon and lat, but not {lacking}")
        return places

    def limits(self) -> list[GroupLimit]:
        """Return the limits by which a row's max_piles and required hold for all its types."""
        room = {spot.id: spot.room for spot in self._spots if spot.room > 0}
        had = dict.fromkeys(room, 0.0)
        for site in (site for site in self._sites if site.spot.id in room):
            had[site.spot.id] += site.existing
        room = {name: max(piles, had[name]) for name, piles in room.items()}
        required = {spot.id: 1 for spot in self._spots if spot.required}
        limits = [GroupLimit(SPOT_COLUMN, "piles", at_most=room)] if room else []
        return limits + (
            [GroupLimit(SPOT_COLUMN, "stations", at_least=required)] if required else []
        )

    def spread(self, travel: Travel) -> Travel:
        """Return the travel to the sites, given that to the spots."""
        number = {spot: at for at, spot in enumerate(self._spots)}
        spot_of, matrix = np.array([number[site.spot] for site in self._sites]), travel.matrix
        if isinstance(matrix, TravelPairs):
            counts, by_spot = np.bincount(spot_of), np.argsort(spot_of, kind="stable")
            copies = counts[matrix.site]
            shift = (np.cumsum(counts)[matrix.site] - np.cumsum(copies)).repeat(copies)
            sites = by_spot[shift + np.arange(len(shift))]
            matrix = TravelPairs(matrix.node.repeat(copies), sites, matrix.minutes.repeat(copies))
        elif matrix is not None:
            matrix = matrix[:, spot_of]
        return travel if matrix is None else Travel(matrix, max_minutes=travel.max_minutes)


def _make_distinct(spots: list[Spot]) -> None:
    """Rename a later use of an id to id~2, as files number their rows alike."""
    taken, uses = {spot.id for spot in spots}, dict[str, int]()
    for spot in spots:
        label = spot.id
        uses[label] = uses.get(label, 0) + 1
        while uses[label] > 1 and spot.id in taken:
            spot.id = f"{label}~{uses[label]}"
            uses[label] += spot.id in taken
        taken.add(spot.id)
