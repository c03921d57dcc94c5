"""What is said of live drivers. tests/support/kerb.py works the figures out."""

import html
import re
from dataclasses import replace

import pytest

import valetopt as vo
from tests.cli.commands import run
from tests.support.kerb import kerb, kerb_result
from tests.support.sample_city import sample_city
from valetopt.cli._terminal import lay_out
from valetopt.facts import noise, outcomes, proof_facts
from valetopt.facts.findings import Findings
from valetopt.facts.limit_facts import breaches
from valetopt.io.plan import tables
from valetopt.report import write_report
from valetopt.report.map_data import MapData

OF_THE_EQUILIBRIUM = re.compile(r"equilibrium|\bbound\b|max_utilization|regret|\bgap\b|exact", re.I)
CALIBRATION = vo.Calibration(error=0.1, equal_error=0.12, stations=40)


def report_text(problem, result, folder):
    write_report(problem, result, folder / "report.html")
    page = (folder / "report.html").read_text(encoding="utf-8")
    page = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.S)
    return " ".join(html.unescape(re.sub(r"<.*?>", " ", page)).split())


def numbers(text):
    return [float(each.replace(",", "")) for each in re.findall(r"\d[\d,]*(?:\.\d+)?", text)]


def test_the_summary_leads_with_erlangs_figures_and_then_those_if_nothing_is_built():
    findings = Findings(kerb(), kerb_result())
    expected = [40, 6, 0, 40, 60, 200 / 3, 6, 0, 200 / 3]
    assert numbers(findings.effect) == pytest.approx(expected, abs=0.6)
    assert re.search("no charger.*travel.*wait.*full.*in use.*If nothing is built", findings.effect)
    assert not OF_THE_EQUILIBRIUM.search(lay_out(findings.brief()))


@pytest.mark.parametrize(
    ("behaviour", "told"),
    [("live", "No driver finds a charger."), ("equilibrium", "Every charge is given up.")],
)
def test_drivers_who_all_give_up_are_not_taken_for_no_demand(behaviour, told):
    def effect(piles, **changes):
        kind = replace(kerb().drivers[0], spread_minutes=0)
        slow = replace(kerb().types[0], queues=True)
        problem = kerb(behaviour=behaviour, drivers=[kind], types=[slow], **changes)
        return Findings(problem, vo.evaluate(problem, piles, threads=1)).effect

    only_far = vo.Travel([[60, 2]])
    assert effect([1, 0], travel=only_far) == told
    assert effect([1, 1], travel=only_far).endswith(f"If nothing is built, {told.lower()}")
    assert effect([1, 0], demand=replace(kerb().demand, self_per_hour=[0])) == "Nobody charges."


def test_the_cost_has_an_interval_and_nothing_is_proved():
    claim, saving = Findings(kerb(), kerb_result()).proofs
    cost, within, _ = numbers(claim)
    assert abs(cost - 57_000) <= 3 * within < 1000
    assert "was given" in claim
    assert "Nothing is proved" in claim
    saved, within, _ = numbers(saving)
    assert abs(saved - 16_333) <= 3 * within < 1000
    solved = vo.solve(kerb(), iterations=3, threads=1)
    assert "best plan that the search found, priced on fresh" in proof_facts.claim(solved)


@pytest.mark.parametrize(
    ("amount", "within", "text"),
    [
        (7_937_338.58, 9_322, "7,937,000 (± 10,000)"),
        (191_229_813, 123_220, "191,230,000 (± 130,000)"),
        (164_321, 251, "164,300 (± 300)"),
        (1_234.56, 0, "1,235"),
    ],
)
def test_money_is_rounded_to_its_margin(amount, within, text):
    assert noise.money(amount, within) == text


def test_a_difference_within_the_noise_is_not_called_a_saving_or_a_loss():
    result = kerb_result()
    cost = replace(result.plan.cost, total=result.plan.cost.total + 1)
    near = replace(result, today=replace(result.today, cost=cost))
    assert "within the noise" in proof_facts.saving(near)
    today = outcomes.Outcome(1, 40, 0.25, 5, {})
    plan = today._replace(given_up=0.26)
    assert outcomes.Change("large", today, plan, 0.001).gives_up_more
    assert not outcomes.Change("small", today, plan, 0.1).gives_up_more


def test_the_report_gives_today_as_the_result_has_it(tmp_path):
    result = kerb_result()
    marked = replace(result, today=replace(result.today, given_up_share=0.777, full_share=0.88))
    text = report_text(kerb(), marked, tmp_path)
    assert "If nothing is built, 77.7% of drivers find no charger" in text
    assert "is full 88% of the time" in text
    assert re.search("use of single sites is not checked.*valetopt calibrate", text)
    assert not OF_THE_EQUILIBRIUM.search(text)


