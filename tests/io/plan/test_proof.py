"""A stored bound is kept for the problem that it was proved for, and for no other."""

import csv
import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

import valetopt as vo
from tests.release.cases import MINUTES, OPTIONS, formula, problems, village
from valetopt.model.digests import digest
from valetopt.report import write_report

NEAR = np.array(MINUTES) * [1, 1, 0]


def reread(problem, changed, folder, recorded=True):
    result = vo.solve(problem, **OPTIONS)
    assert result.lower_bound is not None
    vo.write_plan(result, folder / "plan.json", problem if recorded else None)
    return result.lower_bound, vo.read_plan(folder / "plan.json", changed).lower_bound


def with_formula(queue):
    return village(charging=replace(village().charging, queue=queue))


def as_pairs(minutes):
    return village(travel=vo.Travel(vo.TravelPairs(*np.indices((3, 3)).reshape(2, -1), minutes)))


def with_far_site_at(y_km):
    problem = replace(problems()["choice"], choice=None)
    return replace(problem, sites=replace(problem.sites, xy_km=[[0, 0], [6, 0], [3, y_km]]))


NO_VALETS = village(demand=vo.Demand([3, 2, 1.5], [0, 0, 0]))


@pytest.mark.parametrize(
    ("problem", "changed"),
    [
        (village(), village(travel=vo.Travel(NEAR))),
        (village(), village(travel=vo.Travel(np.array(MINUTES) - np.diag([0, 0, 1e-3])))),
        (as_pairs(np.ravel(MINUTES)), as_pairs(NEAR.ravel())),
        (with_far_site_at(40), with_far_site_at(0)),
        (NO_VALETS, replace(NO_VALETS, costs=replace(NO_VALETS.costs, valet_per_hour=1))),
        (
            with_formula(formula),
            with_formula(lambda cars, piles, stay: formula(cars, piles, stay) * (stay != 20)),
        ),
    ],
    ids=["matrix", "one time", "pairs", "coordinates", "costs", "formula"],
)
def test_a_change_that_leaves_the_plan_as_it_was_drops_the_bound(problem, changed, tmp_path):
    assert reread(problem, changed, tmp_path)[1] is None


@pytest.mark.parametrize("name", ["plain", "formula", "periods"])
def test_another_name_or_order_of_rows_keeps_the_bound(name, tmp_path, caplog):
    problem = problems()[name]

    def backwards(part):
        columns = {k: v[::-1] for k, v in vars(part).items() if np.shape(v)[:1] == (3,)}
        return replace(part, **{k: v for k, v in columns.items() if not k.startswith("_")})

    matrix = problem.travel.matrix
    if isinstance(matrix, vo.TravelPairs):
        matrix = vo.TravelPairs(2 - matrix.node, 2 - matrix.site, matrix.minutes)
    else:
        matrix = matrix[::-1, ::-1]
    parts = {"demand": backwards(problem.demand), "sites": backwards(problem.sites)}
    periods = [backwards(period) for period in problem.periods[::-1]]
    turned = replace(problem, name="other", travel=vo.Travel(matrix), periods=periods, **parts)
    proved, kept = reread(problem, turned, tmp_path)
    assert (kept, caplog.text) == (proved, "")


def test_a_bound_written_without_its_problem_is_kept_for_that_problem_alone(tmp_path):
    proved, kept = reread(village(), village(), tmp_path, recorded=False)
    assert kept == proved
    tight = village(limits=vo.Limits(max_stations=2))
    assert reread(tight, village(), tmp_path, recorded=False)[1] is None


def test_a_file_that_records_no_problem_loses_its_bound(tmp_path, caplog):
    path = tmp_path / "plan.json"
    vo.write_plan(vo.solve(village(), **OPTIONS), path)
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"options_digest": None}))
    result = vo.read_plan(path, village())
    assert {result.lower_bound, *(moment.lower_bound for moment in result.history)} == {None}
    assert "the bound is left out" in caplog.text


def shown(problem, result, folder):
    """Return the report's text, and the exported figures."""
    write_report(problem, result, folder / "report.html", basemap=None)
    vo.export_plan(problem, result, folder / "summary.csv", tables=["summary"])
    figures = dict(csv.reader((folder / "summary.csv").read_text("utf-8-sig").splitlines()))
    return (folder / "report.html").read_text("utf-8"), figures


def test_a_bound_for_given_piles_is_not_shown_as_one_for_all_plans(tmp_path):
    problem, path = NO_VALETS, tmp_path / "plan.json"
    result = vo.evaluate(problem, [7, 7, 7], bound=True, **OPTIONS)
    assert result.lower_bound > vo.solve(problem, **OPTIONS).plan.cost.total
    vo.write_plan(result, path)
    stated = json.loads(path.read_bytes())
    assert stated.pop("bound_holds_for") == "these piles"
    path.write_text(json.dumps(stated))  # as the last release wrote it
    for given in result, vo.read_plan(path, problem):
        assert (given.lower_bound, given.fixed_piles) == (result.lower_bound, True)
        page, figures = shown(problem, given, tmp_path)
        assert "proved optimal" not in page
        assert "A lower bound was proved only for these chargers" in page
        assert figures["lower_bound"] == figures["gap"] == ""


def test_a_bound_is_not_shown_or_written_with_a_looser_problem(tmp_path):
    tight = replace(NO_VALETS, limits=vo.Limits(budget=1000))
    result = vo.solve(tight, threads=1)
    result = replace(result, lower_bound=result.plan.cost.total)  # only 4 piles at B are feasible
    assert result.plan.cost.total > vo.solve(NO_VALETS, **OPTIONS).plan.cost.total
    assert "proved optimal" in shown(tight, result, tmp_path)[0]
    page, figures = shown(NO_VALETS, result, tmp_path)
    assert "proved optimal" not in page
    assert figures["lower_bound"] == ""
    vo.write_plan(result, tmp_path / "plan.json", NO_VALETS)
    assert json.loads((tmp_path / "plan.json").read_bytes())["lower_bound"] is None


def test_a_new_field_at_its_default_leaves_a_digest_alone():
    @dataclass
    class Before:
        price: float

    @dataclass
    class After:
        upkeep: float = 0.0
        column: object = None
        price: float = -1

    assert digest(Before(5)) == digest(After(price=5.0, column=np.full(3, np.nan)))
    assert digest(Before(5)) not in (digest(After(5)), digest(After(1, price=5)))


def test_the_digest_in_stored_plans_stays_as_it_is():
    assert problems()["periods"].digest == "80e57b0bc3728ef787f6dfb9"


@pytest.mark.parametrize("recorded", [True, False])
def test_reading_a_plan_whose_bound_cannot_be_verified_runs_no_solve(
    recorded, tmp_path, monkeypatch
):
    path = tmp_path / "plan.json"
    result = vo.solve(village(limits=vo.Limits(max_stations=2)), **OPTIONS)
    vo.write_plan(result, path)
    if not recorded:
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {"options_digest": None}))
    monkeypatch.delattr("valetopt.monitor.Monitor.should_stop")  # every search and proof asks it
    read = vo.read_plan(path, village())
    assert (read.plan.piles.tolist(), read.lower_bound) == (result.plan.piles.tolist(), None)
