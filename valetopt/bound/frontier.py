"""The leaves of a best-first tree, which threads split side by side.

Threads that share one heap always take the weakest leaf, but which of them gets it is a matter of
timing. So where the result must repeat, each is dealt some of the weakest and goes on from those.
"""

import heapq
import math
from collections.abc import Iterable, Sequence
from threading import Condition
from typing import Generic, Protocol, Self, TypeVar

from valetopt.model.checks import Ints
from valetopt.parallel import WorkerPool


class Bounded(Protocol):
    @property
    def bound(self) -> float: ...

    def __lt__(self, other: Self, /) -> bool: ...


L = TypeVar("L", bound=Bounded)


class Splitter(Protocol[L]):
    """One thread's means to work on a leaf."""

    @property
    def work(self) -> int: ...

    def split(self, leaf: L, cutoff: float, /) -> list[L] | float:
        """The leaves that take its place; or its last bound, if it needs no more splitting."""


class Frontier(Generic[L]):
    """The leaves share out all plans, so the least of their bounds holds for the whole problem."""

    def __init__(self, leaves: Iterable[L] = (), ended: float = math.inf) -> None:
        self.leaves = sorted(leaves)  # a heap
        self._ended = ended  # the least bound of the branches that need no more splitting
        self._changed = Condition()
        self._in_hand = self._splits = 0
        self._work_left = 0.0  # these three: of the slice

    @property
    def bound(self) -> float:
        return min([self._ended, *(leaf.bound for leaf in self.leaves[:1])])

    @property
    def can_grow(self) -> bool:
        return self.bound < self._ended

    def add(self, outcome: list[L] | float) -> None:
        if isinstance(outcome, list):
            for leaf in outcome:
                heapq.heappush(self.leaves, leaf)
        else:
            self._ended = min(self._ended, outcome)

    def grow(
        self,
        pool: WorkerPool,
        splitters: Sequence[Splitter[L]],
        work: float,
        dealt: int,
        cutoff: float,
    ) -> int:
        """A slice of about this work for each splitter, which may be `dealt` so many leaves.

        A leaf whose bound reaches `cutoff` needs no more work. Returns how many were split.
        """
        parts = len(splitters)
        boughs = self._deal(parts, dealt) if pool.must_repeat and parts > 1 else [self]
        for bough in boughs:
            bough._work_left, bough._splits = work * parts / len(boughs), 0
        pool.map(
            lambda part: boughs[part % len(boughs)]._split_some(splitters[part], cutoff, pool.stop),
            range(parts),
        )
        for bough in () if self in boughs else boughs:
            self.add(bough.leaves)
            self.add(bough._ended)
        if self.bound >= cutoff:
            self.add(self.bound)
        return sum(bough._splits for bough in boughs)

    def _deal(self, parts: int, each: int) -> list["Frontier[L]"]:
        boughs = [Frontier[L](ended=self._ended) for _ in range(parts)]
        for at in range(min(parts * each, len(self.leaves))):
            turn = at % (2 * parts)  # back and forth, as the two halves of a branch differ in work
            boughs[min(turn, 2 * parts - 1 - turn)].leaves.append(heapq.heappop(self.leaves))
        return boughs

    def _split_some(self, splitter: Splitter[L], cutoff: float, stop: Ints) -> None:
        while leaf := self._take(cutoff, stop):
            before = splitter.work
            outcome: list[L] | float = leaf.bound  # still true, should the split fail
            try:
                outcome = splitter.split(leaf, cutoff)
            finally:
                with self._changed:
                    self.add(outcome)
                    self._in_hand -= 1
                    self._splits += 1
                    self._work_left -= splitter.work - before
                    self._changed.notify_all()

    def _take(self, cutoff: float, stop: Ints) -> L | None:
        """The weakest leaf. With none worth splitting, it waits for those that others make."""
        with self._changed:
            while self._work_left > 0 and not stop[0]:
                if self.bound < min(cutoff, self._ended):
                    self._in_hand += 1
                    return heapq.heappop(self.leaves)
                if not self._in_hand:
                    break
                self._changed.wait()
        return None
