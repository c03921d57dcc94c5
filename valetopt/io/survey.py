"""Looks into users' files, to see what each could hold."""

import re
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from valetopt.io import sizes
from valetopt.io.faults import Faults, refuse
from valetopt.io.osm.extract import Extract, extract_format, read_extract
from valetopt.io.packing import plain_suffix
from valetopt.io.problem.places import BUILDING, RATES
from valetopt.io.registers.reading import MARKS, known_layout
from valetopt.io.registers.replies import open_reply
from valetopt.io.tables import clock, guessing
from valetopt.io.tables.cells import as_number, as_text, fold, shown_mark, words_of
from valetopt.io.tables.columns import PAIRS, expected_names, spellings
from valetopt.io.tables.coordinates import guess_pair
from valetopt.io.tables.guessing import Fit, Guess, guess_column
from valetopt.io.tables.opening import find_format, list_sheets, open_table
from valetopt.io.tables.records import records_table
from valetopt.io.tables.rows import Table, TableOptions
from valetopt.io.tables.wkt import is_place
from valetopt.io.text import read_json, read_text
from valetopt.io.travel.matrices import LONG_NAMES
from valetopt.io.travel.routers import is_response
from valetopt.io.travel.sources import NETWORK_SUFFIXES
from valetopt.model.checks import Floats
from valetopt.model.errors import InputError

SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".json", ".geojson", ".gpkg"}
SUFFIXES |= {".shp", ".zip", *NETWORK_SUFFIXES}
CELLS_SAMPLED = 1_000_000
MOST_COLUMNS = 50  # that are searched for a geometry
CENTRES = {"centroid", "center", "centre", "mid", "intptlon", "intptlat"}
CORNERS = {"min", "max", "left", "right", "top", "bottom", "bbox"}

# The words of a log's columns, alone or joined to a "date" or a "time".
LOG_WORDS = {
    "end": "end(ed|e|ing)?|stop(ped)?|departure|fin|finish(ed)?|disconnect(ed|ion)?|unplug(ged)?"
    "|(plug)?out|einde?|slutt?",
    "start": "start(ed|ing)?|arrival|begin+|d[ée]but|d[ée]marrage|connect(ion)?|(plug)?in|anfang"
    "|inicio|inizio",
}
IN_A_UNIT = re.compile(r"(?<![a-z])in[ _](?=k?wh?\b|min|se[ck]|hour|stund|[hs]\b)", re.IGNORECASE)
WORDS_IN_NAMES = {
    "travel": r"travel|matrix|distance|times?\b|skim|\bod\b",
    "demand": r"demand|zone|tract|popul|origin|census|grid|district|node",
    "sites": r"site|station|candidate|store|charger|facilit|lades|parking",
}


def log_role(name: str) -> str | None:
    """Return "start" or "end" if a log's column is named as being of that moment of a charge."""
    before, after = "(session|charge|charging|lade|date|time|meter)*", "(date|time|zeit|datum|tid)*"
    words = words_of(IN_A_UNIT.sub(" ", name))
    for role, pattern in LOG_WORDS.items():
        if any(re.fullmatch(f"{before}({pattern}){after}", word) for word in words):
            return role
    return None


