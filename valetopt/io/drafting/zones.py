"""The part of a draft on the zones: their ids, weights, shapes and areas."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from valetopt.io.drafting import columns
from valetopt.io.drafting.document import Draft
from valetopt.io.drafting.layers import Link
from valetopt.io.drafting.roles import Roles
from valetopt.io.drafting.weights import guess_weight, kind_of, other_counts
from valetopt.io.faults import listing, quote
from valetopt.io.problem.places import RATES
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import (
    BLANKS,
    OTHER_MARK,
    Cell,
    fold,
    is_ambiguous,
    shown_mark,
    words_of,
)
from valetopt.io.tables.guessing import Guess, mostly, numbers
from valetopt.model.plurals import counted

# What censuses print for a count that is withheld or does not apply.
WITHHELD = re.compile(
    r"[-\u2013.:*]+|[(\[]?[xcnz][)\]]?|-(9{3,}\d|([2-9])\2{5,})(\.0+)?", re.IGNORECASE
)
WARDS = re.compile(
    r"wards?|wd\d*(nm|cd)|area|district|borough|neighbou?rhood|suburb|parish|wijk(naam)?|stadtteil"
    r"|(stadt)?bezirk|ortsteil|quartier|arrondissement|barrio|distrito"
)
UNITS = re.compile(r"[lm]soa\d*(nm|cd)?|buurt(naam)?|municipality|gemeente(naam)?|commune|county")
WHY_AREAS = "results and limits can go by this"
NAMES = re.compile(r"name|naam|^nom|nm$|label|libelle")


def draft_zones(
    draft: Draft, roles: Roles, zones: Survey, by_weight: bool
) -> tuple[set[str], tuple[str, float] | None]:
    """Draft the columns of the demand. Return its ids, and its weights' kind and sum."""
    target = columns.Target(draft["columns.demand"], draft["tables.demand"])
    if link := roles.link:
        zones = _keeping(zones, link.joined)
    weight = guess_weight(zones) if by_weight else None
    if weight:
        zones = _in_thousands(draft, _without_withheld(draft, zones, weight), weight)
    if link:
        doubt = roles.doubt(link.shapes, "it has the ids of the demand")
        ids = _draft_shapes(draft, link, zones, doubt)
    else:
        ids = columns.draft_places(target, zones, roles.travel)
    if weight:
        why = "arrivals are shared in proportion to this"
        target.columns.assume("weight", weight.name, why, weight.rivals)
    elif by_weight:
        others = [name for name in other_counts(zones) if name != target.columns.values.get("id")]
        target.columns.assume("weight", 1, "equal shares, for want of a known count", others)
    else:
        columns.draft_usual(target.columns, zones, RATES)
    if not roles.areas:
        _draft_own_areas(draft, zones)
    return ids, weight and (kind_of(zones, weight.name) or "", float(zones.values(weight.at).sum()))


def _keeping(survey: Survey, kept: Sequence[bool]) -> Survey:
    return replace(survey, cells=[list(compress(cells, kept)) for cells in survey.cells])


def _without_withheld(draft: Draft, zones: Survey, weight: Guess) -> Survey:
    """Leave out the rows that have no count, such as footnotes. Return the rest."""
    cells = zones.cells[weight.at]
    marks = sorted(c for c in set(cells) if c.casefold() in BLANKS or WITHHELD.fullmatch(c))
    if not marks:
        return zones
    kept = [cell not in marks for cell in cells]
    rows = counted(kept.count(False), "row")
    draft["tables.demand"].leave_out(weight.name, marks, f"{rows} with no count")
    draft.remarks.append(
        f"{zones.name}: left out {rows} with {listing(marks)} for a count in {quote(weight.name)}"
    )
    return _keeping(zones, kept)


def _in_thousands(draft: Draft, zones: Survey, weight: Guess) -> Survey:
    """Draft the decimal mark by which 1.234 people are over a thousand. Return the zones so read.

    The coordinates may have the same mark for their decimals, and so mislead the reader.
    """
    cells, table = zones.cells[weight.at], zones.table
    example = next(filter(is_ambiguous, cells), None)
    if not (example and table) or kind_of(zones, weight.name) in ("weight", "trips"):
        return zones
    mark = "," if "," in example else "."
    is_typed = any(isinstance(cell, float) for cell in table.sample(weight.at))
    if is_typed or shown_mark(cells) or table.mark_elsewhere(mark == ",") == OTHER_MARK[mark]:
        return zones
    why = f"{example} in {quote(weight.name)} is read as {example.replace(mark, '')}"
    draft["tables.demand"].assume("decimal", OTHER_MARK[mark], why)
    draft.remarks.append(f"{zones.name}: {why}")
    whole = list(zones.cells)
    whole[weight.at] = [cell.replace(mark, "") for cell in cells]
    return replace(zones, cells=whole)


