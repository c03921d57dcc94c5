"""The columns that describe places further: names, types, power, upkeep, use, shares and groups.

A table may use these names for something else. So a column that cannot be read is left out with a
warning, unless problem.toml maps it or has a key that needs it. One that can be read always counts.
Where a column decides plans and at least half of its filled cells can be read, the rest are faults.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from valetopt.io.faults import Faults, quote, suggestion
from valetopt.io.spec import Spec
from valetopt.io.tables.cells import BLANKS, NEVER_CALCULATED, TRUTH, Cell, as_number, as_text, fold
from valetopt.io.tables.columns import Columns
from valetopt.io.tables.rows import Block
from valetopt.io.tables.spreadsheets import unguarded
from valetopt.io.transcript import tell, warn
from valetopt.model.checks import AMOUNT, POSITIVE, SHARE, SIGNED, Range
from valetopt.model.errors import InputError
from valetopt.model.places import FEEDER, FIT_FACTOR

LABELS = {"demand": {"name": "names", "area": "areas"}}
LABELS["sites"] = {"name": "names", "type": "types", "area": "areas"}
OBSERVED, PERCENT = "observed_utilization", Range(0, 100)
PRICES = ("tariff", "energy_price")  # these are read only with [business]
AMOUNTS = ("pile_upkeep", "kw", "existing_kw", "service_scv", OBSERVED, *PRICES)
OWN_LABELS = ("id", *LABELS["sites"])  # a limit can group by these without a column of its own


def limit_columns(spec: Spec, key: str) -> list[str]:
    """Return the columns of the sites that limits name by this `key`: "by" or "coefficient"."""
    return [limit[key] for limit in spec.section("limits").get("groups", ()) if key in limit]


def has_other_area(spec: Spec) -> bool:
    """Return whether a limit reads a column of the sites that only shares the name of `area`."""
    grouped = (name for name in limit_columns(spec, "by") if name != "area")
    return "area" in map(fold, [*grouped, *limit_columns(spec, "coefficient")])


@dataclass
class _Column:
    """A column that is read into an `argument` of Demand or Sites, under `key` in a mapping.

    If it is `meant`, a cell that cannot be read is a fault. Otherwise that is one of its `doubts`,
    which become faults if the column is `decisive` and at least half of it is `readable`.
    """

    name: str
    source: int | list[int] | float
    argument: str
    key: str | None = None
    allowed: Range | None = None
    meant: bool = True
    decisive: bool = False
    values: list[Any] = field(default_factory=list)
    readable: list[bool] = field(default_factory=list)  # of the cells that are filled
    doubts: Faults = field(default_factory=Faults)


class Details:
    """Finds these columns in the table of a `role`, and takes their cells a block at a time."""

    def __init__(self, spec: Spec, role: str, columns: Columns, id_at: int | None) -> None:
        self._spec, self._columns, self._table = spec, columns, columns.table
        theirs = (v if isinstance(v, list | tuple) else [v] for v in columns.mapping.values())
        self._taken = {fold(name) for names in theirs for name in names if isinstance(name, str)}
        self._id_at = id_at
        self._rows: list[int] = []
        self._signed: list[bool] = []  # whether each observed use has a % sign
        self._found = list(filter(None, self._of_sites() if role == "sites" else self._of_demand()))

    def _of_demand(self) -> Iterator[_Column | None]:
        yield self._find("name", "names", meant=False)
        yield self._find_area(meant=False)
        drivers = {f"share_{d['name']}": d["name"] for d in self._spec.keys.get("drivers", ())}
        for name, driver in drivers.items():
            yield self._find(name, "shares", key=driver, allowed=SHARE, meant=True)
        for at, name in enumerate(self._table.header):
            if name.startswith(FIT_FACTOR):
                yield _Column(name, at, "fit_factors", name.removeprefix(FIT_FACTOR), POSITIVE)
        for name in self._columns.mapping:
            if name.startswith("share_") and name not in drivers:
                cause = f"columns.demand.{name} is for no kind of driver."
                self._columns.faults.add(self._spec.file, cause + suggestion(name, drivers))
        for name in self._columns.unused(set(drivers)) if drivers else ():
            if fold(name).startswith("share"):
                cause = f"column {quote(name)} is not used, as no kind of driver has that name."
                warn(self._table.name, cause + suggestion(name, drivers))

    def _of_sites(self) -> Iterator[_Column | None]:
        keys, table = self._spec.keys, self._table
        limits, drivers = self._spec.section("limits").get("groups", ()), keys.get("drivers", ())
        grouped, weighing = (limit_columns(self._spec, key) for key in ("by", "coefficient"))
        typed = bool(keys.get("types")) or any(
            "lost_minutes" in d or d.get("whole_stay") for d in drivers
        )
        for name, argument in ("name", "names"), ("type", "types"):
            needed = name in grouped or (typed and name == "type")
            if (found := self._find(name, argument, meant=needed)) is None and needed:
                advice = f"{self._spec.file} needs it. Name yours under [{self._columns.key}]"
                found = _Column(name, table.require(name, advice=advice), argument)
            yield found
        if "area" in self._columns.mapping or not has_other_area(self._spec):
            yield self._find_area(meant="area" in grouped)
        counts_kw = any("kw" in limit["count"] for limit in limits)
        yield self._find("pile_upkeep", "pile_upkeep", allowed=AMOUNT, meant=False, decisive=True)
        for name in "kw", "existing_kw":
            yield self._find(name, name, allowed=AMOUNT, meant=counts_kw)
        # A file that states no behaviour may be older than these two columns, and must still open.
        for name, allowed in ("service_scv", AMOUNT), (OBSERVED, PERCENT):
            yield self._find(name, name, allowed=allowed, meant=False, decisive="behaviour" in keys)
        yield self._find("required", "required", meant=False, decisive=True)
        if "business" in keys:
            yield self._find("owner", "owners", meant=True)
            yield from (self._find(name, name, allowed=AMOUNT, meant=True) for name in PRICES)
        elif "owner" not in map(fold, [*grouped, *weighing]):  # it is then only a label
            yield self._find("owner", "owners", meant=False)
        if FEEDER not in map(fold, [*grouped, *weighing]):
            yield self._find(FEEDER, "groups", key=FEEDER, meant=False)
        for name in dict.fromkeys(grouped):
            if name not in OWN_LABELS:
                at = table.require(name, advice=f"A limit in {self._spec.file} groups by it")
                yield _Column(name, at, "groups", name)
        for name in dict.fromkeys(weighing):
            at = table.require(name, advice=f"It is a limit's coefficient in {self._spec.file}")
            yield _Column(name, at, "coefficients", name, SIGNED)
        ours = [name for name in AMOUNTS if name not in PRICES] + ["required"]
        ours += [*PRICES, "owner"] if "business" in keys else []
        self._columns.warn_of_misspellings(ours, {*ours, *grouped, *weighing})

    def _find_area(self, *, meant: bool) -> _Column | None:
        """Find the column of areas. Only one that is mapped comes before [areas]."""
        if "areas" in self._spec.keys and "area" not in self._columns.mapping:
            return None
        return self._find("area", "areas", meant=meant)

    def _find(self, name: str, argument: str, *, meant: bool, **rest: Any) -> _Column | None:
        """Find a column by its mapping; else by its name, unless that is mapped to another use."""
        mapping = self._columns.mapping
        if name in mapping:
            unread = mapping[name] is False
            return None if unread else _Column(name, self._columns.source(name), argument, **rest)
        try:  # a shapefile cuts names short, which would leave in doubt whose share one is
            at = self._table.find(name) if "key" in rest else self._columns.find(name)
        except InputError:
            if meant:
                raise
            return None
        if at is None or at == self._id_at or self._table.folded[at] in self._taken:
            return None
        return _Column(name, at, argument, meant=meant, **rest)

    def take(self, block: Block) -> None:
        for column in self._found:
            faults = self._faults_of(column)
            if column.allowed is not None:
                column.values += self._numbers(column, column.allowed, block, faults)
                continue
            assert isinstance(column.source, int)
            if column.meant and column.argument != "names":
                texts = self._table.texts(block, column.source, faults)
            else:
                texts = list(map(as_text, block.column(column.source)))
            if column.argument == "required":
                column.values += self._truths(column, texts, block, faults)
            elif column.argument in ("names", "areas") or (
                column.argument in ("owners", "groups") and not column.meant
            ):
                column.values += ("" if t == NEVER_CALCULATED else unguarded(t) for t in texts)
            else:
                column.values += texts

    def _numbers(self, column: _Column, allowed: Range, block: Block, faults: Faults) -> list[Any]:
        source, cells = column.source, block
        if column.key or column.name == OBSERVED:
            cells = _without_percent(block, source)
        if isinstance(source, int) and column.decisive:
            filled = (c for c in cells.column(source) if as_text(c).casefold() not in BLANKS)
            column.readable += (_is_within(cell, allowed) for cell in filled)
        if isinstance(source, int) and column.name == OBSERVED:
            self._rows += block.rows.tolist()
            self._signed += (as_text(cell).endswith("%") for cell in block.column(source))
        return list(self._columns.numbers(cells, column.name, source, allowed, True, faults))

    def _as_shares(self, column: _Column) -> None:
        """Turn observed use into shares, if most of the numbers without a % sign are above 1."""
        values, faults = np.array(column.values), self._faults_of(column)
        bare = ~np.array(self._signed) & (values > 0)
        if 2 * (values[bare] > 1).sum() > bare.sum():
            values[bare] /= 100
            tell(self._table.name, f"{OBSERVED} is read as a percentage")
        for at in np.flatnonzero(values > 1):
            if faults.admit(self._table.name, f"faults in {OBSERVED!r}"):
                faults.add(self._table.place(self._rows[at]), SHARE.complaint(OBSERVED, values[at]))
        column.values = np.minimum(values, 1).tolist()

    def _faults_of(self, column: _Column) -> Faults:
        return self._columns.faults if column.meant else column.doubts

    def _truths(self, column: _Column, texts: list[str], block: Block, faults: Faults) -> list[Any]:
        column.readable += (text.casefold() in TRUTH for text in texts if text)
        for text, row in zip(texts, block.rows.tolist(), strict=True):
            if text.casefold() not in TRUTH and faults.admit(self._table.name, "unclear required"):
                cause = f"required must be true, false or blank; it is {quote(text)}"
                faults.add(self._table.place(row), cause)
        return [TRUTH.get(text.casefold(), False) for text in texts]

    def arguments(self) -> dict[str, Any]:
        """Return the columns as arguments of Demand or Sites."""
        arguments: dict[str, Any] = {}
        for column in self._found:
            if column.argument == OBSERVED:
                self._as_shares(column)
            if len(column.doubts):
                self._leave_out(column)
            elif column.key is None:
                arguments[column.argument] = column.values
            else:
                arguments.setdefault(column.argument, {})[column.key] = column.values
        return arguments

    def _leave_out(self, column: _Column) -> None:
        """Report a column's doubts: as faults if it is mostly readable, or else in a warning."""
        assert isinstance(column.source, int)
        first, theirs = column.doubts.first, self._table.header[column.source]
        name, key = column.name, self._columns.key
        if column.decisive and 2 * sum(column.readable) >= len(column.readable):
            with self._columns.faults.gather():
                column.doubts.raise_any()
            advice = f"set {name} = false under [{key}]"
            self._columns.faults.add(
                self._table.name, f"if {quote(theirs)} means another thing, {advice}"
            )
            return
        advice = f'Under [{key}], set {name} = "{theirs}" to read it, or else false'
        warn(first.place, f"{first.cause}. The column is left out. {advice}")


def _is_within(cell: Cell, allowed: Range) -> bool:
    numbers = (as_number(cell, mark) for mark in ".,")
    return any(number is not None and allowed.holds(number) for number in numbers)


def _without_percent(block: Block, source: int | list[int] | float) -> Block:
    """Return the block with 70% as 0.7 in the columns of `source`."""
    cells = block.cells.copy()
    for at in source if isinstance(source, list) else [source] if isinstance(source, int) else []:
        cells[:, at] = np.array([_fraction(cell) for cell in block.column(at)], object)
    return Block(block.rows, cells)


def _fraction(cell: Cell) -> Cell:
    text = as_text(cell)
    percent = as_number(text[:-1].replace(",", "."), ".") if text.endswith("%") else None
    return cell if percent is None or np.isnan(percent) else percent / 100
