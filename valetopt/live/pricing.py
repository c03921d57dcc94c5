"""Prices piles for live drivers. Everything outside their search asks here."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from valetopt.live._days import Days
from valetopt.live.plans import PLAN_CARS, played_plan
from valetopt.live.shadows import ShadowPricer
from valetopt.live.simulator import Simulator, Span
from valetopt.machine import count_cores
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.parallel import WorkerPool, stop_flag

FIRST_RUNS = 3  # short ones, from which the first implied costs are learnt
FAR_SHARE = 0.1  # of the town's capacity: after a larger change, they are learnt again
ROUGH_SHARE = 0.25  # of the cars, for a short run


def batch_costs(
    simulator: Simulator,
    decisions: Decisions,
    cars: float,
    seed: int,
    pool: WorkerPool,
    to_beat: float = math.inf,
) -> Floats | None:
    """Return the total cost by each batch, or None if stopped. Limits are not looked at.

    It is infinite where cars that never give up cannot all be served. A cost above `to_beat` may
    be too low, as its lines are given no more time to form.
    """
    span = simulator.span(cars, least_batches=8 if 32 * simulator.cars_a_day < cars else 2)
    if simulator.fault(decisions.piles):
        return np.full(span.batches, np.inf)
    building = simulator.instance.prices.building(decisions.piles).sum()

    def costs_of(batches: list[Floats]) -> Floats:
        return np.asarray(simulator.objectives(np.array(batches)) + building)

    def read(days: Days) -> Floats:
        return np.asarray(days.by_kind)

    def is_beaten(_: Span, batches: list[Floats]) -> bool:
        return to_beat < math.inf and bool(costs_of(batches).mean() > to_beat)

    batches = simulator.play(decisions, span, seed, pool, read, is_beaten)
    return None if batches is None else costs_of(batches)


class LivePricer:
    """Prices piles and tolls, always on the same cars and stays. It serves one thread.

    Setting `stop[0]` cuts its work short. Each call plays about `cars` cars, on all cores unless
    `threads` is given.
    """

    def __init__(
        self,
        instance: Instance,
        stop: Ints | None = None,
        seed: int = 0,
        cars: float = PLAN_CARS,
        threads: int | None = None,
    ) -> None:
        self.instance, self.cars, self._seed = instance, cars, seed
        self._stop, self._threads = stop_flag() if stop is None else stop, threads or count_cores()
        self._simulator = Simulator(instance)
        self._shadows, self._shadowed = (
            ShadowPricer(self._simulator),
            np.zeros(instance.sites, np.intc),
        )

    def allows(self, piles: Ints) -> bool:
        """Tell whether these are piles for every site, each within its range."""
        instance, had = self.instance, self.instance.existing_piles
        if piles.shape != had.shape:
            return False
        grown = (piles > had) & (piles >= instance.min_piles) & (piles <= instance.max_piles)
        return bool((grown | (piles == had)).all())

    def set_demand(self, instance: Instance) -> None:
        """Go on with an instance that differs from this one only in its rates and hours."""
        self.instance, self._simulator = instance, self._simulator.for_demand(instance)
        self._shadows, self._shadowed = ShadowPricer(self._simulator), 0 * self._shadowed

    def cost(self, piles: Ints, tolls: Floats | None = None) -> float:
        """Return the total cost. It is infinite if a limit is broken, or the work was cut short."""
        if self.instance.breaches(piles):
            return math.inf
        with self._pool() as pool:
            costs = batch_costs(
                self._simulator, Decisions(piles, tolls), self.cars, self._seed, pool
            )
        return math.inf if costs is None else float(costs.mean())

    def plan(self, piles: Ints, tolls: Floats | None = None) -> Plan:
        """Return the whole plan. Raise `InputError`, with the causes, if it is not feasible."""
        with self._pool() as pool:
            plan = played_plan(
                self._simulator, Decisions(piles, tolls), self._seed, pool, self.cars
            )
        if plan is None:
            raise InputError("plan: the playing of its days was cut short")
        return plan

    def savings(
        self, piles: Ints, tolls: Floats | None, to: Ints, rough: bool = False
    ) -> Floats | None:
        """Estimate, for every site at once, the fall in the cars' cost if it alone went to `to`.

        One run gives them all, far more precisely than the difference of two costs would. A `rough`
        run is shorter. A saving is minus infinity where cars that never give up plainly could
        then not be served. Return None if the work was cut short.
        """
        instance, site = self.instance, np.flatnonzero(to != piles)
        cars = self.cars * (ROUGH_SHARE if rough else 1)
        moved, whole = np.array([abs(piles - self._shadowed), piles]) @ (
            1 / instance.charge_minutes
        )
        first_runs = [ROUGH_SHARE * cars] * (FIRST_RUNS if moved > FAR_SHARE * whole else 0)
        self._shadows.expect(piles, only_changed=True)
        savings = np.zeros(len(piles))
        decisions, trials = Decisions(piles, tolls), (site, site, to[site, None])
        for played in [*first_runs, cars]:
            with self._pool() as pool:
                found = self._shadows.savings(decisions, *trials, played, self._seed, pool)
            if found is None:
                return None
            savings[site] = found.by_size[:, 0]
        self._shadowed, shortage = piles.copy(), self._simulator.stability.shortage
        for at in np.flatnonzero(to < piles):
            fewer = np.where(np.arange(len(piles)) == at, to, piles)
            if not (instance.may_suffice(fewer) if to[at] else shortage(fewer) is None):
                savings[at] = -math.inf
        return savings

    @contextmanager
    def _pool(self) -> Iterator[WorkerPool]:
        with WorkerPool(self._threads, lambda: bool(self._stop[0])) as pool:
            yield pool
        if pool.interrupted:
            raise KeyboardInterrupt
