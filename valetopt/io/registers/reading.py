"""Tells which register a file is, and reads its entries."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from valetopt.io.faults import Faults, listing, reading_as, refuse
from valetopt.io.osm.amenities import Amenity
from valetopt.io.osm.credit import give_credit
from valetopt.io.osm.extract import extract_format, read_extract
from valetopt.io.registers import known
from valetopt.io.registers.charge_points import charging_stations
from valetopt.io.registers.layout import Group, Layout, folded, read_entry
from valetopt.io.registers.openstreetmap import read_station
from valetopt.io.registers.overpass import overpass_amenities
from valetopt.io.registers.posts import Entry, Values, number, text
from valetopt.io.registers.replies import cut_short, open_reply
from valetopt.io.tables.cells import fold
from valetopt.io.tables.columns import Columns, expected_names
from valetopt.io.tables.coordinates import find_coordinates, to_lon_lat
from valetopt.io.tables.opening import find_format, open_table
from valetopt.io.tables.rows import Block, Table, TableOptions
from valetopt.io.tables.selector import Selector
from valetopt.io.text import read_json
from valetopt.io.transcript import warn
from valetopt.model.checks import Floats
from valetopt.model.plurals import counted

LABELS = ("id", "name", "address", "owner")
OWN_COLUMNS = (*LABELS, "piles", "existing_piles", "kw", "type")
# The names by which a register's header is told from the titles above it.
MARKS = [name for layout in known.IN_TABLES for mark in layout.marks for name in mark.split()]
MARKS += ["betreiber", "stationname", "statuscode", "nomstation", "amenity"]


class Record(NamedTuple):
    """A row, an object or a set of tags, `as_named` by the file and with `fields` folded."""

    place: str
    as_named: Values
    fields: dict[str, Any]

    def cell(self, name: str) -> Any:
        """Return the value that a user names, which may be nested, as in "operator.name"."""
        if not isinstance(value := self.as_named.get(name, {}), dict | list):
            return value
        return text(self.fields, f"{fold(name)} {'.'.join(map(fold, name.split('.')))}")

    def lacks(self, names: list[str]) -> list[str]:
        return [name for name in names if name not in self.as_named and self.cell(name) == ""]


class Source(NamedTuple):
    """An open file. `columns` gives the user's or the usual column for each of our names."""

    name: str
    layout: Layout
    records: Iterable[Record]
    columns: Mapping[str, str]


class Register(NamedTuple):
    name: str
    title: str
    entries: list[Entry]
    places: list[str]  # of each entry in the file


def known_layout(table: Table, purely: bool = False) -> Layout | None:
    """Return the table's layout, if it is a register.

    A layer of OpenStreetMap may hold other things too, unless it must be `purely` chargers.
    """
    if "amenity" in table.folded:
        kinds = set(table.sample(table.folded.index("amenity"), None)) - {""}
        if "charging_station" in kinds and not (purely and len(kinds) > 1):
            return known.OSM
    return next((layout for layout in known.IN_TABLES if layout.fits(table.folded)), None)


def read_register(
    source: Any,
    mapping: Mapping[str, Any],
    options: TableOptions,
    crs: str | None = None,
    frozen: Selector | None = None,
) -> Register:
    """Return the entries. Users cannot mend a register, so faulty ones are only warned of."""
    faults = Faults()
    with _open(source, mapping, options, crs, faults) as (name, layout, records, columns):
        register, layout = Register(name, layout.title, [], []), _mapped(layout, columns)
        unseen = [column for column in (frozen.names if frozen else ()) if column != "owner"]
        for record in records:
            record.fields.update({f"@{ours}": record.cell(to) for ours, to in columns.items()})
            if isinstance(mapping.get("piles"), int | float):
                record.fields["@piles"] = mapping["piles"]
            try:
                entry = _read(layout, record)
            except ValueError as error:
                faults.add(record.place, str(error))
                continue
            if entry:
                cells = {column: record.cell(column) for column in frozen.names} if frozen else {}
                cells["owner"] = cells.get("owner") or entry.owner
                unseen = record.lacks(unseen)
                picked = frozen is not None and frozen.picks(cells.get)
                register.entries.append(entry._replace(frozen=picked))
                register.places.append(record.place)
    if unseen and register.entries:
        raise refuse(name, f"{options.key}.frozen names {listing(unseen)}, which no charger has")
    if (others := len(faults) - 1) >= 0:
        more = f", and so {'are' if others > 1 else 'is'} {counted(others, 'other')}" * (others > 0)
        warn(faults.first.place, f"{faults.first.cause.rstrip('.')}. This entry is left out{more}")
    return register


