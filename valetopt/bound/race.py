"""Shares the work between two ways to a bound, by which of them promises more."""

import numpy as np

RECENT = 0.35  # the share of a runner's work whose gain is carried forward
HORIZON = 0.5  # by this share of both runners' work
EVEN_WORK = 10_000_000  # so much is shared evenly
STALLED = 0.01  # of the gap: a smaller gain than this is none
# Of the work, for the one that promises less: while the other gains, and once it does not.
LEAST_SHARE, STALLED_SHARE = 0.06, 0.6


class Runner:
    """The record of one way: its value after each slice of its work."""

    def __init__(self) -> None:
        self._works: list[int] = []
        self._values: list[float] = []

    @property
    def work(self) -> int:
        return self._works[-1] if self._works else 0

    @property
    def value(self) -> float:
        return self._values[-1]

    @property
    def slices(self) -> int:
        return len(self._works)

    def record(self, work: int, value: float) -> None:
        self._works.append(work)
        self._values.append(value)

    def pace(self) -> float:
        """The recent gain for a unit of work, however long the slices are. It needs two."""
        since = max(min((1 - RECENT) * self.work, self._works[-2]), self._works[0])
        before = float(np.interp(since, self._works, self._values))
        return (self.value - before) / max(self.work - since, 1)

    def gain(self, work: float) -> float:
        """From this much more work. Gains slow down, so it counts on no more than it has had."""
        return self.pace() * min(work, self.work)


def next_up(first: Runner, second: Runner, goal: float) -> Runner:
    """Each has two slices to show its pace. A tree gains in leaps, so neither is ever dropped."""
    for runner in first, second:
        if runner.slices < 2:
            return runner
    total = first.work + second.work
    ahead, behind = sorted((first, second), key=lambda one: -one.value - one.gain(HORIZON * total))
    if total < EVEN_WORK:
        share = 0.5
    elif ahead.gain(HORIZON * total) <= STALLED * abs(goal - ahead.value):
        share = STALLED_SHARE
    else:
        share = LEAST_SHARE
    return behind if behind.work < share * total else ahead
