"""Runs a compiled task of the bound on some of the pool's threads."""

from collections.abc import Callable

from valetopt.bound._barrier import Barrier
from valetopt.parallel import WorkerPool

Task = Callable[[int, Barrier], None]  # task(part, barrier)


def shared(pool: WorkerPool, parts: int, task: Task) -> None:
    """Also once stopped: then a survey leaves its sites not proved."""
    barrier = Barrier(parts, pool.stop)
    pool.map(lambda part: task(part, barrier), range(parts))
