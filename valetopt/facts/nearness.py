"""How near the chargers are. A walk and a drive are never counted together."""

from typing import NamedTuple

import numpy as np

from valetopt.model.checks import Floats, Ints
from valetopt.model.problem import Problem

WALK, DRIVE = "walk", "drive"


class Reach(NamedTuple):
    """A distance in minutes, at the pace that these kinds of car share."""

    minutes: float
    kinds: list[int]


def nearest_minutes(problem: Problem, piles: Ints) -> Floats:
    """Return each kind's minutes from each node to a station that it can use, at its own pace.

    A valet's are those of one way.
    """
    kinds = problem.instance.kinds
    usable = np.where((piles > 0) & np.isfinite(kinds.lost_minutes), 0.0, np.inf)
    minutes = np.array([kinds.travel_of(at).shortest_trips(row) for at, row in enumerate(usable)])
    return np.asarray(minutes * np.append(kinds.travel_factor[:-1], 1)[:, None])


def paces(problem: Problem) -> dict[str, list[int]]:
    """Return the kinds of car that walk and those that drive, as far as they have any demand.

    A kind with a `travel_factor` has a pace of its own, which goes by its name in quotes.
    """
    found: dict[str, list[int]] = {WALK: [], DRIVE: []}
    for kind in np.flatnonzero(problem.instance.kinds.rates.any(axis=(0, 2))).tolist():
        driver = problem.drivers[kind] if kind < len(problem.drivers) else None
        pace = WALK if driver and driver.walks else DRIVE
        if driver and driver.travel_factor != 1:
            pace = f"“{driver.name}”"
        found.setdefault(pace, []).append(kind)
    return {pace: kinds for pace, kinds in found.items() if kinds}


def within(minutes: float, pace: str) -> str:
    """Return a heading such as "Within a 5 min walk"."""
    if pace in (WALK, DRIVE):
        return f"Within a {minutes:g} min {pace}"
    return f"Within {minutes:g} min, {pace}"


def reaches(problem: Problem) -> dict[str, Reach]:
    """Return the figures of nearness that are shown, by their headings."""
    found = paces(problem)
    return {
        within(minutes, pace): Reach(minutes, kinds)
        for pace, kinds in found.items()
        for minutes in ((5, 10) if len(found) == 1 else (5,))
    }


def near_charges(problem: Problem, piles: Ints) -> dict[str, Floats]:
    """Return, for each of the `reaches`, the charges within it and all that it counts.

    Each of the two is by kind and node.
    """
    wanted = np.einsum("p,pkn->kn", problem.hours, problem.instance.kinds.rates)
    minutes, found = nearest_minutes(problem, piles), {}
    for heading, reach in reaches(problem).items():
        counted = wanted * np.isin(np.arange(len(wanted)), reach.kinds)[:, None]
        found[heading] = np.array([counted * (minutes <= reach.minutes), counted])
    return found
