"""Whether piles can serve the live drivers who never give up, or some line grows without end.

Other drivers stay away from a long line, and those who must queue take the shortest. So all lines
are stable just if the day's mean of those cars can be shared among the stations that they reach,
within each one's capacity (Foley and McDonald, 2001). An equilibrium finds any such shares.
"""

from dataclasses import replace

import numpy as np

from valetopt.diagnosis.crowding import settled_loads
from valetopt.diagnosis.needs import captive_kinds
from valetopt.diagnosis.reach import has_every_way, stranded
from valetopt.diagnosis.words import named
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.instance import Instance


def mean_day(instance: Instance, piles: Ints | None = None) -> Instance:
    """Return an equilibrium's instance with the day's mean of the cars that never give up.

    With `piles`, it also has the customers who call a valet when they find no charger, wherever
    valets reach one of those.
    """
    kinds = instance.kinds
    rates = np.average(kinds.rates, axis=0, weights=instance.hours)
    gives_up = np.isfinite(kinds.give_up_minutes)
    if piles is not None and instance.choice:
        calls = (1 - instance.choice.self_share(instance.prices.give_up)) * gives_up
        trips = kinds.shortest_trips(kinds.valet, np.where(piles > 0, 0, np.inf))
        rates[kinds.valet] += (calls[:, None] * rates).sum(axis=0) * np.isfinite(trips)
    rates[gives_up] = 0
    mean = instance.with_periods(instance.hours.sum(keepdims=True), rates[None], (None,))
    return replace(mean, is_live=False, choice=None, charging=mean.without_limits().charging)


class Stability:
    """Judges one set of piles after another. The last shares that fitted often fit again."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self._day = instance, mean_day(instance)
        self._fitted: tuple[Floats, Floats] | None = None  # a day's rates, and its loads by site

    def holds(self, piles: Ints) -> bool:
        return self.fault(piles) is None

    def fault(self, piles: Ints) -> str | None:
        """Say why these piles cannot serve the cars, or return None if they can."""
        instance = self._instance
        day = mean_day(instance, piles) if instance.choice else self._day
        if not captive_kinds(day):
            return None
        for node in np.flatnonzero(stranded(day, piles > 0))[:1]:
            return f"the cars from {instance.node_ids[node]!r} reach no station"
        if not day.may_suffice(piles):
            return "the piles are too few for the cars that never give up"
        if (swamped := self._swamped(day, piles)).any():
            return f"the line grows without end at {named('station', instance.site_ids, swamped)}"
        return None

    def _swamped(self, day: Instance, piles: Ints) -> Mask:
        usable = np.isfinite(day.kinds.lost_minutes[captive_kinds(day)])[:, piles > 0]
        if usable.all() and has_every_way(day):  # then counting is enough
            return np.zeros(len(piles), bool)
        capacity, known = 60 * piles / day.charge_minutes, self._fitted
        if known and (day.kinds.rates <= known[0]).all() and not _past(known[1], capacity).any():
            return np.zeros(len(piles), bool)
        loads = settled_loads(day, piles)[0][0]
        if not (swamped := _past(loads, capacity)).any():
            self._fitted = day.kinds.rates, loads
        return swamped


def _past(loads: Floats, capacity: Floats) -> Mask:
    """Mark the sites that are fully loaded. A line there has no mean, as it has none past that."""
    return np.asarray((loads > 0) & (loads >= capacity * (1 - 1e-9)))
