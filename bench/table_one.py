"""The paper's Table I: all four methods on ten classes of small uniform problems."""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib.util import find_spec
from statistics import mean
from time import perf_counter

import valetopt as vo
from bench.tables import show

CLASSES = [(4, 3), (6, 3), (6, 4), (8, 4), (8, 5), (8, 6), (10, 5), (10, 6), (10, 7), (10, 8)]
METHODS = ["default", "paper", "ga", *(["scip"] if find_spec("pyscipopt") else [])]
TIE = 1e-7  # of the cost: the accuracy to which a plan's cost is defined


def race(size, scip_seconds, seed):
    """Each method's cost, None where it found no plan, and its seconds. One thread each."""
    problem, found = vo.generate(*size, seed=seed), {}
    for method in METHODS:
        began, limit = perf_counter(), scip_seconds if method == "scip" else None
        try:
            result = vo.solve(problem, method=method, time_limit=limit, threads=1, bound=False)
            found[method] = result.plan.cost.total, perf_counter() - began
        except vo.NoPlanError:
            found[method] = None, perf_counter() - began
    return found


def row(size, races):
    best = [min(cost for cost, _ in found.values() if cost) for found in races]
    cells = ["{} x {}".format(*size)]
    for method in METHODS:
        costs, seconds = zip(*(found[method] for found in races), strict=True)
        above = [cost / least - 1 for cost, least in zip(costs, best, strict=True) if cost]
        failed = f" ({len(races) - len(above)} none)" if len(above) < len(races) else ""
        cells += [(f"{mean(above):.2%}" if above else "-") + failed, f"{mean(seconds):.2f}"]
    beaten = sum(
        found["default"][0] > least * (1 + TIE) for found, least in zip(races, best, strict=True)
    )
    return [*cells, beaten]


def run(instances, scip_seconds, jobs):
    header = ["nodes x sites", *(name for m in METHODS for name in (m, "s")), "default beaten"]
    title = f"Table I: mean cost above the best found, {instances} instances a class"
    with ProcessPoolExecutor(jobs) as pool:
        rows = (
            row(size, list(pool.map(partial(race, size, scip_seconds), range(instances))))
            for size in CLASSES
        )
        show(f"{title}, SCIP limited to {scip_seconds:g} s", header, rows)
