"""Finds the files that go with the zones: the shapes of a census table, and polygons of areas."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from valetopt.io.drafting.columns import draft_coordinates
from valetopt.io.drafting.document import Section
from valetopt.io.problem.layer import Layer, join_key, read_layer
from valetopt.io.spec import Spec
from valetopt.io.survey import Survey, survey_table
from valetopt.io.tables.cells import fold, words_of
from valetopt.io.tables.outlines import holding
from valetopt.io.transcript import transcribing
from valetopt.model.errors import InputError

CELLS_JOINED = 20_000_000  # a city's rows may be the last of a nation's
LEAST_COVERED = 0.8
LEAST_AREA_DEGREES = 2e-5  # about 0.15 square km: more than a car park, and less than a ward
SHORTEST_CODE = 4  # shorter numbers only count the rows, and are alike in any two files


class Link(NamedTuple):
    """A `table` of counts and its `shapes`, with the column of each that holds the same ids."""

    table: Survey
    shapes: Survey
    table_at: int
    shapes_at: int
    joined: list[bool]  # for each row of the table, whether it has a shape


def find_link(table: Survey, shapes: Survey) -> Link | None:
    """Return how the files join, if half of the ids in a column of one are also in the other."""
    whole = table if table.whole else survey_table(table.path, table.sheet, CELLS_JOINED)
    if not shapes.whole:
        shapes.cells = survey_table(shapes.path, shapes.sheet, CELLS_JOINED).cells
    table.cells, best, link = whole.cells, (0, 0), None
    theirs = _id_columns(shapes)
    for at, ids in _id_columns(table).items():
        for other, known in theirs.items():
            common, names = ids & known, (table.header[at], shapes.header[other])
            longest = max(map(len, common), default=0)
            is_code = longest >= SHORTEST_CODE or not all(map(str.isdigit, common))
            is_named = fold(names[0]) == fold(names[1]) or all(map(_is_id, names))
            enough = 2 * len(common) >= min(len(ids), len(known))
            merit = len(common), sum(map(_is_id, names))
            if enough and (is_code or is_named) and merit > best:
                joined = [join_key(cell) in known for cell in table.cells[at]]
                best, link = merit, Link(table, shapes, at, other, joined)
    return link


def _is_id(name: str) -> bool:
    return fold(name).endswith(("id", "code", "cd", "fips")) or "geoid" in fold(name)


def _id_columns(survey: Survey) -> dict[int, set[str]]:
    """Return the keys of each column that could name zones, unlike a year or a coordinate."""
    columns = {}
    for at, cells in enumerate(survey.cells[: -2 if survey.shaped else None]):
        distinct, name = set(cells) - {""}, survey.header[at]
        is_row_number = fold(name) in ("fid", "objectid")
        if name and not is_row_number and len(distinct) > len(cells) // (50 if _is_id(name) else 2):
            columns[at] = set(map(join_key, distinct))
    return columns


@lru_cache(maxsize=8)
def _ground(survey: Survey) -> Layer | None:
    """Return the points and polygons of a table, or None if they cannot be read as they are."""
    draft_coordinates(mapping := Section(""), survey)
    label = next(filter(None, survey.header))
    keys = {"file": survey.path, "sheet": survey.sheet, "columns": {"id": label, **mapping.values}}
    try:
        with transcribing():
            return read_layer(
                Spec({"shapes": keys}, "the draft", survey.path.cwd()), "shapes", "id"
            )
    except InputError:  # if the file is used, the reading of the draft names the fault
        return None


def are_districts(survey: Survey) -> bool:
    """Return whether a file has polygons, and they are larger than any site."""
    layer = (
        _ground(survey) if survey.shaped or survey.column("geometry", "wkt") is not None else None
    )
    sizes = [0 if shape is None else shape.area for shape in layer.outlines] if layer else []
    return bool(sizes) and bool(np.median(sizes) > LEAST_AREA_DEGREES)


def covers(polygons: Survey, zones: Survey) -> bool:
    """Return whether most of the zones lie in the polygons, or most of those hold a zone."""
    if not (polygons.shaped or are_districts(polygons)):
        return False
    outer, inner = _ground(polygons), _ground(zones.shapes or zones)
    if outer is None or inner is None or not any(outer.outlines):
        return False
    found = holding(outer.outlines, inner.lon_lat[~np.isnan(inner.lon_lat[:, 0])], border=0)
    holds_zones = len(set(found[found >= 0])) >= LEAST_COVERED * len(outer.outlines)
    return bool((found >= 0).mean() >= LEAST_COVERED or (holds_zones and are_districts(polygons)))


def likeliest_areas(layers: Sequence[Survey]) -> list[Survey]:
    """Return the layers that could be areas: wards first, and then those with the fewest parts."""

    def rank(survey: Survey) -> tuple[bool, int]:
        words = words_of(survey.sheet or survey.path.stem)
        return words.isdisjoint({"ward", "wards", "areas"}), len(survey.cells[0])

    return sorted((survey for survey in layers if len(survey.cells[0]) > 1), key=rank)
