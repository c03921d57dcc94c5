"""Problems of up to 10 nodes x 8 sites, where a solve with no limits should prove its plan best."""

from dataclasses import replace
from time import perf_counter

import numpy as np

import valetopt as vo
from bench.tables import percent, show

GAP = 1e-4
MOST_SECONDS = 300  # by a callback, since a time limit changes how the work is shared
VALET_SHARES = (0, 0.1, 0.3, 0.3, 0.6, 1)
# By name: the layout, and the numbers of periods to draw from.
FAMILIES = {
    "uniform": ("uniform", [1]),
    "towns": ("towns", [1]),
    "crowded": ("crowded", [1]),
    "crowded, 2 to 4 periods": ("crowded", [2, 3, 4]),
    "crowded, 8 or 24 periods": ("crowded", [8, 24]),
}
SLOWEST = "crowded", [2, 3, 4], 25  # of its family: long enough to race threads on


def draw(layout, periods, seed):
    """Half are of the largest size, and half have the pooled queue."""
    rng = np.random.default_rng(seed)
    nodes, sites = (10, 8) if seed % 2 else (int(rng.integers(2, 11)), int(rng.integers(2, 9)))
    share, queue = float(rng.choice(VALET_SHARES)), str(rng.choice(["erlang", "pooled"]))
    if layout == "crowded":
        problem = vo.generate(
            nodes,
            sites,
            layout=layout,
            seed=seed,
            load=float(rng.choice([0.5, 0.9, 1, 1.3])),
            budget=("tight", "loose", None)[rng.integers(3)],
            max_wait_minutes=30 if rng.random() < 0.2 else None,
            periods=int(rng.choice(periods)),
            valet_share=share,
            types=int(rng.integers(1, 3)),
            drivers=rng.random() < 0.3,
            give_up=rng.random() < 0.3,
        )
    else:
        problem = vo.generate(nodes, sites, layout=layout, seed=seed)
        cars = problem.demand.self_per_hour + problem.demand.valet_per_hour
        shares = {"self_per_hour": (1 - share) * cars, "valet_per_hour": share * cars}
        problem = replace(problem, demand=replace(problem.demand, **shares))
    return replace(problem, charging=replace(problem.charging, queue=queue))


def is_late(progress):
    return progress.seconds > MOST_SECONDS


def run(count, families=FAMILIES):
    def rows():
        for name in families:
            found = []
            for seed in range(count):
                problem, began = draw(*FAMILIES[name], seed), perf_counter()
                try:
                    result = vo.solve(problem, callback=is_late)
                except vo.NoPlanError:
                    continue
                found.append((result.gap, perf_counter() - began, seed))
            gaps, seconds, seeds = np.array(found).T
            yield (
                name,
                f"{np.count_nonzero(gaps < GAP)} of {len(gaps)}",
                f"{percent(gaps.max(), 4)} (seed {seeds[gaps.argmax()]:.0f})",
                *(f"{time:.2f}" for time in np.quantile(seconds, [0.5, 0.9])),
                f"{seconds.max():.2f} (seed {seeds[seconds.argmax()]:.0f})",
            )

    header = ["layout", f"under {GAP:.2%}", "worst gap", "median s", "9 in 10, s", "longest s"]
    show(f"Up to 10 nodes x 8 sites, stopped at {MOST_SECONDS} s", header, rows())
