"""A first problem.toml for surveyed files, with every guess and default marked."""

from pathlib import Path

from valetopt.io.drafting import columns
from valetopt.io.drafting.city import draft_city
from valetopt.io.drafting.document import Draft
from valetopt.io.drafting.drivers import add_driver
from valetopt.io.drafting.owner import Firm, draft_business
from valetopt.io.drafting.roles import Roles
from valetopt.io.drafting.sessions import read_log
from valetopt.io.drafting.travel import draft_travel
from valetopt.io.drafting.years import Aims, draft_limits, draft_stages
from valetopt.io.drafting.zones import draft_areas, draft_zones
from valetopt.io.printable import printable
from valetopt.io.problem.keys import FORMAT
from valetopt.io.problem.places import BUILDING
from valetopt.model.errors import InputError

PLACEHOLDERS = (
    ("costs", "station", 240000, "to open a station, in any one currency"),
    ("costs", "pile", 96000, "for each pile"),
    ("costs", "self_per_hour", 27, "the value of an hour of a driver's time"),
    ("costs", "valet_per_hour", 36, "the cost of an hour of a valet's time"),
    ("costs", "horizon_hours", 4380, "the hours of use that building is weighed against"),
    ("charging", "minutes", 50, "the mean time at a pile"),
    ("charging", "max_piles", 40, "the most at one station"),
)


def draft_problem(
    roles: Roles,
    folder: Path,
    aims: Aims,
    behaviour: str | None = None,
    firm: Firm | None = None,
) -> Draft:
    """Return the draft. Unless a `behaviour` is given, a city's or a firm's drivers are live."""
    draft, demand, evs = Draft(folder), roles.demand, aims.last_evs
    if demand is None and not roles.existing:
        cause = "no table of demand or of sites was found. Give them with --demand and --sites"
        found = read_log(roles.sessions).remarks if roles.sessions else []
        raise InputError(f"{cause}, or give --osm or --existing", *roles.remarks, *found)
    draft[""].set("format", FORMAT)
    draft[""].set("name", printable(folder.resolve().name) or "problem")
    if behaviour == "live" or (behaviour is None and (roles.city or firm)):
        draft[""].set("behaviour", "live", "drivers see which piles are free")
    ids, weight = {"demand": set[str](), "sites": set[str]()}, None
    if demand:
        draft.name_file(draft[""], "demand", demand.path, roles.doubt(demand))
        by_weight = evs is not None or not demand.has_rates
        ids["demand"], weight = draft_zones(draft, roles, demand, by_weight)
    if roles.areas:
        draft_areas(draft, roles)
    tables = [demand and (demand.shapes or demand), *roles.sites, *roles.areas[:1]]
    tables += [survey for survey in roles.existing if survey.kind == "table"]
    columns.draft_crs(draft[""], filter(None, tables))
    if roles.city:
        ids["sites"] = draft_city(draft, roles, evs, weight) or ids["demand"]
    else:
        ids["sites"] = _draft_plain(draft, roles, len(ids["demand"]))
    draft_travel(draft, roles, ids)
    draft_stages(draft, aims)
    draft_limits(draft, aims, roles.city)
    if firm:
        draft_business(draft, roles, firm)
    return draft


def _draft_plain(draft: Draft, roles: Roles, nodes: int) -> set[str]:
    """Draft one kind of pile and of driver, with placeholders. Return the sites' ids."""
    (sites,) = roles.sites
    draft.name_file(draft[""], "sites", sites.path, roles.doubt(sites))
    target = columns.Target(draft["columns.sites"], draft["tables.sites"])
    ids = columns.draft_places(target, sites, roles.travel)
    columns.draft_floor_area(target.columns, sites)
    columns.draft_usual(draft["columns.sites"], sites, BUILDING)
    columns.draft_pile_counts(draft, draft["columns.sites"], sites)
    if roles.demand and not roles.demand.has_rates:
        why = "a placeholder: cars an hour, over all nodes"
        draft["arrivals"].assume("per_hour", min(nodes, 100), why)
        draft["arrivals"].set("valet_share", 0, "the share of them that valets drive")
        draft.remarks.append(
            "demand and costs are placeholders. With --evs N, the number of electric cars, they "
            "come from defaults with sources, for slow and fast chargers"
        )
    draft["travel"].offer("max_minutes", 45, "longer ways would count as none")
    for section, key, value, meaning in PLACEHOLDERS:
        draft[section].assume(key, value, f"a placeholder: {meaning}")
    if draft.is_live:
        add_driver(draft, "driver")
    return ids
