"""Works out which file holds the demand, the sites, the travel and today's chargers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from valetopt.io.drafting.layers import Link, are_districts, covers, find_link, likeliest_areas
from valetopt.io.drafting.weights import guess_weight, other_counts
from valetopt.io.faults import listing, refuse
from valetopt.io.problem.places import BUILDING
from valetopt.io.registers.known import IN_JSON
from valetopt.io.survey import Survey, survey_all, survey_file
from valetopt.io.tables.cells import fold
from valetopt.io.tables.features import NOT_GEOJSON
from valetopt.model.errors import InputError

FLAGS = {"extract": "--osm", "register": "--existing", "log": "--sessions"}
FLAGS = {kind: f". To use it, give it with {flag}" for kind, flag in FLAGS.items()}


class Given(NamedTuple):
    """The files that the user has named by their role."""

    demand: Path | None = None
    sites: Sequence[Path] = ()
    travel: Path | None = None
    existing: Sequence[Path] = ()
    osm: Path | None = None
    sessions: Path | None = None
    shapes: Path | None = None
    areas: Path | None = None

    def paths(self) -> list[Path]:
        paths = self.demand, *self.sites, self.travel, *self.existing, self.osm, self.sessions
        return [path for path in (*paths, self.shapes, self.areas) if path]


@dataclass
class Roles:
    """The file for each role. `city` is whether the draft has types and kinds of driver."""

    city: bool = False
    demand: Survey | None = None
    sites: list[Survey] = field(default_factory=list)
    travel: Survey | None = None
    existing: list[Survey] = field(default_factory=list)
    extract: Survey | None = None
    sessions: Survey | None = None
    link: Link | None = None  # of the demand to its shapes
    areas: list[Survey] = field(default_factory=list)  # the first is used
    guessed: set[Survey] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)

    @property
    def travel_has_ids(self) -> bool:
        """Whether the travel knows places by their ids, and not by their coordinates."""
        return self.travel is not None and (self.travel.is_matrix or self.travel.kind == "tntp")

    def doubt(self, survey: Survey, why: str = "from the file's name and columns") -> str:
        """Return `why` if the file's role was guessed, or "" if the user gave it."""
        return why if survey in self.guessed else ""

    def surveys(self) -> list[Survey]:
        used = self.demand, *self.sites, self.travel, *self.existing, self.extract, self.sessions
        layers = self.link and self.link.shapes, *self.areas[:1]
        return [survey for survey in (*used, *layers) if survey]


def assign_roles(paths: Iterable[Path], given: Given, counted_cars: bool) -> Roles:
    """Return the role of each file, as given or guessed. Raise where a guess is in doubt."""
    roles, read = Roles(), {path: _survey(path, given) for path in dict.fromkeys(given.paths())}
    others = survey_all(paths, {path.resolve() for path in read}, roles.remarks)
    everything = [*others, *(survey for surveys in read.values() for survey in surveys)]

    def choose(role: str, path: Path | None, pool: list[Survey]) -> Survey | None:
        pool = read[path] if path else pool
        if guessed := not path or len(pool) > 1:
            pool = [s for s in pool if _is_travel(s, everything) == (role == "travel")]
            pool = _likeliest(role, pool, roles.demand)
        if (survey := _only(role, pool)) is None:
            return None
        if role != "travel" and survey.table is None and survey.kind != "register":
            advice = ". Give it with --osm" * (survey.kind == "extract")
            raise refuse(survey.name, f"it holds travel times or roads, not the {role}{advice}")
        roles.guessed |= {survey} if guessed else set()
        return survey

    plain = [s for s in others if s.kind != "extract" and (s.table or s.kind != "register")]
    roles.travel = choose("travel", given.travel, [s for s in plain if s.kind != "log"])
    layers = _assign_layers(roles, given, read, others)
    plain = [survey for survey in plain if survey not in layers]
    named = [survey for path in given.sites for survey in read[path]]
    # A table of times knows a register's rows by their ids, which merging them would undo.
    by_id = roles.travel_has_ids
    # Nor does a map or a register that merely lies beside the demand and the sites change them.
    tables = sum(s.kind == "table" and not s.is_export and s not in layers for s in everything)
    offered = [*named, *(others if tables < 2 else [])]
    roles.city = bool(
        counted_cars
        or given.existing
        or given.osm
        or given.sessions
        or len(set(given.sites)) > 1
        or (not by_id and any(s.kind in ("register", "extract") for s in offered))
    )
    if roles.city:
        _assign_city_files(roles, given, read, others)
        plain = [survey for survey in plain if survey.kind == "table" and not survey.is_export]
    claimed = [s for s in plain if not roles.existing or s.has_rates or _lead(s) > 0]
    roles.demand = roles.demand or choose("demand", given.demand, claimed)
    for path in dict.fromkeys(given.sites) or [None]:
        located = [s for s in plain if not roles.city or by_id or s.located]
        if (sites := choose("sites", path, located)) is not None:
            is_register = roles.city and sites.kind == "register"
            (roles.existing if is_register else roles.sites).append(sites)
    _fill_in(roles)
    unused = [survey for survey in others if survey not in roles.surveys()]
    roles.remarks += [f"{s.name} is not used{FLAGS.get(s.kind, '')}" for s in unused]
    return roles


