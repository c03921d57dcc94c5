"""Phasing: what to build today and what to leave until later, for several futures."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from valetopt.io.plan.tables import Columns
from valetopt.io.transcript import warn
from valetopt.model.checks import AMOUNT, Checker
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.problem import Problem
from valetopt.model.result import Result, relative_gap
from valetopt.studies.columns import Study, as_columns, status_cells
from valetopt.studies.keys import checked_values, vary
from valetopt.studies.runner import StudyOptions, running
from valetopt.studies.strategies import Course, Strategies, net_future_value, value_noise

STRATEGIES = ("expand_later", "build_now", "joint")

_COLUMNS = (
    *("strategy", "period1_cost", "period2_cost", "nfv", "nfv_vs_expand_later"),
    *("lower_bound", "gap"),
    *(
        f"period{period}_{name}"
        for period in (1, 2)
        for name in ("construction_cost", "stations", "piles", "gap")
    ),
)
_ENDS, _PROFITS = ("nfv_low", "nfv_high"), ("period1_profit", "period2_profit")
_SITES = "strategy", "id", "existing_piles", "period1_added_piles", "period2_added_piles"


@dataclass(frozen=True)
class PhasingRow:
    """The outcome of one strategy in one future.

    Attributes
    ----------
    value : float
        The value of the study's key in this future.
    strategy : str
        "expand_later", "build_now" or "joint".
    period1, period2 : Result or None
        The plans for today and for the future. The second has the first's piles as its existing
        ones, and their upkeep in its cost.
    nfv : float or None
        The net future value of the two plans. Where profit is sought, it is of minus the profit.
    lower_bound : float or None
        No strategy at all can have a net future value below this.
    gap : float or None
        The share of `nfv` that another strategy could save at most.
    unfinished : bool
        Whether a solve behind this row was stopped while it was still likely to gain notably.
    failure : NoPlanError or None
        Why there are no plans, where there are none.
    nfv_interval : tuple of float or None
        For live drivers, the range in which `nfv` lies with at least 95% confidence.
    """

    value: float
    strategy: str
    period1: Result | None
    period2: Result | None
    nfv: float | None
    lower_bound: float | None
    failure: NoPlanError | None
    nfv_interval: tuple[float, float] | None = None

    @property
    def gap(self) -> float | None:
        return relative_gap(self.nfv, self.lower_bound)

    @property
    def unfinished(self) -> bool:
        return any(each.run.unfinished for each in (self.period1, self.period2) if each)


@dataclass(frozen=True, repr=False)
class Phasing(Study):
    """What `phasing` found.

    Attributes
    ----------
    key : str
        The number that differs in the future.
    rate : float
        What money earns from one period to the next.
    rows : tuple of PhasingRow
        "expand_later", "build_now" and "joint" for each value, in the order given.

    Methods
    -------
    table
    site_table
    to_frame
    """

    key: str
    rate: float
    rows: tuple[PhasingRow, ...]

    def table(self) -> Columns:
        """Return the columns of the CSV file, as `pandas.DataFrame` takes them."""
        usual = {row.value: row.nfv for row in self.rows if row.strategy == STRATEGIES[0]}
        cells = (_cells(row, usual[row.value]) | {self.key: row.value} for row in self.rows)
        ends = _ENDS if any(row.nfv_interval for row in self.rows) else ()
        has_profit = any(r.period1 and r.period1.plan.profit is not None for r in self.rows)
        return as_columns([self.key, *_COLUMNS, *ends, *_PROFITS * has_profit], cells)

    def site_table(self) -> Columns:
        """Return the columns of the sites' CSV file: where each strategy builds, and when."""
        rows = []
        for row in self.rows:
            if row.period1 and row.period2:
                now = row.period1.plan
                steps = np.diff(
                    [now.existing_piles, now.piles, row.period2.plan.piles], axis=0, prepend=0
                )
                rows += [
                    (row.value, row.strategy, site, *piles)
                    for site, piles in zip(now.site_ids, steps.T.tolist(), strict=True)
                    if any(piles[1:])
                ]
        return {name: [row[at] for row in rows] for at, name in enumerate([self.key, *_SITES])}


def phasing(
    problem: Problem,
    key: str,
    values: Iterable[float],
    *,
    rate: float = 0.2,
    **options: Unpack[StudyOptions],
) -> Phasing:
    """Compare ways to build for today, `problem`, and a future in which `key` has each value.

    "expand_later" builds for today and adds what the future needs; "build_now" builds for the
    future at once; "joint" chooses both periods' piles together, and is never worse than either.
    They are compared by net future value: (1 + rate) x today's cost + the future's.

    Parameters
    ----------
    problem : Problem
        The problem as it is today.
    key : str
        The number that differs in the future, as `vary` names it.
    values : iterable of float
        Its value in each future.
    rate : float, default 0.2
        What money earns from one period to the next.
    **options
        See `StudyOptions`.

    Returns
    -------
    Phasing
    """
    values = checked_values(problem, key, values)
    with Checker("study") as check:
        rate = check.number("rate", rate, AMOUNT)
    if rate >= 5:
        warn("rate", f"{rate:g} is {rate:.0%}. For {rate:g}%, give {rate / 100:g}")
    for each in problem, *(vary(problem, key, value) for value in values):
        _check_problem(each)
    with running(problem, options) as runner:
        compared = list(Strategies(runner, problem, key, values, rate).compare())
    rows = (
        _row(value, name, course, rate, bound)
        for value, (courses, bound) in zip(values, compared, strict=True)
        for name, course in zip(STRATEGIES, courses, strict=True)
    )
    return Phasing(key, rate, tuple(rows))


def _check_problem(problem: Problem) -> None:
    if problem.stages:
        raise InputError(
            "phasing is for a problem without stages, as solve already phases one that has them. "
            "To try its programme with other numbers of cars, study futures."
        )
    for limit in problem.limits.groups:
        if limit.count == "construction" and limit.at_least:
            raise InputError(
                f"phasing cannot keep at_least on the {limit.describe()}: money is "
                "granted for each period, and a strategy may build nothing in one. Ask for "
                "a least number of added_piles or added_kw, which count over both."
            )


def _row(value: float, name: str, course: Course, rate: float, bound: float | None) -> PhasingRow:
    if isinstance(course, NoPlanError):
        return PhasingRow(value, name, None, None, None, None, course)
    nfv, noise = net_future_value(course, rate), value_noise(course, rate)
    interval = (nfv - noise, nfv + noise) if course[0].plan.is_live else None
    return PhasingRow(value, name, *course, nfv, bound, None, interval)


def _cells(row: PhasingRow, usual_nfv: float | None) -> dict[str, Any]:
    cells = vars(row) | status_cells(row.failure, row.unfinished) | {"gap": row.gap}
    if row.nfv_interval:
        cells.update(zip(_ENDS, row.nfv_interval, strict=True))
    if row.nfv is not None and usual_nfv is not None:
        cells["nfv_vs_expand_later"] = row.nfv - usual_nfv
    for period, result in (("period1", row.period1), ("period2", row.period2)):
        if result:
            cells[f"{period}_cost"] = result.plan.cost.total
            cells[f"{period}_construction_cost"] = result.plan.cost.construction
            cells[f"{period}_stations"] = result.plan.summary.stations
            cells[f"{period}_piles"] = result.plan.summary.piles
            cells[f"{period}_profit"] = result.plan.profit
            cells[f"{period}_gap"] = result.gap
    return cells