@dataclass(eq=False)
class Survey:
    """A file, or a sheet of one.

    `kind` is "table", "register", "log", "extract", "response", "graphml" or "tntp".
    """

    path: Path
    kind: str
    sheet: str | None = None
    table: Table | None = None
    cells: list[list[str]] = field(default_factory=list)  # the first of each column
    whole: bool = True  # whether those are all
    shapes: "Survey | None" = None  # another file, which places its rows by their ids

    @property
    def name(self) -> str:
        return str(self.path) if self.table is None else self.table.name

    @property
    def header(self) -> list[str]:
        return [] if self.table is None else self.table.header

    @property
    def shaped(self) -> bool:
        return self.table is not None and self.table.geometry_crs is not None

    def find(self, name: str) -> int | None:
        """Return the position of one of our columns in any usual spelling, or None."""
        return self.column(*spellings(name))

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def named_like(self, role: str) -> bool:
        words = re.sub(r"[\W_]+", " ", self.sheet or self.path.stem).casefold()
        return re.search(WORDS_IN_NAMES[role], words) is not None

    @cached_property
    def keys(self) -> list[int]:
        """The columns that could be ids: named, filled, and without a repeat."""
        return [
            at
            for at, cells in enumerate(self.cells[: -2 if self.shaped else None])
            if self.header[at] and all(cells) and len(set(cells)) == len(cells) > 0
        ]

    @property
    def located(self) -> bool:
        return self.shapes is not None or self._has_points

    @cached_property
    def _has_points(self) -> bool:
        if self.shaped or any(map(self.has, ("lon", "x_km", "x"))):
            return True
        in_one = any(map(guessing.mostly(is_place), self.cells[:MOST_COLUMNS]))
        return in_one or bool(guess_pair(self.header, self.cells) or all(map(self.axis, PAIRS[0])))

    def axis(self, axis: str) -> Guess | None:
        """Return the column of "lon" or "lat" under a longer name: a centre before a corner."""

        def merit(name: str) -> tuple[int] | None:
            words = words_of(name)
            if words.isdisjoint(spellings(axis)) and f"intpt{axis}" not in fold(name):
                return None
            return (bool(words & CENTRES) - bool(words & CORNERS),)

        return self.guess(merit, guessing.numbers(-180, 180))

    def numeric(self, at: int) -> bool:
        """Return whether a column holds numbers, but for a few bad cells."""
        return guessing.numbers()(self.cells[at])

    def guess(self, merit: Callable[[str], Any], fits: Fit) -> Guess | None:
        """Return the column that `guess_column` finds by its name and its values."""
        return guess_column(self.header, self.cells, merit, fits)

    def column(self, *names: str) -> int | None:
        folded = list(map(fold, self.header))
        return next((folded.index(fold(name)) for name in names if fold(name) in folded), None)

    def numbers(self, at: int, most: int | None = None) -> Floats:
        """Return a column's numbers, with NaN for each cell that is not one."""
        cells = self.cells[at][:most]
        commas = any("," in cell for cell in cells)
        mark = shown_mark(cells) or (self.table and self.table.mark_elsewhere(commas)) or "."
        return np.array([as_number(cell, mark) for cell in cells], np.float64)

    def values(self, at: int, most: int | None = None) -> Floats:
        numbers = self.numbers(at, most)
        return np.asarray(numbers[np.isfinite(numbers)])

    @property
    def has_rates(self) -> bool:
        return all(map(self.has, RATES))

    @property
    def has_valets(self) -> bool:
        at = self.find("valet_per_hour")
        return at is not None and bool(self.values(at).any())

    @property
    def is_matrix(self) -> bool:
        return self.table is not None or self.kind == "response"

    @property
    def is_export(self) -> bool:
        """Whether it is a table of a plan, which an earlier run may have left in the folder."""
        return self.has("added_piles") or (self.has("piles") and not self.located)

    @cached_property
    def extract(self) -> Extract:
        return read_extract(self.path)

    def is_wide_over(self, other: "Survey") -> bool:
        """Return whether most of the header is ids of the other."""
        names = set(self.header)
        return any(2 * len(names & set(other.cells[at])) >= len(names) for at in other.keys)


def survey_file(path: Path) -> list[Survey]:
    if extract_format(path):
        return [Survey(path, "extract")]
    kind = find_format(path)
    if kind == "xml" and plain_suffix(path) == ".graphml":
        return [Survey(path, "graphml")]
    if kind == "json" and is_response(document := read_json(path)):
        return [Survey(path, "response")]
    if kind == "json" and open_reply(document, str(path)).layout:
        return [Survey(path, "register")]
    if plain_suffix(path) == ".tntp":
        text = read_text(path, sizes.MAX_TEXT_BYTES, "a TNTP file")
        if "<NUMBER OF LINKS>" in text.upper():
            return [Survey(path, "tntp")]
        if text.lstrip().startswith("<"):
            raise refuse(str(path), "it is neither a TNTP network nor a table of its nodes")
    found, faults = [], Faults()
    for sheet in list_sheets(path) or [""]:
        with faults.gather():
            found.append(survey_table(path, sheet or None))
    if not found:
        faults.raise_any()
    return found


def survey_table(path: Path, sheet: str | None, most_cells: int | None = CELLS_SAMPLED) -> Survey:
    names = [*RATES, *BUILDING, *LONG_NAMES, *MARKS, "weight", "population"]
    options, whole = TableOptions(sheet=sheet), True
    log = _json_log(path) if find_format(path) == "json" else None
    expected = expected_names(names, {}, options)
    with nullcontext(log) if log else open_table(path, expected, options) as table:
        table.pass_over_labels()
        columns: list[list[str]] = [[] for _ in table.header]
        for block in table.blocks(Faults()):
            for at, cells in enumerate(columns):
                cells += map(as_text, block.column(at))
            if most_cells and len(columns) * len(columns[0]) > most_cells:
                whole = False
                break
    if not columns[0]:
        raise refuse(table.name, "it has no rows")
    kind = "register" if known_layout(table, purely=True) else "table"
    survey = Survey(path, kind, sheet, table, columns, whole)
    if log:
        survey.kind = "log"
    elif kind == "table" and survey.guess(_is_start, guessing.mostly(clock.TIME.search)):
        is_other = survey.shaped or any(map(survey.has, ("lon", "x_km", "x", "demand")))
        is_other = is_other or survey.named_like("travel")
        survey.kind = "table" if is_other else "log"
    return survey


def _is_start(name: str) -> bool:
    return log_role(name) == "start"


def _json_log(path: Path) -> Table | None:
    table = records_table(str(path), read_json(path))
    return table if table and any(map(_is_start, table.header)) else None


def survey_all(paths: Iterable[Path], known: set[Path], remarks: list[str]) -> list[Survey]:
    surveys: list[Survey] = []
    for path in paths:
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            usual = plain_suffix(file) in SUFFIXES and not file.name.startswith((".", "~$"))
            if file.resolve() in known or not (usual or file == path):
                continue
            known.add(file.resolve())
            try:
                surveys += survey_file(file)
            except InputError as error:
                if file == path:
                    raise
                remarks.append(f"passed over {file.name}: {str(error).removeprefix(f'{file}: ')}")
    return surveys
