"""Counts each pile of a register once, however its rows repeat piles and totals."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from valetopt.io.registers.posts import Entry, Piles
from valetopt.io.registers.reading import Register
from valetopt.io.tables.coordinates import km_apart

SAME_ID_KM = 0.1  # further apart, an id is one that two operators both use


def distinct_piles(register: Register) -> tuple[list[tuple[int, Piles]], bool]:
    """Return each entry's position with its piles, and whether any were listed more than once.

    Piles with one key count once, at the mean of their powers, unless they lie far apart.
    """
    entries, listings = register.entries, list[list[tuple[int, Piles]]]()
    by_key = defaultdict[str, list[list[tuple[int, Piles]]]](list)
    for at, entry in enumerate(entries):
        for piles in (piles for piles in entry.piles if piles.number):
            earlier = by_key[piles.key] if piles.key else []
            same = next((old for old in earlier if _are_near(entries[old[0][0]], entry)), None)
            if same is None:
                earlier.append(same := [])
                listings.append(same)
            same.append((at, piles))
    found = []
    for (at, piles), *repeats in listings:
        stated = [p.kw for p in (piles, *(p for _, p in repeats)) if p.kw > 0]
        found.append((at, piles._replace(kw=sum(stated) / len(stated)) if stated else piles))
    return list(_with_totals(found, entries)), any(same[1:] for same in listings)


def _are_near(one: Entry, other: Entry) -> bool:
    here, there = (one.lon, one.lat), (other.lon, other.lat)
    return here == there or bool(km_apart(np.array(here), np.array(there)) <= SAME_ID_KM)


def _with_totals(
    found: list[tuple[int, Piles]], entries: list[Entry]
) -> Iterator[tuple[int, Piles]]:
    """Yield the piles. A station that has only one row gets the total that the row states.

    Some producers give each point a station id of its own. Rows with one total at one place are
    taken for such points if there are enough of them, or if the two ids are the same.
    """

    def groups(e: Entry) -> tuple[object, ...]:
        point = e.lon, e.lat
        return ("id", e.id or point), (e.total, point), (e.total, e.name, e.address or point)

    rows = Counter(group for at, _ in found if entries[at].total for group in groups(entries[at]))
    for at, piles in found:
        if total := entries[at].total:
            of_station, *at_place = (rows[group] for group in groups(entries[at]))
            enough = 2 if piles.key.rpartition(" ")[2] == entries[at].id != "" else total
            if of_station == 1 and max(at_place) < enough:
                piles = piles._replace(number=total)
        yield at, piles
