import dataclasses

import pytest

from tests.support.sample_city import city_result, sample_city
from tests.support.sample_plan import TOTAL, sample_problem, sample_result
from valetopt.facts import decision, noise, proof_facts, words


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0%"), (0.003, "0.30%"), (0.00301, "0.31%"), (0.1234, "13%"), (2e-7, "0.000020%")],
)
def test_a_gap_is_never_rounded_down(gap, text):
    assert words.gap_percent(gap) == text


@pytest.mark.parametrize(
    ("bound", "text"),
    [
        (None, "No lower bound was proved"),
        (TOTAL, "proved optimal"),
        (41_000, "less than 41,000. A better one could save at most 103.33, a gap of 0.26%"),
    ],
)
def test_the_proof_claims_what_the_bound_shows(bound, text):
    assert text in proof_facts.proof(sample_result(sample_problem(), bound))


def test_revenue_is_told_only_where_customers_choose():
    plan = sample_result(sample_problem()).plan
    assert decision.valet_choice(plan) is None
    told = decision.valet_choice(dataclasses.replace(plan, valet_revenue=7500.0))
    assert told.startswith("22.1% of customers choose a valet, for a revenue of 7,500")


@pytest.mark.parametrize(("proved", "text"), [(1, "100%"), (0.9999, "99.9%"), (0.9, "90%")])
def test_a_proved_saving_is_never_rounded_up(proved, text):
    assert words.proved_percent(proved) == text


def test_a_plan_that_limits_make_dearer_than_today_claims_no_saving():
    problem = sample_city()
    dear = dataclasses.replace(problem.sites, pile_upkeep=[0, 2650])
    told = proof_facts.saving(city_result(dataclasses.replace(problem, sites=dear)))
    assert told.startswith("It costs 2,000 more than building nothing")


def test_an_amount_that_is_rounded_away_has_no_minus_sign():
    assert [words.money(-1e-9), words.count(-0.2), noise.money(-3, 200)] == [
        "0.00",
        "0",
        "0 (± 200)",
    ]
