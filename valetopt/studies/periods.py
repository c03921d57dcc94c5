"""The future of a phasing study as a problem of its own, once it is known what today builds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from valetopt.model.checks import Ints
from valetopt.model.limits import Amount, Count, GroupLimit, coefficients, group_members
from valetopt.model.problem import Problem

# A limit on what is added counts over both periods, so later it is one on what stands.
_STANDING: dict[str, Count] = {"new_stations": "stations", "added_piles": "piles", "added_kw": "kw"}


@dataclass(frozen=True, eq=False)
class Later:
    """The future's terms: the piles in `built` exist. If that is None, all is bought today."""

    built: Ints | None

    def applied_to(self, today: Problem, future: Problem) -> Problem:
        if self.built is None:
            return _bought_today(today, future)
        return _after(today, future, self.built)


def _bought_today(today: Problem, future: Problem) -> Problem:
    """Return the future with today's prices, sizes of station and money."""
    names = "station_cost", "pile_cost", "min_piles", "max_piles"
    sites = replace(future.sites, **{name: getattr(today, name) for name in names})
    pairs = zip(today.limits.groups, future.limits.groups, strict=True)
    groups = [now if now.count == "construction" else later for now, later in pairs]
    limits = replace(future.limits, budget=today.limits.budget, groups=groups)
    return replace(future, sites=sites, limits=limits)


def _after(today: Problem, future: Problem, built: Ints) -> Problem:
    """Return the future in which these piles exist, and the money that they left is kept."""
    table, sites, had = today.instance.limits, future.sites, future.existing_piles
    unspent = list(zip(table.origins, np.maximum(table.most - table.used(built), 0), strict=True))
    stood = {"stations": np.sign(had), "piles": had, "kw": had * np.nan_to_num(future.existing_kw)}

    def left(limit: GroupLimit | str) -> dict[str, float]:
        return {origin.label: amount for origin, amount in unspent if origin.limit == limit}

    def restated(now: GroupLimit, limit: GroupLimit) -> GroupLimit:
        members, more = group_members(limit, sites), left(now)
        if limit.count in _STANDING:
            limit = replace(limit, count=_STANDING[limit.count])
            by_site = np.multiply(stood[limit.count], coefficients(limit, sites))
            more = {label: by_site[own].sum() for label, own in members.items()}
        elif limit.count != "construction":
            return limit

        def raised(end: Amount) -> Amount:
            if end is None:
                return None
            ends = end if isinstance(end, Mapping) else dict.fromkeys(members, end)
            ends = {label: float(amount + more.get(label, 0)) for label, amount in ends.items()}
            return ends if limit.by else ends.get("")

        return replace(limit, at_most=raised(limit.at_most), at_least=raised(limit.at_least))

    groups, budget = map(restated, today.limits.groups, future.limits.groups), future.limits.budget
    budget = None if budget is None else budget + sum(left("budget").values())
    added = 1 - had / np.maximum(built, 1)  # as a share of each station
    sites = replace(
        sites,
        existing_piles=built.astype(float),
        existing_kw=sites.existing_kw + added * (future.kw - sites.existing_kw),
        # A site that cannot grow needed no coefficient for a limit on what is added.
        coefficients={name: np.nan_to_num(column) for name, column in sites.coefficients.items()},
    )
    limits = replace(future.limits, budget=budget, groups=list(groups))
    return replace(future, sites=sites, limits=limits)
