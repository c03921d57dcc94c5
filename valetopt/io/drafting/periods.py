"""Cuts an equilibrium's day into periods that allow for long stays.

An equilibrium takes each period as a steady state, which a four-hour charge does not reach within
an hour. So a period's factor follows the cars that are at the piles, not those that arrive: this is
the modified offered load approximation. The day's total stays the same.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise

import numpy as np

from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.checks import Floats

PERIODS, SHORTEST_HOURS = 4, 3


def occupancy(arrival_minutes: Floats, stay_minutes: Floats, cars: Floats) -> Floats:
    """Return the cars at a pile in each hour if none waits, relative to the day's mean."""

    def minutes_up_to(moment: Floats, hour: int) -> Floats:
        days, rest = np.divmod(moment, DAY_MINUTES)
        return np.asarray(60 * days + np.clip(rest - 60 * hour, 0, 60))

    leaving = arrival_minutes + stay_minutes
    spent = (minutes_up_to(leaving, h) - minutes_up_to(arrival_minutes, h) for h in range(24))
    by_hour = np.array([cars @ minutes for minutes in spent])
    return np.asarray(by_hour / by_hour.mean())


def usual_occupancy(arrivals_by_hour: Sequence[float], mean_minutes: float) -> Floats:
    """Return the `occupancy` for Erlang-2 stays (squared coefficient of variation 0.5)."""
    steps, lengths = np.arange(2.5, DAY_MINUTES, 5), np.arange(0.025, 6, 0.05)
    arrival, length = (axis.ravel() for axis in np.meshgrid(steps, lengths))
    cars = np.array(arrivals_by_hour)[(arrival // 60).astype(int)] * length * np.exp(-2 * length)
    return occupancy(arrival, length * mean_minutes, cars)


def choose_periods(
    loads: Mapping[str, Floats], shares: Mapping[str, float]
) -> Iterator[tuple[str, int, dict[str, float]]]:
    """Yield the names, hours and factors of the stretches within which the loads vary least."""
    twice = {name: np.tile(load, 2) for name, load in loads.items()}
    spread = {
        (start, start + hours): sum(
            shares[name] * hours * float(load[start : start + hours].var())
            for name, load in twice.items()
        )
        for start in range(24)
        for hours in range(SHORTEST_HOURS, 24)
    }
    days = (list(pairwise([*cuts, cuts[0] + 24])) for cuts in combinations(range(24), PERIODS))
    for start, end in min(days, key=lambda day: sum(spread.get(part, np.inf) for part in day)):
        factors = {name: round(float(load[start:end].mean()), 3) for name, load in twice.items()}
        yield f"{start:02}-{end % 24:02}h", end - start, factors
