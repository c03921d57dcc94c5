"""The default method, in outline: a first plan, the bound, and then search and proof by turns."""

import math

from valetopt.diagnosis import none_found
from valetopt.interrupts import holding_interrupt
from valetopt.model.given import adopt
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.monitor import Monitor
from valetopt.search import starts
from valetopt.search.context import Context
from valetopt.search.gradient.passes import GradientPasses
from valetopt.search.options import Options
from valetopt.search.parallel_search import operator_set
from valetopt.search.proof import Prover
from valetopt.search.recombination import Recombination, regions_are_apart
from valetopt.search.scheduler import Scheduler
from valetopt.search.swaps.rounds import SwapRounds
from valetopt.search.workspace import is_built_up

FINISH_SECONDS = 1.2e-5  # for each node and period: kept back to settle and check the plan
OVERTIME_SHARE = 0.02  # of a time limit: past it, to say what the nearest plan broke


def run(instance: Instance, monitor: Monitor, options: Options, known: Plan | None = None) -> Plan:
    """Return the best plan found, which is never dearer than `known`."""
    monitor.deadline -= FINISH_SECONDS * instance.nodes * len(instance.hours)
    monitor.operators = operator_set(options).statistics()
    with monitor.pool(options.threads) as pool:
        pool.must_repeat |= options.rules.stop is not None
        context = Context(instance.by_kind_name(), monitor, options, pool)
        context.incumbent.know(known)
        with monitor.catching_interrupt():
            _search(context)
    return _final_plan(context, instance)


def _search(context: Context) -> None:
    incumbent, params = context.incumbent, context.options.params

    # 1. A first plan, soon.
    if starts.first_plan(context) or _only_prices_start(context):
        return
    context.spread()

    # 2. A good one.
    passes = GradientPasses(context)
    _find_good_plan(context, passes)
    if not incumbent.has_plan:
        starts.last_resort(context)
    if incumbent.best is None or context.pool.stopped:
        return
    swaps = SwapRounds(context, incumbent.best)
    if swaps.share:
        incumbent.offer(swaps.run_round(incumbent.best))

    # 3. The Lagrangian bound, whose relaxed solution is rounded to further plans.
    proof, recombination = Prover(context), None
    if context.options.bound:
        proof.raise_root()
    if params.recombination and regions_are_apart(incumbent.best):
        recombination = Recombination(context)
        incumbent.offer(recombination.run_round(incumbent.best))
    elif not passes.count:
        starts.second_plans(context)

    # 4. The searches and the proof, by turns.
    Scheduler(context, passes, swaps, recombination, proof).run()


def _only_prices_start(context: Context) -> bool:
    """Tell whether neither an iteration nor a gap is asked for, and the start is a plan."""
    start, best, monitor = context.options.start, context.incumbent.best, context.monitor
    if monitor.iteration_limit != 0 or monitor.gap or not (start and best and best.feasible):
        return False
    return bool((best.piles == start.piles).all())


def _find_good_plan(context: Context, passes: GradientPasses) -> None:
    """Use the DROP heuristic in an empty city, and sizing by gradient in a crowded one."""
    incumbent, instance, options = context.incumbent, context.instance, context.options
    given = incumbent.best if options.start and incumbent.best and incumbent.best.feasible else None
    if is_built_up(instance):
        incumbent.offer(passes.run(given))
    if not incumbent.has_plan or not (passes.count or given):
        starts.dropped_plan(context)
    if context.first.crowded and not passes.count:
        incumbent.offer(passes.run(given))
    if known := incumbent.known_ahead:
        context.attempt(lambda: context.first.price(known.piles))


def _final_plan(context: Context, instance: Instance) -> Plan:
    """Settle and audit the best plan, whatever ended the search, or raise why there is none."""
    incumbent, monitor, plan = context.incumbent, context.monitor, None
    context.pool.stop[0], is_priced = 0, incumbent.best is not None
    with monitor.catching_interrupt(), holding_interrupt():
        if monitor.stopped_by != "memory":
            with monitor.catching_interrupt():
                plan = incumbent.plan()
        if monitor.stopped_by == "memory":
            context.workspaces.clear()
            plan = incumbent.rescue()
        context.let_go()
        if plan and context.instance is not instance:
            plan = adopt(instance, plan)
    if not plan or (context.options.start and not is_priced):  # today's plan is not the start
        monitor.raise_if_aborted()
    if plan:
        return plan
    nearest = incumbent.best.piles if incumbent.best else instance.max_piles
    seconds = (1 + OVERTIME_SHARE) * (monitor.time_limit or math.inf)
    raise none_found(instance, nearest, lambda: monitor.seconds > seconds)
