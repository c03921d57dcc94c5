"""Other futures: how a programme does if fewer or more people buy electric cars."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Unpack

import numpy as np

from valetopt.explanation.deadline import run_within
from valetopt.io.plan.tables import Columns
from valetopt.model.checks import Checker, Ints, Range, require
from valetopt.model.errors import NoPlanError
from valetopt.model.given import Piles
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.model.programmes import stage_piles
from valetopt.model.result import Result, plan_of
from valetopt.studies.columns import Study, as_columns, status_cells
from valetopt.studies.keys import vary
from valetopt.studies.neighbours import with_bound
from valetopt.studies.runner import Runner, StudyOptions, running
from valetopt.studies.tasks import Effort, Outcome, Task, given_piles
from valetopt.studies.worth import Appraisal, Judgement, SiteWorth, judge

COURSES = "kept", "adapted", "known"
FIRST_YEARS = 1 / 3  # of the stages, unless `until` says otherwise

_FIGURES = "cost", "profit", "noise", "construction_cost", "piles", "given_up_share"


@dataclass(frozen=True)
class FutureRow:
    """How a programme does in one future.

    Attributes
    ----------
    value : float
        The uptake, as a factor on the cars of the last stage. It is 1 for the problem as it stands.
    kept : Result or None
        The programme as it was planned, or None if it cannot serve this future.
    adapted : Result or None
        The best programme found that builds all piles of the first years, and fits the rest to this
        future.
    known : Result or None
        The best programme found for this future.
    regret, adapted_regret : float or None
        By how much the objective of `kept`, and of `adapted`, is worse than that of `known`.
    failure : NoPlanError or None
        Why the programme cannot serve this future.
    unfinished : bool
        Whether a search was stopped while it was still likely to gain notably.
    """

    value: float
    kept: Result | None
    adapted: Result | None
    known: Result | None
    failure: NoPlanError | None

    @property
    def regret(self) -> float | None:
        return self._against_known(self.kept)

    @property
    def adapted_regret(self) -> float | None:
        return self._against_known(self.adapted)

    def _against_known(self, result: Result | None) -> float | None:
        return result.plan.objective - self.known.plan.objective if result and self.known else None

    @property
    def unfinished(self) -> bool:
        return any(each.run.unfinished for each in (self.adapted, self.known) if each)


@dataclass(frozen=True, repr=False)
class Futures(Study):
    """What `futures` found.

    Attributes
    ----------
    rows : tuple of FutureRow
        One for each future, by rising uptake. The problem as it stands is among them.
    plan : Plan
        The programme that was priced.
    until : str or None
        The last stage of the first years, or None for a problem without stages.
    sites : tuple of SiteWorth
        The sites that are built in the first years, with the safest first.

    Methods
    -------
    table
    site_table
    to_frame
    """

    key: ClassVar[str] = "uptake"
    rows: tuple[FutureRow, ...]
    plan: Plan
    until: str | None
    sites: tuple[SiteWorth, ...]

    def table(self) -> Columns:
        """Return the columns of the CSV file, as `pandas.DataFrame` takes them."""
        names = [f"{course}_{figure}" for course in COURSES for figure in _FIGURES]
        return as_columns([self.key, "regret", "adapted_regret", *names], map(_cells, self.rows))

    def site_table(self) -> Columns:
        """Return the columns of the sites' CSV file. A future is named by its uptake."""
        table: Columns = {
            name: [getattr(site, name) for site in self.sites]
            for name in ("id", "stage", "piles", "verdict")
        }
        for at, row in enumerate(self.rows):
            for name in "worth", "margin":
                cells = (getattr(site, name)[at] for site in self.sites)
                table[f"{name}_at_{row.value:g}"] = [None if math.isnan(c) else c for c in cells]
        return table


