"""What an equilibrium shows: where the cars crowd, and whether that proves anything.

The network continues each wait past a station's limits as a steep line, so any piles settle, and a
station that draws more than it may take shows as slightly overloaded.
"""

import time
from dataclasses import replace

import numpy as np

from valetopt.diagnosis.capacity import shortfall
from valetopt.diagnosis.needs import SURE, captive_kinds, per_pile, usable_sites
from valetopt.diagnosis.reach import beyond, has_every_way, stranded
from valetopt.diagnosis.rows import ShouldStop
from valetopt.diagnosis.words import (
    all_built,
    breaches,
    during,
    is_capped,
    listed,
    named,
    use_limit,
)
from valetopt.equilibrium._network import Network
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.instance import Instance
from valetopt.model.plurals import counted
from valetopt.parallel import WorkerPool, never

BEFORE_SECONDS, AFTER_SECONDS = 0.4, 4.0  # to settle in, before the first plan and if that fails
SMALL = 20_000  # nodes x sites x periods that settle too soon to need a clock
MOST_PERIODS = 3  # to settle, unless the problem is small
MOST_CLOSINGS = 12  # rounds, each of which closes the fuller half of the crowded stations
NEARLY_FULL = 0.8  # of a site's capacity: an emptier one is not taken for part of a shortage
RANK_MINUTES = 1e7  # longer than any trip


