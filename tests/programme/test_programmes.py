"""Programmes against brute force over every chain of networks, and against figures by hand."""

import itertools
import pickle
import signal
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.live.chain import chain
from tests.live.towns import assert_cost_near, town
from tests.support.judge import assert_valid, city_of
from tests.support.mixed import mixed_problem
from tests.support.oracle import brute_force
from valetopt.live.simulator import Simulator
from valetopt.monitor import Monitor
from valetopt.programme import blocks, run


def scaled(problem, factor):
    if problem.periods:
        periods = [replace(p, demand_factor=factor * p.demand_factor) for p in problem.periods]
        return replace(problem, periods=periods)
    own, valet = problem.demand.self_per_hour, problem.demand.valet_per_hour
    demand = replace(problem.demand, self_per_hour=factor * own, valet_per_hour=factor * valet)
    return replace(problem, demand=demand)


def least_of_chains(stages, networks, construction, running):
    """The cost as the format states it, by stages x networks of running costs."""
    cost, spent, before, granted = np.zeros(1), np.zeros(1), 0 * networks[:1], 0
    for stage, each in zip(stages, running, strict=True):
        granted += np.inf if stage.budget is None else stage.budget
        steps = cost[:, None] + stage.discount * (construction - spent[:, None])
        steps[(before[:, None] > networks).any(axis=2)] = np.inf
        cost = steps.min(axis=0) + stage.share * each
        cost[construction > granted * (1 + 1e-9)] = np.inf
        spent, before = construction, networks
    return cost.min()


def tiny(seed):
    """A mixed problem with no valets and some stages, and the least cost of its programmes."""
    rng, problems = np.random.default_rng(seed), map(mixed_problem, itertools.count(100 * seed))
    plain = next(
        each
        for each in problems
        if not each.instance.has_valets
        and 6 < len(brute_force.all_piles(city_of(each))) < 300
        and all(d.give_up_cost is None for d in each.drivers)  # so that ties cost the same
    )
    count, most = rng.integers(2, 5), plain.construction_cost(plain.max_piles)
    stages = [
        vo.Stage(f"year {at}", share=share, discount=discount, demand_factor=factor, budget=budget)
        for at, share, discount, factor, budget in zip(
            range(count),
            rng.dirichlet(np.full(count, 3)),
            rng.choice([0.7, 0.9, 1, 1.1]) ** np.arange(count),
            np.sort(rng.uniform(0.1, 1, count)) if seed % 4 else rng.uniform(0.2, 1, count),
            rng.uniform(0.1, 0.5, count) * most if seed % 3 else [None] * count,
            strict=True,
        )
    ]
    networks, running = brute_force.all_piles(city := city_of(plain)), []
    construction = city.count("construction", networks).sum(axis=1)
    for stage in stages:
        then = scaled(
            plain if stage is stages[-1] else replace(plain, limits=vo.Limits()),
            stage.demand_factor,
        )
        priced = brute_force.price(city_of(then), networks)
        fits = priced.feasible & (city.may_build(networks) | (stage is not stages[-1]))
        running.append(np.where(fits, priced.cost - construction, np.inf))
    return plain, stages, least_of_chains(stages, networks, construction, running)


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_programme_is_that_of_brute_force_and_its_bound_holds(seed):
    plain, stages, least = tiny(seed)
    problem = replace(plain, stages=stages)
    if least == np.inf:
        with pytest.raises(vo.NoPlanError, match="in stage 'year"):
            vo.solve(problem, iterations=5, threads=1)
        return
    result = vo.solve(problem, iterations=5, threads=1)
    assert result.plan.cost.total == pytest.approx(least, rel=1e-5)
    assert result.lower_bound is None or result.lower_bound <= least * (1 + 1e-5)
    assert_valid(scaled(plain, stages[-1].demand_factor), result.plan.last_stage)
    assert vo.Evaluator(problem).cost(result) == pytest.approx(least, rel=1e-5)


