"""Arguments and options that several commands share."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

import click

from valetopt.io.basemap import Basemap
from valetopt.model.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])


class _Number(click.FloatRange):
    """Refuses NaN too, which passes every comparison of a range."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


class Share(_Number):
    """Reads a share, which may be written as a percentage."""

    name = "share"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if isinstance(value, str) and value.endswith("%"):
            value = _Number().convert(value[:-1], param, ctx) / 100
        return super().convert(value, param, ctx)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Return one decorator that adds all these options, in their order."""

    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def given(options: dict[str, Any]) -> dict[str, Any]:
    """Return the options without those that were left out and have no default."""
    return {name: value for name, value in options.items() if value is not None}


def _basemap(ctx: click.Context, param: click.Parameter, value: str) -> Basemap | None:
    url, _, credit = value.strip().partition(" ")
    try:
        return None if url.lower() == "none" else Basemap(url, credit.strip())
    except InputError as error:
        raise click.BadParameter(str(error)) from None


PATH = click.Path(readable=False)  # the readers and writers say what is wrong with a file


def path(name: str, metavar: str, meaning: str, required: bool = False) -> Callable[[F], F]:
    return click.option(name, type=PATH, metavar=metavar, help=meaning, required=required)


problem = click.argument("problem_path", metavar="PROBLEM", type=PATH)
plan = click.argument("plan_path", metavar="PLAN", type=PATH)

seed = click.option(
    "--seed",
    type=click.IntRange(0, 2**63 - 1),
    default=0,
    metavar="N",
    help="Of the random numbers.",
    show_default=True,
)

threads = click.option(
    "--threads", type=click.IntRange(1), metavar="N", help="By default, one a core."
)

# Gives time_limit, iterations, seed and threads.
limits = together(
    click.option(
        "--time-limit",
        type=_Number(0, min_open=True),
        metavar="SECONDS",
        help="Stop after this long, set-up and bound included.",
    ),
    click.option(
        "--iterations",
        type=click.IntRange(0, 2**63 - 1),
        metavar="N",
        help="Stop after this many. With the same seed and threads, the plan is the same.",
    ),
    seed,
    threads,
)

# Gives method, bound and gap, as `valetopt.solve` takes them.
search = together(
    click.option(
        "--method",
        type=click.Choice(["default", "paper", "ga", "scip"]),
        default="default",
        help="The default search, or one of the paper's: its ALNS, its GA, its MINLP on SCIP.",
    ),
    click.option("--no-bound", "bound", flag_value=False, default=True, help="Prove no bound."),
    click.option(
        "--gap",
        type=Share(0, 1, max_open=True),
        default=0.0,
        metavar="SHARE",
        help="Stop once the plan is proved this near the best: 0.01 or 1%. Not for live drivers.",
    ),
)

basemap = click.option(
    "--basemap",
    metavar="'URL [CREDIT]'|none",
    default="none",
    callback=_basemap,
    help="Put a street map under the plan: an address of tiles with {z}, {x} and {y}.",
)

# Gives out, report and basemap, as `PlanRun` takes them.
outputs = together(
    path("--out", "FILE.json", "Write the plan here; - is standard output."),
    path("--report", "FILE.html", "Write a page with the map, figures and tables."),
    basemap,
)
