"""`business_case`: it sets each stage's network beside today's, and keeps the accounts of both."""

import math

import numpy as np

from valetopt.accounts.books import keep_accounts
from valetopt.accounts.case import BusinessCase
from valetopt.accounts.years import list_years, years_and_rate
from valetopt.behaviour import pricer_for
from valetopt.model.checks import Ints, require
from valetopt.model.errors import InputError
from valetopt.model.figures import StagePlan, Today, Usage, half_of
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result, plan_of
from valetopt.model.staff import staff_of
from valetopt.today import todays_plan


def business_case(problem: Problem, plan: Plan | Result) -> BusinessCase:
    """Work out a plan's accounts by site and year, and whether it pays.

    Parameters
    ----------
    problem : Problem
        Its `business` has the prices, and its `accounting` the years. Without prices the case has
        only costs, and the subsidy that covers them.
    plan : Plan or Result
        A plan of this problem. A result also gives today's network, which is otherwise settled
        again. After a change of prices that drivers weigh, `evaluate` the plan first.

    Returns
    -------
    BusinessCase
    """
    require("business_case", problem=(problem, Problem), plan=(plan, (Plan, Result)))
    is_own = isinstance(plan, Result) and plan.problem_digest in (None, problem.digest)
    known = plan.today if is_own and isinstance(plan, Result) else None
    plan = plan_of(plan)
    _check_match(problem, plan)
    instances = [each.instance for each in problem.stage_problems]
    piles = [stage.piles for stage in plan.stages] or [plan.piles]
    built = [*map(_network, instances[:-1], plan.stages), Today.of(plan.last_stage)]
    unbuilt = [stage.if_nothing_built for stage in plan.stages] or [known]
    unbuilt = list(map(_todays_network, instances, piles, built, unbuilt))

    usages = [each.usage for each in built if each.usage]
    before = [
        (today and today.usage) or _share_of_existing(problem, usage, standing)
        for today, usage, standing in zip(unbuilt, usages, piles, strict=True)
    ]
    years, factors = zip(*list_years(problem, problem.stages), strict=True)
    had = [problem.existing_piles] * len(piles)
    return BusinessCase(
        problem=problem,
        years=years,
        discount_rate=years_and_rate(problem, problem.stages)[1],
        piles=np.array([piles[year.stage] for year in years]),
        whole=keep_accounts(problem, years, np.array(factors), piles, usages),
        today=keep_accounts(problem, years, np.array(factors), had, before),
        today_is_estimated=bool(problem.existing_piles.any()) and None in unbuilt,
        staff=tuple(
            staff_of(problem.instance, usages[year.stage], factor)
            for year, factor in zip(years, factors, strict=True)
        ),
        noise=_noise(problem, built, unbuilt) if plan.profit_interval else None,
    )


def _check_match(problem: Problem, plan: Plan) -> None:
    if (plan.node_ids, plan.site_ids) != (problem.demand.ids, problem.sites.ids):
        raise InputError("the plan has other nodes or sites than the problem")
    stages = tuple(each.stage for each in plan.stages)
    if stages != problem.stages or not np.array_equal(plan.hours, problem.hours):
        raise InputError("the plan has other hours or stages than the problem. Evaluate it first")


def _network(instance: Instance, stage: StagePlan) -> Today:
    """Return a stage's figures, which are worked out again if its file did not keep the usage."""
    if stage.figures.usage:
        return stage.figures
    return Today.of(pricer_for(instance).plan(stage.piles, stage.dispatch_minutes))


def _todays_network(
    instance: Instance, piles: Ints, built: Today, known: Today | None
) -> Today | None:
    """Return the figures of the existing piles alone, or None if they cannot serve the demand."""
    if known and known.usage:
        return built if known.usage == built.usage else known
    if np.array_equal(piles, instance.existing_piles):
        return built
    if not instance.existing_piles[instance.ours].any():  # so no valet is sent
        rates = instance.kinds.rates.copy()
        rates[:, instance.kinds.valet] = 0
        instance = instance.with_periods(instance.hours, rates, instance.period_names)
    plan = todays_plan(instance)
    return Today.of(plan) if plan else None


def _share_of_existing(problem: Problem, usage: Usage, piles: Ints) -> Usage:
    """Return the existing piles' share of each station's charges, and of the valets' work."""
    whole = np.array(usage.charges)
    charges = whole * problem.existing_piles / np.maximum(piles, 1)
    share = float(charges[problem.ours].sum() / (whole[problem.ours].sum() or 1))
    valets = (tuple(share * x for x in each) for each in (usage.valet_jobs, usage.valet_hours))
    return Usage(tuple(charges.tolist()), *valets)


def _noise(problem: Problem, built: list[Today], unbuilt: list[Today | None]) -> float:
    """Return half the 95% interval of what is added, taking all the plays to be independent."""
    shares = [stage.share for stage in problem.stages] or [1]
    halves = [
        share * half_of(each.profit_interval)
        for share, plan, today in zip(shares, built, unbuilt, strict=True)
        for each in (plan, today)
        if each and plan is not today
    ]
    return math.hypot(*halves)
