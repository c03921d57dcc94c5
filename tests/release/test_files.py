"""The problems, plans and checkpoints that each release wrote open, whole. See record.py."""

import json
import shutil
from dataclasses import asdict, astuple, replace
from functools import partial

import pytest

import valetopt as vo
from tests.release.cases import (
    FIXTURES,
    LATER_STUDIES,
    STUDIES,
    formula,
    later_problems,
    live_problems,
    live_study,
    problems,
    register,
    rush,
    town,
    village,
)
from valetopt.studies import sweep, tasks, vary

FIRST, SECOND, THIRD = (FIXTURES / release for release in ("0.1.0", "0.2.0", "0.3.0"))
TABLES = json.loads((FIRST / "tables.json").read_text())


@pytest.mark.parametrize("name", ["plain", "periods", "choice"])
def test_a_problem_opens_and_can_be_written_over(name, tmp_path):
    folder = shutil.copytree(FIRST / "problems" / name, tmp_path / name)
    assert vo.read_problem(folder) == problems()[name]
    assert vo.read_problem(vo.write_problem(village(), folder)) == village()


@pytest.mark.parametrize("name", problems())
def test_a_plan_opens_with_its_run_and_its_history_but_not_its_bound(name, caplog):
    path = FIRST / "plans" / f"{name}.json"
    stated, result = json.loads(path.read_text()), vo.read_plan(path, problems()[name])
    assert list(astuple(result.plan.cost))[:4] == pytest.approx(
        list(stated["cost"].values()), rel=1e-9
    )
    assert result.lower_bound is None  # the file does not record the travel times or the demand
    assert ("the bound is left out" in caplog.text) == (stated["lower_bound"] is not None)
    assert {key: getattr(result.run, key) for key in stated["run"]} == stated["run"]
    assert [asdict(moment) for moment in result.history] == [
        moment | {"lower_bound": None} for moment in stated["history"]
    ]
    sites = [station.site for station in result.plan.stations]
    dispatch = [station["dispatch_minutes"] for station in stated["stations"]]
    assert result.plan.dispatch_minutes[:, sites].T.tolist() == dispatch


def test_a_problem_with_types_drivers_and_groups_opens_and_can_be_written_over(tmp_path):
    folder = shutil.copytree(SECOND / "problems" / "town", tmp_path / "town")
    assert vo.read_problem(folder) == town()
    assert vo.read_problem(vo.write_problem(village(), folder)) == village()


@pytest.mark.parametrize(
    ("name", "problem"), [*later_problems().items(), ("evaluate", town()), ("today", register())]
)
def test_a_plan_that_records_its_problem_opens_with_all_that_it_states(name, problem, tmp_path):
    path = SECOND / "plans" / f"{name}.json"
    stated, result = json.loads(path.read_text()), vo.read_plan(path, problem)
    assert asdict(result.plan.cost) == pytest.approx(stated["cost"], rel=1e-9)
    assert result.lower_bound == (
        stated["lower_bound"] and pytest.approx(stated["lower_bound"], rel=1e-12)
    )
    assert (result.proof(problem) is None) == (name in ("evaluate", "today"))
    vo.write_plan(result, tmp_path / "plan.json", problem)
    again = json.loads((tmp_path / "plan.json").read_text())
    assert again["options_digest"] == problem.digest
    for key in "today", "history", "flows", "given_up":
        assert again[key] == stated[key], key
    assert again["run"] | stated["run"] == again["run"]


@pytest.mark.parametrize("name", live_problems())
def test_a_live_plan_opens_with_all_that_it_states(name, tmp_path):
    path, problem = THIRD / "plans" / f"{name}.json", live_problems()[name]
    stated = json.loads(path.read_text())
    vo.write_plan(vo.read_plan(path, problem), tmp_path / "plan.json", problem)
    again = json.loads((tmp_path / "plan.json").read_text())
    assert again["options_digest"] == problem.digest
    assert again["cost"] == pytest.approx(stated["cost"], rel=1e-9)
    assert again["today"]["cost"] == pytest.approx(stated["today"]["cost"], rel=1e-9)
    for key in "history", "flows", "given_up", "run":
        assert again[key] == stated[key], key
    for ours, theirs in zip(again.get("stages", ()), stated.get("stages", ()), strict=True):
        assert ours["if_nothing_built"] == theirs["if_nothing_built"] is not None
        assert ours["figures"]["cost"] == pytest.approx(theirs["figures"]["cost"], rel=1e-9)


@pytest.mark.parametrize("name", ["live", "live-programme"])
def test_a_live_plan_that_a_play_bears_out_loses_today_in_another_order_of_periods(name):
    problem = live_problems()[name]
    turned = replace(problem, periods=problem.periods[::-1])  # the same day, begun at night
    result = vo.read_plan(THIRD / "plans" / f"{name}.json", turned)
    assert not any([result.today, *(stage.if_nothing_built for stage in result.plan.stages)])


def test_a_live_plan_is_refused_where_another_order_of_periods_changes_its_cost():
    with pytest.raises(vo.InputError, match="when played"):
        vo.read_plan(THIRD / "plans" / "rush.json", rush("acbd"))


def test_a_live_study_does_not_resume_in_another_order_of_periods(tmp_path):
    folder = shutil.copytree(THIRD / "checkpoints" / "live", tmp_path / "study")
    problem = live_problems()["live"]
    with pytest.raises(vo.InputError, match="the problem has changed"):
        live_study(replace(problem, periods=problem.periods[::-1]), checkpoint=folder)


