"""What each search and each way to a bound gains: the same solve with it, and without it."""

from dataclasses import replace
from statistics import mean

import numpy as np

import valetopt as vo
from bench import problems, small
from bench.tables import percent, show
from valetopt.bound.params import BoundParams
from valetopt.monitor import Monitor
from valetopt.search.options import Options, SearchParams
from valetopt.solver import run_method

# By the parameter that switches each off.
SEARCHES = {
    "neighbourhoods": "the operators of the ALNS",
    "sizing": "sizing by gradient",
    "swaps": "the swap search",
    "recombination": "recombination",
}
BOUNDS = {
    "branching": "branching",
    "least_waits": "least waits",
    "cuts": "equilibrium cuts",
    "spatial": "the spatial tree",
}


def random_links(size=750):
    """Return a problem without queues or geometry, like Koerkel and Ghosh's benchmarks."""
    rng = np.random.default_rng(0)
    return vo.Problem(
        demand=vo.Demand(np.ones(size), 0),
        sites=vo.Sites(size, station_cost=rng.integers(100, 200, size)),
        travel=vo.Travel(rng.integers(0, 1000, (size, size))),
        costs=vo.Costs(pile=0, self_per_hour=60, valet_per_hour=0, horizon_hours=1),
        charging=vo.Charging(minutes=1e-3, max_piles=1, arrival_scv=0, service_scv=0),
    )


def cases():
    """Yield each mechanism with the made-up problems of the sort that it is meant for."""
    spread = {problem.name: problem for problem in problems.spread()}
    crowded = {"layout": "crowded", "periods": 4, "types": 2, "drivers": True, "give_up": True}
    named = {
        "district": problems.district(),
        "towns, 600 x 80": spread["as generated"],
        "towns, 30,000 x 2,000": vo.generate(30_000, 2_000, layout="towns"),
        "crowded, 600 x 400": vo.generate(600, 400, **crowded),
        "overloaded, 300 x 200": vo.generate(300, 200, layout="crowded", load=0.95, types=2),
        "random links, 750 x 750": random_links(),
        "crowded, 10 x 8": small.draw("crowded", [1], 31),
    }
    meant = {
        "neighbourhoods": ["district", "towns, 600 x 80"],
        "sizing": ["crowded, 600 x 400"],
        "swaps": ["random links, 750 x 750"],
        "recombination": ["towns, 30,000 x 2,000"],
        "branching": ["district"],
        "least_waits": ["overloaded, 300 x 200"],
        "cuts": ["crowded, 600 x 400"],
        "spatial": ["crowded, 10 x 8"],
    }
    for mechanism, names in meant.items():
        yield from ((mechanism, replace(named[name], name=name)) for name in names)


def without(mechanism):
    if mechanism in BOUNDS:
        return SearchParams(bound=BoundParams(**{mechanism: False}))
    return SearchParams(**{mechanism: False})


def run(given, seconds, seeds, threads):
    """Each of the problems `given` is tried without every mechanism."""
    whole = {}

    def solved(problem, params):
        options = (Options(seed, threads, params=params) for seed in range(seeds))
        results = [run_method(problem, Monitor(seconds), each) for each in options]
        gaps = [result.gap for result in results]
        return mean(r.plan.cost.total for r in results), None if None in gaps else mean(gaps)

    def row(mechanism, problem):
        if problem.name not in whole:
            whole[problem.name] = solved(problem, SearchParams())
        (cost, gap), (other, other_gap) = whole[problem.name], solved(problem, without(mechanism))
        figures = map(percent, (other / cost - 1, gap, other_gap))
        return (SEARCHES | BOUNDS)[mechanism], problem.name, *figures

    pairs = [(each, problem) for problem in given for each in SEARCHES | BOUNDS] or cases()
    header = ["left out", "problem", "rise in cost", "gap with it", "gap without"]
    show(f"Mechanisms, {seeds} seeds of {seconds:g} s", header, (row(*pair) for pair in pairs))
