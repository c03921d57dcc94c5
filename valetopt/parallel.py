"""Threads for compiled work. They live for one solve, so nothing is left to hang after a fork."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from valetopt.interrupts import holding_interrupt
from valetopt.model.checks import Ints
from valetopt.model.errors import starting_threads

T = TypeVar("T")
R = TypeVar("R")

POLL_SECONDS = 0.01
MAX_THREADS = 256


def stop_flag() -> Ints:
    """Return a flag whose one element, once set, cuts short the compiled work that has it."""
    return np.zeros(1, dtype=np.intc)


def never() -> bool:
    """The `should_stop` of work that has no limit."""
    return False


class WorkerPool:
    """Runs tasks on its threads while the caller's thread watches the clock and Ctrl-C.

    `should_stop` is asked as tasks run; once it says yes, or on Ctrl-C, `stop` is set.

    Threads that have equal work wait for the slowest core. Where the result need not repeat, the
    first to end its share ends the others' too. Work that could go on being refined keeps to the
    `deadline`, which is a reading of `perf_counter`.
    """

    def __init__(
        self,
        size: int,
        should_stop: Callable[[], bool] = never,
        must_repeat: bool = True,
        deadline: float = math.inf,
    ) -> None:
        self.size, self.should_stop, self.must_repeat = size, should_stop, must_repeat
        self.stop, self.deadline = stop_flag(), deadline
        self.interrupted = False
        self._pool = ThreadPoolExecutor(size, thread_name_prefix="valetopt")

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        self.stop[0] = 1
        try:
            with holding_interrupt():
                self._pool.shutdown(cancel_futures=True)
        except KeyboardInterrupt:
            self.interrupted = True
        del self.should_stop  # it may refer to the pool's owner, whose memory would then linger

    @property
    def stopped(self) -> bool:
        if not self.stop[0] and self.should_stop():
            self.stop[0] = 1
        return bool(self.stop[0])

    @contextmanager
    def unhurried(self, wanted: bool = True) -> Iterator[None]:
        """Within the block, only Ctrl-C cuts work short."""
        should_stop = self.should_stop
        if wanted:
            self.should_stop = lambda: should_stop() and False
        try:
            yield
        finally:
            self.should_stop = should_stop

    def map(self, task: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Return every task's result, in order. A task that is cut short returns what it has."""
        futures: list[Future[R]] = []
        while True:
            try:
                with holding_interrupt():
                    if not futures:
                        with starting_threads():
                            futures = [self._pool.submit(task, item) for item in items]
                    if not wait(futures, POLL_SECONDS).not_done:
                        return [future.result() for future in futures]
                if self.should_stop():
                    self.stop[0] = 1
            except KeyboardInterrupt:
                self.interrupted, self.stop[0] = True, 1

    def run(self, task: Callable[[], R]) -> R:
        return self.map(lambda _: task(), [None])[0]
