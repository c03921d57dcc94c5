"""The report of one plan: the decision first, then its reasons, and the proof last."""

from typing import Any

import numpy as np

from valetopt.accounts.run import business_case
from valetopt.explanation.answers import Explanation
from valetopt.explanation.whole_plan import explain_building
from valetopt.facts import (
    area_facts,
    assumptions,
    decision,
    feeders,
    limit_facts,
    order_facts,
    outcomes,
    plan_facts,
    what_if,
    year_facts,
)
from valetopt.facts.cards import cards
from valetopt.facts.findings import Findings, Reasons
from valetopt.io.atomic import PATH, StrPath
from valetopt.io.basemap import Basemap
from valetopt.io.plan.results import as_result, what_still_holds
from valetopt.io.plan.tables import require_match
from valetopt.model.checks import require
from valetopt.model.errors import InputError
from valetopt.model.figures import Today
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import beside_unbuilt, require_stages, stage_piles
from valetopt.model.result import Result
from valetopt.report.business_page import business_contents, cash_figure
from valetopt.report.charts import convergence_figure, feeder_figure, trip_figure
from valetopt.report.map import draw_map
from valetopt.report.page import write_page
from valetopt.report.projection import has_coordinates
from valetopt.studies import Futures
from valetopt.today import todays_plan

_FIRST_STEPS, _WORST_ZONES = 8, 10
_ALL_NAMED = 25  # up to so many sites, the map tries to name each


def write_report(
    problem: Problem,
    result: Result | Plan,
    path: StrPath,
    *,
    basemap: Basemap | None = None,
    explanation: Explanation | None = None,
    futures: Futures | None = None,
) -> None:
    """Write a plan's report as one HTML file that opens offline.

    Parameters
    ----------
    problem, result
        The problem, and the result or the plan that is shown.
    path
        The file to write.
    basemap
        Tiles to put under the map. Without them the page never uses the network.
    explanation
        What `explain` found for this plan. Without it the building order is worked out here, in at
        most 20 seconds, and the page does not say what easing a limit would save.
    futures
        What `valetopt.studies.futures` found for this plan. With it, the page says what happens if
        fewer or more people buy electric cars.
    """
    require(
        "write_report",
        problem=(problem, Problem),
        result=(result, (Result, Plan)),
        path=(path, PATH),
        basemap=(basemap, (Basemap, type(None))),
        explanation=(explanation, (Explanation, type(None))),
        futures=(futures, (Futures, type(None))),
    )
    result = as_result(result)
    require_match(problem, result.plan)
    require_stages(problem, result.plan)
    for name, found in ("explanation is", explanation), ("futures are", futures):
        if found and not np.array_equal(stage_piles(found.plan), stage_piles(result.plan)):
            raise InputError(f"write_report: the {name} of another plan")
    if plan_facts.is_today(result):
        explanation = None
    elif explanation is None:
        explanation = explain_building(problem, result.plan, today=result.today)
    contents = _contents(problem, result, explanation, basemap)
    write_page(path, "plan.html", **contents, futures=futures and what_if.WhatIf(problem, futures))


def _beside_today(problem: Problem, result: Result, last: Plan | None) -> Result:
    """Return the result with its figures if nothing is built. `last` is those piles' last stage.

    Days that are played again may give other figures, so live drivers keep any that still hold.
    """
    held = what_still_holds(result, problem)
    known = [each.if_nothing_built for each in held.plan.stages] or [held.today]

    def figures(at: int) -> Today | None:
        if known[at] and result.plan.is_live:
            return known[at]
        plan = last if at == len(known) - 1 else todays_plan(problem.in_stage(at).instance)
        return Today.of(plan) if plan else None

    return beside_unbuilt(result, list(map(figures, range(len(known)))))


def _contents(
    problem: Problem, result: Result, explanation: Explanation | None, basemap: Basemap | None
) -> dict[str, Any]:
    """Return what plan.html shows. Only today's network has no `explanation`."""
    today = todays_plan(problem.instance) if explanation else result.plan.last_stage
    result = _beside_today(problem, result, today)
    plan = result.plan
    findings, areas = Findings(problem, result), outcomes.by_area(problem, result, today)
    built = order_facts.step_sites(problem, explanation) if explanation else []
    named = built if len(built) <= _ALL_NAMED else built[:_FIRST_STEPS]
    binding = limit_facts.binding(findings.uses, explanation.unspent) if explanation else []
    searched = result if result.proof(problem) else result.without_bound()
    case = business_case(problem, result)
    return {
        "problem": problem,
        "business": business_contents(case),
        "notice": findings.unfinished,
        "findings": findings,
        "reasons": explanation and Reasons(problem, result, explanation),
        "cards": cards(problem, result, findings.everyone),
        "worse_off": decision.worse_off(findings.kinds, areas),
        "bought": decision.bought(problem, plan),
        "years_in_brief": year_facts.in_brief(problem, plan),
        "streets": area_facts.street_list(problem, plan),
        "area_totals": area_facts.totals(problem, plan, by_year=True),
        "feeder_peaks": feeders.by_year(plan, findings.feeders),
        "feeder_legend": feeders.LEGEND,
        "first_steps": explanation and order_facts.steps(problem, explanation, _FIRST_STEPS),
        "by_kind": outcomes.by_group(problem, "Drivers", [findings.everyone, *findings.kinds]),
        "by_area": outcomes.by_group(problem, "Area", areas),
        "binding": limit_facts.limits(problem, binding),
        "missed": limit_facts.limits(problem, [use for use in findings.uses if use.broken]),
        "inputs": assumptions.main_inputs(problem),
        "behaviour": assumptions.behaviour(problem),
        "assumed": assumptions.still_assumed(problem),
        "stations": plan_facts.stations(problem, plan),
        "trip_spread": plan_facts.trip_spread(plan),
        "worst_served": plan_facts.worst_served(problem, plan, _WORST_ZONES),
        "figures": {
            "cash": problem.business and case.builds and cash_figure(case),
            "map": has_coordinates(problem) and draw_map(problem, plan, today, basemap, named),
            "feeders": findings.feeders
            and findings.periods
            and feeder_figure(plan, findings.feeders),
            "trips": findings.trips and trip_figure(result),
            "search": explanation and result.history and convergence_figure(searched),
        },
    }
