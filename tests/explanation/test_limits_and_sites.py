import pytest

import valetopt as vo
from tests.support.three_towns import built, three_towns
from valetopt.facts import decision, site_facts

QUICK = {"iterations": 20, "threads": 1}
ONE_ON_F2 = vo.GroupLimit("feeder", "stations", at_most=1)


def explained(problem, piles):
    return vo.explain(problem, built(problem, piles).plan, **QUICK)


@pytest.mark.parametrize(
    ("problem", "piles", "savings"),
    [
        (three_towns(budget=750), [1, 1, 0], {"budget": 300}),  # more would buy C
        (three_towns((600, 100, 401), budget=700), [1, 1, 0], {"budget": 0}),  # C does not pay
        (three_towns(max_stations=1), [0, 1, 0], {"max_stations": 600}),
        (three_towns(groups=[ONE_ON_F2]), [1, 1, 0], {"stations by feeder": 300}),
        (three_towns((600, 100, 900), [False, False, True]), [1, 1, 1], {"required": 500}),
        (three_towns(), [1, 1, 1], {}),
    ],
)
def test_room_at_a_limit_is_worth_what_it_lets_be_built(problem, piles, savings):
    explanation = explained(problem, piles)
    assert {each.limit: each.saving for each in explanation.reliefs} == pytest.approx(savings)
    assert explanation.better is None


def test_what_a_poor_plan_leaves_undone_is_not_put_down_to_a_limit():
    explanation = explained(three_towns((600, 100, 401), budget=700), [0, 1, 0])
    assert explanation.better.piles.tolist() == [1, 1, 0]
    assert [relief.saving for relief in explanation.reliefs] == [0]


@pytest.mark.parametrize(
    ("problem", "piles", "told"),
    [
        (three_towns(budget=800), [1, 1, 1], None),
        (three_towns(budget=2000), [1, 1, 1], "1,200 is left unspent, as no site has room"),
        (three_towns(budget=750), [1, 1, 0], "too little for another charger anywhere"),
        (
            three_towns(budget=900, groups=[ONE_ON_F2]),
            [1, 1, 0],
            "There that would break the limit on stations by feeder.",
        ),
        (three_towns((600, 100, 401), budget=2000), [1, 1, 0], "would cost more than it saves"),
        (three_towns((600, 100, 399), budget=2000), [1, 1, 0], "a better plan exists"),
    ],
)
def test_unspent_money_has_its_true_reason(problem, piles, told):
    text = decision.why_unspent(problem, explained(problem, piles).unspent)
    assert text is None if told is None else told in text


@pytest.mark.parametrize(
    ("site", "was_built", "alone", "change", "piles"),
    [
        ("A", True, 600, 300, [0, 1, 1]),  # its money would buy C
        ("C", False, -300, 300, [0, 1, 1]),  # it pays, but the budget then loses A
    ],
)
def test_a_site_decided_the_other_way(site, was_built, alone, change, piles):
    problem = three_towns(budget=700)
    plan = built(problem, [1, 1, 0]).plan
    answer = vo.explain_site(problem, plan, site, **QUICK)
    assert (answer.built, answer.plan.piles.tolist()) == (was_built, piles)
    assert (answer.change_alone, answer.change) == pytest.approx((alone, change))
    told = site_facts.site_answer(problem, plan, answer)
    assert ("That alone would break: Budget." in told) == (site == "C")


def test_a_site_that_no_plan_can_afford_or_that_does_not_exist():
    problem = three_towns(budget=200)
    plan = built(problem, [0, 1, 1]).plan
    answer = vo.explain_site(problem, plan, "A", **QUICK)
    assert (answer.plan, answer.change) == (None, None)
    assert "proved impossible" in answer.failure
    with pytest.raises(vo.InputError, match="no such site"):
        vo.explain_site(problem, plan, "Abbey")


@pytest.mark.parametrize("seed", range(8))
def test_a_site_that_is_near_no_station_is_found_with_any_seed(seed):
    result = vo.solve(three_towns(), start=[0, 1, 0], seed=seed, bound=False, **QUICK)
    assert result.plan.piles.tolist() == [1, 1, 1]
