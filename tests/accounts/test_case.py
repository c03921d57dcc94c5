"""The business case against hand calculations, and against the model's own totals."""

import pickle
from dataclasses import astuple, replace

import pytest

import valetopt as vo
from tests.accounts.firm import BUILT, KEYS, SITES, case_of, firm
from valetopt.accounts.years import list_years
from valetopt.facts.business_facts import assumptions, verdict

# A year has 3,650 hours, so 14,600 drivers and 7,300 valets' jobs. Today a job takes
# 2 x 8 + 30 + 14 = 60 minutes and its charge leaves 5; with the plan, 48 minutes and 3.
TODAY = 7300 * (5 + 25 - 20)
WITH_PLAN = 21_900 * 3 - 5000 + 7300 * (25 - 16)
ADDED = WITH_PLAN - TODAY  # 53,400 a year, for 60,000
STAGES = [vo.Stage("2030", share=0.8 / 1.44, demand_factor=0.5)]
STAGES += [vo.Stage("2031", share=0.64 / 1.44, discount=0.8)]


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_a_tiny_firms_accounts_and_staff_are_those_worked_out_by_hand(tmp_path, behaviour):
    result, case = case_of(replace(firm(tmp_path), behaviour=behaviour))
    sites = case.to_frame("sites").set_index(["id", "year"])
    figures = ["charges", "kwh", "revenue", "energy", "upkeep", "margin", "construction"]
    new = [21_900, 438_000, 175_200, 109_500, 5000, 60_700]
    assert sites.loc[("new", 1), figures].tolist() == pytest.approx([*new, 60_000])
    assert sites.loc[("new", 2), figures].tolist() == pytest.approx([*new, 0])
    assert sites.loc[("old", 2), ["margin", "added_margin"]].tolist() == pytest.approx([0, -36_500])
    assert (case.whole.valet_fees[0], case.whole.valet_cost[0]) == pytest.approx((182_500, 116_800))
    assert case.to_frame()["added_cash"].tolist() == pytest.approx([ADDED - 60_000, ADDED])

    assert case.profit == pytest.approx(1.44 * WITH_PLAN - 60_000) == result.plan.profit
    assert case.net_present_value == pytest.approx(1.44 * ADDED - 60_000)
    assert case.net_present_value == pytest.approx(result.plan.profit - result.today.profit)
    assert case.payback_years == pytest.approx(60_000 / ADDED)
    assert case.discounted_payback_years == pytest.approx(
        1 + (60_000 - 0.8 * ADDED) / (0.64 * ADDED)
    )
    assert (case.subsidy, case.co2_tonnes) == (0, 0)  # its new charges were the rival's

    # At 1.6 Erlangs, two valets leave a wait of 85 minutes. With three, all are busy with a chance
    # of 1.46286 / 5.34286, and the wait is that times 48 / 1.4 minutes.
    for (shift,) in case.staff:
        assert astuple(shift) == pytest.approx((3, 9.3874, 1.6 * 3650, 1.4 * 3650), rel=1e-4)

    owners = case.to_frame("owners").set_index("owner")
    assert owners["stations"].to_dict() == {"us": 2, "them": 1}
    assert owners["added_revenue"].tolist() == pytest.approx(
        [2 * (175_200 - 73_000), -2 * 14_600 * 12]
    )
    assert pickle.loads(pickle.dumps(case)).profit == case.profit


def test_the_subsidy_is_the_grant_that_brings_the_value_to_zero(tmp_path):
    _, case = case_of(firm(tmp_path, KEYS.replace("station = 10000", "station = 50000")))
    assert (case.payback_years, case.discounted_payback_years) == (pytest.approx(1e5 / ADDED), None)
    assert case.subsidy == pytest.approx(100_000 - 1.44 * ADDED)
    assert case.subsidy_a_year == pytest.approx(100_000 / 1.44 - ADDED)
    assert "A subsidy of 23,104 EUR now" in " ".join(verdict(case))


def test_a_council_without_prices_is_told_what_it_must_find(tmp_path):
    result, case = case_of(firm(tmp_path, KEYS.partition("[business]")[0]))
    # The valets now use the nearest station too, so each saves 2 minutes.
    assert case.subsidy == pytest.approx(60_000 + 1.44 * (5000 - 7300 * 20 * 2 / 60))
    cost = result.plan.cost
    assert -case.profit == pytest.approx(cost.construction + cost.upkeep + cost.valet)
    assert case.co2_tonnes is None
    assert case.to_frame("sites")["kwh"].isna().all()


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_a_programme_pays_for_each_stage_in_its_year(tmp_path, behaviour):
    problem = replace(firm(tmp_path), stages=STAGES, behaviour=behaviour)
    result, case = case_of(problem, [[50, 50, 0], BUILT])
    years = case.to_frame()
    assert years["year"].tolist() == [2030, 2031]
    assert years["cash"].tolist() == pytest.approx([TODAY / 2, WITH_PLAN - 60_000])
    assert years["added_cash"].tolist() == pytest.approx([0, ADDED - 60_000])
    assert (
        case.profit == pytest.approx(0.4 * TODAY + 0.64 * WITH_PLAN - 48_000) == result.plan.profit
    )
    assert case.subsidy == pytest.approx(48_000 - 0.64 * ADDED)
    assert case.to_frame("staff")["busy_hours"].tolist() == pytest.approx([3650, 1.6 * 3650])


