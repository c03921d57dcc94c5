"""Guesses which columns of a table of places are which, and names the others that could be."""

import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from valetopt.io.drafting.document import Draft, Section
from valetopt.io.faults import listing
from valetopt.io.problem.places import BUILDING, RATES
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import Cell, fold, words_of
from valetopt.io.tables.columns import COORDINATES, spellings
from valetopt.io.tables.guessing import numbers
from valetopt.io.travel.units import UNITS, possible_units

PILE_COUNTS = re.compile(
    r"evsenum|dcfastcount|ladepunkte|chargecount|piles|pilenum|chargers|ports$|plugs"
)
KINDS_OF_COUNT = {
    "max_piles": {"max", "maximum", "maximal"},
    "min_piles": {"min", "minimum"},
    "existing_piles": {"existing", "installed", "current"},
}
FILTERS = (
    ("fuel_type_code", "ELEC", "stations for other fuels are left out"),
    ("status_code", "E", "planned and closed stations are left out"),
    ("access_code", "public", "private stations are left out"),
)
END_WORDS = {
    "demand": {"origin", "orig", "from", "source", "input", "start", "demand", "zone", "incident"},
    "site": {"destination", "dest", "to", "target", "end", "site", "facility", "near"},
}
NOT_IDS = {"rank", "order", "seq", "sequence", "count", "cost", "impedance", "objectid"}
MOST_NUMBERED_AREAS = 200


class Target(NamedTuple):
    """The sections of a draft that map a table's `columns` and set its `reading`."""

    columns: Section
    reading: Section


def draft_reading(reading: Section, survey: Survey) -> None:
    encoding = survey.table and survey.table.encoding
    if encoding and not encoding.startswith("utf"):
        reading.assume("encoding", encoding, "the file is not UTF-8")
    if survey.sheet:
        reading.set("sheet", survey.sheet)


def share_known(cells: list[str], known: set[str]) -> float:
    """Return how alike two sets of ids are, from 0 to 2."""
    common = len(known.intersection(cells))
    return common / len(set(cells)) + common / len(known)


def draft_ids(target: Target, survey: Survey, travel: Survey | None) -> set[str]:
    """Draft the column of ids, and return them.

    A column that the travel table also uses comes before one that is named like an id.
    """
    measures = {fold(name) for ours in (*COORDINATES, *RATES) for name in spellings(ours)}
    keys = [at for at in survey.keys if fold(survey.header[at]) not in measures]
    used = [] if travel is None else [travel.header, *travel.cells[:6]]
    used = [list(set(cells)) for cells in used if cells]

    def merit(at: int) -> tuple[bool, bool, bool, bool]:
        name, known = fold(survey.header[at]), set(survey.cells[at])
        shared = any(share_known(cells, known) > 1 for cells in used)
        like = name.endswith(("id", "code", "name", "zone", "node", "site", "tract"))
        return shared, name == "id", like, not survey.numeric(at)

    best = max(keys, key=merit, default=None)
    if best is None or not any(merit(best)):
        target.reading.assume("row_ids", True, "no column of distinct ids was found")
        return {str(count + 1) for count in range(len(survey.cells[0]))}
    name, shared = survey.header[best], merit(best)[0]
    # Which column names the rows matters only where another table is joined to them.
    rivals = [
        at for at in keys if shared and merit(at)[0] and survey.cells[at] != survey.cells[best]
    ]
    if fold(name) == "id" and not rivals:
        target.columns.set("id", name)
    else:
        why = "the travel table has these too" if shared else "no two rows share one"
        target.columns.assume("id", name, why, (survey.header[at] for at in rivals))
    return set(survey.cells[best])


def draft_coordinates(columns: Section, survey: Survey) -> None:
    draft_usual(columns, survey, [] if survey.shaped else ["lon", "lat", "x_km", "y_km"])
    if not (survey.shaped or any(map(survey.has, ("x_km", "x")))):
        for axis in "lon", "lat":
            if not survey.has(axis) and (guess := survey.axis(axis)):
                columns.assume(axis, guess.name, "from its name and its values", guess.rivals)


def are_measures(cells: Sequence[Cell]) -> bool:
    """Return whether cells measure something, as square metres do, and are no labels."""
    return numbers()(cells) and not numbers(0, MOST_NUMBERED_AREAS, whole=True)(cells)


def draft_floor_area(columns: Section, survey: Survey) -> None:
    """Keep a column named area from being read as the ward, if it measures the ground."""
    if (at := survey.column("area")) is not None and are_measures(survey.cells[at]):
        columns.set("area", False, "that column has sizes, not wards")


