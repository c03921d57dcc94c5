"""The part of a draft on years, money and coverage: the stages, and the limits."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from valetopt.io.drafting import defaults
from valetopt.io.drafting.document import Draft
from valetopt.io.faults import listing
from valetopt.model.coverage import USUAL_MINUTES
from valetopt.model.errors import InputError
from valetopt.model.stages import MAX_STAGES

STEEPNESS = 2  # the years span the logistic curve from 12% to 88% of its rise
USUAL_COVERAGE = 0.9


class Aims(NamedTuple):
    """What a planner asks of a draft. Cars and money may each be given by year."""

    evs: float | Mapping[int, float] | None = None
    budget: float | Mapping[int, float] | None = None
    budget_a_year: float | None = None
    coverage: float | None = None
    coverage_minutes: float = USUAL_MINUTES

    @property
    def last_evs(self) -> float | None:
        return self.evs[max(self.evs)] if isinstance(self.evs, Mapping) else self.evs


def cars_by_year(given: Mapping[int, float]) -> dict[int, float]:
    """Return the cars of every year from the first to the last, along a logistic curve.

    The curve is stretched between each two given years, so that it passes through them all.
    """
    known = sorted(given)
    years = np.arange(known[0], known[-1] + 1)
    rise = 1 / (1 + np.exp(-np.linspace(-STEEPNESS, STEEPNESS, len(years))))
    cars = np.interp(rise, rise[np.isin(years, known)], [given[year] for year in known])
    return dict(zip(years.tolist(), cars.round().tolist(), strict=True)) | dict(given)


def check_aims(aims: Aims) -> None:
    """Raise unless the years of the cars and of the money make a programme."""
    if not isinstance(aims.evs, Mapping):
        if isinstance(aims.budget, Mapping) or aims.budget_a_year is not None:
            raise InputError("--budget by year needs cars by year: --evs 2027=3000,2035=23000")
        return
    first, last = min(aims.evs), max(aims.evs)
    if not 1 < last - first + 1 <= MAX_STAGES:
        raise InputError(
            f"--evs needs a first and a last year, at most {MAX_STAGES - 1} apart, such as "
            "2027=3000,2035=23000. For one year, give only its cars"
        )
    if not aims.evs[last]:
        raise InputError(f"--evs has no cars in its last year, {last}")
    granted = aims.budget if isinstance(aims.budget, Mapping) else ()
    if outside := [str(year) for year in granted if not first <= year <= last]:
        raise InputError(f"--budget has {listing(outside)}, and --evs runs from {first} to {last}")


def draft_stages(draft: Draft, aims: Aims) -> None:
    """Draft a stage on one line for each year, if the cars are given by year."""
    if not isinstance(aims.evs, Mapping):
        return
    cars, rows = cars_by_year(aims.evs), []
    for year, evs in cars.items():
        grant = aims.budget.get(year, 0) if isinstance(aims.budget, Mapping) else aims.budget_a_year
        rows.append({"year": year, "evs": evs} | ({} if grant is None else {"budget": grant}))
    if len(cars) > len(aims.evs):
        given = " and ".join(map(str, sorted(aims.evs)))
        draft[""].mark("stages.evs", f"an S-shaped curve through the cars of {given}")
    kept = ". What a year does not spend is kept" * ("budget" in rows[0])
    draft[""].set_rows("stages", rows, f"the electric cars of each year{kept}")
    draft["arrivals"].remove("evs")
    draft["horizon"].remove("years")
    # With a shorter horizon, the last years' piles would be paid for in full and hardly used.
    life, why, _ = defaults.HORIZON["years"]
    draft["horizon"].assume("years", len(cars) - 1 + life, f"{why}, after the last stage begins")


def draft_limits(draft: Draft, aims: Aims, is_city: bool) -> None:
    limits = draft["limits"]
    if aims.budget is not None and not isinstance(aims.budget, Mapping):
        when = ", in any of the years" * isinstance(aims.evs, Mapping)
        limits.set("budget", aims.budget, f"on construction{when}")
    elif aims.budget is None and aims.budget_a_year is None:
        limits.offer("budget", 10_000_000, "on construction")
    limits.offer("max_stations", 10, "existing ones included")
    if not draft.is_live:
        limits.offer("max_wait_minutes", 10, "the mean, at every station")
        if aims.coverage is not None:
            raise InputError("--coverage is for drivers who see the piles: give --behaviour live")
    elif is_city or aims.coverage is not None:
        driver, way = ("resident", "walk") if is_city else ("driver", "drive")
        share = USUAL_COVERAGE if aims.coverage is None else aims.coverage
        target = {"driver": driver, "minutes": aims.coverage_minutes, "at_least": share}
        write = limits.offer if aims.coverage is None else limits.set
        write("coverage", [target], f"the share of their charges within that {way} of a station")
