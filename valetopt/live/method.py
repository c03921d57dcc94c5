"""A solve for live drivers: its first plan, its search, and the playing of its best plan."""

import gc
import math

from valetopt.diagnosis import check_possible
from valetopt.diagnosis.repair import piles_within_limits
from valetopt.interrupts import holding_interrupt
from valetopt.live.plans import PLAN_CARS, played_plan
from valetopt.live.pricing import batch_costs
from valetopt.live.search import LiveSearch
from valetopt.live.simulator import Simulator
from valetopt.live.stability import mean_day
from valetopt.live.targets import meet_targets
from valetopt.model.checks import Ints
from valetopt.model.errors import NoPlanError
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.result import Progress
from valetopt.monitor import Monitor
from valetopt.parallel import WorkerPool
from valetopt.search import default
from valetopt.search.options import Options

FEWEST_CARS, CARS_A_SECOND = 200_000, 500_000  # for a plan's figures, under a short time limit
FIRST_ITERATIONS, FIRST_SHARE = 30, 0.1  # of the equilibrium's search, and of the time limit
CHOOSING_SHARE = 0.5  # of those cars, on which the last plans are compared


def plan_cars(time_limit: float | None) -> float:
    """Return the number of cars from which a solve takes its figures."""
    return min(PLAN_CARS, max(CARS_A_SECOND * (time_limit or math.inf), FEWEST_CARS))


def check(instance: Instance, monitor: Monitor) -> None:
    """Raise `NoPlanError` where it is quick to prove that there is no plan."""
    check_possible(mean_day(instance), lambda: monitor.should_stop(counting=False))


def run(instance: Instance, monitor: Monitor, options: Options) -> Plan:
    """Return the best plan found, with figures from random numbers that the search has not seen."""
    if instance.coverage:
        return meet_targets(run, instance, monitor, options)
    simulator, cars = Simulator(instance), options.cars or plan_cars(monitor.time_limit)
    first = _first_plan(simulator, monitor, options)
    last = _search(simulator, first, monitor, options, cars)
    last += options.start, first, Decisions(instance.existing_piles)

    def best_plan(simulator: Simulator, threads: int) -> Plan | None:
        played = min(FEWEST_CARS, cars) if monitor.stopped_by in ("interrupt", "memory") else cars
        deadline = monitor.began + (monitor.time_limit or math.inf)
        pool = WorkerPool(threads, deadline=deadline)
        with monitor.catching_interrupt(), holding_interrupt(), pool:
            return _best_plan(simulator, last, options.seed, played, pool)
        return None

    plan = None if monitor.stopped_by == "memory" else best_plan(simulator, options.threads)
    if plan is None and monitor.stopped_by == "memory":
        simulator = Simulator(instance)  # whose lists will have only one plan's stations
        gc.collect()
        plan = best_plan(simulator, 1)
    if plan is None:
        monitor.raise_if_aborted()
    assert plan
    return plan


def _search(
    simulator: Simulator, first: Decisions, monitor: Monitor, options: Options, cars: float
) -> list[Decisions | None]:
    """Return the search's last plans, whatever ended it."""
    with monitor.pool(options.threads) as pool:
        search = LiveSearch(simulator, monitor, pool, options.seed, (1 + 3 * CHOOSING_SHARE) * cars)
        with monitor.catching_interrupt():
            search.run(first)
    if not (search.found or search.latest):
        monitor.raise_if_aborted()
    return [search.latest, *search.found[-1:]]


def _first_plan(simulator: Simulator, monitor: Monitor, options: Options) -> Decisions:
    """Return the start or today's piles within the limits, or else piles that serve every car."""
    instance = simulator.instance
    start = options.start or Decisions(instance.existing_piles)
    piles = _within_limits(instance, start.piles, monitor)
    if simulator.is_feasible(piles):
        return start._replace(piles=piles)

    def is_enough(progress: Progress) -> bool:
        late = progress.seconds > FIRST_SHARE * (monitor.time_limit or math.inf)
        return progress.cost is not None and (late or monitor.should_stop())

    quick = Monitor(monitor.time_limit, FIRST_ITERATIONS, callback=is_enough)
    piles = default.run(mean_day(instance), quick, Options(options.seed, 1, bound=False)).piles
    quick.raise_if_aborted()
    if not (fault := simulator.fault(piles)):
        return Decisions(piles)
    # That plan knew nothing of the customers who call a valet.
    most = _within_limits(instance, instance.max_piles, monitor)
    if not simulator.is_feasible(most):
        mend = "Allow more piles, or raise the price of a valet"
        raise NoPlanError(f"in the nearest plan, {simulator.fault(most) or fault}. {mend}.", False)
    return Decisions(most)


def _within_limits(instance: Instance, piles: Ints, monitor: Monitor) -> Ints:
    """Return the nearest piles that keep the limits on building, or these if none are found."""
    near = None
    if len(instance.limits.broken(piles)):
        with monitor.pool(1) as pool, pool.unhurried():
            near = pool.run(lambda: piles_within_limits(instance, piles, pool.stop))
    monitor.raise_if_aborted()
    return piles if near is None else near


def _best_plan(
    simulator: Simulator, last: list[Decisions | None], seed: int, cars: float, pool: WorkerPool
) -> Plan:
    """Compare the last plans on the same cars, and play the best on others."""
    instance, plans = simulator.instance, dict[tuple[bytes, bytes], Decisions]()
    for each in filter(None, last):
        if simulator.is_feasible(each.piles):
            tolls = each.tolls if instance.has_valets else None
            key = each.piles.tobytes(), b"" if tolls is None or not tolls.any() else tolls.tobytes()
            plans[key] = Decisions(each.piles, tolls)

    best, least = next(iter(plans.values())), math.inf
    for each in plans.values() if len(plans) > 1 else ():
        costs = batch_costs(simulator, each, CHOOSING_SHARE * cars, seed + 2**64, pool, least)
        if costs is not None and costs.mean() < least:
            best, least = each, float(costs.mean())
    if plan := played_plan(simulator, best, seed, pool, cars):
        return plan
    raise KeyboardInterrupt
