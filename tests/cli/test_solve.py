import errno
import json
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import valetopt as vo
from tests.cli.commands import enter_town, load, run, snapshot
from tests.support.sample_plan import TOTAL, sample_problem, sample_result
from valetopt.cli import _plan_run


@pytest.fixture(autouse=True)
def town(tmp_path, monkeypatch):
    enter_town(tmp_path, monkeypatch)


@pytest.fixture
def asked(monkeypatch):
    """Puts the sample plan in the place of the search, and keeps the options given to it."""
    options = {}

    def solve(problem, **given):
        options.update(given)
        return sample_result(problem)

    monkeypatch.setattr(vo, "solve", solve)
    return options


def test_solve_writes_a_plan_that_beats_the_sample_and_its_report():
    done = run("solve town --iterations 3 --threads 1 --out best.json --report best.html")
    cost = vo.read_plan("best.json", sample_problem()).plan.cost.total
    assert cost < TOTAL
    assert re.search(rf"Total .*{cost:,.0f} ", done.stdout)
    assert f"<td>{cost:,.0f}</td>" in Path("best.html").read_text("utf-8")
    assert done.stderr == "Wrote best.json\nWrote best.html\n"


def test_evaluate_keeps_the_piles_and_finds_the_cost_worked_out_by_hand():
    Path("piles.csv").write_text("id,piles\n007,1\nMall,2\n")
    run("evaluate town piles.csv --out same.json")
    assert load("same.json")["cost"]["total"] == pytest.approx(TOTAL)


def test_too_few_piles_exit_with_3():
    vo.write_problem(sample_problem(charging=vo.Charging(minutes=600, max_piles=2)), "slow")
    assert "No feasible plan" in run("solve slow --iterations 3 --out new.json", status=3).stderr
    assert "No feasible plan" in run("evaluate slow plan.json --out new.json", status=3).stderr
    assert not Path("new.json").exists()


def test_every_option_reaches_the_search(asked):
    limits = "--time-limit 2.5 --iterations 9 --seed 4 --threads 3 --gap 0.5%"
    run(f"solve town {limits} --method ga --no-bound --start plan.json --out plan.json")
    assert asked.pop("start").piles.tolist() == [1, 2, 1, 0]
    assert asked == {
        "time_limit": 2.5,
        "iterations": 9,
        "seed": 4,
        "threads": 3,
        "gap": 0.005,
        "method": "ga",
        "bound": False,
        "callback": None,
    }


def test_without_out_nothing_is_written_and_it_says_so(asked):
    before = snapshot()
    assert "not saved" in run("solve town").stderr
    assert snapshot() == before
    assert asked["bound"] is True


def test_a_plan_on_standard_output_is_alone_there(asked, capfd):
    done = run("solve town --out -")
    assert json.loads(capfd.readouterr().out)["cost"]["total"] == pytest.approx(TOTAL)
    assert done.stdout == ""
    assert "Build 2 chargers" in done.stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("solve town --out none/plan.json", "its folder does not exist"),
        ("solve town --out town/problem.toml", "one of the inputs"),
        ("solve town --report town/../town/demand.csv", "one of the inputs"),
        ("solve town --out new --report ./new", "two outputs"),
        ("solve town --start plan.json --report plan.json", "one of the inputs"),
        ("solve town --time-limit nan", "not a finite number"),
        ("solve town --gap 5", "--gap"),
        ("solve nowhere", "nowhere"),
        ("evaluate town plan.json --out plan.json", "one of the inputs"),
    ],
)
def test_bad_input_is_refused_before_the_search(asked, line, words):
    before = snapshot()
    assert words in run(line, status=2).stderr
    assert (asked, snapshot()) == ({}, before)


def test_on_a_full_disk_the_summary_is_still_printed(asked, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = snapshot()
    monkeypatch.setattr(os, "fsync", full)
    done = run("solve town --out plan.json", status=1)
    assert done.stderr == "Error: plan.json: No space left on device\n"
    assert "Build 2 chargers" in done.stdout
    assert snapshot() == before


def test_ctrl_c_while_writing_does_not_lose_the_plan(asked, monkeypatch):
    def pressed(*arguments):
        signal.raise_signal(signal.SIGINT)
        vo.write_plan(*arguments)

    monkeypatch.setattr(_plan_run, "write_plan", pressed)
    run("solve town --out new.json", status=130)
    assert load("new.json")["cost"]["total"] == pytest.approx(TOTAL)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_plan():
    problem = vo.generate(200, 60, layout="towns")
    vo.write_problem(problem, "large")
    terminal, its_end = os.openpty()
    line = "solve large --time-limit 60 --iterations 1000000000 --no-bound --out best.json"
    with subprocess.Popen(
        [sys.executable, "-m", "valetopt", *line.split()],
        stdout=subprocess.PIPE,
        stderr=its_end,
        env=os.environ | {"TERM": "xterm", "TTY_INTERACTIVE": "1"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(its_end)
        shown = b""
        while b"cost " not in shown:
            shown += os.read(terminal, 4096)
        process.send_signal(signal.SIGINT)
        with suppress(OSError):  # macOS lets no process end while its terminal holds unread text
            while os.read(terminal, 4096):
                pass
        printed, _ = process.communicate()
    os.close(terminal)
    assert process.returncode == 130
    assert b"interrupted" in printed
    assert vo.read_plan("best.json", problem).run.stopped_by == "interrupt"


def test_write_model_alone_writes_the_model_and_does_not_search(asked):
    run("generate tiny --nodes 4 --sites 3")
    run("solve tiny --write-model tiny.cip")
    assert "minimize" in Path("tiny.cip").read_text()
    assert not asked
