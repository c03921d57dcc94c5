"""Raising the bound of one set of plans: steps on short lists, between looks at every node."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valetopt.bound._relaxation import Relaxation
from valetopt.model.checks import Floats, Ints

Spread = Callable[[Callable[[int, int], None]], None]  # calls task(part, parts) for all parts

SITE_TOLERANCE = 3e-6  # of one station's cost: how closely a site's problem is solved


class Scale(NamedTuple):
    """The sizes that steps and tolerances are measured by, taken from a plan."""

    car: float  # the cost of one car an hour
    station: float
    prices: Floats  # a typical price for each row


class Hint(NamedTuple):
    """What the relaxed problem says of each site."""

    opened: Floats  # how often it was open
    piles: Floats  # its mean size while it was
    returns: Floats  # how far it is from paying, as a share of its cost; at most 0


@dataclass
class Ascent:
    """The plans whose piles lie from `low` to `high`, and the best prices known for them."""

    relaxation: Relaxation
    scale: Scale
    low: Ints
    high: Ints
    prices: Floats
    trust: float = 0.03  # how far a price may rise before the short lists are renewed
    value: float = -math.inf  # at `prices`, over all nodes, but not proved
    bound: float = -math.inf

    def begin(self, stride: float, blend: float, spread: Spread) -> None:
        self.relaxation.begin(self.low, self.high)
        self.relaxation.stride, self.relaxation.blend = stride * self.scale.car, blend
        self.value = self._survey(self.prices, spread, prove=False)

    def climb(self, steps: int, spread: Spread | None) -> None:
        relaxation = self.relaxation
        if spread is None:
            relaxation.run(steps)
        else:
            for _ in range(steps):
                spread(relaxation.visit)
                relaxation.step()
        relaxation.blend = max(relaxation.blend * 0.8, 0.01)

    def check(self, spread: Spread, prove: bool) -> None:
        """Weigh the prices that `climb` came to over all nodes, and keep them if they hold up."""
        hoped, prices = self.relaxation.value, self.relaxation.prices()
        value = self._survey(prices, spread, prove)
        slack = 10 * SITE_TOLERANCE * self.scale.station
        if value < self.value - slack:
            self.trust /= 2
            self.value = self._survey(self.prices, spread, prove)
            return
        if hoped - value < 0.1 * (hoped - self.value) + slack:
            if hoped - self.value > 0.1 * self.trust * abs(hoped):
                self.trust *= 1.5
        elif hoped - value > 0.4 * (hoped - self.value) + slack:
            self.trust *= 0.7
        self.prices, self.value = prices, value

    def hint(self) -> Hint:
        opened, piles, _ = self.relaxation.averages()
        return Hint(opened, piles / np.maximum(opened, 1e-300), self.relaxation.returns())

    def _survey(self, prices: Floats, spread: Spread, prove: bool) -> float:
        relaxation = self.relaxation
        ceiling = prices + self.trust * np.maximum(self.scale.prices, prices)
        ceiling[-2:] = np.inf
        relaxation.recentre(prices, ceiling, SITE_TOLERANCE * self.scale.station)
        spread(lambda part, parts: relaxation.visit_all(part, parts, prove))
        self.bound = max(self.bound, relaxation.proved())
        relaxation.step()
        return relaxation.value


def alone(task: Callable[[int, int], None]) -> None:
    task(0, 1)
