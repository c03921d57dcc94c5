"""From a register's entries to stations: the public piles of one type at one place, as a queue."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from valetopt.io.registers.posts import AC_KW, Entry, Piles
from valetopt.io.registers.reading import Register
from valetopt.io.registers.repeats import distinct_piles
from valetopt.io.registers.rules import charging_kw
from valetopt.io.tables.cells import as_text, fold
from valetopt.io.tables.nearby import Nearby
from valetopt.io.transcript import tell
from valetopt.model.checks import Floats
from valetopt.model.plurals import counted

SAME_PLACE_KM = 0.05  # a driver sees a free pile so far off
SAME_ADDRESS_KM = 0.2
SAME_IN_TWO_FILES_KM = 0.1  # registers place one station less alike than one does its posts


@dataclass
class Station:
    """The public piles of one type at one place."""

    entry: Entry  # its first, which gives it an id, a name and a point
    origin: str
    type: str
    piles: int = 0
    rated_piles: int = 0
    rated_kw: float = 0
    type_known: bool = False
    frozen: bool = False  # if any of its entries is
    max_piles: float = math.inf  # unless a candidate lies there
    owners: Counter[str] = field(default_factory=Counter)  # the piles of each
    labels: set[str] = field(default_factory=set)  # the ids and names of all its entries

    @property
    def owner(self) -> str:
        """The owner of the most piles, or "" if the register names none."""
        return max(filter(None, self.owners), key=self.owners.__getitem__, default="")

    @property
    def kw(self) -> float:
        """The mean power of a pile, so that the station's total is right."""
        return round(self.rated_kw / self.rated_piles, 2) if self.rated_piles else math.nan


def points_of(stations: Sequence[Station]) -> Floats:
    return np.array([(s.entry.lon, s.entry.lat) for s in stations]).reshape(-1, 2)


class Types:
    """Charger types by the least power of each. With none, all piles are of one nameless type."""

    def __init__(self, from_kw: Mapping[str, float], names: Iterable[str] = ()) -> None:
        self._steps = sorted(from_kw.items(), key=lambda step: -step[1]) or [("", 0)]
        self._names = {fold(name): name for name in (*names, *from_kw)}

    def of(self, piles: Piles) -> str | None:
        """Return the type of these piles, or None if they are too weak for any."""
        kw = charging_kw(piles)
        by_power = next((name for name, least in self._steps if kw >= least), None)
        return self._names.get(fold(piles.type), by_power)

    def with_british_speeds(self, found: list[tuple[int, Piles]]) -> list[tuple[int, Piles]]:
        """Return the piles, with "fast" as alternating current if the file also has "rapid"."""
        if "rapid" in self._names or not any("rapid" in p.type.casefold() for _, p in found):
            return found
        return [
            (at, p._replace(type="", likely_kw=AC_KW) if fold(p.type) == "fast" else p)
            for at, p in found
        ]

    def knows(self, piles: Piles) -> bool:
        """Return whether the register tells the type of these piles."""
        return piles.kw > 0 or piles.likely_kw > 0 or fold(piles.type) in self._names


def gather_stations(
    register: Register, types: Types, outside: Sequence[str], by_owner: bool = False
) -> list[Station]:
    """Return the stations. `outside` gives each entry's reason to be left out, if any.

    With `by_owner`, the piles of two owners are two stations, however near they stand.
    """
    stations, places = list[Station](), Nearby[Station](SAME_ADDRESS_KM)
    left_out, doubts, used = Counter[str](), Counter[str](), set[int]()
    distinct, has_repeats = distinct_piles(register)
    for at, piles in types.with_british_speeds(distinct):
        entry, kind = register.entries[at], types.of(piles)
        if outside[at] or piles.left_out or kind is None:
            left_out[outside[at] or piles.left_out or "too weak for any type"] += piles.number
            continue
        owner = as_text(entry.owner.replace("\0", ""))
        near = places.nearest_first(entry.lon, entry.lat)
        here = (s for km, s in near if s.type == kind and _is_at(s, entry, km))
        station = next((s for s in here if not by_owner or fold(s.owner) == fold(owner)), None)
        if station is None:
            entry = entry._replace(id=entry.id or register.places[at].rpartition(" ")[2])
            stations.append(station := Station(entry, register.places[at], kind))
            places.add(entry.lon, entry.lat, station)
        used.add(at)
        station.labels |= {entry.id, entry.name}
        station.piles += piles.number
        station.owners[owner] += piles.number
        station.frozen |= entry.frozen
        station.type_known |= types.knows(piles)
        if piles.kw > 0:
            station.rated_piles += piles.number
            station.rated_kw += piles.number * piles.kw
        elif kind:
            how = "given their type's" if types.knows(piles) else f"taken as {kind}"
            doubts[f"No power is stated for {{}}, {how}"] += piles.number
        doubts["No number is stated for {}, each counted as one"] += piles.guessed
    tell(register.name, _account(register, stations, len(used), left_out, +doubts, has_repeats))
    return stations


