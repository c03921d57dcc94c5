"""The ends of a table of limits, and what each site may add to its rows."""

from collections.abc import Callable

import numpy as np

from valetopt.model.checks import Floats, Ints
from valetopt.model.instance import Instance
from valetopt.model.limits import LIMIT_SLACK, LimitTable

ShouldStop = Callable[[], bool]

PROOF_SLACK = 2 * LIMIT_SLACK  # so that no plan which passes within rounding is refused


def added_range(instance: Instance) -> tuple[Ints, Ints]:
    """Return the fewest and the most piles that each site may add, if it adds any."""
    most = instance.max_piles - instance.existing_piles
    return np.minimum(np.maximum(instance.min_piles - instance.existing_piles, 1), most), most


def widened_ends(table: LimitTable, slack: float) -> tuple[Floats, Floats]:
    """Return `least` and `most`, each further out by this share of the limit as it was stated."""
    return (
        table.least - slack * np.abs(table.least + table.existing),
        table.most + slack * np.abs(table.most + table.existing),
    )
