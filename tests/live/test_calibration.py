"""`calibrate` finds a demand that is known, and its error is that of stations it did not see."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

import valetopt as vo
from tests.support.recorded_town import COSTS, EASTWARD, NODES, town, use_of, with_record
from valetopt.facts.fit_facts import demand_remarks, scores
from valetopt.live.calibration.factors import with_factors, without_fit

IMPATIENT = vo.Driver("all", give_up_minutes=65)


@pytest.fixture(scope="module")
def truth():
    return town(parked=EASTWARD, passing=1.6)


@pytest.fixture(scope="module")
def record(truth):
    return use_of(truth)


@pytest.fixture(scope="module")
def found(record):
    return vo.calibrate(with_record(town(), record), threads=2)


def apart(use, cars=1.0, piles=2, queues=False, **keys):
    """Stations out of each other's reach, each with one node, and with stays of an hour."""
    count = len(use)
    driver = vo.Driver("all", give_up_minutes=None if queues else 90)
    return vo.Problem(
        demand=vo.Demand(cars * np.ones(count), np.zeros(count)),
        sites=vo.Sites(count, types=["a"] * count, existing_piles=piles, observed_utilization=use),
        travel=vo.Travel(np.where(np.eye(count), 0, np.inf)),
        costs=replace(COSTS, horizon_hours=100),
        charging=vo.Charging(minutes=60, max_piles=8),
        types=[vo.ChargerType("a", queues=queues)],
        **{"drivers": [driver], "behaviour": "live"} | keys,
    )


def test_the_true_demand_of_each_kind_is_found_in_every_period(found, truth):
    fitted, true = (problem.instance.kinds.rates[:, :2] for problem in (found.problem, truth))
    for side in NODES[:, 0] < 2, NODES[:, 0] > 2:  # the given demand is off by 27 to 60% in each
        assert fitted[..., side].sum(2) == pytest.approx(true[..., side].sum(2), rel=0.08)
    assert found.demand_factor == pytest.approx((0.1 + 0.16 * 1.6) / 0.26, rel=0.03)


def test_hidden_stations_are_predicted_far_better_than_by_the_rule_or_unfitted(found):
    assert found.fitted.error < found.hidden.error < found.equal.error / 2
    assert found.hidden.error < found.unfitted.error / 3
    assert found.verdict == "better"
    assert found.problem.calibration == vo.Calibration(
        error=found.hidden.error, equal_error=found.equal.error, stations=45
    )
    assert pickle.loads(pickle.dumps(found)) == found


def test_the_predictions_are_those_of_evaluate(found):
    assert found.unfitted.utilization == pytest.approx(use_of(town()), abs=0.02)
    assert found.fitted.utilization == pytest.approx(use_of(found.problem), abs=0.02)


def test_a_stations_own_record_never_reaches_its_hidden_prediction(found, record):
    other = vo.calibrate(with_record(town(), np.where(np.arange(45) == 7, 0.85, record)), threads=1)
    for name in "hidden", "equal":
        ours, theirs = getattr(found, name).utilization, getattr(other, name).utilization
        assert ours[7] == theirs[7]
        assert (ours != theirs).any()
    assert other.fitted.utilization[7] > found.fitted.utilization[7] + 0.05


def test_calibrating_again_gives_the_same_error_and_demand(found):
    again = vo.calibrate(found.problem, threads=1)
    assert again.hidden.utilization == pytest.approx(found.hidden.utilization, abs=1e-6)
    assert again.problem.instance.kinds.rates == pytest.approx(found.problem.instance.kinds.rates)
    assert again.demand_factor == pytest.approx(1)
    labels = [[row[0] for row in scores(each).rows][2] for each in (found, again)]
    assert labels == ["Not fitted", "Earlier fit"]


@pytest.mark.parametrize("behaviour", ["live", "equilibrium"])
def test_a_new_record_replaces_the_old_fit_and_tests_it(behaviour):
    """Where all queue, a station's use is its cars an hour over its two piles."""
    old, new = [0.2, 0.4, 0.6, 0.3], [0.3, 0.5, 0.7, 0.4]
    fitted = vo.calibrate(apart(old, queues=True, behaviour=behaviour)).problem
    again = vo.calibrate(with_record(fitted, new))
    afresh = vo.calibrate(apart(new, queues=True, behaviour=behaviour))
    assert again.hidden.utilization == pytest.approx(afresh.hidden.utilization, abs=1e-6)
    assert again.problem.demand.self_per_hour == pytest.approx(2 * np.array(new), rel=0.05)
    assert again.unfitted.error == pytest.approx(0.1, abs=0.015)


