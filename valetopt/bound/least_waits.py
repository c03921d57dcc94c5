"""Waits that no plan can avoid, where the sites that drivers prefer cannot be given room for them.

Let a station be open with some wait. Every driver whom it offers a shorter trip than any site
outside a set does, or than giving up, must then charge within that set. If these are more cars than
the limits let the set hold, the wait is not possible: it must be longer.
"""

import numpy as np
from numpy.typing import NDArray

from valetopt.bound.terms import SLACK_MINUTES, BoundTerms
from valetopt.model.checks import Floats

MOST_CELLS = 200_000_000  # with more rows x sites than this, the waits are left at zero
CHUNK_CELLS = 500_000
LOAD_SLACK = 1e-6  # more than a plan may miss its demand and `max_utilization` by


def least_waits(terms: BoundTerms) -> Floats:
    """Return the least minutes that an open site's wait can be, by period and site."""
    periods, sites = len(terms.rates), len(terms.low)
    waits = np.zeros((periods, sites))
    rates = terms.rates.reshape(periods, -1)
    if rates.size * sites > MOST_CELLS:
        return waits
    for inside in _preferred_sets(terms):
        room = _most_cars(terms, inside) * (1 + LOAD_SLACK) + LOAD_SLACK
        short = np.flatnonzero(rates.sum(axis=1) > room)
        members = np.flatnonzero(inside).astype(np.intc)
        if not len(short) or not len(members):
            continue
        outside = _trips_outside(terms, inside)
        for chunk in np.array_split(members, 1 + len(members) * rates.shape[1] // CHUNK_CELLS):
            advantage = _advantages(terms, chunk, outside)
            order = np.argsort(-advantage, axis=1, kind="stable")
            ranked = np.take_along_axis(advantage, order, axis=1)
            for period in short:
                too_many = rates[period][order].cumsum(axis=1) > room
                least = ranked.max(axis=1, where=too_many, initial=0) - SLACK_MINUTES
                least[np.isinf(least)] = 0  # there is no plan at all
                waits[period, chunk] = np.maximum(waits[period, chunk], least)
    return waits


def _preferred_sets(terms: BoundTerms) -> list[NDArray[np.bool_]]:
    """Return the sets of sites that drivers prefer.

    Each kind prefers the sites below the widest gap in the minutes that it loses. Drivers who may
    give up also prefer all sites to that.
    """
    usable = terms.high > 0
    sets = [usable] if np.isfinite(terms.give_up_minutes).any() else []
    for lost in terms.lost_minutes[terms.selfish]:
        values = np.unique(lost[usable])
        if len(values) > 1:
            sets.append(usable & (lost <= values[np.diff(values).argmax()]))
    return list({inside.tobytes(): inside for inside in sets}.values())


def _most_cars(terms: BoundTerms, inside: NDArray[np.bool_]) -> float:
    """Return the most cars an hour that these sites can take under the tightest upper limit.

    That is a continuous knapsack for each limit.
    """
    instance, limits = terms.instance, terms.limits
    per_pile = inside * instance.charging.max_utilization * 60 / instance.charge_minutes
    room, forgone = terms.high - instance.existing_piles, 0.0
    cars = (per_pile * room)[limits.site]
    size = limits.per_pile * room[limits.site] + limits.per_station
    counted = np.flatnonzero((cars > 0) & (size > 0))
    counted = counted[np.lexsort((size[counted] / cars[counted], limits.inequality[counted]))]
    for entries in np.split(counted, np.flatnonzero(np.diff(limits.inequality[counted])) + 1):
        if len(entries):
            over = size[entries].cumsum() - limits.end[limits.inequality[entries[0]]]
            forgone = max(forgone, cars[entries] @ (over.clip(0, size[entries]) / size[entries]))
    return float(per_pile @ terms.high - forgone)


def _trips_outside(terms: BoundTerms, inside: NDArray[np.bool_]) -> Floats:
    """Return the best trip that avoids these sites, counting giving up, by kind and node."""
    waits = np.where(inside | (terms.high == 0), np.inf, 0)
    trips = [terms.shortest_trips(kind, waits) for kind in range(len(terms.selfish))]
    return np.minimum(trips, terms.give_up_minutes[:, None])


def _advantages(terms: BoundTerms, sites: NDArray[np.intc], outside: Floats) -> Floats:
    """Return the wait under which each site beats `outside`, by site and by kind and node."""
    trips = terms.trips_to(sites).transpose(2, 0, 1)
    trips[:, ~terms.selfish] = np.inf
    advantage = np.subtract(
        outside, trips, out=np.full(trips.shape, np.inf), where=np.isfinite(outside)
    )
    return np.reshape(advantage, (len(sites), -1))
