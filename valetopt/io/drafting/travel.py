"""The [travel] and [walking] sections of a draft."""

import re

import numpy as np

from valetopt.io.drafting.columns import draft_ends, draft_reading
from valetopt.io.drafting.density import Spread
from valetopt.io.drafting.document import Draft
from valetopt.io.drafting.roles import Roles
from valetopt.io.osm.routing import WALKING_KMH
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import words_of
from valetopt.io.tables.nearby import find_nearest
from valetopt.io.travel.layout import IN_MINUTES
from valetopt.io.travel.units import KM_PER_UNIT, MINUTES_PER_UNIT, UNITS, possible_units
from valetopt.model.checks import Floats

SPEED_KMH, DETOUR, SPEED_FACTOR = 25, 1.3, 0.6
MOST_WALKING_MINUTES, MOST_WALKABLE_ZONE_KM = 35, 0.6
OFFERED_UNITS = ("minutes", "seconds", "hours", "metres", "km", "miles", "feet")
MOST_MINUTES_OR_KM = 200  # at the median; more is seconds or metres

# Words in the name of a column that holds no whole trip along the roads.
PARTS_OF_A_TRIP = {"entry", "exit", "access", "egress", "wait", "waiting", "snap", "rank", "id"}
PARTS_OF_A_TRIP |= {"straight", "euclidean", "crow", "walk", "walking", "bike", "transit", "shape"}


def draft_travel(draft: Draft, roles: Roles, ids: dict[str, set[str]]) -> None:
    """Draft the travel. `ids` has those of the "demand" and of the "sites"."""
    section, travel = draft["travel"], roles.travel
    if travel is None:
        section.assume("speed_kmh", SPEED_KMH, "no travel table or street network was given")
        section.assume("detour", DETOUR, "road distance over straight distance")
        return
    key = "matrix" if travel.is_matrix else "network"
    draft.name_file(section, key, travel.path, roles.doubt(travel))
    draft_reading(draft["tables.travel"], travel)
    if travel.kind == "graphml":
        section.assume("speed_kmh", SPEED_KMH, "on streets without a travel_time")
    elif travel.kind == "extract":
        why = "a judgement: the mean speed over the limit, with junctions and traffic"
        section.assume("speed_factor", SPEED_FACTOR, why)
    elif travel.kind == "table":
        _draft_matrix(draft, travel, ids)


def draft_walking(draft: Draft, roles: Roles, zones: Spread | None) -> None:
    """Draft walks on an extract's paths, or else in straight lines, if all places have points."""
    if not all(survey.located for survey in (roles.demand, *roles.sites) if survey):
        return
    if zones and zones.in_degrees and (km := _spacing_km(zones.points)) > MOST_WALKABLE_ZONE_KM:
        draft.remarks.append(
            f"the zones lie about {km:.1f} km apart, and every walk starts at a zone's one point, "
            "so slow piles will gather round those points. Smaller zones give a better plan"
        )
    section = draft["walking"]
    section.assume("speed_kmh", WALKING_KMH, "a judgement: three miles an hour")
    section.assume("max_minutes", MOST_WALKING_MINUTES, "a judgement: nobody walks further")
    if roles.extract and len(roles.extract.extract.ways.footways.way):
        section.set("network", draft.name_of(roles.extract.path), "its streets, paths and steps")
        section.set("sparse", True, "keeps only the pairs within max_minutes")
    else:
        section.assume("detour", DETOUR, "no paths were given: walked over straight distance")


def _spacing_km(zones: Floats) -> float:
    """Return the median distance from a zone to the next, or 0 if there is only one."""
    return float(np.median(find_nearest(zones, zones, rank=2)[0])) if len(zones) > 1 else 0


def _draft_matrix(draft: Draft, travel: Survey, ids: dict[str, set[str]]) -> None:
    header, columns = travel.header, draft["columns.travel"]
    if any(2 * len(known.intersection(header)) >= len(header) - 1 for known in ids.values()):
        values = [travel.values(at, 2000) for at in range(len(header))[1:21] or [0]]
        _draft_unit(draft, travel.sheet or travel.path.stem, np.concatenate(values))
        return
    free = draft_ends(columns, travel, ids)
    reached = set[str]().union(*travel.cells) >= ids["demand"]
    if not reached and travel.whole:
        draft["travel"].assume("skip_unreachable", True, "the table lacks some demand nodes")
    numeric = [header[at] for at in free if header[at] and travel.numeric(at)]
    if (at := travel.column(*IN_MINUTES[:-1])) is not None or (
        len(numeric) < 2 and (at := travel.column(IN_MINUTES[-1])) is not None
    ):
        columns.set("value", header[at])
    elif numeric:
        best, *rivals = sorted(sorted(numeric), key=_merit, reverse=True)
        columns.assume("value", best, "the time or distance of each pair", rivals)
        _draft_unit(draft, best, travel.values(header.index(best), 2000))


def _merit(name: str) -> tuple[bool, ...]:
    """Rank a column: a whole trip first, then a time, a distance or a cost, then a total."""
    words, units = words_of(name), possible_units(name)
    return (
        words.isdisjoint(PARTS_OF_A_TRIP),
        units <= MINUTES_PER_UNIT.keys(),
        units != UNITS,
        not words.isdisjoint({"cost", "value", "impedance"}),
        "total" in words,
    )


def _draft_unit(draft: Draft, name: str, values: Floats) -> None:
    named = [unit for unit in OFFERED_UNITS if unit in possible_units(name)]
    values = values[values < 1e9]  # a router's number for no way says nothing of the unit
    large = len(values) > 0 and np.median(values) > MOST_MINUTES_OR_KM
    if re.search("dist(?!rict)|length", name.casefold()):
        unit = "metres" if large else "km"
    else:
        unit = "seconds" if large else "minutes"
    unit = unit if named[1:] else named[0]
    why = "from the numbers' name and size" if named[1:] else f"from the name {name!r}"
    others = ", ".join(other for other in OFFERED_UNITS if other != unit)
    draft["travel"].assume("unit", unit, f"{why}; or {others}")
    if unit in KM_PER_UNIT:
        draft["travel"].assume("speed_kmh", SPEED_KMH, "turns distances into minutes")
