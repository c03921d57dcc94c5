"""Time and peak memory against size, each solve in a process of its own."""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import valetopt as vo
from bench.quality import seconds_to
from bench.tables import percent, show

SIZES = [(1_000, 100), (3_000, 300), (10_000, 1_000), (30_000, 2_000), (100_000, 5_000)]
GAP = 0.004
MOST_SECONDS = 600


def measure(nodes, sites):
    result = vo.solve(vo.generate(nodes, sites, layout="towns"), gap=GAP, time_limit=MOST_SECONDS)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    times = result.history[0].seconds, seconds_to(result, 0.01), result.run.seconds
    return len(result.plan.stations), *times, result.gap, megabytes


def run(sizes):
    """Returns the nodes and the seconds of each size, for the plot."""
    points = []

    def rows():
        for size in sizes:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                stations, *times, gap, megabytes = pool.submit(measure, *size).result()
            points.append((size[0], times[-1]))
            seconds = (f"{time:.2f}" for time in times)
            yield "{:,} x {:,}".format(*size), stations, *seconds, percent(gap), f"{megabytes:.0f}"

    header = ["nodes x sites", "stations", "s to a plan", "s to 1%", "s in all", "gap", "peak MB"]
    show(f"Towns, solved to a proved gap of {GAP:.1%}", header, rows())
    return points
