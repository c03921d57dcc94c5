"""valetopt serve"""

from contextlib import suppress

import click

from valetopt.cli import _options
from valetopt.cli._terminal import note, say
from valetopt.io.basemap import Basemap
from valetopt.io.plan.reader import read_plan


@click.command()
@_options.problem
@click.argument("plan_path", metavar="[PLAN]", required=False, type=_options.PATH)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="By default, a free one."
)
@click.option(
    "--folder",
    type=click.Path(file_okay=False),
    default="scenarios",
    show_default=True,
    help="Each scenario that you save gets a new folder in this one.",
)
@_options.basemap
def serve(
    problem_path: str, plan_path: str | None, port: int, folder: str, basemap: Basemap | None
) -> None:
    """Open a page on this computer for trying changes.

    It starts from PLAN, or else from today's network. Your files are never changed.
    """
    import valetopt.serve

    problem = valetopt.read_problem(problem_path)
    result = None if plan_path is None else read_plan(plan_path, problem)
    with valetopt.serve.serve(problem, result, port=port, folder=folder, basemap=basemap) as server:
        note("Open this address in a browser on this computer. Ctrl-C here ends the page.")
        with suppress(KeyboardInterrupt):
            say(server.url)
            server.wait()
