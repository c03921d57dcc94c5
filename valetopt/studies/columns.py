"""Studies' rows as named cells. None is an empty cell."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple
from typing import Any

import numpy as np

from valetopt.io.plan.tables import Columns
from valetopt.model.display import Displayed, frame_of
from valetopt.model.errors import NoPlanError
from valetopt.model.figures import TripMinutes
from valetopt.model.plurals import counted
from valetopt.model.result import Result

_UNFINISHED = "unfinished: a longer search is likely to find a cheaper plan"
_KINDS = ("self", "valet", "all")
RESULT_COLUMNS = (
    *("total_cost", "construction_cost", "operation_cost", "self_cost", "valet_cost"),
    *("lower_bound", "gap", "stations", "piles"),
    *(f"{kind}_{part}_minutes" for kind in _KINDS for part in TripMinutes.__match_args__),
    *("valet_extra_minutes", "station_piles", "station_utilization"),
    *("station_wait_minutes", "station_stay_minutes", "valet_share", "valet_revenue"),
    *("upkeep_cost", "given_up_cost", "given_up_share", "influenceable_gap"),
)
LIVE_COLUMNS = "total_cost_low", "total_cost_high", "station_full_share"


class Study(Displayed):
    """What every study's result has. It has a `key`, `rows` and a `table` of its own."""

    def __repr__(self: Any) -> str:
        return f"<{type(self).__name__} of {self.key!r}: {counted(len(self.rows), 'row')}>"

    def to_frame(self) -> Any:
        """Return `table` as a pandas DataFrame."""
        return frame_of(self)


def result_cells(result: Result) -> dict[str, Any]:
    """Return the figures of the paper's Tables III to VI, and the proof."""
    cost, summary = result.plan.cost, result.plan.summary
    own, valet = summary.self_minutes, summary.valet_minutes
    trips = [astuple(trip) if trip else [None] * 4 for trip in (own, valet, summary.all_minutes)]
    operation = cost.self + cost.valet + cost.upkeep + cost.given_up
    cells = (
        *(cost.total, cost.construction, operation, cost.self, cost.valet),
        *(result.lower_bound, result.gap, summary.stations, summary.piles),
        *(minutes for trip in trips for minutes in trip),
        valet.total - own.total if own and valet else None,
        summary.piles / summary.stations if summary.stations else None,
        summary.utilization,
        summary.wait_minutes,
        summary.wait_minutes + summary.charge_minutes,
        summary.valet_share,
        result.plan.valet_revenue,
        *(cost.upkeep, cost.given_up, result.plan.given_up_share, result.influenceable_gap),
    )
    named: dict[str, Any] = dict(zip(RESULT_COLUMNS, cells, strict=True))
    if (plan := result.plan).cost_interval and plan.full_share is not None:
        full = np.average(plan.full_share, 0, plan.hours)[plan.piles > 0]
        live = *plan.cost_interval, float(full.mean()) if len(full) else 0.0
        named.update(zip(LIVE_COLUMNS, live, strict=True))
    if plan.profit is not None:
        low, high = plan.profit_interval or (None, None)
        named.update(profit=plan.profit, profit_low=low, profit_high=high)
    for kind in plan.driver_summaries:
        named[f"driver_{kind.name}_total_minutes"] = kind.minutes and kind.minutes.total
        named[f"driver_{kind.name}_given_up_share"] = kind.given_up_share
    return named


def status_cells(failure: NoPlanError | None, unfinished: bool) -> dict[str, Any]:
    if failure is None:
        return {"status": "ok", "note": _UNFINISHED if unfinished else None}
    return {"status": "infeasible" if failure.proved else "no plan found", "note": failure.cause}


def as_columns(names: Iterable[str], rows: Iterable[Mapping[str, Any]]) -> Columns:
    rows = list(rows)
    return {name: [row.get(name) for row in rows] for name in (*names, "status", "note")}