@pytest.mark.parametrize("seed", [1, 2, 5, 7, 10, 11])
def test_the_passes_and_drawn_blocks_alone_find_tiny_programmes_too(seed, monkeypatch):
    monkeypatch.setattr(blocks, "WHOLE_NETWORKS", 0)
    plain, stages, least = tiny(seed)
    if least < np.inf:
        result = vo.solve(replace(plain, stages=stages), iterations=20, threads=1)
        assert result.plan.cost.total == pytest.approx(least, rel=1e-3)


STAGES = [
    vo.Stage("first", share=0.4, demand_factor=0.3, budget=9000),
    vo.Stage("second", share=0.6, discount=0.8, budget=20_000),
]


@pytest.mark.parametrize("seed", range(3))
def test_a_tiny_live_programme_is_as_good_as_that_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    rates, minutes = rng.uniform(0.5, 1.2, 3), rng.uniform(1, 22, (3, 3))
    problem = town(rates, minutes, sites={"max_piles": 2, "station_cost": 3000}, stages=STAGES)
    networks = np.array(list(itertools.product(range(3), repeat=3)))
    construction = 5000 * networks.sum(axis=1) + 3000 * (networks > 0).sum(axis=1)
    running = np.array(
        [[chain(s.demand_factor * rates, minutes, each)[0] for each in networks] for s in STAGES]
    )
    plan = vo.solve(problem, seed=seed, iterations=10, threads=1).plan
    one, two = (networks.tolist().index(stage.piles.tolist()) for stage in plan.stages)
    true = 0.2 * construction[one] + 0.8 * construction[two]
    true += 0.4 * running[0, one] + 0.6 * running[1, two]
    assert true <= 1.005 * least_of_chains(STAGES, networks, construction, running)
    assert_cost_near(plan, true)


def two_towns(stages=None, **parts):
    """Nobody waits. Each town has 6 cars an hour, a minute costs 1, and there are 100 hours."""
    stages = stages or [
        vo.Stage("now", share=0.25, demand_factor=0.5, budget=1000),
        vo.Stage("later", share=0.75, discount=0.5, budget=1000),
    ]
    return vo.Problem(
        demand=vo.Demand([6, 6], 0),
        sites=vo.Sites(["west", "east"]),
        travel=vo.Travel([[1, 21], [11, 1]]),
        costs=vo.Costs(
            station=900,
            pile=100,
            pile_upkeep=40,
            self_per_hour=60,
            valet_per_hour=0,
            horizon_hours=100,
        ),
        charging=vo.Charging(minutes=2, max_piles=1, arrival_scv=0, service_scv=0),
        stages=stages,
        **parts,
    )


def test_the_cost_has_the_parts_worked_out_by_hand():
    result = vo.solve(two_towns(), threads=1)
    now, later = result.plan.stages
    assert (now.piles.tolist(), later.added_piles.tolist()) == ([1, 0], [0, 1])
    assert (now.spent, later.spent, later.cost.construction) == (1000, 1000, 500)
    time = 0.25 * 300 * (3 + 13) + 0.75 * 600 * (3 + 3)
    assert result.plan.cost == vo.Cost(1500 + time + 70, 1500, pytest.approx(time), 0, 70)
    assert result.plan.last_stage.cost.total == pytest.approx(2000 + 80 + 3600)
    assert result.gap == pytest.approx(0, abs=1e-6)
    assert pickle.loads(pickle.dumps(result.plan)) == result.plan


def test_evaluate_takes_the_piles_of_each_stage_or_finds_the_order_for_the_last():
    problem = two_towns()
    wrong_way = vo.evaluate(problem, [{"east": 1}, {"east": 1, "west": 1}]).plan
    assert wrong_way.cost.self == pytest.approx(0.25 * 300 * (3 + 23) + 0.75 * 600 * 6)
    assert vo.evaluate(problem, wrong_way).plan.cost == wrong_way.cost
    assert vo.evaluate(problem, [1, 1]).plan.stages[0].piles.tolist() == [1, 0]
    assert vo.solve(problem, start=wrong_way).plan.stages[0].piles.tolist() == [1, 0]
    with pytest.raises(vo.InputError, match="stage 'later' removes piles at 'east'"):
        vo.evaluate(problem, [[0, 1], [1, 0]])
    with pytest.raises(vo.NoPlanError, match="in stage 'now', the budget allows at most 1,000"):
        vo.evaluate(problem, [[1, 1], [1, 1]])
    assert "in stage 'now'" in vo.Evaluator(problem).violations([1, 1])[0]


