"""What the page shows, as text and numbers for its script. The words are the report's."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from valetopt.facts import decision, noise, outcomes, profit_facts, proof_facts, words, year_facts
from valetopt.facts.calibration_facts import use_ranges
from valetopt.facts.limit_facts import breaches
from valetopt.facts.site_facts import differing_sites
from valetopt.facts.site_names import site_names
from valetopt.facts.text_table import TextTable, side_by_side
from valetopt.io.plan.tables import station_means
from valetopt.io.printable import printable
from valetopt.model.checks import Ints
from valetopt.model.figures import Today
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.result import Progress
from valetopt.serve.changes import least_piles
from valetopt.serve.scenarios import Scenario
from valetopt.serve.workbench import Workbench

_MOST_BROKEN = 4
_MOST_DIFFERENCES = 200
_FALL_SHORT = "These chargers cannot serve everyone who has to charge: queues would not end."


def site_constants(problem: Problem) -> dict[str, Any]:
    """Return what no change on the page affects."""
    return {
        "name": printable(problem.name),
        "last": printable(problem.stages[-1].name) if problem.stages else None,
        "everything": problem.construction_cost(problem.max_piles),
        "labels": list(map(printable, site_names(problem))),
        "existing": problem.existing_piles.tolist(),
        "least": least_piles(problem).tolist(),
        "most": problem.max_piles.tolist(),
    }


def page_state(workbench: Workbench) -> dict[str, Any]:
    """Return the present scenario. Until it is `whole`, it lacks what rests on today's network."""
    whole = workbench.present.unbuilt.done()
    present, search = workbench.present, workbench.search
    problem, result, changes = present.problem, present.result, present.changes
    compared, broken = workbench.compared, breaches(problem, result.plan) if result else []
    construction = problem.construction_cost(present.piles)
    years = result and year_facts.in_brief(problem, result.plan)
    others = {} if compared is None else {printable(compared): workbench.kept[compared]}
    return {
        "version": workbench.version,
        "whole": whole,
        "notice": _notice(present),
        **_findings(present, broken, whole),
        "warnings": list(
            map(printable, [workbench.failure] if workbench.failure else _first_few(broken))
        ),
        "search": search and printable(_progress(problem, search.progress)),
        "budget": changes.budget,
        "construction": construction,
        "budget_words": printable(_budget_words(present, construction)),
        "demand": changes.demand_percent,
        "rules": changes.rules,
        "piles": present.piles.tolist(),
        "built": _built(present),
        "stations": result and _about_stations(problem, result.plan),
        "drawing": result and hash((result.plan.cost.total, present.stage_piles.tobytes())) % 2**52,
        "figures": _figures([*others.items(), ("Now", present)], whole),
        "years": _rows(years) if years else None,
        "verdict": compared and printable(_verdict(compared, workbench.kept[compared], present)),
        "differences": compared and _differences(workbench.kept[compared], present),
        "kept": list(workbench.kept),
        "compared": compared,
        "saved": [printable(str(folder)) for folder in workbench.saved],
    }


def _notice(scenario: Scenario) -> str | None:
    """Return the notice of an unfinished plan, which also holds for changes on top of it."""
    advice = "Press “Solve again”, and let it end by itself."
    return proof_facts.unfinished(scenario.solved.result.run, advice) if scenario.solved else None


def _findings(scenario: Scenario, broken: list[str], whole: bool) -> dict[str, str]:
    problem, result = scenario.problem, scenario.result
    if result is None:
        built = scenario.piles.any()
        return {"decision": _FALL_SHORT if built else "Nothing is built yet.", "standing": ""}
    effect = "Comparing it with building nothing…"
    if whole:
        result = scenario.beside_today(result)
        effect = decision.effect(problem, result, outcomes.by_kind(problem, result)[0])
    if broken:
        standing = f"This breaks {counted(len(broken), 'limit')}. Solve for a plan that keeps all."
    elif not scenario.is_solved:
        standing = "No search has been made for these settings. Solving may find a better plan."
    elif result.plan.is_live and not result.fixed_piles:
        standing = "This is the best plan that was found for these settings. Nothing is proved."
    elif (proof := result.proof(problem)) is None:
        standing = "This plan was made for these settings."
    else:
        gap = words.gap_percent(proof.gap)
        standing = f"This plan was made for these settings, and is proved within {gap} of the best."
    earned = profit_facts.profit(problem, result) if whole and result.plan.seeks_profit else None
    told = printable(" ".join(filter(None, [decision.purchase(problem, result), earned, effect])))
    return {"decision": told, "standing": standing}


def _first_few(broken: list[str]) -> list[str]:
    more = len(broken) - _MOST_BROKEN
    return broken[:_MOST_BROKEN] + [f"And {counted(more, 'other limit')}."] * (more > 0)


def _aim(problem: Problem) -> str:
    return "profit" if problem.instance.seeks_profit else "total cost"


def _progress(problem: Problem, progress: Progress) -> str:
    text = f"Searching for {progress.seconds:,.0f} s. "
    if progress.cost is None:
        return f"{text}No plan yet."
    best = noise.so_far(progress.cost, problem.instance, problem.costs.currency)
    text += f"The best {_aim(problem)} so far is {best}"
    if progress.gap is None:
        return f"{text}."
    return f"{text}, proved within {words.gap_percent(progress.gap)} of the best."


