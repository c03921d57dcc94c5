"""A problem's queues in compiled form, and what drivers feel of them."""

import numpy as np

from valetopt._kernels import Queues
from valetopt.model.checks import Floats
from valetopt.model.formula import Table
from valetopt.model.settings import Charging


def compile_queues(
    charging: Charging, charge_minutes: Floats, max_wait: float | None, table: Table | None
) -> Queues:
    """`table` is that of the user's own formula, where there is one."""
    return Queues(
        "table" if callable(charging.queue) else charging.queue,
        charge_minutes,
        charging.variability,
        charging.max_utilization,
        max_wait or np.inf,
        table,
    )


def wait_tail(wait_minutes: Floats, spare_per_minute: Floats) -> tuple[Floats, Floats]:
    """For M/M/s: the chance of waiting, and the wait that 95% of drivers stay within.

    Those who wait do so for an exponential time whose rate is the spare capacity.
    """
    chance = wait_minutes * spare_per_minute
    ratio = np.log(np.maximum(chance / 0.05, 1))
    return chance, np.divide(ratio, spare_per_minute, out=np.zeros_like(ratio), where=ratio > 0)
