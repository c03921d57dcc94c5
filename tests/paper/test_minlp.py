import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pyscipopt
import pytest
from hypothesis import assume, given

import valetopt as vo
from tests.support.judge import assert_valid, least_cost, wait_minutes
from tests.support.kerb import kerb
from tests.support.problems import SEEDS, plain_problem, random_problem, seeded
from tests.support.sweeps import BUILDING_RULES, town, two_types
from valetopt.monitor import Monitor
from valetopt.paper import method as paper
from valetopt.paper.minlp import method as minlp
from valetopt.paper.minlp.model import Minlp
from valetopt.search.proof import prove_root

# Each node reaches one site, so the optimum is found by trying every pair of sizes.
APART = plain_problem([5, 3], [2, 1], [[4, np.inf], [np.inf, 9]], queue="pooled")


def cost_apart(piles):
    parts = zip((0, 1), (7, 4), (5 * 30 + 2 * 45, 3 * 30 + 45), (4, 9), piles, strict=True)
    return sum(
        1000 + 500 * count + 100 * hourly * (way + 30 + wait_minutes(APART, site, cars, count)) / 60
        for site, cars, hourly, way, count in parts
    )


OPTIMUM = min(map(cost_apart, product(range(1, 11), repeat=2)))


def test_it_finds_the_optimum_and_stops():
    monitor = Monitor()
    plan = minlp.run(APART, monitor, 0, 1, None)
    assert_valid(APART, plan)
    assert plan.cost.total == pytest.approx(OPTIMUM, rel=1e-9)
    assert monitor.lower_bound is None  # SCIP's is no proof
    assert monitor.stopped_by == "gap"


def test_limits_that_the_best_plan_just_meets_do_not_cut_it_off():
    cars = np.array([2.4583249589015810, 11.802307387962632, 0.7393676531357861])
    problem = plain_problem(
        0.6 * cars,
        0.4 * cars,
        [[13, 13], [14, 14], [27, 27]],
        costs={"station": 1e5, "pile": 4e4, "self_per_hour": 20, "valet_per_hour": 8}
        | {"horizon_hours": 5000},
        sites={"existing_piles": [0, 24], "charge_minutes": [120, 120]},
        limits={"budget": 660_001, "max_stations": 1, "max_wait_minutes": 20.01},
        max_piles=45,
        queue="pooled",
        service_scv=2,
    )
    least, monitor = least_cost(problem), Monitor()
    assert vo.solve(problem, method="scip").plan.cost.total == pytest.approx(least)
    prove_root(
        problem.instance, monitor, 1
    )  # the monitor hears of no plan, so this is the raw bound
    assert 0.9 * least < monitor.lower_bound <= least * (1 + 1e-9)


@pytest.mark.parametrize("name", BUILDING_RULES)
def test_the_models_optimum_counts_upkeep_and_keeps_each_limit_on_building(name):
    problem = two_types(name)
    model = Minlp(problem.instance)
    model.scip.optimize()
    assert model.scip.getObjVal() == pytest.approx(least_cost(problem), rel=1e-5)


@given(SEEDS)
@seeded(60)
def test_any_valid_plan_is_a_point_of_the_model_at_its_cost(seed):
    """So no big M cuts off a plan."""
    problem = random_problem(seed, nodes=6, sites=4)
    assume(not problem.periods)
    problem = replace(problem, charging=replace(problem.charging, queue="pooled"))
    try:
        plan = paper.run(problem, Monitor(iterations=seed % 100), seed, 1, None)
    except vo.NoPlanError:
        assume(False)
    model = Minlp(problem.instance)
    point = model.point(plan)
    assert model.scip.checkSol(point, printreason=False, original=True)
    assert model.scip.getSolObjVal(point) == pytest.approx(plan.cost.total, rel=1e-7)


def test_the_model_sends_drivers_to_their_quickest_station_and_not_the_planners():
    sites = {"existing_piles": [4, 4], "max_piles": [4, 4]}
    problem = plain_problem([5], [0], [[1, 14]], sites=sites, queue="pooled")
    assert wait_minutes(problem, 0, 5, 4) == 12.5  # under the 13 minutes more to the other
    model = Minlp(problem.instance)
    model.scip.optimize()
    assert model.scip.getObjVal() == pytest.approx(100 * 30 * 5 * (1 + 12.5 + 30) / 60, rel=1e-5)


@pytest.mark.parametrize("suffix", [".cip", ".lp", ".mps", ".nl"])
def test_a_written_model_has_the_same_optimum(tmp_path, suffix, capfd):
    path = tmp_path / f"model{suffix}"
    minlp.write_model(APART, path)
    assert list(tmp_path.iterdir()) == [path]
    assert capfd.readouterr() == ("", "")
    scip = pyscipopt.Model()
    scip.readProblem(str(path))
    scip.optimize()
    assert scip.getObjVal() == pytest.approx(OPTIMUM, rel=1e-5)


def test_a_model_for_gams_is_solved_as_a_minlp(tmp_path):
    minlp.write_model(APART, tmp_path / "model.gms")
    assert "minimizing objvar" in (tmp_path / "model.gms").read_text()


def test_an_unknown_format_and_the_erlang_queue_are_refused(tmp_path):
    with pytest.raises(vo.InputError, match=r"must end in one of \.cip, \.gms"):
        minlp.write_model(APART, tmp_path / "model.txt")
    with pytest.raises(vo.InputError, match='"erlang", only "pooled"'):
        vo.solve(town(queue="erlang"), method="scip")


def test_a_model_that_cannot_be_written_is_one_fault_that_names_no_method(tmp_path):
    with pytest.raises(vo.InputError, match=r"model\.lp: .*live drivers.*erlang") as raised:
        minlp.write_model(kerb(), tmp_path / "model.lp")
    assert len(raised.value.faults) == 1
    assert "method" not in raised.value.faults[0].cause
    assert not list(tmp_path.iterdir())


def test_with_no_limit_it_stops_at_its_own(monkeypatch):
    monkeypatch.setattr(minlp, "SECONDS", 0.2)
    monitor = Monitor()
    minlp.run(town(), monitor, 0, 1, None)
    assert monitor.stopped_by == "time"


def test_a_missing_solver_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyscipopt", None)
    with pytest.raises(vo.MissingExtraError, match=r"\[scip]"):
        vo.solve(APART, method="scip")


def test_a_solver_that_dies_leaves_the_best_plan_and_a_warning(monkeypatch, caplog):
    monkeypatch.setattr(minlp, "_WORKER", "raise MemoryError('no room')")
    assert_valid(APART, minlp.run(APART, Monitor(), 0, 1, None))
    assert "MemoryError: no room" in caplog.text