def _budget_words(scenario: Scenario, construction: float) -> str:
    budget, currency = scenario.changes.budget, scenario.problem.costs.currency
    if budget is None:
        return f"No limit. This plan costs {words.money(construction, currency)} to build."
    way = "is over by" if construction > budget else "leaves"
    left = words.money(abs(budget - construction), currency)
    told = f"Of {words.money(budget, currency)}, this plan {way} {left}."
    is_by_year = any(stage.budget for stage in scenario.problem.stages)
    return told + " Each year keeps its share of the budget." * is_by_year


def _figures(scenarios: list[tuple[str, Scenario]], whole: bool) -> list[Sequence[str]]:
    """Return the header and the rows. Today is that of the last scenario, so at its demand."""
    present, columns = scenarios[-1][1], []
    if (existing := present.problem.existing_piles).any():
        today = present.today() if whole else None
        columns.append(("If nothing is built", _column(present, existing, today) | {"Budget": "-"}))
    for name, scenario in scenarios:
        plan = scenario.result.plan if scenario.result else None
        columns.append((name, _column(scenario, scenario.piles, plan)))
    stages = present.problem.stages
    return _rows(side_by_side(f"In {stages[-1].name}" if stages else "", columns))


def _rows(table: TextTable) -> list[Sequence[str]]:
    return [list(map(printable, row)) for row in (table.header, *table.rows)]


def _built(scenario: Scenario) -> dict[int, str]:
    """Return, for each site where the scenario builds, the stages in which it does."""
    had, names = scenario.problem.existing_piles, [each.name for each in scenario.problem.stages]
    added = np.diff(scenario.stage_piles, axis=0, prepend=[had])
    sites = np.flatnonzero(added.any(axis=0)).tolist()
    return {site: printable(words.by_stage(names, added[:, site])) for site in sites}


def _column(scenario: Scenario, piles: Ints, plan: Plan | None) -> dict[str, str]:
    problem, changes, within = scenario.problem, scenario.changes, noise.margin(plan)
    total = noise.rounded(plan.cost.total, within) if plan else None
    interval = {noise.INTERVAL: noise.give_or_take(within) if plan else "-"}
    profit = {}
    if problem.business:
        earned = plan.profit if plan else None
        text = "-" if earned is None else noise.money(earned, noise.profit_margin(plan))
        profit = {"Profit": text}
    return {
        **(profit if problem.instance.seeks_profit else {}),
        "Demand": f"{changes.demand_percent:g}%",
        "Budget": "none" if changes.budget is None else words.money(changes.budget),
        "Cost to build": words.money(problem.construction_cost(piles)),
        **outcomes.network_figures(problem, piles, Today.of(plan) if plan else None),
        f"Total cost{' of all years' * bool(problem.stages)}, with time lost": words.money(total),
        **(interval if problem.instance.is_live else {}),
        **profit,
    }


def _about_stations(problem: Problem, plan: Plan) -> dict[int, str]:
    """Return a sentence or two on each station, by its site's position."""
    sites, waits = np.flatnonzero(plan.piles), plan.wait_minutes.max(axis=0)
    means = {name: of[sites].tolist() for name, of in station_means(problem, plan).items()}
    form = words.count if plan.is_live else words.minutes
    told = [f"The mean wait is at worst {form(wait)} min." for wait in waits[sites]]
    if plan.is_live:
        full = map(words.whole_share, means["mean_full_share"])
        used = map(words.whole_share, means["mean_utilization"])
        told = [
            f"It is full {often} of the time, and its chargers are in use {use}. {wait}"
            for often, use, wait in zip(
                full, use_ranges(means) if problem.calibration else used, told, strict=True
            )
        ]
    if plan.stages:
        told = [printable(words.in_stage(plan.stages[-1].name, each)) for each in told]
    return dict(zip(sites.tolist(), told, strict=True))


def _verdict(name: str, other: Scenario, present: Scenario) -> str:
    """Return whether noise or an unfinished search could explain two scenarios' difference."""
    if not (other.result and present.result):
        return ""
    if other.solved is not present.solved and (_notice(other) or _notice(present)):
        which = "This plan" if _notice(present) else f"The plan of “{name}”"
        return f"{which} is unfinished, which may be all that makes the two differ."
    plans = other.result.plan, present.result.plan
    more, within, aim = plans[1].objective - plans[0].objective, noise.margin(*plans), "total cost"
    if plans[1].seeks_profit:
        more, within, aim = -more, noise.profit_margin(*plans), "profit"
    if not (more and within):
        return ""
    if abs(more) < within:
        return (
            f"The {aim} cannot be told from that of “{name}”: the difference is within the "
            f"noise of {noise.give_or_take(within)}. Last digits above may differ by chance too."
        )
    amount = noise.money(abs(more), within, present.problem.costs.currency)
    return f"The {aim} is {amount} {'more' if more > 0 else 'less'} than that of “{name}”."


def _differences(other: Scenario, present: Scenario) -> dict[str, Any]:
    """Return how many sites differ, and the first of them with the other scenario's piles."""
    sites = differing_sites(present.piles, other.piles)
    shown = [[site, int(other.piles[site])] for site in sites[:_MOST_DIFFERENCES]]
    return {"count": len(sites), "sites": shown}
