"""A sweep: one number takes several values, and the problem is solved for each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Unpack

from valetopt.io.plan.tables import Columns
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.given import Piles
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.studies.columns import (
    RESULT_COLUMNS,
    Study,
    as_columns,
    result_cells,
    status_cells,
)
from valetopt.studies.keys import checked_values
from valetopt.studies.neighbours import solve_series
from valetopt.studies.runner import StudyOptions, running
from valetopt.studies.tasks import Outcome, Task, given_piles


@dataclass(frozen=True)
class SweepRow:
    """The outcome for one value of a sweep.

    Attributes
    ----------
    value : float
        The value of the sweep's key.
    result : Result or None
        The best plan that was found, with its bound.
    failure : NoPlanError or None
        Why there is no plan, where there is no result.
    unfinished : bool
        Whether the solve was stopped while it was still likely to gain notably.
    """

    value: float
    result: Result | None
    failure: NoPlanError | None

    @property
    def unfinished(self) -> bool:
        return self.result is not None and self.result.run.unfinished


@dataclass(frozen=True, repr=False)
class Sweep(Study):
    """What `sweep` found.

    Attributes
    ----------
    key : str
        The number that was varied.
    rows : tuple of SweepRow
        One for each value, in the order given.
    fixed : bool
        Whether piles were kept. The bounds then hold only for those piles.

    Methods
    -------
    table
    to_frame
    """

    key: str
    rows: tuple[SweepRow, ...]
    fixed: bool = False

    def table(self) -> Columns:
        """Return the columns of the CSV file, as `pandas.DataFrame` takes them."""
        cells = [
            (result_cells(row.result) if row.result else {})
            | status_cells(row.failure, row.unfinished)
            | {self.key: row.value}
            for row in self.rows
        ]
        own = (name for row in cells for name in row if name not in ("status", "note"))
        return as_columns(dict.fromkeys([self.key, *RESULT_COLUMNS, *own]), cells)


def sweep(
    problem: Problem,
    key: str,
    values: Iterable[float],
    *,
    fixed: Piles | None = None,
    **options: Unpack[StudyOptions],
) -> Sweep:
    """Solve for each value of one number, and let neighbours try each other's plans.

    Parameters
    ----------
    problem : Problem
        The problem to vary.
    key : str
        The number to vary, as `vary` names it.
    values : iterable of float
        Its values.
    fixed : Plan, Result, mapping or array, optional
        Keep this plan's piles, or these piles by id or by site, so that only the dispatch changes.
        With stages, give a programme or a list with the piles of each.
    **options
        See `StudyOptions`.

    Returns
    -------
    Sweep
        A value without a feasible plan is a row that says so.

    Raises
    ------
    InputError
        Before the first solve, if the key or any value is wrong, or if `fixed` is given together
        with a `gap` or a `method`.
    """
    values = checked_values(problem, key, values)
    if fixed is not None and (options.get("gap") or options.get("method", "default") != "default"):
        raise InputError(
            "gap and method are for choosing piles, and a fixed sweep keeps them. Leave out gap "
            "and method, or else fixed"
        )
    start = None if fixed is None else given_piles(problem, "fixed", fixed)
    with running(problem, options) as runner:
        tasks = [
            Task(runner.effort, (key, value), start=start, fixed=start is not None)
            for value in values
        ]
        outcomes = solve_series(runner, "solving", tasks)
    return Sweep(key, tuple(map(sweep_row, values, outcomes)), start is not None)


def sweep_row(value: float, outcome: Outcome) -> SweepRow:
    if isinstance(outcome, Result):
        return SweepRow(value, outcome, None)
    return SweepRow(value, None, outcome)
