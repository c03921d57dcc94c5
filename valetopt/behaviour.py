"""What the rest of the package asks of the drivers, without knowing how they behave."""

from typing import Protocol

from valetopt.diagnosis import check_possible
from valetopt.equilibrium.pricing import EquilibriumPricer
from valetopt.live import method as live
from valetopt.live.plans import PLAN_CARS
from valetopt.live.pricing import LivePricer
from valetopt.model.checks import Floats, Ints
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import decisions_by_stage, require_stages
from valetopt.monitor import Monitor
from valetopt.search import default
from valetopt.search.options import Options


class Pricer(Protocol):
    """Prices piles and the valets' tolls, for one thread at a time.

    Where profit is sought, a cost here is minus the profit, and a saving is a gain of profit.
    """

    instance: Instance

    def allows(self, piles: Ints) -> bool:
        """Tell, quickly, whether these are piles for every site, each within its range."""

    def set_demand(self, instance: Instance) -> None:
        """Go on with an instance that differs from this one only in its rates and hours."""

    def cost(self, piles: Ints, tolls: Floats | None = None) -> float:
        """Return the total cost. It is infinite if a limit is broken, or the work was cut short."""

    def plan(self, piles: Ints, tolls: Floats | None = None) -> Plan:
        """Return the whole plan. Raise `InputError`, with the causes, if it is not feasible."""

    def savings(
        self, piles: Ints, tolls: Floats | None, to: Ints, rough: bool = False
    ) -> Floats | None:
        """Estimate, for every site at once, the fall in the cars' cost if it alone went to `to`.

        `rough` allows a quicker and worse estimate. Return None if the work was cut short.
        """


def pricer_for(
    instance: Instance,
    stop: Ints | None = None,
    seed: int = 0,
    cars: float = PLAN_CARS,
    threads: int | None = None,
) -> Pricer:
    """Return a pricer for this instance's drivers. Setting `stop[0]` cuts its work short.

    One that plays days plays so many `cars` from this `seed`, by default on every core.
    """
    if instance.is_live:
        return LivePricer(instance, stop, seed, cars, threads)
    return EquilibriumPricer(instance, stop)


def stage_alone(
    problem: Problem, plan: Plan, stage: int | str = -1, cars: float = PLAN_CARS
) -> tuple[Problem, Plan]:
    """Return one stage of a programme as a problem without stages, and a whole plan for it.

    Only the last stage keeps its flows, so an earlier one is priced again, with so many `cars` if
    they are live. A problem without stages has one, which is itself.
    """
    then = problem.in_stage(stage)
    if not plan.stages or then is problem.in_stage(-1):
        return then, plan.last_stage
    require_stages(problem, plan)
    at = [each.name for each in problem.stages].index(stage) if isinstance(stage, str) else stage
    pricer = pricer_for(then.instance.without_limits(), cars=cars)
    return then, pricer.plan(*decisions_by_stage(problem, "plan", plan)[at])


def check_instance(instance: Instance, monitor: Monitor) -> None:
    """Raise `NoPlanError` where it is quick to prove that there is no plan."""
    if instance.is_live:
        live.check(instance, monitor)
    else:
        check_possible(instance, lambda: monitor.should_stop(counting=False))


def search_instance(
    instance: Instance, monitor: Monitor, options: Options, known: Plan | None
) -> Plan:
    """Run the default search for these drivers. At an equilibrium, `known` is the plan to beat."""
    if instance.is_live:
        return live.run(instance, monitor, options)
    return default.run(instance, monitor, options, known)


def cost_noise(*plans: Plan) -> float:
    """Return the most by which these plans' costs can differ while their intervals still meet.

    For one plan that is half its interval. An exact cost has no noise.
    """
    return sum(plan.noise for plan in plans)


def is_cheaper(plan: Plan, other: Plan) -> bool:
    """Tell whether the first plan's objective is below the other's by more than the noise."""
    return plan.objective < other.objective - cost_noise(plan, other)
