"""Reads the demand and the sites of a problem that has [[existing]], [[candidates]] or the like."""

from pathlib import Path

from valetopt.io.faults import Faults
from valetopt.io.osm.extract import Extract, extract_format, read_extract
from valetopt.io.problem.areas import Areas
from valetopt.io.problem.existing import read_existing
from valetopt.io.problem.grid import read_grid
from valetopt.io.problem.homes import move_to_homes
from valetopt.io.problem.mapped import name_by_streets
from valetopt.io.problem.offers import Offers
from valetopt.io.problem.places import read_demand
from valetopt.io.problem.site_list import SiteList
from valetopt.io.spec import Spec
from valetopt.io.tables.places import Places
from valetopt.model.places import Demand


def hold_extracts(spec: Spec) -> dict[Path, Extract]:
    """Read the problem's extracts. While they are held, no reader parses one again."""
    files = (path for path in spec.files()[1:] if isinstance(path, Path) and path.is_file())
    return {path: read_extract(path) for path in files if extract_format(path)}


def read_city(
    spec: Spec, extracts: dict[Path, Extract], areas: Areas, faults: Faults
) -> tuple[Places, Demand | None, SiteList]:
    """Return the zones, their demand if it has no fault, and the sites."""
    streets = extracts.get(spec.locate(spec.section("travel").get("network")))
    if "grid" in spec.keys and "buildings" not in spec.keys["grid"]:
        stations = read_existing(spec, None, streets)
        nodes, demand = read_demand(spec, faults, areas, read_grid(spec, stations, streets))
    else:
        grid = read_grid(spec, [], streets) if "grid" in spec.keys else None
        nodes, demand = read_demand(spec, faults, areas, grid, streets)
        faults.raise_any()  # the nodes decide which chargers are kept
        stations = read_existing(spec, nodes.lon_lat, streets)
    if "homes" in spec.keys and demand is not None:
        demand = move_to_homes(spec, nodes, demand)
    sites = Offers(spec, nodes, stations, streets, faults).sites
    for extract in extracts.values():
        name_by_streets(sites, extract)
    return nodes, demand, SiteList(spec, sites)
