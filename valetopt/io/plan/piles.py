"""Reads piles, from a plan of any demand or from a table."""

import re
from contextlib import suppress
from pathlib import Path
from typing import get_args

import numpy as np

from valetopt.behaviour import pricer_for
from valetopt.io.atomic import StrPath
from valetopt.io.faults import Faults
from valetopt.io.plan.reader import rebuild_plan
from valetopt.io.plan.records import PilesRecord, PlanJson, PlanRecord
from valetopt.io.plan.stage_columns import FIRST_STAGE, piles_by_stage, stage_columns
from valetopt.io.plan.stages import other_stages, stage_lists
from valetopt.io.plan.stations import StationList, place_piles
from valetopt.io.tables.cells import as_text
from valetopt.io.tables.columns import any_of, checked_numbers
from valetopt.io.tables.ids import Ids, Join
from valetopt.io.tables.opening import open_table
from valetopt.io.tables.rows import TableOptions
from valetopt.model.checks import PILES, Ints
from valetopt.model.display import PlanTable
from valetopt.model.errors import Fault, InputError
from valetopt.model.given import Decisions
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem

_ID_COLUMNS = ("id", "site", "site_id", "station", "station_id")
# An exported GeoJSON file has the rows of these too.
_OTHER_TABLES = [name for name in get_args(PlanTable) if name != "stations"]
_FEATURE = re.compile(rb'"FeatureCollection"|"type"\s*:\s*"Feature"')


def read_piles(
    path: StrPath, problem: Problem, *, checked: bool = True
) -> Plan | Ints | list[Decisions]:
    """Read what `evaluate` keeps or `solve` starts from: a plan, or a table of `id` and `piles`.

    Return the piles at each site, or else a whole plan of this problem, so that the file's dispatch
    is not lost. Where the file and the problem both have stages, return the decisions of each. A
    site that is left out keeps the piles that exist there. If `checked`, piles outside a site's
    limits are refused, and so is a programme of other stages. Otherwise its last stage is taken.
    """
    if not _is_plan(Path(path)):
        return _read_table(path, problem, checked)
    file = PlanJson(path)
    record = file.read(PilesRecord)
    if record.stages and problem.stages:
        if not (cause := other_stages(record, problem)):
            lists = stage_lists(file, record, problem)
            return [Decisions(each.piles(checked), each.dispatch_minutes()) for each in lists]
        if checked:
            advice = "To keep only its last piles, give a table of id and piles"
            raise file.error("stages", f"{cause}. {advice}")
    stations = StationList(file, problem, record.stations)
    with suppress(InputError):
        return _whole_plan(file, problem, stations) or stations.piles(checked)
    return stations.piles(checked)


def _whole_plan(file: PlanJson, problem: Problem, stations: StationList) -> Plan | None:
    """Return the file's plan, with figures that hold for this problem. Raise if there are none.

    Where the plan or the problem is for live drivers, the flows need not fit: the piles and the
    dispatch are priced afresh. Return None if there is no dispatch to keep.
    """
    record = file.read(PlanRecord)
    if record.cost_interval is None and not problem.instance.is_live:
        return rebuild_plan(file, record, problem)
    tolls = stations.dispatch_minutes()
    if tolls is None or not tolls.any():
        return None
    return pricer_for(problem.instance.without_limits()).plan(stations.piles(), tolls)


def _read_table(path: StrPath, problem: Problem, checked: bool) -> Ints | list[Decisions]:
    faults, ids = Faults(), Ids("site", "the problem", problem.sites.ids)
    sites, places, firsts = list[int](), list[str](), list[str]()
    expected, options = any_of([*_ID_COLUMNS, "piles"]), TableOptions(usual_sheet="stations")
    with faults.gather(), open_table(path, expected, options) as table:
        id_at, layer = table.require(*_ID_COLUMNS), table.find("table")
        join = Join(table, ids, faults)
        staged, added = stage_columns(table, problem, checked), table.find("added_piles")
        first = table.find(*FIRST_STAGE) if problem.stages and staged is not None else None
        had = None if added is None else table.find("existing_piles")
        total = table.require("piles", *(table.header[at] for at in (staged or ())[-1:]))
        columns = total, had, added, *(staged or ())
        counts = [np.zeros((0, len(columns)))]
        for block in table.blocks(faults):
            if layer is not None:
                block = block.select(~np.isin(block.column(layer), _OTHER_TABLES))
            sites += join.positions(block.column(id_at), block.rows.tolist()).tolist()
            places += map(table.place, block.rows.tolist())
            firsts += () if first is None else map(as_text, block.column(first))
            counts.append(np.full((len(block.rows), len(columns)), np.nan))
            for count, at in enumerate(columns):
                if at is not None:
                    counts[-1][:, count] = checked_numbers(
                        table, block, at, PILES, faults, count > 0
                    )
    faults.raise_any()

    def fault(row: int, cause: str) -> Fault:
        return Fault(places[row], cause)

    rows, cells = np.array(sites, np.intp), np.concatenate(counts)
    last = place_piles(problem, rows, cells[:, :3], fault, checked)
    if not staged and first is None:
        return last
    by_stage = piles_by_stage(problem, rows, cells[:, 0], cells[:, 3:], firsts, fault)
    alone = (np.column_stack([each, np.full((len(rows), 2), np.nan)]) for each in by_stage.T)
    return [Decisions(place_piles(problem, rows, each, fault, checked)) for each in alone]


def _is_plan(path: Path) -> bool:
    """Return whether a file holds a plan, whatever its name. A pipe is taken for one."""
    try:
        if not path.is_file():
            return not path.is_dir()
        with path.open("rb") as file:
            start = file.read(4096).replace(b"\0", b"")
    except OSError:
        return True  # the reader says why
    is_json = (
        path.suffix.lower() == ".json" or start.lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")[:1] == b"{"
    )
    return is_json and path.suffix.lower() != ".geojson" and not _FEATURE.search(start)
