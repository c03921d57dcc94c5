"""A business case as tables of plain values, a list for each column. None is an empty cell."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from valetopt.accounts.books import Accounts
from valetopt.accounts.case import BusinessCase
from valetopt.model.checks import Floats, Positions
from valetopt.model.problem import Problem

Columns = dict[str, list[Any]]

OF_SITES = "charges", "kwh", "revenue", "energy", "upkeep", "margin", "construction"
ALL_ADDED = "upkeep", "construction"  # today has none of these
OF_VALETS = "valet_jobs", "valet_fees", "valet_cost"
SUMMARY: tuple[str, ...] = ("profit", "net_present_value", "payback_years")
SUMMARY += ("discounted_payback_years", "subsidy", "subsidy_a_year", "co2_tonnes")


def _listed(figures: Mapping[str, Floats], prefix: str = "") -> Columns:
    return {
        prefix + name: [None if np.isnan(value) else value for value in values.tolist()]
        for name, values in figures.items()
    }


def _whole_and_added(
    case: BusinessCase, figures: Callable[[Accounts], Mapping[str, Floats]]
) -> Columns:
    """Return the columns of the whole business, and then those of what the plan adds."""
    added = {k: v for k, v in figures(case.added).items() if k not in ALL_ADDED}
    return _listed(figures(case.whole)) | _listed(added, "added_")


def by_year(case: BusinessCase, accounts: Accounts) -> dict[str, Floats]:
    """Return each year's totals over our sites and the valets, its cash and its present value."""
    figures = {name: accounts.of_ours(getattr(accounts, name)) for name in OF_SITES}
    figures |= {name: getattr(accounts, name) for name in OF_VALETS}
    building, running = accounts.discounted(case.years)
    cash = accounts.running - accounts.building
    return figures | {"cash": cash, "present_value": running - building}


def years(case: BusinessCase) -> Columns:
    """Return a row for each year."""
    names = "length", "discount", "building_discount"
    table = {"year": [year.number for year in case.years]}
    table |= {name: [getattr(year, name) for year in case.years] for name in names}
    return table | _whole_and_added(case, lambda accounts: by_year(case, accounts))


def owners_of(problem: Problem) -> list[str | None]:
    """Return each site's owner. One that names none is that of the `Business`, if it has one."""
    own = problem.business.owner if problem.business else None
    return [name or own for name in problem.sites.owners or [None] * len(problem.sites)]


def site_rows(case: BusinessCase) -> tuple[Positions, Positions]:
    """Return the year and the site of each row of `sites`. Ours come first."""
    site, year = np.nonzero(case.piles.T)
    order = np.argsort(~case.whole.ours[site], kind="stable")
    return year[order], site[order]


def sites(case: BusinessCase) -> Columns:
    """Return a row for each station in each year in which it has piles."""
    (year, site), problem = site_rows(case), case.problem
    table = {
        "year": [case.years[at].number for at in year],
        "id": [problem.sites.ids[at] for at in site],
        "name": np.array(problem.sites.names or [None] * len(problem.sites), object)[site].tolist(),
        "owner": np.array(owners_of(problem), object)[site].tolist(),
        "ours": case.whole.ours[site].tolist(),
        "piles": case.piles[year, site].tolist(),
        "added_piles": (case.piles - problem.existing_piles)[year, site].tolist(),
    }
    return table | _whole_and_added(
        case, lambda a: {n: getattr(a, n)[year, site] for n in OF_SITES}
    )


def owners(case: BusinessCase) -> Columns:
    """Return a row for each owner, with the sums of its stations over all years, undiscounted.

    Ours come first, and then those with the most charges.
    """
    of_site, found = owners_of(case.problem), dict[str | None, list[int]]()
    for site in np.flatnonzero(case.piles[-1]).tolist():
        found.setdefault(of_site[site], []).append(site)
    charges, ours = case.whole.charges.sum(axis=0), case.whole.ours
    names = sorted(found, key=lambda name: (not ours[found[name][0]], -charges[found[name]].sum()))

    def summed(by_site: Any) -> Any:
        return np.array([by_site[found[name]].sum() for name in names])

    table: Columns = {
        "owner": names,
        "ours": [bool(ours[found[name][0]]) for name in names],
        "stations": [len(found[name]) for name in names],
        "piles": summed(case.piles[-1]).tolist(),
        "added_piles": summed(case.piles[-1] - case.problem.existing_piles).tolist(),
    }
    return table | _whole_and_added(
        case, lambda accounts: {n: summed(getattr(accounts, n).sum(axis=0)) for n in OF_SITES}
    )


def staff(case: BusinessCase) -> Columns:
    """Return a row for each period in each year."""
    problem = case.problem
    rows = [
        {"year": year.number, "period": period, **asdict(shift)}
        for year, shifts in zip(case.years, case.staff, strict=True)
        for period, shift in zip(problem.period_names, shifts, strict=True)
    ]
    table = {name: [row[name] for row in rows] for name in rows[0]}
    idle = problem.instance.prices.of_cars(
        problem.instance.kinds.valet, 60 * np.array(table["idle_hours"])
    )
    return table | {"idle_cost": idle.tolist()}


def summary(case: BusinessCase) -> Columns:
    """Return one row, with what the case comes to."""
    return {name: [getattr(case, name)] for name in SUMMARY}


TABLES = {each.__name__: each for each in (years, sites, owners, staff, summary)}