def test_money_that_is_not_spent_is_kept():
    stages = [
        vo.Stage(name, share=1 / 3, budget=money)
        for name, money in zip("abc", (1500, 400, 100), strict=True)
    ]
    plan = vo.solve(two_towns(stages)).plan
    assert [each.spent for each in plan.stages] == [1000, 0, 1000]


def test_today_is_what_happens_if_nothing_is_built():
    problem = replace(two_towns(), sites=vo.Sites(["west", "east"], existing_piles=[1, 0]))
    result, expected = vo.solve(problem), (0.25 * 300 + 0.75 * 600) * 16
    assert result.today.cost.total == pytest.approx(expected)
    assert result.plan.stages[0].if_nothing_built.cost.total == pytest.approx(300 * 16)
    assert vo.evaluate(problem).plan.cost.total == pytest.approx(expected)


def test_a_stage_that_cannot_be_served_is_named():
    stages = [vo.Stage("lean", share=0.5, budget=10), vo.Stage("rich", share=0.5)]
    with pytest.raises(vo.NoPlanError, match="in stage 'lean'") as failure:
        vo.solve(two_towns(stages))
    assert failure.value.proved


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_ctrl_c_keeps_a_whole_programme(behaviour):
    problem = vo.generate(40, 12, layout="crowded", give_up=True, behaviour=behaviour)
    problem = replace(problem, stages=[replace(each, budget=None) for each in STAGES])

    def interrupt_once(progress, done=[]):  # noqa: B006
        if progress.cost is not None and not done:
            done.append(True)
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(vo.Interrupted) as stop:
        vo.solve(problem, iterations=5, callback=interrupt_once)
    first, second = stop.value.result.plan.stages
    assert (first.piles <= second.piles).all()


def test_faulty_stages_are_refused():
    with pytest.raises(vo.InputError, match=r"add up to 0\.4, not 1"):
        two_towns(STAGES[:1])
    with pytest.raises(vo.InputError, match="has no stage 'never'"):
        two_towns().in_stage("never")
    with pytest.raises(vo.InputError, match=r"\[\[stages\]\]"):
        vo.solve(two_towns(), method="paper")


def test_stages_are_written_and_read_and_change_the_digest(tmp_path):
    problem = two_towns()
    vo.write_problem(problem, tmp_path / "clean")
    assert vo.read_problem(tmp_path / "clean").stages == problem.stages
    assert problem.digest != replace(problem, stages=()).digest


def test_ctrl_c_while_the_stages_are_joined_keeps_the_programme(monkeypatch):
    def joined(*parts, join=run.joined):
        signal.raise_signal(signal.SIGINT)
        return join(*parts)

    monkeypatch.setattr(run, "joined", joined)
    with pytest.raises(vo.Interrupted) as stop:
        vo.solve(two_towns(), threads=1)
    assert stop.value.result.plan.piles.tolist() == [1, 1]


def test_a_solve_that_is_stopped_at_once_is_no_worse_than_building_nothing():
    leaving = vo.Driver("driver", give_up_minutes=30, give_up_cost=0.1)
    stages = [vo.Stage("a", share=0.5), vo.Stage("b", share=0.5)]
    result = vo.solve(two_towns(stages, drivers=[leaving]), callback=lambda _: True)
    assert result.plan.cost.total == pytest.approx(12 * 100 * 0.1)


def test_a_solve_whose_parts_ran_out_of_time_is_unfinished():
    whole = Monitor(time_limit=1e6)
    with whole.part(1, None) as part:
        part.stop("time")
    whole.end_parts()
    assert (whole.stopped_by, whole.is_unfinished) == ("time", True)