def _read(layout: Layout, record: Record) -> Entry | None:
    """Return a record's entry, if it has piles. Raise a ValueError if it cannot be read."""
    fields = record.fields
    if layout.groups:
        entry = read_entry(layout, fields)
    elif entry := read_station(text(fields, layout.id), record.as_named):
        labels: dict[str, Any] = {n: text(fields, f"@{n}") or getattr(entry, n) for n in LABELS}
        entry = entry._replace(**labels)
    if entry is None:
        return None
    if math.isnan(entry.lon + entry.lat):
        entry = entry._replace(lon=number(fields, "@lon"), lat=number(fields, "@lat"))
    if math.isnan(entry.lon + entry.lat) or entry.lon == entry.lat == 0:
        raise ValueError("it has no coordinates")
    if abs(entry.lon) > 180 or abs(entry.lat) > 90:
        raise ValueError(f"({entry.lon:.10g}, {entry.lat:.10g}) is no longitude and latitude")
    return entry


def _mapped(layout: Layout, columns: Mapping[str, str]) -> Layout:
    """Return the layout with the columns that the user has named in place of its own."""
    fields: dict[str, Any] = {name: f"@{name}" for name in LABELS if name in columns}
    if columns.keys() & {"lon", "x"}:
        fields |= dict.fromkeys(("lon", "lat", "lon_lat", "lat_lon"), "")
    return replace(layout, **fields)


def _own_layout(piles: Any) -> Layout:
    """Return the layout of a user's own table, whose `piles` are in all, by type, or a constant."""
    if isinstance(piles, Mapping):
        kinds = (kind for kind, _ in _columns_by_type(piles))
        groups = [Group(total=f"@piles{at}", type=kind) for at, kind in enumerate(kinds)]
    elif isinstance(piles, int | float):  # without a pile_id, no row repeats another
        groups = [Group(key="@id+@pile_id @pile_id", number="@piles")]
    else:
        groups = [Group(total="@piles @existing_piles", post_kw="@station_kw")]
    return Layout("a table of piles", (), tuple(groups), id="")


def _columns_by_type(piles: Mapping[str, str | list[str]]) -> list[tuple[str, str]]:
    listed = {kind: [names] if isinstance(names, str) else names for kind, names in piles.items()}
    return [(kind, name) for kind, names in listed.items() for name in names]


@contextmanager
def _open(
    source: Any, mapping: Mapping[str, Any], options: TableOptions, crs: str | None, faults: Faults
) -> Iterator[Source]:
    piles = mapping.get("piles")
    named = {ours: theirs for ours, theirs in mapping.items() if isinstance(theirs, str)}
    if isinstance(piles, Mapping):
        named |= {f"piles{at}": theirs for at, (_, theirs) in enumerate(_columns_by_type(piles))}
    if isinstance(source, Path) and (found := _open_records(source, piles, options)):
        name, layout, records = found
        yield Source(name, layout, _kept(records, options, name), named)
        return
    mapping = {**mapping, **named}
    expected = expected_names([*MARKS, *OWN_COLUMNS], mapping, options)
    with open_table(source, expected, options) as table:
        columns = Columns(table, mapping, f"{options.key}.columns", faults)
        register = known_layout(table) if piles is None else None
        usual = () if register else (name for name in OWN_COLUMNS if name not in mapping)
        places = {name: columns.find(name) for name in (*named, *usual)}
        named = {name: table.header[at] for name, at in places.items() if at is not None}
        if not register and piles is None and not {"piles", "existing_piles"} & named.keys():
            raise refuse(
                table.name,
                "it is no register that valetopt knows, and has no column 'piles' among "
                f"{listing(filter(None, table.header))}. Name yours with piles = ... under "
                f"[{columns.key}], or set piles = 1 there if each row is one",
            )
        if register is known.OSM:
            give_credit()
        layout = register or _own_layout(piles)
        yield Source(table.name, layout, _rows(columns, layout, crs), named)


