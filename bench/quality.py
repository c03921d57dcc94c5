"""Cost and proved gap over seeds, the time to reach a gap, and what a second thread adds."""

import math
from itertools import product
from statistics import median
from time import perf_counter

import numpy as np

import valetopt as vo
from bench.tables import percent, show
from valetopt.equilibrium.team import Team
from valetopt.search.certify import prover_from

GAPS = (0.01, 0.005, 0.003)
BOUND_SLICES = 5


def seconds_to(result, gap):
    reached = (step.seconds for step in result.history if step.gap is not None and step.gap <= gap)
    return min(reached, default=math.inf)


def row(problem, results):
    costs = sorted(result.plan.cost.total for result in results)
    gaps = sorted(result.gap for result in results if result.gap is not None)
    times = (median(seconds_to(result, gap) for result in results) for gap in GAPS)
    return [
        problem.name,
        f"{len(problem.demand):,} x {len(problem.sites):,}",
        percent(median(costs) / costs[0] - 1),
        percent(costs[-1] / costs[0] - 1),
        percent(median(gaps) if gaps else None),
        percent(gaps[-1] if gaps else None),
        *("-" if seconds == math.inf else f"{seconds:.2f}" for seconds in times),
    ]


def over_seeds(problems, seeds, seconds):
    """Returns the first seed's result for each problem, for the plot."""
    first = {}

    def rows():
        for problem in problems:
            results = [vo.solve(problem, time_limit=seconds, seed=seed) for seed in range(seeds)]
            first[problem.name] = results[0]
            yield row(problem, results)

    header = ["problem", "size", "median cost above best", "worst", "median gap", "worst"]
    header += [f"s to {gap:.1%}" for gap in GAPS]
    show(f"{seeds} seeds of {seconds:g} s", header, rows())
    return first


def over_conditions(problems, seconds):
    def rows():
        for problem in problems:
            result = vo.solve(problem, time_limit=seconds)
            yield problem.name, len(result.plan.stations), percent(result.gap)

    show(f"Conditions, {seconds:g} s each", ["conditions", "stations", "proved gap"], rows())


def search_seconds(problem, threads, start, iterations, seed):
    """For the iterations alone."""
    options = {"threads": threads, "bound": False, "start": start, "seed": seed}
    setting_up = vo.solve(problem, iterations=0, **options).run.seconds
    return vo.solve(problem, iterations=iterations, **options).run.seconds - setting_up


def bound_seconds(problem, threads, start):
    """For the first slices of the ascent, whose steps are the same on any number of threads."""
    with Team(threads, lambda: False) as team:
        prover = prover_from(vo.Evaluator(problem).solution(start.piles), team)
        began = perf_counter()
        for _ in range(BOUND_SLICES):
            prover.advance(math.inf)
        return perf_counter() - began


def over_threads(problems, seconds, repeats):
    """One thread and two by turns, on the same amount of work."""

    def row(problem):
        first = vo.solve(problem, time_limit=2 * seconds, bound=False)
        start, iterations = first.plan, max(first.run.iterations // 2, 200)
        times = np.zeros((2, 2))
        for seed, threads in product(range(repeats), (1, 2)):
            times[threads - 1, 0] += search_seconds(problem, threads, start, iterations, seed)
            times[threads - 1, 1] += bound_seconds(problem, threads, start)
        return problem.name, *(f"{ratio:.2f}" for ratio in times[0] / times[1])

    title = f"Work of two threads against one, over {repeats} turns each"
    show(title, ["problem", "search", "bound"], map(row, problems))
