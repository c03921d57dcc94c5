"""Ctrl-C and a lack of memory, each for real and in a process of its own."""

import json
import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import threading

import pytest
from click.testing import CliRunner

import valetopt as vo
from tests.support.fresh import PATIENCE_SECONDS, run_fresh
from tests.support.judge import assert_valid
from valetopt.cli import main

# The command, which also says when it has a plan. A shell's background job ignores SIGINT.
COMMAND = """
import contextlib, logging, signal
from valetopt.cli import main

class Announce(logging.Handler):
    def emit(self, record):
        if "cost=None" not in record.getMessage():
            with contextlib.suppress(OSError):  # a test may have closed the terminal
                print("planned", flush=True)

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
logging.getLogger("valetopt").addHandler(Announce())
logging.getLogger("valetopt").setLevel(logging.DEBUG)
main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    ("method", "name"),
    [(method, "SIGINT") for method in ("default", "paper", "ga", "scip")]
    + [("default", "SIGTERM"), ("default", "SIGHUP"), ("scip", "SIGTERM")],
)
def test_a_signal_ends_the_command_with_130_and_the_best_plan_written(method, name, tmp_path):
    problem, out = vo.generate(60, 12), tmp_path / "plan.json"
    vo.write_problem(problem, tmp_path)
    options = ["--method", method, "--no-bound", "--time-limit", "1000", "--out", out]
    with subprocess.Popen(
        [sys.executable, "-c", COMMAND, "solve", tmp_path, *options],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() == "planned\n"
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            os.killpg(process.pid, signal.Signals[name])  # as a terminal does: to SCIP too
            _, errors = process.communicate(timeout=PATIENCE_SECONDS)
        finally:
            process.kill()
    assert (process.returncode, errors) == (130, f"Wrote {out}\nInterrupted.\n")
    assert json.loads(out.read_text())["run"]["stopped_by"] == "interrupt"
    result = vo.read_plan(out, problem)
    assert_valid(problem, result.plan)
    best = min(moment.cost for moment in result.history if moment.cost)
    assert result.plan.cost.total == pytest.approx(best, rel=1e-7)
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)  # nothing that it started is left


@pytest.mark.skipif(os.name != "posix", reason="needs a terminal that can hang up")
def test_a_terminal_that_is_closed_does_not_cost_the_plan(tmp_path):
    import pty

    problem, out = vo.generate(60, 12), tmp_path / "plan.json"
    vo.write_problem(problem, tmp_path)
    code = f"import os; os.login_tty(0)\n{COMMAND}"
    options = ["--no-bound", "--time-limit", "1000", "--out", out]
    window, terminal = pty.openpty()
    command, settings = [sys.executable, "-c", code, "solve", tmp_path, *options], {"TERM": "xterm"}
    with subprocess.Popen(command, stdin=terminal, env=os.environ | settings) as process:
        try:
            os.close(terminal)
            shown = b""
            while b"planned" not in shown:
                shown += os.read(window, 4096)
            os.close(window)
            process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()
    assert_valid(problem, vo.read_plan(out, problem).plan)


PRESSES = """
    import signal, sys
    import valetopt as vo
    from valetopt.search.workspace import Workspace

    signal.signal(signal.SIGINT, signal.default_int_handler)
    settle = Workspace.final_plan

    def pressed_while_settling(workspace, solution):
        signal.raise_signal(signal.SIGINT)
        return settle(workspace, solution)

    def watch(progress):
        if progress.iterations and sys.argv[1] == "twice":
            signal.raise_signal(signal.SIGINT)

    Workspace.final_plan = pressed_while_settling
    try:
        vo.solve(vo.generate(30, 8), iterations=500, bound=False, threads=1, callback=watch)
    except vo.Interrupted as stopped:
        print(stopped.result.plan.piles.any())
"""


@pytest.mark.parametrize("presses", ["once", "twice"])
def test_ctrl_c_while_the_best_plan_is_settled_waits_for_it(presses):
    assert run_fresh(PRESSES, presses) == "True\n"


@pytest.mark.parametrize("drivers", [False, True])
@pytest.mark.parametrize("where", ["proof.Prover.raise_root", "workspace.Workspace.final_plan"])
def test_the_best_plan_is_kept_when_memory_runs_out(where, drivers, monkeypatch, tmp_path):
    def fail(*_):
        raise MemoryError

    monkeypatch.setattr(f"valetopt.search.{where}", fail)
    city = {"layout": "crowded", "types": 2, "drivers": True, "give_up": True}
    problem, heard = vo.generate(40, 10, **(city if drivers else {})), []
    with pytest.raises(vo.OutOfMemoryError) as stopped:
        vo.solve(problem, iterations=5, callback=lambda progress: heard.append(progress.cost))
    result = stopped.value.result
    assert_valid(problem, result.plan)
    assert result.plan.cost.total == pytest.approx(min(filter(None, heard)), rel=1e-6)
    assert result.run.stopped_by == "memory"

    vo.write_problem(problem, tmp_path)
    out = tmp_path / "plan.json"
    ran = CliRunner().invoke(main, ["solve", str(tmp_path), "--iterations", "5", "--out", str(out)])
    assert (ran.exit_code, "out of memory" in ran.stderr) == (1, True)
    assert_valid(problem, vo.read_plan(out, problem).plan)


def test_a_clone_that_is_not_compiled_says_how_to_go_on(tmp_path):
    compiled = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
    shutil.copytree(vo.__path__[0], tmp_path / "valetopt", ignore=compiled)
    command = [sys.executable, "-S", "-c", "import valetopt"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "Leave the clone" in done.stderr
    assert "pip install -e ." in done.stderr


# Each cap gets a forked child, whose heap has no room left over from an earlier solve.
CAPPED = """
    import os, resource, signal, sys, threading
    import valetopt as vo

    method, (nodes, sites, stack, *rooms) = sys.argv[1], map(int, sys.argv[2:])
    problem = vo.generate(nodes, sites, layout="towns")
    vo.solve(vo.generate(3, 2), method=method, iterations=1, threads=1, bound=False)
    threading.stack_size(stack * 1024)

    def solve():
        vo.solve(problem, method=method, iterations=1, threads=2, gap=0.2)

    def under_cap(kilobytes):
        usual = resource.getrlimit(resource.RLIMIT_AS)
        with open("/proc/self/statm") as file:
            used = int(file.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + 1024 * kilobytes, usual[1]))
        try:
            solve()
        except MemoryError:
            resource.setrlimit(resource.RLIMIT_AS, usual)
            assert threading.active_count() == 1
            vo.solve(problem, iterations=0, bound=False, time_limit=1e-6)
            return "refused"
        return "solved"

    for room in rooms:
        if not os.fork():
            signal.alarm(120)  # ends a child that hangs
            print(under_cap(room), flush=True)
            os._exit(0)
        if status := os.wait()[1]:
            print("crashed:", room, status, flush=True)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="caps memory as Linux does")
