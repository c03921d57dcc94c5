"""`--method scip`: the paper's single-level MINLP, solved by SCIP or written for another solver."""

import math
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory, TemporaryFile
from threading import Thread

import numpy as np

from valetopt.model.checks import Ints
from valetopt.model.errors import InputError, starting_threads
from valetopt.model.plan import Plan
from valetopt.model.problem import Problem
from valetopt.monitor import CALLBACK_SECONDS, Monitor, log
from valetopt.paper._pricing import LEAST_STAFF
from valetopt.paper.minlp.model import Minlp, import_scip
from valetopt.paper.minlp.worker import News, ScipRequest
from valetopt.paper.plans import Keeper, has_no_limit
from valetopt.paper.space import EVEN_STAFF, check_supported, unsupported
from valetopt.paper.sweeps import compile_sweeps

SECONDS = 60.0
MOST_PAIRS = 250_000
FORMATS = ".cip", ".gms", ".lp", ".mps", ".nl"
TOLERANCE = 1e-6  # SCIP's own

_WORKER = "from valetopt.paper.minlp.worker import main; main()"


def check(problem: Problem) -> None:
    check_supported(problem, "scip", MOST_PAIRS, pooled=True)
    import_scip()


def write_model(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write the paper's MINLP for another solver, whole or not at all.

    Parameters
    ----------
    problem : Problem
    path : str or path
        Its suffix chooses the format: .gms, .nl, .lp, .mps or .cip.
    """
    target = Path(path)
    if target.suffix.lower() not in FORMATS:
        raise InputError(f"{target}: a model's file must end in one of {', '.join(FORMATS)}")
    if features := unsupported(problem, MOST_PAIRS, pooled=True):
        cause = "only the paper's model can be written, and that cannot handle"
        raise InputError(f"{target}: {cause} {'; nor '.join(features)}")
    model = Minlp(problem.instance)
    # SCIP writes .nl with files of names beside it, which the folder takes away.
    with TemporaryDirectory(dir=target.parent) as folder:
        draft = Path(folder, "model" + target.suffix.lower())
        model.scip.writeProblem(str(draft), verbose=False)
        draft.replace(target)


def run(problem: Problem, monitor: Monitor, seed: int, threads: int, start: Ints | None) -> Plan:
    """Run SCIP on one thread and return its best plan. An iteration is a node of its tree."""
    instance = problem.instance
    keeper = Keeper(instance, monitor, compile_sweeps(instance).valet_cars)
    with monitor.catching_interrupt():
        staff = np.full((instance.sites, instance.nodes), EVEN_STAFF)
        keeper.offer(instance.max_piles if start is None else start, staff)
        keeper.settle()
        with _worker(ScipRequest(problem, keeper.plan, seed, monitor.iteration_limit)) as inbox:
            _follow(inbox, keeper, monitor)
    return keeper.finish()


def _follow(inbox: SimpleQueue[News | str], keeper: Keeper, monitor: Monitor) -> None:
    seconds = SECONDS if has_no_limit(monitor) else math.inf
    while not monitor.should_stop():
        if monitor.seconds >= seconds:
            return monitor.stop("time")
        try:
            news = inbox.get(timeout=CALLBACK_SECONDS / 2)
        except Empty:
            continue
        if isinstance(news, str):
            log.warning("SCIP's process ended before its search did: %s", news)
            return monitor.stop("no gain")
        monitor.iterations = news.nodes
        if news.decisions:
            piles, shares = news.decisions
            # y serves as y'. A share within SCIP's tolerance of zero is none.
            keeper.offer(piles, np.where(shares > TOLERANCE, shares, LEAST_STAFF))
            keeper.settle()
        if news.status:
            reasons = {"optimal": "gap", "totalnodelimit": "iterations"}
            monitor.stop(reasons.get(news.status, "no gain"))


@contextmanager
def _worker(request: ScipRequest) -> Iterator[SimpleQueue[News | str]]:
    """Start SCIP's process, and end it on leaving the block.

    The queue yields its `News`, and finally the last line that it printed.
    """
    inbox: SimpleQueue[News | str] = SimpleQueue()
    path = os.pathsep.join([str(Path(__file__).parents[2]), *filter(None, sys.path)])
    with TemporaryFile() as printed:
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=printed,
            env={**os.environ, "PYTHONPATH": path, "OMP_NUM_THREADS": "1"},
        )

        def relay() -> None:
            assert process.stdin
            assert process.stdout
            with suppress(OSError, EOFError, pickle.UnpicklingError), process.stdin, process.stdout:
                pickle.dump(request, process.stdin)
                process.stdin.flush()
                while True:
                    inbox.put(pickle.load(process.stdout))
            status = process.wait()
            printed.seek(0)
            last = printed.read().decode(errors="replace").strip().rpartition("\n")[2]
            inbox.put(last or f"exit status {status}")

        thread = Thread(target=relay, daemon=True)
        try:
            with starting_threads():
                thread.start()
            yield inbox
        finally:
            process.kill()
            if thread.ident is None:
                process.communicate()
            else:
                thread.join()
