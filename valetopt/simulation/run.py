"""`simulate`: it checks its arguments, chooses how long to play, and sets out the result."""

import math
from dataclasses import replace
from typing import get_args

import numpy as np

from valetopt.behaviour import stage_alone
from valetopt.live.simulator import DAY_MINUTES, Simulator
from valetopt.machine import count_cores
from valetopt.model.audit import list_trips
from valetopt.model.checks import Checker, Range, require
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result, plan_of
from valetopt.parallel import MAX_THREADS, WorkerPool
from valetopt.simulation.comparison import compare
from valetopt.simulation.counts import Cycles
from valetopt.simulation.live_choice import play_live
from valetopt.simulation.replay import replay
from valetopt.simulation.result import Simulation, StationChoice
from valetopt.simulation.statistics import BATCHES
from valetopt.today import audited

CHOICES = get_args(StationChoice)
MAX_DAYS = 1_000_000
USUAL_CARS = 10_000_000  # so many are played unless the days are given, within the next
USUAL_DAYS = 20, 10_000
WARM_UP_SHARE = 0.1  # of the days that follow it, and at least the next
WARM_UP_DAYS = 3


def simulate(
    problem: Problem,
    plan: Plan | Result,
    *,
    days: int | None = None,
    choice: StationChoice | None = None,
    seed: int = 0,
    cycle_days: int = 1,
    threads: int | None = None,
    stage: int | str = -1,
) -> Simulation:
    """Play a plan car by car, and set what happens beside the plan's own figures.

    The periods follow each other in their order, each for its share of the hours. Queues carry
    over. The same arguments give the same result on any number of threads.

    Parameters
    ----------
    problem : Problem
    plan : Plan or Result
    days : int, optional
        How many are counted, after a warm-up. By default, enough for ten million cars.
    choice : "planned" or "live", optional
        Whether drivers go where the plan has them go, or see which piles are free. A live problem
        has only the second. For any other the default is the first.
    seed : int, default 0
    cycle_days : int, default 1
        The periods repeat after so many days.
    threads : int, optional
        Every core by default.
    stage : str or int, optional
        The name or the position of the stage of a programme that is played. It is the last by
        default. The plan's own figures are then those of that stage over the whole horizon.

    Returns
    -------
    Simulation
    """
    require("simulate", problem=(problem, Problem), plan=(plan, (Plan, Result)))
    with Checker("simulate") as check:
        if days is not None:
            days = check.number("days", days, Range(1, MAX_DAYS, whole=True))
        cycle_days = check.number("cycle_days", cycle_days, Range(1, MAX_DAYS, whole=True))
        if threads is not None:
            threads = check.number("threads", threads, Range(1, MAX_THREADS, whole=True))
        if choice is None:
            choice = "live" if problem.instance.is_live else "planned"
        elif not isinstance(choice, str) or choice not in CHOICES:
            check.fault(f"choice must be 'planned' or 'live'; it is {choice!r}")
        elif choice == "planned" and problem.instance.is_live:
            check.fault(
                "choice cannot be 'planned', as these drivers are live: they choose by the piles "
                "that are free, and the plan only records where they went. Leave it out"
            )
        if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
            check.fault(f"seed must be a whole number, at least 0; it is {seed!r}")
    stages = problem.stages
    problem, plan = stage_alone(problem, plan_of(plan), stage)
    name = stage if isinstance(stage, str) else stages[stage].name if stages else None
    plan = audited(problem.instance, plan)
    instance = _with_chosen_rates(problem.instance, plan)
    simulator = Simulator(instance, DAY_MINUTES * cycle_days)
    cycles = _cycles(simulator, days, cycle_days, choice)
    with WorkerPool(threads or count_cores()) as pool:
        if choice == "live":
            counts = play_live(simulator, plan, cycles, int(seed), pool)
        else:
            counts = replay(instance, plan, simulator.period_minutes, cycles, int(seed), pool)
    if counts is None or pool.interrupted:
        raise KeyboardInterrupt
    return Simulation(
        plan=plan,
        stage=name,
        choice=choice,
        seed=int(seed),
        days=cycles.counted * cycle_days,
        warm_up_days=counts.warm_up * cycle_days,
        cycle_days=cycle_days,
        period_hours=simulator.period_minutes / 60,
        **compare(simulator, plan, counts, cycles.counted),
    )


def _with_chosen_rates(instance: Instance, plan: Plan) -> Instance:
    """Return the instance in which as many customers take a valet as do in the plan."""
    if instance.choice is None or instance.is_live:
        return instance
    trips = list_trips(instance, plan.flows, plan.given_up, plan.wait_minutes)
    rates = np.zeros(instance.kinds.rates.shape)
    np.add.at(rates, (trips.period, trips.kind, trips.node), trips.per_hour)
    return replace(instance, kinds=instance.kinds._replace(rates=rates), choice=None)


def _cycles(simulator: Simulator, days: int | None, cycle_days: int, choice: str) -> Cycles:
    if days is None:
        daily = max(simulator.cars_a_day / cycle_days, 1)
        days = int(np.clip(float(f"{USUAL_CARS / daily:.1g}"), *USUAL_DAYS))
    counted = math.ceil(days / cycle_days)
    batches = min(counted, BATCHES)
    run = days / batches if choice == "live" else days
    warm_up = math.ceil(max(WARM_UP_SHARE * run, WARM_UP_DAYS) / cycle_days)
    return Cycles(max(warm_up, simulator.span(0).warm_up), counted, batches)
