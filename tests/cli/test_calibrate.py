import csv
import io
from pathlib import Path

import pandas as pd
import pytest

import valetopt as vo
from tests.cli.commands import run, snapshot
from tests.support.recorded_town import town, with_record
from valetopt.live.calibration.factors import without_fit


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    vo.write_problem(town(), "town")
    rows = [
        f"{s},2025-03-{day} 08:00,{m}" for day in (14, 15) for s, m in (("S1", 720), ("S2", 576))
    ]
    Path("log.csv").write_text(
        "\n".join(["station,start,minutes", *rows, "Pier,2025-03-15 09:00,5"])
    )


def test_the_written_problem_is_the_one_that_the_library_fits():
    problem = with_record(town(), [0.2, 0.5, 0.3] * 15)
    vo.write_problem(problem, "town")
    said, found = run("calibrate town --seed 3 --write-clean fitted"), vo.calibrate(problem, seed=3)
    assert vo.read_problem("fitted") == found.problem
    assert f"time in use by {100 * found.hidden.error:.1f} points" in said.stdout
    assert f'"equal by pile" by {100 * found.equal.error:.1f}.' in said.stdout


def edit_demand(change):
    table = Path("fitted/demand.csv")
    change(pd.read_csv(table)).to_csv(table, index=False)


@pytest.mark.filterwarnings("ignore:.*no site can be reached from 'new'")
def test_a_written_fit_is_undone_though_its_rows_were_sorted_and_a_zone_was_added():
    vo.write_problem(with_record(town(), [0.2, 0.5, 0.3] * 15), "town")
    first = run("calibrate town --write-clean fitted").stdout.splitlines()[0]
    assert run("calibrate fitted").stdout.splitlines()[0] == first

    new = {"id": "new", "self_per_hour": 3, "valet_per_hour": 0}
    edit_demand(
        lambda table: pd.concat([table[::-1], table[:1].filter(regex="^(?!fit)").assign(**new)])
    )
    undone = without_fit(vo.read_problem("fitted")).demand
    assert undone.self_per_hour == pytest.approx([*town().demand.self_per_hour[::-1], 3])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda table: table.filter(regex="^(?!fit_factor)"),
            "the problem that it was fitted from",
        ),
        (lambda table: table.assign(fit_factor_share_gone=2), "is for no kind of driver"),
    ],
)
def test_a_fit_that_cannot_be_undone_opens_but_is_not_calibrated(change, message):
    run("calibrate town --sessions log.csv --write-clean fitted")
    edit_demand(change)
    run("check fitted")
    assert message in run("calibrate fitted", status=2).stderr


def test_a_log_gives_the_record_and_two_stations_are_too_few(capfd):
    said = run("calibrate town --sessions log.csv --out -")
    rows = list(csv.DictReader(io.StringIO(capfd.readouterr().out)))
    assert [(row["id"], float(row["observed_utilization"])) for row in rows] == [
        ("S1", pytest.approx(720 / 1440 / 2)),
        ("S2", pytest.approx(576 / 1440 / 4)),
    ]
    for words in "'Pier'", "too few to tell", "no record of 43 other stations":
        assert words in said.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "a column observed_utilization"),
        ("--sessions log.csv --out log.csv", "log.csv"),
        ("--sessions log.csv --out table.xlsx", "name it .csv"),
        ("--sessions log.csv --write-clean town", "Give another folder"),
        ("--sessions town/sites.csv", "the start of each charge"),
        ("--sessions missing.csv", "missing.csv"),
    ],
)
def test_a_mistake_is_named_and_changes_no_file(options, message):
    before = snapshot()
    assert message in run(f"calibrate town {options}", status=2).stderr
    assert snapshot() == before