def _open_records(
    path: Path, piles: Any, options: TableOptions
) -> tuple[str, Layout, Iterable[Record]] | None:
    """Return the name, layout and records of an extract or a reply, or None for a table."""
    name = str(path)
    if extract_format(path):
        return name, known.OSM, _stations(name, read_extract(path).amenities)
    if find_format(path) != "json":
        return None
    reply = open_reply(read_json(path, options.encoding, options.encoding_key), name)
    if lack := cut_short(reply):
        warn(name, lack)
    layout = reply.layout if piles is None or not any(reply.records) else _own_layout(piles)
    if layout is known.OVERPASS:
        give_credit()
        with reading_as(name, "a reply of Overpass"):
            return name, layout, list(_stations(name, overpass_amenities(reply.records)))
    objects = (record if isinstance(record, dict) else {} for record in reply.records)
    records = (Record(f"{name}, record {at}", o, folded(o)) for at, o in enumerate(objects, 1))
    return (name, layout, records) if layout else None


def _kept(records: Iterable[Record], options: TableOptions, name: str) -> Iterator[Record]:
    """Yield the records that `only` and `without` keep, and warn of a name that none has."""
    unseen = options.selector.names
    for record in records:
        unseen = record.lacks(unseen)
        if options.selector.picks(record.cell):
            yield record
    if unseen:
        warn(name, f"no charger has {listing(unseen)}, which only or without names")


def _stations(name: str, amenities: Iterable[Amenity]) -> Iterator[Record]:
    """Yield the record of each station of a map, whose tags count as its columns."""
    for label, lon, lat, _, tags, *_ in charging_stations(amenities):
        fields = {**folded(tags), "id": label, "@lon": lon, "@lat": lat}
        yield Record(f"{name}, {label}", tags, fields)


def _rows(columns: Columns, layout: Layout, crs: str | None) -> Iterator[Record]:
    """Yield a table's rows. Any point that the layout does not find is their @lon and @lat."""
    table, axes = columns.table, dict[str, int]()
    has_own = set(f"{layout.lon} {layout.lon_lat}".split()).intersection(table.folded)
    if has_own and table.geometry_crs is None and not {"lon", "x"} & columns.mapping.keys():
        crs = None
    else:
        axes, crs = find_coordinates(columns, crs, needed=True)
        if not {"lon", "x"} & axes.keys():
            raise refuse(table.name, "existing chargers need lon and lat, or x and y with a crs")
    degrees = {f"@{axis}": at for axis, at in axes.items() if axis in ("lon", "lat")}
    for block in columns.blocks():
        points = _projected(table, block, axes, crs).tolist() if crs else None
        for at, row in enumerate(block.rows.tolist()):
            cells = block.cells[at].tolist()
            as_named = dict(zip(table.header, cells, strict=True))
            fields = {n: cell for n, cell in zip(table.folded, cells, strict=True) if cell != ""}
            fields |= {axis: cells[column] for axis, column in degrees.items()}
            if points:
                fields["@lon"], fields["@lat"] = points[at]
            yield Record(table.place(row), as_named, fields)


def _projected(table: Table, block: Block, axes: Mapping[str, int], crs: str) -> Floats:
    points = np.column_stack([table.numbers(block, axes[axis], Faults())[0] for axis in "xy"])
    return to_lon_lat(points, crs, table.name, table.geometry_crs == "")
