"""A problem's digest follows all that decides a plan's cost, and nothing else."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

import valetopt as vo
from tests.release.cases import OPTIONS, rush, town
from valetopt.model.notes import Notes


def full():
    """Return a problem that has every part, each in use."""
    base, points = town(), {"xy_km": [[0, 0], [1, 0], [0, 1]]}
    groups = [
        vo.GroupLimit("feeder", "kw", at_most=900, coefficient="loss"),
        vo.GroupLimit("type", "piles", at_most=20),
    ]
    coverage = [vo.Coverage(name, minutes=30, at_least=0.1) for name in ("parked", "passing")]
    rates = {"self_per_hour": [1, 1, 1], "valet_per_hour": [0, 0, 1]}
    return replace(
        base,
        behaviour="live",
        demand=replace(base.demand, **points),
        sites=replace(base.sites, coefficients={"loss": [1, 1, 2]}, **points),
        walking=vo.Travel(speed_kmh=5),
        periods=[vo.Period("day", 60, **rates), base.periods[1]],
        limits=vo.Limits(groups=groups, coverage=coverage),
        choice=vo.Choice(price=50, inconvenience_mean=22, inconvenience_sd=15),
        valets=vo.Valets(),  # not the default one, which all problems share
        business=vo.Business(owner="us", kwh_a_charge=20),
        stages=[vo.Stage("soon", share=0.5), vo.Stage("later", share=0.5)],
    )


THREE, MOVED, IDS = [3, 3, 3], [[0, 0], [2, 0], [0, 1]], ["x", "y", "z"]
# By the path of each part, another value for every field that counts. The rest are numbers.
OTHER_VALUES = {
    "": {"behaviour": "equilibrium"},
    "demand": {"ids": IDS, "lon_lat": MOVED, "xy_km": MOVED, "shares": {}},
    "sites": {
        "ids": IDS,
        "lon_lat": MOVED,
        "xy_km": MOVED,
        "owners": IDS,
        "required": True,
        "types": ["fast"] * 3,
        "groups": {"feeder": IDS},
        "coefficients": {"loss": THREE},
    },
    "travel": {"matrix": np.ones((3, 3))},
    "walking": {"matrix": np.ones((3, 3))},
    "costs": {},
    "charging": {"queue": "pooled"},
    "limits": {},
    "limits.groups": {"by": "id", "count": "piles", "coefficient": None},
    "limits.coverage": {"driver": "passing"},
    "periods": {"name": "noon", "driver_factors": {"parked": 2}},
    "choice": {"distribution": "normal"},
    "types": {"name": "other", "queues": False},
    "drivers": {
        "name": "other",
        "lost_minutes": {"slow": 4},
        "whole_stay": ("fast",),
        "walks": True,
    },
    "valets": {},
    "business": {"owner": "them", "objective": "profit"},
    "stages": {"name": "now"},
}
LABELS = {
    "": {
        "name": "other",
        "accounting": vo.Accounting(years=3),
        "calibration": vo.Calibration(error=0.1),
        "notes": Notes(evs=5),
    },
    "demand": {"names": IDS, "areas": IDS, "fit_factors": {"self": 2}},
    "sites": {"names": IDS, "observed_utilization": 0.5},
    "costs": {"currency": "GBP"},
    "stages": {"year": 2030, "evs": 100},
}


def part_at(problem, path):
    """Return the part at this path, or the first of a list."""
    part = problem
    for name in filter(None, path.split(".")):
        part = getattr(part, name)
        part = part[0] if isinstance(part, tuple) else part
    return part


def every_field():
    problem = full()
    for path in OTHER_VALUES:
        for field in fields(part_at(problem, path)):
            if f"{path}.{field.name}".lstrip(".") not in OTHER_VALUES:
                yield path, field.name


@pytest.mark.parametrize(("path", "name"), list(every_field()))
def test_every_field_changes_the_digest_unless_it_is_a_label(path, name):
    """A new field is tried too. It is set unchecked, as some cannot change on their own."""
    problem, labels = full(), LABELS.get(path, {})
    before, part = full().digest, part_at(problem, path)
    _ = problem.instance
    old = getattr(part, name)
    if name in (given := OTHER_VALUES[path] | labels):
        new = given[name]
    else:
        assert not is_dataclass(old), "a new part needs its entry in OTHER_VALUES"
        new = np.nan_to_num(old) + 1 if isinstance(old, np.ndarray) else (old or 2) / 2
    if path in ("demand", "sites"):
        new = getattr(replace(part, **{name: new}), name)
    if name == "existing_kw":  # it counts through the compiled limits
        problem = replace(problem, sites=replace(part, existing_kw=new))
    else:
        object.__setattr__(part, name, new)
    assert (problem.digest == before) == (name in labels)


def backwards(problem, name):
    if name in ("groups", "coverage"):
        return replace(problem, limits=backwards_in(problem.limits, name))
    return backwards_in(problem, name)


def backwards_in(part, name):
    return replace(part, **{name: getattr(part, name)[::-1]})


@pytest.mark.parametrize("name", ["types", "drivers", "groups", "coverage", "periods", "stages"])
def test_only_the_order_of_stages_and_of_live_periods_counts(name):
    assert (backwards(full(), name).digest != full().digest) == (name in ("periods", "stages"))


@pytest.mark.filterwarnings("ignore:.*no site has this type")
def test_the_order_of_a_drivers_whole_stays_does_not_count():
    sites = replace(town().sites, types=[None] * 3, charge_minutes=30, station_cost=1, pile_cost=1)
    parts = {
        "demand": vo.Demand([1, 1, 1], 0),
        "periods": town().periods[:1],
        "limits": vo.Limits(),
    }
    one, other = (
        replace(town(), sites=sites, drivers=[vo.Driver("all", whole_stay=types)], **parts)
        for types in (["slow", "fast"], ["fast", "slow"])
    )
    assert one.digest == other.digest


@pytest.mark.parametrize("name", ["types", "drivers", "groups", "periods"])
def test_a_plan_keeps_its_bound_and_today_in_another_order(name, tmp_path):
    base = town()
    groups = [*base.limits.groups, vo.GroupLimit("type", "piles", at_most=20)]
    problem = replace(
        base,
        demand=replace(base.demand, valet_per_hour=0),
        limits=replace(base.limits, groups=groups),
    )
    vo.write_plan(solved := vo.solve(problem, **OPTIONS), tmp_path / "plan.json")
    read = vo.read_plan(tmp_path / "plan.json", turned := backwards(problem, name))
    assert read.proof(turned).lower_bound == pytest.approx(solved.lower_bound, rel=1e-12)
    assert read.today.cost == solved.today.cost
    kinds = {each.name: each for each in solved.today.driver_summaries}
    assert read.today.driver_summaries == tuple(kinds[each.name] for each in turned.drivers)


def test_a_live_plan_is_refused_where_another_order_of_periods_changes_its_cost(tmp_path):
    vo.write_plan(vo.evaluate(rush("abcd"), threads=1), tmp_path / "plan.json")
    with pytest.raises(vo.InputError, match="when played"):
        vo.read_plan(tmp_path / "plan.json", rush("acbd"))
