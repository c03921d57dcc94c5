"""What a planner may change on the page, and the problem and the piles that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from valetopt.explanation.stages import variant_piles
from valetopt.model.checks import AMOUNT, Checker, Ints, Range
from valetopt.model.limits import GroupLimit
from valetopt.model.problem import Problem
from valetopt.model.programmes import with_budget
from valetopt.studies.scaling import with_factor

REQUIRE, FORBID = "require", "forbid"  # that something is built at a site
DEMAND_PERCENT = Range(1, 1000)

Rule = str | int  # one of those two, or the site's piles, existing ones included


@dataclass(frozen=True)
class Changes:
    """The planner's settings.

    `budget` is that of all stages, or None for no limit. `rules` are by the site's position.
    """

    budget: float | None
    demand_percent: float = 100
    rules: Mapping[int, Rule] = field(default_factory=dict)

    def with_budget(self, budget: Any) -> "Changes":
        with Checker("") as check:
            budget = None if budget is None else check.number("The budget", budget, AMOUNT)
        return replace(self, budget=budget)

    def with_demand(self, percent: Any) -> "Changes":
        with Checker("") as check:
            percent = check.number("The demand in percent", percent, DEMAND_PERCENT)
        return replace(self, demand_percent=percent)

    def with_rule(self, problem: Problem, site: Any, rule: Any) -> "Changes":
        """Return these changes with a rule for one site. None leaves it to the search again."""
        with Checker("") as check:
            site = check.number("The site", site, Range(0, len(problem.sites) - 1, whole=True))
        had, most = int(problem.existing_piles[site]), int(problem.max_piles[site])
        with Checker("") as check:
            if rule is not None and most == had:
                check.fault("This site has no room for more chargers")
            elif rule == had and not isinstance(rule, bool):
                rule = FORBID
            elif rule not in (None, REQUIRE, FORBID):
                sizes = Range(int(least_piles(problem)[site]), most, whole=True)
                rule = check.number("The number of chargers here", rule, sizes)
        rules = {**self.rules, site: rule}
        return replace(self, rules={at: rule for at, rule in rules.items() if rule is not None})

    def demand_of(self, problem: Problem) -> Problem:
        """Return the problem with this demand, and nothing else changed."""
        factor = self.demand_percent / 100
        return problem if factor == 1 else with_factor(problem, factor)

    def limits_on(self, problem: Problem) -> Problem:
        """Return the problem with this budget and these rules. A forbidden site is not required."""
        problem, sites, grown = with_budget(problem, self.budget), problem.sites, {}
        low, high, required = sites.min_piles.copy(), sites.max_piles.copy(), sites.required.copy()
        for site, rule in self.rules.items():
            if rule == FORBID:
                high[site], required[site] = problem.existing_piles[site], False
            elif isinstance(rule, str):
                grown[sites.ids[site]] = 1
            elif problem.stages:  # the site may have fewer before the last
                grown[sites.ids[site]], high[site] = rule - int(problem.existing_piles[site]), rule
            else:
                grown[sites.ids[site]], low[site], high[site] = 1, rule, rule
        forced = [GroupLimit("id", "added_piles", at_least=grown)] if grown else []
        return problem.changed(
            sites=replace(sites, min_piles=low, max_piles=high, required=required),
            limits=replace(problem.limits, groups=[*problem.limits.groups, *forced]),
        )

    def piles_from(self, problem: Problem, by_stage: Ints) -> Ints:
        """Return these piles by stage and site, changed as little as the rules allow."""
        piles, least = by_stage[-1].copy(), least_piles(problem)
        for site, rule in self.rules.items():
            if rule == FORBID:
                piles[site] = problem.existing_piles[site]
            else:
                piles[site] = max(piles[site], least[site]) if rule == REQUIRE else rule
        return variant_piles(by_stage, piles)


def least_piles(problem: Problem) -> Ints:
    """Return the fewest piles that each site has once anything is built there."""
    return np.maximum(problem.existing_piles + 1, problem.min_piles)
