"""The tree of branches, whose weakest leaves are split to tighten the bound."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from valetopt.bound._ascent import Ascent
from valetopt.bound._splitting import choose_split
from valetopt.bound._volume import VolumeAlgorithm
from valetopt.bound.branch import Branch
from valetopt.bound.frontier import Frontier
from valetopt.bound.hint import Hint
from valetopt.bound.multipliers import Scale
from valetopt.bound.root import Root
from valetopt.bound.terms import BoundTerms
from valetopt.parallel import WorkerPool

LEAF_STEPS = 150  # the assumed steps of a leaf, until some have been measured
MOST_BYTES = 100_000_000  # the tree stops growing when its leaves take this much
# A slice gives each thread this share of all work so far, up to so much, and at least one leaf.
SLICE_SHARE, SLICE_WORK = 0.5, 12_000_000
MOST_HINTS = 12  # each thread gives at most this many in a slice


@dataclass(frozen=True, order=True)
class BranchLeaf:
    """A branch that is not solved yet, with its parent's bound and multipliers."""

    bound: float
    branch: Branch = field(compare=False)
    multipliers: NDArray[np.float32] = field(compare=False)


def _halves(ascent: Ascent, cost: float) -> list[BranchLeaf] | float:
    """Split a branch in two. Return its bound instead if that reaches `cost`, or no split helps."""
    volume, branch, bound = ascent.volume, ascent.branch, ascent.bound
    if bound < cost and (split := choose_split(volume, volume.averages(), branch, bound)):
        multipliers = ascent.multipliers.astype(np.float32)
        return [BranchLeaf(bound, half, multipliers) for half in branch.halves(split)]
    return bound


class _Splitter:
    def __init__(self, terms: BoundTerms, volume: VolumeAlgorithm, scale: Scale) -> None:
        self._terms, self._volume, self._scale = terms, volume, scale
        self.hints: list[Hint] = []

    @property
    def work(self) -> int:
        return self._volume.work

    def split(self, leaf: BranchLeaf, cost: float) -> list[BranchLeaf] | float:
        ascent = Ascent(self._volume, self._scale, leaf.branch, leaf.multipliers, leaf.bound)
        ascent.tighten(cost)
        if ascent.bound < cost and len(self.hints) < MOST_HINTS:
            self.hints.append(Hint.of(self._terms, ascent))
        return _halves(ascent, cost)


class BranchTree:
    """Best-first branch and bound on piles and waits, below a finished root."""

    def __init__(self, terms: BoundTerms, pool: WorkerPool, root: Root) -> None:
        self._terms, self._pool, self._scale = terms, pool, root.ascent.scale
        self._splitters = [_Splitter(terms, root.ascent.volume, self._scale)]
        self._root_work = self.work
        self._leaf_work = 1 + LEAF_STEPS * root.step_work  # the recent work of one leaf
        self._frontier = Frontier[BranchLeaf]()
        self._frontier.add(_halves(root.ascent, math.inf))
        self.hints: list[Hint] = []  # those of the latest branches

    @property
    def bound(self) -> float:
        return self._frontier.bound

    @property
    def work(self) -> int:
        """The work so far, including the root's."""
        return sum(splitter.work for splitter in self._splitters)

    @property
    def can_grow(self) -> bool:
        if not self._frontier.can_grow:
            return False
        leaves = self._frontier.leaves
        size = leaves[0].multipliers.nbytes / 2 + leaves[0].branch.most_wait.nbytes + 500
        return len(leaves) * size < MOST_BYTES

    def grow(self, cost: float) -> None:
        """Do one slice of splits, given the `cost` of a known plan."""
        pool, splitters, before = self._pool, self._splitters, self.work
        while len(splitters) < pool.size:
            volume = VolumeAlgorithm(self._terms, pool.stop)
            splitters.append(_Splitter(self._terms, volume, self._scale))
        for splitter in splitters:
            splitter.hints = []
        work = min(SLICE_SHARE * (before - self._root_work), SLICE_WORK)
        leaves = max(work / self._leaf_work, 1)
        work = (leaves - 0.5) * self._leaf_work  # the last leaf goes over by a half
        splits = self._frontier.grow(pool, splitters, work, round(leaves), cost)
        if splits and not pool.stopped:
            self._leaf_work = 1 + (self.work - before) / splits
            self.hints = [hint for splitter in splitters for hint in splitter.hints]
