"""Where a study's tasks run, and how the problem gets there."""

import uuid
from collections.abc import Callable, Iterator, Mapping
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
from functools import partial
from itertools import count

from valetopt._version import __version__
from valetopt.model.errors import ValetoptError
from valetopt.model.problem import Problem
from valetopt.model.result import Result
from valetopt.parallel import holding_interrupt
from valetopt.studies import worker
from valetopt.studies.tasks import Outcome, Task
from valetopt.studies.worker import Missing

_WAKE_SECONDS = 0.2  # on Windows, Ctrl-C does not end a wait


class Pool:
    """Threads share the problem, and a solve on them stops when the study does.

    On any other executor a task goes without the problem. A worker that lacks it says so, and the
    task goes again with the problem, once for each such worker.
    """

    def __init__(self, executor: Executor, problem: Problem, token: str) -> None:
        self._executor, self._problem, self._token = executor, problem, token
        self._over = False
        self._flying: dict[Future[Outcome | Missing], tuple[str, int]] = {}
        self._clock = count()
        self._sent_at: dict[str, int] = {}

    def run(self, tasks: Mapping[str, Task]) -> Iterator[tuple[str, Outcome]]:
        """Each task's name and outcome, as they finish."""
        try:
            for name, task in tasks.items():
                self._submit(name, task)
            while self._flying:
                with holding_interrupt():
                    done = wait(self._flying, _WAKE_SECONDS, FIRST_COMPLETED).done
                for future in sorted(done, key=lambda future: self._flying[future][1]):
                    (name, began), answer = self._flying.pop(future), future.result()
                    if not isinstance(answer, Missing):
                        yield name, answer
                    elif began > self._sent_at.get(answer.worker, -1):
                        self._sent_at[answer.worker] = self._submit(name, tasks[name], send=True)
                    else:
                        self._submit(name, tasks[name])
        except (BrokenExecutor, CancelledError) as error:
            raise ValetoptError("the study lost its workers before it was done") from error

    def _submit(self, name: str, task: Task, send: bool = False) -> int:
        call: Callable[[], Outcome | Missing]
        if isinstance(self._executor, ThreadPoolExecutor):
            call = partial(task.run, self._problem, lambda: self._over)
        else:
            problem = self._problem if send else None
            call = partial(worker.work, __version__, self._token, task, problem)
        now = next(self._clock)
        with holding_interrupt():
            self._flying[self._executor.submit(call)] = name, now
        return now

    def stop(self) -> list[Result]:
        """Ends what is still to run. Gives the plans of the solves on threads, cut short."""
        running = [future for future in self._flying if not future.cancel()]
        self._over, self._flying = True, {}
        if not isinstance(self._executor, ThreadPoolExecutor):
            return []
        answers = [future.result() for future in running if future.exception() is None]
        return [answer for answer in answers if isinstance(answer, Result)]


@contextmanager
def open_pool(problem: Problem, where: int | str | Executor) -> Iterator[Pool]:
    """`where` is a number of threads, the address of a Dask scheduler, or the caller's executor."""
    token = uuid.uuid4().hex
    with ExitStack() as stack:
        if isinstance(where, int):
            where = stack.enter_context(ThreadPoolExecutor(where, "valetopt-study"))
        elif isinstance(where, str):
            from valetopt.studies.cluster import dask_executor

            where = stack.enter_context(dask_executor(where, token, problem))
        pool = Pool(where, problem, token)
        stack.callback(worker.release, token)
        stack.callback(pool.stop)
        yield pool
