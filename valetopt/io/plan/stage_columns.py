"""The columns in which a table of stations gives a programme: how they are written and read."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from valetopt.io.faults import listing, quote, refuse
from valetopt.io.tables.cells import fold
from valetopt.io.tables.rows import Table
from valetopt.model.checks import MOST_FAULTS_KEPT, Floats, Positions
from valetopt.model.errors import Fault, InputError
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

FIRST_STAGE = "first_stage", "first_year"
PILES_IN = "piles_in_"
_AS_A_NUMBER = re.compile(r"(?<=^\d)[.,'\s](?=\d{3}\b)|(?<=\d{3})[.,]0+$")


def station_stages(plan: Plan, sites: Positions) -> dict[str, list[Any]]:
    """Return the stage in which each site first gains piles, if it does, and its piles in each."""
    if not plan.stages:
        return {}
    firsts = [next((s.name for s in plan.stages if s.added_piles[at]), None) for at in sites]
    piles = {PILES_IN + stage.name: stage.piles[sites].tolist() for stage in plan.stages}
    return {FIRST_STAGE[0]: firsts, **piles}


def stage_columns(table: Table, problem: Problem, checked: bool) -> list[int] | None:
    """Return the column of each stage's piles, or an empty list if the table has no such columns.

    Columns for other stages than the problem's are refused if `checked`, and else give None.
    """
    names = [PILES_IN + stage.name for stage in problem.stages]
    given = [name for name in table.header if fold(name).startswith(fold(PILES_IN))]
    found = [at for at in map(table.find, names) if at is not None]
    if not names or not given or len(found) == len(names) == len(given):
        return found
    if checked:
        cause = f"it has {listing(given)}, and the problem's stages need {listing(names)}"
        raise refuse(table.name, cause)
    return None


def piles_by_stage(
    problem: Problem,
    sites: Positions,
    last: Floats,
    stated: Floats,
    firsts: Sequence[str],
    fault: Callable[[int, str], Fault],
) -> Floats:
    """Return the piles by row and stage. Raise where a row's cells disagree.

    `stated` has each row's piles in each stage, where NaN keeps those of the stage before. If it
    has no columns, a row gets its `last` piles in the stage that `firsts` names.
    """
    names, had = [stage.name for stage in problem.stages], problem.existing_piles[sites]
    piles, faults = np.column_stack([had, np.full((len(had), len(names)), np.nan)]), []
    if stated.size:
        piles[:, 1:] = stated
    # A spreadsheet takes a year for a number, and may save it as 2027.0 or 2,027.
    firsts = [first if first in names else _AS_A_NUMBER.sub("", first) for first in firsts]
    for row, first in enumerate(firsts):
        if first and first not in names:
            faults.append(fault(row, f"{quote(first)} is none of the stages {listing(names)}"))
        elif first and not stated.size:
            piles[row, 1 + names.index(first)] = last[row]
    for at in range(len(names)):
        piles[:, at + 1] = np.where(np.isnan(piles[:, at + 1]), piles[:, at], piles[:, at + 1])
    for row in () if faults else range(len(sites)):
        first = firsts[row] if firsts else ""
        if cause := _disagreement(names, piles[row], last[row], first, bool(stated.size)):
            faults.append(fault(row, f"site {problem.sites.ids[sites[row]]!r} {cause}"))
    if faults:
        raise InputError(*faults[:MOST_FAULTS_KEPT])
    return piles[:, 1:]


def _disagreement(
    names: Sequence[str], piles: Floats, last: float, first: str, by_columns: bool
) -> str | None:
    """Return what is wrong with one row, whose `piles` begin with those that exist."""
    steps = np.diff(piles)
    for at in (np.flatnonzero(steps[1:] < 0) + 1).tolist():
        fall = f"falls from {piles[at]:g} to {piles[at + 1]:g} piles in stage {names[at]!r}"
        return f"{fall}, but piles are never removed"
    if piles[-1] != last and not by_columns:
        return f"changes to {last:g} piles, but has no {FIRST_STAGE[0]}"
    if piles[-1] != last:
        ends = f"has {last:g} piles, but {piles[-1]:g} in the last stage"
        return f"{ends}. Make them agree, or leave out piles and added_piles"
    if first and steps.any() and first != (began := names[np.flatnonzero(steps)[0]]):
        starts = f"first gains piles in stage {began!r}, but its {FIRST_STAGE[0]} is {first!r}"
        return f"{starts}. Make them agree, or leave out one or the other"
    return None
