"""The tree of branches, whose weakest leaves are split to tighten the bound."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from valetopt.bound._ascent import Ascent
from valetopt.bound._splitting import choose_split
from valetopt.bound._volume import VolumeAlgorithm
from valetopt.bound.branch import Branch
from valetopt.bound.hint import Hint
from valetopt.bound.root import Root
from valetopt.bound.terms import Terms
from valetopt.parallel import WorkerPool

LEAF_STEPS = 150  # about what a leaf takes, until that is known
MOST_BYTES = 100_000_000  # of multipliers kept in the tree
# A slice gives each thread this share of its work so far, up to so much, and at least one leaf.
SLICE_SHARE, SLICE_WORK = 0.25, 12_000_000
MOST_HINTS = 12  # from each thread


@dataclass(frozen=True, order=True)
class Leaf:
    """A branch that has not been looked at. It has its parent's bound and multipliers."""

    bound: float
    branch: Branch = field(compare=False)
    multipliers: NDArray[np.float32] = field(compare=False)


@dataclass
class _Bough:
    """Leaves, weakest first; and the least bound of the branches that need no more splitting."""

    leaves: list[Leaf] = field(default_factory=list)
    ended: float = math.inf
    hints: list[Hint] = field(default_factory=list)
    solved: int = 0

    def split(self, ascent: Ascent, cost: float) -> None:
        """`cost` is that of a known plan: a branch whose bound reaches it needs no more work."""
        volume, branch, bound = ascent.volume, ascent.branch, ascent.bound
        if bound < cost and (split := choose_split(volume, volume.averages(), branch, bound)):
            multipliers = ascent.multipliers.astype(np.float32)
            for half in branch.halves(split):
                heapq.heappush(self.leaves, Leaf(bound, half, multipliers))
        else:
            self.ended = min(self.ended, bound)


class Tree:
    """The leaves share out all plans, so the least of their bounds holds for the whole problem."""

    def __init__(self, terms: Terms, pool: WorkerPool, root: Root) -> None:
        self._terms, self._pool, self._scale = terms, pool, root.ascent.scale
        self._volumes, self._root_work = [root.ascent.volume], root.ascent.volume.work
        self._leaf_work = 1 + LEAF_STEPS * root.step_work  # of late
        self._slice_has_ended = False
        self._all = _Bough()
        self._all.split(root.ascent, math.inf)
        self.hints: list[Hint] = []  # of the latest branches

    @property
    def bound(self) -> float:
        return min([self._all.ended, *(leaf.bound for leaf in self._all.leaves[:1])])

    @property
    def work(self) -> int:
        """With the root's."""
        return sum(volume.work for volume in self._volumes)

    @property
    def can_grow(self) -> bool:
        if not (leaves := self._all.leaves):
            return False
        size = leaves[0].multipliers.nbytes / 2 + leaves[0].branch.most_wait.nbytes + 500
        return leaves[0].bound < self._all.ended and len(leaves) * size < MOST_BYTES

    def grow(self, cost: float) -> None:
        """One slice: each thread is dealt some of the weakest leaves, and goes on from them."""
        parts, before, leaves = self._pool.size, self.work, self._all.leaves
        while len(self._volumes) < parts:
            self._volumes.append(VolumeAlgorithm(self._terms, self._pool.stop))
        work = min(SLICE_SHARE * (before - self._root_work) / parts, SLICE_WORK)
        work = max(work, self._leaf_work)
        boughs = [_Bough(ended=self._all.ended) for _ in range(parts)]
        for at in range(min(parts * round(work / self._leaf_work), len(leaves))):
            turn = at % (2 * parts)  # back and forth, as the two halves of a branch differ in work
            boughs[min(turn, 2 * parts - 1 - turn)].leaves.append(heapq.heappop(leaves))
        self._slice_has_ended = False
        self._pool.map(lambda part: self._grow(boughs[part], part, work, cost), range(parts))
        for bough in boughs:
            self._all.ended = min(self._all.ended, bough.ended)
            for leaf in bough.leaves:
                heapq.heappush(leaves, leaf)
        if (solved := sum(bough.solved for bough in boughs)) and not self._pool.stopped:
            self._leaf_work = 1 + (self.work - before) / solved
            self.hints = [hint for bough in boughs for hint in bough.hints]

    def _grow(self, bough: _Bough, part: int, work: float, cost: float) -> None:
        volume = self._volumes[part]
        last = volume.work + work - self._leaf_work / 2
        while bough.leaves and not (self._slice_has_ended or self._pool.stop[0]):
            if bough.leaves[0].bound >= min(cost, bough.ended):
                bough.ended, bough.leaves = min(bough.ended, bough.leaves[0].bound), []
                break
            leaf = heapq.heappop(bough.leaves)
            ascent = Ascent(volume, self._scale, leaf.branch, leaf.multipliers, leaf.bound)
            ascent.tighten(cost)
            bough.split(ascent, cost)
            bough.solved += 1
            if ascent.bound < cost and len(bough.hints) < MOST_HINTS:
                bough.hints.append(Hint.of(self._terms, ascent))
            if volume.work >= last:
                self._slice_has_ended = not self._pool.must_repeat
                break
