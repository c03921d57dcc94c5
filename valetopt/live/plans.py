"""A plan for live drivers: its piles played for many days, and what was counted made a `Plan`."""

import numpy as np
from numpy.typing import NDArray

from valetopt.live._days import Days
from valetopt.live.intervals import margin_of
from valetopt.live.simulator import Simulator
from valetopt.model.audit import Played, build_plan, gather_flows, gather_given_up
from valetopt.model.checks import Checker, Floats
from valetopt.model.given import Decisions
from valetopt.model.plan import NO_DRIVER, Plan
from valetopt.parallel import WorkerPool

PLAN_CARS = 2_000_000  # are played for a plan's figures, which puts its cost within about 0.2%

Keys = NDArray[np.longlong]


def played_plan(
    simulator: Simulator, decisions: Decisions, seed: int, pool: WorkerPool, cars: float = PLAN_CARS
) -> Plan | None:
    """Return the plan, or None if the pool was stopped. Raise `InputError` if it is infeasible."""
    instance, (piles, tolls) = simulator.instance, decisions
    with Checker("plan") as check:
        if fault := simulator.fault(piles):
            check.fault(fault)

    def read(days: Days) -> tuple[Floats, Floats, Floats, Keys, NDArray[np.intp]]:
        keys, counts = np.unique(np.asarray(days.log)[: days.cars], return_counts=True)
        by_kind, by_site, use = map(np.asarray, (days.by_kind, days.by_site, days.use))
        return by_kind, by_site, use, keys, counts

    span = simulator.span(cars, least_batches=8 if 8 * simulator.cars_a_day < cars else 4)
    batches = simulator.play(decisions, span, seed, pool, read, detail=1, log=True)
    if batches is None:
        return None
    by_kind, by_site, use, keys, counts = zip(*batches, strict=True)

    minutes = span.batches * span.days * simulator.period_minutes[:, None]
    busy, full = np.moveaxis(np.sum(use, axis=0), -1, 0) / minutes
    margins = (margin_of(simulator.running_costs(np.array(by_kind), p)) for p in (False, True))
    played = Played(np.minimum(busy / np.maximum(piles, 1), 1), np.minimum(full, 1), *margins)

    # The cars of each period and kind are scaled to their known number.
    key, row = np.unique(np.concatenate(keys), return_inverse=True)
    shape = *instance.kinds.rates.shape, instance.sites + 1
    period, kind, node, site = np.array(np.unravel_index(key, shape))
    by_period = instance.kinds.rates.sum(axis=2), np.sum(by_kind, axis=0)[..., 0]
    known, counted = map(instance.by_known_number, by_period)
    each = np.broadcast_to(known / np.maximum(counted, 1), shape[:2])
    per_hour, gone = (
        np.bincount(row, np.concatenate(counts)) * each[period, kind],
        site == shape[3] - 1,
    )
    given_up = gather_given_up(instance, period[gone], node[gone], kind[gone], per_hour[gone])
    period, kind, node, site, per_hour = (c[~gone] for c in (period, kind, node, site, per_hour))
    served, waited = np.sum(by_site, axis=0)[period, kind, site].T
    valet = kind == instance.kinds.valet
    driver = np.where(valet, NO_DRIVER, kind) if instance.kinds.are_named else NO_DRIVER
    rates = per_hour * ~valet, per_hour * valet
    flows = gather_flows(instance, period, node, site, *rates, driver, waited / served)
    dispatch = np.zeros(busy.shape) if tolls is None else tolls
    dispatch = dispatch - dispatch.min(
        axis=1, keepdims=True, where=piles > 0, initial=dispatch.max()
    )
    return build_plan(instance, piles, flows, dispatch, given_up, played)
