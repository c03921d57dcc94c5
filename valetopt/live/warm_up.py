"""Tells from a run whether its lines were still forming, and whether one grows without end.

Near full use a line takes weeks to form, so a run from an empty town flatters the waits.
"""

from typing import NamedTuple

import numpy as np

from valetopt.live._days import Days
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.instance import Instance

NOISES = 3  # a share of the minutes matters if it is over so many times one by the root of the cars
CHANCE_DEVIATIONS = 3  # by which a line at just full use all but never grows


class Lines(NamedTuple):
    """Sums over batches. Each is of the town, and then of any counted sites."""

    cars: Floats
    minutes: Floats  # of the town's trips, and of a site's waits
    unsettled: Floats  # of those: waited in a line that may still have been forming

    @classmethod
    def of(cls, days: Days) -> "Lines":
        unsettled, minutes = np.asarray(days.unsettled), np.asarray(days.by_kind)[..., 2:4].sum()
        cars, waited = np.asarray(days.by_site).sum(axis=(0, 1)).T
        return cls(
            np.append(days.cars, cars),
            np.append(minutes, waited),
            np.append(unsettled.sum(), unsettled[: len(cars)]),
        )

    @classmethod
    def total(cls, batches: list["Lines"]) -> "Lines":
        return cls(*(np.sum(column, axis=0) for column in zip(*batches, strict=True)))

    def are_formed(self, before: "Lines | None") -> bool:
        """Tell whether few waits are in doubt, or hardly differ from those of a shorter warm-up."""
        doubt = self.unsettled
        if before:
            doubt = np.minimum(doubt, np.abs(self.minutes - before.minutes))
        return bool((doubt * np.sqrt(self.cars) <= NOISES * self.minutes).all())


def outgrown(
    instance: Instance, last_waits: Floats, days: int, day_minutes: float, piles: Ints
) -> Mask:
    """Mark the lines that chance, the drivers' patience and a day's peak cannot explain."""
    turn = instance.charge_minutes / np.maximum(piles, 1)
    chance = CHANCE_DEVIATIONS * np.sqrt(turn * (1 + instance.service_scv) * days * day_minutes)
    patience = instance.kinds.give_up_minutes
    longest = patience.max(where=patience < np.inf, initial=day_minutes)
    return np.asarray(last_waits > np.maximum(chance, longest))
