"""What is said of one site, and of another plan that a search found."""

import math

import numpy as np

from valetopt.explanation.answers import SiteExplanation
from valetopt.facts import noise, words
from valetopt.facts.limit_facts import limit_name
from valetopt.facts.profit_facts import source_sentence
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import TextTable
from valetopt.model.checks import Ints
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem


def when_built(plan: Plan, site: int) -> str:
    """Return the stages that build at a site. It is empty for a plan without stages."""
    return words.by_stage([s.name for s in plan.stages], (s.added_piles[site] for s in plan.stages))


def _more_or_less(plan: Plan, change: float, currency: str | None) -> str:
    """Return a change of the objective as an amount with "more" or "less", of cost or of profit."""
    if not change:
        return f"no {'less' if plan.seeks_profit else 'more'}{', within the noise,' * plan.is_live}"
    way = "more" if (change > 0) != plan.seeks_profit else "less"
    return f"{words.money(noise.saving(abs(change), plan), currency)} {way}"


def better_plan(problem: Problem, plan: Plan, better: Plan | None) -> str | None:
    """Return the advice to solve again, if a search met a better plan."""
    if better is None:
        return None
    change = _more_or_less(plan, better.objective - plan.objective, problem.costs.currency)
    verb = "earns" if plan.seeks_profit else "costs"
    return (
        f"On the way, a plan was found that keeps every limit and {verb} {change} than this "
        "one. Solve for longer, starting from this plan."
    )


def site_answer(problem: Problem, plan: Plan, answer: SiteExplanation) -> list[str]:
    """Return the sentences on what it costs to decide this site the other way."""
    site, currency = problem.sites.ids.index(answer.id), problem.costs.currency
    name, had = site_names(problem)[site], int(problem.existing_piles[site])
    noun = "programme" if plan.stages else "plan"
    aim, verb = ("profit", "earns") if plan.seeks_profit else ("total cost", "costs")

    def by(change: float) -> str:
        return _more_or_less(plan, change, currency)

    if answer.built:
        when = when_built(plan, site) or "the plan"
        lines = [f"{name} gets {counted(plan.piles[site] - had, 'charger')} in {when}."]
        other, forced = "Without them", "With nothing built there"
    elif answer.piles == had:
        return [f"Nothing is built at {name}: {answer.failure}"]
    else:
        lines = [f"Nothing is built at {name} in the plan."]
        other = f"With {counted(answer.piles - had, 'charger')} added there"
        other += words.in_last(plan.stages)
        forced = "With something built there"
    if answer.change_alone == math.inf:
        lines.append(f"{other} and no other change, the demand cannot be served.")
    elif answer.change_alone is not None:
        cost, how = by(answer.change_alone), "an estimate" if plan.is_live else "exact re-pricing"
        lines.append(f"{other} and no other change, the {aim} is {cost} ({how}).")
    lines += filter(None, [source_sentence(answer.worth, currency)])
    if answer.barred_by:
        names = "; ".join(limit_name(problem, origin) for origin in answer.barred_by)
        lines.append(f"That alone would break: {names}.")
    if answer.plan is None or answer.change is None:
        lines.append(f"{forced}: {answer.failure}")
    elif answer.better is not None and not answer.change:
        saved = by(answer.plan.objective - plan.objective)
        return [*lines, f"{forced}, a plan was found that keeps every limit and {verb} {saved}."]
    else:
        lines.append(
            f"{forced} and the other sites free to change, the best {noun} found {verb} "
            f"{by(answer.change)} than the best found otherwise. Neither is proved the best."
        )
    return [*lines, *filter(None, [better_plan(problem, plan, answer.better)])]


def differing_sites(piles: Ints, other: Ints) -> list[int]:
    """Return the sites whose chargers differ, the largest difference first."""
    apart = np.abs(piles - other)
    return list(np.argsort(-apart, kind="stable")[: np.count_nonzero(apart)].tolist())


def differences(problem: Problem, plan: Plan, other: Plan) -> TextTable:
    """Return a row for each site at which two plans differ."""
    names, sites = site_names(problem), differing_sites(plan.piles, other.piles)
    rows = [(names[s], f"{plan.piles[s]:,}", f"{other.piles[s]:,}") for s in sites]
    when = words.in_last(plan.stages)
    return TextTable((f"Chargers{when} at", "This plan", "That plan"), rows)
