"""The search for live drivers against brute force, and the promises that it keeps."""

import itertools
import signal
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.live.chain import chain, erlang_b
from tests.live.towns import NEVER, assert_cost_near, played, town
from valetopt.live.pricing import LivePricer
from valetopt.live.rounds import Sizer
from valetopt.live.simulator import Simulator
from valetopt.model.given import Decisions
from valetopt.parallel import WorkerPool


def city(**options):
    given = {"behaviour": "live", "types": 2, "drivers": True, "give_up": True, "seed": 3}
    return vo.generate(60, 24, layout="crowded", **given | options)


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_town_gets_the_plan_that_brute_force_finds_or_one_as_good(seed):
    rng = np.random.default_rng(seed)
    rates, minutes = rng.uniform(0.3, 1.2, 3), rng.uniform(1, 22, (3, 3))
    budget, queues = (None, 26_000, 16_000)[seed % 3], seed >= 3
    sites = {"max_piles": 3, "station_cost": 3000}
    problem = town(rates, minutes, queues=queues, sites=sites, limits=vo.Limits(budget=budget))
    costs = {}
    for piles in itertools.product(range(4), repeat=3):
        if (spent := 5000 * sum(piles) + 3000 * np.count_nonzero(piles)) <= (budget or spent):
            costs[piles] = spent + chain(rates, minutes, piles, queues=queues)[0]
    result = vo.solve(problem, seed=seed, threads=1)
    assert costs[tuple(result.plan.piles)] <= 1.005 * min(costs.values())
    assert_cost_near(result.plan, costs[tuple(result.plan.piles)])
    assert (result.lower_bound, result.gap, result.run.stopped_by) == (None, None, "no gain")


def test_one_large_station_for_drivers_who_never_give_up_is_sized_as_erlang_c_says():
    def cost(piles):
        lost = erlang_b(piles, 100)
        return 9000 * piles + 100_000 * 60 * lost / (1 - 100 / piles * (1 - lost)) / (piles - 100)

    problem = town([100], [0], driver=NEVER, sites={"max_piles": 160, "pile_cost": 9000})
    (piles,) = vo.solve(problem, iterations=30).plan.piles.tolist()
    assert cost(piles) <= 1.005 * min(map(cost, range(101, 140)))


def test_it_swaps_a_station_for_a_better_one_where_only_one_may_be_built():
    problem = town([3], [[15, 2]], limits=vo.Limits(max_stations=1))
    plan = vo.solve(problem, start=[6, 0], threads=1).plan
    assert [station.site for station in plan.stations] == [1]


def test_it_trades_many_slow_piles_for_a_fast_one():
    """A fast pile serves as many cars as ten slow ones, for the price of four."""
    sites = {"charge_minutes": [300, 30], "pile_cost": [3000, 12_000], "max_piles": [12, 2]}
    problem = town([1], [[3, 3]], sites=sites, limits=vo.Limits(budget=24_000))
    costs = {(slow, 0): 3000 * slow + 3000 + 47_000 * erlang_b(slow, 5) for slow in range(9)} | {
        (0, fast): 12_000 * fast + 3000 + 47_000 * erlang_b(fast, 0.5) for fast in (1, 2)
    }
    plan = vo.solve(problem, start=[8, 0], threads=1).plan
    assert plan.cost.total < 1.01 * min(costs.values())


def test_every_limit_on_building_is_kept_though_it_starts_outside_them():
    sites = {
        "groups": {"ward": ["a", "a", "b", "b"]},
        "required": [False, False, False, True],
        "existing_piles": [1, 0, 0, 0],
        "min_piles": 2,
    }
    limits = vo.Limits(budget=36_000, groups=[vo.GroupLimit("ward", "piles", at_most=4)])
    problem = town([9, 3], [[1, 2, 9, 40], [7, 6, 1, 40]], sites=sites, limits=limits)
    piles = vo.solve(problem, start=[9, 9, 0, 0], iterations=25).plan.piles
    assert piles[0] >= 1
    assert (piles[:2].sum(), *piles[2:]) == (4, 2, 2)


def test_limits_that_clash_are_named():
    sites = {"required": [True, True]}
    with pytest.raises(vo.NoPlanError, match="max_stations") as caught:
        vo.solve(town([1], [[1, 2]], sites=sites, limits=vo.Limits(max_stations=1)))
    assert caught.value.proved
    with pytest.raises(vo.NoPlanError, match="budget") as caught:
        vo.solve(town([3], [[1, 2]], driver=NEVER, limits=vo.Limits(budget=10_000)))
    assert caught.value.proved


def test_tolls_keep_valets_from_the_station_that_drivers_need():
    sites = {"existing_piles": [4, 8], "max_piles": [4, 8]}
    plan = vo.solve(town([3, 0], [[1, 40], [1, 2]], valets=[0, 3], sites=sites), threads=1).plan
    assert plan.valet_per_hour[0, 0] < 0.3
    assert plan.given_up.per_hour.sum() == pytest.approx(3 * erlang_b(4, 3), rel=0.1)


