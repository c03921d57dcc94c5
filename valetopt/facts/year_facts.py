"""A programme year by year. The values are those of `io/plan/strategy.py`."""

from valetopt.facts import words
from valetopt.facts.nearness import paces, within
from valetopt.facts.plan_facts import can_give_up
from valetopt.facts.text_table import Column, TextTable, tabulate
from valetopt.io.plan import strategy
from valetopt.io.plan.tables import Columns
from valetopt.model.coverage import Covered
from valetopt.model.plan import Plan
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem

MOST_SIDE_BY_SIDE = 10  # years, which is what fits on paper
_SUMMED = "added_piles", "new_stations", "budget", "spent"  # and the columns that begin so


def electric_cars(problem: Problem, plan: Plan | None = None) -> list[float]:
    """Return the cars of each stage, or of a problem without stages; or none if not known.

    A `plan` gives the stages, which the problem that it keeps for its own tables lacks.
    """
    stages = [each.stage for each in plan.stages] if plan else problem.stages
    evs, given = problem.notes.evs, [each.evs for each in stages if each.evs is not None]
    if given and len(given) == len(stages):
        return given
    factors = [each.demand_factor for each in stages] or [1]
    return [evs * factor / factors[-1] for factor in factors] if evs else []


def _values(problem: Problem, plan: Plan) -> Columns:
    cars = electric_cars(problem, plan)
    return strategy.by_stage(problem, plan) | ({"evs": cars} if cars else {})


def _demand(problem: Problem, plan: Plan) -> dict[str, Column]:
    if electric_cars(problem, plan):
        return {"evs": Column("Electric cars", words.count)}
    return {"cars_per_hour": Column("Charges an hour", words.rough)}


def _service(problem: Problem) -> dict[str, Column]:
    """Return the columns of how drivers fare, with what matters most to them first."""
    wait = {"mean_wait_minutes": Column("Mean wait, min", words.minutes)}
    gone = words.given_up(problem.instance.is_live)
    return {"given_up_share": Column(gone, words.share)} | wait if can_give_up(problem) else wait


def _coverage(problem: Problem, covered: Covered) -> str:
    """Return a heading such as "“resident” within a 5 min walk"."""
    kind = problem.instance.kinds.names.index(covered.driver)
    pace = next((name for name, kinds in paces(problem).items() if kind in kinds), "")
    heading = within(covered.minutes, pace)
    if covered.driver is None or covered.driver in pace:
        return heading
    return f"{heading}, “{covered.driver}”"


def by_year(problem: Problem, plan: Plan) -> list[TextTable]:
    """Return the programme with a column for each stage, in as many tables as that takes."""
    if not plan.stages:
        return []
    values, currency = _values(problem, plan), problem.costs.currency
    money = words.money_up_to(sum(values["spent"]))
    types = [name for name in problem.sites_by_type() if any(values[f"piles_{name}"])]

    def chargers(key: str, heading: str) -> dict[str, Column]:
        of_type = {f"{key}_{name}": Column(f"  {name}", words.count) for name in types}
        return {key: Column(heading, words.count)} | (of_type if types[1:] else {})

    layout = {
        **_demand(problem, plan),
        **chargers("added_piles", "Chargers added"),
        "new_stations": Column("New stations", words.count),
        **chargers("piles", "Chargers in all"),
        "budget": Column(words.with_unit("Granted", currency), money),
        "spent": Column(words.with_unit("Spent", currency), money),
        "unspent": Column("Carried forward", money),
    }
    for key, column in _service(problem).items():
        layout |= {
            key: column,
            f"{key}_if_nothing_built": Column(f"  {words.UNBUILT}", column.form),
        }
    for covered in plan.stages[-1].coverage:
        layout[strategy.coverage_column(covered)] = Column(_coverage(problem, covered), words.share)
    header, rows = [*values["stage"], "All years"], []
    for key, column in ((key, column) for key, column in layout.items() if key in values):
        is_summed = key.startswith(_SUMMED) and None not in values[key]
        total = column.cell(sum(values[key])) if is_summed else ""
        rows.append((column.heading, [*map(column.cell, values[key]), total]))
    firsts = range(0, len(plan.stages), MOST_SIDE_BY_SIDE)
    parts = map(slice, firsts, [*firsts[1:], None])
    return [
        TextTable(["Year", *header[part]], [[label, *cells[part]] for label, cells in rows])
        for part in parts
    ]


def in_brief(problem: Problem, plan: Plan) -> TextTable:
    """Return a short row for each stage: its cars, what is built, and how drivers then fare."""
    if not plan.stages:
        return TextTable()
    money = words.money_up_to(problem.construction_cost(plan.piles))
    layout = {
        "stage": Column("Year"),
        **_demand(problem, plan),
        "added_piles": Column("Chargers added", words.count),
        "spent": Column("Spent", money),
    }
    return tabulate(_values(problem, plan), layout | dict([*_service(problem).items()][:1]))


def captions(problem: Problem, plan: Plan) -> list[str]:
    """Return a sentence on today's chargers, and then one on each stage."""
    told = [f"Today: {counted(plan.existing_piles.sum(), 'charger')}."]
    cars, currency = electric_cars(problem, plan), problem.costs.currency
    for at, stage in enumerate(plan.stages):
        added = counted(stage.added_piles.sum(), "charger")
        text = f"{added} added for {words.short_money(stage.spent, currency)}"
        text = (
            f"{text if stage.added_piles.any() else 'nothing added'}, {stage.piles.sum():,} in all"
        )
        text += f", for {words.count(cars[at])} electric cars." if cars else "."
        told.append(f"{stage.name}: {text}")
    return told
