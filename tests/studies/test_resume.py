from dataclasses import replace

import pytest

import valetopt as vo
from tests.studies.cases import QUICK, city_phasing, city_sweep, lone_station
from valetopt.studies import sweep, tasks, vary


@pytest.fixture
def solves(monkeypatch):
    """Grows with each solve that is run."""
    ran, run = [], tasks.Task.run
    monkeypatch.setattr(tasks.Task, "run", lambda *given: (ran.append(1), run(*given))[1])
    return ran


def interrupt_after(finished):
    def callback(progress):
        nonlocal finished
        finished -= progress.done > 0
        if not finished:
            raise KeyboardInterrupt

    return callback


@pytest.mark.parametrize(("study", "finished"), [(city_sweep, 9), (city_phasing, 11)])
def test_a_resumed_study_runs_only_the_rest_and_gives_the_same_table(
    study, finished, solves, tmp_path
):
    whole, in_all = study(workers=1), len(solves)
    with pytest.raises(KeyboardInterrupt):
        study(checkpoint=tmp_path, callback=interrupt_after(finished))
    solves.clear()
    assert study(checkpoint=tmp_path, workers=2) == whole
    assert len(solves) == in_all - finished
    solves.clear()
    assert study(checkpoint=tmp_path) == whole
    assert not solves


def small_sweep(problem, folder, **options):
    return sweep(problem, "cars_per_hour", [8, 99], checkpoint=folder, **QUICK | options).table()


@pytest.mark.parametrize(
    "change",
    [
        lambda problem: vary(problem, "costs.pile", 501),
        lambda problem: vary(problem, "limits.max_wait_minutes", 60),
        lambda problem: replace(problem, travel=vo.Travel([[10.001]])),
        lambda problem: replace(problem, demand=vo.Demand([6], [2], ids=["renamed"])),
    ],
)
def test_a_changed_problem_is_refused_and_the_saved_solves_stay(change, tmp_path):
    small_sweep(lone_station(), tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(vo.InputError, match="the problem has changed"):
        small_sweep(change(lone_station()), tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_changed_queue_formula_is_refused(tmp_path):
    small_sweep(lone_station(queue=lambda cars, piles, minutes: cars / piles), tmp_path)
    with pytest.raises(vo.InputError, match="the problem has changed"):
        small_sweep(lone_station(queue=lambda cars, piles, minutes: 2 * cars / piles), tmp_path)


@pytest.mark.parametrize("options", [{"seed": 1}, {"iterations": 5}, {"fixed": [9]}])
def test_solves_with_other_options_are_not_taken_for_these(options, solves, tmp_path):
    small_sweep(lone_station(), tmp_path)
    solves.clear()
    small_sweep(lone_station(), tmp_path, **options)
    assert len(solves) == 2


def test_a_damaged_solve_is_run_again(tmp_path):
    whole = small_sweep(lone_station(), tmp_path)
    for path in tmp_path.glob("*.json"):
        path.write_bytes(path.read_bytes()[:30])
    with pytest.warns(vo.InputWarning, match="is damaged"):
        assert small_sweep(lone_station(), tmp_path) == whole
