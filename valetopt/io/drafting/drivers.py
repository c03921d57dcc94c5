"""The kinds of driver in a city's draft, and their day."""

import numpy as np

from valetopt.io.drafting.defaults import BUILT, Figure
from valetopt.io.drafting.document import Draft, Section
from valetopt.io.drafting.periods import choose_periods, usual_occupancy
from valetopt.io.drafting.sessions import FEWEST_FOR_A_PROFILE, Log

OVERNIGHT_SHARE = 0.5  # of the slow charges, where the drivers are live
SPREAD = Figure(2, "how far tastes differ; this fits the use of The Hague's street posts")
# Arrivals by hour from midnight, in any unit. All are judgements.
ARRIVALS = {
    "parked": (1, 0.5, 0.3, 0.2, 0.3, 1, 3, 6, 8, 7, 5, 5, 5, 5, 5, 5, 6, 8, 8, 7, 5, 4, 3, 2),
    "passing": (1, 0.7, 0.4, 0.3, 0.4, 1, 2, 3, 5, 6, 6, 7, 8, 8, 8, 8, 8, 7, 6, 5, 4, 3, 2, 1.5),
}
# Here residents make the evening's slow charges, and parked drivers those of the day.
LIVE_ARRIVALS = ARRIVALS | {
    "parked": (0, 0, 0, 0, 0, 1, 2, 5, 9, 9, 9, 9, 10, 9, 7, 6, 6, 6, 5, 3, 2, 1, 1, 0),
    "resident": (4, 2, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2, 3, 6, 12, 14, 13, 12, 12, 11, 8),
}
USUAL_TYPE = {"parked": "slow", "passing": "fast"}
LOST_MINUTES = {"slow": 3, "fast": 20, "level1": 10}
STRANDED_COST = 35  # of a charge given up by a driver who has nowhere else to charge
PASSING_PATIENCE_MINUTES = 30  # of travel and waiting, on top of the charge


def draft_drivers(
    draft: Draft, log: Log | None, stays: dict[str, float], slow_share: Figure
) -> None:
    """Draft the drivers and the periods, for these stays and this usual share of slow charges."""
    walking = _logged_share(log, "per_hour" in draft["arrivals"].values) or slow_share
    lost = {name: min(LOST_MINUTES[name], minutes) for name, minutes in stays.items()}
    rest = round(1 - walking.value, 3)
    resident = _resident_share(log, walking) if draft.is_live else None
    parked = walking
    if resident:
        value = round(walking.value - resident.value, 3)
        why = "the other slow charges" if resident.certain else "a judgement: those who park by day"
        parked = Figure(value, why, resident.certain)
    _draft_walkers(draft, "parked", parked, lost)
    usable = ["fast"] if walking.value else list(stays)  # every type needs a user
    _draft_passing(draft, rest, usable, stays["fast"])
    if resident:
        _draft_walkers(draft, "resident", resident, {k: v for k, v in lost.items() if k != "fast"})
        _draft_hours(draft, log)
    else:
        _draft_periods(draft, log, stays, {"parked": parked.value, "passing": rest})


def _logged_share(log: Log | None, is_the_demand: bool) -> Figure | None:
    """Return the log's share of slow charges, unless it is a sample of one type."""
    if log is None or not (is_the_demand or len(log.types) == len(BUILT)):
        return None
    slow, fast = (log.types[name].number if name in log.types else 0 for name in BUILT)
    return Figure(round(slow / (slow + fast), 3), f"the slow charges in {log.name}", True)


def _resident_share(log: Log | None, walking: Figure) -> Figure:
    if log is None or "slow" not in log.types:
        share = round(OVERNIGHT_SHARE * walking.value, 3)
        why = f"a judgement: half of the slow charges last overnight; {walking.source}"
        return Figure(share, why, not walking.value)
    share = round(walking.value * int(log.arrivals["resident"].sum()) / log.types["slow"].number, 3)
    return Figure(share, f"by the slow charges in {log.name} that last overnight", walking.certain)


def add_driver(draft: Draft, name: str) -> Section:
    driver = draft.add("drivers", repeated=True)
    driver.set("name", name)
    if draft.is_live:
        SPREAD.write(driver, "spread_minutes")
    return driver


def _draft_walkers(draft: Draft, name: str, share: Figure, lost: dict[str, float]) -> None:
    driver = add_driver(draft, name)
    share.write(driver, "share")
    if draft["walking"].values:
        driver.set("walks", True, "their travel is that of [walking]")
    else:
        why = "a judgement: walking takes five times as long as driving"
        driver.assume("travel_factor", 5, why)
    driver.assume("lost_minutes", lost, "a judgement: they do other things meanwhile")
    driver.assume("give_up_minutes", 35, "a judgement: the longest trip that they put up with")
    if name == "resident":
        why = "a judgement: as for a passing driver, since these cannot charge at home instead"
        driver.assume("give_up_cost", STRANDED_COST, why)
    else:
        driver.assume("give_up_cost", 15, "a judgement: the harm of a charge given up")


def _draft_passing(draft: Draft, share: float, types: list[str], fast_minutes: float) -> None:
    passing = add_driver(draft, "passing")
    passing.set("share", share, "the rest, who wait with the car")
    passing.set("whole_stay", types, "the types that they use, losing all of charge_minutes")
    patience = round(fast_minutes) + PASSING_PATIENCE_MINUTES
    passing.assume("give_up_minutes", patience, "a judgement: half an hour on top of a charge")
    passing.assume("give_up_cost", STRANDED_COST, "a judgement: the harm of a charge given up")


def _draft_hours(draft: Draft, log: Log | None) -> None:
    """Draft a period for each hour, with the cars that arrive in it."""
    counts = log.arrivals if log else {}
    logged = {name: cars for name, cars in counts.items() if cars.sum() >= FEWEST_FOR_A_PROFILE}
    arrivals = {name: np.array(logged.get(name, usual)) for name, usual in LIVE_ARRIVALS.items()}
    guessed = [name for name in arrivals if name not in logged]
    for hour in range(24):
        factors = {name: round(cars[hour] / cars.mean(), 3) for name, cars in arrivals.items()}
        remark = "" if hour else "arrivals, over the day's mean"
        _add_period(draft, f"{hour:02}h", 1, factors, [] if hour else guessed, remark)


def _draft_periods(
    draft: Draft, log: Log | None, stays: dict[str, float], shares: dict[str, float]
) -> None:
    """Draft a few periods for an equilibrium, with the cars that are at the piles in each."""
    occupancy, guessed = {}, []
    for driver, kind in USUAL_TYPE.items():
        found = log.types.get(kind) if log else None
        if found is None or found.occupancy is None:
            occupancy[driver] = usual_occupancy(ARRIVALS[driver], stays[kind])
            guessed.append(driver)
        else:
            occupancy[driver] = found.occupancy
    for at, period in enumerate(choose_periods(occupancy, shares)):
        _add_period(draft, *period, [] if at else guessed, "cars at the piles, over the day's mean")


def _add_period(
    draft: Draft, name: str, hours: int, factors: dict[str, float], guessed: list[str], remark: str
) -> None:
    period = draft.add("periods", repeated=True)
    period.set("name", name)
    period.set("hours_a_day", hours)
    if guessed:
        kinds = " and ".join(filter(None, [", ".join(guessed[:-1]), guessed[-1]]))
        why = f"a judgement, in every period: the day of {kinds} drivers"
        period.assume("driver_factors", factors, why)
    else:
        period.set("driver_factors", factors, remark)
