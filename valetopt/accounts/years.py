"""Spreads a problem's horizon over years, and undoes the discounting that its hours have had."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from valetopt.model.accounting import HOURS_A_YEAR, MOST_YEARS, calendar_years, discounted_years
from valetopt.model.problem import Problem
from valetopt.model.stages import Stage

ROUNDING = 0.01  # of a year: figures that a file has rounded may miss a new year by this much
DISCOUNT_ROUNDING = 1e-3
WHOLE_HORIZON = (Stage("all", share=1),)


@dataclass(frozen=True)
class Year:
    """A year of the accounts, or its part where a stage or the horizon ends within it.

    Attributes
    ----------
    number : int
        It counts from 1, or it is the calendar's year where the stages are named after theirs.
    stage : int
        The position of the stage that it lies in. It is 0 without stages.
    start, length : float
        In years, from when the first piles are built.
    discount : float
        What 1 of its running money is worth today. That money counts at the end of the year.
    building_discount : float
        The same for what is built, which is paid at the start of its stage.
    """

    number: int
    stage: int
    start: float
    length: float
    discount: float
    building_discount: float


def years_and_rate(problem: Problem, stages: Sequence[Stage]) -> tuple[float, float]:
    """Return the years that a problem's hours stand for, and the rate that they are discounted by.

    Where it states none, the hours run round the clock, at the rate that its stages imply if any.
    """
    if (years := problem.accounting.years) is not None:
        return years, problem.accounting.discount_rate
    counted = float(problem.hours.sum()) / HOURS_A_YEAR
    if rate := _implied_rate(stages, counted):
        return _nearly_whole(calendar_years(counted, rate), 1), rate
    return counted, 0.0


def _implied_rate(stages: Sequence[Stage], counted: float) -> float:
    """Return the one rate that gives every stage its discount, or 0 if there is none.

    After years whose annuity factor is a, the discount is 1 - rate x a.
    """
    if len(stages) < 2:
        return 0.0
    before = [counted * share for share in accumulate((s.share for s in stages[:-1]), initial=0.0)]
    rate = round((1 - stages[-1].discount) / before[-1], 4)
    errors = (abs(1 - rate * a - s.discount) for a, s in zip(before, stages, strict=True))
    return rate if 0 < rate < min(1 / counted, 1) and max(errors) < DISCOUNT_ROUNDING else 0.0


def _nearly_whole(years: float, shortest: float) -> float:
    whole = round(years)
    return float(whole) if whole and abs(years - whole) < ROUNDING * min(shortest, 1) else years


def list_years(problem: Problem, stages: Sequence[Stage]) -> Iterator[tuple[Year, float]]:
    """Yield each year, with the factor that turns its stage's totals into its own figures.

    Those factors times the years' discounts add up to the stage's share. So present values are the
    model's own, and nothing is discounted twice. Years past the hundredth are taken together.
    """
    stages, (years, rate) = stages or WHOLE_HORIZON, years_and_rate(problem, stages)
    shares = list(accumulate(stage.share for stage in stages))
    whole = discounted_years(years, rate) / shares[-1]
    ends = [0.0, *(calendar_years(whole * share, rate) for share in shares[:-1]), years]
    shortest = min(end - start for start, end in pairwise(ends))
    ends[1:-1] = [_nearly_whole(end, shortest) for end in ends[1:-1]]
    first = _first_year(stages, ends[:-1])

    def worth(start: float, end: float) -> float:
        return float(discounted_years(end - start, rate) * (1 + rate) ** -start)

    for at, (stage, (begins, until)) in enumerate(zip(stages, pairwise(ends), strict=True)):
        new_years = range(math.floor(begins) + 1, min(math.ceil(until), MOST_YEARS))
        for start, end in pairwise([begins, *new_years, until]):
            length, number = end - start, first + math.floor(start)
            year = Year(number, at, start, length, worth(start, end) / length, stage.discount)
            yield year, stage.share * length / worth(begins, until)


def count_factor(problem: Problem, stages: Sequence[Stage]) -> float:
    """Return the factor that turns the model's total of charges into their number in all years.

    That total is over discounted hours, and has the cars of the last stage in all of them.
    """
    demand = [stage.demand_factor / stages[-1].demand_factor for stage in stages] or [1]
    return sum(factor * demand[year.stage] for year, factor in list_years(problem, stages))


def _first_year(stages: Sequence[Stage], starts: Sequence[float]) -> int:
    """Return the first stage's name as a number, if all are named after their years; else 1."""
    if not all(stage.name.isdecimal() and len(stage.name) == 4 for stage in stages):
        return 1
    firsts = {int(stage.name) - start for stage, start in zip(stages, starts, strict=True)}
    return int(stages[0].name) if len(firsts) == 1 else 1