def futures(
    problem: Problem,
    plan: Piles | None = None,
    *,
    growth: float | Iterable[float] = 0.4,
    until: str | None = None,
    **options: Unpack[StudyOptions],
) -> Futures:
    """Price a programme, or a plan without stages, with a lower and a higher uptake.

    Uptake scales the cars of the last stage. Those of the first are known and stay as they are,
    and the stages between keep their place on the curve. Without stages, it scales all cars.

    Parameters
    ----------
    problem : Problem
        The problem, with the uptake that is expected.
    plan : Plan, Result, mapping or array, optional
        The programme, as `evaluate` takes it. By default the problem is solved first.
    growth : float or iterable of float, default 0.4
        One number is the share by which uptake is lower and higher. A list has the change in each
        future, such as `[-0.5, 0.2]`.
    until : str, optional
        The last of the stages that are built before the future is known. By default those are the
        first third of the stages.
    **options
        See `StudyOptions`. To price the sites takes at most one more `time_limit`.

    Returns
    -------
    Futures

    Raises
    ------
    NoPlanError
        If the programme cannot serve the problem as it stands, or none is found.
    """
    require("futures", problem=(problem, Problem), until=(until, (str, type(None))))
    names = [stage.name for stage in problem.stages]
    with Checker("futures") as check:
        if np.iterable(growth) and not isinstance(growth, str):
            changes = [check.number("growth", each, Range(-1, 100, above=True)) for each in growth]
        else:
            changes = [check.number("growth", growth, Range(0, 1, above=True, below=True))]
            changes.append(-changes[0])
        check.known("until", None if until is None else [until], "stage", names)
        if options.get("method", "default") != "default":
            check.fault("it needs the default method, which can search from a programme")
    uptakes = sorted({round(1.0 + change, 12) for change in [0, *changes]})
    start = None if plan is None else given_piles(problem, "plan", plan)
    last = names.index(until) if until else max(math.ceil(FIRST_YEARS * len(names)) - 1, 0)
    with running(problem, options) as runner:
        effort = replace(runner.effort, bound=False)
        (given,) = runner.run("planning", [Task(effort, start=start, fixed=start is not None)])
        if isinstance(given, NoPlanError):
            raise given
        piles = stage_piles(given.plan)
        floor = np.minimum(piles, piles[last])
        rows = _rows(runner, uptakes, given.plan, floor)
        runner.announce("pricing the first years' sites")
        sites = _sites(problem, rows, floor, runner.effort, options.get("threads"))
    return Futures(rows, given.plan, names[last] if names else None, sites)


def _rows(
    runner: Runner, uptakes: Sequence[float], plan: Plan, floor: Ints
) -> tuple[FutureRow, ...]:
    """Solve each future with ever more freedom, each time from the best programme so far."""
    effort = replace(runner.effort, bound=False)
    tasks = [Task(effort, (Futures.key, uptake), start=plan) for uptake in uptakes]

    def after(stage: str, before: Sequence[Outcome], **changes: Any) -> list[Outcome]:
        starts = [each.plan if isinstance(each, Result) else plan for each in before]
        freer = [replace(task, start=s, **changes) for task, s in zip(tasks, starts, strict=True)]
        return list(map(_no_worse, runner.run(stage, freer), before))

    kept = runner.run("pricing the programme", [replace(task, fixed=True) for task in tasks])
    adapted = after("adapting the programme", kept, floor=floor)
    known = after("planning for each future", adapted, effort=runner.effort)
    return tuple(
        FutureRow(uptake, _result(a), _result(b), _result(c), None if isinstance(a, Result) else a)
        for uptake, a, b, c in zip(uptakes, kept, adapted, known, strict=True)
    )


def _no_worse(found: Outcome, before: Outcome) -> Outcome:
    """Return a search's outcome, with the plan that it began from if that is the better one."""
    if not isinstance(before, Result):
        return found
    if not isinstance(found, Result):
        return before
    if found.plan.objective <= before.plan.objective:
        return found
    return with_bound(replace(found, plan=before.plan), found.lower_bound)


def _result(outcome: Outcome) -> Result | None:
    return outcome if isinstance(outcome, Result) else None


def _sites(
    problem: Problem, rows: Sequence[FutureRow], floor: Ints, effort: Effort, threads: int | None
) -> tuple[SiteWorth, ...]:
    """Judge the first years' sites, in each future's adapted programme, within one time limit."""
    added, stages = floor - problem.existing_piles, problem.stages
    first = (added > 0).argmax(axis=0)
    built = sorted(np.flatnonzero(added[-1]).tolist(), key=first.__getitem__)
    seconds, playing = effort.time_limit or math.inf, (effort.seed, threads)

    def appraise(stop: Ints) -> dict[int, Judgement]:
        appraisals = [
            Appraisal(vary(problem, Futures.key, row.value), row.adapted.plan, stop, *playing)
            if row.adapted
            else None
            for row in rows
        ]
        return judge(appraisals, built, stop, seconds)

    def rank(site: SiteWorth) -> tuple[bool, float]:
        return site.verdict != "yes", math.inf if site.verdict == "unpriced" else -np.nanmin(
            site.worth
        )

    sites = [
        SiteWorth(
            id=problem.sites.ids[site],
            site=site,
            stage=stages[first[site]].name if stages else None,
            piles=int(added[-1, site]),
            worth=tuple(worth.tolist()),
            margin=tuple(margin.tolist()),
            verdict=verdict,
        )
        for site, (worth, margin, verdict) in run_within(seconds, appraise).items()
    ]
    return tuple(sorted(sites, key=rank))


def _cells(row: FutureRow) -> dict[str, Any]:
    cells = {Futures.key: row.value, "regret": row.regret, "adapted_regret": row.adapted_regret}
    for course in COURSES:
        if plan := plan_of(getattr(row, course)):
            spent = sum(s.spent for s in plan.stages) if plan.stages else plan.cost.construction
            money = plan.cost.total, plan.profit, plan.noise, spent
            figures = *money, plan.summary.piles, plan.given_up_share
            cells |= {f"{course}_{n}": cell for n, cell in zip(_FIGURES, figures, strict=True)}
    return cells | status_cells(row.failure, row.unfinished)
