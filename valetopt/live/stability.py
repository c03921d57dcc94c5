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
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.instance import Instance


def mean_day(instance: Instance) -> Instance:
    """Return an equilibrium's instance with the day's mean of the cars that never give up."""
    rates = np.average(instance.kinds.rates, axis=0, weights=instance.hours)
    rates[np.isfinite(instance.kinds.give_up_minutes)] = 0
    mean = instance.with_periods(instance.hours.sum(keepdims=True), rates[None], (None,))
    return replace(mean, is_live=False, choice=None, charging=mean.without_limits().charging)


class Stability:
    """Judges one set of piles after another. The last shares that fitted often fit again."""

    def __init__(self, instance: Instance) -> None:
        self._day = mean_day(instance)
        self._fitted: Floats | None = None  # cars an hour by site

    def shortage(self, piles: Ints) -> str | None:
        """Say why these piles plainly cannot serve the cars, if so. That is quick."""
        for node in np.flatnonzero(stranded(self._day, piles > 0))[:1]:
            return f"the cars from {self._day.node_ids[node]!r} reach no station"
        if not self._day.may_suffice(piles):
            return "the piles are too few for the cars that never give up"
        return None

    def swamped(self, piles: Ints) -> Mask:
        """Mark the stations whose lines grow without end, where there is no plain shortage."""
        day, capacity = self._day, 60 * piles / self._day.charge_minutes
        usable = np.isfinite(day.kinds.lost_minutes[captive_kinds(day)])[:, piles > 0]
        counting_is_enough = usable.all() and has_every_way(day)
        if counting_is_enough or not (self._fitted is None or _past(self._fitted, capacity).any()):
            return np.zeros(len(piles), bool)
        loads = settled_loads(day, piles)[0][0]
        if not (swamped := _past(loads, capacity)).any():
            self._fitted = loads
        return swamped


def _past(loads: Floats, capacity: Floats) -> Mask:
    """Mark the sites that are fully loaded. A line there has no mean, as it has none past that."""
    return np.asarray((loads > 0) & (loads >= capacity * (1 - 1e-9)))