def _survey(path: Path, given: Given) -> list[Survey]:
    try:
        return survey_file(path)
    except InputError as error:
        if path in given.existing and NOT_GEOJSON in str(error):
            known = "; ".join(layout.title for layout in IN_JSON)
            advice = "For other JSON, name its fields under [existing.columns] in a problem"
            cause = f"it has no chargers in the JSON of {known}. {advice}"
            raise refuse(str(path), cause) from None
        raise


def _assign_layers(
    roles: Roles, given: Given, read: dict[Path, list[Survey]], others: list[Survey]
) -> list[Survey]:
    """Find a census table's shapes, and the areas. Return the files that have no other role."""
    tables = [s for s in others if s.kind == "table" and s is not roles.travel and not s.is_export]
    named = [s for s in read[given.demand] if s.table] if given.demand else []
    spare = [s for s in tables if not s.named_like("sites") and not any(map(s.has, BUILDING))]
    if links := _find_links(roles, given, read, named, spare):
        link = max(links, key=lambda link: (sum(link.joined), link.shapes.shaped))
        roles.link, roles.demand, link.table.shapes = link, link.table, link.shapes
        roles.guessed |= {s for s in (link.table, link.shapes) if s in tables}
        spare = [s for s in spare if s not in (link.table, link.shapes)]
    if given.areas:
        roles.areas = [s for s in read[given.areas] if s.table]
        roles.areas = likeliest_areas(roles.areas) or roles.areas
        if not roles.areas:
            raise refuse(str(given.areas), "it has no polygons, so it cannot give the areas")
    known = [roles.demand] if roles.demand else named
    zones = known or [s for s in tables if s.located and _lead(s) > 0]

    found = [s for s in spare if any((known or _yields(s, z)) and covers(s, z) for z in zones)]
    has_grid = given.osm or given.existing or any(s.kind in ("extract", "register") for s in others)
    if has_grid and not zones:
        found = list(filter(are_districts, spare))
    if not given.areas:
        roles.areas = likeliest_areas(found)
        roles.guessed |= set(roles.areas[:1])
    return [*found, *roles.areas, *(link.shapes for link in links)]


def _yields(layer: Survey, zones: Survey) -> bool:
    """Return whether a layer is less likely than the `zones` to be the demand."""
    has_counts = guess_weight(zones) is not None or zones.has_rates
    return _lead(layer) <= 0 or (has_counts and len(zones.cells[0]) > len(layer.cells[0]))


