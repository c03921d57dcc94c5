"""Tables of travel times, wide or long, either way round."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.sizes import check_travel_times
from valetopt.io.spec import Spec
from valetopt.io.tables.cells import Cell, as_minutes, as_text, fold, is_failure, is_numeric
from valetopt.io.tables.columns import Columns, any_of, named_by_user, spellings
from valetopt.io.tables.ids import UNKNOWN, Ids, Join, Labels
from valetopt.io.tables.opening import open_table
from valetopt.io.tables.rows import Block, Table
from valetopt.io.transcript import warn
from valetopt.io.travel.layout import IN_ANY_UNIT, IN_MINUTES, is_turned, value_column
from valetopt.io.travel.units import KM_PER_UNIT
from valetopt.model.checks import AMOUNT, MAX_NODES, Floats, Ints
from valetopt.model.travel import TravelPairs

ROUTER_NO_WAY = 2**31 - 1
NEARLY_COMPLETE = 0.75
MOST_LABELS = 2 * MAX_NODES

LONG_NAMES = (*spellings("demand"), *spellings("site"), *IN_MINUTES, *IN_ANY_UNIT)


@dataclass
class MatrixReader:
    """Reads the table that [travel] names. Its values times `scale` are minutes."""

    spec: Spec
    nodes: Ids
    sites: Ids
    scale: float
    faults: Faults

    def read(self) -> Floats | TravelPairs | None:
        """Return the minutes, or None where the table has faults."""
        options, mapping = self.spec.options("travel"), self.spec.columns("travel")
        named = any_of(["id", *LONG_NAMES, *named_by_user(mapping, options)])
        source = self.spec.locate(self._setting("matrix"))
        before = len(self.faults)
        with open_table(source, lambda cell: self._is_id(cell) or named(cell), options) as table:
            columns = Columns(table, mapping, f"columns.{self.spec.mode}", self.faults)
            matrix = self._long(columns) if self._is_long(columns) else self._wide(columns)
        times = matrix.minutes if isinstance(matrix, TravelPairs) else matrix
        if len(self.faults) == before and times.min(initial=np.inf) == np.inf:
            warn(table.name, "it gives no travel time from any node to any site")
        return matrix if len(self.faults) == before else None

    def _setting(self, name: str) -> Any:
        return self.spec.section("travel").get(name)

    def _is_id(self, cell: Cell) -> bool:
        name = as_text(cell)
        return any(ids.heading_position(name) != UNKNOWN for ids in (self.sites, self.nodes))

    def _is_long(self, columns: Columns) -> bool:
        table = columns.table
        if {"site", "value"} & set(columns.mapping):
            return True
        if {"demand", "site", "minutes"} <= set(table.header):
            return True
        return not any(map(self._is_id, table.header)) and (
            columns.has("site") or columns.has("demand") or table.find(*IN_MINUTES) is not None
        )

    def _minutes(
        self, table: Table, values: Floats, locate: Callable[[int], tuple[int, int]]
    ) -> Floats:
        """Return `values` in minutes, with infinity where there is no way."""
        values[np.isnan(values) | (values == ROUTER_NO_WAY)] = np.inf
        wrong = np.flatnonzero(~AMOUNT.holds(values) & (values != np.inf))
        for at in wrong[: self.faults.admit(table.name, "times out of range", len(wrong))]:
            row, column = locate(at)
            name = f"the travel time in column {quote(table.header[column])}"
            advice = ". Leave it blank where there is no way"
            self.faults.add(table.place(row), AMOUNT.complaint(name, values[at]) + advice)
        values[wrong] = np.inf
        return values * self.scale

    def _allow_durations(self, table: Table, group: int | None) -> None:
        if self._setting("unit") not in KM_PER_UNIT:
            table.minutes_per_unit[group] = self.scale

    def _skips(self, unknown: str) -> bool:
        """Return whether to pass over an unknown id. A failed formula may hide a known one."""
        return bool(self._setting("skip_unknown_ids")) and not is_failure(unknown)

    # Long tables.

    def _long(self, columns: Columns) -> Floats | TravelPairs:
        table = columns.table
        ends = columns.require("demand"), columns.require("site")
        value_at, labels = value_column(columns, self._setting("unit"), ends), (Labels(), Labels())
        self._allow_durations(table, value_at)
        parts: list[list[NDArray[Any]]] = [[], [], [], []]
        for block in columns.blocks():
            values, _ = table.numbers(block, value_at, self.faults)
            parts[0].append(labels[0].codes(block.column(ends[0])))
            parts[1].append(labels[1].codes(block.column(ends[1])))
            parts[2].append(block.rows.astype(np.intc))
            parts[3].append(self._minutes(table, values, _locator(block, [value_at])))
            if max(map(len, labels)) > MOST_LABELS:
                raise refuse(table.name, f"it has more than the limit of {MOST_LABELS:,} ids")
        first, second, rows = (_joined(part, np.intc) for part in parts[:3])
        minutes = _joined(parts[3], np.float64)
        down, across = (each.names for each in labels)
        places, keys = (self.nodes, self.sites), self.spec.section("travel")
        turned = is_turned(columns, down, across, places, Ids.position, ends[0], keys)
        node = self._join(table, self.nodes, labels[turned], second if turned else first, rows)
        site = self._join(table, self.sites, labels[not turned], first if turned else second, rows)
        del first, second, labels
        kept = (node >= 0) & (site >= 0)
        if not kept.all():
            node, site, rows, minutes = node[kept], site[kept], rows[kept], minutes[kept]
        order = self._order_pairs(table, node, site, rows, minutes)
        del rows
        node, site, minutes = node[order], site[order], minutes[order]
        del order
        shape = len(self.nodes), len(self.sites)
        sparse = self._setting("sparse")
        if sparse or (sparse is None and not is_nearly_complete(len(node), *shape)):
            return TravelPairs(node, site, minutes)
        check_travel_times(table.name, shape[0] * shape[1])
        matrix = np.full(shape, np.inf)
        matrix[node, site] = minutes
        return matrix

    def _join(self, table: Table, ids: Ids, labels: Labels, codes: Ints, rows: Ints) -> Ints:
        positions = ids.positions(labels.names)
        unknown = np.flatnonzero(positions == UNKNOWN).tolist()
        unknown = [code for code in unknown if not self._skips(labels.names[code])]
        for code in unknown[: self.faults.admit(table.name, "unknown ids", len(unknown))]:
            row = rows[np.argmax(codes == code)]
            self.faults.add(table.place(row), ids.complaint(labels.names[code]))
        return positions[codes]

    def _order_pairs(
        self, table: Table, node: Ints, site: Ints, rows: Ints, minutes: Floats
    ) -> NDArray[np.intp]:
        """Return the rows that have a way, by node and then by site.

        A pair given twice is a fault.
        """
        # Sorting a key with its position is several times as fast as argsort. The limits on nodes,
        # sites and rows keep their product within 64 bits.
        bits = np.uint64(len(node).bit_length())
        key = (node.astype(np.int64) * len(self.sites) + site).view(np.uint64)
        key <<= bits
        key |= np.arange(len(key), dtype=np.uint64)
        key.sort()
        order = (key & ((np.uint64(1) << bits) - np.uint64(1))).view(np.int64)
        key >>= bits
        repeats = np.flatnonzero(key[1:] == key[:-1])
        for at in repeats[: self.faults.admit(table.name, "repeats", len(repeats))]:
            first, second = sorted(order[at : at + 2])
            pair = f"{quote(self.nodes.ids[node[first]])}, {quote(self.sites.ids[site[first]])}"
            self.faults.add(
                table.place(rows[second]),
                f"the pair {pair} is given twice; also in {table.row_word} {rows[first]}",
            )
        kept = (minutes != np.inf)[order]
        kept[repeats] = False
        return np.asarray(order[kept])

    # Wide tables.

    def _label_column(self, columns: Columns) -> int:
        """Return the column named for ids, or else the one outside the matrix with the most ids."""
        table = columns.table
        if "demand" in columns.mapping:
            return columns.require("demand")
        others = [at for at, name in enumerate(table.header) if not self._is_id(name)][:20]
        if "id" in table.folded and table.folded.index("id") in (0, *others):
            return table.folded.index("id")

        def merit(at: int) -> tuple[int, bool]:
            return sum(map(self._is_id, table.sample(at))), bool(table.header[at])

        return max(others, key=merit, default=0)

    def _wide(self, columns: Columns) -> Floats:
        table, label_at = columns.table, self._label_column(columns)
        named = [at for at, name in enumerate(table.header) if name and at != label_at]
        used = [at for at in named if self._is_id(table.header[at])]
        # Below an unknown header, a row of a long table can pass for the header of a wide one.
        if not used or (table.header_row > 1 and self._is_id(table.header[0])):
            raise refuse(
                table.name,
                f"no column is named by an id of {self.sites.file}, such as "
                f"{quote(self.sites.ids[0])}, nor are there columns demand, site and minutes. "
                "For a long table, name yours under [columns.travel]",
            )
        self._allow_durations(table, None)
        down, rows, parts = list[str](), list[int](), list[Floats]()
        for block in columns.blocks():
            locate = _locator(block, used)
            cells = block.cells[:, used].ravel().tolist()
            values, _ = table.parse(cells, None, locate, self.faults)
            parts.append(self._minutes(table, values, locate).reshape(-1, len(used)))
            down += map(as_text, block.column(label_at))
            rows += block.rows.tolist()
            check_travel_times(table.name, len(down) * len(used))
        if table.first_short_row:
            cause = "it has fewer cells than the header; those it lacks are read as no way"
            warn(table.place(table.first_short_row), cause)
        headings = [table.header[at] for at in used]
        corner = table.folded[label_at]
        of_nodes = "demand" in columns.mapping or corner in map(fold, spellings("demand"))
        stated = label_at if of_nodes else None
        places, keys = (self.nodes, self.sites), self.spec.section("travel")
        turned = is_turned(columns, down, headings, places, Ids.heading_position, stated, keys)
        if not turned and not of_nodes and corner in map(fold, spellings("site")):
            heading = quote(table.header[label_at])
            cause = f"its rows are read as the demand nodes, though under {heading}"
            warn(table.name, f"{cause}. If they are, name that column id")
        of_header = Join(table, places[not turned], self.faults, self._skips)
        across = of_header.positions(headings)
        self._judge_other_columns(of_header, sorted(set(named) - set(used)), across)
        positions = Join(table, places[turned], self.faults, self._skips).positions(down, rows)
        check_travel_times(table.name, len(self.nodes) * len(self.sites))
        matrix = np.full((len(self.nodes), len(self.sites)), np.inf)
        view, start = matrix.T if turned else matrix, 0
        for part in parts:
            here = positions[start : start + len(part)]
            view[np.ix_(here[here >= 0], across[across >= 0])] = part[here >= 0][:, across >= 0]
            start += len(part)
        return matrix

    def _judge_other_columns(self, join: Join, others: list[int], found: Ints) -> None:
        """Report columns of numbers whose name could be a mistyped id. Text is passed over."""
        table, ids = join.table, join.ids
        others = [at for at in others if not self._skips(table.header[at])]
        if not others:
            return
        complete, shapes = (found >= 0).sum() >= len(ids), set(map(_shape, ids.ids))
        for at in others:
            name = table.header[at]
            if not is_numeric(as_minutes(cell) or cell for cell in table.sample(at)):
                continue
            if not complete or _shape(name) in shapes:
                join.report_unknown(name, table.header_row)
            else:
                warn(table.name, f"column {quote(name)} is no {ids.kind}'s id, and is left out")


def is_nearly_complete(pairs: int, nodes: int, sites: int) -> bool:
    return pairs >= NEARLY_COMPLETE * nodes * sites


def _shape(name: str) -> str:
    return re.sub(r"\d+", "0", name.casefold())


def _locator(block: Block, columns: list[int]) -> Callable[[int], tuple[int, int]]:
    return lambda at: (block.rows[at // len(columns)], columns[at % len(columns)])


def _joined(parts: list[NDArray[Any]], dtype: type) -> NDArray[Any]:
    whole = np.concatenate([np.empty(0, dtype), *parts])
    parts.clear()
    return whole
