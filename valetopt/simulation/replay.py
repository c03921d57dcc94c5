"""The planned choice: each station gets the cars that the plan sends to it.

Stations then have no bearing on each other, so each is played alone. Fixed groups of them have
their own random numbers, and a seed fixes every figure on any number of threads.
"""

from typing import NamedTuple

import numpy as np

from valetopt.live.simulator import MOST_WARM_UPS
from valetopt.live.stays import CLOCKWORK_SCV
from valetopt.model.audit import list_trips
from valetopt.model.checks import Floats, Ints
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.parallel import WorkerPool
from valetopt.simulation._stream import Stream
from valetopt.simulation.counts import Counts, Cycles

GROUPS = 64
BLOCK_CARS = 16_384  # their random numbers stay in the cache, and Ctrl-C is heard between blocks


class Routes(NamedTuple):
    """One station's cars. A route is those of one kind from one node in one period."""

    # By period, and then for the end of the cycle.
    period_starts: Floats  # in minutes
    expected: Floats  # the mean arrivals until then
    first: Ints  # of its routes
    # By route.
    cumulative: Floats  # cars an hour of this route and the earlier ones of its period
    kind: Ints
    minutes: Floats  # the trip without the wait


def list_routes(instance: Instance, plan: Plan, period_minutes: Floats) -> list[Routes]:
    """Return the routes to each station, and last those of the drivers who give up."""
    trips = list_trips(instance, plan.flows, plan.given_up, np.zeros_like(plan.wait_minutes))
    stations, periods = len(plan.stations), len(period_minutes)
    stream = np.append(np.cumsum(plan.piles > 0) - 1, stations)[trips.site]
    cell = stream * periods + trips.period
    order = np.argsort(cell, kind="stable")
    first = np.searchsorted(cell[order], np.arange((stations + 1) * periods + 1)).astype(np.intc)
    cumulative = np.concatenate([*map(np.cumsum, np.split(trips.per_hour[order], first[1:-1]))])
    per_hour = np.bincount(cell, trips.per_hour, len(first) - 1).reshape(-1, periods)
    expected = np.pad((per_hour * period_minutes / 60).cumsum(axis=1), [(0, 0), (1, 0)])
    starts = np.append(0, period_minutes.cumsum())
    by_route = cumulative, trips.kind[order].astype(np.intc), trips.minutes[order]
    return [
        Routes(starts, cars, first[at * periods :][: periods + 1], *by_route)
        for at, cars in enumerate(expected)
    ]


def replay(
    instance: Instance,
    plan: Plan,
    period_minutes: Floats,
    cycles: Cycles,
    seed: int,
    pool: WorkerPool,
) -> Counts | None:
    """Return what was counted, or None if the pool was stopped."""
    routes, built = list_routes(instance, plan, period_minutes), plan.piles > 0
    piles, stay, service_scv = (
        [*column[built].tolist(), 0]
        for column in (plan.piles, instance.charge_minutes, instance.service_scv)
    )
    arrival_scv = max(instance.charging.arrival_scv, CLOCKWORK_SCV)
    warm_ups = [
        _warm_up(cycles, routes[at], stay[at] / max(piles[at], 1), arrival_scv + service_scv[at])
        for at in range(len(routes))
    ]

    def play(group: list[int]) -> tuple[Floats, list[Stream]]:
        rng, streams = np.random.default_rng([group[0], seed]), []
        by_kind = np.zeros((cycles.batches, *instance.kinds.rates.shape[:2], 4))
        for at in group:
            # A stream starts at a random moment of a long run, in a gap that is biased by length.
            first_gap = rng.random() * rng.gamma(1 / arrival_scv + 1, arrival_scv)
            own = cycles._replace(warm_up=warm_ups[at])
            streams.append(Stream(routes[at], piles[at], stay[at], own, first_gap, by_kind))
            expected = routes[at].expected[-1] * (own.warm_up + own.counted)
            cars = int(min(expected / 8 + 16, BLOCK_CARS))
            while not pool.stop[0] and streams[-1].play(
                _times(rng, arrival_scv, cars), rng.random(cars), _times(rng, service_scv[at], cars)
            ):
                pass
        return by_kind, streams

    groups = np.array_split(np.arange(len(routes)), min(GROUPS, len(routes)))
    found = pool.map(play, [group.tolist() for group in groups])
    if pool.stop[0]:
        return None
    streams = [stream for _, group in found for stream in group]
    return Counts(
        max(warm_ups),
        np.sum([by_kind for by_kind, _ in found], axis=0),
        np.stack([stream.served for stream in streams], axis=2)[:, :, :-1],
        np.stack([stream.histogram for stream in streams], axis=1)[:, :-1],
        np.stack([stream.longest for stream in streams], axis=1)[:, :-1],
    )


def _warm_up(cycles: Cycles, routes: Routes, turn: float, variability: float) -> int:
    """Return the cycles in which a station's line forms, if that takes longer than is usual.

    In heavy traffic, its mean wait is within about 1% of the lasting one after twice the time of
    relaxation, which is 2 x turn x variability / (1 - utilization) ** 2.
    """
    minutes, most = routes.period_starts[-1], MOST_WARM_UPS * (cycles.warm_up + cycles.counted)
    idle = 1 - routes.expected[-1] * turn / minutes
    if idle <= 0:
        return cycles.warm_up
    return max(cycles.warm_up, round(min(4 * turn * variability / idle**2 / minutes, most)))


def _times(rng: np.random.Generator, scv: float, count: int) -> Floats:
    """Return gamma-distributed times with a mean of one."""
    return np.ones(count) if scv <= CLOCKWORK_SCV else rng.gamma(1 / scv, scv, count)
