"""How promptly each method stops: past its time limit, and after Ctrl-C to the command.

python -m bench.stopping [--quick]
"""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click

import valetopt as vo
from bench import problems
from bench.tables import show


def cases(quick):
    """A method, a problem, and the seconds after which to stop it."""
    district = problems.district()
    for method in ("default", "paper", "ga", "scip"):
        yield method, district, (1,) if quick else (0.5, 1.5, 4)
    for method, nodes, sites, layout, moments in [
        ("scip", 300, 50, "uniform", (3, 8)),
        ("ga", 2_000, 100, "towns", (3, 8)),
        ("paper", 10_000, 200, "towns", (3, 8)),
        ("default", 10_000, 1_000, "towns", (2, 5, 12)),
        *([] if quick else [("default", 100_000, 5_000, "towns", (10, 30, 60))]),
    ]:
        yield method, vo.generate(nodes, sites, layout=layout), moments[: 1 if quick else None]


def overshoot(method, problem, limit):
    """Seconds past the limit, or past the first plan where that came later."""
    began = time.perf_counter()
    result = vo.solve(problem, method=method, time_limit=limit)
    seconds = time.perf_counter() - began
    first = next(moment.seconds for moment in result.history if moment.cost is not None)
    return seconds - max(limit, first)


def latency(method, folder, after):
    """Seconds from SIGINT until the command has ended, and whether it wrote a plan."""
    out = Path(folder, "plan.json")
    out.unlink(missing_ok=True)
    options = ["--method", method, "--no-bound" * (method != "default"), "--out", out]
    command = [sys.executable, "-m", "valetopt", "solve", folder, "--time-limit", "1000"]
    with subprocess.Popen(
        [*command, *filter(None, options)],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        time.sleep(after)
        sent = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.wait()
        seconds = time.perf_counter() - sent
    if process.returncode != 130:
        return f"status {process.returncode}"
    written = out.exists() and json.loads(out.read_bytes())["run"]["stopped_by"] == "interrupt"
    return f"{seconds:.2f}" + ("" if written else " (no plan yet)")


def rows(quick):
    for method, problem, moments in cases(quick):
        size = f"{len(problem.demand):,} x {len(problem.sites):,}"
        with tempfile.TemporaryDirectory() as folder:
            vo.write_problem(problem, folder)
            for moment in moments:
                late, allowed = overshoot(method, problem, moment), max(0.05 * moment, 0.2)
                ended = latency(method, folder, moment + 0.5)  # the command takes that to start
                yield method, size, moment, f"{late:+.2f}", f"{allowed:.2f}", ended


@click.command(help=__doc__)
@click.option("--quick", is_flag=True, help="One moment each, and not the largest problem.")
def main(quick):
    header = ["method", "size", "stopped after", "past the limit", "allowed", "Ctrl-C to exit"]
    show("Stopping, in seconds", header, rows(quick))


if __name__ == "__main__":
    main()
