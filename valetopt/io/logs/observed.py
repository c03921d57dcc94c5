"""The use of today's stations, from a log of charges that names them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from valetopt.io.atomic import PATH, StrPath
from valetopt.io.faults import listing, quote, refuse
from valetopt.io.logs.charges import read_charges
from valetopt.io.survey import Survey, survey_table
from valetopt.io.tables.cells import fold, is_numeric
from valetopt.io.tables.opening import list_sheets
from valetopt.io.transcript import warn
from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.checks import Floats, Ints, require
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem

STATION_COLUMN = re.compile("station|site|location|charger|charg(e|ing)point|^cp|evse|^post(id)?$")
LONGEST_SILENCE = 10  # in mean gaps between a station's charges: after it, the station was gone
FEWEST_FOR_A_GAP = 10  # charges

Group = tuple[int, ...]  # the sites that one label stands for


def read_observed(path: StrPath, problem: Problem) -> Problem:
    """Return the problem with its sites' `observed_utilization` taken from a log of charges.

    The log names each charge's station by the id or the name of a site with existing piles. A
    station's use is its busy time over its piles' time, in at most one year of the log. Stations
    that match no site give an `InputWarning`, and sites that the log does not name have no record.

    Parameters
    ----------
    path : str or path
    problem : Problem

    Returns
    -------
    Problem
        The last of its `notes.read` says how the log was read.

    Raises
    ------
    InputError
        If the log has no times, or names none of the stations.
    """
    require("read_observed", path=(path, PATH), problem=(problem, Problem))
    survey, column, groups = _find_stations(Path(path), problem)
    remarks: list[str] = []
    charges = read_charges(survey, remarks)
    cells = [survey.cells[column][row] for row in charges.rows.tolist()]
    rows: dict[Group, list[int]] = defaultdict(list)
    for row, cell in enumerate(cells):
        if group := groups.get(cell):
            rows[_of_speed(group, charges.fast[row], problem.charge_minutes)].append(row)

    use, length = np.full(len(problem.sites), np.nan), charges.days
    for group, own in rows.items():
        at, minutes = list(group), DAY_MINUTES * _days_present(charges.day[own], length)
        busy = charges.stay[own].sum() / minutes
        use[at] = np.nan_to_num(use[at]) + busy / problem.existing_piles[at].sum()

    if unmatched := [cell for cell in dict.fromkeys(cells) if cell and cell not in groups]:
        cause = f"no site with existing piles has the id or the name {listing(unmatched)}"
        warn(survey.name, f"{cause}. Those charges are left out")
    if crowded := [problem.sites.ids[site] for site in np.flatnonzero(use > 1)]:
        cause = f"it has more charging than the existing_piles of {listing(crowded)} could give"
        warn(survey.name, f"{cause}. Their use is left out; are their piles right?")
    use[use > 1] = np.nan
    stations = counted(int(np.count_nonzero(~np.isnan(use))), "station")
    found = f"{stations} of column {quote(survey.header[column])}, in {counted(length, 'day')}"
    read = f"{survey.name}: the use of {'; '.join([found, *remarks])}"
    notes = replace(problem.notes, read=(*problem.notes.read, read))
    return replace(problem, sites=replace(problem.sites, observed_utilization=use), notes=notes)


def _find_stations(path: Path, problem: Problem) -> tuple[Survey, int, dict[str, Group]]:
    """Return the sheet and the column that name the most stations, and each cell's sites."""
    exact = {problem.sites.ids[at]: (at,) for at in np.flatnonzero(problem.existing_piles).tolist()}
    folded = _by_label(problem)
    best, most = None, (0, 0)
    for sheet in list_sheets(path) or [""]:
        survey = survey_table(path, sheet or None, most_cells=None)
        for at, (name, cells) in enumerate(zip(survey.header, survey.cells, strict=True)):
            # Numbers of plugs or of rows would match numbered sites by chance.
            if not is_numeric(cells[:200]) or STATION_COLUMN.search(fold(name)):
                found = ((cell, exact.get(cell) or folded.get(fold(cell))) for cell in set(cells))
                groups = {cell: group for cell, group in found if group}
                if (merit := (sum(map(groups.__contains__, cells)), len(groups))) > most:
                    best, most = (survey, at, groups), merit
    if best is None:
        raise refuse(
            str(path),
            f"none of its columns {listing(survey.header)} has the id or the name of a site with "
            f"existing piles ({listing(exact, 3) or 'there is none'}). Name the column 'station', "
            "and use the same ids or names in both",
        )
    return best


def _by_label(problem: Problem) -> dict[str, Group]:
    """Return the sites with existing piles by each folded id or name that a log may give them."""
    sites, found = problem.sites, dict[str, Group]()
    ranks = (  # the later beats the earlier
        [problem.notes.labels.get(site, ()) for site in sites.ids],
        [(name or "",) for name in sites.names or ()],
        [
            (site.removesuffix(f":{kind}"),)
            for site, kind in zip(sites.ids, sites.types or (), strict=False)
        ],
        [(site,) for site in sites.ids],
    )
    for labels in ranks:
        named: dict[str, Group] = defaultdict(tuple)
        for site in np.flatnonzero(problem.existing_piles).tolist() if labels else ():
            for label in set(map(fold, labels[site])) - {""}:
                named[label] += (site,)
        found |= named
    return found


def _of_speed(group: Group, fast: bool, charge_minutes: Floats) -> Group:
    """Return the fastest sites of a group for a `fast` charge, and the others for a slow one."""
    least = min(charge_minutes[site] for site in group)
    return tuple(site for site in group if (charge_minutes[site] == least) == fast) or group


def _days_present(days: Ints, length: int) -> float:
    """Return the log's days, less a silence at either end that is too long to be chance."""
    if len(days) < FEWEST_FOR_A_GAP:
        return length
    longest = LONGEST_SILENCE * (np.ptp(days) + 1) / len(days)
    silences = days.min(), length - 1 - days.max()
    return float(length - sum(silence for silence in silences if silence > longest))
