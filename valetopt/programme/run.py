"""A solve of a problem with stages: what is known at its start, its search, and its figures."""

from collections.abc import Sequence
from typing import Any

from valetopt.equilibrium.settle import valid_plan
from valetopt.interrupts import holding_interrupt
from valetopt.live.method import plan_cars
from valetopt.live.pricing import LivePricer
from valetopt.model.checks import Ints
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.figures import Today
from valetopt.model.given import Decisions, decisions_of, tolls_of
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import decisions_by_stage, is_by_stage, joined, stage_plans
from valetopt.monitor import Monitor
from valetopt.programme.search import ProgrammeSearch, stage_cars
from valetopt.programme.terms import Box, StageTerms
from valetopt.search.options import Options
from valetopt.today import settle_today

EARLIER_SHARE = 0.3  # of the cars of the last stage's figures, for those of each earlier one
FINISH_FACTOR = 2.5  # times what today's piles took to price: kept back for the plan's figures
CAR_SECONDS = 2.5e-7  # and so much for each car of a stage in which they could not be priced


def solve_programme(
    problem: Problem, monitor: Monitor, options: Options, start: Any, floor: Ints | None = None
) -> Plan:
    """Return the best programme found. A `start` that is not by stage is one for the last.

    `floor` has the fewest piles by stage and site. The start must have those.
    """
    count, given = len(problem.stages), list[Decisions | None]()
    if is_by_stage(start):
        given += decisions_by_stage(problem, "start", start, mend=True)
    else:
        last = None if start is None else decisions_of(problem.instance, "start", start, True)
        given += [*[None] * (count - 1), last]
    low = [problem.existing_piles] * count if floor is None else list(floor)
    box = low, [problem.max_piles] * count
    return _run(problem, StageTerms.of(problem), box, given, monitor, options)


def evaluate_programme(problem: Problem, monitor: Monitor, options: Options, piles: Any) -> Plan:
    """Return the programme with these piles. Piles that are not by stage are those of the last.

    With none, it is that of today's piles, which is judged without the problem's limits.
    """
    terms, had, count = StageTerms.of(problem), problem.existing_piles, len(problem.stages)
    given = list[Decisions | None]()
    if piles is None:
        terms.instances = [each.without_limits() for each in terms.instances]
        unbuilt = list(filter(None, _unbuilt(terms, monitor, options)))
        if len(unbuilt) == count:
            figures = list(map(Today.of, unbuilt))
            return joined(unbuilt[-1], stage_plans(problem, unbuilt, figures))
        given += [Decisions(had)] * count  # the search will say what is wrong with them
    elif is_by_stage(piles):
        given += decisions_by_stage(problem, "piles", piles)
    else:
        given += [*[None] * (count - 1), decisions_of(problem.instance, "piles", piles)]
    for stage, instance, each in zip(problem.stages, terms.instances, given, strict=True):
        if breaches := each and instance.breaches(each.piles):
            cause = f"with these piles in stage {stage.name!r}, {'; '.join(breaches)}."
            raise NoPlanError(cause, proved=True)
    last = given[-1]
    assert last
    box = [each.piles if each else had for each in given], [(e or last).piles for e in given]
    return _run(problem, terms, box, given, monitor, options)


def _run(
    problem: Problem,
    terms: StageTerms,
    box: Box,
    given: Sequence[Decisions | None],
    monitor: Monitor,
    options: Options,
) -> Plan:
    names, unbuilt = [each.name for each in problem.stages], list[Plan | None]()
    search = ProgrammeSearch(terms, names, box, monitor, options)
    try:
        if all(given):
            search.offer_decisions(list(filter(None, given)))
        search.check()
        began = monitor.seconds
        unbuilt = _unbuilt(terms, monitor, options)
        if problem.instance.is_live and monitor.time_limit:
            cars = (_playing(terms, at, monitor, options)[1] for at in range(len(terms)))
            unplayed = sum(count for count, plan in zip(cars, unbuilt, strict=True) if not plan)
            seconds = FINISH_FACTOR * (monitor.seconds - began) + CAR_SECONDS * unplayed
            monitor.deadline -= min(seconds, monitor.time_limit / 4)
        if not problem.instance.is_live and (box[0][-1] == problem.existing_piles).all():
            _offer_nothing(search, terms, unbuilt)
        search.run(given)
    except (KeyboardInterrupt, MemoryError) as error:
        if not search.best:
            raise
        monitor.abort(error)
    plans = search.best
    if problem.instance.is_live and monitor.stopped_by not in ("interrupt", "memory"):
        with monitor.catching_interrupt():
            plans = [_replayed(terms, at, plan, monitor, options) for at, plan in enumerate(plans)]
    programme = None
    with monitor.catching_interrupt(), holding_interrupt():
        figures = [Today.of(plan) if plan else None for plan in unbuilt or [None] * len(plans)]
        programme = joined(plans[-1], stage_plans(problem, plans, figures))
    if programme is None:
        monitor.raise_if_aborted()
    assert programme
    return programme


def _offer_nothing(search: ProgrammeSearch, terms: StageTerms, unbuilt: list[Plan | None]) -> None:
    """Offer the programme that builds nothing. A live search has that among each stage's plans."""
    plans = list(filter(None, map(valid_plan, terms.instances, unbuilt)))
    had = terms.instances[0].existing_piles
    if len(plans) == len(terms):
        search.offer(plans)
    elif not had.any() and all(each.may_suffice(had) for each in terms.instances):
        search.offer_decisions([Decisions(had)] * len(terms))


def _playing(terms: StageTerms, at: int, monitor: Monitor, options: Options) -> tuple[int, float]:
    """Return the seed and the cars of a live stage's figures."""
    earlier, cars = len(terms) - 1 - at, plan_cars(monitor.time_limit)
    if earlier:
        cars = stage_cars(EARLIER_SHARE * cars, len(terms) - 1, monitor.time_limit)
    return options.seed + 2**40 * earlier, cars


def _unbuilt(terms: StageTerms, monitor: Monitor, options: Options) -> list[Plan | None]:
    """Return the plan of today's piles in each stage, whatever the time limit."""
    with monitor.pool(options.threads) as pool, pool.unhurried():
        plans = [
            settle_today(instance, pool.stop, pool, *_playing(terms, at, monitor, options))
            for at, instance in enumerate(terms.instances)
        ]
    if pool.interrupted:
        raise KeyboardInterrupt
    return plans


def _replayed(terms: StageTerms, at: int, plan: Plan, monitor: Monitor, options: Options) -> Plan:
    """Play a stage on random numbers that the search has not seen."""
    instance: Instance = terms.instances[at]
    pricer = LivePricer(instance, None, *_playing(terms, at, monitor, options), options.threads)
    try:
        return pricer.plan(plan.piles, tolls_of(instance, plan))
    except InputError as error:
        cause = f"in stage {at + 1} of the nearest plan, {error.faults[0].cause}"
        raise NoPlanError(cause, proved=False) from None