def draft_ends(columns: Section, travel: Survey, ids: Mapping[str, set[str]]) -> list[int]:
    """Draft the columns of a long travel table that hold nodes and sites. Return the others.

    A rank or a whole number of minutes can pass for an id, so the two are chosen together. Columns
    that are not named as measures come first, then those with more known ids, then those named so.
    """
    header, roles = travel.header, {"demand": "demand", "site": "sites"}
    cells = [set(column) for column in travel.cells]

    def merit(end: str, at: int) -> tuple[bool, float, int, float]:
        words, known = words_of(header[at]), ids[roles[end]]
        is_measure = possible_units(header[at]) != UNITS or not words.isdisjoint(NOT_IDS)
        named = 2 * (at == travel.find(end)) + bool(words & END_WORDS[end])
        common = len(cells[at] & known)
        return not is_measure, round(common / len(cells[at]), 1), named, common / len(known)

    def merits(choice: tuple[int | None, ...]) -> list[float]:
        both = [merit(end, at) for end, at in zip(roles, choice, strict=True) if at is not None]
        return [sum(part) for part in zip(*both, strict=True)]

    fitting = {
        end: [at for at in range(len(header)) if cells[at] & ids[role]]
        for end, role in roles.items()
    }
    pairs = product(*([*found, None] for found in fitting.values()))
    chosen = max((pair for pair in pairs if pair[0] != pair[1]), key=merits, default=(None, None))
    for end, at in zip(roles, chosen, strict=True):
        if at is not None and at == travel.find(end):
            columns.set(end, header[at])
        elif at is not None:
            alike = (k for k in fitting[end] if k != at and merit(end, k)[1] >= merit(end, at)[1])
            why = f"it has ids of the {roles[end]}"
            columns.assume(end, header[at], why, (header[k] for k in alike))
    return [at for at in range(len(header)) if at not in chosen]


def draft_usual(columns: Section, survey: Survey, names: Iterable[str]) -> None:
    for name in names:
        if (at := survey.find(name)) is not None:
            columns.set(name, survey.header[at])


def draft_filters(reading: Section, survey: Survey) -> None:
    """Draft the filters of the US register, where it is read as a plain table."""
    for name, wanted, why in FILTERS if survey.column(FILTERS[0][0]) is not None else ():
        if (at := survey.column(name)) is not None and wanted in survey.cells[at]:
            reading.keep_only(survey.header[at], wanted, why)


def draft_crs(top: Section, surveys: Iterable[Survey]) -> None:
    sizes = []
    for survey in surveys:
        if survey.table is not None and survey.table.geometry_crs == "":
            sizes += [size for size in np.abs(survey.values(-2, 2000)) if size > 180]
        elif not (survey.shaped or survey.has("lon") or survey.has("x_km")):
            at = survey.find("x")
            sizes += [] if at is None else np.abs(survey.values(at, 2000)).tolist()
    if sizes and max(sizes) <= 180:
        top.assume("crs", "EPSG:4326", "x and y look like longitude and latitude")
    elif sizes:
        top.offer("crs", "EPSG:2263", "x and y are projected: give their own EPSG code")


def pile_counts(survey: Survey) -> list[str]:
    return [
        name
        for at, name in enumerate(survey.header)
        if PILE_COUNTS.search(fold(name)) and numbers(0, whole=True)(survey.cells[at])
    ]


def draft_pile_counts(draft: Draft, columns: Section, sites: Survey) -> None:
    ours = {fold(spelling) for name in BUILDING for spelling in spellings(name)}
    counts = [name for name in pile_counts(sites) if fold(name) not in ours]
    kinds = {
        key: [name for name in counts if words_of(name) & words]
        for key, words in KINDS_OF_COUNT.items()
    }
    for key, names in kinds.items():
        if names and not sites.has(key):
            columns.assume(key, names if names[1:] else names[0], "from its name")
    others = [name for name in counts if not any(name in names for names in kinds.values())]
    if others and not (kinds["existing_piles"] or sites.has("existing_piles")):
        columns.offer("existing_piles", others, "to keep the piles that are there")
        draft.remarks.append(
            f"{sites.name}: {listing(others)} is not read. If it counts piles that exist, give the "
            "file with --existing, or take the # off the line existing_piles"
        )


def draft_places(target: Target, survey: Survey, travel: Survey | None) -> set[str]:
    """Draft what every table of nodes or sites needs, and return its ids."""
    draft_reading(target.reading, survey)
    ids = draft_ids(target, survey, travel)
    draft_coordinates(target.columns, survey)
    draft_filters(target.reading, survey)
    return ids
