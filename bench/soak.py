"""Memory over a long run of solves in one process. Fails if it keeps growing. Linux only.

python -m bench.soak [--rounds N]
"""

import contextlib
import ctypes
import gc
import os
import sys
import threading
from dataclasses import replace
from pathlib import Path

import click

import valetopt as vo
from bench.tables import show

MOST_BYTES_A_ROUND = 2_000  # far less than the compiled state of one solve


class Heap(ctypes.Structure):
    """glibc's mallinfo2."""

    _fields_ = [(f"field{k}", ctypes.c_size_t) for k in range(10)]


def measure():
    """Bytes that malloc has handed out, Python's blocks, resident bytes, threads and files."""
    gc.collect()
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Heap
    heap = mallinfo()
    resident = int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    in_use = heap.field4 + heap.field7  # mapped apart, and within the arenas
    files = len(os.listdir("/proc/self/fd"))
    return in_use, sys.getallocatedblocks(), resident, threading.active_count(), files


def interrupt(progress):
    if progress.cost is not None:
        raise KeyboardInterrupt


def one_round(seed):
    """Each way in, and each way out: a plan, no plan, Ctrl-C."""
    problem = vo.generate(80, 14, layout=("towns", "uniform")[seed % 2], seed=seed)
    plan = vo.solve(problem, iterations=10, seed=seed, threads=2).plan
    vo.evaluate(problem, plan, iterations=2, threads=1)
    vo.solve(problem, method="paper", iterations=10, bound=False)
    vo.solve(problem, method="ga", iterations=1, bound=False, threads=2)
    vo.Evaluator(problem).cost(plan.piles)
    with contextlib.suppress(vo.NoPlanError):
        vo.solve(replace(problem, limits=vo.Limits(budget=1)), iterations=2)
    with contextlib.suppress(vo.Interrupted):
        vo.solve(problem, callback=interrupt)


@click.command(help=__doc__)
@click.option("--rounds", default=1000, type=click.IntRange(100), show_default=True)
def main(rounds):
    marks, step = [], rounds // 10

    def rows():
        for tenth in range(10):
            for seed in range(tenth * step, (tenth + 1) * step):
                one_round(seed)
            marks.append(measure())
            yield (tenth + 1) * step, *(f"{figure:,}" for figure in marks[-1])

    header = ["rounds", "heap bytes", "Python blocks", "resident bytes", "threads", "files"]
    show("Memory over rounds of six solves", header, rows())
    # The first half fills the caches of Python and NumPy.
    heap, blocks, _, threads, files = (b - a for a, b in zip(marks[4], marks[9], strict=True))
    heap, blocks = heap / (5 * step), blocks / (5 * step)
    print(f"\nIn the second half, each round kept {heap:,.0f} bytes and {blocks:.2f} blocks.")
    if heap + 64 * blocks > MOST_BYTES_A_ROUND or threads or files:
        sys.exit("Memory, threads or files keep growing.")


if __name__ == "__main__":
    main()
