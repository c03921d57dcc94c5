"""The [homes] section of a draft: where those live who have no parking of their own."""

import re

from valetopt.io.drafting.document import Draft
from valetopt.io.osm.homes import find_homes
from valetopt.io.problem.places import HOMES
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import fold
from valetopt.io.tables.guessing import numbers

LACKING = re.compile(
    r"(no|without|lack|lacks|lacking)(a|own|private|accessto)?(drive|offstreet|parking|garage)"
    r"|onstreet(parking)?(home|house|hh|dwelling)|(home|hold|hh|dwelling|park)s?(on|inthe)street"
    r"|ohne(stellplatz|garage)|sans(parking|garage|stationnement)|zonder(oprit|eigenparkeer)"
)
SHARE = re.compile(r"%|share|pct|perc|prop|frac|rate\b|anteil|taux", re.IGNORECASE)


def draft_homes(draft: Draft, zones: Survey | None, extract: Survey | None) -> None:
    """Put the residents at the homes without parking, if the zones or the buildings tell of them.

    An equilibrium's draft has no residents, and counts them among its parked drivers.
    """
    driver = "resident" if draft.is_live else "parked"
    if zones and zones.column(f"share_{driver}") is not None:
        return
    column = zones and zones.guess(lambda name: bool(LACKING.search(fold(name))), numbers(0))
    if not (column or (extract and _has_homes(extract))):
        return
    section = draft["homes"]
    section.set("driver", driver, "these start at the homes without parking of their own")
    if zones and column:
        draft["columns.demand"].assume(HOMES, column.name, "from its name", column.rivals)
        if SHARE.search(column.name) or 0 < zones.values(column.at).max() < 1:
            section.assume("is_share", True, "that column is a share of each zone's homes")
    elif extract:
        why = (
            "an estimate of those homes, from the kinds of house and their distance from the "
            f"street. A column of the zones, {HOMES}, is better"
        )
        section.assume("buildings", draft.name_of(extract.path), why)


def _has_homes(survey: Survey) -> bool:
    extract = survey.extract
    return bool(len(extract.ways.roads.way) and len(find_homes(extract).number))
