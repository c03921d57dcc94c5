import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.support.judge import city_of
from tests.support.oracle.brute_force import price
from tests.support.problems import plain_problem
from tests.support.sample_plan import sample_problem, sample_result
from tests.support.three_towns import NOTHING_BUILT, built, three_towns
from valetopt.explanation import order
from valetopt.explanation.estimates import Estimates
from valetopt.explanation.pricing import OutOfTime, Variants, with_variants
from valetopt.explanation.whole_plan import explain_building
from valetopt.report import write_report


def test_steps_go_by_saving_for_the_money_and_have_the_figures_worked_out_by_hand():
    problem = three_towns(required=[False, False, True])
    explanation = vo.explain(problem, built(problem, [1, 1, 1]).plan, iterations=1, threads=1)
    assert (explanation.needed, explanation.compared) == (0, True)
    assert explanation.table() == {
        "step": [1, 2, 3],
        "id": ["B", "C", "A"],
        "added_piles": [1, 1, 1],
        "construction": [100, 100, 600],
        "saving": pytest.approx([800, 400, 1200]),
        "total_cost": pytest.approx(NOTHING_BUILT - np.array([700, 1000, 1600])),
        "loss_without": pytest.approx([800, 400, 1200]),
        "needed_for": ["", "required", ""],
    }


@pytest.fixture(scope="module", params=[1, 2])
def city(request):
    """A crowded one, its plan, and the oracle's running cost with some of the plan's sites."""
    problem = vo.generate(12, 12, layout="crowded", load=1.3, give_up=True, seed=request.param)
    problem = replace(problem, limits=vo.Limits())
    had, judge = problem.existing_piles, city_of(problem)
    piles = np.minimum(np.maximum(had + 2, problem.min_piles), problem.max_piles)
    piles[::4] = had[::4]

    def running(*networks):
        rows = np.array([np.where(np.isin(problem.sites.ids, ids), piles, had) for ids in networks])
        return price(judge, rows).cost - list(map(problem.construction_cost, rows))

    return problem, built(problem, piles).plan, running


def assert_exact(steps, running):
    ids = [step.id for step in steps]
    costs = running(*(ids[:count] for count in range(len(ids) + 1)))
    without = running(*(ids[:at] + ids[at + 1 :] for at in range(len(ids))))
    close = {"abs": 1e-6 * costs[0]}
    assert [step.saving for step in steps] == pytest.approx(-np.diff(costs), **close)
    assert [step.loss_without for step in steps] == pytest.approx(without - costs[-1], **close)


def test_each_step_is_the_best_next_use_of_money_by_the_oracle(city):
    problem, plan, running = city
    steps = vo.explain(problem, plan, time_limit=1e6).steps
    assert len(steps) > 5
    assert_exact(steps, running)
    assert steps[-1].total_cost == pytest.approx(plan.cost.total)
    for at in range(len(steps)):
        done = [step.id for step in steps[:at]]
        before, *after = running(done, *([*done, step.id] for step in steps[at:]))
        rates = (before - np.array(after)) / [step.construction for step in steps[at:]]
        assert rates[0] == pytest.approx(rates.max(), abs=1e-3)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("trusted", [False, True])
def test_steps_chosen_by_estimates_are_exact_and_save_about_as_early(
    city, threads, trusted, monkeypatch
):
    problem, plan, running = city

    def mean_saving(steps):
        money, saving = np.transpose([(step.construction, step.saving) for step in steps])
        return np.average(saving.cumsum() - saving / 2, weights=money)

    best = mean_saving(vo.explain(problem, plan, time_limit=1e6, threads=threads).steps)
    monkeypatch.setattr(order, "COMPARING_SHARE", 0)
    monkeypatch.setattr(Estimates, "are_trusted", trusted)
    explanation = vo.explain(problem, plan, time_limit=1e6, threads=threads)
    assert not explanation.compared
    assert_exact(explanation.steps, running)
    assert mean_saving(explanation.steps) > (0.9 if trusted else 0.99) * best