def _is_at(station: Station, entry: Entry, km: float) -> bool:
    """Return whether a post is at the station's first, so that posts in a row do not chain."""
    address = fold(entry.address)
    return km <= SAME_PLACE_KM or (bool(address) and address == fold(station.entry.address))


def _account(
    register: Register,
    stations: list[Station],
    entries: int,
    left_out: Counter[str],
    doubts: Counter[str],
    has_repeats: bool,
) -> str:
    if not register.entries:
        return f"read as {register.title}. It has no chargers"
    piles = Counter[str]()
    for station in stations:
        piles[station.type] += station.piles
    kinds = ", ".join(f"{number:,} {kind}" for kind, number in sorted(piles.items()) if kind)
    parts = [f"read as {register.title}", f"Kept {counted(piles.total(), 'public pile')}"]
    if stations:
        parts[-1] += f" ({kinds})" * bool(kinds) + f", from {entries:,} of its entries"
        each = "place and type" if kinds else "place"
        parts.append(f"That makes {counted(len(stations), 'station')}, one for each {each}")
    if frozen := sum(station.frozen for station in stations):
        parts.append(f"No pile may be added at {counted(frozen, 'frozen station')}")
    if has_repeats:
        parts.append("What it lists more than once is counted once")
    if left_out:
        parts.append(f"Piles left out: {'; '.join(f'{n:,} {why}' for why, n in left_out.items())}")
    parts += [doubt.format(counted(number, "pile")) for doubt, number in doubts.items()]
    return ". ".join(parts)


def join_stations(
    earlier: list[Station], later: list[Station], name: str, by_owner: bool = False
) -> list[Station]:
    """Return both lists. A station that is in both counts once, with its larger size.

    Files name one owner in different ways, so a station may be in both under two names. But with
    `by_owner`, the piles that only the later file has stay with the owner that it names.
    """
    places, joined = Nearby[Station](SAME_IN_TWO_FILES_KM), list(earlier)
    for station in earlier:
        places.add(station.entry.lon, station.entry.lat, station)
    twice = 0
    for station in later:
        near = (other for _, other in places.nearest_first(station.entry.lon, station.entry.lat))
        same = [
            o for o in near if o.type == station.type or not (o.type_known and station.type_known)
        ]
        if not same:
            joined.append(station)
            continue
        twice += 1
        if by_owner and station.owner:
            same.sort(key=lambda other: fold(other.owner) != fold(station.owner))
            if fold(same[0].owner) not in ("", fold(station.owner)):
                if (more := station.piles - sum(other.piles for other in same)) > 0:
                    joined.append(replace(station, piles=more))
                continue
        same[0].labels |= station.labels
        same[0].frozen |= station.frozen
        same[0].owners = same[0].owners if same[0].owner else station.owners
        if station.type_known and not same[0].type_known:
            same[0].type, same[0].type_known = station.type, True
        if station.type == same[0].type:
            same[0].piles += max(0, station.piles - sum(other.piles for other in same))
            if not same[0].rated_piles:
                same[0].rated_piles, same[0].rated_kw = station.rated_piles, station.rated_kw
    if twice:
        tell(name, f"an earlier file has {twice:,} of its stations too. Each is counted once")
    return joined
