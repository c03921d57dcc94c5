"""valetopt generate"""

from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._terminal import say
from valetopt.model.checks import MAX_NODES, MAX_SITES
from valetopt.model.plurals import counted


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, readable=False))
@click.option(
    "--nodes", type=click.IntRange(1, MAX_NODES), required=True, metavar="N", help="Demand nodes."
)
@click.option(
    "--sites",
    type=click.IntRange(1, MAX_SITES),
    required=True,
    metavar="M",
    help="Candidate sites.",
)
@click.option(
    "--layout",
    type=click.Choice(["uniform", "towns"]),
    default="uniform",
    help="As in the paper's Table I (the default), or clustered.",
)
@_options.seed
def generate(folder: str, nodes: int, sites: int, **options: Any) -> None:
    """Write a synthetic problem into FOLDER."""
    path = valetopt.write_problem(valetopt.generate(nodes, sites, **options), folder)
    say(f"Wrote {path}: {counted(nodes, 'demand node')} and {counted(sites, 'site')}.")
