"""Works out each stage's share, discount and demand from its year and its electric cars."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from valetopt.io.transcript import tell
from valetopt.model.accounting import RATE, YEARS, discounted_years
from valetopt.model.checks import AMOUNT, POSITIVE, Checker
from valetopt.model.errors import InputError
from valetopt.model.stages import YEAR

Keys = Mapping[str, Any]


class Horizon(NamedTuple):
    years: float
    discount_rate: float


def read_horizon(keys: Keys) -> Horizon | None:
    if not keys:
        return None
    with Checker("horizon") as check:
        length = check.number("years", keys["years"], YEARS)
        rate = check.number("discount_rate", keys.get("discount_rate", 0), RATE)
    years = discounted_years(length, rate)
    tell("", f"{length:g} years at a discount rate of {rate:.2%} count as {years:.2f} years")
    return Horizon(length, rate)


def spelled_stages(stages: Sequence[Keys], horizon: Horizon | None, arrivals: Keys) -> list[Keys]:
    """Return the stages in the model's own keys.

    The horizon begins with the first stage, and each lasts until the next one's year. In the clean
    form, which has shares and factors, years and cars are only labels.
    """
    by_shares = all("share" in each for each in stages)
    if horizon and any("year" in each for each in stages):
        timed = _timed(_years(stages, horizon), horizon)
    elif by_shares:
        timed = [{"name": f"{each.get('year', 0):g}"} for each in stages]
    else:
        raise InputError("stages: a year in place of a share needs [horizon], such as years = 10")
    stages = [{**times, **each} for times, each in zip(timed, stages, strict=True)]
    has_factors = by_shares and any("demand_factor" in each for each in stages)
    if has_factors or not any("evs" in each for each in stages):
        return list(stages)
    factors = _demand_factors(stages, arrivals)
    return [{**each, "demand_factor": by} for each, by in zip(stages, factors, strict=True)]


def _timed(years: Sequence[int], horizon: Horizon) -> list[Keys]:
    """Return the name, the share and the discount of the stages that begin in these years."""
    starts, rate = [year - years[0] for year in years], horizon.discount_rate
    worth = [discounted_years(start, rate) for start in (*starts, horizon.years)]
    return [
        {"name": str(year), "share": (end - before) / worth[-1], "discount": (1 + rate) ** -start}
        for year, start, (before, end) in zip(years, starts, pairwise(worth), strict=True)
    ]


def _years(stages: Sequence[Keys], horizon: Horizon) -> list[int]:
    years = []
    for count, stage in enumerate(stages, 1):
        with Checker(f"[[stages]] number {count}") as check:
            if "year" not in stage:
                raise check.stop("year is missing. Give every stage a year, or none")
            year = check.number("year", stage["year"], YEAR)
            for key in (key for key in ("share", "discount") if key in stage):
                check.fault(f"{key} follows from year and [horizon]. Leave it out")
        years.append(int(year))
    with Checker("stages") as check:
        for before, year in pairwise(years):
            if year <= before:
                check.fault(f"the years must rise, but {year} follows {before}")
        if not check.faults and (needed := years[-1] - years[0]) >= horizon.years:
            check.fault(
                f"the horizon of {horizon.years:g} years from {years[0]} is over before the stage "
                f"of {years[-1]}. Make horizon.years at least {needed + 1}"
            )
    return years


def _demand_factors(stages: Sequence[Keys], arrivals: Keys) -> list[float]:
    """Return each stage's cars over those of [arrivals], or else over those of the last stage."""
    cars = []
    for stage in stages:
        with Checker(f"stage {stage['name']!r}") as check:
            if "evs" not in stage:
                raise check.stop("evs is missing. Give every stage its cars, or none")
            if "demand_factor" in stage:
                check.fault("demand_factor follows from evs. Leave it out")
            cars.append(
                check.number("evs", stage["evs"], POSITIVE if stage is stages[-1] else AMOUNT)
            )
    with Checker("arrivals") as check:
        base = check.number("evs", arrivals.get("evs", cars[-1]), POSITIVE)
    if "km_a_day" not in arrivals:
        tell("", f"the demand is taken to be that of the last stage's {base:,.0f} electric cars")
    return [each / base for each in cars]
