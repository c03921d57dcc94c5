"""Today's network: the existing piles alone, judged without the planner's limits."""

import numpy as np

from valetopt.equilibrium._network import Network
from valetopt.equilibrium.settle import arcs_plan, share_periods
from valetopt.live.plans import PLAN_CARS, played_plan
from valetopt.live.pricing import LivePricer
from valetopt.live.simulator import Simulator
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.given import Decisions, adopt
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.parallel import WorkerPool


def settle_today(
    instance: Instance,
    stop: Ints,
    pool: WorkerPool | None = None,
    seed: int = 0,
    cars: float = PLAN_CARS,
) -> Plan | None:
    """Return today's plan, with valets at the quickest station. A `pool` shares out the periods.

    Return None if no piles exist, if they cannot serve the cars, or if the work was cut short. For
    live drivers, so many `cars` are played from this `seed`.
    """
    piles, free = instance.existing_piles, instance.without_limits()
    if not piles.any() or not instance.may_suffice(piles):
        return None
    if instance.is_live:
        try:
            if pool is None:
                return LivePricer(free, stop, seed, cars).plan(piles)
            return played_plan(Simulator(free), Decisions(piles), seed, pool, cars)
        except InputError:
            return None

    def settle(periods: Ints) -> Floats | None:
        network = Network(free.in_periods(periods), stop)
        if not network.go_to(piles, exact=True) or network.excess:
            return None
        arcs = network.arcs()
        arcs[:, 0] = periods[arcs[:, 0].astype(int)]
        return arcs

    parts = share_periods(instance, pool.size if pool else 1)
    found = [arcs for arcs in (pool.map if pool else map)(settle, parts) if arcs is not None]
    if len(found) < len(parts):
        return None
    tolls = np.zeros((len(instance.hours), instance.sites))
    return arcs_plan(free, np.concatenate(found), piles, tolls)


def todays_plan(instance: Instance) -> Plan | None:
    """Return what `settle_today` does, working on a thread so that Ctrl-C is heeded."""
    with WorkerPool(1) as pool:
        today = settle_today(instance, pool.stop, pool)
    if pool.interrupted:
        raise KeyboardInterrupt
    return today


def audited(instance: Instance, plan: Plan) -> Plan:
    """Return the plan with this instance's figures. It may break the planner's limits."""
    if set(plan.site_ids) != set(instance.site_ids):
        raise InputError("the plan has other sites than the problem")
    return adopt(instance.without_limits(), plan)