def test_a_live_stage_without_cars_plays_hardly_a_day():
    stages = [vo.Stage("empty", share=0.5, demand_factor=0), vo.Stage("busy", share=0.5)]
    span = Simulator(town([1], [[2]], stages=stages).in_stage(0).instance).span(1e6)
    assert span.batches * span.days < 10


def test_an_evaluator_sends_each_stages_valets_by_that_stage_of_its_plan():
    stages = [vo.Stage("a", share=0.5, demand_factor=0.6), vo.Stage("b", share=0.5)]
    problem = vo.Problem(
        demand=vo.Demand([0], 5),
        sites=vo.Sites(2, existing_piles=2),
        travel=vo.Travel([[1, 15]]),
        costs=vo.Costs(station=1, pile=1, self_per_hour=60, valet_per_hour=60, horizon_hours=100),
        charging=vo.Charging(minutes=30, max_piles=2),
        stages=stages,
    )
    plan = vo.solve(problem, iterations=5, threads=1).plan
    assert vo.Evaluator(problem).cost([2, 2]) > 1.001 * plan.cost.total
    for piles in [2, 2], [[2, 2], [2, 2]]:
        assert vo.Evaluator(problem, plan).cost(piles) == pytest.approx(plan.cost.total)


def test_the_first_pass_alone_is_unfinished_unless_it_is_proved():
    assert vo.solve(two_towns(), iterations=0, bound=False).run.unfinished


def crowded_station(behaviour, **parts):
    """Every pile pays, as 40 cars an hour want a station that has three of 50 kW."""
    return vo.Problem(
        **{
            "behaviour": behaviour,
            "demand": vo.Demand([40], 0),
            "sites": vo.Sites(["a"], existing_piles=3, existing_kw=50, kw=150),
            "travel": vo.Travel([[5]]),
            "charging": vo.Charging(minutes=30, max_piles=15),
            "costs": vo.Costs(
                station=0, pile=100, self_per_hour=20, valet_per_hour=0, horizon_hours=1000
            ),
            "drivers": [vo.Driver("driver", give_up_minutes=60, give_up_cost=100)],
            "stages": [vo.Stage("early", share=0.5), vo.Stage("late", share=0.5, discount=0.9)],
        }
        | parts
    )


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_piles_of_an_earlier_stage_count_at_their_own_power(behaviour):
    limit = vo.GroupLimit("id", count="kw", at_most=1500)
    problem = crowded_station(behaviour, limits=vo.Limits(groups=[limit]))
    plan = vo.solve(problem, iterations=10, threads=1, bound=False).plan
    assert [each.piles.tolist() for each in plan.stages] == [[12], [12]]  # 3 x 50 + 9 x 150 kW
    with pytest.raises(vo.NoPlanError, match="at most 1,500, and the plan has 1,650"):
        vo.evaluate(problem, [[12], [13]])


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_a_programme_that_is_the_start_is_the_best_from_the_first_moment(behaviour):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(vo.Interrupted) as stopped:
        vo.solve(crowded_station(behaviour), start=[[9], [14]], threads=1, callback=interrupt)
    assert [each.piles.tolist() for each in stopped.value.result.plan.stages] == [[9], [14]]


def test_a_programmes_bound_is_left_out_where_a_stage_has_more_money(tmp_path):
    def with_early(budget):
        stages = [vo.Stage("early", share=0.5, budget=budget), vo.Stage("late", share=0.5)]
        return crowded_station("equilibrium", stages=stages)

    tight, loose, path = with_early(100), with_early(1000), tmp_path / "plan.json"
    result = vo.solve(tight, threads=1)
    assert result.lower_bound > vo.solve(loose, threads=1).plan.cost.total
    vo.write_plan(result, path)
    assert vo.read_plan(path, tight).lower_bound == pytest.approx(result.lower_bound)
    assert vo.read_plan(path, loose).lower_bound is None
    assert result.proof(loose) is None
