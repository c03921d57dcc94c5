"""Where profit is sought: the parts of a site's worth, and the words that are used of it."""

from dataclasses import astuple, replace

import pytest

import valetopt as vo
from tests.accounts.firm import BUILT, KEYS, SITES, firm
from tests.cli.commands import run
from valetopt.facts import noise
from valetopt.report import convergence_figure, write_report

PROFIT = f"""behaviour = "live"
{KEYS}objective = "profit"
[[drivers]]
name = "patient"
share = 0.75
give_up_minutes = 60
[[drivers]]
name = "hasty"
share = 0.25
give_up_minutes = 32.5
"""
HOURS = 1.44 * 3650
# In an hour the new station, whose margin is 3, takes three drivers from the rival and one who gave
# up. It takes two valets from our station, whose margin is 5, and saves each 12 minutes at 20.
PARTS = [HOURS * each for each in (3 * 3, 1 * 3, 2 * (3 - 5), 2 * 4)] + [-1.44 * 5000]
ONLY_PRICES = {"time_limit": 1e6, "iterations": 0, "threads": 1}


@pytest.fixture(autouse=True)
def few_cars(monkeypatch):
    monkeypatch.setattr("valetopt.explanation.pricing.PLAN_CARS", 200_000)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    problem = firm(tmp_path_factory.mktemp("firm"), PROFIT)
    return problem, vo.evaluate(problem, BUILT, iterations=0, threads=1)


def test_a_new_stations_worth_has_the_parts_worked_out_by_hand(solved):
    problem, result = solved
    explanation = vo.explain(problem, result, **ONLY_PRICES)
    (step,) = explanation.steps
    assert astuple(step.worth) == pytest.approx([*PARTS, 2 / 6], rel=0.04)
    assert step.worth.total == pytest.approx(step.loss_without)
    assert step.saving - step.construction == pytest.approx(sum(PARTS) - 60_000)
    assert (step.total_cost, step.profit) == (None, pytest.approx(result.plan.profit))
    assert "total_cost" not in explanation.table()
    assert explanation.table()["from_rivals"] == [step.worth.from_rivals]


def test_a_site_that_is_not_built_is_told_what_it_would_bring(tmp_path):
    problem = firm(tmp_path, PROFIT.replace("max_piles = 50", "max_piles = 50\nmin_piles = 50"))
    today = vo.evaluate(problem, threads=1)
    answer = vo.explain_site(problem, today, "new", **ONLY_PRICES)
    assert astuple(answer.worth)[:5] == pytest.approx(PARTS, rel=0.04)
    assert answer.worth.total - 60_000 == pytest.approx(-answer.change_alone)


def test_customers_who_may_call_a_valet_are_still_told_from_those_who_gave_up(tmp_path):
    """Nobody would pay this price, so all six an hour drive, and a quarter of them are hasty."""
    choice = "[choice]\nprice = 1000\ninconvenience_mean = 0\ninconvenience_sd = 1\n"
    problem = firm(tmp_path, PROFIT.replace("valet_fee = 25\n", "") + choice)
    result = vo.evaluate(problem, BUILT, iterations=0, threads=1)
    worth = vo.explain(problem, result, **ONLY_PRICES).steps[0].worth
    won = worth.from_rivals, worth.from_given_up
    assert won == pytest.approx((HOURS * 4.5 * 3, HOURS * 1.5 * 3), rel=0.04)


def test_without_rivals_nothing_is_won_from_them(tmp_path):
    problem = firm(tmp_path, PROFIT, SITES.replace("them", "us"))
    result = vo.evaluate(problem, BUILT, iterations=0, threads=1)
    assert vo.explain(problem, result, **ONLY_PRICES).steps[0].worth.from_rivals == 0


def test_the_summary_the_page_and_the_search_lead_with_profit(solved, tmp_path, monkeypatch):
    problem, result = solved
    monkeypatch.chdir(tmp_path)
    vo.write_problem(problem, "firm")
    vo.write_plan(result, "plan.json", problem)
    printed = " ".join(run("evaluate firm plan.json --iterations 0 --threads 1").stdout.split())
    assert printed.index("The business makes a profit of 122,016") < printed.index("drivers find")
    assert printed.index("Profit of all years") < printed.index("to everyone")
    assert "total cost" not in printed

    write_report(problem, result, "plan.html", explanation=vo.explain(*solved, **ONLY_PRICES))
    page = (tmp_path / "plan.html").read_text(encoding="utf-8")
    assert page.index("Profit added, EUR") < page.index("To build, EUR")
    assert "From those who gave up" in page
    assert "Net gain" not in page

    plot = convergence_figure(result)
    assert plot.yaxis[0].axis_label == "Profit"
    assert plot.y_range.start < result.plan.profit < plot.y_range.end
    assert noise.so_far(-114_816, problem.instance) == "about 115,000"


def test_in_a_programme_a_worth_is_of_the_years_in_which_the_station_stands(solved):
    stages = [vo.Stage("a", share=0.75, demand_factor=0.5), vo.Stage("b", share=0.25, discount=0.5)]
    problem = replace(solved[0], stages=stages)
    result = vo.evaluate(problem, [[50, 50, 0], BUILT], iterations=0, threads=1)
    (step,) = vo.explain(problem, result, **ONLY_PRICES).steps
    assert astuple(step.worth) == pytest.approx([*(part / 4 for part in PARTS), 2 / 6], rel=0.06)
    assert step.profit == pytest.approx(result.plan.profit)
