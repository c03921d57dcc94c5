"""What is said of a programme. tests/support/three_towns.py works the figures out."""

import pickle
import re
from dataclasses import replace

import pytest

import valetopt as vo
from tests.cli.commands import run
from tests.facts.test_live import report_text
from tests.support.kerb import kerb
from tests.support.three_towns import COVE_FIRST, built, growing_towns, mapped_towns
from valetopt import studies
from valetopt.cli._terminal import lay_out
from valetopt.facts import area_facts, feeders, year_facts
from valetopt.facts.cards import cards
from valetopt.facts.findings import Findings
from valetopt.facts.what_if import WhatIf
from valetopt.report import write_report


def lines(problem, result):
    text = lay_out(Findings(problem, result).brief())
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_summary_has_the_years_the_wards_and_the_feeders():
    """Cove serves 0.5 of the 6 cars an hour in 2027, and all three serve 3 of 12 in 2030."""
    told = lines(mapped_towns(), built(mapped_towns(), COVE_FIRST))
    assert told[0].endswith("from 2027 to 2030, for the whole budget of 800.00.")
    assert told[1].startswith("In 2030, drivers wait")
    assert {
        "Year 2027 2030 All years",
        "Electric cars 500 1,000",
        "Chargers added 1 2 3",
        "Spent 100.00 700.00 800.00",
        "Given up 91.7% 75.0%",
        "Within a 5 min drive, “local” 0.0% 33.3%",
        "hill 1 1 1 600.00 Abbey (2030)",
        "coast 2 2 2 200.00 Cove (2027); Beach (2030)",
        "Construction, discounted 660.00 3.8%",
        "F2 - 50 18",  # 20 kW for half the time, and 30 for a quarter
    } <= set(told)


def test_a_programmes_cost_is_set_beside_that_of_building_nothing_in_all_its_years():
    """A second pile comes in 2030. With half the cars, one pile costs 5,000 + 25,000."""
    stages = [vo.Stage("2027", share=0.5, demand_factor=0.5), vo.Stage("2030", share=0.5)]
    problem = kerb(stages=stages)
    result = vo.evaluate(problem, [[1, 0], [2, 0]], iterations=1, threads=1)
    findings = Findings(problem, result)
    (total,) = (row for row in findings.costs.rows if row[0] == "Total")
    expected = (30_000 + 73_333) / 2, (30_000 + 52_000) / 2 + 5000, 5667
    assert [float(cell.replace(",", "")) for cell in total[1:]] == pytest.approx(expected, abs=500)
    shown = {card.label: card for card in cards(problem, result, findings.everyone)}
    assert shown["To build"].value == "5,000"
    assert shown["Stations full in 2030"][1:] == ("40%", "of the time; 67% if nothing is built")


def test_a_notebook_shows_the_years_of_a_programme_and_of_its_explanation():
    problem = mapped_towns()
    result = pickle.loads(pickle.dumps(built(problem, COVE_FIRST)))
    assert re.search("Electric cars.*>500<.*>1,000<.*discounted", result._repr_html_(), re.S)
    assert "over all years" in vo.explain(problem, result, iterations=1, threads=1)._repr_html_()


def test_every_street_is_under_its_ward_with_its_years_and_its_cost():
    problem = mapped_towns(label="Beach")  # two sites in one street
    streets = area_facts.street_list(problem, built(problem, [[0, 0, 1], [0, 1, 1]]).plan)
    assert streets.header[2:] == ["2027", "2030", "Chargers", "Cost"]
    assert streets.groups == [
        [
            ["coast", "2 sites, 2 bays", "1", "1", "2", "200.00"],
            ["Beach", "2 sites", "1", "1", "2", "200.00"],
        ]
    ]
    assert streets.idle == ["hill"]


def test_many_years_are_split_between_tables_and_only_the_last_has_the_totals():
    problem = growing_towns()
    problem = replace(problem, stages=[vo.Stage(str(2030 + at), share=1 / 12) for at in range(12)])
    first, second = year_facts.by_year(problem, built(problem, [[0, 0, 1]] * 12).plan)
    assert (first.header[-1], second.header[1:]) == ("2039", ["2040", "2041", "All years"])


