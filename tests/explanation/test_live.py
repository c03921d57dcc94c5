"""Explaining and pricing plans for live drivers, against Erlang B and against long runs."""

import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.support.street import PILE_COST, best_piles, running_cost, street, total_cost
from valetopt.explanation import order, pricing
from valetopt.explanation.whole_plan import explain_building
from valetopt.facts import site_facts
from valetopt.facts.findings import Reasons

LONGER = 1024
QUICK = {"iterations": 3, "threads": 1, "time_limit": 8 * LONGER}


@pytest.fixture(autouse=True)
def time_limits_set_the_cars_and_never_bind(monkeypatch):
    monkeypatch.setattr(pricing, "CARS_A_SECOND", pricing.CARS_A_SECOND / LONGER)


def played(problem, piles):
    return vo.evaluate(problem, piles, iterations=0, threads=1)


def test_steps_go_by_saving_for_the_money_and_have_the_savings_of_erlang_b():
    problem, piles = street(), [3, 1, 1]
    result = played(problem, piles)
    explanation = vo.explain(problem, result.plan, **QUICK)
    saves = running_cost([0, 0, 0]) - np.array([running_cost(row) for row in np.diag(piles)])
    table = explanation.table()
    assert (table["id"], explanation.compared) == (["A", "B", "C"], True)
    assert table["saving"] == pytest.approx(saves, rel=0.05)
    assert table["loss_without"] == pytest.approx(saves, rel=0.03)
    assert table["total_cost"][-1] == pytest.approx(result.plan.cost.total)
    legend = Reasons(problem, result, explanation).steps_legend
    assert "estimates" in legend
    assert "exact" not in legend


@pytest.fixture(scope="module")
def town():
    problem = vo.generate(
        20, 10, layout="crowded", behaviour="live", give_up=True, load=1.2, seed=1
    )
    problem, had = replace(problem, limits=vo.Limits()), problem.existing_piles
    piles = np.minimum(np.maximum(had + 1, problem.min_piles), problem.max_piles)
    evaluator = vo.Evaluator(problem, seed=9, cars=1_000_000)

    def running(ids):
        some = np.where(np.isin(problem.sites.ids, ids), piles, had)
        return evaluator.cost(some) - problem.construction_cost(some)

    return problem, played(problem, piles), running


@pytest.mark.parametrize("rounds", [20, 4])
def test_savings_are_those_of_long_runs_and_lead_from_today_to_the_plan(town, rounds, monkeypatch):
    problem, result, running = town
    monkeypatch.setattr(order, "MOST_ROUNDS", rounds)
    explanation = explain_building(problem, result.plan, 20 * LONGER, result.today)
    steps, ids = explanation.steps, [step.id for step in explanation.steps]
    assert explanation.compared == (rounds >= len(steps) > 4)
    saved = result.today.cost.total - result.plan.cost.total
    assert sum(step.saving - step.construction for step in steps) == pytest.approx(saved)
    true = -np.diff([running(ids[:count]) for count in range(len(ids) + 1)])
    assert np.abs([step.saving for step in steps] - true).sum() < 0.15 * true.sum()


def test_losses_are_those_of_long_runs(town):
    problem, result, running = town
    steps = explain_building(problem, result.plan, 20 * LONGER).steps
    ids = [step.id for step in steps]
    true = np.array([running(ids[:at] + ids[at + 1 :]) for at in range(len(ids))]) - running(ids)
    assert np.abs([step.loss_without for step in steps] - true).sum() < 0.15 * true.sum()


def test_a_site_that_drivers_who_never_give_up_depend_on_is_essential():
    problem = replace(street(), drivers=[vo.Driver("local")])
    explanation = explain_building(problem, played(problem, [3, 2, 1]).plan, 5 * LONGER)
    assert explanation.needed == 3
    assert {step.loss_without for step in explanation.steps} == {math.inf}


def test_noise_is_no_gain_and_no_better_plan():
    problem = street(budget=100 * PILE_COST)
    plan = played(problem, best_piles()).plan
    for seed in range(3):
        explanation = vo.explain(problem, plan, seed=seed, **QUICK)
        assert [relief.saving for relief in explanation.reliefs] == [0]
        assert explanation.better is None
        assert explanation.unspent.idle == 3


def test_a_budget_that_binds_is_worth_the_next_pile():
    problem = street(budget=2 * PILE_COST)
    (relief,) = vo.explain(problem, played(problem, [2, 0, 0]).plan, **QUICK).reliefs
    assert relief.saving == pytest.approx(total_cost([2, 0, 0]) - total_cost([2, 1, 0]), rel=0.1)


@pytest.mark.parametrize(("site", "other"), [("B", [3, 0, 0]), ("C", [3, 2, 1])])
def test_a_site_decided_the_other_way(site, other):
    problem, piles = street(), [3, 2, 0]
    plan = played(problem, piles).plan
    answer = vo.explain_site(problem, plan, site, **QUICK)
    assert answer.change_alone == pytest.approx(total_cost(other) - total_cost(piles), rel=0.06)
    assert "(an estimate)" in site_facts.site_answer(problem, plan, answer)[1]


def test_an_evaluator_gives_erlang_bs_cost_and_the_same_for_the_same_piles():
    problem = street(budget=6 * PILE_COST)
    evaluator, piles = vo.Evaluator(problem, cars=400_000), np.array([3, 1, 0])
    first = evaluator.cost(piles)
    assert first == pytest.approx(total_cost(piles), rel=0.01)
    assert evaluator.cost([1, 2, 3]) == pytest.approx(total_cost([1, 2, 3]), rel=0.01)
    assert evaluator.cost(played(problem, piles).plan) == evaluator.cost({"A": 3, "B": 1}) == first
    assert vo.Evaluator(problem, cars=400_000, seed=1).cost(piles) != first
    assert evaluator.violations(piles) == ()
    assert evaluator.cost([3, 3, 3]) == math.inf
    assert "budget" in evaluator.violations([3, 3, 3])[0]
    with pytest.raises(vo.InputError, match="allow 1 to 6"):
        evaluator.cost(np.array([7, 0, 0]))
    with pytest.raises(vo.InputError, match="these drivers are live"):
        evaluator.solution(piles)


@pytest.mark.parametrize(
    ("piles", "cause"), [([6, 6, 0], "reach no station"), ([1, 6, 6], "grows without end")]
)
def test_an_evaluator_says_why_cars_that_never_give_up_are_not_served(piles, cause):
    evaluator = vo.Evaluator(replace(street(), drivers=[vo.Driver("local")]), cars=100_000)
    assert evaluator.cost(piles) == math.inf
    assert cause in evaluator.violations(piles)[0]
