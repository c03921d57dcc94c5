"""Changes to a problem that touch many of its numbers at once."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from valetopt.model.checks import AMOUNT, POSITIVE, SHARE, Checker, Floats, Range
from valetopt.model.errors import InputError
from valetopt.model.problem import Problem
from valetopt.model.travel import TravelPairs

Change = Callable[[Floats, Floats], tuple[Floats, Floats]]


def _checked(name: str, value: float, allowed: Range) -> float:
    with Checker(name) as check:
        number: float = check.number(name, value, allowed)
    return number


def _mean_cars(problem: Problem) -> Floats:
    """Return the self and the valet cars an hour of all nodes, as a mean over the hours."""
    return np.asarray(np.average(problem.rates.sum(axis=2), axis=0, weights=problem.hours))


def with_total(problem: Problem, cars_per_hour: float) -> Problem:
    """Return the problem scaled to so many cars an hour, as a mean over its hours."""
    cars_per_hour, now = _checked("cars_per_hour", cars_per_hour, AMOUNT), _mean_cars(problem).sum()
    if now == 0:
        raise InputError("the problem has no demand to scale")
    return with_factor(problem, cars_per_hour / now)


def with_factor(problem: Problem, factor: float) -> Problem:
    scaled = _with_rates(problem, lambda own, valet: (own * factor, valet * factor))
    return _relabelled(scaled, factor * (last_evs(problem) or 0))


def last_evs(problem: Problem) -> float | None:
    """Return the number of electric cars, or that of the last stage, if the problem gives it."""
    return (problem.stages[-1].evs if problem.stages else None) or problem.notes.evs


def _relabelled(problem: Problem, evs: float) -> Problem:
    """Return the problem with labels for so many cars in the end. Zero is for an unknown number."""
    if not evs:
        return problem
    last = problem.stages[-1].demand_factor if problem.stages else 1
    stages = tuple(replace(s, evs=evs * s.demand_factor / last) for s in problem.stages)
    return problem.changed(stages=stages, notes=replace(problem.notes, evs=evs))


def _with_stage_demand(problem: Problem, factors: Floats) -> Problem:
    pairs = zip(problem.stages, factors.tolist(), strict=True)
    changed = replace(problem, stages=[replace(stage, demand_factor=new) for stage, new in pairs])
    return _relabelled(
        changed, (last_evs(problem) or 0) * factors[-1] / problem.stages[-1].demand_factor
    )


def with_uptake(problem: Problem, factor: float) -> Problem:
    """Return the problem with so many times the cars in the end.

    The first stage's cars are known, so they stay, and the stages between keep their place on the
    curve. Where demand does not grow from the first stage to the last, all of it is scaled.
    """
    factor = _checked("uptake", factor, POSITIVE)
    demand = np.array([stage.demand_factor for stage in problem.stages] or [1])
    if demand[-1] <= demand[0]:
        return with_factor(problem, factor)
    demand += (factor - 1) * demand[-1] * np.interp(demand, demand[[0, -1]], [0, 1])
    return _with_stage_demand(problem, demand)


def with_evs(problem: Problem, evs: float, stage: int | None = None) -> Problem:
    """Return the problem with so many cars in one stage alone, or else in the end."""
    if not (last := last_evs(problem)):
        raise InputError("the problem gives no number of cars. Vary uptake, a factor, instead")
    factor = _checked("evs", evs, POSITIVE) / last
    if stage is None:
        return with_uptake(problem, factor)
    demand = np.array([each.demand_factor for each in problem.stages])
    demand[stage] = factor * demand[-1]
    return _with_stage_demand(problem, demand)


def with_valet_share(problem: Problem, share: float) -> Problem:
    """Return the problem with this share of valets. Every node keeps its total.

    The same fraction of one kind of car changes over at each.
    """
    if problem.stages:  # their factor is in the problem's rates, and must not count twice
        return replace(with_valet_share(problem.changed(stages=()), share), stages=problem.stages)
    share = _checked("valet_share", share, SHARE)
    all_own, all_valet = _mean_cars(problem)
    wanted = share * (all_own + all_valet)

    def shift(own: Floats, valet: Floats) -> tuple[Floats, Floats]:
        if wanted < all_valet:
            moved = valet * (1 - wanted / all_valet)
            return own + moved, valet - moved
        staying = min((1 - share) * (all_own + all_valet) / all_own, 1) if all_own else 1
        return own * staying, valet + own * (1 - staying)

    weighted = any(period.driver_factors for period in problem.periods)
    return _with_weighted_rates(problem, shift) if weighted else _with_rates(problem, shift)


def _with_rates(problem: Problem, change: Change) -> Problem:
    parts: list[Any] = [problem.demand, *problem.periods]
    for at, part in enumerate(parts):
        if part.self_per_hour is not None and part.valet_per_hour is not None:
            own, valet = change(part.self_per_hour, part.valet_per_hour)
            parts[at] = replace(part, self_per_hour=own, valet_per_hour=valet)
    return replace(problem, demand=parts[0], periods=parts[1:])


def _with_weighted_rates(problem: Problem, change: Change) -> Problem:
    """Return the changed problem with rates by period, as `driver_factors` leave valets out."""

    def with_rates(rates: Any) -> Problem:
        periods = [
            replace(period, self_per_hour=own, valet_per_hour=valet, demand_factor=1)
            for period, (own, valet) in zip(problem.periods, rates, strict=True)
        ]
        return replace(problem, periods=periods)

    weights = with_rates(np.ones(problem.rates.shape)).rates[:, 0]
    rates = np.array([change(own, valet) for own, valet in problem.rates])
    if rates[:, 0][weights == 0].any():
        raise InputError("driver_factors leave a period no drivers who could take over from valets")
    rates[:, 0] /= np.where(weights > 0, weights, 1)
    return with_rates(rates)


def with_driver_share(problem: Problem, share: float, name: str) -> Problem:
    """Return the problem with this share of one kind. The others keep their proportions."""
    share = _checked("share", share, SHARE)
    if problem.demand.shares:
        raise InputError("the demand has its own shares by node. Change those columns instead")
    rest = sum(driver.share for driver in problem.drivers if driver.name != name)
    if not rest and share != 1:
        raise InputError("no other kind of driver has a share, so none can take the rest")
    drivers = [
        replace(d, share=share if d.name == name else d.share / (rest or 1) * (1 - share))
        for d in problem.drivers
    ]
    return replace(problem, drivers=drivers)


def with_travel(problem: Problem, factor: float) -> Problem:
    factor = _checked("travel_factor", factor, POSITIVE)
    travel, matrix = problem.travel, problem.travel.matrix
    if matrix is None:
        travel = replace(travel, detour=travel.detour * factor)
    elif isinstance(matrix, TravelPairs):
        travel = replace(travel, matrix=replace(matrix, minutes=matrix.minutes * factor))
    else:
        travel = replace(travel, matrix=matrix * factor)
    return replace(problem, travel=travel)
