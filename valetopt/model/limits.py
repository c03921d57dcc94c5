"""What binds the planner, and the one table in which every limit on building is a row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from valetopt.model.checks import AMOUNT, POSITIVE, Checker, Floats, Ints, Range, read_only
from valetopt.model.cost import Prices
from valetopt.model.coverage import Coverage
from valetopt.model.places import Sites

Count = Literal[
    "stations", "new_stations", "piles", "added_piles", "kw", "added_kw", "construction"
]
COUNTS = get_args(Count)
REQUIRED = "the required site"
LIMIT_SLACK = 1e-7  # of a limit: what a plan may miss it by, for rounding

Amount = float | Mapping[str, float] | None


@dataclass(frozen=True, init=False)
class GroupLimit:
    """A limit on each group of sites that share a label.

    Parameters
    ----------
    by : str or None
        The column of labels: a key of `Sites.groups`, or "id", "type" or "name". A limit that has
        a `coefficient` may have None, which makes all sites one group.
    count : str
        One of stations, new_stations, piles, added_piles, kw, added_kw and construction.
    at_most, at_least : float or dict, optional
        A number for every group, or numbers by label for some.
    coefficient : str, optional
        A key of `Sites.coefficients`, such as a grid's sensitivities. What is counted at each site
        is multiplied by its number there. A site with 0 does not count, and none may be negative.
    """

    by: str | None
    count: Count
    at_most: Amount = None
    at_least: Amount = None
    coefficient: str | None = None

    def __init__(
        self,
        by: str | None,
        count: Count,
        *,
        at_most: Amount = None,
        at_least: Amount = None,
        coefficient: str | None = None,
    ) -> None:
        place = f"the limit with {coefficient!r}" if by is None else f"the limit by {by!r}"
        with Checker(place if by is not None or coefficient else "a limit") as check:
            if by is None and coefficient is None:
                check.fault("by is missing. Only a limit with a coefficient may leave it out")
            for key, column in ("by", by), ("coefficient", coefficient):
                vars(self)[key] = None if column is None else check.name(column, key)
            vars(self)["count"] = count
            if not isinstance(count, str) or count not in COUNTS:
                check.fault(f"count must be one of {', '.join(COUNTS)}; it is {count!r}")
            if at_most is None and at_least is None:
                check.fault("give at_most, at_least or both")
            for name, amount in ("at_most", at_most), ("at_least", at_least):
                if isinstance(amount, Mapping):
                    amount = check.numbers_by_name(name, amount, AMOUNT)
                    if by is None and amount:
                        check.fault(f"{name} must be one number, as there is no by")
                elif amount is not None:
                    amount = check.number(name, amount, AMOUNT)
                vars(self)[name] = amount

    def describe(self, label: str = "") -> str:
        """Return a name such as "added_kw by feeder", or for one group "kw of feeder 'F7'"."""
        counted = f"{self.count} x {self.coefficient}" if self.coefficient else self.count
        if self.by is None:
            return f"{counted} of all sites"
        return f"{counted} of {self.by} {label!r}" if label else f"{counted} by {self.by}"


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What binds the planner.

    Parameters
    ----------
    budget : float, optional
        It limits the cost of construction.
    max_stations : int, optional
        Existing stations count too.
    max_wait_minutes : float, optional
        It limits the mean wait, at every station in every period.
    groups : list of GroupLimit, optional
    coverage : list of Coverage, optional
        These are for live drivers only.
    """

    budget: float | None = None
    max_stations: int | None = None
    max_wait_minutes: float | None = None
    groups: Sequence[GroupLimit] = ()
    coverage: Sequence[Coverage] = ()

    def __post_init__(self) -> None:
        with Checker("limits") as check:
            check.fields(self, budget=AMOUNT, max_wait_minutes=POSITIVE)
            check.fields(self, max_stations=Range(1, whole=True))
            vars(self)["groups"] = check.parts("groups", self.groups, GroupLimit)
            vars(self)["coverage"] = check.parts("coverage", self.coverage, Coverage)


class Origin(NamedTuple):
    """What a row stands for: "budget", "max_stations", "required" with a site's id, or a group.

    Limits that are no rows have one too: a coverage target, or "budget" with a stage's name.
    """

    limit: str | GroupLimit | Coverage
    label: str = ""