def test_a_calibration_gives_each_sites_use_as_a_range_of_its_error(tmp_path):
    problem, plan = kerb(calibration=CALIBRATION), kerb_result().plan
    text = report_text(problem, kerb_result(), tmp_path)
    assert "40% 50% to 70%" in text
    assert re.search("10.0 percentage points.*40 stations.*12.0 percentage points", text)
    assert "not checked" not in text
    stations = MapData(problem, plan, None).stations
    assert stations.fixed["use_range"] == ["50% to 70%"]
    assert stations.periods[0]["full_share"] == pytest.approx([0.4], abs=0.005)
    wide = tables.stations(kerb(calibration=vo.Calibration(error=0.7)), plan)
    assert (wide["mean_utilization_low"], wide["mean_utilization_high"]) == ([0], [1])


def test_exports_have_the_full_share_and_the_interval():
    made = {name: tables.named_table(kerb(), kerb_result(), name) for name in tables.TABLES}
    for name in "stations", "loads":
        assert made[name]["full_share"] == pytest.approx([0.4], abs=0.005)
    summary = dict(zip(*made["summary"].values(), strict=True))
    assert summary["total_cost_low"] < summary["total_cost"] < summary["total_cost_high"]
    assert summary["today_full_share"] == pytest.approx(2 / 3, abs=0.005)
    assert not OF_THE_EQUILIBRIUM.search(" ".join(summary).replace("_", " "))


def test_each_kinds_flows_have_its_own_wait():
    """Where the type does not queue, only the kind that never gives up waits."""
    patient = vo.Driver("patient", share=0.5)
    hasty = vo.Driver("hasty", share=0.5, give_up_minutes=70)
    problem = kerb(demand=vo.Demand([0.5], 0), drivers=[patient, hasty])
    flows = tables.named_table(problem, vo.evaluate(problem, threads=1), "flows")
    waits = dict(zip(flows["driver"], flows["wait_minutes"], strict=True))
    assert waits["hasty"] == 0 < waits["patient"]
    assert flows["trip_minutes"] == pytest.approx([62 + wait for wait in flows["wait_minutes"]])


def test_a_zone_with_few_played_cars_never_gives_up_more_than_all():
    nodes = 300
    problem = kerb(
        demand=vo.Demand([2] + [2e-6] * nodes, 0), travel=vo.Travel([[2, 60]] + [[50, 60]] * nodes)
    )
    plan = vo.evaluate(problem, threads=1).plan
    shares = tables.zone_figures(problem, plan)["given_up_share"][0, 1:]
    assert shares.max() == 1
    assert tables.worst_zones(problem, plan, 1)["id"] == [problem.demand.ids[0]]


def test_a_station_that_is_always_busy_breaks_no_limit():
    problem = kerb(demand=vo.Demand([500], 0))
    plan = vo.evaluate(problem, threads=1).plan
    assert plan.utilization.max() == pytest.approx(500 / 501, abs=0.001)
    assert breaches(problem, plan) == []


def test_check_names_the_behaviour_and_allows_a_peak_that_the_day_makes_up_for(tmp_path):
    periods = [
        vo.Period("peak", hours=100, driver_factors={"parked": 3}),
        vo.Period("rest", hours=900, driver_factors={"parked": 0.5}),
    ]
    patient = [vo.Driver("parked", spread_minutes=2.5)]
    costs = vo.Costs(self_per_hour=60, valet_per_hour=0)
    vo.write_problem(kerb(drivers=patient, periods=periods, costs=costs), tmp_path / "peak")
    done = run(["check", str(tmp_path / "peak")])
    assert re.search(
        r"Behaviour +live.*Queues\nslow .* no\n.*Spread min\n.* 2\.5\n", done.output, re.S
    )
    assert "Warning" not in done.output
    assert not OF_THE_EQUILIBRIUM.search(done.output)
    vo.write_problem(kerb(drivers=patient, demand=vo.Demand([5], 0)), tmp_path / "swamped")
    assert "max_piles allows 4" in run(["check", str(tmp_path / "swamped")]).output


def test_a_bound_for_given_piles_is_said_to_hold_only_for_them(tmp_path):
    problem = sample_city()
    result = vo.evaluate(problem, [1, 1], iterations=1, threads=1, bound=True)
    text = report_text(problem, result, tmp_path)
    assert "A lower bound was proved only for these chargers" in text
    assert "No lower bound" not in text
    other = replace(problem, costs=replace(problem.costs, horizon_hours=20))
    assert proof_facts.proofs(other, result)[0].startswith("No lower bound was proved")
