"""Other futures, against queueing formulas and brute force."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.studies.cases import QUICK, lone_operation, lone_station, two_years
from tests.support.problems import plain_problem, random_problem
from tests.support.street import running_cost, street, total_cost
from valetopt.facts import future_facts
from valetopt.live import method
from valetopt.studies import futures, vary, worth

SIZES = range(1, 15)
STAGES = two_years().stages


def by_hand(cars, first, last):
    running = (lone_operation(4, first) + lone_operation(cars, last)) / 2
    return 1000 + 500 * first + 0.8 * 500 * (last - first) + running


def test_the_three_courses_match_brute_force():
    study = futures(two_years(), [[3], [7]], **QUICK)
    assert ([row.value for row in study.rows], study.until) == ([0.6, 1, 1.4], "2030")
    for row in study.rows:
        cars, pairs = 8 * row.value, itertools.combinations_with_replacement(SIZES, 2)
        costs = {pair: by_hand(cars, *pair) for pair in pairs}
        known = min(costs.values())
        adapted = min(cost for (first, _), cost in costs.items() if first >= 3)
        assert row.known.plan.cost.total == pytest.approx(known)
        assert row.regret == pytest.approx(costs[3, 7] - known)
        assert row.adapted_regret == pytest.approx(adapted - known, abs=1e-6)
    assert "even with the expected uptake" in future_facts.finding(study)


def test_the_first_years_piles_stand_in_an_adapted_programme():
    low = futures(two_years(), [[9], [12]], **QUICK).rows[0]
    assert [stage.piles.tolist() for stage in low.adapted.plan.stages] == [[9], [9]]
    assert low.regret - low.adapted_regret == pytest.approx(
        by_hand(4.8, 9, 12) - by_hand(4.8, 9, 9)
    )


def test_uptake_leaves_the_first_stage_and_keeps_the_others_on_the_curve():
    stages = [vo.Stage(f"{f}", share=0.25, demand_factor=f) for f in (0.2, 0.4, 0.8, 1)]
    lower = vary(replace(lone_station(), stages=stages), "uptake", 0.6)
    cars = [lower.in_stage(at).rates.sum() for at in range(4)]
    assert cars == pytest.approx([8 * f for f in (0.2, 0.3, 0.5, 0.6)])


def test_a_plan_that_cannot_serve_a_future_is_mended_where_the_money_allows():
    problem = replace(lone_station(), limits=vo.Limits(budget=5000))  # for eight piles
    study = futures(problem, [5], growth=[0.5, 1.5], **QUICK)
    _, mended, hopeless = study.rows
    assert (mended.kept, mended.regret, mended.adapted.plan.piles.tolist()) == (None, None, [8])
    assert mended.adapted.plan.cost.total == pytest.approx(5000 + lone_operation(12, 8))
    assert (hopeless.adapted, hopeless.known) == (None, None)
    assert study.table()["status"] == ["ok", "infeasible", "infeasible"]
    assert study.site_table()["worth_at_1.5"] == [math.inf]
    told = future_facts.finding(study)
    assert "50% higher, the plan cannot serve the cars. Adding to it mends that" in told
    assert "150% higher, neither this plan nor any other" in told


def twins():
    """Two sites on one spot, and a far one that exists. One twin is worth having, but not both."""
    sites = {"existing_piles": [0, 0, 14]}
    return plain_problem([1], [0], [[2, 2, 90]], max_piles=14, sites=sites)


def test_one_of_two_sites_that_stand_in_for_each_other_is_worth_building():
    study = futures(twins(), [2, 2, 14], **QUICK)
    assert [site.verdict for site in study.sites] == ["yes", "no"]
    for row, alone, beside in zip(study.rows, *(s.worth for s in study.sites), strict=True):
        cost = vo.Evaluator(vary(twins(), "cars_per_hour", row.value)).cost
        assert alone == pytest.approx(cost([0, 0, 14]) - cost([2, 0, 14]))
        assert beside == pytest.approx(cost([2, 0, 14]) - cost([2, 2, 14]))


@pytest.mark.parametrize(
    ("pricings", "verdicts"),
    [(3, ["no", "unpriced"]), (6, ["no", "unpriced"]), (9, ["yes", "no"])],
)
def test_sites_are_priced_within_the_time_limit(pricings, verdicts, monkeypatch):
    """Each pricing takes a year here. A twin is not called a loss until it is priced alone."""
    year, done, price = 3e7, [], worth.Appraisal.worth
    monkeypatch.setattr(worth.Appraisal, "worth", lambda *of: done.append(of) or price(*of))
    monkeypatch.setattr(worth, "perf_counter", lambda: year * len(done))
    study = futures(twins(), [2, 2, 14], time_limit=year * pricings, **QUICK)
    assert ([site.verdict for site in study.sites], len(done)) == (verdicts, pricings)
    assert ("unpriced" in future_facts.finding(study)) == ("unpriced" in verdicts)


def test_a_site_that_a_limit_asks_for_is_not_called_a_loss():
    problem = twins()
    problem = replace(problem, sites=replace(problem.sites, required=[True, False, False]))
    found = {s.site: s.verdict for s in futures(problem, [2, 2, 14], **QUICK).sites}
    assert found == {0: "needed", 1: "no"}


@pytest.mark.parametrize("seed", range(6))
def test_more_freedom_never_costs_more(seed):
    problem = replace(random_problem(seed, nodes=6, sites=4), stages=STAGES[: 2 * (seed % 2)])
    study = futures(problem, growth=0.1, iterations=1)
    for row in study.rows:
        costs = [r.plan.cost.total if r else math.inf for r in (row.kept, row.adapted, row.known)]
        assert costs == sorted(costs, reverse=True)
    assert not any(math.isnan(site.worth[1]) for site in study.sites)


def test_live_drivers_have_erlang_bs_costs_and_worths(monkeypatch):
    monkeypatch.setattr(method, "PLAN_CARS", 200_000)
    piles = np.array([3, 2, 1])
    study = futures(replace(street(), stages=STAGES), [piles, piles], growth=[-0.4], iterations=2)

    def cost(first, last, uptake):
        return total_cost(first, 0.5) / 2 + total_cost(last, uptake) / 2 + 750 * sum(last - first)

    for at, row in enumerate(study.rows):
        exact = cost(piles, piles, row.value)
        assert abs(row.kept.plan.cost.total - exact) < 3 * row.kept.plan.noise
        first, last = (stage.piles for stage in row.adapted.plan.stages)
        for site in study.sites:
            others = np.arange(3) != site.site
            exact = cost(first * others, last * others, row.value) - cost(first, last, row.value)
            assert abs(site.worth[at] - exact) < 3 * site.margin[at]
            assert site.margin[at] < 0.02 * running_cost(piles)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"growth": 40}, "growth"),
        ({"growth": [-1]}, "growth"),
        ({"until": "2031"}, "2031"),
        ({"method": "ga"}, "default method"),
    ],
)
def test_a_wrong_argument_is_refused(wrong, cause):
    with pytest.raises(vo.InputError, match=cause):
        futures(two_years(), **wrong)