class LimitTable(NamedTuple):
    """Rows of `least` <= the sum of per_pile x added piles + per_station x opened <= `most`.

    A site is *opened* if it gets a station and had none, so `per_station` is zero where piles
    exist. What exists already is taken off both ends, and kept in `existing`. No weight is
    negative. An end that is not given is infinite. Entries are sorted by site.
    """

    # By row.
    names: tuple[str, ...]  # such as "the budget", or "added_kw of feeder 'F7'"
    counts: tuple[str, ...]
    origins: tuple[Origin, ...]
    least: Floats
    most: Floats
    existing: Floats
    # By entry.
    row: Ints
    site: Ints
    per_pile: Floats
    per_station: Floats
    # By site.
    site_start: Ints  # its entries are from here to the next site's
    existing_piles: Ints

    def used(self, piles: ArrayLike) -> Floats:
        """Return what these piles add to each row."""
        added = (np.asarray(piles) - self.existing_piles)[self.site]
        weights = self.per_pile * added + self.per_station * (added > 0)
        return np.bincount(self.row, weights, len(self.names)).astype(np.float64)

    def broken(self, piles: ArrayLike) -> NDArray[np.intp]:
        """Return the rows that these piles do not keep."""
        total = self.used(piles) + self.existing
        low, high = self.least + self.existing, self.most + self.existing
        return np.flatnonzero(
            (total < low * (1 - LIMIT_SLACK)) | (total > high * (1 + LIMIT_SLACK))
        )

    def allows_alone(self, piles: Ints) -> NDArray[np.bool_]:
        """Tell for each site whether it can have these piles, if no other site grows."""
        added, existing = (piles - self.existing_piles)[self.site], self.existing[self.row]
        total = self.per_pile * added + self.per_station * (added > 0) + existing
        over = total > (self.most[self.row] + existing) * (1 + LIMIT_SLACK)
        return np.asarray(np.bincount(self.site[over], minlength=len(piles)) == 0)

    def breaches(self, piles: ArrayLike) -> list[str]:
        """Return a sentence for each row that these piles do not keep."""
        used, found = self.used(piles), []
        for row in self.broken(piles):
            if self.names[row].startswith(REQUIRED):
                found.append(f"{self.names[row]} has no station")
                continue
            over = used[row] > self.most[row]
            end = (self.most if over else self.least)[row] + self.existing[row]
            wanted = f"{'allows at most' if over else 'asks for at least'} {end:,.10g}"
            found.append(
                f"{self.names[row]} {wanted}, and the plan has "
                f"{used[row] + self.existing[row]:,.10g}"
            )
        return found

    def beyond(self, piles: Ints, most_piles: Ints) -> "LimitTable":
        """Return the same limits for a plan that starts from these piles, and grows up to those."""
        used, kept = self.used(piles), (most_piles > piles)[self.site]
        return self._replace(
            least=self.least - used,
            most=self.most - used,
            existing=self.existing + used,
            row=self.row[kept],
            site=self.site[kept],
            per_pile=self.per_pile[kept],
            per_station=(self.per_station * (piles == 0)[self.site])[kept],
            site_start=np.searchsorted(self.site[kept], np.arange(len(piles) + 1)).astype(np.intc),
            existing_piles=piles,
        )

    def counts_piles(self) -> NDArray[np.bool_]:
        """Tell for each row whether it counts piles. The others count stations alone."""
        return np.array([not count.endswith("stations") for count in self.counts], dtype=bool)

    def units(self) -> Floats:
        """Return what a typical pile counts for in each row, or else a typical station."""
        pile, station = (
            np.bincount(self.row, weights, len(self.names))
            / np.maximum(np.bincount(self.row, weights > 0, len(self.names)), 1)
            for weights in (self.per_pile, self.per_station)
        )
        return np.where(pile > 0, pile, np.where(station > 0, station, 1))

    def site_prices(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return each site's cost of a pile and of a new station, given a price for each row."""
        sites, price = len(self.existing_piles), prices[self.row]
        pile, station = (
            np.bincount(self.site, price * weights, sites).astype(np.float64)
            for weights in (self.per_pile, self.per_station)
        )
        return pile, station


class _Row(NamedTuple):
    name: str
    counted: str
    sites: NDArray[np.intp]
    least: float | None
    most: float | None
    origin: Origin
    factors: Floats | float = 1.0  # the coefficients of its sites


def check_groups(limits: Limits, sites: Sites, kw: Floats, max_piles: Ints) -> None:
    """Raise unless each limit has its columns, its labels, and the power that it counts."""
    with Checker("limits.groups") as check:
        for limit in limits.groups:
            members = group_members(limit, sites)
            if limit.by is not None and _labels(sites, limit.by) is None:
                check.known("a limit", [limit.by], "column of the sites", sites.groups)
                continue
            if limit.coefficient is not None and limit.coefficient not in sites.coefficients:
                check.known("a limit", [limit.coefficient], "coefficient", sites.coefficients)
                continue
            for name, amount in ("at_most", limit.at_most), ("at_least", limit.at_least):
                if isinstance(amount, Mapping) and limit.by:
                    check.known(name, amount, limit.by, members)
            _check_coefficients(check, limit, sites, max_piles)
            unknown = np.isnan(kw) & (max_piles > 0) & (coefficients(limit, sites) > 0)
            for row in _group_rows(limit, sites) if "kw" in limit.count else ():
                for site in row.sites[unknown[row.sites]][:1]:
                    check.fault(
                        f"{row.name} is limited, but site {sites.ids[site]!r} has no kw. "
                        "Give it there, for its type, or in charging"
                    )


def _check_coefficients(check: Checker, limit: GroupLimit, sites: Sites, max_piles: Ints) -> None:
    """Refuse a blank coefficient where it would count, as taking it for 0 could break the limit."""
    if limit.coefficient is None:
        return
    is_on_all = limit.count in ("stations", "piles", "kw")
    counts = max_piles > (0 if is_on_all else np.nan_to_num(sites.existing_piles))
    blank = np.isnan(sites.coefficients[limit.coefficient]) & counts
    for row in _group_rows(limit, sites):
        for site in row.sites[blank[row.sites]][:1]:
            check.fault(
                f"{row.name} counts site {sites.ids[site]!r}, which has no {limit.coefficient}. "
                "Give it one, or 0 if it does not count"
            )


def coefficients(limit: GroupLimit, sites: Sites) -> Floats:
    """Return what multiplies the count at each site: 1, unless the limit has a coefficient."""
    if limit.coefficient is None:
        return np.ones(len(sites))
    return np.nan_to_num(sites.coefficients[limit.coefficient])


def _labels(sites: Sites, column: str) -> Sequence[str | None] | None:
    own = {"id": sites.ids, "type": sites.types, "name": sites.names}
    return sites.groups.get(column) or own.get(column)


def group_members(limit: GroupLimit, sites: Sites) -> dict[str, list[int]]:
    """Return the sites of each group by its label. That of all sites together is ""."""
    if limit.by is None:
        return {"": list(range(len(sites)))}
    members: dict[str, list[int]] = {}
    for site, label in enumerate(_labels(sites, limit.by) or ()):
        if label:
            members.setdefault(label, []).append(site)
    return members


def _group_rows(limit: GroupLimit, sites: Sites) -> Iterator[_Row]:
    factors = coefficients(limit, sites)
    for label, members in sorted(group_members(limit, sites).items()):
        least, most = (
            end.get(label) if isinstance(end, Mapping) else end
            for end in (limit.at_least, limit.at_most)
        )
        if least or most is not None:
            name = f"the limit on {limit.describe(label)}"
            yield _Row(
                name,
                limit.count,
                np.array(members),
                least,
                most,
                Origin(limit, label),
                factors[members],
            )


def _rows(limits: Limits, sites: Sites, existing_piles: Ints) -> Iterator[_Row]:
    every = np.arange(len(sites))
    if limits.budget is not None:
        yield _Row("the budget", "construction", every, None, limits.budget, Origin("budget"))
    if limits.max_stations is not None:
        name = "max_stations"
        yield _Row(name, "stations", every, None, limits.max_stations, Origin(name))
    for limit in limits.groups:
        yield from _group_rows(limit, sites)
    for site in np.flatnonzero(sites.required & (existing_piles == 0)):
        origin = Origin("required", sites.ids[site])
        name = f"{REQUIRED} {origin.label!r}"
        yield _Row(name, "stations", every[site : site + 1], 1, None, origin)


def no_limits(existing_piles: Ints) -> LimitTable:
    """Return a table with no rows."""
    ends, entries = np.zeros(0), np.zeros(0, dtype=np.intc)
    start = np.zeros(len(existing_piles) + 1, dtype=np.intc)
    arrays = ends, ends, ends, entries, entries, ends, ends, start, existing_piles
    return LimitTable((), (), (), *arrays)


def tabulate_limits(
    limits: Limits, sites: Sites, prices: Prices, kw: Floats, existing_kw: Floats, max_piles: Ints
) -> LimitTable:
    """Return a row for each limit on building. The powers are of an added and an existing pile."""
    had, kw = prices.existing_piles, np.nan_to_num(kw)
    none, one, new = np.zeros(len(had)), np.ones(len(had)), 1.0 * (had == 0)
    weights = {  # of an added pile, of a new station, and of what exists
        "stations": (none, new, 1 - new),
        "new_stations": (none, new, none),
        "piles": (one, none, had),
        "added_piles": (one, none, none),
        "kw": (kw, none, np.nan_to_num(existing_kw) * had),
        "added_kw": (kw, none, none),
        "construction": (prices.pile, prices.station, none),
    }
    rows = list(_rows(limits, sites, had))
    by_row = [[each[row.sites] * row.factors for each in weights[row.counted]] for row in rows]
    existing = np.array([of_existing.sum() for _, _, of_existing in by_row], dtype=np.float64)
    least = np.array([row.least or -np.inf for row in rows]) - existing
    most = np.array([np.inf if row.most is None else row.most for row in rows]) - existing
    columns = [np.zeros((4, 0))]
    for at, (row, (per_pile, per_station, _)) in enumerate(zip(rows, by_row, strict=True)):
        entries = np.array([np.full(len(row.sites), at), row.sites, per_pile, per_station])
        columns.append(entries[:, (per_pile + per_station > 0) & (max_piles > had)[row.sites]])
    entries = np.concatenate(columns, axis=1)
    entries = np.ascontiguousarray(entries[:, np.argsort(entries[1], kind="stable")])
    start = np.searchsorted(entries[1], np.arange(len(had) + 1)).astype(np.intc)
    arrays = least, most, existing, *entries[:2].astype(np.intc), *entries[2:], start, had
    names, counts = tuple(row.name for row in rows), tuple(row.counted for row in rows)
    origins = tuple(row.origin for row in rows)
    return LimitTable(names, counts, origins, *map(read_only, arrays))
