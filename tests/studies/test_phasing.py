import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.studies.cases import QUICK, lone_operation, lone_station
from tests.support.judge import all_piles
from tests.support.problems import plain_problem, random_problem
from valetopt.facts import study_tables
from valetopt.studies import phasing, vary

SIZES = range(1, 15)


def by_hand(cars, today, later, later_price=500):
    first = 1000 + 500 * today + lone_operation(8, today)
    second = later_price * (later - today) + lone_operation(cars, later)
    return first, second, 1.2 * first + second


@pytest.mark.parametrize("cars", [9, 11, 18])
def test_the_three_strategies_match_a_calculation_by_hand(cars):
    def best_for(cars, sizes=SIZES):
        return min(sizes, key=lambda piles: 500 * piles + lone_operation(cars, piles))

    now = best_for(8)
    courses = [
        (now, best_for(cars, range(now, 15))),
        (best_for(cars), best_for(cars)),
        min(itertools.combinations_with_replacement(SIZES, 2), key=lambda s: by_hand(cars, *s)[2]),
    ]
    table = phasing(lone_station(), "cars_per_hour", [cars], **QUICK).table()
    assert table["strategy"] == ["expand_later", "build_now", "joint"]
    assert list(zip(table["period1_piles"], table["period2_piles"], strict=True)) == courses
    found = np.array([table["period1_cost"], table["period2_cost"], table["nfv"]]).T
    np.testing.assert_allclose(found, [by_hand(cars, *course) for course in courses])


def test_joint_builds_more_than_either_period_would_for_itself():
    # With no change at all, a pile is paid for once and serves twice.
    rows = phasing(lone_station(), "valet_share", [0.25], **QUICK).rows
    assert [row.period1.plan.summary.piles for row in rows] == [7, 7, 8]
    assert rows[2].gap < 0.001


def test_the_bound_is_of_use_where_prices_will_soar():
    joint = phasing(lone_station(), "costs.pile", [50_000], **QUICK).rows[2]
    pairs = itertools.combinations_with_replacement(SIZES, 2)
    least = min(by_hand(8, *pair, later_price=50_000)[2] for pair in pairs)
    assert 0.99 * least < joint.lower_bound <= least * (1 + 1e-9)


def least_value(today, future, rate):
    """By trying all piles in both periods; without valets there is no dispatch to choose."""
    options = all_piles(today)
    first, second = ([vo.Evaluator(p).cost(s) for s in options] for p in (today, future))
    return min(
        (1 + rate) * first[a] + second[b] - future.construction_cost(options[a])
        for a, b in itertools.product(range(len(options)), repeat=2)
        if (options[a] <= options[b]).all()
    )


@pytest.mark.parametrize(
    ("key", "values"), [("cars_per_hour", [3, 7, 12]), ("costs.pile", [50, 5000])]
)
def test_the_best_of_all_courses_lies_between_the_bound_and_the_joint_one(key, values):
    minutes = [[2, 14, 30], [15, 3, 12], [28, 11, 4]]
    today = plain_problem([3, 1, 2], [0, 0, 0], minutes, max_piles=4)
    for joint in phasing(today, key, values, rate=0.1, **QUICK).rows[2::3]:
        least = least_value(today, vary(today, key, joint.value), 0.1)
        assert joint.lower_bound * (1 - 1e-7) <= least <= joint.nfv * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_joint_is_never_worse_and_no_course_removes_a_pile_or_breaks_the_budget(seed):
    problem = random_problem(seed, nodes=6, sites=4, choice=seed == 11)
    cars = np.average(problem.rates.sum(axis=(1, 2)), weights=problem.hours)
    rows = phasing(problem, "cars_per_hour", [1.3 * cars], iterations=1).rows
    expand, build, joint = (math.inf if row.failure else row.nfv for row in rows)
    assert joint <= min(expand, build)
    for row in rows:
        if not row.failure:
            first, second = row.period1.plan, row.period2.plan
            assert second.existing_piles.tolist() == first.piles.tolist()
            assert first.cost.construction == pytest.approx(problem.construction_cost(first.piles))
            spent = max(
                first.cost.construction, (first.cost.construction + second.cost.construction) / 2
            )
            assert spent <= (problem.limits.budget or math.inf) * (1 + 1e-9)


