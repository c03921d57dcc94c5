"""Plans today and one future together, where the future may have other prices, sizes and limits.

They are two stages, of which the first counts 1 + rate times. What is added later costs at least
any share of its price, so every such share gives a bound. That bound is concave in the share, and
rises with it while the future on its own buys more than today does.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from valetopt.model.checks import Ints
from valetopt.model.errors import NoPlanError
from valetopt.model.given import Decisions
from valetopt.model.instance import Instance
from valetopt.monitor import Monitor
from valetopt.programme.search import ProgrammeSearch
from valetopt.programme.terms import StageTerms
from valetopt.search.options import Options

PERIODS = "today", "in the future"
HALVINGS = 3  # of the share of the future's prices


@dataclass(frozen=True)
class Joint:
    """The piles of both periods, and a bound on the net future value of any way to build."""

    piles: list[list[int]]
    lower_bound: float | None
    unfinished: bool


def plan_both(
    today: Instance,
    future: Instance,
    rate: float,
    new_monitor: Callable[[], Monitor],
    options: Options,
    start: Ints | None,
) -> Joint:
    """Search from the `start`'s piles of both periods. Raise `NoPlanError` if there are none."""
    future = _relaxed(today, future, rate)
    box = [today.existing_piles] * 2, [today.max_piles, future.max_piles]

    def at_share(share: float, monitor: Monitor) -> ProgrammeSearch:
        terms = StageTerms([today, future], [1 + rate, 1], [1 + rate, share])
        return ProgrammeSearch(terms, PERIODS, box, monitor, options)

    search = at_share(1, monitor := new_monitor())
    try:
        search.check()
        search.run([None, None] if start is None else list(map(Decisions, start)))
    except NoPlanError as error:
        cause = error.cause
        for period in PERIODS:
            cause = cause.replace(f"in stage {period!r}", period)
        raise NoPlanError(cause, error.proved) from None
    piles, bound, share = [plan.piles.tolist() for plan in search.best], monitor.lower_bound, 1.0
    alone = search.alone
    for step in 0.5 ** np.arange(1, HALVINGS + 1):
        if bound is None or len(alone) < 2 or monitor.stopped_by in ("gap", "caller"):
            break
        early, late = (future.prices.construction(alone[at].piles).sum() for at in (0, 1))
        if late >= early and share == 1:
            break
        share += step if late >= early else -step
        other = at_share(share, proving := new_monitor())
        other.prove(search.best, 1)
        alone, bound = other.alone, max(bound, proving.lower_bound or 0)
    return Joint(piles, bound, monitor.is_unfinished)


def _relaxed(today: Instance, future: Instance, rate: float) -> Instance:
    """Return the future as a last stage that allows all that the two periods could build.

    It has the money of both. No price is above today's with interest, which keeps the bound tight.
    Where prices and sizes are the same in both periods, nothing is lost.
    """
    old, new = (np.array([each.prices.station, each.prices.pile]) for each in (today, future))
    station, pile = np.minimum(new, (1 + rate) * old)
    dearer = np.max(new / np.maximum(old, 1e-9), initial=1)
    table, most = future.limits, future.limits.most.copy()
    for row in np.flatnonzero([count == "construction" for count in table.counts]):
        same = [origin == table.origins[row] for origin in today.limits.origins]
        most[row] += dearer * today.limits.most[same].min(initial=np.inf)
    return replace(
        future,
        prices=replace(future.prices, station=station, pile=pile),
        limits=table._replace(most=most),
        min_piles=np.minimum(today.min_piles, future.min_piles),
        max_piles=np.maximum(today.max_piles, future.max_piles),
    )
