"""The load on each feeder through the day, and from year to year.

A feeder is a group of sites that a limit counts in kW, or that share a label in a `feeder` column.
A charger draws its full power for as long as it is in use, so a period's mean load is on the high
side. At a moment the load can be higher, up to the power that is installed.
"""

import math
from typing import NamedTuple

import numpy as np

from valetopt.facts import words
from valetopt.facts.text_table import TextTable
from valetopt.model.checks import Floats, Ints
from valetopt.model.figures import StagePlan
from valetopt.model.limits import GroupLimit, Origin, coefficients, group_members
from valetopt.model.places import FEEDER
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

LEGEND = (
    "A load is the mean over a period, with each charger at full power while it is taken. Cars "
    "often draw less. At a moment the load can be higher, up to what is installed. A column of "
    "several periods has the highest."
)
_MOST_PERIODS = 8


class Feeder(NamedTuple):
    """A feeder's figures in kW. `peaks` is by stage, and the others are of the last stage."""

    name: str
    installed: float
    limit: str
    load: Floats  # by period
    peaks: list[float]


def _installed_kw(problem: Problem, piles: Ints) -> Floats:
    """Return each site's power, which is NaN where that of one of its piles is not known."""
    had = problem.existing_piles
    kept, added = had * problem.existing_kw, (piles - had) * problem.kw
    return np.asarray(np.where(had > 0, kept, 0) + np.where(piles > had, added, 0))


def feeders(problem: Problem, plan: Plan) -> list[Feeder]:
    """Return the feeders that have chargers of known power, with the most loaded first."""
    limits = [limit for limit in problem.limits.groups if "kw" in limit.count]
    if FEEDER in problem.sites.groups:
        limits.append(GroupLimit(FEEDER, "kw", at_least=0))
    table, networks = problem.instance.limits, list[Plan | StagePlan](plan.stages or [plan])
    ends = dict(zip(table.origins, (table.most + table.existing).tolist(), strict=True))
    installed = _installed_kw(problem, plan.piles)
    loads = [each.utilization * _installed_kw(problem, each.piles) for each in networks]
    found: dict[str, Feeder] = {}
    for limit in limits:
        factors = coefficients(limit, problem.sites)
        for label, members in group_members(limit, problem.sites).items():
            sites = [site for site in members if factors[site]]
            name = _name(limit, label, is_only=len({each.by for each in limits}) == 1)
            if name not in found and (power := float(installed[sites] @ factors[sites])) > 0:
                by_stage = [load[:, sites] @ factors[sites] for load in loads]
                peaks = [float(each.max()) for each in by_stage]
                found[name] = Feeder(name, power, "", by_stage[-1], peaks)
            if name in found and (most := ends.get(Origin(limit, label), math.inf)) < math.inf:
                end = words.amount(most) + " added" * (limit.count == "added_kw")
                both = "; ".join(filter(None, [found[name].limit, end]))
                found[name] = found[name]._replace(limit=both)
    return sorted(found.values(), key=lambda feeder: -feeder.peaks[-1])


def _name(limit: GroupLimit, label: str, is_only: bool) -> str:
    """Return a group's name. Its column is named too, unless it `is_only` one or is `feeder`."""
    group = label if is_only or limit.by == FEEDER else f"{limit.by} {label}"
    group = group if limit.by else "All sites"
    return group + f", times {limit.coefficient}" * bool(limit.coefficient)


def through_the_day(plan: Plan, found: list[Feeder]) -> TextTable:
    """Return each feeder's load by period. Of many periods, each run gives its highest."""
    names, together = plan.period_names, math.ceil(len(plan.hours) / _MOST_PERIODS)
    firsts = range(0, len(names), together)
    runs = (dict.fromkeys((names[at], names[at : at + together][-1])) for at in firsts)
    headings = [" to ".join(name or "Load" for name in run) for run in runs]
    rows = [
        (
            feeder.name,
            feeder.limit or "-",
            words.count(feeder.installed),
            *map(words.count, np.maximum.reduceat(feeder.load, firsts)),
        )
        for feeder in found
    ]
    when = words.in_last(plan.stages)
    return TextTable((f"Feeder, kW{when}", "Limit", "Installed", *headings), rows)


def by_year(plan: Plan, found: list[Feeder]) -> TextTable:
    """Return each feeder's highest load in each stage of a programme."""
    rows = [(feeder.name, *map(words.count, feeder.peaks)) for feeder in found if plan.stages]
    return TextTable(("Highest load, kW", *(stage.name for stage in plan.stages)), rows)
