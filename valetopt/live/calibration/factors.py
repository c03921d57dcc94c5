"""Puts fitted factors into a problem's demand, and takes them out again.

A fitted demand has seen every station's record. So it keeps its factors, and a later calibration
begins from the demand without them.
"""

from dataclasses import replace

import numpy as np

from valetopt.model.checks import Checker, Floats
from valetopt.model.drivers import shares_by_node
from valetopt.model.places import FIT_FACTOR
from valetopt.model.problem import Problem


def with_factors(problem: Problem, factors: Floats) -> Problem:
    """Return the problem with its rates multiplied by these kinds x nodes, in every period."""
    demand, drivers = problem.demand, problem.drivers
    shares, own, valet, of_shares = demand.shares, factors[0], factors[-1], {}
    if len(drivers) > 1:
        scaled = shares_by_node(drivers, demand) * factors[:-1]
        own = scaled.sum(axis=0)
        shares = {driver.name: row / own for driver, row in zip(drivers, scaled, strict=True)}
        of_shares = dict(zip(_share_names(problem), factors[:-1] / own, strict=True))
    periods = [
        period
        if period.self_per_hour is None or period.valet_per_hour is None
        else replace(
            period,
            self_per_hour=period.self_per_hour * own,
            valet_per_hour=period.valet_per_hour * valet,
        )
        for period in problem.periods
    ]
    demand = replace(
        demand,
        self_per_hour=demand.self_per_hour * own,
        valet_per_hour=demand.valet_per_hour * valet,
        shares=shares,
        fit_factors={"self": own, "valet": valet} | of_shares,
    )
    return replace(problem, demand=demand, periods=periods)


def without_fit(problem: Problem) -> Problem:
    """Return the problem with the demand that it had before it was fitted, if it was.

    Raise `InputError` if the fit cannot be undone.
    """
    kept, names = problem.demand.fit_factors, _share_names(problem)
    if not (kept or problem.calibration):
        return problem
    with Checker("calibrate") as check:
        if not {"self", "valet"} <= kept.keys():
            check.fault(
                f"the demand was fitted before, and lacks the columns {FIT_FACTOR}self and "
                f"{FIT_FACTOR}valet that undo this, so no station can be hidden from it. Calibrate "
                "the problem that it was fitted from, with any new record. Or, if you have "
                "replaced the demand, remove [calibration]"
            )
        for name in sorted(kept.keys() - {"self", "valet", *names}):
            check.fault(
                f"the demand's column {FIT_FACTOR + name!r} is for no kind of driver. "
                "Rename it as you did the kind, or remove it if the kind is gone"
            )
    ones = np.ones(len(problem.demand))
    own, valet, *of_shares = (
        np.nan_to_num(kept.get(name, ones), nan=1) for name in ("self", "valet", *names)
    )
    factors = np.vstack([own * np.array(of_shares or ones), valet])
    undone = with_factors(problem, 1 / factors)
    return replace(undone, demand=replace(undone.demand, fit_factors={}), calibration=None)


def _share_names(problem: Problem) -> list[str]:
    return [f"share_{driver.name}" for driver in problem.drivers]
