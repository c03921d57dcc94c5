"""Valets' real work, rivals' stations, and the prices of a business."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.accounts.firm import firm as written_firm
from tests.support import raw_bound
from tests.support.files import ROUND_NUMBERS
from tests.support.judge import all_piles, assert_valid
from tests.support.mixed import Dice, mixed_problem, with_operator
from valetopt.diagnosis import check_possible, piles_to_try
from valetopt.model.staff import Staff, staff_by_period, staff_for

FIRM = f"""{ROUND_NUMBERS}
[types.fast]
tariff = 0.6
[valets]
travel_factor = 2
extra_minutes = 14
[business]
owner = "us"
kwh_a_charge = 20
tariff = 0.4
energy_price = 0.25
"""
SITES = "id,existing_piles,type,owner,tariff\nnear,50,fast,them,\nfar,50,fast,us,0.5\nnew,0,,,\n"


def firm(folder, keys=FIRM, sites=SITES):
    """A rival is 3 minutes from the customers, our station 8, and a site without one 20."""
    return written_firm(folder, keys, sites, "id,near,far,new\nhome,3,8,20\n")


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_valets_pass_a_rival_by_and_drive_back(tmp_path, behaviour):
    problem = replace(firm(tmp_path), behaviour=behaviour)
    plan = vo.solve(problem, iterations=3, threads=1).plan
    assert plan.piles.tolist() == [50, 50, 0]
    assert plan.valet_per_hour[0] == pytest.approx([0, 2, 0])
    # A job takes 2 x 8 + 30 + 14 = 60 minutes, and a driver's trip 3 + 30.
    assert (plan.cost.self, plan.cost.valet) == pytest.approx((40 * 33, 20 * 120))
    job = plan.summary.valet_minutes
    assert (job.travel, job.charge, job.total) == pytest.approx((16, 44, 60))
    # Two Erlangs: three valets leave a wait of 26.7 minutes, and four one of 120 / 23.
    (staff,) = staff_by_period(problem.instance, plan)
    assert vars(staff) == pytest.approx(vars(Staff(4, 120 / 23, 20, 20)))


def test_a_job_and_a_trip_to_one_station_are_rows_of_their_own(tmp_path):
    problem = replace(firm(tmp_path), business=None)
    result = vo.evaluate(problem, [50, 50, 0], iterations=3, threads=1)
    vo.write_plan(result, tmp_path / "plan.json", problem)
    flows = vo.read_plan(tmp_path / "plan.json", problem).plan.to_frame("flows")
    assert flows["valet_per_hour"].tolist() == [2, 0]
    assert flows["trip_minutes"].tolist() == pytest.approx([2 * 3 + 30 + 14, 3 + 30])


def test_a_rival_cannot_grow(tmp_path):
    problem = firm(tmp_path)
    assert problem.max_piles.tolist() == [50, 60, 60]
    with pytest.raises(vo.InputError, match="'near' has 51 piles; it is a rival's"):
        vo.evaluate(problem, [51, 50, 0])
    plan = vo.evaluate(problem, [50, 50, 0], iterations=1, threads=1).plan
    assert vo.explain_site(problem, plan, "near").failure == "it is a rival's."


def test_valets_who_reach_only_rivals_have_no_plan(tmp_path):
    problem = replace(firm(tmp_path), travel=vo.Travel([[3, 8, 20]], max_minutes=5))
    with pytest.raises(vo.NoPlanError, match=r"valet cars.* no site that is no rival's.*to 8"):
        vo.solve(problem, iterations=1, threads=1)


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_a_firm_with_no_station_yet_builds_one_for_its_valets(tmp_path, behaviour):
    problem = firm(tmp_path, sites=SITES.replace("us", "them"))
    result = vo.solve(replace(problem, behaviour=behaviour), iterations=10, threads=1)
    assert result.plan.valet_per_hour[0] == pytest.approx([0, 0, 2])
    assert result.today is None


@pytest.mark.parametrize("method", ["paper", "ga"])
def test_the_papers_methods_refuse_with_the_reason(tmp_path, method):
    with pytest.raises(vo.InputError, match=r"(?s)\[valets\].*rivals' stations"):
        vo.solve(firm(tmp_path), method=method, iterations=1)


def test_a_price_is_the_sites_own_or_its_types_or_the_firms(tmp_path):
    instance = firm(tmp_path).instance
    assert instance.ours.tolist() == [False, True, True]
    assert instance.bill == pytest.approx([12, 10, 8])
    assert instance.margin == pytest.approx([0, 5, 3])


def test_the_energy_of_a_charge_is_that_of_the_arrivals_unless_given(tmp_path):
    keys = FIRM.replace("kwh_a_charge = 20\n", "")
    with pytest.raises(vo.InputError, match="needs kwh_a_charge"):
        firm(tmp_path, keys)
    keys += "[arrivals]\nevs = 9\nkm_a_day = 9\nkwh_a_km = 1\npublic_share = 1\nkwh_a_charge = 30\n"
    keys += '[columns.demand]\nweight = "self_per_hour"'
    assert firm(tmp_path, keys).instance.bill == pytest.approx([18, 15, 12])


def test_the_clean_form_is_the_same_problem_and_every_key_changes_the_digest(tmp_path):
    keys = 'behaviour = "live"' + FIRM + 'objective = "profit"\nvalet_fee = 35\n'
    keys += '[[drivers]]\nname = "all"\nprice_minutes = 1.5\n'
    problem = firm(tmp_path, keys)
    assert problem.instance.kinds.price_minutes.tolist() == [1.5, 0]
    assert vo.read_problem(vo.write_problem(problem, tmp_path / "clean")) == problem
    changes = ["= 35", "= 1.5", "= 14", "= 0.6", "= 0.25", "charge = 20", "factor = 2"]
    digests = [firm(tmp_path, keys.replace(old, f"{old}1")).digest for old in changes]
    digests.append(firm(tmp_path, keys.replace("profit", "cost")).digest)
    digests.append(firm(tmp_path, keys, SITES.replace("them", "us")).digest)
    assert len({problem.digest, *digests}) == len(digests) + 1


def test_a_valet_fee_that_the_price_of_the_choice_overrules_is_warned_of(tmp_path):
    keys = FIRM + "valet_fee = 35\n[choice]\ninconvenience_mean = 20\ninconvenience_sd = 5\n"
    with pytest.warns(vo.InputWarning, match="valet_fee of 35 has no effect.* which is 20"):
        assert firm(tmp_path, keys + "price = 20").instance.valet_fee == 20
    assert not firm(tmp_path, keys + "price = 35").notes.warnings


def test_without_a_business_a_tariff_means_nothing_and_an_owner_is_a_label(tmp_path):
    keys = FIRM[: FIRM.index("tariff")]
    plain = firm(tmp_path, keys, "id,type\nnear,fast\nfar,\nnew,\n")
    named = firm(tmp_path, keys, "id,type,owner,tariff\nnear,fast,a,free\nfar,,,\nnew,,,\n")
    assert (named.digest, named.sites.owners) == (plain.digest, ("a", None, None))
    assert replace(named, sites=replace(named.sites, owners=None)) == plain


def test_the_owners_of_a_citys_candidates_count(tmp_path):
    keys = FIRM.replace('sites = "sites.csv"', "") + '[[candidates]]\nfile = "sites.csv"'
    assert firm(tmp_path, keys).ours.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ('objective = "profit"', 'objective = "profit" is for drivers who see the piles'),
        ('[[drivers]]\nname = "all"\nprice_minutes = 1', "price_minutes.* who see the piles"),
        ('objective = "revenue"', "must be one of 'cost', 'profit'"),
        ("valet_fee = -1", "valet_fee"),
    ],
)
def test_what_cannot_apply_is_refused(tmp_path, more, message):
    with pytest.raises(vo.InputError, match=message):
        firm(tmp_path, FIRM + more)


def test_an_owner_in_another_spelling_is_warned_of(tmp_path):
    with pytest.warns(vo.InputWarning, match="the sites of 'US' count as a rival's"):
        firm(tmp_path, sites=SITES.replace("us", "US"))


@pytest.mark.parametrize(
    ("jobs", "job_minutes", "call_minutes", "staff"),
    [
        (0, 0, 10, Staff(0, 0, 0, 0)),
        (1, 30, 30, Staff(1, 30, 4, 4)),  # M/M/1 at a half: the wait is one job
        (1, 30, 29, Staff(2, 2, 4, 12)),  # Erlang C is 1/10, over 3 jobs an hour to spare
        (2, 30, 10, Staff(2, 10, 8, 8)),  # Erlang C is 1/3, over 2 jobs an hour to spare
        (2, 30, 9.9, Staff(3, 15 / 11, 8, 16)),  # Erlang C is 1/11, over 4 to spare
    ],
)
def test_staff_by_hand(jobs, job_minutes, call_minutes, staff):
    assert vars(staff_for(jobs, job_minutes, call_minutes, 8)) == pytest.approx(vars(staff))


def test_a_large_staff_agrees_with_erlangs_sum():
    def wait(valets, load=400):
        terms = [math.exp(k * math.log(load) - math.lgamma(k + 1)) for k in range(valets + 1)]
        queued = terms.pop() * valets / (valets - load)
        return queued / (sum(terms) + queued) * 60 / (valets - load)

    staff = staff_for(400, 60, 1, 1)
    assert wait(staff.valets - 1) > 1 >= wait(staff.valets)
    assert staff.wait_minutes == pytest.approx(wait(staff.valets), rel=1e-9)


def test_with_customers_who_choose_no_bound_or_proof_denies_a_valid_plan():
    """The oracle audits such plans, and cannot make them."""
    problems = (problem for problem in map(mixed_problem, itertools.count()) if problem.choice)
    compared = 0
    for seed, problem in zip(range(60), problems, strict=False):
        problem = with_operator(problem, Dice(seed))
        evaluator = vo.Evaluator(problem)
        cost, piles = min((evaluator.cost(piles), piles.tolist()) for piles in all_piles(problem))
        if cost < math.inf:
            compared += 1
            assert_valid(problem, evaluator.solution(piles).plan())
            check_possible(problem.instance)
            list(piles_to_try(problem.instance))
            bounds = [
                stage.bound for stage in raw_bound.stages(problem, np.intc(piles), 6, math.inf)
            ]
            bounds += raw_bound.spatial_bounds(problem, 6, cost, math.inf)
            assert max(bounds) <= cost * (1 + 1e-7) + 1e-4
    assert compared > 20