@pytest.mark.parametrize("threads", [1, 2])
def test_the_first_sites_serve_a_quiet_period_whose_cars_are_elsewhere(threads):
    # Each node reaches only its own two sites. One pile serves two cars an hour.
    minutes = [[1, 2, np.inf, np.inf], [np.inf, np.inf, 1, 2]]
    periods = [
        vo.Period("busy", 50, self_per_hour=[1.5, 0], valet_per_hour=[0, 0]),
        vo.Period("quiet", 50, self_per_hour=[0, 1], valet_per_hour=[0, 0]),
    ]
    plain = plain_problem([1, 1], [0, 0], minutes)
    problem = replace(plain, periods=periods, costs=replace(plain.costs, horizon_hours=None))
    explanation = vo.explain(problem, built(problem, [1, 1, 1, 1]).plan, threads=threads)
    assert explanation.needed == 2
    assert {problem.sites.ids.index(step.id) // 2 for step in explanation.steps[:2]} == {0, 1}


def test_the_estimates_point_to_the_sites_that_save_most(city):
    problem, plan, running = city
    sites = np.flatnonzero(plan.piles > plan.existing_piles)
    today, *after = running([], *([plan.site_ids[site]] for site in sites))
    guessed = with_variants(problem, plan, 1e6, lambda p: Estimates(p).move_to(plan.existing_piles))
    assert np.corrcoef(guessed[sites], today - np.array(after))[0, 1] > 0.8


@pytest.mark.parametrize("pricings", [0, 1, 2, 5, 12, 16, 30, 40])
def test_short_of_time_every_site_is_listed_and_any_figure_is_exact(city, pricings, monkeypatch):
    problem, plan, running = city
    exact, left = Variants._price, [pricings]

    def counted(pricer, *how):
        left[0] -= 1
        if left[0] < 0:
            raise OutOfTime
        cost, pricer.recent_seconds = exact(pricer, *how), 1.0
        return cost

    monkeypatch.setattr(Variants, "_price", counted)
    monkeypatch.setattr(Variants, "seconds_left", property(lambda _: left[0]))
    explanation = explain_building(problem, plan, 1e6)
    ids = [step.id for step in explanation.steps]
    assert sorted(ids) == sorted(s.id for s in plan.stations if s.added_piles)
    assert (explanation.needed, explanation.compared) == (0, False)
    figures = [each for step in explanation.steps for each in (step.saving, step.loss_without)]
    assert explanation.unfinished or None not in figures
    costs, spent = running(*(ids[:count] for count in range(len(ids) + 1))), 0
    for at, step in enumerate(explanation.steps):
        spent += step.construction
        assert step.total_cost in (None, pytest.approx(spent + costs[at + 1], rel=1e-6))
        assert step.saving in (None, pytest.approx(costs[at] - costs[at + 1], abs=1e-6 * costs[0]))


def test_sites_without_which_demand_is_not_served_come_first_and_claim_no_saving():
    problem = replace(three_towns(), drivers=(), demand=vo.Demand([1, 1, 1], 0))
    problem = replace(problem, travel=vo.Travel([[0, 9, np.inf]] + [[np.inf, 0, 0]] * 2))
    explanation = vo.explain(problem, built(problem, [1, 1, 1]).plan)
    assert explanation.needed == 2  # 3 cars an hour need two piles; the dear A is not one
    assert [step.id for step in explanation.steps][2] == "A"
    assert [step.saving is None for step in explanation.steps] == [True, True, False]
    assert [step.total_cost is None for step in explanation.steps] == [True, False, False]


def test_an_essential_site_has_an_infinite_loss():
    problem = replace(three_towns(), drivers=(), demand=vo.Demand([1, 1, 1], 0))
    explanation = vo.explain(problem, built(problem, [1, 1, 1]).plan)
    assert explanation.needed == 3
    assert {step.loss_without for step in explanation.steps} == {math.inf}


def test_valets_keep_the_plans_dispatch_so_the_last_step_costs_what_the_plan_does():
    problem = vo.generate(12, 6, seed=3)
    plan = vo.solve(problem, iterations=30, threads=1, bound=False).plan
    assert vo.Evaluator(problem).cost(plan.piles) > plan.cost.total * (1 + 1e-6)
    assert vo.explain(problem, plan).steps[-1].total_cost == pytest.approx(plan.cost.total, 1e-8)


def test_what_is_no_plan_of_the_problem_is_refused():
    problem = three_towns()
    result = built(problem, [1, 1, 1])
    with pytest.raises(vo.InputError, match="plan must be a Plan"):
        vo.explain(problem, result.plan.piles)
    with pytest.raises(vo.InputError, match="other nodes or sites"):
        vo.explain(problem, sample_result(sample_problem()).plan)
    with pytest.raises(vo.InputError, match="budget allows at most 200"):
        vo.explain(three_towns(budget=200), result.plan)
    with pytest.raises(vo.InputError, match="time_limit"):
        vo.explain(problem, result.plan, time_limit=0)


@pytest.mark.parametrize("piles", [[1, 1, 1], [0, 1, 0]])
def test_a_report_whose_order_ran_out_of_time_says_so(piles, monkeypatch, tmp_path):
    def page():
        write_report(three_towns(), built(three_towns(), piles), tmp_path / "page.html")
        return (tmp_path / "page.html").read_text(encoding="utf-8")

    def late(*_):
        raise OutOfTime

    assert "Time ran out" not in page()
    monkeypatch.setattr(Variants, "_price", late)
    assert "Time ran out" in page().partition("Build these first")[2].partition("</section>")[0]
