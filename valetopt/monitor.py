"""The clock, the limits and the history of one solve, shared by every method."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from time import perf_counter

from valetopt.model.result import OperatorStatistics, Progress, checked_bound, relative_gap
from valetopt.parallel import WorkerPool

log = logging.getLogger("valetopt")

Callback = Callable[[Progress], bool | None]  # returns True to stop the solve

CALLBACK_SECONDS = 0.1
CLOSED_GAP = 1e-9
SMALL_GAP = 0.005  # a plan that is proved so near the best counts as finished


class Monitor:
    """A method reports to it and asks it whether to stop, from the caller's thread only.

    `until_settled` ends a search before its limits, once it expects only small gains. That goes by
    counted work, so it repeats.
    """

    def __init__(
        self,
        time_limit: float | None = None,
        iterations: int | None = None,
        gap: float = 0.0,
        callback: Callback | None = None,
        until_settled: bool = False,
    ) -> None:
        self.began = perf_counter()
        self.time_limit, self.iteration_limit, self.gap = time_limit, iterations, gap
        self.deadline = math.inf if time_limit is None else self.began + time_limit
        self.iterations = 0
        self.fixed_cost = 0.0  # added to the costs and bounds that others are told
        self.cost: float | None = None
        self.lower_bound: float | None = None
        self.history: list[Progress] = []
        self.operators: tuple[OperatorStatistics, ...] = ()
        self.stopped_by: str | None = None
        self.is_settled = False  # whether the search expects no more than small gains
        self.shortage = ""  # what there was no memory for
        self._refuted = self._part_timed_out = False
        self._callback, self._until_settled = callback, until_settled
        self._next_call = self.began if callback else math.inf

    @property
    def seconds(self) -> float:
        return perf_counter() - self.began

    @property
    def seconds_left(self) -> float:
        return self.deadline - perf_counter()

    @property
    def progress(self) -> Progress:
        cost, bound = (
            v if v is None else v + self.fixed_cost for v in (self.cost, self.lower_bound)
        )
        return Progress(self.seconds, self.iterations, cost, bound)

    @property
    def is_unfinished(self) -> bool:
        """Whether the solve was stopped while its plan was still likely to get notably better."""
        gap = self.progress.gap
        is_proved = gap is not None and gap <= SMALL_GAP
        return not (self.is_settled or is_proved or self.stopped_by in (None, "gap", "no gain"))

    def found(self, cost: float) -> None:
        """Note that a feasible plan of this cost is known."""
        if self.cost is None or cost < self.cost:
            self.cost = cost
            self.check_bound(cost)
            self._record()

    def proved(self, lower_bound: float) -> None:
        """Note that no plan costs less than this."""
        if not self._refuted and (self.lower_bound is None or lower_bound > self.lower_bound):
            self.lower_bound = lower_bound
            if self.cost is not None:
                self.check_bound(self.cost)
            self._record()

    def check_bound(self, cost: float) -> None:
        """Drop the bound if it is above this plan's cost, and then believe no other."""
        if self.lower_bound is not None:
            self.lower_bound = checked_bound(self.lower_bound, cost)
            if self.lower_bound is None:
                self._refuted = True
                self.history = [replace(past, lower_bound=None) for past in self.history]
                self.stopped_by = None if self.stopped_by == "gap" else self.stopped_by

    def stop(self, reason: str) -> None:
        self.stopped_by = self.stopped_by or reason

    def should_stop(self, counting: bool = True) -> bool:
        """Tell whether the solve must end, and keep the callback informed. It is cheap to call.

        Work that is not counted in iterations leaves that limit out with `counting`.
        """
        now = perf_counter()
        if now >= self._next_call:
            self._call()
        limit = self.iteration_limit
        if counting and self._until_settled and self.is_settled:
            self.stop("no gain")
        elif counting and limit is not None and self.iterations >= limit:
            self.stop("iterations")
        elif now >= self.deadline:
            self.stop("time")
        return self.stopped_by is not None

    @contextmanager
    def pool(self, threads: int) -> Iterator[WorkerPool]:
        """Yield threads whose work ends with the solve. A timed one need not repeat."""
        must_repeat = self.time_limit is None or self.iteration_limit is not None or self.gap > 0
        should_stop = partial(self.should_stop, counting=False)
        with WorkerPool(threads, should_stop, must_repeat, self.deadline) as pool:
            yield pool
        if pool.interrupted:
            self.abort(KeyboardInterrupt())

    @contextmanager
    def part(
        self, seconds: float, iterations: int | None, gap: float = 0, until_settled: bool = False
    ) -> Iterator["Monitor"]:
        """Yield the monitor of a solve within this one, which ends when this one does."""
        limit = None if seconds == math.inf else max(seconds, 1e-3)
        part = Monitor(
            limit, iterations, gap, lambda _: self.should_stop(counting=False), until_settled
        )
        if self.stopped_by in ("interrupt", "memory"):
            part.stop("caller")
        try:
            yield part
        finally:
            self.iterations += part.iterations
            self._part_timed_out |= part.stopped_by == "time"
            if part.stopped_by in ("interrupt", "memory"):
                is_short = part.stopped_by == "memory"
                self.abort(MemoryError(part.shortage) if is_short else KeyboardInterrupt())

    def end_parts(self) -> None:
        """Note why a solve in parts has ended. They may run out of time before the whole does."""
        if self._part_timed_out:
            self.stop("time")
        self.stop("no gain" if self.iteration_limit is None else "iterations")

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """End the block on Ctrl-C or a lack of memory, so that the best plan can be returned."""
        try:
            yield
        except (KeyboardInterrupt, MemoryError) as error:
            self.abort(error)

    def abort(self, error: KeyboardInterrupt | MemoryError) -> None:
        """Note what ended the solve. A lack of memory counts first, as it spoils the networks."""
        if isinstance(error, MemoryError):
            self.stopped_by, self.shortage = "memory", str(error)
        elif self.stopped_by != "memory":
            self.stopped_by = "interrupt"

    def raise_if_aborted(self) -> None:
        """Raise what ended the solve, for a method that has no plan to return."""
        if self.stopped_by == "interrupt":
            raise KeyboardInterrupt
        if self.stopped_by == "memory":
            raise MemoryError(self.shortage)

    def _record(self) -> None:
        self.history.append(self.progress)
        log.debug("%s", self.history[-1])
        gap = relative_gap(self.cost, self.lower_bound)
        if gap is not None and gap <= max(self.gap, CLOSED_GAP):
            self.stop("gap")
        self._call()

    def _call(self) -> None:
        if self._callback:
            if self._callback(self.progress):
                self.stop("caller")
            self._next_call = perf_counter() + CALLBACK_SECONDS
