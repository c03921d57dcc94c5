"""The root of the tree: the Lagrangian ascent for all plans together."""

import math

import numpy as np

from valetopt.bound._ascent import Ascent
from valetopt.bound._volume import VolumeAlgorithm
from valetopt.bound.branch import Branch
from valetopt.bound.multipliers import (
    Scale,
    Start,
    count_prices,
    demand_multipliers,
    marginal_multipliers,
)
from valetopt.bound.terms import BoundTerms
from valetopt.parallel import WorkerPool

SHARED_STEP_WORK = 1_000  # a step uses one thread for each so much of its work
FIRST_SLICE_STEPS, SLICE_STEPS = 10, 100
SURVEY_STEPS = 100  # the first surveys take less work than this many steps
MOST_STEPS = 1500
FIRST_STEP, SETTLED_STEP = 0.005, 1e-4  # step sizes, as shares of a car's cost
FIRST_AVERAGING = 0.5
FLAT = 1e-5  # the ascent may end once two slices in a row gain less than this share of the bound


class Root:
    """The root's ascent, from the multipliers that `start`, a plan of this `cost`, suggests."""

    def __init__(
        self,
        terms: BoundTerms,
        whole: Branch,
        pool: WorkerPool,
        start: Start,
        cost: float,
    ) -> None:
        self._terms, self._pool = terms, pool
        volume = VolumeAlgorithm(terms, pool.stop)
        prices = count_prices(terms, start)
        first = np.append(demand_multipliers(terms, start, prices), prices / volume.price_units())
        marginal = marginal_multipliers(terms, start)
        self._other_starts = [np.append(marginal, first[marginal.size :])]
        car = cost / (terms.rates.sum() or 1)
        peak = first[: terms.rates.size].reshape(len(terms.rates), -1).max(axis=0)
        typical = np.tile(np.maximum(peak, car / 2), len(terms.rates))
        scale = Scale(car, cost / max(int(np.count_nonzero(start.piles)), 1), typical)
        self.ascent = Ascent(volume, scale, whole, first, -math.inf, pool)
        self._steps = self._flat = 0
        self.step_work = 0.0
        self.slice_gain = math.inf  # what a full slice would gain at the pace of the last one
        self.done = False

    def advance(self, cost: float) -> None:
        """Do one slice of steps, given the `cost` of the best plan known."""
        ascent, volume = self.ascent, self.ascent.volume
        if not self._steps:
            ascent.begin(FIRST_STEP, FIRST_AVERAGING, self._other_starts)
            self._other_starts = []
            self.step_work = volume.work / SURVEY_STEPS
        self._steps = min(2 * self._steps or FIRST_SLICE_STEPS, SLICE_STEPS)
        before, work = ascent.value, volume.work
        parts = min(max(int(self.step_work / SHARED_STEP_WORK), 1), self._pool.size)
        ascent.climb(self._steps, parts)
        self.step_work = (volume.work - work) / self._steps
        ascent.check()
        if self._pool.stopped:
            return
        if ascent.value > before:  # a loss means that the lists misled it, not that it has slowed
            self.slice_gain = (ascent.value - before) * SLICE_STEPS / self._steps
        self._flat = self._flat + 1 if ascent.value - before <= FLAT * abs(ascent.value) else 0
        settled = self._flat >= 2 and volume.step_size < SETTLED_STEP * ascent.scale.car
        self.done = settled or volume.steps >= MOST_STEPS or ascent.bound >= cost
