"""What each site would save at other sizes, from a run with shadow stations (see _shadows.pxd)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.live._days import Days
from valetopt.live.simulator import Simulator, Trials
from valetopt.model.checks import Floats, Ints, Positions
from valetopt.model.given import Decisions
from valetopt.parallel import WorkerPool

MEMORY = 0.5  # the share of an implied cost that stays from one run to the next
STRETCH = 0.08  # stays are played so much longer and shorter to measure a level
IDLE_SHARE, LEAST_STRETCH = 0.25, 0.01  # but by no more than that share of the piles' idle time
LEVEL_SHARE = 0.5  # of the cars of a run with shadows, for each of those
LEVEL_MEMORY, FORGETTING_CHANGE = 0.7, 0.06  # none is kept once the piles change by that share
LEAST_PATTERN = 0.02  # of the mean, added everywhere
MOST_IMPLIED_STAYS = 20  # an implied cost is at most so many stays of the dearest kind's time


class Savings(NamedTuple):
    """The result of a run with trials. Its first two arrays are laid out as their `sizes` were."""

    by_size: Floats  # the fall in the cars' cost, if only that trial took that size
    cost: float  # of the cars, in the town as it is
    profiles: NDArray[np.float32]  # by trial: a sketch of the cars on which it saves money


class ShadowPricer:
    """Runs trials, and from each run learns the implied costs for the next.

    A car's implied cost at a station is its stay, times what a pile is worth there meanwhile
    (Kelly, "Routing in circuit-switched networks", Advances in Applied Probability, 1988). That
    treats stations as independent, and so comes out several times too low where they fill up
    together. It gives only the pattern. The level for each speed is measured, since the implied
    costs of its cars add up to the derivative of the whole cost in the length of their stays.
    """

    def __init__(self, simulator: Simulator) -> None:
        instance = simulator.instance
        self.simulator, self.implied = simulator, np.zeros((len(instance.hours), instance.sites))
        money, gives_up = simulator.money, np.isfinite(instance.kinds.give_up_minutes)
        stays = MOST_IMPLIED_STAYS * instance.charge_minutes * money.per_minute.max()
        dearest = max(money.give_up[gives_up].max(initial=0), np.abs(money.earned).max())
        self._most_implied = np.maximum(stays, dearest)
        self._sign = np.where(simulator.is_rival, -1.0, 1.0)  # which `implied` is without
        self._levels = np.zeros(simulator.speed.max() + 1)  # the mean for a car, by speed
        self._levels_piles = np.zeros(len(self._levels))  # with which those were measured
        self._cars_a_pile = np.zeros(len(self._levels))
        self._idle = np.full(len(self._levels), np.inf)  # the share of their time
        self._worth: tuple[Positions, Ints, Floats] | None = None

    def savings(
        self,
        decisions: Decisions,
        site: Positions,
        rival: Positions,
        sizes: Ints,
        cars: float,
        seed: int,
        pool: WorkerPool,
        coarse: bool = False,
    ) -> Savings | None:
        """Play each `site` at its row of `sizes`, with its `rival` closed. Return None if stopped.

        A trial whose rival is its own site has none. Every station is tried in any case. A
        `coarse` run gives long lines no more time to form.
        """
        simulator, piles, count = self.simulator, decisions.piles, len(site)
        unlisted = np.setdiff1d(np.flatnonzero(piles), site[site == rival])
        site, rival = np.append(site, unlisted), np.append(rival, unlisted)
        own, alone = piles[site], site == rival
        # Its own size is what a trial is compared with, and one pile less gives its implied cost.
        table = np.column_stack([own, own - alone, np.pad(sizes, [(0, len(unlisted)), (0, 0)])])
        order = np.argsort(site, kind="stable")
        most = int(table.max(initial=0)) + 1
        keys = np.argsort(order)[:, None] * most + table.clip(0)
        shadows = np.unique(keys[table > 0])
        played, first = np.unique(shadows // most, return_index=True)
        columns = site[order][played], rival[order][played], [*first, len(shadows)], shadows % most
        trials = Trials(*(np.asarray(column, np.intc) for column in columns))

        def read(days: Days) -> tuple[Floats, Floats, NDArray[np.float32]]:
            return np.asarray(days.by_kind), np.asarray(days.gains), np.asarray(days.profiles)

        if not self._set_levels(decisions, LEVEL_SHARE * cars, seed, pool):
            return None
        span, coarse = simulator.span(cars), coarse or bool(simulator.fault(piles))
        given = (trials, self.implied * self._sign) if len(shadows) else None
        batches = simulator.play(
            decisions, span, seed, pool, read, lambda *_: coarse, shadows=given
        )
        if batches is None:
            return None
        by_kind, gains, sketches = zip(*batches, strict=True)
        daily = np.pad(sum(gains), [(0, 0), (0, 1)]) / (span.batches * span.days)
        daily = daily[:, np.where(table > 0, np.searchsorted(shadows, keys), -1)]
        self._worth = site[alone], table[alone].clip(0), daily[:, alone]
        self.expect(piles)

        whole = daily.sum(axis=0) * simulator.days_in_horizon
        lost = np.bincount(site[alone], whole[alone, 0], len(piles))[rival] * ~alone
        profiles = np.zeros((len(site), np.shape(sketches[0])[1]), np.float32)
        profiles[order[played]] = sum(sketches)
        by_size = whole[:, 2:] - whole[:, :1] - lost[:, None]
        cost = float(simulator.objectives(np.array(by_kind)).mean())
        return Savings(by_size[:count], cost, profiles[:count])

    def pile_worth(self) -> Floats:
        """Return, by site, the implied costs of the cars that a pile of its speed serves."""
        return np.asarray((self._levels * self._cars_a_pile)[self.simulator.speed])

    def _set_levels(self, decisions: Decisions, cars: float, seed: int, pool: WorkerPool) -> bool:
        """Scale the implied costs to their measured levels. Return False if that was cut short."""
        simulator, piles = self.simulator, np.bincount(self.simulator.speed, decisions.piles)
        span = simulator.span(cars)

        def read(days: Days) -> tuple[Floats, Floats]:
            return np.asarray(days.by_kind), np.asarray(days.by_site)[..., 0].sum(axis=1)

        for speed in np.flatnonzero(piles):
            ours, costs, served = simulator.speed == speed, [], np.zeros(self.implied.shape)
            step = np.clip(IDLE_SHARE * self._idle[speed], LEAST_STRETCH, STRETCH)
            for stretch in 1 - step * ours, 1 + step * ours:
                batches = simulator.play_once(
                    decisions, span, seed, pool, read, detail=1, stretch=stretch
                )
                if batches is None:
                    return False
                by_kind, by_site = map(np.array, zip(*batches, strict=True))
                costs.append(simulator.objectives(by_kind).mean())
                served += by_site.mean(axis=0) * ours * (simulator.days_in_horizon / span.days / 2)
            level = (
                self._sign[ours][0] * (costs[1] - costs[0]) / (2 * step * (served.sum() or np.inf))
            )
            self._cars_a_pile[speed] = served.sum() / piles[speed]
            held = served.sum(axis=0) @ simulator.instance.charge_minutes / 60
            self._idle[speed] = 1 - held / (piles[speed] * simulator.instance.hours.sum())
            change = abs(piles[speed] - self._levels_piles[speed]) / piles[speed]
            kept = LEVEL_MEMORY * max(1 - change / FORGETTING_CHANGE, 0)
            self._levels[speed] = max(kept * self._levels[speed] + (1 - kept) * level, 0)
            pattern = self.implied[:, ours] + (LEAST_PATTERN * self.implied[:, ours].mean() or 1)
            scale = self._levels[speed] * served.sum() / ((pattern * served[:, ours]).sum() or 1)
            self.implied[:, ours] = np.minimum(scale * pattern, self._most_implied[ours])
        self._levels_piles = piles.astype(np.float64)
        return True

    def expect(self, piles: Ints, only_changed: bool = False) -> None:
        """Move the implied costs toward those that the last run gives for these piles."""
        if self._worth is None:
            return
        site, sizes, daily = self._worth
        wanted, rows = piles[site], np.arange(len(site))
        # The worth of the last pile is the slope from the next smaller size that was tried.
        upper = np.abs(sizes - wanted[:, None]).argmin(axis=1)
        smaller = np.where(sizes < sizes[rows, upper][:, None], sizes, 0)
        lower, below = smaller.argmax(axis=1), smaller.max(axis=1)
        worth = daily[:, rows, upper] - daily[:, rows, lower] * (below > 0)
        worth /= np.maximum(sizes[rows, upper] - below, 1)
        implied = self._over_stay(worth / self.simulator.period_minutes[:, None], site)
        implied = (implied * self._sign[site]).clip(0, self._most_implied[site])
        same = wanted == sizes[:, 0]
        kept = np.where(same, 1 if only_changed else MEMORY, 0)
        self.implied[:, site] = kept * self.implied[:, site] + (1 - kept) * implied

    def _over_stay(self, worth: Floats, site: Positions) -> Floats:
        """Add up a pile's worth a minute over the stay of a car that comes in each period.

        The stay is taken as exponential, so what is left of it is the same at any moment.
        """
        stay, minutes = self.simulator.instance.charge_minutes[site], self.simulator.period_minutes
        ends = -np.expm1(-minutes[:, None] / stay)  # the chance that a stay ends within the period
        ahead, starts = np.zeros(len(site)), np.zeros(worth.shape)
        for period in reversed(range(len(minutes))):
            ahead = ends[period] * worth[period] + (1 - ends[period]) * ahead
        ahead /= -np.expm1(-minutes.sum() / stay)  # over all the days to come
        for period in reversed(range(len(minutes))):
            starts[period] = ahead  # at the start of the period after it
            ahead = ends[period] * worth[period] + (1 - ends[period]) * ahead
        outlasts = ends * stay / minutes[:, None]
        return np.asarray(stay * ((1 - outlasts) * worth + outlasts * starts))
