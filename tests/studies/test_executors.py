"""Under an iteration limit a study gives one table, to the last bit, wherever it runs."""

import multiprocessing
import os
import signal
import socket
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple

import distributed
import pytest

import valetopt as vo
from tests.studies.cases import city, city_phasing, city_sweep, lone_station, two_years
from tests.support.street import street
from valetopt.studies import best_of_seeds, cluster, futures, sweep, tasks


def loopback_cluster(workers, **options):
    quiet = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    where = {"host": "127.0.0.1", "protocol": "tcp"}
    return distributed.LocalCluster(
        n_workers=workers, threads_per_worker=1, **where | quiet | options
    )


@pytest.fixture(scope="module")
def usual():
    return city_sweep(workers=1)


@pytest.fixture(scope="module")
def dask():
    """A scheduler on loopback, and two worker processes that are started again if they die."""
    with loopback_cluster(2) as local, distributed.Client(local, set_as_default=False) as client:
        yield client


@pytest.fixture
def sent(monkeypatch):
    """Grows each time that this process pickles a problem."""
    times, state = [], vo.Problem.__getstate__
    monkeypatch.setattr(vo.Problem, "__getstate__", lambda self: (times.append(1), state(self))[1])
    return times


def test_two_workers_give_the_same_table(usual):
    assert city_sweep(workers=2) == usual
    assert {run.seed for run in usual["runs"]} == {7}


def test_processes_give_the_same_table(usual):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        assert city_sweep(executor=executor) == usual
        assert executor.submit(abs, -1).result() == 1  # it is still the caller's


def test_a_dask_cluster_gives_the_same_table_and_gets_the_problem_once(usual, dask, sent):
    assert city_sweep(scheduler=dask.scheduler.address) == usual
    assert len(sent) == 1


def test_phasing_is_the_same_on_a_cluster(dask):
    assert city_phasing(scheduler=dask.scheduler.address) == city_phasing(workers=1)


def test_programmes_are_the_same_on_a_cluster(dask):
    def tables(**where):
        options = {"iterations": 1} | where
        studies = sweep(two_years(), "evs", [600, 900], **options), futures(two_years(), **options)
        return [each.table() for each in (*studies, best_of_seeds(two_years(), 2, **options))]

    assert tables(scheduler=dask.scheduler.address) == tables(workers=1)


def test_live_drivers_are_the_same_on_a_cluster(dask):
    far, near = (
        best_of_seeds(street(), 2, iterations=1, **where)
        for where in ({"scheduler": dask.scheduler.address}, {"workers": 2})
    )
    assert far.table() == near.table()
    assert far.best.plan.cost == near.best.plan.cost


def test_a_queue_formula_reaches_a_cluster(dask):
    problem = lone_station(queue=lambda cars, piles, minutes: cars / piles)
    far, near = (
        sweep(problem, "costs.pile", [400, 500], iterations=2, **where).table()
        for where in ({"scheduler": dask.scheduler.address}, {"workers": 1})
    )
    assert far == near


def test_ctrl_c_frees_the_workers_of_a_cluster(dask):
    def press_once_both_solve():
        while sum(dask.run(lambda dask_worker: dask_worker.state.executing_count).values()) < 2:
            time.sleep(0.02)
        signal.raise_signal(signal.SIGINT)

    threading.Thread(target=press_once_both_solve, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        best_of_seeds(city(), 4, iterations=10**12, bound=False, scheduler=dask.scheduler.address)
    for worker in dask.nthreads():  # each has one thread, which an endless solve would hold
        assert dask.submit(abs, -1, workers=worker, pure=False).result(timeout=60) == 1


def test_the_table_is_the_same_after_a_worker_dies_in_mid_study(usual, dask):
    workers, killed = dask.run(os.getpid), []

    def kill_the_busiest(progress):
        if progress.done and not killed:
            solves = dask.processing()
            killed.append(workers[max(workers, key=lambda address: len(solves[address]))])
            os.kill(killed[0], getattr(signal, "SIGKILL", signal.SIGTERM))

    assert city_sweep(scheduler=dask.scheduler.address, callback=kill_the_busiest) == usual
    assert killed[0] not in dask.run(os.getpid).values()


def test_a_study_that_loses_its_cluster_says_so_and_resumes_without_it(usual, tmp_path):
    with loopback_cluster(1, processes=False) as local:
        options = {"scheduler": local.scheduler_address, "checkpoint": tmp_path}
        with pytest.raises(vo.ValetoptError, match="the study lost its"):
            city_sweep(callback=lambda progress: progress.done and local.close(), **options)
    seen = []
    assert city_sweep(checkpoint=tmp_path, callback=seen.append) == usual
    assert seen[0].resumed


def test_a_worker_of_another_version_is_refused_also_if_it_joins_late(monkeypatch):
    run = cluster._run
    monkeypatch.setattr(cluster, "_run", lambda task, problem, _: run(task, problem, "0.0.1"))
    with loopback_cluster(0, processes=False) as local:
        options = {"scheduler": local.scheduler_address, "callback": lambda _: local.scale(1)}
        with pytest.raises(vo.ValetoptError, match=r"a worker has valetopt .*, not 0\.0\.1"):
            city_sweep(**options)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(vo.InputError, match=f"{address}: no Dask scheduler answers"):
            city_sweep(scheduler=address)


def test_progress_counts_each_stage_to_its_end_on_the_callers_thread():
    seen, caller = [], threading.get_ident()
    city_sweep(
        workers=2, callback=lambda p: seen.append((*astuple(p), threading.get_ident() == caller))
    )
    assert seen[:7] == [("solving", done, 6, 0, True) for done in range(7)]
    assert seen[7][:2] == ("trying neighbours' plans", 0)


@pytest.fixture
def ctrl_c(monkeypatch):
    """Pressed once a solve has a plan."""
    pressed = threading.Lock()

    def solve(problem, *, callback, **options):
        def watch(progress):
            if progress.cost is not None and pressed.acquire(blocking=False):
                signal.raise_signal(signal.SIGINT)
            return callback(progress)

        return vo.solve(problem, callback=watch, **options)

    monkeypatch.setattr(tasks, "solve", solve)


ENDLESS = {"iterations": 10**12, "bound": False, "workers": 2}


def test_ctrl_c_ends_running_solves_and_keeps_none_that_was_cut_short(ctrl_c, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        sweep(city(), "valet_share", [0.1, 0.2, 0.3], checkpoint=tmp_path, **ENDLESS)
    assert not list(tmp_path.glob("*.json"))
    assert not [thread for thread in threading.enumerate() if "valetopt" in thread.name]


def test_ctrl_c_among_seeds_gives_the_best_plan_so_far(ctrl_c):
    with pytest.raises(vo.Interrupted) as caught:
        best_of_seeds(city(), 3, **ENDLESS)
    assert caught.value.result.run.stopped_by == "interrupt"
