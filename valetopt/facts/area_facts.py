"""What each ward or other area gets: its totals, and its streets with their years."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from valetopt.facts import words
from valetopt.facts.site_names import place_name
from valetopt.facts.text_table import Column, Part, TextTable, tabulate
from valetopt.io.plan import strategy
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.programmes import stage_piles

_NAMED_STREETS = 2  # of each area, in the terminal


class _Street(NamedTuple):
    """The sites of one area that gain chargers, and share a name and a type."""

    name: str
    kind: str
    is_new: bool
    sites: int
    added: Sequence[int]  # by stage
    cost: float


class AreaList(NamedTuple):
    """A table whose rows come in groups. The first row of each has an area's totals."""

    header: Sequence[str]
    groups: Sequence[Sequence[Sequence[str]]]
    idle: Sequence[str]  # the areas in which nothing is built


def _streets(problem: Problem, plan: Plan) -> dict[str | None, list[_Street]]:
    """Return the streets of each area, with those that are built first at the top."""
    sites, had = problem.sites, plan.existing_piles
    added = np.diff(stage_piles(plan), axis=0, prepend=[had])
    money, blank = problem.instance.prices.construction(plan.piles), [None] * len(sites)
    members: dict[tuple[str | None, str, str, bool], list[int]] = {}
    for site in np.flatnonzero(plan.piles > had).tolist():
        area, kind = (sites.areas or blank)[site], (sites.types or blank)[site]
        key = area or None, place_name(sites, site), kind or "", not had[site]
        members.setdefault(key, []).append(site)
    found: dict[str | None, list[_Street]] = {}
    for (area, name, kind, is_new), same in members.items():
        figures = len(same), added[:, same].sum(axis=1).tolist(), float(money[same].sum())
        found.setdefault(area, []).append(_Street(name, kind, is_new, *figures))
    for streets in found.values():
        streets.sort(key=lambda street: (np.flatnonzero(street.added)[0], -street.cost))
    return found


def totals(problem: Problem, plan: Plan, by_year: bool = False) -> TextTable:
    """Return a row for each area in which something is built, with the dearest first.

    `by_year` adds what each stage spends there.
    """
    if not any(problem.sites.areas or ()):
        return TextTable()
    values = strategy.by_area(problem, plan)
    values["area"] = [area or words.NO_AREA for area in values["area"]]
    types = [name for name in problem.sites_by_type() if any(values[f"added_piles_{name}"])]
    layout = {
        "area": Column("Area"),
        "sites": Column("Sites", words.count),
        "added_piles": Column("Chargers added", words.count),
        **{f"added_piles_{name}": Column(name, words.count) for name in types if types[1:]},
        "parking_bays": Column("Parking bays", words.count),
        "spent": Column(words.with_unit("Cost", problem.costs.currency), words.money),
        **{
            f"spent_in_{s.name}": Column(f"in {s.name}", words.money)
            for s in plan.stages
            if by_year
        },
    }
    built = [row for row, sites in enumerate(values["sites"]) if sites]
    return tabulate(values, layout, sorted(built, key=lambda row: -values["spent"][row]))


def chief_areas(problem: Problem, plan: Plan, most: int) -> list[Part]:
    """Return the areas that get most money, with their first streets, and a count of the rest."""
    if not (table := totals(problem, plan)):
        return []
    streets, names = _streets(problem, plan), [stage.name for stage in plan.stages]

    def told(area: str) -> str:
        first: dict[str, str] = {}
        for street in streets.get(area) or streets[None]:
            year = f" ({names[np.flatnonzero(street.added)[0]]})" if names else ""
            first.setdefault(street.name, street.name + year)
        rest = [f"and {len(first) - _NAMED_STREETS:,} more"] * (len(first) > _NAMED_STREETS)
        return "; ".join([*first.values()][:_NAMED_STREETS] + rest)

    rows = [(*row, told(row[0])) for row in table.rows[:most]]
    rest = f"And {counted(len(table) - most, 'more area')}. --report has all, street by street."
    shown = TextTable((*table.header, "Where"), rows, (0, len(table.header)))
    return [shown, rest if len(table) > most else None]


def street_list(problem: Problem, plan: Plan) -> AreaList | None:
    """Return every place where something is built, by area and year.

    Return None if nothing is built, or if there are neither areas nor years to go by.
    """
    has_areas = any(problem.sites.areas or ())
    if not (streets := _streets(problem, plan)) or not (has_areas or plan.stages):
        return None
    values, stages = strategy.by_area(problem, plan), plan.stages

    def figures(by_stage: Sequence[int], added: int, cost: float) -> list[str]:
        years = [f"{count:,}" if count else "" for count in by_stage[: len(stages)]]
        return [*years, f"{added:,}", words.money(cost)]

    def street_row(street: _Street) -> list[str]:
        sites = f"{street.sites:,} sites" if street.sites > 1 else ""
        about = filter(None, [street.kind, sites, "" if street.is_new else "enlarged"])
        return [
            street.name,
            ", ".join(about),
            *figures(street.added, sum(street.added), street.cost),
        ]

    groups, idle = [], []
    for row, area in enumerate(values["area"]):
        if area not in streets:
            idle += [area] if area else []
            continue
        about = counted(values["sites"][row], "site"), counted(values["parking_bays"][row], "bay")
        by_stage = [values[f"added_piles_in_{stage.name}"][row] for stage in stages]
        total = figures(by_stage, values["added_piles"][row], values["spent"][row])
        name = area or (words.NO_AREA if has_areas else "All")
        groups.append([[name, ", ".join(about), *total], *map(street_row, streets[area])])
    cost = words.with_unit("Cost", problem.costs.currency)
    header = ["Place", "", *(stage.name for stage in stages), "Chargers", cost]
    return AreaList(header, groups, idle)
