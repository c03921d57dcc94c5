"""Raising the bound of one branch: steps on candidate lists, between looks at every node."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from valetopt.bound._volume import VolumeAlgorithm
from valetopt.bound.branch import Branch
from valetopt.bound.hint import Hint
from valetopt.bound.spread import Spread
from valetopt.bound.terms import Terms
from valetopt.model.checks import Floats

# How far a multiplier may rise between checks, as a share of a typical one.
FIRST_TRUST, MOST_TRUST = 0.04, 2
MISLED = 0.4  # the lists double if a check takes back this share of the steps' gain
MOST_SPARE = 16
AVERAGING_DECAY, LEAST_AVERAGING = 0.8, 0.01
SITE_TOLERANCE = 3e-6  # of one station's cost: how closely a site's subproblem is solved
RETURN_SCALE = 0.01  # of its cost: a site that loses about so much nearly pays


class Scale(NamedTuple):
    """The sizes that steps and tolerances are measured by, taken from a plan."""

    car: float  # the cost of one car an hour
    station: float
    multipliers: Floats  # a typical one for each row


class Ascent:
    """A branch, and the best multipliers known for it.

    A candidate list misses cars whose multiplier has risen far, and the steps would exploit that.
    So they keep to a trust region until the next `check`, which widens it where it was reached.
    Where the lists misled the steps all the same, they grow.
    """

    def __init__(
        self,
        volume: VolumeAlgorithm,
        scale: Scale,
        branch: Branch,
        multipliers: Floats,
        bound: float = -math.inf,
    ) -> None:
        self.volume, self.scale, self.branch = volume, scale, branch
        self.multipliers, self.bound = multipliers, bound
        self.value = -math.inf  # at `multipliers`, over all nodes, but not proved
        self._rows = len(scale.multipliers)
        self._trust = np.full(self._rows, FIRST_TRUST)
        self._upper, self._step_size = np.full(len(multipliers), np.inf), 0.0

    @property
    def held_back(self) -> bool:
        """Whether some multiplier has climbed to the edge of the trust region."""
        return bool((self.volume.multipliers() >= self._upper).any())

    @property
    def prices(self) -> Floats:
        """For a unit of each inequality."""
        return self.multipliers[self._rows :] * self.volume.price_units()

    def begin(self, step_size: float, averaging: float, spread: Spread) -> None:
        self.volume.begin(self.branch)
        self.volume.step_size, self.volume.averaging = step_size * self.scale.car, averaging
        self.value = self._survey(self.multipliers, spread, prove=False)

    def try_others(self, others: Sequence[Floats], spread: Spread) -> None:
        """After `begin`: start from one of these multipliers instead, if they are better."""
        is_at_best = True
        for multipliers in others:
            self.volume.begin(self.branch)
            value = self._survey(multipliers, spread, prove=False)
            if is_at_best := value > self.value:
                self.multipliers, self.value = multipliers, value
        if not is_at_best:
            self.volume.begin(self.branch)
            self.value = self._survey(self.multipliers, spread, prove=False)

    def climb(self, steps: int, spread: Spread) -> None:
        volume = self.volume
        spread(partial(volume.run, steps))
        volume.averaging = max(volume.averaging * AVERAGING_DECAY, LEAST_AVERAGING)

    def check(self, spread: Spread, prove: bool) -> None:
        """Weigh where `climb` came to over all nodes, and stay there if it holds up."""
        volume = self.volume
        estimate, multipliers = volume.value, volume.multipliers()
        reached = (multipliers >= self._upper)[: self._rows]
        if reached.any():  # steps that failed at the edge say nothing of their size
            volume.step_size = max(volume.step_size, self._step_size / 2)
        trust = self._trust
        self._trust = trust * (1 + reached)
        value = self._survey(multipliers, spread, prove)
        slack = 10 * SITE_TOLERANCE * self.scale.station
        misled = estimate - value > MISLED * (estimate - self.value) + slack
        volume.spare = min(max(volume.spare * (2 if misled else 0.9), 1), MOST_SPARE)
        if value < self.value - slack:
            self._trust = np.minimum(trust / 2, np.median(trust))
            self.value = self._survey(self.multipliers, spread, prove)
        else:
            self.multipliers, self.value = multipliers, value

    def hint(self, terms: Terms) -> Hint:
        opened, piles, _ = self.volume.averages()
        piles /= np.maximum(opened, 1e-300)
        minute = terms.problem.hours[:, None] * terms.problem.costs.valet_per_hour / 60
        tolls = self.volume.margins() / np.where(minute > 0, minute, np.inf)
        returns = self.volume.returns()
        nearly_pays = np.exp(returns / RETURN_SCALE)
        return Hint(opened, piles, returns, nearly_pays, tolls, terms.limit_prices(self.prices))

    def _survey(self, multipliers: Floats, spread: Spread, prove: bool) -> float:
        volume, of_rows = self.volume, multipliers[: self._rows]
        radius = np.minimum(self._trust, MOST_TRUST) * np.maximum(self.scale.multipliers, of_rows)
        self._upper[: self._rows], self._step_size = of_rows + radius, volume.step_size
        volume.recentre(multipliers, self._upper, SITE_TOLERANCE * self.scale.station)
        spread(partial(volume.visit_all, prove=prove))
        self.bound = max(self.bound, volume.proved())
        volume.step()
        return volume.value


def room_left(value: float, cost: float) -> float:
    """What a gain is weighed against: the way up to a known plan's cost, and at most 1%."""
    return min(cost - value, 0.01 * abs(value))
