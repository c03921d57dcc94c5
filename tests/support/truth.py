"""The model worked out the slow, plain way, with none of the package's arithmetic."""

import math
from statistics import NormalDist

import numpy as np


def wait_minutes(problem, site, cars_per_hour, piles):
    charging, minutes = problem.charging, problem.charge_minutes[site]
    offered = cars_per_hour * minutes / 60
    if offered >= piles:
        return math.inf
    if callable(charging.queue):
        return charging.variability * charging.queue(cars_per_hour, piles, minutes)
    delayed = offered / piles
    if charging.queue == "erlang":
        blocked = 1.0
        for servers in range(1, piles + 1):
            blocked = offered * blocked / (servers + offered * blocked)
        delayed = piles * blocked / (piles - offered * (1 - blocked))
    return charging.variability * delayed * minutes / (piles - offered)


def _self_share(problem, trip):
    choice = problem.choice
    threshold = choice.price - problem.costs.self_per_hour * trip / 60
    z = (threshold - choice.inconvenience_mean) / choice.inconvenience_sd
    if choice.distribution == "normal":
        return NormalDist().cdf(z)
    if choice.distribution == "uniform":
        return min(max((z + math.sqrt(3)) / (2 * math.sqrt(3)), 0), 1)
    return 1 / (1 + math.exp(min(-z * math.pi / math.sqrt(3), 700)))


def assert_valid(problem, plan):
    """Every constraint of the model, the equilibrium and the stated cost."""
    piles, flows, limits, costs = plan.piles, plan.flows, problem.limits, problem.costs
    added = piles - problem.existing_piles
    assert (added >= 0).all()
    assert ((added == 0) | ((piles >= problem.min_piles) & (piles <= problem.max_piles))).all()
    total = added @ problem.pile_cost + problem.station_cost[(added == piles) & (piles > 0)].sum()
    assert limits.budget is None or total <= limits.budget * (1 + 1e-9)
    assert np.count_nonzero(piles) <= (limits.max_stations or len(piles))
    travel = problem.travel_minutes()
    for period, hours in enumerate(problem.hours):
        cars = np.zeros((2, *travel.shape))
        rows = flows.period == period
        cars[:, flows.node[rows], flows.site[rows]] = (
            flows.self_per_hour[rows],
            flows.valet_per_hour[rows],
        )
        trip = np.full(travel.shape, np.inf)
        for site in np.flatnonzero(piles):
            load, minutes = cars[:, :, site].sum(), problem.charge_minutes[site]
            wait = wait_minutes(problem, site, load, piles[site])
            assert load * minutes / 60 / piles[site] <= problem.charging.max_utilization + 1e-9
            assert wait <= (limits.max_wait_minutes or math.inf) + 1e-6
            trip[:, site] = travel[:, site] + wait + minutes
        for node, (own, valet) in enumerate(problem.rates[period].T):
            shortest = trip[node].min()
            if problem.choice and own + valet:
                share = _self_share(problem, shortest)
                own, valet = (own + valet) * share, (own + valet) * (1 - share)
            served = cars[:, node].sum(axis=1)
            assert np.abs(served - (own, valet)).max() <= 1e-7 * (own + valet) + 1e-12
            assert (trip[node, cars[0, node] > 1e-9] <= shortest + 1e-6).all()
        for kind, hourly in enumerate((costs.self_per_hour, costs.valet_per_hour)):
            used = cars[kind] > 0
            total += hours * hourly * (cars[kind][used] @ trip[used]) / 60
    assert math.isclose(plan.cost.total, total, rel_tol=1e-8, abs_tol=1e-9)
