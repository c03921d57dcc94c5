"""What more threads add to the search and to the bound, and what holds them back."""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from time import perf_counter, thread_time

import numpy as np

import valetopt as vo
from bench.tables import show
from valetopt.parallel import WorkerPool
from valetopt.search.certify import branch_and_bound_from
from valetopt.search.parallel_search import ParallelSearch, Rules
from valetopt.search.starts import from_plan
from valetopt.search.workspace import Workspace


class MeteredPool(WorkerPool):
    """Counts CPU seconds, which other programs disturb far less than they do the clock."""

    def __init__(self, size):
        super().__init__(size, lambda: False)
        self.restart()

    def restart(self):
        self.began, self._directing = perf_counter(), thread_time()
        self._alone = self._longest = self._shared = 0.0

    def map(self, task, items):
        def timed(item):
            began = thread_time()
            return task(item), thread_time() - began

        began = thread_time()
        results, seconds = zip(*super().map(timed, items), strict=True)
        self._directing += thread_time() - began  # looks at the clock hold nobody up
        if len(seconds) == 1:
            self._alone += seconds[0]
        else:
            self._longest, self._shared = self._longest + max(seconds), self._shared + sum(seconds)
        return list(results)

    def reading(self, work):
        """The work, its seconds, and its CPU seconds: on one thread, on all, and on the slowest."""
        serial = self._alone + thread_time() - self._directing
        return np.array([work, perf_counter() - self.began, serial, self._shared, self._longest])


def search_reading(problem, threads, start, seconds, work):
    with MeteredPool(threads) as pool:
        workspaces = [Workspace(problem, pool.stop) for _ in range(threads)]
        starts = [from_plan(one, start.piles, start.dispatch_minutes) for one in workspaces]
        search = ParallelSearch(
            pool, workspaces, np.random.default_rng(0).spawn(threads), starts[0], Rules()
        )
        pool.restart()
        while perf_counter() < pool.began + seconds and search.work < work:
            search.run_round(None)
        return pool.reading(search.work)


def bound_reading(problem, threads, start, seconds, work):
    """Its ascent, and then its cuts and branches."""
    with MeteredPool(threads) as pool:
        tree = branch_and_bound_from(vo.Evaluator(problem).solution(start.piles), pool)
        pool.restart()
        while perf_counter() < pool.began + seconds and tree.work < work and not tree.done:
            tree.advance(start.cost.total)
        return pool.reading(tree.work)


def rate(reading):
    return reading[0] / reading[1]


def run(problems, threads, seconds, repeats):
    """One thread, all, and as many processes by turns, so that the machine's changes meet each.

    All do the work that one did, since a unit of it takes longer in some stages than in others.
    The processes share nothing, and so show the most that the machine gives.
    """

    def rows(processes):
        for problem in problems:
            start = vo.solve(problem, time_limit=seconds, bound=False).plan
            for part, reading in ("search", search_reading), ("bound", bound_reading):
                sums = np.zeros((3, 5))
                for _ in range(repeats):
                    alone = reading(problem, 1, start, seconds, np.inf)
                    again = start, np.inf, alone[0]
                    together = reading(problem, threads, *again)
                    apart = [processes.submit(reading, problem, 1, *again) for _ in range(threads)]
                    sums += alone, together, sum(each.result() for each in apart)
                serial, shared, longest = sums[1, 2:]
                idle = 1 - shared / (threads * longest) if longest else 0
                ratios = np.array([rate(sums[1]), threads * rate(sums[2])]) / rate(sums[0])
                shares = f"{serial / (serial + shared):.1%}", f"{idle:.1%}"
                yield problem.name, part, *(f"{ratio:.2f}" for ratio in ratios), *shares

    title = f"Work of {threads} threads against one, over {repeats} turns of {seconds:g} s each"
    header = ["problem", "part", "threads", "processes", "serial share", "imbalance"]
    with ProcessPoolExecutor(threads, get_context("spawn")) as processes:
        show(title, header, rows(processes))
