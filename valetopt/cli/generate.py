"""valetopt generate"""

from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._terminal import say
from valetopt.model.checks import MAX_NODES, MAX_SITES
from valetopt.model.plurals import counted
from valetopt.model.settings import BEHAVIOURS
from valetopt.synthetic import BUDGETS, LAYOUTS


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
    type=click.Choice(LAYOUTS),
    default="uniform",
    help="As in the paper's Table I (the default), clustered, or a city with stations today.",
)
@_options.seed
@click.option(
    "--behaviour",
    type=click.Choice(BEHAVIOURS),
    help="Drivers who know only the mean waits (the default), or see which piles are free.",
)
@click.option(
    "--load",
    type=float,
    metavar="FACTOR",
    help="Crowded: the peak's demand over what today's piles can charge; 1 by default.",
)
@click.option("--budget", type=click.Choice([*BUDGETS, "none"]), help="Crowded: tight by default.")
@click.option("--max-wait-minutes", type=float, metavar="MINUTES", help="Crowded: a wait limit.")
@click.option("--periods", type=int, metavar="N", help="Crowded: parts of the day, 1 to 24.")
@click.option("--valet-share", type=float, metavar="SHARE", help="Crowded: 0 by default.")
@click.option("--types", type=int, metavar="1|2", help="Crowded: fast piles, or slow ones too.")
@click.option("--drivers", is_flag=True, help="Crowded: some drivers park, and some pass.")
@click.option("--give-up", is_flag=True, help="Crowded: as --drivers, and they may give up.")
def generate(folder: str, nodes: int, sites: int, **options: Any) -> None:
    """Write a synthetic problem into FOLDER."""
    options = _options.given(options)
    if options.get("budget") == "none":
        options["budget"] = None
    path = valetopt.write_problem(valetopt.generate(nodes, sites, **options), folder)
    say(f"Wrote {path}: {counted(nodes, 'demand node')} and {counted(sites, 'site')}.")