@pytest.mark.parametrize("count", ["added_kw", "construction"])
def test_upkeep_giving_up_and_a_groups_limit_count_over_both_periods_as_they_should(count):
    sites = {"existing_piles": [1, 0], "kw": [10, 20], "groups": {"feeder": ["F", "F"]}}
    free = plain_problem([3, 2], [0, 0], [[2, 14], [15, 3]], max_piles=5, sites=sites)
    driver = vo.Driver("any", give_up_minutes=60, give_up_cost=50)
    free = replace(free, costs=replace(free.costs, pile_upkeep=150), drivers=[driver])
    most = {"added_kw": 70, "construction": 2000}[count]
    today = replace(free, limits=vo.Limits(groups=[vo.GroupLimit("feeder", count, at_most=most)]))

    def value(first, second):
        """The future's own cost has the upkeep of all that was added, and its construction."""
        built = free.construction_cost(first), free.construction_cost(second)
        used = max(built[0], built[1] / 2)  # the money is granted twice, and kept
        used = used if count == "construction" else (second - [1, 0]) @ [10, 20]
        costs = (e.cost(piles) for e, piles in zip(evaluators, (first, second), strict=True))
        allowed = used <= most and (first <= second).all()
        return np.dot([1.2, 1], list(costs)) - built[0] if allowed else math.inf

    evaluators = vo.Evaluator(free), vo.Evaluator(vary(free, "cars_per_hour", 12))
    least = min(itertools.starmap(value, itertools.product(all_piles(free), repeat=2)))
    rows = phasing(today, "cars_per_hour", [12], **QUICK).rows
    for row in rows:
        assert row.nfv == pytest.approx(value(row.period1.plan.piles, row.period2.plan.piles))
    assert rows[2].lower_bound * (1 - 1e-7) <= least <= rows[2].nfv * (1 + 1e-7)


def test_a_strategy_without_a_plan_says_in_which_period():
    table = phasing(lone_station(), "cars_per_hour", [1, 40], **QUICK).table()
    assert table["status"] == ["ok", "infeasible", "ok"] + ["infeasible"] * 3
    assert table["note"][1].startswith("today")
    assert table["note"][5].startswith("in the future")


def test_a_negative_rate_is_refused():
    with pytest.raises(vo.InputError, match="rate"):
        phasing(lone_station(), "cars_per_hour", [9], rate=-0.1)


@pytest.mark.parametrize("seed", range(4))
def test_no_strategy_is_dearer_in_a_period_than_a_plan_that_it_could_copy(seed):
    today = vo.generate(60, 30, seed=seed)
    cars = 1.02 * today.rates.sum()
    rows = phasing(today, "cars_per_hour", [cars], iterations=0, bound=False).rows
    expand, build, _ = rows
    future = vo.Evaluator(vary(today, "cars_per_hour", cars))
    assert expand.period1.plan.cost.total <= min(row.period1.plan.cost.total for row in rows)
    # Without valets or upkeep, the future's cost follows from its piles alone.
    costs = [future.cost(row.period2.plan.piles) * (1 + 1e-9) for row in rows]
    assert future.cost(build.period2.plan.piles) <= min(costs)
    for row, cost in zip(rows, costs, strict=True):
        if (row.period2.plan.piles >= expand.period1.plan.piles).all():
            assert future.cost(expand.period2.plan.piles) <= cost


def test_money_that_today_leaves_is_kept_for_the_future():
    # Five piles leave 250 of today's 3,750. Only with that can the future buy one for 4,000.
    today = replace(lone_station(), limits=vo.Limits(budget=3750))
    for row in phasing(today, "costs.pile", [4000], **QUICK).rows[::2]:
        assert row.nfv == pytest.approx(by_hand(8, 5, 6, later_price=4000)[2])


@pytest.mark.parametrize("price", [100, 550, 900])
def test_the_bound_holds_where_both_the_price_and_the_money_bind(price):
    minutes = [[2, 14], [15, 3]]
    today = plain_problem([3, 2], [0, 0], minutes, max_piles=6, limits={"budget": 3000})
    free = replace(today, limits=vo.Limits())
    future, values = vary(free, "costs.pile", price), []
    for first, second in itertools.product(all_piles(free), repeat=2):
        now = free.construction_cost(first)
        later = future.construction_cost(second) - future.construction_cost(first)
        if (first <= second).all() and now <= 3000 and now + later <= 6000:
            running = vo.Evaluator(future).cost(second) - future.construction_cost(second)
            values.append(1.2 * vo.Evaluator(free).cost(first) + later + running)
    joint = phasing(today, "costs.pile", [price], **QUICK).rows[2]
    assert joint.lower_bound * (1 - 1e-7) <= min(values) == pytest.approx(joint.nfv)


def test_each_strategy_lists_its_sites():
    study = phasing(lone_station(), "cars_per_hour", [18], **QUICK)
    table, sites = study.table(), study.site_table()
    assert sites["strategy"] == table["strategy"]
    assert sites["period1_added_piles"] == table["period1_piles"]
    now, later = table["period1_piles"][0], table["period2_piles"][0]
    (row,) = study_tables.tables(study)["Sites"].rows
    assert row[1:4] == [lone_station().sites.ids[0], f"{now} + {later - now}", f"{later} + 0"]


def test_a_problem_with_stages_is_pointed_to_the_futures():
    with pytest.raises(vo.InputError, match="study futures"):
        phasing(replace(lone_station(), stages=[vo.Stage("all", share=1)]), "uptake", [2])
