"""The [[existing]] section of a draft, for one file of today's chargers."""

import numpy as np

from valetopt.io.drafting import columns
from valetopt.io.drafting.charger_lists import draft_list
from valetopt.io.drafting.defaults import FROM_KW
from valetopt.io.drafting.document import Draft, Section
from valetopt.io.faults import refuse
from valetopt.io.osm.kerbs import USUAL_BAYS
from valetopt.io.registers.reading import known_layout, read_register
from valetopt.io.registers.stations import Station, Types, gather_stations, points_of
from valetopt.io.survey import Survey
from valetopt.io.tables.coordinates import DEGREES, km_apart
from valetopt.io.tables.rows import TableOptions
from valetopt.model.errors import InputError

CITY_KM = 25  # a register with over a tenth of its stations further from its middle is a region's
BORDER_KM = 3


def draft_existing(draft: Draft, survey: Survey, has_area: bool) -> tuple[list[Station], bool]:
    """Return the stations of the whole file, and whether many may lie outside the area."""
    known = survey.kind in ("register", "extract")
    known |= survey.table is not None and known_layout(survey.table) is not None
    if survey.table is None and not known:
        raise refuse(survey.name, "it holds travel times or roads, not chargers")
    section, mapping = draft.add("existing", repeated=True), draft.add("existing.columns")
    section.set("file", draft.name_of(survey.path))
    columns.draft_reading(section, survey)
    if not known:
        draft_list(section, mapping, survey)
    why = "a judgement: as at a kerb, unless the station is at a candidate such as a car park"
    section.assume("max_piles", {"slow": USUAL_BAYS}, why)
    section.offer("frozen", True, "no pile may be added at these stations")
    stations = _stations(survey, mapping, section)
    points = points_of(stations)
    wide = len(points) and np.quantile(km_apart(points, np.median(points, axis=0)), 0.9) > CITY_KM
    if wide and not has_area:
        advice = "Give --demand or --osm, and only the chargers of that area are kept"
        draft.remarks.append(f"{survey.name} covers more than a city. {advice}")
    elif wide:
        why = "the file covers a region, so chargers further from all demand are left out"
        section.assume("within_km", BORDER_KM, why)
    elif has_area and survey.kind != "extract":
        section.set("within_km", CITY_KM, "chargers further from all demand are left out")
    return stations, bool(wide and has_area)


def _stations(survey: Survey, mapping: Section, section: Section) -> list[Station]:
    options = TableOptions("existing", sheet=survey.sheet, only=section.values.get("only", {}))
    crs = DEGREES[0] if survey.has("x") and not survey.has("lon") else None
    try:
        register = read_register(survey.path, mapping.values, options, crs)
    except InputError:  # the draft is checked once it is written, and the fault is named then
        return []
    return gather_stations(register, Types(FROM_KW), [""] * len(register.entries))