def _draft_shapes(draft: Draft, link: Link, zones: Survey, doubt: str) -> set[str]:
    """Draft the join of the zones to their shapes, and return their ids."""
    shapes, section = link.shapes, draft["shapes"]
    columns.draft_reading(draft["tables.demand"], zones)
    draft["columns.demand"].assume("id", zones.header[link.table_at], "the shapes have these too")
    draft.name_file(section, "file", shapes.path, doubt)
    columns.draft_reading(section, shapes)
    if lacking := link.joined.count(False):
        rows = f"{lacking:,} of its {counted(len(link.joined), 'row')}"
        section.assume("skip_unknown_ids", True, f"the demand has no shape for {rows}")
        draft.remarks.append(f"{zones.name}: left out {rows}, for want of a shape in {shapes.name}")
    draft["shapes.columns"].set("id", shapes.header[link.shapes_at])
    columns.draft_coordinates(draft["shapes.columns"], shapes)
    return set(zones.cells[link.table_at])


def _draft_own_areas(draft: Draft, zones: Survey) -> None:
    """Draft a column that puts the zones in wards or the like: their own, or their shapes'."""
    mapping = draft["columns.demand"]
    if guess := _guess_areas(zones, mapping.values.get("id")):
        if fold(guess.name) != "area" or guess.rivals:
            mapping.assume("area", guess.name, WHY_AREAS, guess.rivals)
        return
    columns.draft_floor_area(mapping, zones)
    shapes = zones.shapes
    if shapes is None or not shapes.shaped:
        return
    if guess := _guess_areas(shapes, draft["shapes.columns"].values["id"]):
        _draft_layer(draft, shapes, guess, "the shapes name their areas")


def _guess_areas(survey: Survey, id_column: str | None) -> Guess | None:
    def merit(name: str) -> tuple[bool, bool, bool] | None:
        words, cells = words_of(name), survey.cells[survey.header.index(name)]
        is_ward = any(map(WARDS.fullmatch, words)) and ("area" not in words or fold(name) == "area")
        is_unit = any(map(UNITS.fullmatch, words)) and len(set(cells)) < len(cells)
        if name == id_column or not (is_ward or is_unit):
            return None
        return fold(name) == "area", is_ward, not fold(name).endswith(("code", "cd", "id"))

    def fits(cells: Sequence[Cell]) -> bool:
        return len(set(cells) - {""}) > 1 and not columns.are_measures(cells)

    return survey.guess(merit, fits)


def draft_areas(draft: Draft, roles: Roles) -> None:
    """Draft the layer of polygons that gives the zones and the sites their areas."""
    layer, *others = roles.areas

    def merit(name: str) -> tuple[bool, bool, bool, int, int] | None:
        cells = layer.cells[layer.header.index(name)]
        if not name or name.startswith("geometry") or fold(name) == "wkt":
            return None
        is_text, is_ward = not numbers()(cells), any(map(WARDS.fullmatch, words_of(name)))
        is_name = bool(NAMES.search(fold(name))) or (is_ward and not fold(name).endswith("cd"))
        return is_text, is_name, is_ward and is_text, len(set(cells)), -len(name)

    guess = layer.guess(merit, mostly(lambda text: not re.fullmatch(r"-?\d+\.\d{3,}", text)))
    if guess is None:
        draft.remarks.append(f"{layer.name} is not used, as no column names its polygons")
        return
    rivals = tuple(n for n in guess.rivals if not layer.numeric(layer.header.index(n)))
    spare = f"; or {listing(other.path.name for other in others)}" if others else ""
    doubt = roles.doubt(layer, f"its polygons cover the zones{spare}")
    _draft_layer(draft, layer, guess._replace(rivals=rivals), doubt)


def _draft_layer(draft: Draft, layer: Survey, name: Guess, doubt: str) -> None:
    draft.name_file(draft["areas"], "file", layer.path, doubt)
    columns.draft_reading(draft["areas"], layer)
    draft["areas.columns"].assume("name", name.name, WHY_AREAS, name.rivals)