def _find_links(
    roles: Roles,
    given: Given,
    read: dict[Path, list[Survey]],
    named: list[Survey],
    spare: list[Survey],
) -> list[Link]:
    """Return the joins of a table of counts to shapes. Either may be `named` as the demand."""
    if given.shapes:
        pairs = [(t, s) for t in named or spare for s in read[given.shapes] if s.table]
    else:
        bare = [s for s in named if s.located and not (guess_weight(s) or s.has_rates)]
        tables = [s for s in (spare if bare else named or spare) if not s.located]
        shapes = [s for s in bare or spare if s.located and (s.shaped or not roles.travel_has_ids)]
        pairs = [
            (table, layer)
            for table in tables
            for layer in shapes
            if table in named
            or guess_weight(table)
            or table.has_rates
            or (other_counts(table) and not guess_weight(layer))
        ]
    links = list(filter(None, (find_link(*pair) for pair in pairs)))
    if given.shapes and not links:
        raise refuse(str(given.shapes), "no column of it has the ids of a table of demand")
    best = _only("demand", _likeliest("demand", list(dict.fromkeys(k.table for k in links)), None))
    return [link for link in links if link.table is best]


def _assign_city_files(
    roles: Roles, given: Given, read: dict[Path, list[Survey]], others: list[Survey]
) -> None:
    def found(kind: str, path: Path | None) -> list[Survey]:
        pool = read[path] if path else others
        return [survey for survey in pool if survey.kind == kind] or (pool if path else [])

    roles.extract = _only("osm", found("extract", given.osm))
    if roles.extract and roles.extract.kind != "extract":
        raise refuse(roles.extract.name, "it is no OpenStreetMap extract, such as a .osm.pbf file")
    roles.sessions = _only("sessions", found("log", given.sessions))
    for path in dict.fromkeys(given.existing):
        pool = found("register", path)
        roles.existing += [s for s in pool if s.located or s.kind != "table"] or pool[:1]
    if not given.existing:
        roles.existing = found("register", None)
    if roles.extract and all(s.path != roles.extract.path for s in roles.existing):
        roles.existing.append(roles.extract)


def _fill_in(roles: Roles) -> None:
    """Fill the empty roles. Zones alone make a city, and any other lone table serves as both."""
    if roles.demand and not (roles.sites or roles.travel) and _are_zones(roles.demand):
        roles.city = True
    if roles.demand is None and not roles.existing:
        roles.demand = next(iter(roles.sites), None)
    if roles.demand and not roles.sites and not roles.city:
        roles.sites = [roles.demand]


def _are_zones(survey: Survey) -> bool:
    is_plain = survey.has_rates or any(map(survey.has, BUILDING))
    return bool(survey.shapes or (survey.located and guess_weight(survey) and not is_plain))


def _only(role: str, pool: list[Survey]) -> Survey | None:
    if len(pool) > 1:
        names = listing(f"{s.path.name} {s.sheet or ''}".strip() for s in pool)
        what = {"osm": "extract", "sessions": "log of charges"}.get(role, role)
        raise InputError(f"the {what} could be in any of {names}. Say which with --{role}")
    return pool[0] if pool else None


def _is_travel(survey: Survey, everything: Sequence[Survey]) -> bool:
    if survey.table is None or (survey.has("demand") and survey.has("site") and not survey.located):
        return True
    if survey.located or survey.has("self_per_hour"):
        return False
    wide = any(survey.is_wide_over(other) for other in everything if other is not survey)
    return wide or survey.named_like("travel")


def _lead(survey: Survey) -> int:
    """Return a table's signs of being the demand, less its signs of being the sites."""
    for_sites = any(map(survey.has, BUILDING)) + survey.named_like("sites")
    for_demand = survey.named_like("demand") + bool(guess_weight(survey))
    return for_demand + 2 * survey.has("self_per_hour") - for_sites


def _likeliest(role: str, pool: list[Survey], demand: Survey | None) -> list[Survey]:
    """Return all the tables that share the best claim to the role."""

    def claim(survey: Survey) -> tuple[int, ...]:
        lead = _lead(survey) if role == "demand" else -_lead(survey)
        exact = fold(survey.sheet or survey.path.stem) == role
        return (exact,) if role == "travel" else (exact, lead, survey.located or survey.has("id"))

    if role == "sites":  # a sheet of notes is no list of sites
        pool = [s for s in pool if s is not demand and (max(claim(s)) > 0 or len(s.header) > 1)]
    best = max(map(claim, pool), default=())
    return [survey for survey in pool if claim(survey) == best]
