"""Sizing every site at once."""

import dataclasses
import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, minimize

import valetopt as vo
from tests.support.judge import assert_valid, least_cost
from tests.support.mixed import mixed_problem
from tests.support.problems import plain_problem, without_limits
from valetopt.parallel import stop_flag
from valetopt.search.gradient._projection import project
from valetopt.search.gradient.objective import Threads
from valetopt.search.gradient.periods import representatives
from valetopt.search.gradient.sizing import Sizing
from valetopt.search.workspace import Workspace


def sized(problem, seed=0, seconds=math.inf):
    return Sizing(
        problem.instance, Threads(stop_flag()), np.random.default_rng(seed), seconds
    ).run()


@pytest.mark.parametrize("seed", range(8))
def test_the_projection_is_that_of_a_general_solver(seed):
    rng = np.random.default_rng(seed)
    target, step = rng.normal(2, 2, 12), rng.uniform(0.5, 2, 12)
    low, high = np.zeros(12), np.full(12, 4.0)
    rows = rng.uniform(1, 3, (3, 12)) * [np.ones(12), np.arange(12) < 4, np.arange(12) > 8]
    least, most = np.array([-np.inf, -np.inf, 15]), np.array([35, 6, np.inf])
    row, site = np.nonzero(rows)
    entries = np.searchsorted(row, range(4)).astype(np.intc), site.astype(np.intc), rows[row, site]
    prices = np.zeros(3)
    for _ in range(3):
        found = project(target, step, low, high, *entries, least, most, prices)
    expected = minimize(
        lambda x: ((x - target) ** 2 / step).sum(),
        low,
        bounds=list(zip(low, high, strict=True)),
        constraints=LinearConstraint(rows, least, most),
        tol=1e-10,
    )
    assert found == pytest.approx(expected.x, abs=5e-3)


def test_alike_periods_are_merged_and_the_peak_is_kept():
    factors = [0.30, 1.0, 0.31, 0.98, 0.70, 0.30, 0.71]
    problem = plain_problem([3, 2], [1, 0], [[1, 5], [4, 2]])
    problem = dataclasses.replace(
        problem,
        costs=dataclasses.replace(problem.costs, horizon_hours=None),
        periods=[vo.Period(f"p{k}", 10 + k, demand_factor=f) for k, f in enumerate(factors)],
    )
    reduced, labels = representatives(problem.instance)
    assert labels.tolist() == [0, 1, 0, 2, 3, 0, 3]
    assert reduced.hours.tolist() == [10 + 12 + 15, 11, 13, 14 + 16]
    means = [(3 + 12 * 0.31 + 4.5) / 37, 1, 0.98, (14 * 0.7 + 16 * 0.71) / 30]
    assert reduced.rates[:, 0, 0] == pytest.approx(3 * np.array(means))


def test_any_problem_is_sized_within_its_limits():
    found = 0
    for seed in range(40):
        problem = mixed_problem(seed)
        if result := sized(problem, seed):
            found += 1
            grown = result.piles[result.piles != problem.existing_piles]
            where = result.piles != problem.existing_piles
            assert (problem.min_piles[where] <= grown).all()
            assert (grown <= problem.max_piles[where]).all()
            assert not problem.instance.limits.breaches(result.piles)
            assert np.isfinite(result.tolls).all()
    assert found > 25


@pytest.mark.parametrize("seconds", [math.inf, 1e-6])
def test_sizing_alone_spends_a_budget_well_and_ends_in_a_plan_however_hurried(seconds):
    problem = plain_problem([5, 3, 1], [0, 0, 0], [[1, 9, 20], [9, 1, 12], [20, 12, 1]])
    sites = dataclasses.replace(problem.sites, existing_piles=[2, 2, 1], max_piles=[8, 8, 8])
    budget = vo.Limits(budget=3 * problem.costs.pile)
    problem = dataclasses.replace(problem, sites=sites, limits=budget)
    cost = vo.Evaluator(problem).cost(sized(problem, seconds=seconds).piles)
    assert cost == pytest.approx(least_cost(problem)) if seconds > 1 else cost < math.inf


@pytest.mark.parametrize("periods", [1, 5])
def test_a_crowded_solve_starts_from_today_and_repeats(periods):
    problem = vo.generate(70, 40, layout="crowded", load=0.8, valet_share=0.2, periods=periods)
    one, other = (vo.solve(problem, iterations=20, threads=2, bound=False) for _ in range(2))
    assert_valid(problem, one.plan)
    assert one.history[0].cost == one.today.cost.total > one.plan.cost.total
    assert one.plan.cost == other.plan.cost


