"""Leaves out the demand that reaches no site, where a section has `skip_unreachable`."""

from dataclasses import replace
from typing import Any

import numpy as np

from valetopt.io.spec import Spec
from valetopt.io.transcript import warn
from valetopt.model.drivers import shares_by_node
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem


def without_unreachable_demand(problem: Problem, spec: Spec) -> Problem:
    """Return the problem without those cars. Other kinds at the same nodes keep their rates."""
    kinds = problem.instance.kinds
    skips = np.array([spec.section(mode).get("skip_unreachable", False) for mode in problem.modes])
    if not skips.any():
        return problem
    lost = np.isinf(kinds.nearest_minutes(np.ones(len(problem.sites), bool)))
    lost &= skips[kinds.mode, None]
    cars = np.tensordot(problem.hours, kinds.rates, 1)
    if not cars[lost].any():
        return problem
    nodes, share = counted(lost.any(axis=0).sum(), "node"), cars[lost].sum() / cars.sum()
    warn(spec.file, f"no site can be reached from {nodes}, so {share:.1%} of demand is left out")

    demand, own = problem.demand, np.where(lost[:-1].all(axis=0), 0.0, 1.0)
    if (some := lost[:-1].any(axis=0) & (own > 0)).any():
        shares = shares_by_node(problem.drivers, demand)
        own[some] = (shares * ~lost[:-1]).sum(axis=0)[some]
        some &= own > 0
        shares[:, some] *= ~lost[:-1, some] / own[some]
        names = (driver.name for driver in problem.drivers)
        demand = replace(demand, shares=dict(zip(names, shares.clip(0, 1), strict=True)))
    parts: list[Any] = [demand, *problem.periods]
    for at, part in enumerate(parts):
        if part.self_per_hour is not None:
            rates = part.self_per_hour * own, part.valet_per_hour * ~lost[-1]
            parts[at] = replace(part, self_per_hour=rates[0], valet_per_hour=rates[1])
    return replace(problem, demand=parts[0], periods=parts[1:])
