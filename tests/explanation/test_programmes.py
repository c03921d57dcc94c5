"""Explaining a programme. tests/support/three_towns.py works the figures out."""

from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.live.towns import town
from tests.support.street import street, total_cost
from tests.support.three_towns import COVE_FIRST, built, growing_towns, three_towns
from valetopt.cli._terminal import lay_out
from valetopt.explanation.unspent import Unspent
from valetopt.explanation.uses import limit_uses
from valetopt.explanation.whole_plan import explain_building
from valetopt.facts import decision, limit_facts, order_facts, site_facts
from valetopt.facts.findings import Reasons

QUICK = {"iterations": 5, "threads": 1}
UNHURRIED = QUICK | {"time_limit": 1e6}  # `explain` always has a limit, which must not bind


def test_sites_go_by_their_year_and_save_only_in_the_years_in_which_they_stand():
    problem = growing_towns()
    result = built(problem, COVE_FIRST)
    assert result.plan.cost.total == pytest.approx(17_260)
    explanation = vo.explain(problem, result, **UNHURRIED)
    table = explanation.table()
    assert (table["id"], table["stage"]) == (["C", "B", "A"], ["2027", "2030", "2030"])
    for column in "saving", "loss_without":
        assert table[column] == pytest.approx([400, 800 / 2, 1200 / 2])
    assert table["construction"] == [100, 100, 600]
    assert table["total_cost"] == pytest.approx([17_700, 17_380, 17_260])
    told = lay_out(Reasons(problem, result, explanation).brief())
    assert "from 2027 to 2030, for the whole budget of 800.00" in told
    assert "over all years" in told
    assert "Cove   2027" in told
    assert "Time ran out" not in told
    # Beach first would save 400 / 2 more. Only a search can show that.
    assert explanation.better.cost.total == pytest.approx(17_060)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("valet_share", [0, 0.4])
def test_each_figure_is_the_difference_of_two_programmes(threads, valet_share):
    city = vo.generate(12, 8, layout="crowded", valet_share=valet_share, give_up=True, load=1.3)
    stages = [
        vo.Stage("first", share=0.5, demand_factor=0.8),
        vo.Stage("second", share=0.3, discount=0.7, demand_factor=0.9),
        vo.Stage("third", share=0.2, discount=0.4, demand_factor=1.2),
    ]
    problem = replace(city, stages=stages, limits=vo.Limits())
    had = problem.existing_piles
    sizes = (
        np.minimum(np.maximum(had + more, problem.min_piles), problem.max_piles)
        for more in (1, 2, 3)
    )
    piles = [
        np.where(np.arange(8) < some, size, had)
        for some, size in zip((4, 6, 8), sizes, strict=True)
    ]
    result = vo.evaluate(problem, piles, **QUICK)
    plan = result.plan
    steps = vo.explain(problem, result, **UNHURRIED | {"threads": threads}).steps
    assert len({step.stage for step in steps}) > 1
    saved = sum(step.saving for step in steps) - plan.cost.construction
    assert saved == pytest.approx(result.today.cost.total - plan.cost.total)
    assert steps[-1].total_cost == pytest.approx(plan.cost.total)

    def running(ids):
        total = 0
        for at, stage in enumerate(plan.stages):
            piles = np.where(np.isin(problem.sites.ids, ids), stage.piles, had)
            cost = vo.Evaluator(problem.in_stage(at)).cost(piles)
            total += stage.stage.share * (cost - problem.construction_cost(piles))
        return total

    ids = [step.id for step in steps]
    for at, step in enumerate(steps if not valet_share else ()):
        assert step.saving == pytest.approx(running(ids[:at]) - running(ids[: at + 1]), 1e-4)
        assert step.loss_without == pytest.approx(
            running([*{*ids} - {step.id}]) - running(ids), 1e-4
        )


