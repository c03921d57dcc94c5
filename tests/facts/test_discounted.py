"""Totals over discounted hours are called so, and never pass for counts of real charges."""

from dataclasses import replace

import pytest

import valetopt as vo
from tests.support.three_towns import built, three_towns
from valetopt.facts import plan_facts, profit_facts
from valetopt.io.plan import tables


def towns(rate):
    business = vo.Business(kwh_a_charge=10, tariff=1)
    accounting = vo.Accounting(years=2, discount_rate=rate)
    hours = 12 * 365 * (1 / (1 + rate) + 1 / (1 + rate) ** 2)
    costs = replace(three_towns().costs, horizon_hours=hours)
    problem = replace(three_towns(), costs=costs, business=business, accounting=accounting)
    return problem, built(problem, [1, 1, 1])


def test_discounted_totals_say_so_and_others_do_not():
    for rate, suffix in (0.1, ", discounted"), (0, ""):
        assert plan_facts.costs(*towns(rate)).header[0] == f"Cost{suffix}"
        assert profit_facts.profits(*towns(rate)).header[0] == f"Profit of all years{suffix}"


def test_charges_are_given_by_the_day_where_the_hours_are_discounted():
    """Three towns want 4 charges an hour each, for 12 hours a day."""
    problem, result = towns(0.1)
    table = plan_facts.drivers(problem, result.plan)
    assert (table.header[1], table.rows[0][1]) == ("Charges a day", "144")


@pytest.mark.parametrize("rate", [0, 0.1])
def test_the_table_of_drivers_counts_the_charges_that_are_really_wanted(rate):
    """Those are 144 a day for two years, or half as many in the first year of a programme."""
    problem, result = towns(rate)
    assert result.plan.to_frame("drivers")["charges"].tolist() == pytest.approx([144 * 730])
    first = (1 + rate) / (2 + rate)
    stages = [vo.Stage("a", share=first, demand_factor=0.5), vo.Stage("b", share=1 - first)]
    problem = replace(problem, stages=stages)
    plan = built(problem, [[1, 1, 1]] * 2).plan
    assert plan.to_frame("drivers")["charges"].tolist() == pytest.approx([(72 + 144) * 365])
    assert tables.drivers(problem, plan)["charges"] == pytest.approx([(72 + 144) * 365])
