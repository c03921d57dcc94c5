"""Works out the model's hours, upkeep and arrivals from the years and cars that a planner knows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from valetopt.io.faults import Faults
from valetopt.io.problem.years import Horizon, read_horizon, spelled_stages
from valetopt.io.spec import Spec
from valetopt.io.transcript import show, tell
from valetopt.model.accounting import DAYS_A_YEAR, discounted_years
from valetopt.model.checks import AMOUNT, POSITIVE, SHARE, Checker, Range
from valetopt.model.errors import InputError

FLEET = {
    "evs": AMOUNT,
    "km_a_day": AMOUNT,
    "kwh_a_km": AMOUNT,
    "public_share": SHARE,
    "kwh_a_charge": POSITIVE,
}
HOURS_A_DAY = Range(0, 24, above=True)


def charges_a_day(fleet: Mapping[str, float]) -> float:
    public_kwh = fleet["evs"] * fleet["km_a_day"] * fleet["kwh_a_km"] * fleet["public_share"]
    return public_kwh / fleet["kwh_a_charge"]


def spell_out(spec: Spec, faults: Faults) -> Spec | None:
    """Return the same problem in the model's own keys, or None if it has faults."""
    keys, before = dict(spec.keys), len(faults)
    with faults.gather(spec.file):
        horizon = read_horizon(spec.section("horizon"))
        keys |= _over_the_horizon(spec, horizon)
        if keys.get("stages"):
            keys["stages"] = spelled_stages(keys["stages"], horizon, spec.section("arrivals"))
    last_cars = {
        k: v for last in keys.get("stages", ())[-1:] for k, v in last.items() if k == "evs"
    }
    if "arrivals" in keys and not ("stages" in keys and len(faults) > before):
        with faults.gather(spec.file):
            given = {} if "per_hour" in keys["arrivals"] else last_cars
            keys["arrivals"] = {"valet_share": 0} | _arrivals(given | keys["arrivals"])
    show(**last_cars)
    if len(faults) == before:
        with faults.gather(spec.file):
            keys["accounting"] = _accounting(spec)
    return replace(spec, keys=keys) if len(faults) == before else None


def _accounting(spec: Spec) -> dict[str, Any]:
    """Return [accounting], with what [horizon] and [arrivals] have said already."""
    stated, horizon = dict(spec.section("accounting")), spec.section("horizon")
    known = {name: horizon.get(name, 0) for name in ("years", "discount_rate") if horizon}
    with Checker("accounting") as check:
        for name in (name for name in known if stated.get(name, known[name]) != known[name]):
            check.fault(f"{name} differs from that of [horizon]. Leave it out here")
    if "kwh_a_charge" in spec.section("arrivals") and "business" not in spec.keys:
        known["kwh_a_charge"] = spec.section("arrivals")["kwh_a_charge"]
    return known | stated


def _arrivals(keys: Mapping[str, Any]) -> dict[str, Any]:
    with Checker("arrivals") as check:
        if "per_hour" in keys:
            for name in FLEET.keys() & keys.keys():
                check.fault(f"{name} does not go with per_hour")
            return dict(keys)
        if missing := [name for name in FLEET if name not in keys]:
            if "evs" in missing:
                raise check.stop("evs is missing. Give it here or in each stage, or give per_hour")
            raise check.stop(f"evs needs {', '.join(missing)} too")
        fleet = {name: check.number(name, keys[name], allowed) for name, allowed in FLEET.items()}
    charges = charges_a_day(fleet)
    tell("", f"{fleet['evs']:,.0f} electric cars make {charges:,.1f} public charges a day")
    show(evs=fleet["evs"], fleet=fleet)
    return {**keys, "per_hour": charges / 24}


def _over_the_horizon(spec: Spec, horizon: Horizon | None) -> dict[str, Any]:
    years = discounted_years(*horizon) if horizon else 0.0

    def total(keys: Mapping[str, Any], place: str, name: str, each: str) -> Mapping[str, Any]:
        if (short := f"{name}_a_{each}") not in keys:
            return keys
        with Checker(place) as check:
            if not horizon or name in keys:
                raise check.stop(f"{short} goes with [horizon], and in place of {name}")
            value = check.number(short, keys[short], HOURS_A_DAY if each == "day" else AMOUNT)
        value *= years * (DAYS_A_YEAR if each == "day" else 1)
        return {key: keys[key] for key in keys if key != short} | {name: value}

    found: dict[str, Any] = {}
    if "costs" in spec.keys:
        found["costs"] = total(spec.keys["costs"], "costs", "pile_upkeep", "year")
        if horizon and "horizon_hours" in found["costs"]:
            raise InputError("costs.horizon_hours does not go with [horizon]")
        if horizon and not spec.keys.get("periods"):
            found["costs"] = {**found["costs"], "horizon_hours": years * DAYS_A_YEAR * 24}
    if "types" in spec.keys:
        types = spec.keys["types"].items()
        found["types"] = {k: total(v, f"types.{k}", "pile_upkeep", "year") for k, v in types}
    if "periods" in spec.keys:
        periods = spec.keys["periods"]
        found["periods"] = [total(p, f"period {p['name']!r}", "hours", "day") for p in periods]
    return found
