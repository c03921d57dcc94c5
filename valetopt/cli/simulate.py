"""valetopt simulate"""

from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._files import Files
from valetopt.cli._progress import live_line
from valetopt.facts.simulation_facts import simulation_summary
from valetopt.io.simulation import write_simulation
from valetopt.simulation.run import CHOICES, MAX_DAYS


@click.command()
@_options.problem
@_options.plan
@click.option(
    "--days",
    type=click.IntRange(1, MAX_DAYS),
    metavar="N",
    help="To count, after a warm-up. By default, enough for ten million cars.",
)
@click.option(
    "--choice",
    type=click.Choice(CHOICES),
    help="Drivers go where the plan has them go, or see which piles are free. By default they do "
    "as the problem's behaviour says.",
)
@click.option(
    "--cycle-days",
    type=click.IntRange(1, MAX_DAYS),
    default=1,
    show_default=True,
    metavar="N",
    help="The periods repeat after so many days: 7 for weekdays and weekends.",
)
@click.option(
    "--stage", metavar="NAME", help="The stage of a programme to play. By default, the last."
)
@_options.seed
@_options.threads
@_options.path("--out", "FILE.json", "Write every station's figures here; - is standard output.")
def simulate(
    problem_path: str, plan_path: str, out: str | None, stage: str | None, **settings: Any
) -> None:
    """Play a plan car by car; compare it with the plan's figures.

    The periods follow each other in the order listed, each for its share of the hours, and queues
    carry over from one to the next.
    """
    files = Files(problem_path, [plan_path], (out, ".json"))
    problem = files.problem
    plan = valetopt.read_plan(plan_path, problem).plan
    with live_line("playing the days"):
        played = valetopt.simulate(problem, plan, stage=-1 if stage is None else stage, **settings)
    assert played.plan
    problem, plan = problem.in_stage(played.stage or -1), played.plan
    with files.writing(lambda: simulation_summary(problem, plan, played)):
        if out is not None:
            write_simulation(problem, plan, played, out)
