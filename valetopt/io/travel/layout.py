"""Which way round a table of travel lies, and which column of a long one holds the values."""

from collections.abc import Callable, Mapping
from typing import Any

from valetopt.io.faults import listing, quote, refuse
from valetopt.io.tables.cells import as_minutes, fold
from valetopt.io.tables.columns import Columns
from valetopt.io.tables.ids import UNKNOWN, Ids
from valetopt.io.tables.rows import Table
from valetopt.io.transcript import warn
from valetopt.io.travel.units import MINUTES_PER_UNIT, UNITS, possible_units

IN_MINUTES = ("minutes", "travel_time", "travel_time_p50", "travel_minutes", "value")
IN_OTHER_UNITS = ("seconds", "hours", "distance", "metres", "meters", "km", "miles", "length")
IN_ANY_UNIT = ("time", "duration", *IN_OTHER_UNITS)


def value_column(columns: Columns, unit: str | None, ends: tuple[int, int]) -> int:
    """Return the column of values, with a warning if its name does not fit the unit."""
    table, read_as = columns.table, unit or "minutes"
    at = columns.require("value") if "value" in columns.mapping else _usual(columns, unit, ends)
    if read_as not in possible_units(table.header[at]) and not _has_durations(table, at):
        name, mode = quote(table.header[at]), columns.key.removeprefix("columns.")
        warn(table.name, f"column {name} is read as {read_as}. If it is not, set {mode}.unit")
    return at


def _usual(columns: Columns, unit: str | None, ends: tuple[int, int]) -> int:
    table, read_as = columns.table, unit or "minutes"
    name_it = f"Name yours with value = ... under [{columns.key}]"
    at = table.find(read_as, *(name for name in IN_MINUTES if read_as in possible_units(name)))
    if at is not None:
        return at
    units = {at: possible_units(name) for at, name in enumerate(table.header) if at not in ends}
    units = {at: possible for at, possible in units.items() if possible != UNITS}
    fitting = [at for at in units if read_as in units[at]]
    exact = [at for at in fitting if len(units[at]) < len(MINUTES_PER_UNIT)]
    plain = [at for at in fitting if table.folded[at] in map(fold, IN_ANY_UNIT)]
    found, standard = exact or plain or fitting, _standard(table)
    if unit and standard is not None and standard in fitting:
        if rivals := [table.header[at] for at in exact if at != standard]:
            cause = f"column {quote(table.header[standard])} is read, and not {listing(rivals)}"
            warn(table.name, f"{cause}. {name_it}")
        return standard
    if len(found) > 1:
        names = listing(table.header[at] for at in found)
        raise refuse(table.name, f"any of the columns {names} could be meant. {name_it}")
    if found and (unit or exact or _has_durations(table, found[0])):
        return found[0]
    if unit is None and len(found or units) == 1:
        name = table.header[next(iter(found or units))]
        raise refuse(table.name, f"set travel.unit to the unit of {quote(name)}")
    alike = [at for at in units if units[at].isdisjoint(MINUTES_PER_UNIT) != _is_time(read_as)]
    if unit and len(alike) == 1:
        return alike[0]
    return table.require(read_as, advice=name_it) if standard is None else standard


def _standard(table: Table) -> int | None:
    """Return the column under a usual name for values, which files may use whatever their unit."""
    present = [name for name in IN_ANY_UNIT if fold(name) in table.folded]
    at = table.find(*IN_MINUTES)
    return table.find(*present) if at is None and len(present) == 1 else at


def _is_time(unit: str) -> bool:
    return unit in MINUTES_PER_UNIT


def _has_durations(table: Table, at: int) -> bool:
    return any(as_minutes(cell) is not None for cell in table.sample(at))


def is_turned(
    columns: Columns,
    down: list[str],
    across: list[str],
    places: tuple[Ids, Ids],
    position: Callable[[Ids, str], int],
    named: int | None,
    keys: Mapping[str, Any],
) -> bool:
    """Return whether the ids show that sites run `down` the table and nodes `across` it.

    `named` is the column that the header gives to the nodes. It is overruled only where the table
    would otherwise be refused, and never if the user has mapped it. While unknown ids are skipped,
    their number is no evidence.
    """
    table = columns.table

    def unknown(first: Ids, second: Ids) -> tuple[int, int]:
        missed = sum(first.position(name) == UNKNOWN for name in down)
        return missed, sum(position(second, name) == UNKNOWN for name in across)

    usual = unknown(*places)
    if not any(usual) or (missed := sum(unknown(*places[::-1]))) >= sum(usual):
        return False
    readable = usual[0] < len(down) and usual[1] < len(across)
    if skipping := bool(keys.get("skip_unknown_ids")):
        nodes = places[0]
        whole = {*map(nodes.position, down)}.issuperset(range(len(nodes)))
        whole_turned = {position(nodes, name) for name in across}.issuperset(range(len(nodes)))
        forced = not readable or (whole_turned and not whole and not keys.get("skip_unreachable"))
    else:
        forced = not readable or not missed
    if named is None:
        turned = forced or not (skipping and missed)
        if readable and skipping:
            rows = f"its rows are read as the {'sites' if turned else 'demand nodes'}"
            warn(table.name, f"its ids fit either way round, and {rows}. Check that they are")
        return turned
    column = f"column {quote(table.header[named])}"
    cause = "is read as the demand nodes, though more ids would be known the other way round"
    if mapped := columns.mapping.keys() & {"demand", "site"}:
        warn(table.name, f"{column} {cause}. Check {listing(sorted(mapped))} under [{columns.key}]")
        return False
    if forced:
        cause = "holds the sites, to judge by its ids, so the times from site to node stand for "
        cause += f"those from node to site. If they do, name it as site under [{columns.key}]"
        warn(table.name, f"{column} {cause}. If not, correct the ids")
    else:
        advice = f"If it holds the sites, name demand and site under [{columns.key}]"
        warn(table.name, f"{column} {cause}. {advice}")
    return forced
