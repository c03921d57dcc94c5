"""`explain`: it shares the time between pricing and searches with limits eased."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

from valetopt.explanation.answers import Explanation, Relief, Step
from valetopt.explanation.easing import easings
from valetopt.explanation.order import BuildingOrder
from valetopt.explanation.pricing import (
    OutOfTime,
    Variants,
    with_variants,
)
from valetopt.explanation.searches import ITERATIONS, SECONDS, Searches, gain
from valetopt.explanation.unspent import find_unspent
from valetopt.explanation.uses import barred_by, key_of
from valetopt.explanation.worth import Sources
from valetopt.model.checks import require
from valetopt.model.figures import Today
from valetopt.model.limits import Origin
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import first_stages, nothing_built
from valetopt.model.result import Result

ORDER_SECONDS = 20.0  # for the building order of a report that is given no explanation
PRICING_SHARE = 0.6  # of the time, where searches have to follow


def explain(
    problem: Problem,
    plan: Plan | Result,
    *,
    time_limit: float = SECONDS,
    iterations: int = ITERATIONS,
    seed: int = 0,
    threads: int | None = None,
    today: Today | None = None,
) -> Explanation:
    """Find what each site of a plan is worth, the order to build in, and what the limits cost.

    The sites and the limits of a programme are priced over all its stages.

    Parameters
    ----------
    problem : Problem
    plan : Plan or Result
        A result also gives `today`.
    time_limit : float, default 50
        It ends within about so many seconds.
    iterations : int, default 300
        The most for each search for a plan with a limit eased. It ends sooner if it stops gaining.
    seed, threads : int, optional
        These are as for `solve`.
    today : Today, optional
        For live drivers: the result's `today`, from whose cost the steps then start. Without it,
        today is played again, and its cost differs by the noise.

    Returns
    -------
    Explanation

    Raises
    ------
    InputError
        If the plan is not a valid one of this problem.
    """
    if isinstance(plan, Result):
        today, plan = today or plan.today, plan.plan
    searches = Searches("explain", problem, plan, time_limit, iterations, seed, threads)
    require("explain", today=(today, (Today, type(None))))
    eased = list(easings(problem, plan))
    price, share = partial(_price, today), PRICING_SHARE if eased else 1
    explanation = with_variants(problem, plan, time_limit, price, seed, searches.threads, share)
    if eased:
        searches.improve(later=len(eased))
    plans = [searches.run(each.problem, len(eased) - k) for k, each in enumerate(eased, 1)]
    best = searches.best
    plans = [min(found, best, key=lambda each: each.objective) for found in plans]
    reliefs = (
        Relief(key_of(Origin(each.ends[0][0].origin.limit)), gain(best, found), found, each.ends)
        for each, found in zip(eased, plans, strict=True)
    )
    return replace(explanation, reliefs=tuple(reliefs), better=searches.better)


def explain_building(
    problem: Problem, plan: Plan, seconds: float | None = None, today: Today | None = None
) -> Explanation:
    """Return the part of `explain` that needs no search. By default it has `ORDER_SECONDS`."""
    return with_variants(problem, plan, seconds or ORDER_SECONDS, partial(_price, today))


def _price(today: Today | None, variants: Variants) -> Explanation:
    unspent, plan = find_unspent(variants), variants.plan
    today = nothing_built(plan.stages) if plan.stages else today
    start, sources = today.cost.total if today else None, None
    if plan.seeks_profit:
        start = -today.profit if today and today.profit is not None else None
        with suppress(OutOfTime):
            sources = Sources(variants, plan.existing_piles) if plan.summary.added_piles else None
    order = BuildingOrder(variants, start)
    steps = tuple(_steps(variants, order, sources))
    return Explanation(
        plan, steps, order.needed, order.compared, (), None, unspent, order.unfinished
    )


def _steps(variants: Variants, order: BuildingOrder, sources: Sources | None) -> Iterator[Step]:
    problem, plan = variants.problem, variants.plan
    had, spent, first = problem.existing_piles, 0.0, first_stages(plan)
    money, barred = (
        problem.instance.prices.construction(plan.piles),
        barred_by(problem, plan.piles, had),
    )
    discounted = variants.construction(plan.piles)
    for number, site in enumerate(order.sites, 1):
        spent += float(discounted[site])
        before, after = (order.running_costs.get(at, math.inf) for at in (number - 1, number))
        needed_for = list(map(key_of, barred.get(site, ())))
        if site in order.guards_waits:
            needed_for.append("max_wait_minutes")
        objective = spent + after if after < math.inf else None
        yield Step(
            id=problem.sites.ids[site],
            added_piles=int(plan.piles[site] - had[site]),
            construction=float(money[site]),
            saving=before - after if max(before, after) < math.inf else None,
            total_cost=None if plan.seeks_profit else objective,
            profit=-objective if plan.seeks_profit and objective is not None else None,
            worth=sources.worth(site, order.losses.get(site)) if sources else None,
            loss_without=order.losses.get(site),
            needed_for=tuple(needed_for),
            stage=plan.stages[first[site]].name if plan.stages else None,
        )
