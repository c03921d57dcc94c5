"""Splits a branch of a small problem: by its piles, or by the difference between two waits.

Once the piles are fixed each period has a tree of its own, so that the periods' splits add up and
do not multiply.
"""

import heapq
import math
from typing import NamedTuple

import numpy as np

from valetopt.bound.spatial.leaf import LEAST_VARIANCE, ROUGHNESS, Leaf, LeafSolver
from valetopt.bound.spatial.relaxed import Flaw, middle
from valetopt.model.checks import Floats, Ints

LEAST_FLAW = 1e-8  # of the cost
LEAST_GAIN = 0.03  # of a branch's gap: a half that gains less counts as gaining this
SIZE_WEIGHT = 0.01  # of a site's piles beside their variance, in choosing one to open or close
PILE_WEIGHT = 0.3  # of the cost of piles that vary beside the scatter of waits, in choosing a site
FLAW_HANDICAP = 2  # times the gain of a split of piles, that one of a flaw must pass
# Where valets and drivers could trade places, slightly lower tolls settle it the cheaper way.
TOLL_FACTOR = 1 - 1e-5


class Proposal(NamedTuple):
    """A relaxed solution with whole piles, which may be close to a plan."""

    piles: Ints
    tolls: Floats  # by period and site


class SpatialSplitter:
    """One thread's part of the tree."""

    def __init__(self, solver: LeafSolver) -> None:
        self._solver, self._cutoff = solver, math.inf
        self.parts_made = 0  # less those that it has done away with
        self.likeliest: tuple[float, Leaf] | None = None  # to be a good plan, with its estimate

    @property
    def work(self) -> int:
        return self._solver.work

    @property
    def dropped(self) -> float:
        """The least bound of what it has left out of the leaves."""
        return self._solver.dropped

    def split(self, leaf: Leaf, cutoff: float) -> list[Leaf] | float:
        self._cutoff = cutoff
        self.parts_made -= leaf.size  # before its periods' trees grow
        if not (halves := self._split(leaf)):
            return leaf.bound
        bounds = (half.bound for half in halves if half.bound >= cutoff)
        self._solver.dropped = min([self._solver.dropped, *bounds])
        halves = [half for half in halves if half.bound < cutoff]
        self.parts_made += sum(half.size for half in halves)
        return halves

    def _split(self, leaf: Leaf) -> list[Leaf]:
        """Leaves that hold all its plans; none if its relaxed solution is as good as a plan."""
        if not leaf.flaws:
            return [self._solve(leaf, self._cutoff)]
        if leaf.allowed.sum() > len(leaf.allowed):
            return self._split_strongly(leaf)
        if len(leaf.parts) > 1:
            return [leaf] if self._split_a_period(leaf) else []
        # A smaller flaw may come from the rough solve alone, and a split of it would gain nothing.
        if leaf.money > LEAST_FLAW + ROUGHNESS * leaf.is_rough * min(self._cutoff - leaf.bound, 1):
            return self._split_waits(leaf, 0, leaf.flaws[0], self._cutoff)
        exact = Leaf(leaf.bound, leaf.allowed, leaf.parts)
        return [self._solve(exact, self._cutoff)] if leaf.is_rough else []

    def _split_strongly(self, leaf: Leaf) -> list[Leaf]:
        """Strong branching: piles and waits are both tried, as either may gain nothing for long.

        A wait must gain the more, the more periods there are: until the piles are fixed, each
        period's splits are made again under every other's.
        """
        demands, periods = self._solver.demands, len(leaf.parts)
        scatter = np.array([part.relaxed.scatter(demands[part.period]) for part in leaf.parts])
        best = self._split_piles(leaf, scatter.sum(axis=0))
        scatter *= ~leaf.allowed[:, 0]
        widest, site = divmod(int(scatter.argmax()), len(leaf.allowed))
        worst = leaf.flaws.index(max(leaf.flaws))
        for at, flaw, handicap in (
            (worst, leaf.flaws[worst], FLAW_HANDICAP),
            (widest, leaf.parts[widest].relaxed.wait_flaw(site, scatter.max()), 1),
        ):
            to_beat = handicap * periods * self._gain(leaf, best)
            if min(flaw.money, self._cutoff - leaf.bound) > max(to_beat, LEAST_FLAW):
                halves = self._split_waits(leaf, at, flaw, self._cutoff)
                best = halves if self._gain(leaf, halves) > to_beat else best
        return best

    def _gain(self, leaf: Leaf, halves: list[Leaf]) -> float:
        """The geometric mean of theirs, each as far as the best plan known."""
        gap = min(self._cutoff - leaf.bound, 1)
        gains = (min(max(half.bound - leaf.bound, LEAST_GAIN * gap), gap) for half in halves)
        return math.sqrt(math.prod(gains))

    def _split_piles(self, leaf: Leaf, scatter: Floats) -> list[Leaf]:
        """Sites are opened or closed first, as only an open one holds the drivers to its trip."""
        allowed, (mean, variance) = leaf.allowed, leaf.piles()
        has_choice = allowed.sum(axis=1) > 1
        if (undecided := has_choice & allowed[:, 0]).any():
            site, limit = int(np.where(undecided, variance + SIZE_WEIGHT * mean, -1).argmax()), 0
        else:
            varying = self._solver.sizes.pile_cost * np.sqrt(variance + LEAST_VARIANCE)
            at_stake = scatter + PILE_WEIGHT * varying
            site = int(np.where(has_choice, at_stake, -1).argmax())
            left = np.flatnonzero(allowed[site])
            limit = int(
                np.clip(middle(leaf.states, site, 1) + LEAST_VARIANCE, left[0], left[-1] - 1)
            )
        fewer, more = allowed.copy(), allowed.copy()
        fewer[site, limit + 1 :] = more[site, : limit + 1] = False
        halves = (Leaf(leaf.bound, half, leaf.parts, leaf.is_rough) for half in (fewer, more))
        return [self._solve(half, self._cutoff) for half in halves]

    def _split_waits(self, leaf: Leaf, at: int, flaw: Flaw, cutoff: float) -> list[Leaf]:
        (_, place, other, minutes), part, halves = flaw, leaf.parts[at], []
        for pair, most in ((place, other), minutes), ((other, place), -minutes):
            leads, parts = part.relaxed.leads.copy(), leaf.parts.copy()
            leads[pair] = min(leads[pair], most)
            parts[at] = part._replace(relaxed=part.relaxed._replace(leads=leads))
            half = Leaf(leaf.bound, leaf.allowed, parts, leaf.is_rough)
            halves.append(self._solve(half, cutoff, at))
        return halves

    def _split_a_period(self, leaf: Leaf) -> bool:
        """With the piles fixed. False if no period has a flaw left."""
        built, gap = float(self._solver.sizes.costs[leaf.allowed].sum()), self._cutoff - leaf.bound
        if leaf.trees:
            tree = max(leaf.trees, key=lambda tree: tree[0].money)
            if tree[0].money <= LEAST_FLAW:
                return False
            weakest = heapq.heappop(tree)
            for half in self._split_waits(weakest, 0, weakest.flaws[0], weakest.bound + gap):
                heapq.heappush(tree, half)
        else:
            for part in leaf.parts:
                bound = built + part.constant + float(part.values[leaf.allowed].sum())
                leaf.trees.append([self._solve(Leaf(bound, leaf.allowed, [part]), bound + gap)])
        tops = [tree[0] for tree in leaf.trees]
        leaf.bound = max(leaf.bound, built + sum(top.bound - built for top in tops))
        parts = [top.parts[0] for top in tops]
        self._consider(Leaf(leaf.bound, leaf.allowed, parts, money=sum(top.money for top in tops)))
        return True

    def _solve(self, leaf: Leaf, cutoff: float, only: int | None = None) -> Leaf:
        leaf = self._solver.solve(leaf, cutoff, only)
        if len(leaf.parts) == len(self._solver.demands):
            self._consider(leaf)
        return leaf

    def _consider(self, leaf: Leaf) -> None:
        estimate = leaf.bound + leaf.money
        to_beat = self.likeliest[0] if self.likeliest else math.inf
        is_promising = leaf.bound < self._cutoff and estimate <= to_beat
        if is_promising and leaf.piles()[1].max() < LEAST_VARIANCE:
            self.likeliest = estimate, leaf

    def proposal(self) -> Proposal | None:
        if self.likeliest is None:
            return None
        leaf, demands = self.likeliest[1], self._solver.demands
        parts = sorted(leaf.parts, key=lambda part: part.period)
        tolls = np.array([part.relaxed.tolls(demands[part.period]) for part in parts])
        # The nearest sizes that are allowed, as a period may have chosen before they were narrowed.
        away = abs(np.arange(leaf.allowed.shape[1]) - leaf.piles()[0][:, None])
        piles = np.where(leaf.allowed, away, np.inf).argmin(axis=1).astype(np.intc)
        return Proposal(piles, TOLL_FACTOR * tolls)
