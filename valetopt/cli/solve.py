"""valetopt solve"""

from functools import partial
from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._files import announce, check_outputs
from valetopt.cli._plan_run import PlanRun
from valetopt.io.basemap import Basemap
from valetopt.io.plan.piles import read_piles


@click.command()
@_options.problem
@_options.outputs
@_options.limits
@_options.search
@_options.path("--start", "PLAN", "Start from these piles: a plan, or a table of id and piles.")
@_options.path(
    "--write-model",
    "FILE",
    "Write the paper's MINLP for another solver. Without --out or --report, only that.",
)
def solve(
    problem_path: str,
    out: str | None,
    report: str | None,
    basemap: Basemap | None,
    start: str | None,
    write_model: str | None,
    **options: Any,
) -> None:
    """Find a plan, and prove how near the best it is.

    PROBLEM is a problem.toml or its folder. With no limit given, the search stops once it no longer
    gains. Ctrl-C stops it and keeps the best plan until then.
    """
    if start is not None:
        # A plan may give way to the one that improves on it; a table is the user's own.
        check_outputs([report, write_model, None if start.endswith(".json") else out], [start])
    run = PlanRun(problem_path, [], out, report, basemap)
    if start is not None:
        options["start"] = read_piles(start, run.problem, checked=False)
    if write_model is not None:
        from valetopt.paper.minlp import method

        check_outputs([*run.outputs, write_model], run.inputs)
        method.write_model(run.problem, write_model)
        announce(write_model)
        if not run.outputs:
            return
    run.deliver(partial(valetopt.solve, run.problem, **options))