@pytest.mark.parametrize(
    "choice", [None, vo.Choice(price=25, inconvenience_mean=0, inconvenience_sd=9)]
)
def test_an_empty_city_with_many_periods_gets_the_optimum_and_shows_hooks_only_itself(choice):
    problem = plain_problem([3, 2, 1], [0, 0, 0], [[1, 9], [9, 1], [6, 5]])
    problem = dataclasses.replace(
        problem,
        costs=dataclasses.replace(problem.costs, horizon_hours=None),
        charging=dataclasses.replace(problem.charging, max_piles=5),
        periods=[vo.Period(f"p{k}", 10, demand_factor=(k + 2) / 10) for k in range(9)],
        choice=choice,
    )
    seen = []

    def look(solution, rng):
        seen.append(solution.problem)
        return solution

    result = vo.solve(problem, iterations=40, threads=2, operators=[look])
    assert_valid(problem, result.plan)
    assert result.lower_bound <= result.plan.cost.total <= least_cost(problem) * (1 + 1e-4)
    assert seen
    assert all(other is problem for other in seen)


def test_a_solve_that_is_stopped_at_todays_plan_still_ends_no_worse_than_its_start(monkeypatch):
    problem = vo.generate(200, 100, layout="crowded", load=0.85, valet_share=0.3, periods=2)
    good = vo.solve(problem, iterations=0, threads=1, bound=False)
    monkeypatch.setattr("valetopt.parallel.POLL_SECONDS", 0)
    again = vo.solve(
        problem, start=good.plan.piles, callback=lambda progress: progress.cost is not None
    )
    assert again.history[0].cost == good.today.cost.total > 1.01 * good.plan.cost.total
    assert again.plan.piles.tolist() == good.plan.piles.tolist()


def test_todays_network_is_settled_whatever_the_time_limit(monkeypatch):
    problem = vo.generate(200, 100, layout="crowded", load=0.85, budget=None, periods=2)
    cheap = dataclasses.replace(problem.costs, self_per_hour=0.1)
    problem = dataclasses.replace(problem, costs=cheap)
    today = pytest.approx(vo.Evaluator(problem).cost(problem.existing_piles))
    monkeypatch.setattr("valetopt.parallel.POLL_SECONDS", 0)
    assert vo.solve(problem, start=problem.max_piles, time_limit=1e-6).plan.cost.total == today
    assert vo.evaluate(problem, time_limit=1e-6).today.cost.total == today
    assert vo.evaluate(problem, problem.existing_piles, time_limit=1e-6).today.cost.total == today


def test_threads_that_share_todays_periods_find_the_same_equilibrium():
    problem = vo.generate(200, 100, layout="crowded", load=0.85, valet_share=0.2, periods=5)
    alone, shared = (vo.evaluate(problem, threads=threads).plan for threads in (1, 3))
    assert_valid(without_limits(problem), shared)
    assert shared.cost.total == pytest.approx(alone.cost.total, rel=1e-9)


def test_no_first_plan_that_is_known_to_break_a_limit_is_settled_past_the_time_limit(monkeypatch):
    problem = vo.generate(200, 100, layout="crowded", load=0.9, max_wait_minutes=1)
    assert problem.construction_cost(problem.max_piles) > problem.limits.budget
    settled, price = [], Workspace.price

    def counted_price(*given):
        settled.append(price(*given))
        return settled[-1]

    monkeypatch.setattr(Workspace, "price", counted_price)
    with pytest.raises(vo.NoPlanError):
        vo.solve(problem, time_limit=1e-6)
    assert not any(settled)


def test_a_pass_with_no_time_sizes_for_the_peak_and_one_period_for_all_others():
    problem = vo.generate(200, 100, layout="crowded", load=0.85, periods=12)
    sizings = [
        Sizing(problem.instance, Threads(stop_flag()), np.random.default_rng(0), seconds)
        for seconds in (1e-9, np.inf)
    ]
    for sizing in sizings:
        assert problem.construction_cost(sizing.run().piles) <= problem.limits.budget
    assert len(sizings[0]._reduced.hours) == 2 < len(sizings[1]._reduced.hours)


def test_sizing_that_must_set_the_limits_aside_keeps_its_few_periods():
    features = {"load": 0.9, "valet_share": 0.3, "types": 2, "give_up": True, "periods": 24}
    problem = vo.generate(10, 8, layout="crowded", seed=1340, max_wait_minutes=30, **features)
    assert_valid(problem, vo.solve(problem, iterations=1, threads=1, bound=False).plan)


def test_a_pass_with_no_time_gathers_its_piles_into_stations_and_does_not_lose_them():
    problem = vo.generate(60, 40, layout="crowded", load=1.5, give_up=True, seed=1)
    added = sized(problem, seconds=1e-9).piles - problem.existing_piles
    assert problem.construction_cost(added + problem.existing_piles) > 0.8 * problem.limits.budget
    assert added[problem.existing_piles == 0].max() >= problem.max_piles.min() // 2