def _peaks(instance: Instance, kinds: list[int]) -> Instance:
    """Return the instance with only these kinds, in busy periods that no other one exceeds."""
    rates = instance.kinds.rates[:, kinds]
    most = max(MOST_PERIODS, SMALL // instance.nodes // instance.sites)
    peaks: list[int] = []
    for at in np.argsort(-rates.sum(axis=(1, 2)), kind="stable").tolist():
        if len(peaks) < most and not any((rates[at] <= rates[peak]).all() for peak in peaks):
            peaks.append(at)
    only = np.zeros_like(instance.kinds.rates[peaks])
    only[:, kinds] = rates[peaks]
    names = tuple(instance.period_names[at] for at in peaks)
    return instance.with_periods(instance.hours[peaks], only, names)


def settled_loads(
    instance: Instance, piles: Ints, seconds: float = np.inf, should_stop: ShouldStop = never
) -> tuple[Floats, bool]:
    """Return the cars an hour by period and site, and whether they settled in the time."""
    loads = np.zeros((len(instance.hours), len(piles) + 1))  # the last column gives up
    timed, deadline = instance.nodes * loads.size > SMALL, time.perf_counter() + seconds
    if should_stop():
        return loads[:, :-1], False
    with WorkerPool(1, lambda: should_stop() or (timed and time.perf_counter() > deadline)) as pool:
        network = pool.run(lambda: Network(instance, pool.stop))
        settled = pool.run(lambda: network.go_to(piles))
    if pool.interrupted:
        raise KeyboardInterrupt
    period, _, _, site, cars = network.arcs().T
    np.add.at(loads, (period.astype(int), site.astype(int)), cars)
    return loads[:, :-1], settled


def _overloaded(instance: Instance, piles: Ints, loads: Floats) -> Mask:
    return loads > instance.queues.max_loads(piles) * (1 + 1e-8) + 1e-9


def district_short(instance: Instance, should_stop: ShouldStop) -> str | None:
    """Name nodes that reach only some sites, if those sites cannot take their cars.

    With everything built, such sites are the most overloaded. That only suggests them: the proof
    is the count of the cars that have nowhere else to go.
    """
    kinds = captive_kinds(instance)
    if not kinds or should_stop() or has_every_way(instance):
        return None
    peaks, piles = _peaks(instance, kinds), instance.max_piles
    loads = settled_loads(peaks, piles, BEFORE_SECONDS, should_stop)[0]
    capacity = instance.queues.max_loads(piles)
    fullness = (loads + 1e-30) / (capacity + 1e-30)
    for period in np.flatnonzero(_overloaded(instance, piles, loads).any(axis=1)).tolist():
        if should_stop():
            break
        cars = peaks.kinds.rates[period, kinds]
        sites = _tightest(instance, kinds, cars, fullness[period], capacity)
        cars *= [beyond(instance, kind, ~sites) for kind in kinds]
        place = named("station" if all_built(instance) else "site", instance.site_ids, sites)
        subject = f"that demand{during(peaks, period)}"
        if cause := shortfall(instance, subject, float(cars.sum()), sites):
            who = named("demand node", instance.node_ids, cars.sum(axis=0) > 0)
            if instance.kinds.are_named:
                which = map(instance.kinds.describe, np.array(kinds)[cars.any(axis=1)])
                who = f"{listed(list(which))} never give up, and from {who} they"
            return f"{who} can reach only {place}: {cause}"
    return None


def _tightest(
    instance: Instance, kinds: list[int], cars: Floats, fullness: Floats, capacity: Floats
) -> Mask:
    """Return as many of the fullest sites as leave the most cars without a place."""
    full = np.flatnonzero((instance.max_piles > 0) & (fullness > NEARLY_FULL))
    full = full[np.argsort(-fullness[full], kind="stable")]
    rank, captive = np.zeros(len(fullness)), np.zeros(len(full))
    rank[full] = np.arange(len(full), 0, -1)
    for kind, by_node in zip(kinds, cars, strict=True):
        # Priced by rank, a node's shortest trip tells the least full site that it reaches.
        ranked = np.where(usable_sites(instance, kind), rank * RANK_MINUTES, np.inf)
        lowest = np.minimum(
            instance.kinds.travel_of(kind).shortest_trips(ranked), len(full) * RANK_MINUTES
        )
        captive += np.bincount((lowest // RANK_MINUTES).astype(int), by_node, len(full) + 1)[:0:-1]
    sites = np.zeros(len(rank), bool)
    sites[full[: np.cumsum(SURE * captive - capacity[full]).argmax() + 1]] = True
    return sites


def _crowded(instance: Instance, peaks: Instance, piles: Ints, overloaded: Mask) -> tuple[str, str]:
    """Say where and when a limit is broken, and what to try."""
    period = int(overloaded.sum(axis=1).argmax())
    stations, wait = overloaded[period], instance.max_wait_minutes
    by_wait = instance.queues.max_loads(piles) < SURE * piles * per_pile(instance)
    broken = {}
    if not by_wait[stations].all() and is_capped(instance):
        broken["max_utilization"] = instance.charging.max_utilization
    if wait and by_wait[stations].any():
        broken["max_wait_minutes"] = wait
    more = "add" if all_built(instance) else "allow more"
    limits = " or ".join(f"{name} {value:g}" for name, value in broken.items())
    where = named("station", instance.site_ids, stations)
    if not broken:
        return f"{where} past {use_limit(instance)}{during(peaks, period)}", f"{more} piles there"
    return (
        f"{where} past {limits}{during(peaks, period)}",
        f"{more} piles there, or raise {' or '.join(broken)}",
    )


def drivers_overload(instance: Instance, should_stop: ShouldStop) -> str | None:
    """Name given stations that drivers overload even with no valet car on the road.

    Their waits at equilibrium are unique, and no wait falls when further cars come.
    """
    if not all_built(instance) or should_stop():
        return None
    piles, drivers = instance.max_piles, list(range(instance.kinds.valet))
    peaks = _peaks(_surest_drivers(instance), drivers)
    loads, settled = settled_loads(peaks, piles, AFTER_SECONDS, should_stop)
    overloaded = _overloaded(instance, piles, loads)
    if not settled or not overloaded.any():
        return None
    where, mend = _crowded(instance, peaks, piles, overloaded)
    return f"drivers who choose for themselves load {where}, wherever valets go. Either {mend}."


def _surest_drivers(instance: Instance) -> Instance:
    """Keep only the customers who would choose to drive even with every station at its limit."""
    if instance.choice is None:
        return instance
    piles, queues = instance.max_piles, instance.queues
    longest = queues.waits(queues.max_loads(piles), piles)[0] + instance.charge_minutes
    trips = instance.kinds.travel_of(0).shortest_trips(np.where(piles > 0, longest, np.inf))
    trips[np.isinf(trips)] = 0
    share = SURE * instance.choice.self_share(instance.prices.per_hour[0] * trips / 60)
    cars = share * instance.rates.sum(axis=1)
    rates = np.stack([cars, np.zeros_like(cars)], axis=1)
    return replace(instance, choice=None).with_periods(instance.hours, rates, instance.period_names)


def without_crowded_sites(instance: Instance, should_stop: ShouldStop) -> Ints | None:
    """Return the largest piles, without the stations that draw more cars than they may take.

    Drivers pass a full station by only if its wait makes them, and a limit may not let it grow that
    long. Then no pile mends it, and it has to close. Return None if that leads nowhere.
    """
    piles, may_close = instance.max_piles, instance.may_close
    peaks = _peaks(instance, list(range(instance.kinds.valet + 1)))
    for _ in range(MOST_CLOSINGS if may_close.any() else 0):
        loads, settled = settled_loads(peaks, piles, AFTER_SECONDS, should_stop)
        crowded = _overloaded(instance, piles, loads).any(axis=0)
        if not settled or not crowded.any():
            return piles if settled and (piles < instance.max_piles).any() else None
        sites = np.flatnonzero(crowded & may_close)
        fullness = loads.max(axis=0)[sites] / (instance.queues.max_loads(piles)[sites] + 1e-30)
        piles = piles.copy()
        piles[sites[np.argsort(-fullness, kind="stable")[: (len(sites) + 1) // 2]]] = 0
        if not len(sites) or stranded(instance, piles > 0).any():
            break
    return None


def nearest_miss(instance: Instance, piles: Ints, should_stop: ShouldStop) -> str:
    """Say which limits these piles break, and what to try."""
    table, built, faults, mends = instance.limits, all_built(instance), [], []
    if len(broken := table.broken(piles)):
        faults.append(f"broke {breaches(table, piles)}")
        mends.append(f"relax {table.names[broken[0]] if len(broken) == 1 else 'those limits'}")
    if (unserved := stranded(instance, piles > 0)).any():
        faults.append(f"left {named('demand node', instance.node_ids, unserved)} with no station")
        mends.append("allow more stations or longer trips")
    peaks = _peaks(instance, list(range(instance.kinds.valet + 1)))
    loads, settled = settled_loads(peaks, piles, AFTER_SECONDS, should_stop)
    if settled and (overloaded := _overloaded(instance, piles, loads)).any():
        where, mend = _crowded(instance, peaks, piles, overloaded)
        faults.append(f"loaded {where}")
        mends.append(mend)
        if not built and not len(broken) and np.isfinite(table.most).any():
            mends.append("relax the limits on building")
    stations = np.count_nonzero(piles)
    size = f"{counted(int(stations), 'station')} and {counted(piles.sum(), 'pile')}"
    nearest = f"the nearest plan, with {size},"
    if not faults:
        return (
            f"the search ended before {nearest} was shown to keep every limit. Search for longer."
        )
    if built:
        nearest = "no dispatch that was tried kept the limits. Valets at their quickest stations"
    return f"{nearest} {', and '.join(faults)}. Search for longer, or {', or '.join(mends)}."
