"""Sets what was counted beside the plan's own figures."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from valetopt.live.intervals import margin_of
from valetopt.live.simulator import Simulator
from valetopt.model.audit import list_trips
from valetopt.model.checks import Floats, FrozenMap
from valetopt.model.figures import half_of
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.simulation._stream import bin_starts
from valetopt.simulation.counts import Counts
from valetopt.simulation.result import Estimate, Outcome
from valetopt.simulation.statistics import model_percentile, percentile, ratio_interval

# A wait differs from the model's if its whole interval is further from it than both of these.
MARGIN_MINUTES = 1.0
MARGIN_SHARE = 0.1
# Where few cars ever queue, an interval says little. So the difference, summed over the cars, must
# also come to this many turns: the time between two cars' leaving a full station.
FEWEST_TURNS = 20


def compare(simulator: Simulator, plan: Plan, counts: Counts, cycles: int) -> dict[str, Any]:
    """Return the figures of a `Simulation`, from what was counted in so many cycles."""
    _, counted, by_station, histogram, longest, use = counts
    expected, cost = _expected(simulator.instance, plan), _cost(simulator, plan, counted)
    (cars, waited), minutes = (
        np.moveaxis(by_station, -1, 0),
        cycles * simulator.period_minutes[:, None],
    )

    def by_site(values: Floats, elsewhere: float = np.nan) -> Floats:
        spread = np.full(plan.wait_minutes.shape, elsewhere, np.float64)
        spread[:, plan.piles > 0] = values
        return spread

    def outcome(periods: slice = slice(None), kinds: slice = slice(None)) -> Outcome:
        return _outcome(*(a[..., periods, kinds, :].sum((-3, -2)) for a in (counted, expected)))

    mean, low, high = map(by_site, ratio_interval(waited, cars))
    wait = Estimate(mean, low, high, plan.wait_minutes)
    all_cars = histogram.sum(axis=(0, 1)), bin_starts(), np.array(longest.max(initial=0))
    utilization = full_share = None
    if use is not None:
        busy, full_share = (by_site(each / minutes, 0) for each in np.moveaxis(use, -1, 0))
        utilization = busy / np.maximum(plan.piles, 1)
    return {
        "cost": cost,
        "overall": outcome(),
        "overall_p95_minutes": float(percentile(*all_cars)),
        "model_p95_minutes": model_percentile(plan),
        "periods": tuple(outcome(periods=slice(at, at + 1)) for at in range(len(plan.hours))),
        "drivers": FrozenMap(
            (name, outcome(kinds=slice(at, at + 1))) for at, name in enumerate(plan.driver_names)
        ),
        "cars_per_hour": by_site(60 * cars.sum(axis=0) / minutes, 0),
        "wait_minutes": wait,
        "wait_p95_minutes": by_site(percentile(histogram, bin_starts(), longest)),
        "differs": _differs(plan, cost, wait, by_site(cars.sum(axis=0))),
        "utilization": utilization,
        "full_share": full_share,
    }


def _expected(instance: Instance, plan: Plan) -> Floats:
    """Return the plan's sums over its horizon, laid out as one batch of `Counts.by_kind`."""
    trips = list_trips(instance, plan.flows, plan.given_up, plan.wait_minutes)
    without_waits = replace(plan.flows, wait_minutes=None)
    minutes = list_trips(instance, without_waits, plan.given_up, 0 * plan.wait_minutes).minutes
    cars, gone = plan.hours[trips.period] * trips.per_hour, trips.site < 0
    each = np.column_stack([np.ones(len(cars)), gone, trips.minutes - minutes, minutes * ~gone])
    sums = np.zeros((*instance.kinds.rates.shape[:2], 4))
    np.add.at(sums, (trips.period, trips.kind), cars[:, None] * each)
    return sums


def _outcome(counted: Floats, expected: Floats) -> Outcome:
    def ratios(sums: Floats) -> list[tuple[Floats, Floats, Floats]]:
        wanted, gone, waited, travelled = np.atleast_2d(sums).T
        pairs = (waited, wanted - gone), (waited + travelled, wanted - gone), (gone, wanted)
        return [ratio_interval(*pair) for pair in pairs]

    wait, trip, gone = (
        Estimate(float(mean), float(low), float(high), float(model[0]))
        for (mean, low, high), model in zip(ratios(counted), ratios(expected), strict=True)
    )
    return Outcome(int(counted[:, 0].sum()), wait, trip, replace(gone, high=min(gone.high, 1.0)))


def _cost(simulator: Simulator, plan: Plan, counted: Floats) -> Estimate[float]:
    costs = simulator.running_costs(counted) + plan.cost.construction + plan.cost.upkeep
    mean, margin = float(costs.mean()), margin_of(costs) if len(costs) > 1 else np.nan
    return Estimate(mean, mean - margin, mean + margin, plan.cost.total)


def _differs(
    plan: Plan, cost: Estimate[float], wait: Estimate[Floats], cars: Floats
) -> NDArray[np.bool_]:
    """Tell where the wait is clearly not the plan's.

    A live plan's waits were played too. Their noise is taken to stand to ours as its cost's does.
    """
    noise = (
        half_of(plan.cost_interval) / (cost.high - cost.mean or np.inf) * (wait.high - wait.mean)
    )
    margin = np.maximum(MARGIN_MINUTES, MARGIN_SHARE * wait.model) + noise
    apart = (wait.low > wait.model + margin) | (wait.high < wait.model - margin)
    turns = cars * np.abs(wait.mean - wait.model) * plan.piles / plan.charge_minutes
    return np.asarray(apart & (turns >= FEWEST_TURNS))
