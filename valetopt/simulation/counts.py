"""How long a plan is played, and what is counted, whichever way its drivers choose."""

from typing import NamedTuple

from valetopt.model.checks import Floats


class Cycles(NamedTuple):
    """Whole rounds of the periods, so that every batch has the same mix of them."""

    warm_up: int
    counted: int
    batches: int  # among which the counted ones are shared


class Counts(NamedTuple):
    """Sums over the counted cycles. The stations are in the order of their sites."""

    warm_up: int  # the most cycles that any line was given to form
    by_kind: Floats  # batch, period, kind: cars, those who gave up, minutes waited, other minutes
    by_station: Floats  # batch, period, station: cars, minutes waited
    histogram: Floats  # period, station, bin of the wait
    longest: Floats  # period, station: the longest wait
    use: Floats | None = None  # period, station: minutes of piles in use, minutes full
