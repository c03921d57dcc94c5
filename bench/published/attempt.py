"""Runs one solver on one instance in a process of its own, and watches its memory and its time."""

import math
from contextlib import suppress
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import NamedTuple

import psutil

from bench.published.answer import Answer, NoAnswerError, rounded_up

WATCH_SECONDS = 0.05
# MIP solvers do not look at the clock in every step. One that is this late is ended.
OVERRUN_FACTOR, OVERRUN_SECONDS = 2, 30


class Attempt(NamedTuple):
    """`failure` says why there is no `answer`."""

    answer: Answer | None = None
    failure: str | None = None
    build_seconds: float | None = None
    peak_bytes: int | None = None


def attempt(solver, instance, limits):
    context = get_context("spawn")
    inbox, outbox = context.Pipe(duplex=False)
    with TemporaryDirectory() as folder, inbox:
        process = context.Process(target=_work, args=(solver, instance, limits, folder, outbox))
        process.start()
        outbox.close()
        root = psutil.Process(process.pid)
        try:
            return _watch(root, inbox, limits)
        except EOFError:
            process.join()
            return Attempt(failure=f"failed with status {process.exitcode}")
        finally:
            for member in _family(root):
                with suppress(psutil.NoSuchProcess):
                    member.kill()
            process.join()


def _work(solver, instance, limits, folder, outbox):
    """Sends the seconds of building, which leave out imports, and then an answer or a failure."""
    module = import_module(f"bench.published.by_{solver}")
    try:
        if (least := module.BYTES_A_LINK * instance.count_links()) > limits.memory_bytes:
            raise NoAnswerError(f"would need over {least / 1e9:,.1f} GB")
        is_whole = instance.is_whole  # before the clock starts
        began = perf_counter()
        built = lambda: outbox.send(perf_counter() - began)  # noqa: E731
        answer = module.solve(instance, limits, Path(folder), built)
        outbox.send(answer._replace(bound=rounded_up(answer.bound, is_whole)))
    except NoAnswerError as error:
        outbox.send(str(error))
    except MemoryError:
        outbox.send("out of memory")


def _watch(root, inbox, limits):
    allowed = OVERRUN_FACTOR * limits.seconds + OVERRUN_SECONDS
    build_seconds, deadline, peak = None, math.inf, 0
    while True:
        peak = max(peak, _resident_bytes(root))
        if peak > limits.memory_bytes:
            return Attempt(None, "out of memory", build_seconds, peak)
        if inbox.poll(WATCH_SECONDS):
            match inbox.recv():
                case Answer() as answer:
                    return Attempt(answer, None, build_seconds, peak)
                case str(failure):
                    return Attempt(None, failure, build_seconds)
                case build_seconds:
                    deadline = perf_counter() + allowed
        elif perf_counter() > deadline:
            return Attempt(None, f"no answer in {allowed:g} s", build_seconds, peak)


def _family(root):
    try:
        return [*root.children(recursive=True), root]
    except psutil.NoSuchProcess:
        return []


def _resident_bytes(root):
    total = 0
    for member in _family(root):
        with suppress(psutil.NoSuchProcess):
            total += member.memory_info().rss
    return total
