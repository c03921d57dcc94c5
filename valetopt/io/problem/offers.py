"""Gathers the sites: the [[candidates]], each as every type, and the existing stations."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from valetopt.io.faults import Faults, refuse
from valetopt.io.osm.extract import Extract, extract_format, read_extract
from valetopt.io.problem.details import OBSERVED
from valetopt.io.problem.existing import charger_types, stay_at
from valetopt.io.problem.mapped import MappedSites
from valetopt.io.problem.places import build, read_site_table
from valetopt.io.problem.site_list import Site, Spot, usual_max_piles
from valetopt.io.registers.posts import Piles
from valetopt.io.registers.stations import SAME_PLACE_KM, Station
from valetopt.io.spec import Spec
from valetopt.io.tables.nearby import Nearby
from valetopt.io.tables.places import Places
from valetopt.io.transcript import tell
from valetopt.model.checks import Checker, Range
from valetopt.model.places import SITE_COLUMNS, Sites


class Offers:
    """Reads the candidates and joins today's stations to them. `sites` has the result."""

    def __init__(
        self,
        spec: Spec,
        demand: Places,
        stations: list[Station],
        streets: Extract | None,
        faults: Faults,
    ) -> None:
        self._spec, self._faults = spec, faults
        self._mapped = MappedSites(spec, demand.lon_lat, stations, streets)
        self.sites: list[Site] = []
        self._on_map = set[Spot]()  # a register's name replaces that of such a spot
        self._near = Nearby[Site](SAME_PLACE_KM)
        sections = spec.keys.get("candidates", ())
        if "sites" in spec.keys:
            self._add_table(spec, [])
        for keys in sections:
            if self._check(keys):
                self._add_file(keys)
        spots = self._add_stations(stations)
        for keys in (keys for keys in sections if "at" in keys):
            for spot in spots if keys["at"] == "existing" else _spots_of(demand):
                for kind in self._types(keys):
                    if not any(site.type == kind for site in self._around(spot)):
                        self._add(Site(spot, kind, {}))
        for site in self.sites:
            self._lengthen_stay(site)
        if not self.sites:
            raise refuse(spec.file, "its files give no site. Add [[candidates]]")

    def _lengthen_stay(self, site: Site) -> None:
        """Give a site the stay that the power of its existing piles needs, unless it states one."""
        kw, stated = (site.numbers.get(name, 0) for name in ("existing_kw", "charge_minutes"))
        if site.existing and kw > 0 and not stated > 0:
            site.numbers["charge_minutes"] = stay_at(self._spec, site.type, kw)

    def _types(self, keys: Mapping[str, Any]) -> list[str]:
        return list(dict.fromkeys(keys.get("types", self._spec.section("types")))) or [""]

    def _check(self, keys: Mapping[str, Any]) -> bool:
        """Raise if the section has a fault. Return whether it names a file."""
        with Checker(f"{self._spec.file}: candidates") as check:
            check.known("types", keys.get("types"), "type", self._spec.section("types"))
            check.number("most", keys.get("most", 1), Range(1, whole=True))
            for name in sorted(keys.keys() - {"at", "types"}) if "at" in keys else ():
                check.fault(f"{name} does not go with at")
        return "file" in keys

    def _add(self, site: Site) -> None:
        self.sites.append(site)
        if site.spot.lon_lat is not None:
            self._near.add(site.spot.lon_lat[0], site.spot.lon_lat[1], site)

    def _around(self, spot: Spot) -> list[Site]:
        point = spot.lon_lat
        return [site for _, site in self._near.nearest_first(point[0], point[1])] if point else []

    def _add_file(self, keys: Mapping[str, Any]) -> None:
        source = self._spec.locate(keys["file"])
        if isinstance(source, Path) and extract_format(source):
            for site in self._mapped.of(read_extract(source), keys, self._types(keys)):
                self._add(site)
                self._on_map.add(site.spot)
        elif name := next((name for name in ("most", "kerbs") if name in keys), None):
            raise refuse(self._spec.file, f"candidates.{name} goes with an OpenStreetMap extract")
        else:
            self._add_table(self._spec.part("candidates", keys), self._types(keys))

    def _add_table(self, part: Spec, types: list[str]) -> None:
        """Add one site for a row that states its type or power, and else one of each type."""
        if types:  # so that the table needs no column of types, or of names
            limits = part.section("limits").get("groups", ())
            groups = [
                {**limit, "by": "id"} if limit.get("by") in ("name", "type") else limit
                for limit in limits
            ]
            keys = {"types": {}, "drivers": [], "limits": {"groups": groups}}
            part = replace(part, keys={**part.keys, **keys})
        places = read_site_table(part, self._faults)
        valid = build(places, Sites, self._faults, **places.numbers)
        details, by_power = places.details, charger_types(self._spec)
        columns = {n: v for n, v in {**places.numbers, **details}.items() if n in SITE_COLUMNS}
        for at, spot in enumerate(_spots_of(places) if valid else ()):
            numbers = {name: float(column[at]) for name, column in columns.items()}
            spot.owner = details["owners"][at] if "owners" in details else ""
            kind = details["types"][at] if "types" in details else ""
            required = "required" in details and details["required"][at]
            if types and not kind and numbers.get("kw", 0) > 0:
                kind = by_power.of(Piles(1, numbers["kw"])) or ""
            if kind or len(types) < 2:
                self._add(Site(spot, kind or "".join(types), numbers, True, required))
                continue
            spot.room, spot.required = numbers.get("max_piles", math.nan), required
            piles, kw = numbers.pop("existing_piles", 0), numbers.pop("existing_kw", math.nan)
            use = numbers.pop(OBSERVED, math.nan)
            stated = by_power.of(Piles(1, kw)) if piles > 0 and kw > 0 else None
            if piles > 0 and not stated:
                tell(spot.origin, f"with no type or kw, its existing piles are {types[0]}")
            home = stated or types[0]
            for kind in dict.fromkeys([*types, home]):
                had = {"existing_piles": piles * (kind == home)}
                theirs = {"existing_kw": kw, OBSERVED: use} if kind == home else {}
                self._add(Site(spot, kind, numbers | had | theirs))

    def _add_stations(self, stations: list[Station]) -> list[Spot]:
        """Add today's stations, each to any candidate of its type there.

        Return the new spots, but for the frozen ones.
        """
        spots, taken, frozen = dict[object, Spot](), set[Site](), set[Spot]()
        firm = self._spec.section("business").get("owner")
        for station in stations:
            entry = station.entry
            spot = Spot(entry.id, entry.name or None, station.origin, (entry.lon, entry.lat))
            free = (s for s in self._around(spot) if s.type == station.type and s not in taken)
            rival = station.owner if firm and station.owner != firm else ""
            if rival:  # its piles never join one of the firm's candidates, however near
                free = (s for s in free if s.spot.owner == rival)
            if (site := next(free, None)) is None:
                spot = spots.setdefault((spot.id, spot.lon_lat, rival), spot)
                self._add(site := Site(spot, station.type, {}))
                if station.max_piles < usual_max_piles(self._spec, station.type):
                    site.numbers["max_piles"] = max(station.max_piles, station.piles)
            taken.add(site)
            if spot.name and (site.spot in self._on_map or not site.spot.name):
                site.spot.name = spot.name
                self._on_map.discard(site.spot)
            site.labels, site.owner = station.labels, station.owner
            site.numbers["existing_piles"] = max(station.piles, site.existing)
            if station.frozen:
                site.numbers["max_piles"] = site.existing
                frozen.add(site.spot)
            if station.kw > 0 and not site.numbers.get("existing_kw", 0) > 0:
                site.numbers["existing_kw"] = station.kw
        return [spot for spot in spots.values() if spot not in frozen]


def _spots_of(places: Places) -> Iterator[Spot]:
    names, groups = places.details.get("names"), places.details.get("groups", {})
    coefficients = places.details.get("coefficients", {})
    for at, label in enumerate(places.ids.ids):
        points = (None if p is None else p[at].tolist() for p in (places.lon_lat, places.xy_km))
        labels = {column: values[at] for column, values in groups.items()}
        numbers = {column: values[at] for column, values in coefficients.items()}
        name = (names and names[at]) or None
        spot = Spot(label, name, places.place(at), next(points), next(points), labels, numbers)
        spot.area = places.details["areas"][at] if "areas" in places.details else None
        yield spot
