"""Plays a plan's days in independent batches, which threads share.

The batches follow from the number of cars alone, and are added up in order. So a seed fixes every
figure on any number of threads.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from valetopt.diagnosis.words import named
from valetopt.live._days import Days
from valetopt.live._layout import Layout, alias_table
from valetopt.live.reach import MOST_WAYS, Reach, reach_of
from valetopt.live.stability import Stability
from valetopt.live.stays import quantile_table, stays_of
from valetopt.live.warm_up import Lines, outgrown
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.parallel import WorkerPool

T = TypeVar("T")

DAY_MINUTES = 1440
WARM_UP_STAYS = 4  # of the longest, in which an empty town fills up
WARM_UP_SHARE = 0.05  # of a batch, where that is more: long lines take longer to form
WARM_UP_FACTOR, MOST_WARM_UPS = 3, 30  # it grows by the first, up to so many times a whole batch
WARM_UPS_A_BATCH = 6  # a batch is at least so many times as long as its warm-up, if there are days
TIME_SHARE = 1 / 3  # of what is left of a time limit: the most for a run with a longer warm-up
FEWEST_JUDGED_CARS = 20_000
MOST_BATCHES, BATCH_CARS = 32, 25_000
MOST_PERIODS_PLAYED = 2_000_000  # which bounds the days where hardly a car comes
STRANDED_MINUTES = 10_000  # what the search counts for a car that cannot give up and has no station


class Span(NamedTuple):
    """So many batches, each of `days` that are counted after `warm_up` days that are not.

    Any `earlier` days lengthen the warm-up, and leave the cars of all others as they were.
    """

    batches: int
    days: int
    warm_up: int
    earlier: int = 0


class Trials(NamedTuple):
    """Sites to be played alone at other sizes, sorted by site. See _shadows.pxd."""

    site: Ints
    rival: Ints  # a further station that the trial stands in for, or else its own site
    first: Ints  # of its sizes, and then the end
    sizes: Ints


class Money(NamedTuple):
    """What is counted for each car, toward the cost or else toward minus the profit."""

    per_minute: Floats  # by kind, like the next two
    give_up: Floats
    fee: Floats  # that it pays
    earned: Floats  # by site: the owner's margin on a charge


def money_of(instance: Instance, profit: bool) -> Money:
    prices, kinds = instance.prices, instance.kinds
    is_valet = np.arange(kinds.valet + 1) == kinds.valet
    dearest = max(prices.give_up.max(), np.abs(instance.margin).max() * profit)
    stranded = max(STRANDED_MINUTES * prices.per_minute.max(), dearest) or 1
    give_up = np.where(np.isinf(kinds.give_up_minutes), stranded, prices.give_up * (not profit))
    per_minute = prices.per_minute * (is_valet | (not profit))
    return Money(
        per_minute, give_up, instance.valet_fee * is_valet * profit, instance.margin * profit
    )


class _Arrivals(NamedTuple):
    period_minutes: Floats
    mean_gaps: Floats  # by period: the minutes between two cars
    alias: NDArray[np.uintc]  # by period: for drawing the row of a car
    exponential: Floats


class Simulator:
    """Plays an instance by the rules of live drivers, whatever its own behaviour.

    Its periods follow each other in a "day" of `day_minutes`. Threads may share it.
    """

    def __init__(self, instance: Instance, day_minutes: float = DAY_MINUTES) -> None:
        self.instance, kinds = instance, instance.kinds
        self.money = money_of(instance, instance.seeks_profit)  # by which plans are sought
        self.period_minutes: Floats = day_minutes * instance.hours / instance.hours.sum()
        self.days_in_horizon = float(instance.hours.sum() * 60 / day_minutes)
        self.cars = instance.hours[:, None] * kinds.rates.sum(axis=2)  # over the horizon
        self.cars_a_day = float(self.cars.sum() / self.days_in_horizon)
        rates = kinds.rates.reshape(len(kinds.rates), -1)
        with np.errstate(divide="ignore", over="ignore"):
            gaps = 60 / kinds.rates[:, kinds.by_name].sum(axis=(1, 2))
        rows = np.arange(rates.shape[1]).reshape(-1, instance.nodes)[kinds.by_name].ravel()
        alias = np.array([alias_table(by_row, rows) for by_row in rates])
        self._arrivals = _Arrivals(self.period_minutes, gaps, alias, quantile_table(1.0))
        self._stays = stays_of(instance.charge_minutes, instance.service_scv)
        # Sites count as one speed if their stays are within a factor of about two. Where profit is
        # sought, rivals' are apart, since a car that holds a rival's pile sends others to us.
        self.is_rival: Mask = ~instance.ours & instance.seeks_profit
        speeds = 2 * np.rint(np.log2(instance.charge_minutes)) + self.is_rival
        self.speed = np.unique(speeds, return_inverse=True)[1]
        longest = (instance.charge_minutes * np.maximum(instance.service_scv, 1)).max()
        self._warm_up = math.ceil(WARM_UP_STAYS * longest / day_minutes)
        self._reach: tuple[Mask, Reach] | None = None
        self._judged: tuple[bytes, str | None] = b"", None  # the last piles, and their fault

    @cached_property
    def stability(self) -> Stability:
        return Stability(self.instance)

    def is_feasible(self, piles: Ints) -> bool:
        """Tell whether the piles keep the limits on building, and serve the cars."""
        return not len(self.instance.limits.broken(piles)) and not self.fault(piles)

    def fault(self, piles: Ints) -> str | None:
        """Say why these piles cannot serve the cars that never give up, if they cannot."""
        if (judged := self._judged)[0] != piles.tobytes():
            judged = self._judged = piles.tobytes(), self._fault(piles)
        return judged[1]

    def _fault(self, piles: Ints) -> str | None:
        if shortage := self.stability.shortage(piles):
            return shortage
        by_playing = self.instance.customers_choose_live
        if (swamped := (self._outgrown if by_playing else self.stability.swamped)(piles)).any():
            stations = named("station", self.instance.site_ids, swamped)
            return f"the line grows without end at {stations}"
        return None

    def _outgrown(self, piles: Ints) -> Mask:
        """Find lines without end by playing, as it takes that to tell how many call a valet."""
        span, found = self.span(FEWEST_JUDGED_CARS), np.zeros(len(piles), bool)

        def is_told(played: Span, batches: list[Floats]) -> bool:
            days = played.earlier + played.warm_up + played.days, float(self.period_minutes.sum())
            found[:] = outgrown(self.instance, np.mean(batches, axis=0), *days, piles)
            return bool(found.any())

        with WorkerPool(1) as pool:
            self.play(
                Decisions(piles),
                span,
                0,
                pool,
                lambda days: np.asarray(days.last_waits),
                is_told,
                detail=1,
            )
        if pool.interrupted:
            raise KeyboardInterrupt
        return found

    def with_factors(self, factors: Floats) -> "Simulator":
        """Return a simulator of the demand times these, by kind and node, with the same lists."""
        kinds = self.instance.kinds._replace(rates=self.instance.kinds.rates * factors)
        return self.for_demand(replace(self.instance, kinds=kinds))

    def for_demand(self, instance: Instance) -> "Simulator":
        """Return a simulator of an instance with the same trips. It shares the lists if it can."""
        other = Simulator(instance, float(self.period_minutes.sum()))
        had, has = (each.kinds.rates.any(axis=0) for each in (self.instance, instance))
        other._reach = None if (has & ~had).any() else self._reach
        return other

    def span(self, cars: float, least_batches: int = 2, least_days: int = 1) -> Span:
        """Return batches that together have about so many cars."""
        days = min(cars / (self.cars_a_day or math.inf), MOST_PERIODS_PLAYED / len(self.cars))
        most = min(days / (WARM_UPS_A_BATCH * self._warm_up), cars / BATCH_CARS, MOST_BATCHES)
        batches = max(2 ** int(math.log2(max(most, 1))), least_batches)
        each = max(round(days / batches), least_days)
        return Span(batches, each, max(self._warm_up, round(WARM_UP_SHARE * each)))

    def play(
        self,
        decisions: Decisions,
        span: Span,
        seed: int,
        pool: WorkerPool,
        read: Callable[[Days], T],
        is_enough: Callable[[Span, list[T]], bool] = lambda *_: False,
        **how: Any,
    ) -> list[T] | None:
        """Do as `play_once` does, and again after a longer warm-up while lines are still forming.

        No run is repeated if its result `is_enough`, or if the pool's deadline leaves no time.
        """
        most, before = MOST_WARM_UPS * (span.warm_up + span.days), None

        def with_lines(days: Days) -> tuple[T, Lines]:
            return read(days), Lines.of(days)

        while True:
            began, warm_up = perf_counter(), span.warm_up + span.earlier
            if not (batches := self.play_once(decisions, span, seed, pool, with_lines, **how)):
                return None
            found, lines = [each for each, _ in batches], Lines.total([each for _, each in batches])
            longer = min(WARM_UP_FACTOR * warm_up + span.days, most)
            seconds = (perf_counter() - began) * (longer + span.days) / (warm_up + span.days)
            is_late = seconds > TIME_SHARE * (pool.deadline - perf_counter())
            if is_enough(span, found) or lines.are_formed(before) or longer == warm_up or is_late:
                return found
            span, before = span._replace(earlier=longer - span.warm_up), lines

    def play_once(
        self,
        decisions: Decisions,
        span: Span,
        seed: int,
        pool: WorkerPool,
        read: Callable[[Days], T],
        *,
        detail: int = 0,
        log: bool = False,
        shadows: tuple[Trials, Floats] | None = None,
        stretch: Floats | float = 1,
    ) -> list[T] | None:
        """Return what `read` makes of each batch, or None if the pool was stopped.

        `detail` is that of `Days`. `shadows` are trials, and implied costs by period and site.
        `stretch` multiplies the time for which cars hold their piles, by site.
        """
        piles, tolls = decisions
        trials, implied = shadows or (None, np.zeros((len(self.cars), len(piles))))
        tolls = np.zeros(implied.shape) if tolls is None else tolls - tolls.min(initial=0)
        stays = self._stays._replace(minutes=self._stays.minutes * stretch)
        parts = stays, self.money, piles, trials
        layout = pool.run(lambda: Layout(self.instance, self._reach_for(piles, trials), *parts))
        expected = span.days * self.cars_a_day
        room = int(expected + 10 * math.sqrt(expected) + 100) * log

        def batch(state: int) -> list[T]:
            days = Days(layout, detail, room)
            whole = days.play(self._arrivals, tolls, implied, span, state, pool.stop)
            return [read(days)] if whole else []

        states = np.random.SeedSequence(seed).generate_state(span.batches, np.uint64).tolist()
        found = [each for done in pool.map(batch, states) for each in done]
        return found if len(found) == span.batches else None

    def running_costs(self, by_kind: Floats, profit: bool = False) -> Floats:
        """Return the cars' cost over the horizon by each batch, from their stacked `by_kind`.

        With `profit`, return minus what they bring the owner.

        The cars of each period and kind are scaled to their known number, which takes out the noise
        of how many came. A batch's own share of that noise is taken out by its mean cost.
        """
        cars, gone, waited, travelled, *earned = np.moveaxis(by_kind, -1, 0)
        each = money_of(self.instance, profit)
        money = (waited + travelled) * each.per_minute + gone * each.give_up
        money -= earned[0] + (cars - gone) * each.fee if profit else 0
        money, cars, known = map(self.instance.by_known_number, (money, cars, self.cars))
        counted = np.maximum(cars.sum(axis=0), 1)
        mean = money.sum(axis=0) / counted
        costs = known * (mean + (money - mean * cars) * len(cars) / counted)
        return np.asarray(costs.sum(axis=(1, 2)))

    def objectives(self, by_kind: Floats) -> Floats:
        """Return the cars' part of what a solve makes least, by each batch."""
        return self.running_costs(by_kind, self.instance.seeks_profit)

    def _reach_for(self, piles: Ints, trials: Trials | None) -> Reach:
        """Return lists that have these sites: those of all sites, if they are small enough."""
        instance, sites, known = self.instance, piles > 0, self._reach
        if trials is not None:
            sites[trials.site] = True
        if (
            known
            and not (sites & ~known[0]).any()
            and (known[1].is_whole or (sites == known[0]).all())
        ):
            return known[1]
        rows = np.count_nonzero(instance.kinds.rates.any(axis=0))
        if known and rows * instance.sites <= MOST_WAYS:  # a second plan is rarely the last
            sites = sites | (instance.max_piles > 0)
        self._reach = None
        del known
        reach = reach_of(instance, sites, piles > 0)
        self._reach = sites, reach
        return reach
