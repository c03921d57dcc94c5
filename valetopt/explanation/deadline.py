"""Runs work that has to end by a deadline, or on Ctrl-C."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from valetopt.interrupts import holding_interrupt
from valetopt.model.checks import Ints
from valetopt.model.errors import starting_threads
from valetopt.parallel import stop_flag

T = TypeVar("T")


def run_within(seconds: float, task: Callable[[Ints], T]) -> T:
    """Run the task on a thread of its own, and return what it does.

    It is given a stop flag for its pricers, which is set after so many seconds or on Ctrl-C.
    """
    stop = stop_flag()
    timer = threading.Timer(min(seconds, threading.TIMEOUT_MAX), stop.fill, [1])
    with ThreadPoolExecutor(1, thread_name_prefix="valetopt") as pool:
        try:
            with holding_interrupt(), starting_threads():
                timer.start()
                found = pool.submit(task, stop)
            return found.result()
        finally:
            stop[0] = 1
            timer.cancel()
