"""The part of a draft on a city: today's chargers, the candidates and the demand."""

import numpy as np

from valetopt.io.drafting import columns, defaults
from valetopt.io.drafting.arrivals import Weight, draft_arrivals, people_per_km2
from valetopt.io.drafting.density import Spread, read_spread
from valetopt.io.drafting.document import Draft, Section
from valetopt.io.drafting.drivers import draft_drivers
from valetopt.io.drafting.existing import draft_existing
from valetopt.io.drafting.homes import draft_homes
from valetopt.io.drafting.roles import Roles
from valetopt.io.drafting.sessions import read_log
from valetopt.io.drafting.travel import draft_walking
from valetopt.io.osm.extract import Extract
from valetopt.io.osm.kerbs import USUAL_BAYS, USUAL_METRES
from valetopt.io.osm.parking import find_lots
from valetopt.io.problem.places import BUILDING
from valetopt.io.registers.stations import Station, join_stations, points_of
from valetopt.io.tables.nearby import grid_cells

MOST_SQUARES, MOST_LOTS = 2_000, 2_000
MOST_KERBS = 1_000
SQUARE_METRES = (200, 300, 400, 500, 750, 1_000, 1_500, 2_000, 3_000, 5_000, 10_000, 20_000)
MAX_MINUTES = 20


def draft_city(draft: Draft, roles: Roles, evs: float | None, weight: Weight) -> set[str]:
    """Draft a city, and return its candidates' ids. `weight` is what demand counts, and its sum."""
    extract = roles.extract.extract if roles.extract else None
    stations, has_area = list[Station](), bool(roles.demand or roles.extract)
    regional = False
    for survey in roles.existing:
        found, wide = draft_existing(draft, survey, has_area)
        stations, regional = join_stations(stations, found, survey.name), regional or wide
    for station in stations:
        draft.owners.update({name: piles for name, piles in station.owners.items() if name})
    if roles.demand is None:
        weight = _draft_grid(draft, roles, extract, stations)
    if roles.travel is None and extract is not None and len(extract.ways.streets.minutes):
        roles.travel = roles.extract
    ids = _draft_candidates(draft, roles, extract)
    spread = _spread(draft, roles, extract, stations)
    log = read_log(roles.sessions, spread and spread.longitude) if roles.sessions else None
    public_share, slow_share = defaults.public_shares(people_per_km2(weight, spread))
    stated = roles.demand is not None and roles.demand.has_rates and evs is None
    if not stated:
        local = [] if regional else stations
        draft_arrivals(draft["arrivals"], log, evs, weight, local, public_share)
    if not (stated and roles.demand and roles.demand.has_valets):  # valets never give up
        draft["travel"].assume("max_minutes", MAX_MINUTES, "a judgement: nobody drives further")
        if roles.travel and roles.travel.kind == "extract":
            draft["travel"].set("sparse", True, "keeps only the pairs within that")
    defaults.draft_costs(draft)
    stays = defaults.draft_types(draft, log, stations)
    draft_walking(draft, roles, spread if roles.demand else None)
    draft_drivers(draft, log, stays, slow_share)
    draft_homes(draft, roles.demand, roles.extract)
    draft.remarks += log.remarks if log else []
    return ids


def _draft_grid(
    draft: Draft, roles: Roles, extract: Extract | None, stations: list[Station]
) -> Weight:
    grid, points, weight = draft["grid"], points_of(stations), None
    why = "no zones were given, so demand is put where the piles are, which hides unserved areas"
    if roles.extract and extract is not None and len(extract.buildings):
        doubt = "no zones were given, so demand follows their floor area"
        draft.name_file(grid, "buildings", roles.extract.path, doubt)
        points, why = extract.buildings[:, :2], ""
        weight = "floor", float(extract.buildings[:, 2].sum())
    else:
        draft.remarks.append(f"{why}. Give --demand with a table of population, or --osm")
    fitting = (
        m for m in SQUARE_METRES if len(np.unique(grid_cells(points, m / 1000))) <= MOST_SQUARES
    )
    metres = next(fitting, SQUARE_METRES[-1])
    if why:
        grid.assume("metres", metres, why)
    else:
        grid.set("metres", metres, "each square is a demand node")
    return weight


def _draft_candidates(draft: Draft, roles: Roles, extract: Extract | None) -> set[str]:
    def add(key: str, value: str, doubt: str = "") -> Section:
        section = draft.add("candidates", repeated=True)
        section.assume(key, value, doubt) if doubt else section.set(key, value)
        section.set("types", defaults.BUILT)
        return section

    ids: set[str] = set()
    for survey in roles.sites:
        section = add("file", draft.name_of(survey.path), roles.doubt(survey))
        mapping = draft.add("candidates.columns")
        ids |= columns.draft_places(columns.Target(mapping, section), survey, roles.travel)
        columns.draft_usual(mapping, survey, BUILDING)
        columns.draft_floor_area(mapping, survey)
        if all(survey.path != other.path for other in roles.existing):
            columns.draft_pile_counts(draft, mapping, survey)
        at = survey.column("type")
        if at is not None and not set(survey.cells[at]) <= {"", *defaults.BUILT}:
            mapping.set("type", False, "that column has no types of charger")
    if roles.sites:
        if extract is not None:
            others = "the car parks and kerbs of the extract"
            draft.remarks.append(f"you gave sites, so {others} are not offered")
        return ids
    if roles.extract and extract is not None and find_lots(extract, bool, None):
        doubt = "any of its public car parks and fuel stations could take a station"
        section = add("file", draft.name_of(roles.extract.path), doubt)
        section.set("most", MOST_LOTS, "beyond so many, the largest of each area")
    else:
        if roles.existing:
            add("at", "existing", "no sites were given, so today's stations are offered")
        add("at", "demand", "no sites were given, so the middle of each zone is offered")
    if roles.extract and any(way.tags for way in roles.extract.extract.ways.all):
        _draft_kerbs(draft.add("candidates", repeated=True), draft.name_of(roles.extract.path))
    return ids


def _draft_kerbs(section: Section, file: str) -> None:
    why = "any residential street could take slow piles. Kerbs and cables need a survey"
    section.assume("file", file, why)
    section.set("types", ["slow"])
    kerbs = {"metres": USUAL_METRES, "bays": USUAL_BAYS}
    section.assume("kerbs", kerbs, "a judgement: how far apart, and the most piles at each")
    section.set("most", MOST_KERBS, "beyond so many, further apart")


def _spread(
    draft: Draft, roles: Roles, extract: Extract | None, stations: list[Station]
) -> Spread | None:
    """Return where the demand lies: in the zones, else the buildings, else at today's piles."""
    if roles.demand:
        return read_spread(draft, roles.demand)
    if extract is not None and len(extract.buildings):
        return Spread(extract.buildings[:, :2], extract.buildings[:, 2])
    return Spread(points_of(stations), np.ones(len(stations))) if stations else None
