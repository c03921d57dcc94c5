"""An unfinished solve is the first thing said, and no verdict rests on what it could explain."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

import valetopt as vo
from tests.cli.commands import enter_town, run
from tests.studies.cases import lone_station
from tests.support.kerb import kerb
from tests.support.sample_plan import sample_problem, sample_result
from valetopt import studies
from valetopt.facts import study_facts
from valetopt.facts.findings import Findings
from valetopt.report import write_report
from valetopt.report.study_page import write_study_report
from valetopt.serve.view import page_state
from valetopt.serve.workbench import Workbench


def cut_short(result, room=None):
    """The same result as an unfinished one, whose bound leaves this much `room`."""
    bound = None if room is None else result.plan.cost.total - room
    run = replace(result.run, stopped_by="time", unfinished=True)
    return replace(result, run=run, lower_bound=bound)


def first_words(path):
    body = Path(path).read_text(encoding="utf-8").split("<body>")[1]
    return re.sub("<[^>]*>", "", body).strip().splitlines()[0]


@pytest.mark.parametrize("unfinished", [False, True])
def test_the_summary_the_report_and_the_page_begin_with_it(unfinished, tmp_path):
    problem = sample_problem()
    result = cut_short(sample_result(problem)) if unfinished else sample_result(problem)
    write_report(problem, result, tmp_path / "plan.html")
    state = page_state(Workbench(problem, result, tmp_path, None))
    summary = next(filter(None, Findings(problem, result).brief()[0]))
    for text in summary, first_words(tmp_path / "plan.html"), state["notice"] or "":
        assert text.startswith("Unfinished: ") == unfinished
        assert ("Solve again" in text) == unfinished


@pytest.mark.parametrize(
    ("limits", "has_room"),
    [
        (vo.Limits(budget=0), False),
        (vo.Limits(budget=2), False),  # "Far" opens with three piles, for 3
        (vo.Limits(budget=3), True),
        (vo.Limits(budget=4999, max_stations=1), False),  # a pile at "Near" costs 5,000
        (vo.Limits(budget=5000, max_stations=1), True),
        (vo.Limits(groups=[vo.GroupLimit(by="type", count="piles", at_most=1)]), False),
    ],
)
def test_a_search_is_finished_at_once_where_the_limits_leave_one_plan(limits, has_room):
    problem = kerb(limits=limits, sites=replace(kerb().sites, min_piles=[1, 3], max_piles=3))
    assert problem.instance.has_room == has_room
    assert vo.solve(problem, iterations=1, threads=1).run.unfinished == has_room


@pytest.mark.parametrize("one_site", [False, True])
def test_explain_begins_with_it_from_a_stored_plan(one_site, tmp_path, monkeypatch):
    enter_town(tmp_path, monkeypatch)
    problem = sample_problem()
    vo.write_plan(cut_short(sample_result(problem)), "plan.json", problem)
    line = ["explain", "town", "plan.json", "--iterations", "0"]
    line += ["--site", problem.sites.ids[0]] * one_site
    assert run(line).stdout.startswith("Unfinished: ")


@pytest.fixture(scope="module")
def study():
    return studies.phasing(lone_station(), "cars_per_hour", [18])


def test_a_study_without_limits_is_finished(study):
    assert study_facts.unfinished(study) is None
    assert study.table()["note"] == [None] * 3


@pytest.mark.parametrize("at", [0, 1])
@pytest.mark.parametrize(("share", "has_verdict"), [(None, False), (1.1, False), (0.9, True)])
def test_a_verdict_needs_a_lead_beyond_what_is_left_to_gain(
    study, at, share, has_verdict, tmp_path
):
    rows, lead = list(study.rows), abs(study.rows[0].nfv - study.rows[1].nfv)
    rows[at] = replace(rows[at], period2=cut_short(rows[at].period2, share and share * lead))
    study = replace(study, rows=tuple(rows))
    assert ("beats" in study_facts.finding(study)) == has_verdict
    assert ("it is not known" in study_facts.finding(study)) != has_verdict
    assert study.table()["note"][at].startswith("unfinished")
    write_study_report(lone_station(), study, tmp_path / "study.html")
    assert first_words(tmp_path / "study.html").startswith("Unfinished: ")
    assert "Unfinished: " in study._repr_html_()