def test_a_plan_loses_a_bound_that_it_records_no_problem_for():
    assert vo.read_plan(SECOND / "plans" / "no-problem.json", town()).lower_bound is None


def test_a_plan_whose_added_piles_counted_at_the_power_of_existing_ones_is_judged_afresh():
    loose = vo.read_plan(SECOND / "plans" / "register-900-kw-on-old.json", register("F:fast", 900))
    assert loose.lower_bound is None
    with pytest.raises(vo.InputError, match="at most 300, and the plan has 450"):  # 3 x 150
        vo.read_plan(SECOND / "plans" / "register-300-kw-on-old.json", register("F:fast", 300))


def test_a_kind_that_loses_the_whole_stay_in_place_of_its_minutes_keeps_a_bound():
    parked, passing = town().drivers
    passing = replace(passing, lost_minutes=None, whole_stay=["fast"])
    problem = replace(town(), drivers=[parked, passing])
    assert vo.read_plan(SECOND / "plans" / "town.json", problem).proof(problem)


@pytest.mark.parametrize(
    ("release", "name"),
    [
        *(("0.1.0", name) for name in STUDIES if name not in ("formula", "phasing")),
        *(("0.2.0", name) for name in LATER_STUDIES if name != "phasing"),
        ("0.3.0", "live"),
    ],
)
def test_a_study_resumes_without_a_solve(release, name, tmp_path, monkeypatch):
    folder = shutil.copytree(FIXTURES / release / "checkpoints" / name, tmp_path / name)
    study = {"0.1.0": STUDIES, "0.2.0": LATER_STUDIES, "0.3.0": {"live": live_study}}[release][name]
    stated = json.loads((FIXTURES / release / "tables.json").read_text())[name]
    monkeypatch.setattr(tasks.Task, "run", lambda *_: pytest.fail("a solve was run again"))
    for _ in range(2):  # the first time may renew the folder's mark
        table = study(checkpoint=folder).table()
        for column, cells in stated.items():
            near = [pytest.approx(c, 1e-8, 1e-8) if isinstance(c, float) else c for c in cells]
            assert table[column] == near, column


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_phasing_study_keeps_the_solves_that_mean_the_same_and_loses_nothing(release, tmp_path):
    folder = shutil.copytree(FIXTURES / release / "checkpoints" / "phasing", tmp_path / "study")
    stated, progress = json.loads((FIXTURES / release / "tables.json").read_text())["phasing"], []
    study = (STUDIES if release == "0.1.0" else LATER_STUDIES)["phasing"]
    table = study(checkpoint=folder, callback=progress.append).table()
    # The older study has a budget, of which the first period now hands on what it leaves.
    simple = [1, 1, 1, 0] if release == "0.1.0" else [1, 1, 1, 1]
    assert [each.resumed for each in progress[:4]] == simple
    del stated["note"]  # that release did not say when a solve was unfinished
    for column, cells in stated.items():
        near = 1e-3 if "gap" in column or column == "lower_bound" else 1e-8  # proved again
        same = [pytest.approx(c, near, near) if isinstance(c, float) else c for c in cells]
        assert table[column] == same, column


def test_a_study_does_not_resume_on_a_changed_problem(tmp_path):
    folder = shutil.copytree(FIRST / "checkpoints" / "formula", tmp_path / "study")
    with pytest.raises(vo.InputError, match="the problem has changed"):
        STUDIES["formula"](vary(problems()["formula"], "costs.station", 901), checkpoint=folder)


def test_a_saved_solve_that_a_changed_formula_beats_is_run_again(tmp_path):
    def no_wait_at_the_quick_site(cars, piles, minutes):
        return 0.0 if minutes == 20 else formula(cars, piles, minutes)

    folder = shutil.copytree(FIRST / "checkpoints" / "formula", tmp_path / "study")
    problem = problems()["formula"]
    changed = replace(problem, charging=replace(problem.charging, queue=no_wait_at_the_quick_site))
    (resumed,) = STUDIES["formula"](changed, checkpoint=folder).table()["total_cost"]
    assert [resumed] == STUDIES["formula"](changed).table()["total_cost"]
    assert resumed < TABLES["formula"]["lower_bound"][0]


def test_a_column_of_feeders_that_no_limit_names_keeps_a_stored_bound_and_checkpoint(tmp_path):
    """The two digests are those that 0.2.0 wrote for this problem."""
    problem = vo.Problem(
        demand=vo.Demand([2], 0),
        sites=vo.Sites(2, groups={"feeder": ["a", "b"]}),
        travel=vo.Travel([[1, 5]]),
        costs=vo.Costs(station=10, pile=5, self_per_hour=6, valet_per_hour=0, horizon_hours=10),
        charging=vo.Charging(minutes=10, max_piles=3),
    )
    vo.write_plan(result := vo.solve(problem, iterations=3), path := tmp_path / "plan.json")
    path.write_text(path.read_text().replace(problem.digest, "45bf375f3a11142215c62756"))
    assert vo.read_plan(path, problem).lower_bound == result.lower_bound is not None
    study, progress = partial(sweep, problem, "costs.pile", [4], iterations=2), []
    study(checkpoint=tmp_path / "study")
    (tmp_path / "study" / "valetopt-study.txt").write_text("73decbacf36bd728b76ea921")
    study(checkpoint=tmp_path / "study", callback=progress.append)
    assert progress[0].resumed == 1
