import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.studies.cases import city, lone_station
from tests.support.manual import ROOT
from tests.support.problems import plain_problem
from tests.support.sample_plan import sample_problem
from tests.support.two_kinds import two_kinds
from valetopt.studies import sweep, vary

CHOICE = vo.Choice(price=40, inconvenience_mean=20, inconvenience_sd=5)


def test_the_total_scales_every_rate_alike():
    problem = vary(plain_problem([1, 3], [2, 0], [[5], [5]]), "cars_per_hour", 18)
    assert problem.rates.tolist() == [[[3, 9], [6, 0]]]


def test_with_periods_the_total_is_the_mean_over_their_hours():
    # 3.4 cars an hour for 100 hours, and 1.7 for 200: 6.8 / 3 on average.
    problem = vary(sample_problem(), "cars_per_hour", 6.8)
    assert problem.rates.sum(axis=(1, 2)) == pytest.approx([10.2, 5.1])


@pytest.mark.parametrize("share", [0, 0.1, 0.6, 1])
def test_the_valet_share_changes_and_each_node_keeps_its_total(share):
    rates = vary(plain_problem([1, 3, 0], [2, 0, 1], [[5]] * 3), "valet_share", share).rates[0]
    assert rates.sum(axis=0) == pytest.approx([3, 3, 1])
    assert rates[1].sum() == pytest.approx(7 * share)


def test_a_dotted_key_changes_that_number_alone():
    problem = sample_problem(choice=CHOICE)
    assert vary(problem, "costs.pile", 7) == replace(problem, costs=replace(problem.costs, pile=7))
    assert vary(problem, "choice.price", 9) == replace(problem, choice=replace(CHOICE, price=9))
    assert vary(problem, "periods.night.hours", 50).hours.tolist() == [100, 50]


def test_infinity_lifts_a_limit():
    assert vary(lone_station(limits={"budget": 5}), "limits.budget", math.inf).limits.budget is None


@pytest.mark.parametrize("source", ["coordinates", "matrix", "pairs"])
def test_the_travel_factor_scales_every_way(source):
    problem = city() if source == "coordinates" else lone_station()
    if source == "pairs":
        problem = replace(problem, travel=vo.Travel(vo.TravelPairs([0], [0], [10])))
    slower = vary(problem, "travel_factor", 1.5).travel_minutes()
    np.testing.assert_allclose(slower, 1.5 * problem.travel_minutes())


@pytest.mark.parametrize(
    ("key", "values", "said"),
    [
        ("pile", [1], "Did you mean 'costs.pile'"),
        ("charging.queue", [1], "no number"),
        ("choice.price", [1], r"has no \[choice\]"),
        ("travel.speed_kmh", [1], "Vary travel_factor"),
        ("valet_share", [0.5, 30], "valet_share=30"),
        ("limits.max_stations", [2.5], "whole number"),
        ("costs.pile", [1, math.nan], "costs.pile=nan"),
        ("costs.pile", [1, "2"], "costs.pile='2'"),
        ("costs.pile", [3, 3], "given twice"),
        ("costs.pile", [], "no values"),
        ("costs.pile", "123", "list of numbers"),
    ],
)
def test_a_wrong_key_or_value_is_refused_before_any_solve(key, values, said):
    seen = []
    with pytest.raises(vo.InputError, match=said):
        sweep(lone_station(), key, values, callback=seen.append)
    assert not seen


def test_a_key_that_the_sites_override_is_warned_of():
    with pytest.warns(vo.InputWarning, match="every site has its own pile_cost"):
        sweep(lone_station(sites={"pile_cost": [9]}), "costs.pile", [1], iterations=0)


def test_a_value_that_a_sites_own_column_forbids_names_the_site():
    problem = vo.generate(2, 2)
    sites = replace(problem.sites, ids=["Mall", "Depot"], min_piles=[1, 4])
    with pytest.raises(vo.InputError, match="above max_piles 2 at site 'Depot'"):
        vary(replace(problem, sites=sites), "charging.max_piles", 2)


@pytest.mark.parametrize(
    ("key", "value", "changed", "expected"),
    [
        ("types.fast.pile_cost", 7, lambda p: p.pile_cost.tolist(), [20, 7]),
        ("costs.pile_upkeep", 3, lambda p: p.pile_upkeep.tolist(), [3, 40]),
        ("drivers.visitor.lost_minutes.fast", 5, lambda p: p.drivers[1].lost_minutes["fast"], 5),
        ("drivers.resident.give_up_minutes", math.inf, lambda p: p.drivers[0].give_up_cost, None),
        ("limits.groups.feeder.at_most", 75, lambda p: p.limits.groups[0].at_most, 75),
        ("limits.groups.0.at_most.007", 75, lambda p: p.limits.groups[0].at_most["007"], 75),
        ("limits.groups.feeder.added_kw.at_least", 9, lambda p: p.limits.groups[0].at_least, 9),
    ],
)
def test_types_drivers_and_groups_vary(key, value, changed, expected):
    assert changed(vary(two_kinds(), key, value)) == expected


def test_the_other_kinds_share_what_one_kind_leaves():
    drivers = [vo.Driver(name, share=s) for name, s in zip("abc", (0.6, 0.3, 0.1), strict=True)]
    problem = vary(replace(lone_station(), drivers=drivers), "drivers.a.share", 0.2)
    assert [driver.share for driver in problem.drivers] == pytest.approx([0.2, 0.6, 0.2])
    with pytest.raises(vo.InputError, match="its own shares by node"):
        vary(two_kinds(), "drivers.visitor.share", 0.2)


def test_the_valet_share_is_met_where_periods_weigh_the_kinds():
    problem = lone_station()
    problem = replace(
        problem,
        drivers=[vo.Driver("a", share=0.5), vo.Driver("b", share=0.5)],
        periods=[vo.Period("night", 9, driver_factors={"a": 0})],
        costs=replace(problem.costs, horizon_hours=None),
    )
    assert vary(problem, "valet_share", 0.2).rates.ravel() == pytest.approx([4, 1])


@pytest.mark.parametrize("example", ["city", "firm"])
def test_the_examples_drivers_lose_the_whole_of_a_quicker_fast_charge(example):
    problem = vary(vo.read_problem(ROOT / "examples" / example), "types.fast.charge_minutes", 16)
    fast = problem.sites_by_type()["fast"]
    assert set(problem.instance.kinds.lost_minutes[:-1, fast].flat) == {16}


def test_the_minutes_of_a_whole_stay_can_be_fixed():
    city = vo.generate(9, 6, layout="crowded", types=2, drivers=True)
    parked, passing = vary(city, "drivers.parked.lost_minutes.fast", 20).drivers
    assert (dict(parked.lost_minutes), parked.whole_stay) == ({"slow": 4, "fast": 20}, ())
    assert passing == city.drivers[1]


def test_the_numbers_of_live_drivers_vary():
    city = vo.generate(9, 6, layout="crowded", types=2, drivers=True, behaviour="live")
    assert vary(city, "drivers.parked.spread_minutes", 5).drivers[0].spread_minutes == 5
    assert set(vary(city, "types.slow.service_scv", 2).service_scv) == {0.5, 2}