def test_in_an_overloaded_city_later_rounds_do_not_undo_the_earlier(monkeypatch):
    """Removals that each look cheap would together make every line long."""
    costs, survey = [], Sizer.survey

    def noted(*arguments):
        moves = survey(*arguments)
        costs.append(moves.cost)
        return moves

    monkeypatch.setattr(Sizer, "survey", noted)
    options = {"behaviour": "live", "types": 2, "drivers": True, "give_up": True, "seed": 3}
    problem = vo.generate(400, 120, layout="crowded", load=3, periods=4, budget=None, **options)
    vo.solve(problem, iterations=45)
    assert (np.array(costs) < 1.03 * np.minimum.accumulate(costs)).all()


def test_a_seed_and_iterations_fix_the_plan_on_any_number_of_threads():
    one, two = (vo.solve(city(), iterations=12, threads=threads).plan for threads in (1, 2))
    assert (one.cost, one.piles.tolist()) == (two.cost, two.piles.tolist())


def test_no_round_leaves_the_start_and_a_few_improve_on_today():
    problem = city(load=1.5)
    result = vo.solve(problem, iterations=10)
    assert result.plan.cost_interval[1] < result.today.cost_interval[0]
    again = vo.solve(problem, start=result.plan.piles, iterations=0)
    assert again.plan.piles.tolist() == result.plan.piles.tolist()


def test_ctrl_c_gives_the_best_plan_so_far_with_its_true_cost():
    def interrupt(progress):
        if progress.iterations >= 4 and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    problem, sent = city(load=1.5), []
    with pytest.raises(vo.Interrupted) as caught:
        vo.solve(problem, callback=interrupt)
    plan = caught.value.result.plan
    assert plan.cost.total < played(problem, problem.existing_piles).cost.total
    assert_cost_near(plan, LivePricer(problem.instance, seed=9).cost(plan.piles))


@pytest.mark.parametrize(
    ("options", "changes", "said"),
    [
        ({"gap": 0.01}, {}, "gap"),
        ({"method": "paper"}, {}, "method"),
        ({}, {"charging": vo.Charging(queue="pooled")}, "queue"),
        ({}, {"charging": vo.Charging(arrival_scv=2)}, "arrival_scv"),
        ({}, {"limits": vo.Limits(max_wait_minutes=5)}, "max_wait_minutes"),
    ],
)
def test_what_cannot_apply_is_refused_with_the_reason(options, changes, said):
    with pytest.raises(vo.InputError, match=f"(?s){said}.*live"):
        vo.solve(replace(town([1], [1]), **changes), **options)


def test_a_start_that_is_dearer_than_building_nothing_is_not_kept():
    problem = town([5, 1], [[2, 9], [9, 2]], sites={"pile_cost": 1e6})
    plan = vo.solve(problem, start=[20, 20], iterations=0).plan
    assert plan.cost.total == pytest.approx(6 * 1000 * 50)  # every car gives up


def test_there_is_a_plan_at_once_where_those_who_call_valets_swamp_todays_piles():
    free = vo.Choice(price=0, inconvenience_mean=100, inconvenience_sd=1)
    problem = town([5], [[2]], sites={"existing_piles": 1}, choice=free)
    assert vo.solve(problem, iterations=0).plan.piles[0] > 5


def test_the_order_of_the_drivers_changes_no_plan_and_no_cost():
    problem = city()
    turned = replace(problem, drivers=problem.drivers[::-1])
    ours, theirs = (vo.solve(each, iterations=25).plan for each in (problem, turned))
    assert ours.piles.tolist() == theirs.piles.tolist()
    assert ours.cost.total == pytest.approx(theirs.cost.total, rel=1e-12)


def test_a_move_that_the_budget_has_no_room_for_keeps_out_none_that_fits():
    """The sites serve the same cars. The second's piles are the better buy, and too dear."""
    sites = {"existing_piles": 1, "pile_cost": [1000, 1500], "charge_minutes": [60, 5]}
    problem = town([40], [[5, 5]], sites=sites, limits=vo.Limits(budget=1000))
    piles, rng = problem.existing_piles, np.random.default_rng(0)
    with WorkerPool(1, lambda: False) as pool:
        sizer = Sizer(Simulator(problem.instance), pool, rng)
        moves = sizer.survey(Decisions(piles), 20_000, 0, coarse=False)
        assert sizer.move(piles, moves, crowding=0.3).tolist() == [2, 1]


@pytest.mark.parametrize("where", ["method.played_plan", "search.LiveSearch._run_level"])
def test_the_best_plan_is_kept_when_memory_runs_out(where, monkeypatch):
    target = f"valetopt.live.{where}"
    with monkeypatch.context() as patch:

        def fail_once(*_):
            patch.undo()
            raise MemoryError

        patch.setattr(target, fail_once)
        with pytest.raises(vo.OutOfMemoryError) as stopped:
            vo.solve(town([5], [4]), iterations=30)
    plan = stopped.value.result.plan
    lost = erlang_b(piles := int(plan.piles[0]), 5)
    assert 8 <= piles <= 11
    assert plan.given_up_share == pytest.approx(lost, rel=0.1)
