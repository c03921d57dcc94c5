"""valetopt evaluate"""

from functools import partial
from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._plan_run import PlanRun
from valetopt.io.basemap import Basemap
from valetopt.io.plan.piles import read_piles


@click.command()
@_options.problem
@click.argument("stations", type=_options.PATH, required=False)
@_options.outputs
@_options.limits
def evaluate(
    problem_path: str,
    stations: str | None,
    out: str | None,
    report: str | None,
    basemap: Basemap | None,
    **limits: Any,
) -> None:
    """Keep the piles given; find where the cars go.

    STATIONS is a plan, which may have been made for other demand, or a table of id and piles.
    Without it, this gives today's network, and lists the limits that it misses.
    """
    run = PlanRun(problem_path, [stations], out, report, basemap)
    piles = None if stations is None else read_piles(stations, run.problem)
    run.deliver(partial(valetopt.evaluate, run.problem, piles, **limits))
