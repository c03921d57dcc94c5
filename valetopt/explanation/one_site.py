"""`explain_site`: what it costs to decide one site the other way."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from valetopt.explanation.answers import SiteExplanation
from valetopt.explanation.pricing import (
    OutOfTime,
    Variants,
    changed,
    next_piles,
    with_variants,
)
from valetopt.explanation.searches import ITERATIONS, SECONDS, Searches, gain
from valetopt.explanation.uses import barred_by
from valetopt.explanation.worth import Sources, Worth
from valetopt.model.checks import Checker, require
from valetopt.model.errors import NoPlanError
from valetopt.model.limits import GroupLimit
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result, plan_of


def explain_site(
    problem: Problem,
    plan: Plan | Result,
    site: str,
    *,
    time_limit: float = SECONDS,
    iterations: int = ITERATIONS,
    seed: int = 0,
    threads: int | None = None,
) -> SiteExplanation:
    """Say why a site was or was not chosen: find what it costs to decide otherwise.

    Parameters
    ----------
    problem : Problem
    plan : Plan or Result
    site : str
        The site's id.
    time_limit, iterations, seed, threads : optional
        These are as for `explain`.

    Returns
    -------
    SiteExplanation
    """
    plan = plan_of(plan)
    searches = Searches("explain_site", problem, plan, time_limit, iterations, seed, threads)
    require("explain_site", site=(site, str))
    with Checker("") as check:
        check.known("the question", [site], "site", problem.sites.ids)
    at, had = problem.sites.ids.index(site), problem.existing_piles
    built = bool(plan.piles[at] > had[at])
    to = had if built else next_piles(problem, plan.piles)
    piles = changed(plan.piles, at, to)
    if piles[at] == plan.piles[at]:
        full = "its max_piles leave no room for more."
        full = full if problem.ours[at] else "it is a rival's."
        return SiteExplanation(site, built, int(piles[at]), None, None, None, full, None, ())

    def price(variants: Variants) -> tuple[float | None, Worth | None]:
        alone = worth = None
        with suppress(OutOfTime):
            for saving in variants.savings(to, [at]):
                dearer = float(
                    (variants.construction(piles) - variants.construction(plan.piles))[at]
                )
                alone = dearer - saving.amount
                if plan.seeks_profit:
                    total = -saving.amount if built else saving.amount
                    worth = Sources(variants, piles).worth(at, total)
        return alone, worth

    alone, worth = with_variants(problem, plan, time_limit / 3, price, seed, threads)
    searches.improve(later=1)
    found = change = failure = None
    try:
        found = searches.run(_forced(problem, at, built), later=0, best_fits=False)
        change = gain(found, searches.best)
    except NoPlanError as error:
        failure = str(error)
    barred = tuple(barred_by(problem, plan.piles, to).get(at, ()))
    figures = int(piles[at]), alone, found, change, failure
    return SiteExplanation(site, built, *figures, searches.better, barred, worth)


def _forced(problem: Problem, site: int, out: bool) -> Problem:
    """Return the problem with the site forced in or out. One forced out is no longer required."""
    sites, here = problem.sites, np.arange(len(problem.sites)) == site
    if out:
        most = np.where(here, problem.existing_piles, sites.max_piles)
        return problem.changed(
            sites=replace(sites, max_piles=most, required=sites.required & ~here)
        )
    grows = GroupLimit("id", "added_piles", at_least={sites.ids[site]: 1})
    return problem.changed(limits=replace(problem.limits, groups=[*problem.limits.groups, grows]))