def test_a_feeders_load_follows_the_periods_and_counts_old_chargers_at_their_own_power():
    """Two piles with half a car's load are in use a quarter of the time, and with one, half."""
    problem = vo.Problem(
        demand=vo.Demand([1], 0),
        sites=vo.Sites(1, existing_piles=1, existing_kw=10, kw=50, groups={"grid": ["north"]}),
        travel=vo.Travel([[1]]),
        costs=vo.Costs(station=0, pile=1, self_per_hour=1, valet_per_hour=1),
        charging=vo.Charging(minutes=30, max_piles=2),
        periods=[vo.Period("night", hours=1), vo.Period("day", hours=1, demand_factor=2)],
        limits=vo.Limits(groups=[vo.GroupLimit("grid", "added_kw", at_most=70)]),
    )
    plan = built(problem, [2]).plan
    table = feeders.through_the_day(plan, feeders.feeders(problem, plan))
    assert table.header[1:] == ("Limit", "Installed", "night", "day")
    assert table.rows == [("north", "70 added", "60", "15", "30")]


@pytest.mark.parametrize("table", ['sites = "sites.csv"', '[[candidates]]\nfile = "sites.csv"'])
def test_a_column_of_feeders_is_read_without_a_limit_and_changes_no_problem(table, tmp_path):
    (tmp_path / "demand.csv").write_text("id,lon,lat,self_per_hour,valet_per_hour\nD,9,50,1,0\n")
    (tmp_path / "problem.toml").write_text(
        f'format = 1\ndemand = "demand.csv"\n{table}\n[travel]\nspeed_kmh = 30\n'
        "[costs]\nstation = 1\npile = 1\nself_per_hour = 1\nvalet_per_hour = 1\n"
        "horizon_hours = 1\n[charging]\nminutes = 30\nmax_piles = 1\nkw = 22\n"
    )
    (tmp_path / "sites.csv").write_text("id,lon,lat\nA,9,50.01\n")
    digest = vo.read_problem(tmp_path).digest
    (tmp_path / "sites.csv").write_text("id,lon,lat,Feeder\nA,9,50.01,=North\n")
    problem = vo.read_problem(tmp_path)
    assert problem.digest == digest
    vo.write_problem(problem, tmp_path / "clean")
    assert "=North - 22 11" in lines(vo.read_problem(tmp_path / "clean"), built(problem, [1]))


def test_a_feeders_highest_load_is_given_for_each_year():
    plan = built(mapped_towns(), COVE_FIRST).plan
    found = {each.name: each.peaks for each in feeders.feeders(mapped_towns(), plan)}
    assert found == {"F2": pytest.approx([7.5, 17.5]), "F1": pytest.approx([0, 7.5])}


def test_other_futures_say_who_finds_a_charger_and_are_only_for_their_own_plan(tmp_path):
    """The three piles serve 3 cars an hour, of 12 x 0.6 and of 12 x 1.4."""
    problem = mapped_towns()
    study = studies.futures(problem, COVE_FIRST, iterations=3, workers=1)
    told = WhatIf(problem, study)
    assert told.lead.startswith("With 40% fewer cars, 58.3% of drivers find no charger in 2030")
    assert told.table.rows[0] == ["Electric cars in 2030", "600", "1,000", "1,400"]
    assert told.table.rows[5] == ["  find no charger in 2030", "58.3%", "75.0%", "82.1%"]
    with pytest.raises(vo.InputError, match="futures are of another plan"):
        write_report(problem, built(problem, [[0, 1, 0], [1, 1, 1]]), tmp_path / "r", futures=study)


def test_the_report_says_how_to_get_the_other_futures_and_that_command_gives_them(tmp_path):
    problem = mapped_towns()
    result = built(problem, COVE_FIRST)
    assert "--futures --out report.html" in report_text(problem, result, tmp_path)
    vo.write_problem(problem, tmp_path / "towns")
    vo.write_plan(result, tmp_path / "plan.json", problem)
    command = ["report", *(str(tmp_path / name) for name in ("towns", "plan.json")), "--out"]
    command += [str(tmp_path / "report.html"), "--iterations", "3"]
    assert "go with --futures" in run(command, status=2).output
    run([*command, "--futures"])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "With 40% fewer cars, 58.3%" in page
    assert "--futures --out" not in page
