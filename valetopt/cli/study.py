"""valetopt study"""

import math
from typing import Any

import click

from valetopt.cli import _options

Vary = tuple[str, list[float]]


def _vary(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> Vary:
    if len(given) > 1:
        raise click.BadParameter("a study varies one key. Run a study for each.")
    key, equals, values = given[0].rpartition("=")
    cells = [cell.strip() for cell in values.split(",") if cell.strip()]
    if not (equals and key.strip() and cells):
        raise click.BadParameter("write KEY=V1,V2,..., such as cars_per_hour=300,400,500")
    return key.strip(), list(map(_value, cells))


def _value(cell: str) -> float:
    """Read a number, a percentage, or "none", which is infinity."""
    digits = cell.removesuffix("%")
    if len(digits) == 3 and digits.isdigit() and digits.startswith("0"):
        raise click.BadParameter(f"{cell!r}: commas part the values, so write 1000, not 1,000")
    try:
        return (
            math.inf if cell.lower() == "none" else float(digits) / (1 if digits == cell else 100)
        )
    except ValueError:
        raise click.BadParameter(f"{cell!r} is not a number") from None


_varying = click.option(
    "--vary",
    required=True,
    multiple=True,
    metavar="KEY=V1,V2,...",
    callback=_vary,
    help="evs, cars_per_hour, valet_share, travel_factor, or a dotted key such as costs.pile.",
)


_sites = _options.path("--sites", "SITES.csv", "Write the table of sites here.")


def _growth(ctx: click.Context, param: click.Parameter, given: str) -> float | list[float]:
    changes = [_value(cell.strip()) for cell in given.split(",")]
    return changes if changes[1:] or given.strip().startswith(("+", "-")) else changes[0]


def _one_thread(command: Any) -> Any:
    """Reword the help of --threads, whose default differs in a study."""
    for option in command.__click_params__:
        if option.name == "threads":
            option.help = "Of each solve; by default, one."
    return command


_running = _options.together(
    _one_thread,
    _options.problem,
    _options.path("--out", "TABLE.csv", "Write the table here; - is standard output."),
    _options.path("--report", "FILE.html", "Write a page with the tables and plots."),
    _options.limits,
    _options.search,
    click.option(
        "--workers",
        type=click.IntRange(1),
        metavar="N",
        help="Solves at once; enough for all cores.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster instead."),
    _options.path(
        "--checkpoint",
        "FOLDER",
        "Keep every solve here. By default they are kept beside the output until the end.",
    ),
    click.option("--restart", is_flag=True, help="Discard the solves that were kept."),
)


@click.group()
def study() -> None:
    """Answer what-if questions with many solves.

    Limits hold for each solve. An interrupted study resumes when the same command is given again.
    """


@study.command()
@_varying
@_options.path("--fixed", "PLAN", "Keep these piles, a plan's or a table's; only dispatch.")
@_running
def sweep(vary: Vary, fixed: str | None, **options: Any) -> None:
    """Solve for each value of one number."""
    from valetopt import studies
    from valetopt.cli._study_run import StudyRun
    from valetopt.io.plan.piles import read_piles

    source = click.get_current_context().get_parameter_source
    for name in ("gap", "method") if fixed is not None else ():
        if source(name) is click.core.ParameterSource.COMMANDLINE:
            raise click.UsageError(
                f"--{name} is for choosing piles, so it does not go with --fixed."
            )
    run = StudyRun(("sweep", vary), options, reads=fixed)
    piles = None if fixed is None else read_piles(fixed, run.problem, checked=False)
    run.deliver(lambda **rest: run.varying(studies.sweep, *vary, fixed=piles, **rest))


@study.command()
@_varying
@click.option(
    "--rate",
    type=_options.Share(0),
    default=0.2,
    show_default=True,
    help="What money earns from one period to the next: 0.2 or 20%.",
)
@_sites
@_running
def phasing(vary: Vary, rate: float, **options: Any) -> None:
    """Compare building now with expanding later.

    PROBLEM is today, and each value of --vary is a future.
    """
    from valetopt import studies
    from valetopt.cli._study_run import StudyRun

    run = StudyRun(("phasing", vary, rate), options)
    run.deliver(lambda **rest: run.varying(studies.phasing, *vary, rate=rate, **rest))


@study.command()
@click.option(
    "--growth",
    default="40%",
    show_default=True,
    metavar="SHARE",
    callback=_growth,
    help="By how much uptake is lower and higher; or each future's change, such as -50%,+20%.",
)
@click.option(
    "--until",
    metavar="STAGE",
    help="The last stage that is built before the future is known; by default, a third of the way.",
)
@_sites
@_running
@click.argument("plan", required=False, type=_options.PATH)
def futures(plan: str | None, growth: Any, until: str | None, **options: Any) -> None:
    """Price a programme with fewer cars and with more.

    PLAN is the programme, or a plan without stages. Without it, PROBLEM is solved first.
    """
    from valetopt import studies
    from valetopt.cli._study_run import StudyRun
    from valetopt.io.plan.piles import read_piles

    run = StudyRun(("futures", growth, until), options, reads=plan)
    piles = None if plan is None else read_piles(plan, run.problem)
    run.deliver(
        lambda **rest: studies.futures(run.problem, piles, growth=growth, until=until, **rest)
    )


@study.command()
@click.option("--runs", type=click.IntRange(1), required=True, metavar="N", help="How many seeds.")
@_options.path("--plan", "FILE.json", "Write the best plan here.")
@_running
def seeds(runs: int, plan: str | None, **options: Any) -> None:
    """Solve from many seeds, and keep the best plan."""
    from valetopt import studies
    from valetopt.cli._study_run import StudyRun

    run = StudyRun(("seeds", runs), options, plan=plan)
    run.deliver(lambda **rest: studies.best_of_seeds(run.problem, runs, **rest))
