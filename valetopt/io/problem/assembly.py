"""Puts a problem together from its keys and tables, reporting every fault that it can reach."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from valetopt.io.faults import Faults, refuse
from valetopt.io.osm.credit import CREDIT, give_credit
from valetopt.io.problem.areas import Areas
from valetopt.io.problem.assumptions import find_assumptions
from valetopt.io.problem.city import hold_extracts, read_city
from valetopt.io.problem.doubts import (
    check_swapped,
    warn_of_hours,
    warn_of_prices,
    warn_of_stays,
    warn_of_types,
)
from valetopt.io.problem.idle import warn_of_idle_sites, warn_of_lost_demand, warn_of_split_stations
from valetopt.io.problem.key_faults import check_keys
from valetopt.io.problem.keys import SETTINGS
from valetopt.io.problem.places import build, read_demand, read_period_rates, read_site_table
from valetopt.io.problem.shorthand import spell_out
from valetopt.io.problem.unreachable import without_unreachable_demand
from valetopt.io.spec import Spec
from valetopt.io.tables.places import Places
from valetopt.io.transcript import transcribing
from valetopt.io.travel.doubts import warn_of_travel
from valetopt.io.travel.sources import check_travel_keys, read_travel
from valetopt.model.checks import MAX_PERIODS, Checker
from valetopt.model.coverage import Coverage
from valetopt.model.drivers import Driver
from valetopt.model.errors import InputError
from valetopt.model.limits import GroupLimit, Limits
from valetopt.model.notes import Notes
from valetopt.model.places import Sites
from valetopt.model.problem import Problem
from valetopt.model.settings import ChargerType, Period
from valetopt.model.stages import Stage
from valetopt.model.travel import MODES

READING_KEYS = {"columns", "tables", "crs", "arrivals", "periods", "horizon", *MODES}
READING_KEYS |= {"shapes", "areas"}
CITY_KEYS = {"existing", "candidates", "grid", "homes"}


def assemble(spec: Spec, default_name: str) -> Problem:
    """Return the problem, with notes on how its files were read."""
    with transcribing() as said:
        if CREDIT in spec.text:  # as in a clean form that was made from an extract
            give_credit()
        problem = _assemble(spec, default_name)
    # A report is handed on, so it leaves out where on this computer the files lie.
    folders = {f"{path.parent}{os.sep}" for path in spec.files() if path.parent.name}
    folder = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    start = re.compile(rf"(?<!\S)(?:{folder})")
    read, warnings = (tuple(dict.fromkeys(start.sub("", x) for x in lines)) for lines in said[:2])
    notes = Notes(assumed=find_assumptions(spec.text), read=read, warnings=warnings, **said.shown)
    return problem.changed(notes=notes)


def _assemble(spec: Spec, default_name: str) -> Problem:
    faults = Faults()
    faulty = check_keys(spec.keys, spec.file, faults)
    is_city = not CITY_KEYS.isdisjoint(spec.keys)
    spec = replace(spec, keys={k: v for k, v in spec.keys.items() if k not in faulty})
    # Stages and the horizon rest on each other, so a fault in one would be found again as another.
    is_unsound = "stages" in faulty or ("horizon" in faulty and "stages" in spec.keys)
    spelled = None if is_unsound else spell_out(spec, faults)
    if spelled is None:
        faults.raise_any()
    spec = spelled or spec
    parts = {"name": spec.keys.get("name", default_name), **_settings(spec, faults)}
    if faulty & READING_KEYS or (is_city and len(faults)):
        faults.raise_any()

    demand = sites = offers = None
    sources = {}
    for mode in spec.modes:
        with faults.gather(spec.file):
            sources[mode] = check_travel_keys(spec.in_mode(mode))
    areas = Areas(spec)
    if is_city:
        with faults.gather():
            extracts = hold_extracts(spec)
            demand, parts["demand"], offers = read_city(spec, extracts, areas, faults)
            sites = offers.sites()
            areas.give(sites, demand)
            parts["sites"] = build(sites, Sites, faults, **sites.numbers)
            limits = parts.get("limits", Limits())
            parts["limits"] = replace(limits, groups=(*limits.groups, *offers.limits()))
    if not is_city and "demand" not in faulty:
        with faults.gather():
            demand, parts["demand"] = read_demand(spec, faults, areas)
    if not is_city and "sites" not in faulty:
        with faults.gather():
            sites = read_site_table(spec, faults)
            if demand:
                areas.give(sites, demand)
            parts["sites"] = build(sites, Sites, faults, **sites.numbers)
    periods = spec.keys.get("periods", ())
    if len(periods) > MAX_PERIODS:
        raise refuse(spec.file, f"it has more than the limit of {MAX_PERIODS:,} periods")
    parts["periods"] = [_read_period(spec, keys, demand, faults) for keys in periods]
    if demand and sites and demand.points_read and sites.points_read:
        check_swapped(demand, sites, faults)
    if demand and sites:
        for mode, source in sources.items():
            with faults.gather():
                spots = offers.spots() if offers else sites
                travel = read_travel(spec.in_mode(mode), source, demand, spots)
                parts[mode] = offers.spread(travel) if offers else travel
    faults.raise_any()
    assert demand is not None
    assert sites is not None
    had = set(sites.details.get("types", ()))  # a register need not have every class of power
    expected = [
        kind for kind in parts["types"] if kind.name in had or kind.max_piles != 0 or not offers
    ]
    warn_of_types(expected, parts["drivers"], sites, spec.file)
    try:
        problem = _problem(parts)
        _check_whole_stays(problem, spec)
    except InputError as error:
        tables = {"demand": demand, "sites": sites}
        for fault in error.faults:
            if fault.place not in tables:
                faults.add(spec.file, str(fault))
            elif faults.admit(tables[fault.place].table.name, "rows that do not fit the problem"):
                faults.add(tables[fault.place].place(fault.index), fault.cause)
        faults.raise_any()
        raise
    warn_of_stays(problem, spec.file)
    warn_of_prices(problem, spec.file)
    warn_of_hours(problem, spec.file)
    warn_of_travel(problem, spec)
    warn_of_idle_sites(problem, sites)
    warn_of_split_stations(problem, sites)
    problem = without_unreachable_demand(problem, spec)
    warn_of_lost_demand(problem, demand)
    return problem


def _settings(spec: Spec, faults: Faults) -> dict[str, Any]:
    """Return the parts of the problem that need no table."""

    def make(kind: Callable[..., Any], keys: Mapping[str, Any]) -> Any:
        with faults.gather(spec.file):
            return kind(**keys)
        return None

    keys = {"charging": {}, **spec.keys}
    if "business" in keys and (kwh := spec.section("arrivals").get("kwh_a_charge")):
        keys["business"] = {"kwh_a_charge": kwh, **keys["business"]}
    if "groups" in keys.get("limits", ()):
        groups = [make(GroupLimit, {"by": None, **group}) for group in keys["limits"]["groups"]]
        keys["limits"] = {**keys["limits"], "groups": list(filter(None, groups))}
    if "coverage" in keys.get("limits", ()):
        targets = [make(Coverage, target) for target in keys["limits"]["coverage"]]
        keys["limits"] = {**keys["limits"], "coverage": list(filter(None, targets))}
    types = [{"name": name, **values} for name, values in keys.get("types", {}).items()]
    of_existing = "from_kw", "full_speed_kw"
    types = [{k: v for k, v in values.items() if k not in of_existing} for values in types]
    return {
        **{name: make(kind, keys[name]) for name, kind in SETTINGS.items() if name in keys},
        "behaviour": keys.get("behaviour", "equilibrium"),
        "types": [make(ChargerType, values) for values in types],
        "stages": [make(Stage, values) for values in keys.get("stages", ())],
        "drivers": [make(_driver, values) for values in keys.get("drivers", ())],
    }


def _driver(**keys: Any) -> Driver:
    """Make a driver, without the minutes that a file may repeat for its whole stays."""
    if "lost_minutes" in keys:
        lost, whole = keys["lost_minutes"], keys.get("whole_stay", ())
        keys["lost_minutes"] = {name: lost[name] for name in lost if name not in whole}
    return Driver(**keys)


def _check_whole_stays(problem: Problem, spec: Spec) -> None:
    """Raise if a number that a file gives for a whole stay is not the length of that stay."""
    types = np.array(problem.sites.types or [None] * len(problem.sites), dtype=object)
    for driver, keys in zip(problem.drivers, spec.keys.get("drivers", ()), strict=True):
        lost, stays = keys.get("lost_minutes", {}), problem.charge_minutes
        with Checker(f"driver {driver.name!r}") as check:
            for name in (name for name in driver.whole_stay if name in lost):
                for site in np.flatnonzero((types == name) & (stays != lost[name]))[:1]:
                    check.fault(
                        f"whole_stay has {name!r}, but lost_minutes gives {lost[name]:.10g}, and "
                        f"a charge at site {problem.sites.ids[site]!r} takes {stays[site]:.10g}. "
                        f"Take {name!r} out of lost_minutes, or out of whole_stay"
                    )


def _problem(parts: dict[str, Any]) -> Problem:
    """Make the problem. Types that no site has go in last, so as not to be warned of twice."""
    types, drivers = parts["types"], parts["drivers"]
    idle = {kind.name for kind in types} - set(parts["sites"].types or ())
    if not idle:
        return Problem(**parts)

    def without_idle(driver: Driver) -> Driver:
        lost = driver.lost_minutes
        lost = lost and {name: lost[name] for name in lost.keys() - idle}
        whole = tuple(set(driver.whole_stay) - idle)
        return replace(driver, lost_minutes=lost, whole_stay=whole)

    used = [kind for kind in types if kind.name not in idle]
    parts = parts | {"types": used, "drivers": list(map(without_idle, drivers))}
    problem = Problem(**parts)
    return problem.changed(types=tuple(types), drivers=tuple(drivers))


def _read_period(
    spec: Spec, keys: Mapping[str, Any], demand: Places | None, faults: Faults
) -> Period | None:
    values: dict[str, Any] = {k: keys[k] for k in ("demand_factor", "driver_factors") if k in keys}
    if "demand" in keys and demand is not None:
        with faults.gather():
            values.update(read_period_rates(spec, keys, demand.ids, faults))
    elif "sheet" in keys and "demand" not in keys:
        faults.add(spec.file, "a period's sheet needs its demand, the workbook that has the sheet")
    with faults.gather(spec.file):
        return Period(keys["name"], keys["hours"], **values)
    return None
