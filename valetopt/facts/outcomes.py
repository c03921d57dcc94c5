"""What drivers get from a plan, and if nothing is built: overall, by kind and by area.

Of a programme, these are the figures of its last stage.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from valetopt.facts import noise, words
from valetopt.facts.nearness import near_charges, reaches
from valetopt.facts.plan_facts import can_give_up, flow_charges, in_last_stage, is_today
from valetopt.facts.text_table import TextTable, side_by_side
from valetopt.io.plan.tables import flow_minutes, flow_travel, ratio
from valetopt.model.checks import Floats, Ints
from valetopt.model.figures import Today, TripMinutes
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.result import Result

NOTICEABLE_SHARE, NOTICEABLE_MINUTES = 0.005, 0.5  # a group is not called worse off for less
_MINUTES = "wait", "trip", "travel"  # of the fields of an `Outcome`; the others are shares


class Outcome(NamedTuple):
    """What one group of drivers gets, each counted by the charges wanted. NaN is not known.

    The wait, the trip and the travel are means over those who charge. `near` has the shares within
    each of `nearness.reaches`, whose headings count as fields too.
    """

    wait: float
    trip: float
    given_up: float
    travel: float
    near: Mapping[str, float]


class Change(NamedTuple):
    """A group's outcome with the plan, and `today` if there is anything to compare with.

    `noise` is the share of the cars, or of a trip, by which the two may differ by chance.
    """

    name: str
    today: Outcome | None
    plan: Outcome
    noise: float = 0.0

    def may_be_chance(self, field: str) -> bool:
        """Tell whether today's figure and the plan's differ by less than the noise."""
        if field in self.plan.near:  # nearness is worked out, not played
            return False
        today = self.today or self.plan
        scale = today.trip if field in _MINUTES else math.sqrt(today.given_up)
        return bool(abs(getattr(self.plan, field) - getattr(today, field)) < self.noise * scale)

    @property
    def gives_up_more(self) -> bool:
        more = self.plan.given_up - (self.today or self.plan).given_up
        return more > NOTICEABLE_SHARE and not self.may_be_chance("given_up")

    @property
    def takes_longer(self) -> bool:
        """Tell whether the same cars take longer. Where fewer give up, more trips are long."""
        today = self.today or self.plan
        same_cars = abs(self.plan.given_up - today.given_up) <= NOTICEABLE_SHARE
        longer = self.plan.trip - today.trip > NOTICEABLE_MINUTES
        return same_cars and longer and not self.may_be_chance("trip")


def _outcomes(problem: Problem, piles: Ints, network: Today | None) -> list[Outcome]:
    """Return the outcome of everyone, of each kind of driver, and of valets."""
    near = {}
    for heading, charges in near_charges(problem, piles).items():
        by_kind = charges.sum(axis=2)
        near[heading] = ratio(*np.column_stack([by_kind.sum(axis=1), by_kind])).tolist()
    groups = 2 + problem.instance.kinds.valet
    served: list[tuple[TripMinutes | None, float]] = [(None, np.nan)] * groups
    if network:
        summary = network.summary
        kinds = [(kind.minutes, kind.given_up_share) for kind in network.driver_summaries]
        served = [(summary.all_minutes, network.given_up_share)]
        served += [*(kinds or [(summary.self_minutes, 0)]), (summary.valet_minutes, 0)]
    trips = [trip or TripMinutes(*[np.nan] * 4) for trip, _ in served]
    return [
        Outcome(trip.wait, trip.total, given_up, trip.travel, _row(near, at))
        for at, (trip, (_, given_up)) in enumerate(zip(trips, served, strict=True))
    ]


def _row(columns: Mapping[str, Sequence[float]], at: int) -> dict[str, float]:
    return {heading: column[at] for heading, column in columns.items()}


def _is_compared(problem: Problem, result: Result) -> bool:
    return bool(problem.existing_piles.any()) and not is_today(result)


def by_kind(problem: Problem, result: Result) -> list[Change]:
    """Return the change for everyone, and then for each kind of car if there are several."""
    result = in_last_stage(result)
    names = ["Everyone", *(result.plan.driver_names or ["Self-charging"]), "Valets"]
    after = _outcomes(problem, result.plan.piles, Today.of(result.plan))
    before: Sequence[Outcome | None] = [None] * len(names)
    if _is_compared(problem, result):
        before = _outcomes(problem, problem.existing_piles, result.today)
    wanted = problem.hours @ problem.instance.kinds.rates.sum(axis=2)
    shares = np.append(1, wanted / (wanted.sum() or 1))
    chance = noise.relative_noise(result.plan, result.today, shares).tolist()
    everyone, *kinds = map(Change, names, before, after, chance)
    kinds = kinds if problem.instance.has_valets else kinds[:-1]
    return [everyone, *kinds] if len(kinds) > 1 else [everyone]


def by_area(problem: Problem, result: Result, today: Plan | None) -> list[Change]:
    """Return the change in each area that the zones have, those with most demand first."""
    if not any(labels := problem.demand.areas or ()):
        return []
    result = in_last_stage(result)
    names, area = np.unique([label or words.NO_AREA for label in labels], return_inverse=True)

    def total(values: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        return np.bincount(area[nodes], values, len(names)).astype(np.float64)

    def outcomes(piles: Ints, plan: Plan | None) -> list[Outcome]:
        wait = trip = travel = given_up = np.full(len(names), np.nan)
        if plan:
            flows, gone = plan.flows, plan.given_up
            cars = flow_charges(plan)
            minutes = plan.flow_waits, flow_minutes(plan), flow_travel(plan)
            served = total(cars, flows.node)
            wait, trip, travel = (ratio(total(cars * each, flows.node), served) for each in minutes)
            lost = total(plan.hours[gone.period] * gone.per_hour, gone.node)
            given_up = ratio(lost, lost + served)
        near = {
            heading: ratio(*map(total, charges.sum(axis=1))).tolist()
            for heading, charges in near_charges(problem, piles).items()
        }
        figures = np.transpose([wait, trip, given_up, travel]).tolist()
        return [Outcome._make([*row, _row(near, at)]) for at, row in enumerate(figures)]

    before: Sequence[Outcome | None] = [None] * len(names)
    if _is_compared(problem, result):
        before = outcomes(problem.existing_piles, today)
    demand = total(problem.hours @ problem.rates.sum(axis=1))
    chance = noise.relative_noise(result.plan, today, demand / (demand.sum() or 1)).tolist()
    after = outcomes(result.plan.piles, result.plan)
    changes = list(map(Change, names.tolist(), before, after, chance))
    return [changes[at] for at in np.argsort(-demand, kind="stable") if demand[at] > 0]


def figure(outcome: Outcome | None, field: str) -> str:
    """Return one field of an outcome as text, or a dash if it is not known."""
    if outcome and field in outcome.near:
        return words.share(outcome.near[field])
    form = words.minutes if field in _MINUTES else words.share
    return form(getattr(outcome, field) if outcome else None)


def _headings(problem: Problem) -> dict[str, str]:
    """Return the fields that are shown, with what matters most to these drivers first."""
    minutes = {"wait": "Mean wait, min", "trip": "Mean trip, min"}
    gone = {"given_up": words.given_up(problem.instance.is_live)}
    near = {heading: heading for heading in reaches(problem)}
    if problem.instance.is_live:
        headings = gone | {"travel": "Mean travel, min"} | near | minutes
    else:
        headings = minutes | gone | near
    if not can_give_up(problem):
        del headings["given_up"]
    return headings


def station_use(network: Today | None) -> dict[str, str]:
    """Return, by label, how often the mean station of live drivers is full, and in use."""
    full, used = (network.full_share, network.summary.utilization) if network else (None, None)
    return {"Stations full": words.whole_share(full), "Chargers in use": words.whole_share(used)}


def network_figures(problem: Problem, piles: Ints, network: Today | None) -> dict[str, str]:
    """Return the main figures of these piles by label. `network` is None if they fall short."""
    everyone = _outcomes(problem, piles, network)[0]
    rows = [(heading, figure(everyone, field)) for field, heading in _headings(problem).items()]
    longest = network.longest_wait_minutes if network else None
    if is_live := problem.instance.is_live:
        after_travel = 1 + list(_headings(problem)).index("travel")
        rows[after_travel:after_travel] = station_use(network).items()
    return {
        "Stations": f"{np.count_nonzero(piles):,}",
        "Chargers": f"{piles.sum():,}",
        **dict(rows),
        "Worst wait, min": (words.count if is_live else words.minutes)(longest),
    }


def overall(problem: Problem, result: Result) -> TextTable:
    stages, result = result.plan.stages, in_last_stage(result)
    plan, unbuilt = result.plan, words.capital(words.UNBUILT)
    name = unbuilt if is_today(result) else "Plan"
    columns = [(name, network_figures(problem, plan.piles, Today.of(plan)))]
    if _is_compared(problem, result):
        columns.insert(0, (unbuilt, network_figures(problem, plan.existing_piles, result.today)))
    return side_by_side(f"In {stages[-1].name}" if stages else "Network", columns)


def by_group(problem: Problem, heading: str, changes: list[Change]) -> TextTable:
    """Return a row for each group, whose cells read "if nothing is built → with the plan"."""

    def cell(change: Change, field: str) -> str:
        before, now = figure(change.today, field), figure(change.plan, field)
        return now if before in ("-", now) or change.may_be_chance(field) else f"{before} → {now}"

    headings = _headings(problem)
    rows = [(change.name, *(cell(change, field) for field in headings)) for change in changes]
    return TextTable((heading, *headings.values()), rows)
