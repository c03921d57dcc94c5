"""Cities that have chargers already: the cold equilibrium, and whole solves."""

from dataclasses import replace
from time import perf_counter, process_time

import numpy as np

import valetopt as vo
from bench.tables import percent, show

NODES, SITES = 600, 400
CITIES = {
    "half load, loose budget": {"load": 0.5, "budget": "loose"},
    "load 0.9": {"load": 0.9},
    "load 0.9, 30% valets": {"load": 0.9, "valet_share": 0.3},
    "load 0.9, two types": {"load": 0.9, "types": 2},
    "load 0.9, 24 periods": {"load": 0.9, "periods": 24},
    "load 1.2, loose, valets, wait limit": {
        "load": 1.2,
        "budget": "loose",
        "valet_share": 0.2,
        "max_wait_minutes": 10,
    },
    "load 1.5, two types, giving up": {"load": 1.5, "types": 2, "give_up": True},
    "load 1.2, two types, giving up, valets, 6 periods": {
        "load": 1.2,
        "types": 2,
        "give_up": True,
        "valet_share": 0.1,
        "periods": 6,
    },
}
COLD_CITIES = {
    "two types": {"load": 0.9, "types": 2},
    "and giving up": {"load": 1.3, "types": 2, "give_up": True},
    "two types, 24 periods": {"load": 0.9, "types": 2, "periods": 24},
}


def side_by_side(city, copies):
    """So many copies of a generated city, in two rows."""
    nodes, sites = city.demand, city.sites
    side = np.ptp(np.concatenate([nodes.xy_km, sites.xy_km]), axis=0)
    corners = side * np.array([divmod(copy, 2) for copy in range(copies)])

    def placed(xy_km):
        return (corners[:, None] + xy_km).reshape(-1, 2)

    def repeated(source, *names):
        return {name: np.tile(getattr(source, name), copies) for name in names}

    rates = "self_per_hour", "valet_per_hour"
    return replace(
        city,
        demand=vo.Demand(**repeated(nodes, *rates), xy_km=placed(nodes.xy_km)),
        sites=vo.Sites(
            copies * len(sites),
            xy_km=placed(sites.xy_km),
            types=list(sites.types) * copies,
            **repeated(sites, "existing_piles", "max_piles", "station_cost"),
        ),
        periods=[replace(period, **repeated(period, *rates)) for period in city.periods],
    )


def equilibria(scales):
    """Today's piles, from nothing, on one thread: the least CPU time of three."""

    def seconds(problem):
        evaluator, began = vo.Evaluator(problem), process_time()
        evaluator.cost(problem.existing_piles)
        return process_time() - began

    def cities(scale):
        return [
            vo.generate(NODES * scale, SITES * scale, layout="crowded", **features)
            for features in COLD_CITIES.values()
        ]

    def row(name, problems):
        times = (min(seconds(problem) for _ in range(3)) for problem in problems)
        return name, *(f"{least:.3f}" for least in times)

    def rows():
        for scale in scales:
            size = f"{NODES * scale:,} x {SITES * scale:,}"
            if scale > 1:
                copies = (side_by_side(city, scale) for city in cities(1))
                yield row(f"{size}, {scale} copies side by side", copies)
            yield row(f"{size}, one city", cities(scale))

    show("Seconds for the exact equilibrium, from cold", ["nodes x sites", *COLD_CITIES], rows())


def solves(seconds, seed=0):
    def rows():
        for name, features in CITIES.items():
            problem = vo.generate(NODES, SITES, layout="crowded", seed=seed, **features)
            began = perf_counter()
            result = vo.solve(problem, time_limit=seconds)
            took, final = perf_counter() - began, result.plan.cost.total
            plans = [step for step in result.history if step.cost is not None]
            near = next(step for step in plans if step.cost <= 1.001 * final)
            yield (
                name,
                *(f"{time:.2f}" for time in (plans[0].seconds, near.seconds, took)),
                *map(percent, (result.gap, result.influenceable_gap, result.proved_saving_share)),
            )

    header = ["city", "s to a plan", "s to 0.1% of the last", "s in all", "gap"]
    header += ["of what plans change", "of the saving proved"]
    show(f"Crowded cities of {NODES} x {SITES}, {seconds:g} s each", header, rows())
