"""Why money is left over: the next pile at every site."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from valetopt.explanation.pricing import OutOfTime, Variants, next_piles
from valetopt.explanation.uses import barred_by
from valetopt.model.limits import Origin

TIME_SHARE = 0.2  # the rest is for the building order
MANY_SITES = 200  # a full run of estimates for more would take the building order's time too
TRACE = 1e-7  # of the plan's cost: a smaller gain is rounding


class Unspent(NamedTuple):
    """Counts of sites: those with `room`, and those whose next pile is `affordable` too.

    The latter are `barred` by another limit, or `idle` as they cost more than they save, or
    `missed`: they pay and fit, so the plan is not the best. Those that pay by less than the
    noise of the plan's cost are `doubtful`. Any others were not priced in time.
    """

    amount: float
    room: int
    affordable: int
    barred: int
    barred_by: tuple[Origin, ...]  # the one that bars most first
    idle: int
    missed: int
    doubtful: int


def find_unspent(variants: Variants) -> Unspent | None:
    """Return why money is left over, or None if there is no budget.

    In a programme, the next pile is one that is built in the last stage.
    """
    problem, plan, piles = variants.problem, variants.plan, variants.plan.piles
    if problem.limits.budget is None:
        return None
    grown = next_piles(problem, piles)
    prices = variants.construction(grown) - variants.construction(piles)
    room, barred = np.flatnonzero(grown > piles).tolist(), barred_by(problem, piles, grown)
    affordable = [site for site in room if Origin("budget") not in barred.get(site, ())]
    in_the_way = Counter(origin for site in affordable for origin in barred.get(site, ()))
    free = [site for site in affordable if site not in barred]
    gains, trace = [], TRACE * plan.cost.total
    with suppress(OutOfTime):
        for saving in variants.savings(grown, free, TIME_SHARE, rough=len(free) > MANY_SITES):
            gains.append(saving.amount - float(prices[saving.site]))
    pay, missed = (sum(gain > trace + noise for gain in gains) for noise in (0, plan.noise))
    return Unspent(
        amount=max(problem.limits.budget - problem.construction_cost(piles), 0),
        room=len(room),
        affordable=len(affordable),
        barred=len(affordable) - len(free),
        barred_by=tuple(origin for origin, _ in in_the_way.most_common()),
        idle=len(gains) - pay,
        missed=missed,
        doubtful=pay - missed,
    )
