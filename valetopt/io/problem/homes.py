"""The [homes] section: one kind of driver's demand sits at the homes that lack parking."""

from dataclasses import replace

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.osm.extract import read_extract
from valetopt.io.osm.homes import find_homes, homes_by_zone
from valetopt.io.problem.places import HOMES
from valetopt.io.spec import Spec
from valetopt.io.tables.places import Places
from valetopt.io.transcript import tell, warn
from valetopt.model.checks import Checker, Floats
from valetopt.model.places import Demand


def move_to_homes(spec: Spec, nodes: Places, demand: Demand) -> Demand:
    """Return the demand with that kind's charges shared by those homes. No total changes."""
    keys, drivers = spec.section("homes"), spec.keys.get("drivers", ())
    with Checker(f"{spec.file}: homes") as check:
        check.known("driver", [keys["driver"]], "driver", [driver["name"] for driver in drivers])
        if ("buildings" in keys) == (HOMES in nodes.numbers):
            check.fault(f"give either buildings here, or {HOMES} under [columns.demand]")
    usual = {d["name"]: np.full(len(demand.ids), float(d.get("share", 1))) for d in drivers}
    shares = {k: np.where(np.isnan(v := demand.shares.get(k, s)), s, v) for k, s in usual.items()}
    if not np.allclose(sum(shares.values()), 1):
        return demand  # the problem names that fault
    if "buildings" in keys:
        homes = _estimate(spec, nodes, demand)
    else:
        homes = nodes.numbers[HOMES] * (_weight(nodes, demand) if keys.get("is_share") else 1)
        if not homes.any():
            raise refuse(nodes.table.name, f"{HOMES} is zero in every row")
        tell(nodes.table.name, f"{keys['driver']} drivers start at its homes without parking")
    rates = {name: share * demand.self_per_hour for name, share in shares.items()}
    rates[keys["driver"]] = rates[keys["driver"]].sum() * homes / homes.sum()
    total = np.sum(list(rates.values()), axis=0)
    shares = {k: np.divide(rates[k], total, out=s, where=total > 0) for k, s in shares.items()}
    return replace(demand, self_per_hour=total, shares=shares)


def _weight(nodes: Places, demand: Demand) -> Floats:
    return nodes.numbers.get("weight", demand.self_per_hour + demand.valet_per_hour)


def _estimate(spec: Spec, nodes: Places, demand: Demand) -> Floats:
    """Return a number for each node in proportion to its homes without parking.

    A zone's own weight says how many live there, since a map may lack many of its houses.
    """
    keys, weight = spec.section("homes"), _weight(nodes, demand)
    extract = read_extract(spec.locate(keys["buildings"]))
    number, share = homes_by_zone(find_homes(extract), nodes.located(f"on {extract.name}"))
    if not number.any():
        warn(extract.name, f"it has no homes near the demand, so {keys['driver']} is not moved")
        return weight
    weight = number if "buildings" in spec.section("grid") else weight
    tell(
        extract.name,
        f"the homes without parking are an estimate from its buildings: "
        f"{np.average(share, weights=weight):.0%} of about {float(f'{number.sum():.2g}'):,.0f}, "
        f"and {share.min():.0%} to {share.max():.0%} by zone. {keys['driver'].capitalize()} "
        "drivers start at those homes",
    )
    return weight * share
