"""One round of the search: play the town with shadows, and resize the sites that gain most.

Each saving is measured with all other sites as they are. Neighbours would claim the same cars, so
only moves that hardly overlap are made together.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from valetopt.diagnosis.repair import piles_within_limits
from valetopt.live._layout import PROFILE_SIZE
from valetopt.live._overlap import cosines, rivals, rounded, spread_out
from valetopt.live.knapsack import Knapsack
from valetopt.live.shadows import ShadowPricer
from valetopt.live.simulator import Simulator
from valetopt.model.checks import Floats, Ints, Mask, Positions
from valetopt.model.given import Decisions
from valetopt.parallel import WorkerPool

FEWEST_OPENINGS = 24  # closed sites that a round tries; or half as many as there are stations
FEWEST_SWAPS = 40  # that a fine round tries; or as many as there are new stations
FAVOURED_SHARE = 0.6  # of those: the ones that did best before, or were never tried
FIRST_SIZES = 4  # that are tried at a closed site
CURVATURE, LEAST_POOL = 0.5, 16
SCARCITY_FOLDS = np.linspace(0, 4, 41)  # by which a pile's worth may rise, in powers of e
PRICE_MEMORY = 0.5
MOST_SIFTED = 4  # removals that are each shown to leave too few piles; any more are only suspected
MOST_ATTEMPTS = 3  # at moves that leave enough piles for the cars that never give up


class Moves(NamedTuple):
    """What one run showed. Each row is a site, and perhaps a rival that would close for it."""

    site: Positions
    rival: Positions  # or the site itself
    sizes: Ints  # the first is the one that it has
    gain: Floats  # by size: the fall in the total cost; minus infinity if it may not be had
    cost: float  # the total, as the run had it


class Sizer:
    """Makes rounds, and remembers implied costs, the limits' prices and each site's merit."""

    def __init__(self, simulator: Simulator, pool: WorkerPool, rng: Generator) -> None:
        self.instance = instance = simulator.instance
        self.shadows, self._pool, self._rng = ShadowPricer(simulator), pool, rng
        self.prices = np.zeros(len(instance.limits.names))
        self._profiles = np.zeros((instance.sites, PROFILE_SIZE), np.short)
        self._merit = np.full(instance.sites, np.inf)  # of opening it, when that was last tried
        self._first = np.maximum(instance.min_piles, instance.existing_piles + 1)
        busy = instance.rates.sum(axis=(1, 2)).max() * instance.charge_minutes / 60
        self._largest = np.minimum(instance.max_piles, np.ceil(1.5 * busy + 3))

    def survey(self, decisions: Decisions, cars: float, seed: int, coarse: bool) -> Moves | None:
        """Play the town, and return what its moves would gain; or None if that was cut short."""
        piles, prices = decisions.piles, self.instance.prices
        stations, openings = np.flatnonzero(piles), self._openings(piles)
        alone = np.append(stations, openings)
        swapped, rival = self._swaps(piles, alone, coarse)
        site, rival = np.append(alone, swapped), np.append(alone, rival)
        parts = self._resizes(piles, stations, coarse), self._first_sizes(piles, openings)
        tried = [*parts, self._swap_sizes(piles, swapped, rival[len(alone) :])]
        sizes = np.repeat(piles[site, None], 1 + max(part.shape[1] for part in tried), axis=1)
        for first, part in zip((0, len(stations), len(alone)), tried, strict=True):
            sizes[first : first + len(part), 1 : 1 + part.shape[1]] = part
        sizes = self._allowed(site[:, None], sizes)
        found = self.shadows.savings(decisions, site, rival, sizes, cars, seed, self._pool, coarse)
        if found is None:
            return None
        gain = found.by_size - self._change(
            piles, site, rival, sizes, prices.pile_with_upkeep, prices.station
        )
        gain -= self._curvature(piles, site, rival, sizes)
        gain[len(alone) :][sizes[len(alone) :] == sizes[len(alone) :, :1]] = -np.inf
        moves = Moves(site, rival, sizes, gain, found.cost + float(prices.building(piles).sum()))
        self._profiles[alone] = rounded(found.profiles[: len(alone)])
        opened = slice(len(stations), len(alone))
        scores = np.where(sizes > 0, self.scores(piles, moves), -np.inf)[opened]
        self._merit[openings] = scores.max(axis=1) / self._price_scale(openings)
        return moves

    def scores(self, piles: Ints, moves: Moves) -> Floats:
        """Return the gains, less what the moves take of the limits at their prices."""
        by_site = self.instance.limits.site_prices(self.prices)
        return moves.gain - self._change(piles, *moves[:3], *by_site)

    def move(self, piles: Ints, moves: Moves, crowding: float, barred: Mask | None = None) -> Ints:
        """Return the piles after the best moves that overlap by less than `crowding`.

        `barred` has the moves that may not be made, laid out as their sizes are.
        """
        site, rival, sizes, gain, _ = moves
        gain = gain if barred is None else np.where(barred, -np.inf, gain)
        for _ in range(MOST_ATTEMPTS):
            moved = self._chosen(piles, moves._replace(gain=gain), crowding)
            if (moved == piles).all():  # a move that there is no room for may have kept out others
                moved = self._chosen_to_fit(piles, moves._replace(gain=gain), crowding)
            if not (needed := self._needed(piles, moved)).any():
                return moved
            too_few = needed[site, None] & (sizes <= moved[site, None])
            gain = np.where(too_few | (needed[rival] & (rival != site))[:, None], -np.inf, gain)
        moved = np.where(needed, piles, moved)
        return moved if self.keeps_limits(moved) else piles

    def _chosen(self, piles: Ints, moves: Moves, crowding: float) -> Ints:
        instance, (site, rival, sizes, gain, _) = self.instance, moves
        scores, alone = self.scores(piles, moves), site == rival
        direction = np.sign(sizes - sizes[:, :1]) * alone[:, None]
        # The best move of each row in each direction. A swap has none.
        best = np.array([np.where(direction == way, scores, -np.inf) for way in (-1, 0, 1)]).max(
            axis=2
        )
        best[1, alone | (best[1] <= 0)] = -np.inf
        way, row = np.nonzero(np.isfinite(best))
        order = np.argsort(-best[way, row] / self._price_scale(site[row]) ** 0.5, kind="stable")
        way, row = way[order], row[order]
        taken = spread_out(self._profiles, site[row], (way - 1).astype(np.int8), crowding)

        swapped, busy = piles.copy(), np.zeros(len(piles), bool)
        for at in row[taken & (way == 1)].tolist():
            if not busy[[site[at], rival[at]]].any():
                busy[[site[at], rival[at]]] = True
                swapped[site[at]], swapped[rival[at]] = sizes[at, scores[at].argmax()], 0
        allowed = np.zeros(best.shape, bool)
        allowed[way[taken], row[taken]] = True
        free = alone & allowed.any(axis=0) & ~busy[site]
        gain = np.where(allowed[direction + 1, np.arange(len(site))[:, None]], gain, -np.inf)
        gain[direction == 0] = 0
        kept = Moves(site[free], site[free], sizes[free], gain[free], moves.cost)
        gain[free] -= self._scarcity(piles, swapped, kept)
        knapsack = Knapsack(instance.limits, swapped, site[free], sizes[free], gain[free])
        moved, prices = knapsack.solve(self.prices)
        if self.keeps_limits(moved):
            self.prices = self.prices + (1 - PRICE_MEMORY) * (prices - self.prices)
            return moved
        if busy.any():
            no_swaps = np.where(alone[:, None], moves.gain, -np.inf)
            return self._chosen(piles, moves._replace(gain=no_swaps), crowding)
        if self.keeps_limits(piles):
            return piles
        repaired = piles_within_limits(instance, moved, self._pool.stop)
        return piles if repaired is None else repaired

    def _chosen_to_fit(self, piles: Ints, moves: Moves, crowding: float) -> Ints:
        """Choose among the moves that gain, and need no other to make room. Keep the prices."""
        site, rival, sizes, gain, _ = moves
        alone, fits, prices = site == rival, np.zeros(gain.shape, bool), self.prices
        knapsack = Knapsack(self.instance.limits, piles, site[alone], sizes[alone], gain[alone])
        fits[alone] = knapsack.fitting(np.zeros(alone.sum(), np.intp)) & (gain[alone] > 0)
        if not fits.any():
            return piles
        moved = self._chosen(piles, moves._replace(gain=np.where(fits, gain, -np.inf)), crowding)
        self.prices = prices
        return moved

    def keeps_limits(self, piles: Ints) -> bool:
        return not len(self.instance.limits.broken(piles))

    def _needed(self, before: Ints, piles: Ints) -> Mask:
        """Mark removals that have to be undone for the cars that never give up, if that helps."""
        fault, needed = self.shadows.simulator.fault, np.zeros(len(piles), bool)
        if not fault(piles) or fault(np.maximum(before, piles)):
            return needed
        removals = self._rng.permutation(np.flatnonzero(piles < before))

        def is_enough(count: int) -> bool:
            restored = np.where(needed, before, piles)
            restored[removals[:count]] = before[removals[:count]]
            return self._pool.stopped or not fault(restored)

        # The last of the fewest that are enough is needed. Then the same is asked of the others.
        for _ in range(MOST_SIFTED):
            if not (count := bisect_left(range(len(removals)), True, key=is_enough)):
                return needed
            needed[removals[count - 1]], removals = True, removals[: count - 1]
        needed[removals] = True
        return needed

    def _change(
        self,
        piles: Ints,
        site: Positions,
        rival: Positions,
        sizes: Ints,
        pile: Floats,
        station: Floats,
    ) -> Floats:
        """Return what each move adds, at these prices of a pile and of a new station."""
        had, now = self.instance.existing_piles[site, None], sizes[:, :1]
        own = pile[site, None] * (sizes - now) + station[site, None] * (
            1 * (sizes > had) - (now > had)
        )
        freed = (pile * piles + station)[rival] * (rival != site)
        return np.asarray(own - freed[:, None])

    def _curvature(self, piles: Ints, site: Positions, rival: Positions, sizes: Ints) -> Floats:
        """Return what each move loses to the change that it makes in the implied costs themselves.

        Shadows take those as fixed. In a pool of n piles they fall by a factor of e for about every
        root of n that is added, as in Halfin and Whitt's regime. A rival's piles count against the
        site's as far as the two share their cars.
        """
        speed, worth = self.shadows.simulator.speed, self.shadows.pile_worth()
        bend = CURVATURE * worth / np.sqrt(np.maximum(2 * piles, LEAST_POOL))
        own = np.sqrt(bend[site, None]) * (sizes - sizes[:, :1])
        freed = (np.sqrt(bend) * piles)[rival, None] * (rival != site)[:, None]
        shared = cosines(self._profiles, site, rival) * (speed[site] == speed[rival])
        return np.asarray(own**2 + freed**2 - 2 * shared[:, None] * own * freed)

    def _scarcity(self, piles: Ints, swapped: Ints, moves: Moves) -> Floats:
        """Return what each removal loses to those that are made with it at sites of its speed.

        At worst all of those are one pool, as in an overloaded city, where a few piles too few make
        every line long. So the piles' worth is raised until it fits the number that would then go.
        """
        speed, worth = self.shadows.simulator.speed, self.shadows.pile_worth()
        scores, steps = self.scores(piles, moves), moves.sizes - moves.sizes[:, :1]
        losses = np.zeros(steps.shape)
        for each in np.unique(speed[moves.site]):
            ours, rows = speed == each, speed[moves.site] == each
            for folds in SCARCITY_FOLDS:
                losses[rows] = worth[ours][0] * np.expm1(folds) * -steps[rows].clip(max=0)
                made = steps[rows, (scores - losses)[rows].argmax(axis=1)]
                # The largest removal has paid for its own curvature.
                gone = (piles - swapped)[ours].sum() - made.sum() + made.min(initial=0)
                if gone <= folds * np.sqrt(piles[ours].sum()):
                    break
        return losses

    def _price_scale(self, site: Positions) -> Floats:
        prices = self.instance.prices
        scale = (prices.pile_with_upkeep + prices.station)[site]
        return np.asarray(np.maximum(scale, 1e-3 * scale.mean() if scale.any() else 1))

    def _allowed(self, site: Positions, sizes: Ints) -> Ints:
        """Return the nearest size that each site may have, going the way from its own."""
        instance, now = self.instance, sizes[:, :1]
        had, first = instance.existing_piles[site], self._first[site]
        least = np.where(instance.required[site] & (had == 0), first, had)
        sizes = np.where((sizes < first) & (sizes > now), first, sizes)
        sizes = np.minimum(sizes, instance.max_piles[site])
        return np.where(sizes < first, least, sizes).astype(np.intc)

    def _openings(self, piles: Ints) -> Positions:
        closed = np.flatnonzero((piles == 0) & (self.instance.max_piles > 0))
        count = max(FEWEST_OPENINGS, int(np.count_nonzero(piles)) // 2)
        closed = self._rng.permutation(closed)
        favoured = np.argsort(-self._merit[closed], kind="stable")[: int(FAVOURED_SHARE * count)]
        return np.append(closed[favoured], np.delete(closed, favoured)[: count - len(favoured)])

    def _resizes(self, piles: Ints, stations: Positions, coarse: bool) -> Ints:
        now = piles[stations, None]
        far = 2 + now // (3 if coarse else 12)
        return np.hstack([now + 1, now - 1, now + far + coarse, now - far, 0 * now]).astype(np.intc)

    def _first_sizes(self, piles: Ints, sites: Positions) -> Ints:
        """Return sizes from the least up to about the larger of today's stations."""
        usual = 1.3 * np.percentile(piles[piles > 0], 75) if piles.any() else np.inf
        first = self._first[sites]
        last = np.maximum(np.minimum(self._largest[sites], max(usual, 5)), first)
        steps = np.linspace(0, 1, FIRST_SIZES)
        sizes = np.rint(first[:, None] * (last / first)[:, None] ** steps)
        return np.asarray(np.maximum(sizes, first[:, None] + np.arange(FIRST_SIZES)), np.intc)

    def _swaps(self, piles: Ints, tried: Positions, coarse: bool) -> tuple[Positions, Positions]:
        """Return sites, and for each a station that it may stand in for.

        Where few are much like a station, the closed sites that did best fill up the number.
        """
        stations = np.flatnonzero((piles > 0) & self.instance.may_close)
        known = self._profiles.any(axis=1) & (piles < self.instance.max_piles)
        count, rng = 0 if coarse else max(FEWEST_SWAPS, len(stations)), self._rng
        closed = np.flatnonzero(known & (piles == 0))
        best = closed[np.argsort(-self._merit[closed], kind="stable")]
        keen = best[(len(best) * rng.random(count * bool(len(best))) ** 2).astype(int)]
        sites = np.append(rng.permutation(np.flatnonzero(known))[: 2 * count], keen)
        rival = rivals(self._profiles, sites, stations, rng.random(251), len(keen))
        new = np.sort(np.unique(sites * len(piles) + rival, return_index=True)[1])
        new = new[rival[new] != sites[new]][:count]
        return sites[new], rival[new]

    def _swap_sizes(self, piles: Ints, site: Positions, rival: Positions) -> Ints:
        """Return sizes at which each site serves about as many more cars as its rival did."""
        stay = self.instance.charge_minutes
        more = np.maximum(np.rint(piles[rival] * stay[site] / stay[rival]), 1)[:, None]
        added = np.maximum(more + np.array([-1, 0, 1]) * (1 + more // 12), 1)
        return np.asarray(piles[site, None] + added, np.intc)