def test_the_rule_of_equal_use_and_its_scores_match_a_hand_calculation():
    found = vo.calibrate(apart([0.2, 0.5, np.nan, 0.8], piles=[1, 2, 5, 3]))
    assert found.sites.tolist() == [0, 1, 3]
    assert found.equal.utilization == pytest.approx([3.4 / 5, 2.6 / 4, 1.2 / 3])
    assert found.equal.error == pytest.approx((0.48 + 0.15 + 0.4) / 3)
    assert found.equal.r_squared == pytest.approx(1 - (0.48**2 + 0.3**2 + 1.2**2) / 2.48)
    assert found.verdict == "too few"


def test_the_fitted_demand_has_those_whom_erlang_b_turns_away():
    """One Erlang offered to two piles is blocked a fifth of the time, so each is in use 40%."""
    found = vo.calibrate(apart([0.4] * 3, cars=0.3))
    assert found.problem.demand.self_per_hour == pytest.approx(1, rel=0.04)
    assert found.hidden.r_squared is None


@pytest.mark.parametrize(
    ("use", "keys"),
    [
        (1.0, {}),
        (0.9, {"queues": True, "behaviour": "equilibrium", "drivers": [IMPATIENT]}),
    ],
)
def test_a_use_that_no_demand_gives_does_not_make_the_demand_run_away(use, keys):
    """It stops at twice the 1.8 cars an hour that keep two piles in use 90% of the time."""
    found = vo.calibrate(apart([use] * 3, **keys))
    assert found.problem.demand.self_per_hour == pytest.approx(3.6, rel=0.02)
    assert "do not rely on that demand" in " ".join(demand_remarks(found))


@pytest.mark.parametrize("behaviour", ["live", "equilibrium"])
def test_the_fit_leaves_queues_that_can_be_served(behaviour):
    found = vo.calibrate(apart([1.0] * 3, queues=True, behaviour=behaviour))
    assert use_of(found.problem) == pytest.approx(0.9, abs=0.03)


def test_a_demand_that_swamps_live_queues_is_brought_down():
    found = vo.calibrate(apart([0.5] * 3, cars=6, queues=True))
    assert found.unfitted.utilization.tolist() == [1, 1, 1]
    assert found.problem.demand.self_per_hour == pytest.approx(1, rel=0.04)


def test_an_equilibrium_is_fitted_in_the_same_way():
    found = vo.calibrate(with_record(town(live=False), use_of(town(EASTWARD, 1.6, live=False))))
    assert found.hidden.error < found.unfitted.error / 2
    assert found.fitted.utilization == pytest.approx(use_of(found.problem), abs=1e-6)


def test_a_model_that_cannot_match_an_even_record_is_said_to_be_worse():
    """Half of the stations are out of every car's reach."""
    problem = apart([0.4] * 20, cars=np.arange(20) % 2)
    assert vo.calibrate(problem).verdict == "worse"


def test_factors_multiply_each_kinds_rates_in_periods_of_either_sort():
    problem = town(EASTWARD)
    problem = replace(problem, demand=replace(problem.demand, valet_per_hour=EASTWARD, shares={}))
    factors = np.random.default_rng(0).uniform(0.2, 5, (3, 81))
    scaled = with_factors(problem, factors).instance.kinds.rates
    assert scaled == pytest.approx(problem.instance.kinds.rates * factors)
    undone = without_fit(with_factors(problem, factors))
    assert undone.instance.kinds.rates == pytest.approx(problem.instance.kinds.rates)


def test_the_kept_factors_change_no_digest_and_an_older_pickle_has_none(found):
    state = found.problem.demand.__getstate__()
    del state["fit_factors"]
    older = object.__new__(vo.Demand)
    older.__setstate__(state)
    assert replace(found.problem, demand=older).digest == found.problem.digest


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (apart([0.5, np.nan]), "two sites or more with existing_piles, and has 1"),
        (apart([0.5, 0.5], piles=[2, 0]), "and has 1"),
        (apart([0.5, 0.5], cars=0), "no demand"),
        (
            apart([0.5, 0.5], cars=6, queues=True, behaviour="equilibrium"),
            "cannot serve the demand",
        ),
        (apart([0.5, 0.5], calibration=vo.Calibration(error=0.1)), "was fitted before"),
        ("town", "problem must be a Problem"),
    ],
)
def test_what_cannot_be_calibrated_is_refused_with_the_reason(problem, message):
    with pytest.raises(vo.InputError, match=message):
        vo.calibrate(problem)