@pytest.mark.skipif("asan" in os.environ.get("LD_PRELOAD", ""), reason="ASan maps memory ahead")
@pytest.mark.parametrize(
    ("method", "nodes", "sites", "stack_kb", "rooms_mb"),
    [
        ("default", 4000, 200, 256, [0, 1, 2, 3, 4, 6, 8, 12, 16]),
        ("default", 100, 10, 65536, [0, 32, 96]),
        ("paper", 1000, 50, 256, [0, 1, 2, 4]),
        ("ga", 200, 20, 256, [0, 1, 2, 4, 8]),
    ],
    ids=["default", "no room for threads", "paper", "ga"],
)
def test_under_a_memory_cap_a_solve_ends_or_raises_and_the_process_goes_on(
    method, nodes, sites, stack_kb, rooms_mb
):
    rooms = [1024 * room for room in (*rooms_mb, 2000)]
    outcomes = run_fresh(CAPPED, method, nodes, sites, stack_kb, *rooms).splitlines()
    assert set(outcomes) == {"refused", "solved"}
    assert (outcomes[0], outcomes[-1], len(outcomes)) == ("refused", "solved", len(rooms))


@pytest.mark.parametrize("method", ["default", "ga", "scip"])
def test_a_thread_that_cannot_start_is_a_lack_of_memory(method, monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with pytest.raises(MemoryError, match="thread"):
        vo.solve(vo.generate(20, 5), method=method, iterations=2, threads=2, bound=False)


EVERY_MODULE = """
    import importlib, pkgutil, sys
    import valetopt

    for module in pkgutil.walk_packages(valetopt.__path__, "valetopt."):
        name = module.name.rpartition(".")[2]
        if name[0] == "_" != name[1] and "avx" not in name:
            importlib.import_module(module.name)
    print(sys._is_gil_enabled())
"""


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="Python has a GIL")
def test_no_compiled_module_brings_the_gil_back(monkeypatch):
    monkeypatch.delenv("PYTHON_GIL", raising=False)
    assert run_fresh(EVERY_MODULE) == "False\n"


# Ctrl-C is pressed at one line after another of what the caller's thread runs to hand out tasks.
AT_EVERY_LINE = """
    import faulthandler, itertools, signal, sys, time
    from concurrent.futures import ThreadPoolExecutor
    from types import SimpleNamespace
    import numpy as np
    from valetopt.paper.genetic.method import ChromosomePricer
    from valetopt.monitor import Monitor
    from valetopt.parallel import WorkerPool
    from valetopt.studies.runner import Runner

    def nap(*_):
        time.sleep(0.001)
        return [0]

    def default(traced):
        with WorkerPool(2, lambda: False) as pool:
            assert traced(lambda: pool.map(nap, iter(range(2)))) == [[0], [0]]
        if pool.interrupted:
            raise KeyboardInterrupt

    def ga(traced):
        price = ChromosomePricer(SimpleNamespace(price_all=nap), Monitor(), 3)
        try:
            traced(lambda: price(np.zeros(3), np.zeros(3)))
        finally:
            price.close()

    def study(traced):
        with ThreadPoolExecutor(2) as executor:
            runner = Runner(None, None, executor.submit, None, None, None)
            traced(lambda: list(runner._as_finished(dict.fromkeys("ab", nap))))

    def traced(call):
        sys.settrace(press)
        try:
            return call()
        finally:
            sys.settrace(None)

    def press(frame, event, _):
        global lines
        if event == "line" and "/concurrent/" in frame.f_code.co_filename:
            lines += 1
            if lines == due:
                signal.raise_signal(signal.SIGINT)
        return press

    signal.signal(signal.SIGINT, signal.default_int_handler)
    faulthandler.dump_traceback_later(120, exit=True)  # ends a run that hangs
    for due in itertools.count(1):
        lines = 0
        try:
            globals()[sys.argv[1]](traced)
        except KeyboardInterrupt:
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        else:
            assert lines < due, "Ctrl-C was lost"
            break
    print(due)
"""


@pytest.mark.skipif(os.name != "posix", reason="tells Python's own files by their paths")
@pytest.mark.parametrize("user", ["default", "ga", "study"])
def test_ctrl_c_at_any_line_of_the_executor_is_heeded_and_leaves_no_lock_held(user):
    assert int(run_fresh(AT_EVERY_LINE, user)) > 50
