"""Studies for live drivers, against Erlang B."""

import itertools
from dataclasses import replace

import pytest

import valetopt as vo
from tests.studies.cases import lone_station
from tests.support.street import (
    CARS_PER_HOUR,
    PILE_COST,
    best_piles,
    blocked,
    running_cost,
    street,
    total_cost,
)
from valetopt import studies
from valetopt.facts import study_facts, study_tables
from valetopt.live import method

QUICK = {"iterations": 15}


@pytest.fixture
def few_cars(monkeypatch):
    monkeypatch.setattr(method, "PLAN_CARS", 200_000)


def test_a_sweep_has_intervals_and_says_which_changes_are_noise(few_cars):
    study = studies.sweep(street(), "cars_per_hour", [7, 7.001, 10.5], **QUICK)
    table = study.table()
    for row, high in zip(study.rows, table["total_cost_high"], strict=True):
        plan = row.result.plan
        assert abs(plan.cost.total - total_cost(plan.piles, row.value / 7)) < 3 * (
            high - plan.cost.total
        )
    assert table["total_cost"][0] == pytest.approx(total_cost(best_piles()), rel=0.02)
    assert set(table["lower_bound"]) == {None}
    told = study_facts.finding(study)
    assert "within the noise at 1 of 2 steps" in told
    assert "no plan is proved the best" in told
    assert study_tables.tables(study)["Service"].header[1] == "Given up"


def test_fixed_piles_give_one_table_from_a_checkpoint(tmp_path):
    def table(**options):
        values = [3.5, 14]
        return studies.sweep(
            street(), "cars_per_hour", values, fixed=[2, 1, 1], **QUICK, **options
        ).table()

    first, progress = table(checkpoint=tmp_path), []
    assert first["total_cost"] == pytest.approx([total_cost([2, 1, 1], f) for f in (0.5, 2)], 0.005)
    again = table(checkpoint=tmp_path, callback=progress.append)
    assert all(each.resumed == each.total for each in progress)
    for name, cells in first.items():
        assert again[name] == pytest.approx(cells)


def test_the_best_seed_is_reported_on_days_that_did_not_choose_it(few_cars):
    problem = street()
    study = studies.best_of_seeds(problem, 3, **QUICK)
    best = study.best
    assert best.plan.piles.tolist() == study.rows[best.run.seed].result.plan.piles.tolist()
    fresh = vo.evaluate(problem, best.plan, seed=4, iterations=0).plan
    assert best.plan.cost.total == fresh.cost.total
    assert fresh.cost.total not in study.table()["total_cost"]
    assert not best.fixed_piles
    assert "is within the noise" in study_facts.finding(study)


def test_after_ctrl_c_the_best_seed_is_played_again_too(few_cars):
    def interrupt(progress):
        if progress.done == 2:
            raise KeyboardInterrupt

    with pytest.raises(vo.Interrupted) as caught:
        studies.best_of_seeds(street(), 2, callback=interrupt, **QUICK)
    plan = caught.value.result.plan
    assert plan.cost.total == vo.evaluate(street(), plan, seed=3, iterations=0).plan.cost.total


def finished(result):
    return replace(result, run=replace(result.run, unfinished=False))


def test_phasing_has_erlang_bs_values_and_calls_a_tie_noise(few_cars, tmp_path):
    study = studies.phasing(street(), "cars_per_hour", [7, 14], checkpoint=tmp_path, **QUICK)
    for row in study.rows:
        now, later = row.period1.plan.piles, row.period2.plan.piles
        exact = 1.2 * total_cost(now) + running_cost(later, row.value / 7)
        exact += PILE_COST * (later - now).sum()
        assert abs(row.nfv - exact) < 3 * (row.nfv_interval[1] - row.nfv)
        assert row.gap is None
    rows = [
        replace(r, period1=finished(r.period1), period2=finished(r.period2)) for r in study.rows
    ]
    told = study_facts.finding(replace(study, rows=tuple(rows)))
    assert "In 1 the difference is within the noise" in told
    again = studies.phasing(street(), "cars_per_hour", [7, 14], checkpoint=tmp_path, **QUICK)
    assert again.table()["nfv_high"] == pytest.approx(study.table()["nfv_high"])


def firm(objective="profit", **parts):
    """The street's owner keeps 20 of each charge, at a tariff of 1.5."""
    business = vo.Business(objective=objective, kwh_a_charge=20, tariff=1.5, energy_price=0.5)
    return replace(street(), business=business, **parts)


def profit_by_hand(piles, margin=20, factor=1):
    served = sum(CARS_PER_HOUR[at] * (1 - blocked(at, n, factor)) for at, n in enumerate(piles))
    return 100 * factor * margin * served - PILE_COST * sum(piles)


def test_a_sweep_of_a_types_tariff_names_the_best_and_those_within_the_noise(few_cars):
    study = studies.sweep(firm(), "types.slow.tariff", [1.5, 2, 2.0001], fixed=[2, 1, 1], **QUICK)
    table = study.table()
    for tariff, profit, high in zip(
        *map(table.get, (study.key, "profit", "profit_high")), strict=True
    ):
        assert abs(profit - profit_by_hand([2, 1, 1], 20 * (tariff - 0.5))) < 3 * (high - profit)
    told = study_facts.finding(study)
    assert "profit is highest at types.slow.tariff = 2.0001" in told
    assert "At 2 the difference is within the noise" in told


@pytest.mark.parametrize("behaviour", ["equilibrium", "live"])
def test_a_sweep_of_the_fee_names_the_most_profit_and_not_the_least_cost(behaviour, few_cars):
    # A customer's bother is about 40, and a valet's job costs 30. Nobody pays 200.
    choice = vo.Choice(price=0, inconvenience_mean=40, inconvenience_sd=10)
    problem = replace(lone_station(), choice=choice, business=vo.Business(), behaviour=behaviour)
    study = studies.sweep(problem, "choice.price", [10, 50, 200], fixed=[12], iterations=1)
    table = study.table()
    assert min(table["total_cost"]) == table["total_cost"][2]
    assert table["profit"][2] == pytest.approx(-1000 - 12 * 500, abs=1)
    assert "profit is highest at choice.price = 50:" in study_facts.finding(study)
    with pytest.raises(vo.InputError, match=r"Vary choice\.price"):
        studies.vary(problem, "business.valet_fee", 50)


def test_seeds_and_phasing_go_by_profit(few_cars):
    most = max(map(profit_by_hand, itertools.product(range(4), repeat=3)))
    seeds = studies.best_of_seeds(firm(), 2, **QUICK)
    assert profit_by_hand(seeds.best.plan.piles) == pytest.approx(most)
    assert "at a profit of" in study_facts.finding(seeds)
    for row in studies.phasing(firm(), "uptake", [2], iterations=3).rows:
        now, later = row.period1.plan.piles, row.period2.plan.piles
        exact = 1.2 * profit_by_hand(now) + profit_by_hand(later, factor=2) + PILE_COST * sum(now)
        assert abs(row.nfv + exact) < 3 * (row.nfv_interval[1] - row.nfv)
