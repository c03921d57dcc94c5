"""Names for problems and tasks that change whenever their content does."""

import dataclasses
import hashlib
from collections.abc import Iterator

import numpy as np

from valetopt._version import __version__
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.studies.tasks import Task


def problem_digest(problem: Problem) -> str:
    """All but its name. A queue formula stands for its values at a few loads."""
    parts = [getattr(problem, f.name) for f in dataclasses.fields(problem) if f.name != "name"]
    queue, minutes = problem.charging.queue, float(problem.charge_minutes[0])
    if callable(queue):
        most = max(int(problem.max_piles.max()), 1)
        parts += [
            float(
                queue(
                    share * problem.charging.max_utilization * piles * 60 / minutes, piles, minutes
                )
            )
            for piles in (1, (most + 1) // 2, most)
            for share in (0.1, 0.5, 0.8, 0.99)
        ]
    return _digest(parts)


def task_digest(task: Task) -> str:
    return _digest([__version__, task])


def _digest(value: object) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(piece)
    return digest.hexdigest()[:24]


def _pieces(value: object) -> Iterator[bytes]:
    if isinstance(value, Plan):  # all that a solve takes from it
        dispatch = value.dispatch_minutes
        value = [value.piles, None if dispatch is None else dispatch[:, value.piles > 0]]
    elif dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, np.ndarray):
        yield f"array{value.shape}".encode()
        yield np.where(np.isnan(value), -np.inf, value + 0.0).astype("<f8").tobytes()
    elif isinstance(value, list | tuple):
        yield f"list{len(value)}".encode()
        for part in value:
            yield from _pieces(part)
    else:
        yield b"formula," if callable(value) else f"{value!a},".encode()
