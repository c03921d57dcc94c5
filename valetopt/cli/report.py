"""valetopt report"""

from typing import Any

import click

from valetopt.cli import _options
from valetopt.cli._files import Files, announce
from valetopt.cli._progress import live_line
from valetopt.io.basemap import Basemap
from valetopt.io.plan.reader import read_plan

FUTURE_SECONDS = 30.0


@click.command()
@_options.problem
@_options.plan
@_options.path("--out", "FILE.html", "The page.", required=True)
@click.option(
    "--futures",
    is_flag=True,
    help="Add what happens if 40% fewer or more people buy electric cars.",
)
@_options.limits
@_options.basemap
def report(
    problem_path: str,
    plan_path: str,
    out: str,
    futures: bool,
    basemap: Basemap | None,
    **limits: Any,
) -> None:
    """Write a plan's page: map, figures and tables.

    The page is one HTML file that opens offline. --futures makes six searches, of at most 30
    seconds each unless --time-limit or --iterations says otherwise. It then prices the first years'
    sites, within that time limit again.
    """
    from valetopt import studies
    from valetopt.report import write_report

    options = _options.given(limits)
    if options != {"seed": 0} and not futures:
        raise click.UsageError(
            "--time-limit, --iterations, --seed and --threads go with --futures."
        )
    problem = Files(problem_path, [plan_path], (out, ".html")).problem
    result, study = read_plan(plan_path, problem), None
    if futures:
        if "iterations" not in options:
            options.setdefault("time_limit", FUTURE_SECONDS)
        with live_line("planning for fewer cars, and for more"):
            study = studies.futures(problem, result.plan, bound=False, **options)
    write_report(problem, result, out, basemap=basemap, futures=study)
    announce(out)
