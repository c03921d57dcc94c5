import ciw
import numpy as np
import pytest

import valetopt as vo
from tests.support.problems import plain_problem

MINUTES = 30  # the charging time of `plain_problem`
CARS_A_PILE = 25_000


def simulated_waits(cars_per_hour, piles, charging):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(cars_per_hour / 60)],
        service_distributions=[charging],
        number_of_servers=[piles],
    )
    ciw.seed(0)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(CARS_A_PILE * piles * 60 / cars_per_hour)
    return np.array([record.waiting_time for record in simulation.get_all_records()][500:])


def planned(cars_per_hour, piles, **charging):
    problem = plain_problem([cars_per_hour], [0], [[5]], **charging)
    return vo.evaluate(problem, [piles], iterations=1, threads=1).plan


def assert_agrees(value, waits, statistic):
    """Within four standard errors by batch means, which are small enough to tell formulas apart."""
    batches = [statistic(batch) for batch in np.array_split(waits, 20)]
    error = np.std(batches, ddof=1) / np.sqrt(len(batches))
    assert abs(value - statistic(waits)) < 4 * error < 0.25 * value


@pytest.mark.parametrize(("cars_per_hour", "piles"), [(1, 1), (4.8, 4)])
def test_the_wait_its_chance_and_its_percentile_match_a_simulation(cars_per_hour, piles):
    plan = planned(cars_per_hour, piles)
    waits = simulated_waits(cars_per_hour, piles, ciw.dists.Exponential(1 / MINUTES))
    assert_agrees(plan.wait_minutes[0, 0], waits, np.mean)
    assert_agrees(plan.wait_probability[0, 0], waits, lambda some: np.mean(some > 0))
    assert_agrees(plan.wait_p95_minutes[0, 0], waits, lambda some: np.percentile(some, 95))


def test_the_variability_factor_matches_a_simulation_of_one_pile_with_a_fixed_charging_time():
    waits = simulated_waits(1.2, 1, ciw.dists.Deterministic(MINUTES))
    assert_agrees(planned(1.2, 1, service_scv=0).wait_minutes[0, 0], waits, np.mean)


def test_the_percentile_is_zero_where_fewer_than_one_in_twenty_wait():
    plan = planned(0.08, 1)
    assert plan.wait_probability[0, 0] == pytest.approx(0.04)
    assert plan.wait_p95_minutes[0, 0] == 0
