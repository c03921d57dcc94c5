"""What a solver is given, and what it gives back."""

import math
from typing import NamedTuple

import numpy as np

GAP = 1e-7  # at which every solver stops, as a share of the cost
WHOLE_GAP = 0.999  # and in money, where every solution costs a whole number
ROUNDING = 1e-9  # of a bound


class Limits(NamedTuple):
    seconds: float
    threads: int
    memory_bytes: float


class Answer(NamedTuple):
    """`seconds` and `found_seconds`, when the last gain was made, start once the model is built."""

    opened: np.ndarray | None
    bound: float | None
    found_seconds: float | None
    seconds: float


class NoAnswerError(Exception):
    """Its message, in a few words, goes into the table."""


def rounded_up(bound, is_whole):
    """Where every solution costs a whole number. No solver can tell that from shares of demand."""
    if bound is None or not is_whole:
        return bound
    return math.ceil(bound - min(ROUNDING * abs(bound) + 1e-6, 1 - WHOLE_GAP))
