"""Plans and piles that a caller hands in: to start from, to evaluate, and to price."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import valetopt as vo
from tests.support.manual import ROOT

QUICK = {"threads": 1, "bound": False}


@pytest.fixture(scope="module")
def district():
    return vo.read_problem(ROOT / "examples" / "district")


@pytest.fixture(scope="module")
def good(district):
    return vo.solve(district, iterations=30, **QUICK).plan


@pytest.mark.parametrize("method", ["paper", "ga", "default"])
def test_no_method_returns_a_dearer_plan_than_its_start(district, good, method):
    found = vo.solve(district, start=good, method=method, iterations=3, **QUICK)
    assert found.plan.cost.total <= good.cost.total


def interrupt(_):
    raise KeyboardInterrupt


@pytest.fixture(scope="module")
def busy():
    problem = vo.generate(60, 25, layout="crowded", give_up=True)
    return problem, vo.solve(problem, iterations=0, **QUICK).plan


def test_a_valid_start_is_the_best_plan_from_the_first_moment(busy):
    problem, plan = busy
    with pytest.raises(vo.Interrupted) as stopped:
        vo.solve(problem, start=plan, callback=interrupt, **QUICK)
    assert stopped.value.result.plan == plan


def test_todays_network_does_not_stand_in_for_a_start_that_was_never_priced(busy):
    problem, plan = busy

    def at_first_cost(progress):
        if progress.cost is not None:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as stopped:
        vo.solve(problem, start=plan.piles, callback=at_first_cost, **QUICK)
    assert not isinstance(stopped.value, vo.Interrupted)


@pytest.mark.parametrize("seed", range(4))
def test_an_evaluator_prices_the_solvers_own_plan_at_a_wait_limit(district, seed):
    problem = replace(district, limits=vo.Limits(max_wait_minutes=3))
    plan = vo.solve(problem, iterations=60, seed=seed, **QUICK).plan
    cost = pytest.approx(plan.cost.total, rel=1e-9)
    assert vo.Evaluator(problem).cost(plan) == cost
    assert vo.Evaluator(problem).solution(plan).objective() == cost
    assert vo.Evaluator(problem, plan).cost(plan.piles) == cost
    assert vo.Evaluator(problem).violations(plan) == ()


def two_sites(**parts):
    return vo.Problem(
        **{
            "demand": vo.Demand([1.5, 0.5], 0, ids=["west", "east"]),
            "sites": vo.Sites(["a", "b"]),
            "travel": vo.Travel([[5, np.inf], [np.inf, 5]]),
            "costs": vo.Costs(
                station=9, pile=7, self_per_hour=6, valet_per_hour=0, horizon_hours=1
            ),
            "charging": vo.Charging(minutes=30, max_piles=5),
        }
        | parts
    )


@pytest.mark.parametrize(
    ("limits", "piles", "cause"),
    [
        ({"max_wait_minutes": 60}, [1, 1], "the wait at station 'a' is 90 minutes"),
        ({"budget": 35}, [2, 1], "the budget allows at most 35, and the plan has 39"),
        ({}, [1, 0], "the cars from 'east' reach no station"),
    ],
)
def test_an_evaluator_says_why_a_cost_is_infinite(limits, piles, cause):
    evaluator = vo.Evaluator(two_sites(limits=vo.Limits(**limits)))
    assert evaluator.cost(piles) == np.inf
    assert cause in " ".join(evaluator.violations(piles))


@pytest.mark.parametrize("ids", [["a", "b"], [7, 3], [0, 1], [1, 2]])
@pytest.mark.parametrize("form", [pd.Series, dict])
def test_piles_with_ids_are_joined_by_id(ids, form):
    problem, piles = two_sites(sites=vo.Sites(ids)), form({ids[1]: 1, ids[0]: 4})
    plan = vo.evaluate(problem, piles).plan
    assert plan.piles.tolist() == [4, 1]
    assert vo.Evaluator(problem).cost(piles) == pytest.approx(plan.cost.total)
    assert vo.Evaluator(problem).solution([1, 1]).with_piles(piles).piles.tolist() == [4, 1]


def test_a_series_with_row_numbers_counts_by_position():
    problem = two_sites(sites=vo.Sites([1, 0]))
    assert vo.evaluate(problem, pd.Series([4, 1])).plan.piles.tolist() == [4, 1]


def test_an_unknown_id_among_piles_is_named():
    with pytest.raises(vo.InputError, match="names 'c', and there is no such site"):
        vo.evaluate(two_sites(), pd.Series({"a": 1, "c": 1}))


def test_a_plan_is_evaluated_where_another_site_has_since_gained_piles():
    travel = vo.Travel([[5, 50], [5, 50]])
    plan = vo.evaluate(two_sites(travel=travel), [3, 0]).plan
    later = two_sites(travel=travel, sites=vo.Sites(["a", "b"], existing_piles=[0, 2]))
    assert vo.evaluate(later, plan).plan.piles.tolist() == [3, 2]


def test_pandas_columns_that_are_indexed_by_id_are_joined_by_id():
    cars, minutes = pd.Series({"east": 2, "west": 1}), {"b": [4, 2], "a": [3, 1]}
    costs = replace(two_sites().costs, horizon_hours=None)
    problem = two_sites(
        demand=vo.Demand(cars, 0, ids=["west", "east"]),
        sites=vo.Sites(
            ["a", "b"], pile_cost=pd.Series({"b": 6, "a": 5}), names=pd.Series({"b": "B", "a": "A"})
        ),
        travel=vo.Travel(pd.DataFrame(minutes, index=cars.index)),
        periods=[vo.Period("day", 1, self_per_hour=cars, valet_per_hour=[7, 8])],
        costs=costs,
    )
    assert problem.demand.self_per_hour.tolist() == [1, 2]
    assert (problem.pile_cost.tolist(), problem.sites.names) == ([5, 6], ("A", "B"))
    assert problem.travel_minutes().tolist() == [[1, 2], [3, 4]]
    assert problem.rates.tolist() == [[[1, 2], [7, 8]]]
    assert problem.construction_cost(pd.Series({"b": 2, "a": 0})) == 9 + 2 * 6


def test_the_columns_of_one_sorted_frame_stay_together():
    frame = pd.DataFrame({"id": [2, 0, 1], "cost": [30, 10, 20]}).sort_values("cost")
    assert vo.Sites(frame["id"], pile_cost=frame["cost"]).pile_cost.tolist() == [10, 20, 30]


@pytest.mark.parametrize("ids", [[101, 102], pd.Series(["a", "b"], index=["a", "b"])])
def test_a_column_is_joined_by_id_whatever_form_the_ids_have(ids):
    first, second = ids
    column = pd.Series({second: 2, first: 1})
    assert vo.Sites(ids, existing_piles=column).existing_piles.tolist() == [1, 2]


def by_site(series, ids):
    return vo.Sites(ids, existing_piles=series).existing_piles


def as_piles(series, ids):
    return vo.evaluate(two_sites(sites=vo.Sites(ids)), series, **QUICK).plan.piles


def as_travel(series, ids):
    travel = vo.Travel(pd.DataFrame([series, series]))
    return two_sites(sites=vo.Sites(ids), travel=travel).travel_minutes()[0]


def as_rates(series, ids):
    periods = [vo.Period("day", 1, self_per_hour=series, valet_per_hour=[0, 0])]
    costs = replace(two_sites().costs, horizon_hours=None)
    return two_sites(demand=vo.Demand([1, 1], 0, ids=ids), periods=periods, costs=costs).rates[0, 0]


@pytest.mark.parametrize("read", [by_site, as_piles, as_travel, as_rates])
class TestNumericLabels:
    @pytest.mark.parametrize(
        ("ids", "index"),
        [
            ([101, 102], [102.0, 101.0]),
            ([101.0, 102.0], [102, 101]),
            (["01", "02"], [2, 1]),
            (["7.10", "7.20"], [7.2, 7.1]),
            (["01", "1"], ["1", "01"]),
            ([10**18, 10**18 + 1], [10**18 + 1, 10**18]),
        ],
    )
    def test_a_number_is_joined_to_the_id_that_equals_it(self, read, ids, index):
        assert read(pd.Series([1, 4], index), ids).tolist() == [4, 1]

    @pytest.mark.parametrize(
        ("ids", "index", "cause"),
        [
            ([101, 102], [102, 103], "'102' is an id, and '103' is not"),
            (["01", "02"], [2, 3], "'02' is an id, and '3' is not"),
            ([101, 102], [102.0, 103.0], "lack '101'|names '103.0'"),
            (["01", "001"], [2, 1], "1 could be the id '01' or '001'"),
        ],
    )
    def test_labels_that_may_be_ids_and_do_not_fit_are_refused(self, read, ids, index, cause):
        with pytest.raises(vo.InputError, match=cause):
            read(pd.Series([1, 4], index), ids)

    @pytest.mark.parametrize("ids", [["a", "b"], [101, 102]])
    def test_row_numbers_that_are_no_ids_count_by_position(self, read, ids):
        assert read(pd.Series([4, 1], [7, 3]), ids).tolist() == [4, 1]


def test_the_columns_of_one_filtered_frame_stay_together_though_some_row_numbers_are_ids():
    frame = pd.DataFrame({"id": [1, 2, 3], "cost": [10, 20, 30]}).query("cost > 10")
    assert vo.Sites(frame["id"], pile_cost=frame["cost"]).pile_cost.tolist() == [20, 30]


def test_a_column_with_one_wrong_label_is_refused():
    with pytest.raises(vo.InputError, match=r"^sites\.existing_piles: some .* lack 'b'"):
        vo.Sites(["a", "b"], existing_piles=pd.Series({"B": 2, "a": 1}))
