"""Proofs by counting: more cars come than the sites could take at their largest."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np

from valetopt.diagnosis.needs import SURE, list_needs, per_pile
from valetopt.diagnosis.words import all_built, at_least, figure, use_limit
from valetopt.model.checks import MAX_PILES, Ints, Mask
from valetopt.model.instance import Instance
from valetopt.model.plurals import counted


def city_short(instance: Instance) -> str | None:
    return next(filter(None, (shortfall(instance, *need) for need in list_needs(instance))), None)


def shortfall(instance: Instance, subject: str, cars: float, sites: Mask) -> str | None:
    """Say why these sites cannot take the cars an hour of `subject`, if they cannot."""
    taken = float(instance.queues.max_loads(instance.max_piles)[sites].sum())
    if taken >= SURE * cars:
        return None
    built, rates = all_built(instance), per_pile(instance)[sites]
    piles, wait = instance.max_piles[sites], instance.max_wait_minutes
    crammed = float(piles @ rates)
    cap = use_limit(instance)
    if crammed < SURE * cars and rates.min() == rates.max():
        needed = counted(math.ceil(SURE * cars / rates[0]), "pile")
        have = (
            f"only {piles.sum():,} can serve it" if built else f"max_piles allows {piles.sum():,}"
        )
        cause = f"{subject} needs at least {needed} at {cap}, and {have}."
    else:
        limit = f"max_wait_minutes {wait:g}" if wait and taken < SURE * crammed else cap
        allowed = "that can serve it" if built else "that max_piles allows"
        cause = (
            f"{subject} is {figure(cars)} cars an hour, and the {counted(piles.sum(), 'pile')} "
            f"{allowed} can take {figure(taken)} within {limit}."
        )
    mends = ["Add piles" if built else "Add sites"]
    if not built:
        enough = _least_max_piles(instance, cars, sites)
        mends.append("raise max_piles" + (f" to at least {enough:,}" if enough else ""))
    if wait and crammed > cars:
        longer = at_least(_least_wait(instance, cars, sites, wait))
        mends.append(f"raise max_wait_minutes to at least {longer}")
    return f"{cause} {', or '.join(mends)}."


def _least_max_piles(instance: Instance, cars: float, sites: Mask) -> int | None:
    """Return the least max_piles that makes room, if set at each of these sites that has less."""
    limited = instance.max_wait_minutes is not None
    if limited and callable(instance.charging.queue):
        return None  # the formula is tabulated only up to max_piles

    def is_enough(most: int) -> bool:
        piles: Ints = np.where(sites, np.maximum(instance.max_piles, most), 0).astype(np.intc)
        loads = instance.queues.max_loads(piles) if limited else piles * per_pile(instance)
        return bool(loads.sum() >= SURE * cars)

    top = 1
    while top <= MAX_PILES and not is_enough(top):
        top *= 2
    enough = bisect_left(range(top), True, lo=top // 2, key=is_enough)
    return enough if enough <= MAX_PILES else None


def _least_wait(instance: Instance, cars: float, sites: Mask, low: float) -> float:
    piles = np.where(sites, instance.max_piles, 0).astype(np.intc)
    high = float(instance.queues.waits(piles * per_pile(instance), piles)[0].max())
    while high > low * (1 + 1e-5):
        middle = math.sqrt(low) * math.sqrt(high)
        queues = replace(instance, max_wait_minutes=middle).queues
        low, high = (low, middle) if queues.max_loads(piles).sum() >= cars else (middle, high)
    return high
