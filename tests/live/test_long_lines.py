"""Lines that grow without end, and lines that only take weeks to form."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.live.chain import erlang_b
from tests.live.towns import NEVER, town
from valetopt.live.simulator import Simulator


def villages(count, cars, piles, **options):
    """Each village reaches only its own station, and nobody gives up."""
    minutes = np.where(np.eye(count), 5, np.inf)
    sites = {"existing_piles": piles, **options.pop("sites", {})}
    return town([cars] * count, minutes, queues=True, driver=NEVER, sites=sites, **options)


def erlang_c_wait(piles, load):
    lost = erlang_b(piles, load)
    return lost / (1 - load / piles * (1 - lost)) * 60 / (piles - load)


@pytest.mark.parametrize("seed", range(30))
def test_piles_are_stable_just_if_every_set_of_nodes_reaches_more_than_it_needs(seed):
    rng = np.random.default_rng(seed)
    reach = rng.random((4, 4)) < 0.4
    reach[np.arange(4), rng.integers(4, size=4)] = True
    rates, minutes = rng.uniform(0.2, 1.6, 4), np.where(reach, rng.uniform(1, 40, (4, 4)), np.inf)
    simulator = Simulator(town(rates, minutes, driver=NEVER).instance)
    sets = np.array(list(itertools.product([False, True], repeat=4))[1:])
    for piles in rng.integers(4, size=(12, 4)).astype(np.intc):
        assert simulator.is_feasible(piles) == (sets @ rates < (sets @ reach) @ piles).all()


def test_a_station_at_just_full_use_has_no_steady_state():
    problem = villages(2, 2, 1)
    assert vo.Evaluator(problem).violations([2, 9]) == (
        f"the line grows without end at station {problem.sites.ids[0]!r}",
    )


def test_a_line_of_more_than_a_day_is_priced_if_it_is_stable():
    plan = vo.evaluate(villages(1, 0.98, 1), [1]).plan
    assert plan.wait_minutes[0, 0] == pytest.approx(60 * 0.98 / 0.02, rel=0.2)


@pytest.mark.parametrize(("cars", "is_stable"), [(1.8, True), (2.2, False)])
def test_customers_who_call_a_valet_when_all_is_full_can_swamp_a_station(cars, is_stable):
    """Half of those with no charger call one, as the price is the mean of their loss."""
    choice = vo.Choice(price=60, inconvenience_mean=10, inconvenience_sd=5)
    problem = town([cars], [5], choice=choice)
    assert np.isfinite(vo.Evaluator(problem, cars=5000).cost([1])) == is_stable


def test_many_stations_near_full_use_wait_as_long_as_erlang_c_says():
    """Their cars are too many for more than a few days, and a line takes about a week to form."""
    evaluator = vo.Evaluator(villages(400, 1.8, 2), cars=400_000)
    trip = evaluator.cost([2] * 400) / (400 * 1.8 * 1000)
    assert trip - 5 == pytest.approx(erlang_c_wait(2, 1.8), rel=0.05)


@pytest.mark.parametrize("behaviour", ["live", "equilibrium"])
def test_a_short_simulation_first_lets_the_lines_form(behaviour):
    problem = villages(600, 1.85, 2)
    if behaviour == "equilibrium":
        drivers = [replace(problem.drivers[0], spread_minutes=0)]
        problem = replace(problem, behaviour=behaviour, drivers=drivers)
    plan = vo.evaluate(problem, time_limit=0.4 if behaviour == "live" else None, iterations=0)
    played = vo.simulate(problem, plan, days=21)
    waits = np.mean(played.wait_minutes.mean)
    assert waits == pytest.approx(erlang_c_wait(2, 1.85), rel=0.07)


@pytest.mark.parametrize("value", [0, 1])
def test_the_search_adds_the_one_dear_pile_that_a_village_needs_and_no_other(value):
    """Time is worth so little that a few days of an endless line cost less than that pile."""
    minutes = [[5, np.inf, 30], [np.inf, 5, np.inf]]
    sites = {"existing_piles": [260, 1, 0], "max_piles": [400, 4, 9], "pile_cost": [5e3, 5e5, 5e3]}
    problem = town([200, 1.05], minutes, driver=NEVER | {"value_per_hour": value}, sites=sites)
    assert vo.solve(problem, iterations=60).plan.piles.tolist() == [260, 2, 0]


def test_where_time_is_free_the_search_comes_down_to_the_fewest_piles_that_are_stable():
    problem = villages(3, 2.5, 0)
    problem = replace(problem, drivers=[replace(problem.drivers[0], value_per_hour=0)])
    assert vo.solve(problem, start=[12, 9, 20], iterations=40).plan.piles.tolist() == [3, 3, 3]


def beside_a_rival(ours, driver):
    """A third of 40 cars an hour call a valet, who can use only our station."""
    sites = {"existing_piles": [ours, 50], "max_piles": [50, 50], "owners": ["us", "them"]}
    choice = vo.Choice(price=20, inconvenience_mean=13, inconvenience_sd=8)
    parts = {"choice": choice, "business": vo.Business(owner="us")}
    return town([40], [[25, 5]], queues=True, driver=driver, sites=sites, **parts)


@pytest.mark.parametrize("driver", [NEVER, {"give_up_cost": 500}])
@pytest.mark.parametrize(("ours", "is_stable"), [(12, False), (22, True)])
def test_a_rivals_free_piles_take_no_valet_and_spare_its_customers_one(driver, ours, is_stable):
    problem = beside_a_rival(ours, driver)
    assert np.isfinite(vo.Evaluator(problem, cars=5000).cost(problem.existing_piles)) == is_stable


def test_the_search_finds_room_for_the_valets_that_customers_call():
    assert 16 <= vo.solve(beside_a_rival(1, NEVER), iterations=25).plan.piles[0] <= 28


def test_a_line_that_patience_has_stopped_is_not_warmed_up_again_and_again():
    """It reaches the drivers' limit in four days, and stays there."""
    problem = town(
        [130], [5], queues=True, driver={"give_up_minutes": 1800}, sites={"max_piles": 100}
    )
    plan = vo.evaluate(problem, [100], iterations=0)
    played = vo.simulate(problem, plan, days=20)
    assert np.mean(played.wait_minutes.mean) == pytest.approx(1795, rel=0.02)
    assert played.warm_up_days < 50
