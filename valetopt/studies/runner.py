"""Runs a study's tasks on an executor: each at most once, and none that a checkpoint already has.

An executor of processes is sent the problem with each task. For 40 MB of travel times, pickling
takes a tenth as long as a solve of no iterations.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from numbers import Integral
from threading import Event
from typing import Any, TypedDict

from valetopt.interrupts import holding_interrupt
from valetopt.io.atomic import PATH, StrPath
from valetopt.machine import count_cores
from valetopt.model.checks import Checker, Range, require
from valetopt.model.errors import ValetoptError
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.parallel import MAX_THREADS
from valetopt.solver import Method
from valetopt.studies.checkpoint import Checkpoint
from valetopt.studies.digests import task_digest
from valetopt.studies.tasks import Effort, Outcome, Task

MAX_WORKERS = 1024
WAKE_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


@dataclass(frozen=True)
class StudyProgress:
    """How far a study has come, as its `callback` is told.

    Attributes
    ----------
    stage : str
        What the present round of solves is for.
    done, total : int
        How many of the round's solves are finished, and how many it has.
    resumed : int
        How many of the finished ones came from the checkpoint.
    """

    stage: str
    done: int
    total: int
    resumed: int


class StudyOptions(TypedDict, total=False):
    """The keyword arguments that every study takes.

    Attributes
    ----------
    time_limit, iterations, seed, threads, method, bound, gap
        As `solve` takes them. They hold for each solve, and `threads` is 1 unless given.
    workers : int, optional
        How many solves run at once on local threads. By default they fill the cores.
    scheduler : str, optional
        The address of a Dask cluster to run on instead.
    executor : concurrent.futures.Executor, optional
        Any executor to run on instead. It is left open.
    checkpoint : path, optional
        A folder that keeps each finished solve, so that it is not run again.
    callback : callable, optional
        Is given a `StudyProgress` after each solve, on the caller's thread.
    """

    time_limit: float | None
    iterations: int | None
    seed: int
    threads: int | None
    method: Method
    bound: bool
    gap: float
    workers: int | None
    scheduler: str | None
    executor: Executor | None
    checkpoint: StrPath | None
    callback: Callable[[StudyProgress], object] | None


class Runner:
    """Submits tasks, and keeps their outcomes. Setting `over` ends the solves on threads."""

    def __init__(
        self,
        problem: Problem,
        effort: Effort,
        submit: Callable[[Task], Future[Outcome]],
        over: Event | None,
        checkpoint: Checkpoint | None,
        callback: Callable[[StudyProgress], object] | None,
    ) -> None:
        self.effort, self._submit, self._over, self._checkpoint = effort, submit, over, checkpoint
        self._problem, self._callback = problem, callback or (lambda _: None)
        self._known: dict[str, Outcome] = {}
        self._pending: dict[Future[Outcome], str] = {}

    def run(self, stage: str, tasks: Sequence[Task]) -> list[Outcome]:
        """Return the outcomes, in the order of the tasks."""
        names, known = [task_digest(task, self._problem) for task in tasks], self._known
        new = {name: task for name, task in zip(names, tasks, strict=True) if name not in known}
        total = len(new)
        for name in list(new):
            if self._checkpoint and (saved := self._checkpoint.load(name, new[name])):
                known[name] = saved
                del new[name]
        resumed = total - len(new)
        if total:
            self._callback(StudyProgress(stage, resumed, total, resumed))
        for done, (name, outcome) in enumerate(self._as_finished(new), resumed + 1):
            known[name] = outcome
            if self._checkpoint:
                self._checkpoint.save(name, outcome)
            self._callback(StudyProgress(stage, done, total, resumed))
        return [known[name] for name in names]

    def announce(self, stage: str) -> None:
        """Tell the callback of work that is no solve."""
        self._callback(StudyProgress(stage, 0, 1, 0))

    def _as_finished(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
        try:
            for name, task in tasks.items():
                with holding_interrupt():
                    self._pending[self._submit(task)] = name
            while self._pending:
                with holding_interrupt():
                    done = wait(self._pending, WAKE_SECONDS, FIRST_COMPLETED).done
                for future in done:
                    yield self._pending.pop(future), future.result()
        except (BrokenExecutor, CancelledError) as error:
            raise ValetoptError("the study lost its workers before it was done") from error

    def stop(self) -> list[Result]:
        """End the study. Return every plan so far, also of solves on threads that are cut short."""
        begun = [future for future in self._pending if not future.cancel()]
        outcomes, self._pending = list(self._known.values()), {}
        if self._over:
            self._over.set()
            outcomes += [future.result() for future in begun if future.exception() is None]
        return [outcome for outcome in outcomes if isinstance(outcome, Result)]


@contextmanager
def running(problem: Problem, options: StudyOptions) -> Iterator[Runner]:
    """Check a study's options, and yield its runner. No task begins after the block has ended."""
    if unknown := options.keys() - StudyOptions.__annotations__.keys():
        raise TypeError(f"a study takes no keyword argument {min(unknown)!r}")
    threads, workers = options.get("threads"), options.get("workers")
    scheduler, executor = options.get("scheduler"), options.get("executor")
    seed: Any = options.get("seed", 0)
    folder, callback = options.get("checkpoint"), options.get("callback")
    require("study", checkpoint=(folder, (*PATH, type(None))))
    with Checker("study") as check:
        if callback is not None and not callable(callback):
            check.fault(f"callback must be a function, not {type(callback).__name__}")
        threads = 1 if threads is None else threads
        threads = check.number("threads", threads, Range(1, MAX_THREADS, whole=True))
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            check.fault(f"seed must be a whole number, at least 0; it is {seed!r}")
        if workers is not None:
            workers = check.number("workers", workers, Range(1, MAX_WORKERS, whole=True))
        if sum(where is not None for where in (workers, scheduler, executor)) > 1:
            check.fault("give only one of workers, scheduler and executor")
        if scheduler is not None and not (isinstance(scheduler, str) and scheduler):
            check.fault(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}")
        if executor is not None and not isinstance(executor, Executor):
            check.fault(f"executor must be an Executor, not {type(executor).__name__}")
    assert threads is not None
    limits = options.get("time_limit"), options.get("iterations")
    proof = options.get("bound", True), options.get("gap", 0.0)
    effort = Effort(*limits, int(seed), threads, options.get("method", "default"), *proof)
    checkpoint = None if folder is None else Checkpoint(folder, problem)
    with ExitStack() as stack:
        if scheduler:
            from valetopt.studies.cluster import on_cluster

            submit, over = stack.enter_context(on_cluster(scheduler, problem)), None
        else:
            workers = workers or max(count_cores() // threads, 1)
            pool = executor or stack.enter_context(ThreadPoolExecutor(workers, "valetopt-study"))
            over = Event() if isinstance(pool, ThreadPoolExecutor) else None

            def submit(task: Task) -> Future[Outcome]:
                return pool.submit(task.run, problem, over.is_set if over else None)

        runner = Runner(problem, effort, submit, over, checkpoint, callback)
        stack.callback(runner.stop)
        yield runner
