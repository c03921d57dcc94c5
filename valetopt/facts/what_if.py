"""Other futures as a council asks about them: what is spent, and who finds a charger."""

from valetopt.facts import future_facts, words
from valetopt.facts.plan_facts import can_give_up
from valetopt.facts.site_names import place_name
from valetopt.facts.text_table import TextTable
from valetopt.facts.year_facts import electric_cars
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.studies import Futures

NOTABLE_SHARE = 0.02  # of the plan's spending: a smaller change of it is not told
_MOST_NAMED = 12
_SUMS = "What a plan costs here counts drivers' time and charges given up, as well as building."
_UNFINISHED = (
    "Some of these searches were stopped early, so planning again may gain more than is shown. "
    "Give them a longer --time-limit."
)


class WhatIf:
    """The sentences and the tables that a plan's report has of its other futures."""

    def __init__(self, problem: Problem, study: Futures) -> None:
        self.table = _table(problem, study)
        self.lead = _lead(problem, study)
        self.sentences = [future_facts.finding(study), _doubtful_sites(problem, study)]
        self.sentences += [_SUMS] * (not study.plan.seeks_profit) + future_facts.failures(study)
        self.sentences += [_UNFINISHED] * any(row.unfinished for row in study.rows)
        tables = future_facts.tables(study).items()
        self.details = [(future_facts.LEGENDS[heading], table) for heading, table in tables]


def _lead(problem: Problem, study: Futures) -> str:
    """Return a sentence or two on each future: how the plan does, and what could be spent."""
    spent, told = problem.construction_cost(study.plan.piles), []
    when = words.in_last(study.plan.stages)
    for row in (row for row in study.rows if row.value != 1):
        cars = f"With {abs(row.value - 1):.0%} {'fewer' if row.value < 1 else 'more'} cars"
        if row.kept is None:
            told.append(f"{cars}, these chargers cannot serve everyone.")
        else:
            figure, use = _service(problem, row.kept.plan), row.kept.plan.summary.utilization
            fare = f"the mean wait is {figure} minutes"
            fare = f"{figure} of drivers find no charger" if can_give_up(problem) else fare
            told.append(f"{cars}, {fare}{when}, and chargers are in use {use:.0%} of the time.")
        more = problem.construction_cost(row.adapted.plan.piles) - spent if row.adapted else 0
        if abs(more) > NOTABLE_SHARE * spent:
            money = words.short_money(abs(more), problem.costs.currency)
            after = f" after {study.until}" if study.until else ""
            told.append(
                f"It is then best to spend {money} {'more' if more > 0 else 'less'}{after}."
            )
    return " ".join(told)


def _table(problem: Problem, study: Futures) -> TextTable:
    """Return a column for each future, with the plan as it stands and with a change of course."""
    stages, currency = study.plan.stages, problem.costs.currency
    when = words.in_last(stages)

    def figures(result: Result | None) -> list[str]:
        if result is None:
            return ["-", "-", "-", "cannot serve all"]
        plan = result.plan
        spent = words.money(problem.construction_cost(plan.piles))
        used = words.whole_share(plan.summary.utilization)
        return [spent, words.count(plan.summary.added_piles), used, _service(problem, plan)]

    labels = [words.with_unit("spent", currency), "chargers added", f"chargers in use{when}"]
    labels.append(("find no charger" if can_give_up(problem) else "mean wait, min") + when)
    rows: list[list[str]] = []
    if cars := electric_cars(problem):
        rows.append(
            [f"Electric cars{when}", *(words.count(r.value * cars[-1]) for r in study.rows)]
        )
    changed = (
        f"If the years after {study.until} are planned again" if stages else "If more is added"
    )
    for heading, results in (
        ("If all is built as planned", [row.kept for row in study.rows]),
        (changed, [row.adapted for row in study.rows]),
    ):
        rows.append([heading, *[""] * len(results)])
        by_label = zip(labels, *map(figures, results), strict=True)
        rows += [[f"  {label}", *cells] for label, *cells in by_label]
    return TextTable(("Uptake of electric cars", *map(future_facts.label, study.rows)), rows)


def _service(problem: Problem, plan: Plan) -> str:
    trip = plan.summary.all_minutes
    if can_give_up(problem):
        return words.share(plan.given_up_share)
    return words.minutes(trip.wait if trip else None)


def _doubtful_sites(problem: Problem, study: Futures) -> str | None:
    """Return a sentence that names the first sites which do not pay in some future, if any."""
    names = [place_name(problem.sites, each.site) for each in study.sites if each.verdict == "no"]
    listed = words.listed([*dict.fromkeys(names)], _MOST_NAMED)
    return f"These do not pay in every future: {listed}." if names else None
