"""All that both the terminal and the report say of a result, and of its explanation."""

from valetopt.explanation.answers import Explanation
from valetopt.explanation.uses import limit_uses
from valetopt.facts import (
    area_facts,
    decision,
    feeders,
    limit_facts,
    order_facts,
    outcomes,
    plan_facts,
    profit_facts,
    proof_facts,
    site_facts,
    year_facts,
)
from valetopt.facts.calibration_facts import how_checked
from valetopt.facts.text_table import Paragraph, first_rows
from valetopt.facts.yardsticks import against_published
from valetopt.model.problem import Problem
from valetopt.model.result import Result

_MOST_STATIONS, _WORST_ZONES, _TIGHTEST_LIMITS = 20, 5, 12  # in the terminal
_MOST_PERIODS, _MOST_AREAS, _MOST_FEEDERS = 8, 12, 12
_FUTURES = (
    "All this is for the cars that are expected. For a report that also has 40% fewer and 40% "
    "more, run “valetopt report PROBLEM PLAN --futures --out report.html”."
)


class Findings:
    """The sentences and the tables of a result. Each is false where it does not apply."""

    def __init__(self, problem: Problem, result: Result) -> None:
        self.problem, self.plan = problem, result.plan
        self.is_today = plan_facts.is_today(result)
        self.everyone, *self.kinds = outcomes.by_kind(problem, result)
        self.uses = limit_uses(problem, self.plan)

        self.unfinished = proof_facts.unfinished(result.run)
        self.purchase = decision.purchase(problem, result)
        self.effect = decision.effect(problem, result, self.everyone)
        self.profit = profit_facts.profit(problem, result)
        of_gain = profit_facts if self.plan.seeks_profit else decision
        self.gain_in_parts: str | None = of_gain.gain_in_parts(problem, result)
        self.outcomes = (
            [self.profit, self.effect] if self.plan.seeks_profit else [self.effect, self.profit]
        )
        self.broken = limit_facts.broken(problem, self.uses)
        self.valet_choice = decision.valet_choice(self.plan, problem.costs.currency)
        self.how_checked = how_checked(problem)
        self.proofs = [] if self.is_today else proof_facts.proofs(problem, result)
        self.how_to_get_futures = _FUTURES if self.plan.stages and not self.is_today else None
        self.how_found = None if self.is_today else proof_facts.how_found(result.run)

        self.years = year_facts.by_year(problem, self.plan)
        self.feeders = feeders.feeders(problem, self.plan)
        self.feeder_loads = feeders.through_the_day(self.plan, self.feeders)
        self.costs = plan_facts.costs(problem, result)
        self.profits = profit_facts.profits(problem, result)
        self.overall = outcomes.overall(problem, result)
        name = "Today's chargers" if self.is_today else "Plan"
        self.yardsticks = against_published(problem, self.plan, name)
        self.trips = plan_facts.trips(self.plan)
        self.drivers = plan_facts.drivers(problem, self.plan)
        self.limits = limit_facts.limits(problem, self.uses)
        self.periods = plan_facts.periods(self.plan)

    def brief(self) -> list[Paragraph]:
        """Return what `solve` and `evaluate` print."""
        lead = f"{self.problem.name}: {self.purchase}"
        limits = max(_TIGHTEST_LIMITS, sum(use.broken for use in self.uses))
        worst = plan_facts.worst_served(self.problem, self.plan, _WORST_ZONES)
        is_live = self.plan.is_live
        return [
            [self.unfinished, lead, *self.outcomes, self.broken, self.valet_choice, *self.proofs],
            self.profits if self.plan.seeks_profit else None,
            *self.years,
            area_facts.chief_areas(self.problem, self.plan, _MOST_AREAS),
            *((self.overall, self.costs) if is_live else (self.costs, self.overall)),
            None if self.plan.seeks_profit else self.profits,
            self.yardsticks,
            self.trips,
            self.drivers,
            plan_facts.chief_stations(self.problem, self.plan, _MOST_STATIONS),
            self.how_checked if is_live or self.problem.calibration else None,
            first_rows(self.limits, limits, "limit"),
            first_rows(self.feeder_loads, _MOST_FEEDERS, "feeder"),
            plan_facts.periods(self.plan, _MOST_PERIODS),
            [f"Worst-served zones{', over all periods' * bool(self.periods)}:", worst]
            if worst
            else None,
            self.how_to_get_futures,
            self.how_found,
        ]


class Reasons:
    """The sentences and the tables of an explanation. Each is false where it does not apply."""

    def __init__(self, problem: Problem, result: Result, explanation: Explanation) -> None:
        self._unfinished = proof_facts.unfinished(result.run)
        self._lead = f"{problem.name}: {decision.purchase(problem, result)}"
        self._profit = profit_facts.profit(problem, result) if result.plan.seeks_profit else None
        self.unspent = decision.why_unspent(problem, explanation.unspent)
        self.cut_short = order_facts.cut_short(explanation)
        self.steps = order_facts.steps(problem, explanation)
        self.how_ordered = order_facts.how_ordered(problem, explanation) if self.steps else None
        self.steps_legend = order_facts.legend(explanation) if self.steps else None
        self.sources = profit_facts.sources(problem, explanation)
        self.sources_legend = profit_facts.SOURCES_LEGEND if self.sources else None
        self.reliefs = limit_facts.reliefs(problem, explanation)
        better = site_facts.better_plan(problem, result.plan, explanation.better)
        self.relief_remarks = (
            [limit_facts.relief_legend(result.plan), better] if self.reliefs else []
        )

    def brief(self) -> list[Paragraph]:
        """Return what `explain` prints."""
        return [
            [self._unfinished, self._lead, self._profit, self.unspent],
            self.steps,
            [self.cut_short, self.how_ordered, self.steps_legend],
            self.sources,
            self.sources_legend,
            self.reliefs,
            self.relief_remarks,
        ]
