"""The costs of a plan's variants, for as long as there is time."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import replace
from itertools import cycle, takewhile
from time import perf_counter
from typing import NamedTuple, TypeVar

import numpy as np

from valetopt.equilibrium.settle import valid_plan
from valetopt.explanation.deadline import run_within
from valetopt.explanation.stages import (
    PricedStage,
    StagesPricer,
    construction_of,
    priced_stages,
    upkeep_of,
)
from valetopt.live.plans import PLAN_CARS
from valetopt.machine import count_cores
from valetopt.memory import default_threads
from valetopt.model.audit import REGRET_MINUTES
from valetopt.model.caching import cached_property
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.errors import starting_threads
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

T = TypeVar("T")

NEARBY_SITES = 10  # a longer move says nothing of how long the next will take
RECENT_WEIGHT = 0.1  # of the last pricing, in the running mean of their times
FEWEST_CARS, CARS_A_SECOND = 100_000, 50_000  # that a pricing plays, by the time for all of them
FEWEST_IN_A_STAGE = 25_000  # cars; the stages of a programme share those of a pricing
MOST_REPRICED = 10  # sites whose estimates give way to the difference of two noisy costs
MOST_PRICERS = 8  # each pays for a first equilibrium, and a worker has one for each stage
QUEUED = 3  # pricings for each worker, where the next does not depend on the last


class OutOfTime(Exception):
    """A pricing was cut short by the time limit."""


class Priced(NamedTuple):
    """A variant's running cost, and whether it breaks max_wait_minutes, an equilibrium's limit."""

    cost: float
    waits_too_long: bool


class Saving(NamedTuple):
    """The fall in running cost if one site alone changes, and whether a wait is then too long."""

    site: int
    amount: float
    waits_too_long: bool = False


def next_piles(problem: Problem, piles: Ints) -> Ints:
    """Return the least that each site can grow to, or what it has if it is full."""
    grown = np.maximum(piles + 1, problem.min_piles)
    return np.where(grown <= problem.max_piles, grown, piles).astype(np.intc)


def changed(piles: Ints, sites: int | list[int], to: Ints) -> Ints:
    """Return a copy in which these sites have the piles that they have in `to`."""
    piles = piles.copy()
    piles[sites] = to[sites]
    return piles


class _Worker:
    """A pricer on a thread of its own, and the piles that it priced last."""

    def __init__(self, pricer: StagesPricer, sites: int) -> None:
        self.pricer, self.last = pricer, np.zeros(sites, np.intc)
        self.thread = ThreadPoolExecutor(1, thread_name_prefix="valetopt")


class Variants:
    """Prices a plan's variants without the planner's limits, and with valets sent by its own rule.

    Variants and running costs are as `stages.py` defines them. Equilibria are priced side by side,
    one on each thread. Live drivers are priced one variant at a time, on all the threads.
    Pricing may take a `share` of the `time_limit`. Of a programme, `problem` is the last stage.
    """

    def __init__(
        self,
        problem: Problem,
        plan: Plan,
        stop: Ints,
        time_limit: float,
        share: float,
        seed: int,
        threads: int | None,
    ) -> None:
        self.problem, self.plan, self.time_limit = problem.in_stage(-1), plan, time_limit
        self._deadline, self._stop = perf_counter() + share * time_limit, stop
        self._seed, self._threads = seed, threads
        self._cars = min(max(CARS_A_SECOND * time_limit, FEWEST_CARS), PLAN_CARS)
        self._noise = plan.noise * math.sqrt(PLAN_CARS / self._cars)  # of one pricing
        self._stages, self._stage_problems = priced_stages(problem, plan), problem.stage_problems
        self.is_exact, count = not problem.instance.is_live, 1
        if self.is_exact:
            count = threads or default_threads(problem.instance, count_cores(), False)
            count = min(count, math.ceil(MOST_PRICERS / len(self._stages)))
        sites = len(problem.sites)
        self._workers = [_Worker(self._new_pricer(self._stages), sites) for _ in range(count)]
        self.recent_seconds = 0.0  # from one pricing to the next, with all workers busy

    def _new_pricer(self, stages: list[PricedStage], cars: float | None = None) -> StagesPricer:
        cars = max((cars or self._cars) / len(stages), FEWEST_IN_A_STAGE)
        return StagesPricer(stages, self._stop, self._seed, cars, self._threads)

    def construction(self, piles: Ints) -> Floats:
        """Return what a variant builds at each site, as the objective counts it."""
        return construction_of(self.problem.instance.prices, self.plan, piles)

    def upkeep(self, piles: Ints) -> Floats:
        """Return a variant's upkeep at each site, as the objective counts it."""
        return upkeep_of(self.problem.instance.prices, self.plan, piles)

    def close(self) -> None:
        """Cut short what is still being priced, and end the threads."""
        self._stop[0] = 1
        for worker in self._workers:
            worker.thread.shutdown(cancel_futures=True)

    @property
    def workers(self) -> int:
        return len(self._workers)

    @property
    def has_peak(self) -> bool:
        """Whether the busiest of several periods can be priced alone, as at an equilibrium."""
        return self.is_exact and len(self.plan.hours) > 1

    def heed_service_limits(self, peak_only: bool = False) -> None:
        """From now on, have piles that break max_wait_minutes or max_utilization not serve.

        With `peak_only`, only the last stage's busiest period is priced. Most piles that fail do so
        there.
        """
        stages = [
            stage._replace(instance=then.instance.without_building_limits())
            for stage, then in zip(self._stages, self._stage_problems, strict=True)
        ]
        if peak_only:
            instance, piles, tolls, _ = stages[-1]
            peak = [int(instance.kinds.rates.sum(axis=(1, 2)).argmax())]
            instance = instance.with_periods(
                instance.hours[peak], instance.kinds.rates[peak], (None,)
            )
            stages = [PricedStage(instance, piles, None if tolls is None else tolls[peak], 1)]
        for worker in self._workers:
            worker.pricer = self._new_pricer(stages)

    @property
    def seconds_left(self) -> float:
        return self._deadline - perf_counter()

    def _price(self, worker: _Worker, piles: Ints, steered: bool) -> Priced:
        began = perf_counter()
        total = worker.pricer.running_cost(piles, steered)
        if self._stop[0]:
            raise OutOfTime
        if total == math.inf:
            return Priced(total, False)
        if np.count_nonzero(piles != worker.last) <= NEARBY_SITES:
            seconds = (perf_counter() - began) / len(self._workers)
            self.recent_seconds += RECENT_WEIGHT * (seconds - self.recent_seconds)
        worker.last, longest = piles, self.problem.limits.max_wait_minutes or math.inf
        return Priced(total, worker.pricer.longest_wait > longest + REGRET_MINUTES)

    def running_cost(self, piles: Ints, steered: bool = True) -> float:
        """Return what `StagesPricer.running_cost` does, or raise `OutOfTime`."""
        return self._submit(self._workers[0], piles, steered).result().cost

    def _submit(self, worker: _Worker, piles: Ints, steered: bool = True) -> Future[Priced]:
        with starting_threads():
            return worker.thread.submit(self._price, worker, piles, steered)

    def price_each(
        self, variants: Iterable[tuple[int, Ints]], queued: int = 1
    ) -> Iterator[tuple[int, Priced]]:
        """Price numbered variants on all the workers, and yield them in order with their numbers.

        Only `queued` variants for each worker are drawn ahead, so the later ones may depend on what
        has been yielded.
        """
        pending = deque[tuple[int, Future[Priced]]]()
        for (number, piles), worker in zip(variants, cycle(self._workers)):
            pending.append((number, self._submit(worker, piles)))
            if len(pending) == queued * len(self._workers):
                first, priced = pending.popleft()
                yield first, priced.result()
        for number, priced in pending:
            yield number, priced.result()

    @cached_property
    def _estimator(self) -> StagesPricer:
        """The pricer for estimates. Those of an equilibrium are made while the workers are busy."""
        return self._new_pricer(self._stages) if self.is_exact else self._workers[0].pricer

    def estimates(self, piles: Ints, to: Ints, rough: bool = False) -> Floats:
        """Estimate, for every site at once, the fall in running cost if it alone went to `to`."""
        if (savings := self._estimator.savings(piles, to, rough)) is None:
            raise OutOfTime
        return savings - (self.upkeep(to) - self.upkeep(piles))

    def estimates_at(self, margin: Floats, ours: Mask, to: Ints) -> Floats:
        """Estimate the same roughly for the plan, without upkeep, at other margins and owners."""
        stages = [
            stage._replace(instance=replace(stage.instance, margin=margin, ours=ours))
            for stage in self._stages
        ]
        pricer = self._new_pricer(stages, max(self._cars / 4, FEWEST_CARS))
        if (savings := pricer.savings(self.plan.piles, to, rough=True)) is None:
            raise OutOfTime
        return savings

    def savings(
        self, to: Ints, sites: Iterable[int], share: float = 1, rough: bool = False
    ) -> Iterator[Saving]:
        """Yield for each site the fall in the plan's running cost if it alone went to `to`.

        It is the difference of two costs, for as many sites as this `share` of the time left
        allows. Where costs are noisy, it is the pricer's estimate, but for the largest changes:
        those stand clear of the noise, and an estimate misses how far they upset the other sites.
        A `rough` estimate is from a shorter run.
        """
        piles, reserve = self.plan.piles, (1 - share) * self.seconds_left
        sites, estimates = list(sites), dict[int, float]()
        if sites and not self.is_exact:
            found = self.estimates(piles, changed(piles, sites, to), rough)
            estimates = {site: float(found[site]) for site in sites}
            large = (site for site in sites if self._noise < abs(found[site]) < math.inf)
            sites = sorted(large, key=lambda site: -abs(found[site]))[:MOST_REPRICED]
        with suppress(OutOfTime):
            whole = self._plan_cost if sites else math.inf
            in_time = takewhile(lambda _: whole < math.inf and self.seconds_left >= reserve, sites)
            variants = ((site, changed(piles, site, to)) for site in in_time)
            for site, priced in self.price_each(variants, QUEUED if self.is_exact else 1):
                yield Saving(site, whole - priced.cost, priced.waits_too_long)
                estimates.pop(site, None)
        yield from (Saving(*each) for each in estimates.items())

    @cached_property
    def _plan_cost(self) -> float:
        return self.running_cost(self.plan.piles)

    def stated_cost(self) -> float:
        """Return the plan's running cost as it states it, but at the problem's prices and ties."""
        if self.plan.stages and self.is_exact:  # a programme has only its last stage's flows
            return self._plan_cost
        plan = valid_plan(self._stages[-1].instance, self.plan) or self.plan
        return plan.objective - plan.cost.construction


def with_variants(
    problem: Problem,
    plan: Plan,
    time_limit: float,
    task: Callable[[Variants], T],
    seed: int = 0,
    threads: int | None = None,
    share: float = 1,
) -> T:
    """Run the task on the plan's variants, and return what it does.

    After this `share` of the time limit, pricing raises `OutOfTime` for the task to catch.
    """

    def run(stop: Ints) -> T:
        with closing(Variants(problem, plan, stop, time_limit, share, seed, threads)) as variants:
            return task(variants)

    return run_within(share * time_limit, run)
