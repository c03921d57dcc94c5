"""Against Ciw, an independent discrete-event simulator."""

import ciw
import numpy as np
import pytest

import valetopt as vo
from tests.simulation.cases import MINUTES, planned, station, with_periods
from tests.support.problems import plain_problem
from valetopt.live.simulator import Simulator
from valetopt.simulation._stream import Stream
from valetopt.simulation.comparison import compare
from valetopt.simulation.counts import Counts
from valetopt.simulation.replay import list_routes

DAY = 1440


def ciw_records(arrivals, stays, piles, days):
    arrivals.generator = iter(arrivals.sequence)  # Python 3.14 cannot copy Ciw's own, a cycle
    network = ciw.create_network(
        arrival_distributions=[arrivals],
        service_distributions=[stays],
        number_of_servers=[piles],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time((days + 2) * DAY)
    return [record for record in simulation.get_all_records() if record.arrival_date < days * DAY]


def test_given_the_same_cars_both_count_the_same_waits():
    rng, days = np.random.default_rng(1), 40
    gaps, stays = rng.gamma(0.5, 2, 9000), rng.gamma(2.5, 0.4, 9000)
    problem, plan = station(4.8, 3)
    routes, _ = list_routes(problem.instance, plan, np.array([DAY * 1.0]))
    by_kind = np.zeros((1, 1, 2, 4))
    stream = Stream(routes, 3, MINUTES, (0, days, 1), gaps[0], by_kind)
    for block in np.split(np.arange(1, 8991), 290):
        going = stream.play(gaps[block], np.zeros(len(block)), stays[block])
    assert not going
    own = map(np.expand_dims, (stream.served, stream.histogram, stream.longest), (2, 1, 1))
    ours = compare(Simulator(problem.instance), plan, Counts(0, by_kind, *own), days)

    class Stays(ciw.dists.Distribution):
        def sample(self, t=None, ind=None):
            return MINUTES * stays[ind.id_number]

    records = ciw_records(ciw.dists.Sequential((12.5 * gaps).tolist()), Stays(), 3, days)
    waits = [record.waiting_time for record in records]
    assert ours["overall"].cars == len(records)
    assert ours["overall"].wait_minutes.mean == pytest.approx(np.mean(waits), rel=1e-9)
    assert ours["overall_p95_minutes"] == pytest.approx(np.percentile(waits, 95), rel=0.01)


def test_a_day_of_three_periods_with_steady_stays_agrees_with_ciws_own_random_cars():
    problem = with_periods(
        plain_problem([1], [0], [[5]], service_scv=0.4), (4, 5.5), (6, 3), (14, 1)
    )
    played = vo.simulate(*planned(problem, [3]), days=20_000)
    days, ends = 400, [240, 600, DAY]
    ciw.seed(0)
    arrivals = ciw.dists.PoissonIntervals([5.5 / 60, 3 / 60, 1 / 60], ends, (days + 3) * DAY)
    records = ciw_records(arrivals, ciw.dists.Gamma(2.5, MINUTES / 2.5), 3, days)
    came, waits = np.array([(record.arrival_date, record.waiting_time) for record in records]).T
    for period in 0, 1:
        theirs = waits[np.searchsorted(ends, came % DAY) == period]
        error = np.std([some.mean() for some in np.array_split(theirs, 20)], ddof=1) / np.sqrt(20)
        ours = played.periods[period].wait_minutes
        assert abs(ours.mean - theirs.mean()) < 3 * error < abs(ours.mean - ours.model) / 1.5
