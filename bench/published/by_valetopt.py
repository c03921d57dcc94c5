"""An instance as a charging problem in which nobody waits and piles are free."""

import math
from fractions import Fraction

import numpy as np

import valetopt as vo
from bench.published.answer import GAP, ROUNDING, Answer, NoAnswerError, rounded_up
from valetopt.model.checks import MAX_PILES

BYTES_A_LINK = 16  # at the least: the table, and the problem's copy
LONGEST_TRIP_MINUTES = 100  # costs are scaled to trips of a usual length
UTILIZATION = 0.5


def state(instance, costs):
    """The problem, and the cost of charging, which is the same in all its plans.

    Without capacities, each customer is a driver, who goes to the nearest station. With them, the
    demand is valets' cars, which are split at least cost, and a capacity is a limit on utilisation.
    """
    if instance.capacity is None:
        cars = np.ones(instance.customers)
        demand, piles, pile_holds = vo.Demand(cars, 0 * cars), 1, 2 * cars.sum()
    else:
        cars, pile_holds = instance.demand, _common_measure(instance.capacity)
        demand, piles = vo.Demand(0 * cars, cars), np.rint(instance.capacity / pile_holds)
        if piles.max() > MAX_PILES:
            raise NoAnswerError("capacities too unlike")
    trips = costs / cars[:, None]
    longest = trips.max(initial=0, where=trips < np.inf) or 1
    hours = 10.0 ** math.ceil(math.log10(longest / LONGEST_TRIP_MINUTES))
    trips /= hours
    minutes = 60 * UTILIZATION / pile_holds
    problem = vo.Problem(
        demand=demand,
        sites=vo.Sites(
            instance.sites,
            station_cost=instance.opening,
            max_piles=np.broadcast_to(piles, instance.sites),
        ),
        travel=vo.Travel(trips),
        costs=vo.Costs(station=0, pile=0, self_per_hour=60, valet_per_hour=60, horizon_hours=hours),
        charging=vo.Charging(
            minutes=minutes, arrival_scv=0, service_scv=0, max_utilization=UTILIZATION
        ),
        limits=vo.Limits(max_stations=instance.medians),
    )
    return problem, cars.sum() * minutes * hours


def _common_measure(capacities):
    exact = [Fraction(str(capacity)) for capacity in capacities]
    return math.gcd(*(c.numerator for c in exact)) / math.lcm(*(c.denominator for c in exact))


def solve(instance, limits, folder, built):
    problem, charging = state(instance, instance.costs())

    def bound_of(progress):
        return None if progress.lower_bound is None else progress.lower_bound - charging

    def is_proved(progress):
        bound, cost = rounded_up(bound_of(progress), instance.is_whole), progress.cost
        return None not in (bound, cost) and bound >= (cost - charging) * (1 - GAP)

    built()
    try:
        result = vo.solve(
            problem, time_limit=limits.seconds, threads=limits.threads, callback=is_proved
        )
    except vo.NoPlanError:
        raise NoAnswerError("no solution") from None
    last = result.plan.cost.total * (1 + ROUNDING)
    found = next(step.seconds for step in result.history if step.cost and step.cost <= last)
    return Answer(np.flatnonzero(result.plan.piles), bound_of(result), found, result.run.seconds)