def test_a_programme_that_is_read_back_has_the_same_case(tmp_path):
    problem = replace(firm(tmp_path), stages=STAGES, behaviour="live")
    result, case = case_of(problem, [[50, 50, 20], BUILT])
    vo.write_plan(result, tmp_path / "plan.json", problem)
    read = vo.read_plan(tmp_path / "plan.json", problem)
    assert vo.business_case(problem, read).added.running == pytest.approx(case.added.running)
    # Another program's file need not keep each stage's use of the stations.
    stages = [replace(s, figures=replace(s.figures, usage=None)) for s in read.plan.stages]
    bare = vo.business_case(problem, replace(read.plan, stages=tuple(stages)))
    assert bare.profit == pytest.approx(case.profit)


def test_a_stage_that_begins_within_a_year_splits_it(tmp_path):
    stages = [vo.Stage("soon", share=0.25), vo.Stage("later", share=0.75, discount=0.7)]
    problem = replace(firm(tmp_path), stages=stages)
    result, case = case_of(problem, [[50, 50, 20], BUILT])
    assert [(year.number, year.stage) for year in case.years] == [(1, 0), (1, 1), (2, 1)]
    assert case.whole.valet_jobs / [year.length for year in case.years] == pytest.approx([7300] * 3)
    assert case.profit == pytest.approx(result.plan.profit)


def test_rounded_stages_tell_their_years_and_rate(tmp_path):
    """These are four years at 5%, whose annuity factor is 3.5460, in two stages of two."""
    stages = [vo.Stage("2027", share=0.52438), vo.Stage("2029", share=0.47562, discount=0.907)]
    periods = [vo.Period("all", 31_063)]
    problem = replace(firm(tmp_path), stages=stages, periods=periods, accounting=vo.Accounting())
    years = [year for year, _ in list_years(problem, problem.stages)]
    assert [(year.number, year.stage) for year in years] == [(2027 + n, n // 2) for n in range(4)]
    assert [year.discount for year in years] == pytest.approx([1.05**-n for n in range(1, 5)])


def test_charges_that_were_given_up_avoid_co2(tmp_path):
    keys = KEYS + '[[drivers]]\nname = "hasty"\nshare = 1\ngive_up_minutes = 32.5\n'
    problem = firm(tmp_path, keys)
    assert case_of(problem)[1].co2_tonnes == pytest.approx(2 * 14_600 * 20 * 1.5 / 1000)
    usual = replace(problem, accounting=replace(problem.accounting, co2_kg_a_kwh=None))
    assert case_of(usual)[1].co2_kg_a_kwh == 1.4  # 3.916 lb of petrol's less 0.823 of the grid's


def test_a_newcomer_adds_its_whole_business_and_takes_the_drivers_from_its_rivals(tmp_path):
    _, case = case_of(firm(tmp_path, sites=SITES.replace("us", "them")))
    assert case.net_present_value == pytest.approx(case.profit)
    assert case.added.charges[0] == pytest.approx([-14_600, 0, 21_900])
    assert not case.today_is_estimated


def test_piles_that_cannot_serve_alone_are_credited_with_their_share(tmp_path):
    sites = "id,existing_piles,owner\nrival,0,them\nold,0,us\nnew,1,us\n"
    _, case = case_of(firm(tmp_path, sites=sites), [0, 0, 50])
    assert case.today.charges[0] == pytest.approx([0, 0, 21_900 / 50])
    assert "credited with their share" in dict(assumptions(case))["If nothing is built"]


def test_todays_network_adds_nothing_and_a_bare_plan_does_as_well_as_a_result(tmp_path):
    problem = firm(tmp_path)
    _, today = case_of(problem, None)
    assert (today.profit, today.net_present_value) == (pytest.approx(1.44 * TODAY), 0)
    result, case = case_of(problem)
    assert vo.business_case(problem, result.plan).added == case.added
    with pytest.raises(vo.InputError, match="other hours or stages"):
        vo.business_case(replace(problem, stages=STAGES), result)
    with pytest.raises(vo.InputError, match="one of years, sites, owners, staff, summary"):
        case.to_frame("flows")
