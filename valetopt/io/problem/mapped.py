"""The candidates that an extract gives, and the names that it gives to other places."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.osm.extract import Extract
from valetopt.io.osm.kerbs import USUAL_BAYS, USUAL_METRES, find_kerbs
from valetopt.io.osm.names import name_places
from valetopt.io.osm.parking import Lot, find_lots
from valetopt.io.osm.routing import on_the_map
from valetopt.io.problem.site_list import Site, Spot, usual_max_piles
from valetopt.io.registers.stations import SAME_PLACE_KM, Station, points_of
from valetopt.io.spec import Spec
from valetopt.io.tables.nearby import within
from valetopt.io.tables.selector import Selector
from valetopt.io.transcript import tell
from valetopt.model.checks import Checker, Floats, Mask, Range
from valetopt.model.plurals import counted

NEAR_DEMAND_KM = 1
KERB_METRES = Range(20, 100_000)


class MappedSites:
    """Makes the sites of a [[candidates]] section whose file is an extract."""

    def __init__(
        self, spec: Spec, demand: Floats | None, stations: list[Station], streets: Extract | None
    ) -> None:
        self._spec, self._demand, self._stations, self._streets = spec, demand, stations, streets

    def of(self, extract: Extract, keys: Mapping[str, Any], types: list[str]) -> list[Site]:
        """Return a site of each type at each place. The types share its bays equally."""
        selector = Selector(keys.get("only", {}), keys.get("without", {}))
        most = keys.get("most") and int(keys["most"])
        if "kerbs" in keys:
            lots = self._kerbs(extract, keys["kerbs"], selector, most)
        else:
            lots = find_lots(extract, selector.picks_record, most)
        if selector.only and not lots:
            raise refuse(extract.name, "candidates.only keeps none of its places. Check its tags")
        if self._streets is not None and lots:
            reached = on_the_map(self._streets, _points(lots))
            if not reached.all():
                far = counted((~reached).sum(), "place")
                tell(extract.name, f"also left out: {far} far from the connected streets")
            lots = [lots[at] for at in np.flatnonzero(reached)]
        names = name_places(extract, _points(lots), [(lot.name, lot.lead) for lot in lots])
        sites = []
        for lot, name, point in zip(lots, names, _points(lots).tolist(), strict=True):
            label, room = lot.amenity.id, lot.bays // len(types)
            name = name or lot.lead.removesuffix(", ")
            spot = Spot(label, name, f"{extract.name}, {label}", point)
            for kind in types:
                usual = usual_max_piles(self._spec, kind)
                sites.append(Site(spot, kind, {"max_piles": room} if room < usual else {}))
        return sites

    def _kerbs(
        self, extract: Extract, keys: Mapping[str, Any], selector: Selector, most: int | None
    ) -> list[Lot]:
        """Return the kerbside places, but for those at which a station stands today."""
        with Checker(f"{self._spec.file}: candidates.kerbs") as check:
            metres = check.number("metres", keys.get("metres", USUAL_METRES), KERB_METRES)
            bays = check.number("bays", keys.get("bays", USUAL_BAYS), Range(1, whole=True))
        taken = points_of(self._stations)

        def is_wanted(lon_lat: Floats) -> Mask:
            near = self._demand is None or within(lon_lat, self._demand, NEAR_DEMAND_KM)
            return near & ~within(lon_lat, taken, SAME_PLACE_KM)

        lots = find_kerbs(extract, selector.picks_record, is_wanted, metres, most)
        return [lot._replace(bays=min(lot.bays, bays)) for lot in lots]


def _points(lots: Sequence[Lot]) -> Floats:
    return np.array([(lot.amenity.lon, lot.amenity.lat) for lot in lots]).reshape(-1, 2).round(7)


def name_by_streets(sites: Sequence[Site], extract: Extract) -> None:
    """Name the spots that have only a code, such as a zone's or a register's, by their streets."""
    spots = [
        spot
        for spot in dict.fromkeys(site.spot for site in sites)
        if spot.lon_lat and not spot.name and any(map(str.isdigit, spot.id))
    ]
    points = np.array([spot.lon_lat for spot in spots]).reshape(-1, 2)
    names = name_places(extract, points, [("", "Near ")] * len(spots))
    for spot, name in zip(spots, names, strict=True):
        spot.name = name or None
