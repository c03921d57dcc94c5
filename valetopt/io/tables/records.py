"""A list of records in JSON, as a table: the form in which OCPI and ACN-Data give charges."""

from collections.abc import Iterator
from typing import Any

from valetopt.io.tables.cells import as_cell
from valetopt.io.tables.rows import Table, TableOptions


def records_table(name: str, document: Any) -> Table | None:
    """Return the longest list of records, with a column for each value, or None if there is none.

    A record within a record gives columns such as "location id". GeoJSON is no such list.
    """
    records = max(_lists(document), key=len, default=[])
    if not records or "geometry" in records[0]:
        return None
    flat = [dict(_values(record)) for record in records]
    header = list(dict.fromkeys(key for record in flat for key in record))
    rows = ([as_cell(record.get(key)) for key in header] for record in flat)
    return Table(name, header, rows, TableOptions(), row_word="record") if any(header) else None


def _lists(part: Any, depth: int = 3) -> Iterator[list[dict[str, Any]]]:
    if isinstance(part, list) and all(isinstance(record, dict) for record in part):
        yield part
    elif isinstance(part, dict) and depth:
        for value in part.values():
            yield from _lists(value, depth - 1)


def _values(record: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            inner = ((f"{key} {name}", each) for name, each in value.items())
            yield from (pair for pair in inner if not isinstance(pair[1], dict | list))
        elif not isinstance(value, list):
            yield key, value