def test_live_steps_have_each_years_savings_by_erlang_b():
    stages = [vo.Stage("a", share=0.6, demand_factor=0.5), vo.Stage("b", share=0.4, discount=0.5)]
    problem, first, last = (
        replace(street(), stages=stages),
        np.array([2, 0, 0]),
        np.array([3, 1, 1]),
    )
    result = vo.evaluate(problem, [first, last], iterations=0, threads=1)
    steps = explain_building(problem, result.plan, 1e6).steps

    def running(here):
        costs = (
            total_cost(piles * here, demand) - problem.construction_cost(piles * here)
            for piles, demand in ((first, 0.5), (last, 1))
        )
        return np.dot([0.6, 0.4], list(costs))

    saves = [running(0) - running(here) for here in np.eye(3, dtype=int)]
    assert [step.id for step in steps] == ["A", "B", "C"]
    assert [step.saving for step in steps] == pytest.approx(saves, rel=0.05)
    assert [step.loss_without for step in steps] == pytest.approx(saves, rel=0.05)
    assert steps[-1].total_cost == pytest.approx(result.plan.cost.total)


def test_the_legend_is_silent_on_figures_that_there_was_no_time_to_price():
    problem = growing_towns()
    explanation = vo.explain(problem, built(problem, COVE_FIRST), **QUICK)
    steps = [replace(step, saving=None, loss_without=None) for step in explanation.steps]
    assert order_facts.legend(replace(explanation, steps=tuple(steps))) is None


def test_money_left_that_there_was_no_time_to_price_is_told_in_a_sentence():
    unspent = Unspent(50, 3, 3, barred=0, barred_by=(), idle=0, missed=0, doubtful=0)
    assert decision.why_unspent(three_towns(), unspent).endswith(
        " There the next charger was not priced in time."
    )


def test_more_budget_is_more_in_every_year():
    problem = growing_towns((190, 610))
    (relief,) = vo.explain(problem, vo.solve(problem, **QUICK), **UNHURRIED).reliefs
    assert relief.plan.stages[0].piles.tolist() == [0, 1, 1]
    assert relief.saving == pytest.approx(400 / 2 - 0.2 * 100)


def test_money_is_left_where_a_charger_would_not_pay_in_the_years_that_remain():
    """Abbey would save 1,200 over all years, but only 600 in the last, for 0.8 x 1,000."""
    problem = growing_towns((200, 1000), sites=three_towns((1000, 100, 100)).sites)
    unspent = vo.explain(problem, vo.solve(problem, **QUICK), **UNHURRIED).unspent
    assert (unspent.amount, unspent.idle, unspent.missed) == (1000, 1, 0)


def test_one_site_is_told_with_its_year_and_weighed_over_the_whole_programme():
    problem = growing_towns()
    plan = vo.solve(problem, **QUICK).plan
    answer = vo.explain_site(problem, plan, "A", **UNHURRIED)
    assert answer.change_alone == pytest.approx(1200 / 2 - 0.8 * 600)
    assert answer.change == pytest.approx(1200 / 2 - 0.8 * 600)
    told = " ".join(site_facts.site_answer(problem, plan, answer))
    assert told.startswith("Abbey gets 1 charger in 2030. Without them and no other change")


def test_a_plan_of_other_stages_or_beyond_a_years_money_is_refused():
    with pytest.raises(vo.InputError, match="other stages"):
        vo.explain(growing_towns(), built(three_towns(), [0, 1, 0]))
    with pytest.raises(vo.InputError, match="earlier stage of the plan breaks budget"):
        vo.explain(growing_towns((50, 750)), built(growing_towns(), COVE_FIRST))


def test_each_years_money_is_among_the_limits():
    problem = growing_towns((150, 700))
    uses = limit_uses(problem, built(problem, COVE_FIRST).plan)
    assert limit_facts.limits(problem, uses).rows == [
        ("Budget", "at most 850", "800"),
        ("Budget up to 2027", "at most 150", "100"),
    ]


def test_a_coverage_target_is_a_limit_that_needs_its_sites_and_can_be_eased():
    """The second site costs far more than it saves, and is all that is near 8% of the cars."""
    target = vo.Coverage("driver", minutes=5, at_least=0.95)
    problem = town([0.92, 0.08], [[2, 9], [9, 2]], sites={"station_cost": [0, 90_000]})
    problem = replace(problem, limits=vo.Limits(coverage=[target]))
    plan = vo.solve(problem, **QUICK).plan
    assert limit_facts.limits(problem, limit_uses(problem, plan)).rows == [
        ("Coverage, % of “driver” within 5 min", "at least 95", "100")
    ]
    explanation = vo.explain(problem, plan, **UNHURRIED)
    assert explanation.steps[-1].needed_for == ("coverage of 95% of 'driver' within 5 minutes",)
    (relief,) = explanation.reliefs
    assert relief.saving == pytest.approx(90_000, rel=0.06)
