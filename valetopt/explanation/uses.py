"""How much of each limit a plan uses, and which limits stand in its way."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.explanation.pricing import next_piles
from valetopt.model.audit import REGRET_MINUTES, UTILIZATION_SLACK
from valetopt.model.checks import Ints, Mask
from valetopt.model.coverage import COVERAGE_SLACK, Coverage, covered_alone, covered_share
from valetopt.model.limits import LIMIT_SLACK, Origin
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.stages import granted

NEAR_WAIT_LIMIT = 0.95  # a pile moves a wait by about so much, so no plan sits right on the limit


class Use(NamedTuple):
    """One limit, as a user states it: with what exists already. An end not given is infinite.

    It is `capped` if it bars the next pile at some site, and `floored` if it keeps some
    pile or station from being dropped.
    """

    origin: Origin
    least: float
    most: float
    used: float
    capped: bool
    floored: bool
    broken: bool

    @property
    def binds(self) -> bool:
        return self.capped or self.floored


def barred_entries(problem: Problem, piles: Ints, to: Ints) -> NDArray[np.bool_]:
    """Tell, for each limit and site in the table, whether that site's going to `to` breaks it."""
    table = problem.instance.limits
    now, then = ((each - table.existing_piles)[table.site] for each in (piles, to))
    change = table.per_pile * (then - now) + table.per_station * (1 * (then > 0) - (now > 0))
    total = (table.used(piles) + table.existing)[table.row] + change
    low, high = ((end + table.existing)[table.row] for end in (table.least, table.most))
    over, under = total > high * (1 + LIMIT_SLACK), total < low * (1 - LIMIT_SLACK)
    return np.asarray(((change > 0) & over) | ((change < 0) & under))


def barred_by(problem: Problem, piles: Ints, to: Ints) -> dict[int, list[Origin]]:
    """Return the limits in the way of each site that cannot go to `to` while the others stay."""
    table, found = problem.instance.limits, dict[int, list[Origin]]()
    for entry in np.flatnonzero(barred_entries(problem, piles, to)):
        found.setdefault(int(table.site[entry]), []).append(table.origins[table.row[entry]])
    for target, needed in _needed_by_targets(problem, piles).items():
        for site in np.flatnonzero(needed & (to == 0)).tolist():
            found.setdefault(site, []).append(Origin(target))
    return found


def _covered(problem: Problem, target: Coverage, piles: Ints) -> float:
    kinds = problem.instance.kinds
    return covered_share(kinds, problem.hours, target.driver, target.minutes, piles)


def _needed_by_targets(problem: Problem, piles: Ints) -> dict[Coverage, Mask]:
    """Return, for each coverage target, the stations without any one of which it is missed."""
    found = {}
    for target in problem.limits.coverage:
        alone = covered_alone(problem.instance.kinds, problem.hours, target, piles)
        spare = _covered(problem, target, piles) - target.at_least + COVERAGE_SLACK
        found[target] = alone > max(spare, 0)
    return found


def _target_uses(problem: Problem, piles: Ints) -> Iterator[Use]:
    """Yield each coverage target, in percent."""
    for target, needed in _needed_by_targets(problem, piles).items():
        least, share = target.at_least, _covered(problem, target, piles)
        floored, missed = bool(needed[problem.existing_piles == 0].any()), least - share
        ends = 100 * least, math.inf
        yield Use(Origin(target), *ends, 100 * share, False, floored, missed > COVERAGE_SLACK)


def _grant_uses(problem: Problem, plan: Plan) -> Iterator[Use]:
    """Yield the money granted up to each stage but the last, whose own is the budget.

    None is said to bind, as the money of all stages is eased together.
    """
    for at, now in enumerate(plan.stages[:-1]):
        if (most := granted(problem.stages[: at + 1])) < math.inf:
            spent = problem.construction_cost(now.piles)
            broken = spent > most * (1 + LIMIT_SLACK)
            yield Use(Origin("budget", now.name), -math.inf, most, spent, False, False, broken)


def limit_uses(problem: Problem, plan: Plan) -> list[Use]:
    """Return every limit that the problem states; and max_utilization, if that is broken."""
    table, piles, had = problem.instance.limits, plan.piles, problem.existing_piles
    fewer = np.where(piles > np.maximum(problem.min_piles, had), piles - 1, had)
    capped, floored = (
        set(table.row[barred_entries(problem, piles, to)].tolist())
        for to in (next_piles(problem, piles), fewer)
    )
    closing = barred_entries(problem, piles, had) & (table.per_pile == 0)
    floored |= set(table.row[closing].tolist())
    figures = (np.array([table.least, table.most, table.used(piles)]) + table.existing).T.tolist()
    broken = set(table.broken(piles).tolist())
    uses = [
        Use(table.origins[row], least, most, used, row in capped, row in floored, row in broken)
        for row, (least, most, used) in enumerate(figures)
    ]
    uses = [*_grant_uses(problem, plan), *uses, *_target_uses(problem, piles)]
    if (most := problem.limits.max_wait_minutes) is not None:
        wait = float(plan.wait_minutes[plan.utilization > 0].max(initial=0))
        wait = max([wait, *(each.figures.longest_wait_minutes for each in plan.stages[:-1])])
        near, over = wait >= NEAR_WAIT_LIMIT * most, wait > most + REGRET_MINUTES
        uses.append(Use(Origin("max_wait_minutes"), -math.inf, most, wait, near, False, over))
    busiest = max(float(each.utilization.max()) for each in plan.stages or [plan])
    most = problem.charging.max_utilization
    if busiest > most + UTILIZATION_SLACK and not plan.is_live:
        uses.append(Use(Origin("max_utilization"), -math.inf, most, busiest, True, False, True))
    return uses


def key_of(origin: Origin) -> str:
    """Name a limit as the problem file does, such as "budget" or "added_kw of feeder 'F7'"."""
    limit, label = origin
    if isinstance(limit, Coverage):
        return f"coverage of {limit.describe()}"
    return limit if isinstance(limit, str) else limit.describe(label)
