"""Scales the demand of each kind at each node, until the stations near it are used as seen."""

from collections.abc import Callable

import numpy as np

from valetopt.live.calibration.catchments import Sparse
from valetopt.model.checks import Floats
from valetopt.model.errors import InputError
from valetopt.model.instance import Instance

ROUNDS = 8
SATURATED = 0.9  # past this use, any demand would explain the record, so no more is fitted
MOST_OFFERED = 2  # demand is not raised past so many times the cars that were served near it
PRIOR_SHARE = 0.05  # a row also counts so much of its kind's mean catchment
LONGEST_STEP = 4  # the most by which one round multiplies or divides a row's demand
WIDEST_FACTOR = 10  # the most by which a row's factor differs from that of its whole kind


def fit_factors(
    instance: Instance,
    targets: Floats,
    unfitted: Floats,
    weights: Sparse,
    predict: Callable[[Floats, int], Floats],
) -> Floats:
    """Return factors on the rates, as kinds x nodes.

    Each round multiplies a row's demand by the cars that `targets` imply in its catchment, over
    those predicted there. A row with no target near it follows its kind. `predict(factors, round)`
    gives each site's use, and raises `InputError` for a demand that today's piles cannot serve.
    """
    cars = np.average(instance.kinds.rates, axis=0, weights=instance.hours)
    shares = cars / np.maximum(cars.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    capacity = 60 * instance.existing_piles / instance.charge_minutes

    def of_kind(values: Floats) -> Floats:
        return np.asarray((shares * values).sum(axis=1, keepdims=True))

    def around(cars_by_site: Floats) -> Floats:
        near: Floats = (weights @ np.where(np.isnan(targets), 0, cars_by_site)).reshape(cars.shape)
        return near + PRIOR_SHARE * of_kind(near)

    wanted, factors = around(capacity * np.minimum(targets, SATURATED)), np.ones(cars.shape)

    def wanted_over(cars_by_site: Floats) -> Floats:
        near = around(cars_by_site)
        return np.asarray(np.divide(wanted, near, out=np.ones(cars.shape), where=near > 0))

    use, step_scale = unfitted, 1.0
    for number in range(ROUNDS):
        room = MOST_OFFERED * wanted_over((cars * factors).ravel() @ weights)
        step = np.clip(wanted_over(capacity * use), 1 / LONGEST_STEP, room.clip(1, LONGEST_STEP))
        trial = factors * step**step_scale
        level = np.exp(of_kind(np.log(trial)))
        trial = np.clip(trial, level / WIDEST_FACTOR, level * WIDEST_FACTOR)
        try:
            use, factors = predict(trial, number), trial
        except InputError:
            step_scale /= 2
    return factors
