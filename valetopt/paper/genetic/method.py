"""`--method ga`: the paper's genetic algorithm, on the same sweeps as its ALNS."""

from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise
from threading import Event

import numpy as np
from numpy.random import Generator

from valetopt.interrupts import holding_interrupt
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import starting_threads
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.monitor import CALLBACK_SECONDS, Monitor
from valetopt.paper._pricing import Sweeps
from valetopt.paper.genetic.operators import (
    CROSSOVERS,
    MUTATIONS,
    Genes,
    PileRanges,
    random_staff,
)
from valetopt.paper.plans import Keeper, checkpoints, has_no_limit
from valetopt.paper.space import EVEN_STAFF, bare_piles, check_supported, least_piles
from valetopt.paper.sweeps import compile_sweeps

POPULATION = 80
GENERATIONS = 2_000
ELITES = 4
CROSSOVER_PROBABILITY = 0.9
MOST_PAIRS = 250_000  # two generations of y' then take 320 MB


class ChromosomePricer:
    """Prices chromosomes on several threads, of which the caller's is one."""

    def __init__(self, sweeps: Sweeps, monitor: Monitor, threads: int) -> None:
        self.sweeps, self.monitor, self.threads = sweeps, monitor, min(threads, POPULATION - ELITES)
        self._pool, self._stop = ThreadPoolExecutor(max(self.threads - 1, 1)), Event()

    def __call__(self, piles: Ints, staff: Floats) -> Floats:
        """Return each chromosome's cost, with infinity for those not priced before a stop."""
        edges = [len(piles) * part // self.threads for part in range(self.threads + 1)]
        mine, *others = (slice(*ends) for ends in pairwise(edges))
        price = self.sweeps.price_all
        with holding_interrupt(), starting_threads():
            futures = [
                self._pool.submit(price, piles[p], staff[p], self._stop.is_set) for p in others
            ]
        costs = price(piles[mine], staff[mine], self._should_stop)
        while True:
            with holding_interrupt():
                if not wait(futures, CALLBACK_SECONDS).not_done:
                    return np.concatenate([costs, *(future.result() for future in futures)])
            self._should_stop()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown()

    def _should_stop(self) -> bool:
        if self.monitor.should_stop():
            self._stop.set()
        return self._stop.is_set()


def first_generation(ranges: PileRanges, nodes: int, start: Ints | None, rng: Generator) -> Genes:
    """Return the ALNS's first solution, and random ones from sparsely to fully built."""
    shape = POPULATION, len(ranges.most)
    is_built = rng.random(shape) < rng.uniform(0.2, 1, (POPULATION, 1))
    counts = rng.integers(ranges.least, ranges.most, shape, endpoint=True)
    piles = np.where(is_built, counts, ranges.bare).astype(np.intc)
    staff = random_staff(rng, *shape, nodes)
    piles[0], staff[0] = ranges.most if start is None else start, EVEN_STAFF
    return Genes(piles, staff)


def breed(old: Genes, ranking: Ints, ranges: PileRanges, rng: Generator) -> Genes:
    """Return the elites, followed by children of parents who each won a tournament of two."""
    children = POPULATION - ELITES
    parents, mates = ranking[rng.integers(POPULATION, size=(2, 2, children)).min(axis=0)]
    kept = np.concatenate([ranking[:ELITES], parents])
    young = Genes(old.piles[kept], old.staff[kept])
    # A draw past the last crossover leaves the child a copy of its parent.
    crossed = (rng.random(children) * len(CROSSOVERS) / CROSSOVER_PROBABILITY).astype(int)
    for kind, crossover in enumerate(CROSSOVERS):
        chosen = np.flatnonzero(crossed == kind)
        crossover(young, ELITES + chosen, old, mates[chosen], rng)
    mutated = rng.integers(len(MUTATIONS), size=children)
    for kind, mutation in enumerate(MUTATIONS):
        mutation(young, ELITES + np.flatnonzero(mutated == kind), ranges, rng)
    return young


def check(problem: Problem) -> None:
    check_supported(problem, "ga", MOST_PAIRS)


def run(problem: Problem, monitor: Monitor, seed: int, threads: int, start: Ints | None) -> Plan:
    """Run the algorithm and return its best plan, which does not depend on `threads`.

    An iteration is one generation.
    """
    instance = problem.instance
    sweeps, rng = compile_sweeps(instance), np.random.default_rng(seed)
    keeper, price = (
        Keeper(instance, monitor, sweeps.valet_cars),
        ChromosomePricer(sweeps, monitor, threads),
    )
    try:
        with monitor.catching_interrupt():
            ranges = PileRanges(bare_piles(instance), least_piles(instance), instance.max_piles)
            _evolve(first_generation(ranges, sweeps.nodes, start, rng), ranges, price, keeper, rng)
    finally:
        price.close()
    return keeper.finish()


def _evolve(
    genes: Genes, ranges: PileRanges, price: ChromosomePricer, keeper: Keeper, rng: Generator
) -> None:
    monitor, dues = keeper.monitor, checkpoints(5, 50)
    last, due, best = GENERATIONS if has_no_limit(monitor) else None, next(dues), np.inf
    keeper.offer(genes.piles[0].copy(), genes.staff[0].copy())
    keeper.settle()
    costs = price(*genes)
    while True:
        ranking = np.argsort(costs, kind="stable").astype(np.intc)
        if costs[ranking[0]] < best:
            best = costs[ranking[0]]
            keeper.offer(genes.piles[ranking[0]].copy(), genes.staff[ranking[0]].copy())
        if monitor.iterations == last:
            monitor.stop("iterations")
        elif monitor.iterations == due:
            keeper.settle()
            due = next(dues)
        if monitor.should_stop():
            return
        genes = breed(genes, ranking, ranges, rng)
        fresh = price(genes.piles[ELITES:], genes.staff[ELITES:])
        costs = np.concatenate([costs[ranking[:ELITES]], fresh])
        monitor.iterations += 1
