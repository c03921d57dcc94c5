"""A monitor for a search from a good plan, which ends it before its limits if it gains no more."""

import math

from valetopt.monitor import Monitor

NOTABLE = 1e-4  # of the cost: smaller gains do not keep a search going
LEAST_PATIENCE = 0.7  # seconds


class UntilIdle(Monitor):
    """Ends a search that has gone without a notable gain for as long as the last one took.

    That goes by the clock, and needs costs that have no noise.
    """

    _notable_cost = _idle_after = math.inf

    def found(self, cost: float) -> None:
        if cost < self._notable_cost * (1 - NOTABLE):
            self._notable_cost = cost
            self._idle_after = self.seconds + max(self.seconds, LEAST_PATIENCE)
        super().found(cost)

    def should_stop(self, counting: bool = True) -> bool:
        if counting and self.iterations and self.seconds > self._idle_after:
            self.stop("no gain")
        return super().should_stop(counting)
