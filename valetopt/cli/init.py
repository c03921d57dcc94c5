"""valetopt init: writes a first problem.toml for the files that a planner has."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._terminal import note, say
from valetopt.io import atomic
from valetopt.io.packing import plain_suffix
from valetopt.io.printable import printable
from valetopt.model.checks import MAX_NUMBER
from valetopt.model.coverage import USUAL_MINUTES
from valetopt.model.errors import InputError, InputWarning, MissingExtraError
from valetopt.model.settings import BEHAVIOURS

if TYPE_CHECKING:
    from valetopt.io.drafting.roles import Roles

Command = TypeVar("Command", bound=Callable[..., object])
Amounts = float | dict[int, float] | None

_PATH = click.Path(readable=False, path_type=Path)
_YEAR, _A_YEAR = re.compile(r"(?:^|[,; ]+)([1-9]\d{3}) *= *"), "/year"
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[, ']\d{3})+|[1-9]\d{0,2}(?:\.\d{3}){2,}")


def _number(text: str) -> float:
    """Read an amount as people type one. Refuse 40.000, which could be forty or forty thousand."""
    digits = re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text
    plain = re.fullmatch(r"\d+(\.\d\d?)?(e\d\d?)?", digits)
    if not plain or float(digits) > MAX_NUMBER:
        raise click.BadParameter(f"{text!r} is no plain number. Write it like 40000")
    return float(digits)


def _amounts(_: click.Context, __: click.Parameter, text: str | None) -> Amounts:
    """Read one amount, or an amount for each of some years."""
    if text is None or "=" not in text:
        return None if text is None else _number(text)
    before, *parts = _YEAR.split(text.strip())
    if before or any("=" in part for part in parts):
        raise click.BadParameter(f"{text!r} is no list by year. Write it like 2027=3000,2035=23000")
    if len(set(years := parts[::2])) < len(years):
        raise click.BadParameter(f"{text!r} has a year twice")
    return {int(year): _number(amount) for year, amount in zip(years, parts[1::2], strict=True)}


def _budget(context: click.Context, option: click.Parameter, text: str | None) -> dict[str, Any]:
    """Return the fields of `Aims` that a total, an amount a year or amounts by year stand for."""
    if text is not None and text.endswith(_A_YEAR):
        return {"budget_a_year": _number(text.removesuffix(_A_YEAR))}
    return {"budget": _amounts(context, option, text)}


def _file(name: str, meaning: str) -> Callable[[Command], Command]:
    """Return an option that keeps every use of it, so that none is dropped in silence."""
    return click.option(name, type=_PATH, metavar="FILE", multiple=True, help=meaning)


@click.command()
@click.argument("paths", metavar="[FILE or FOLDER]...", nargs=-1, type=_PATH)
@_file("--demand", "The zones that cars come from.")
@_file("--shapes", "The zones' polygons or centres, if their table has only ids.")
@_file("--areas", "Polygons such as wards, by which results and limits can go.")
@_file("--sites", "The places where stations could stand. May be repeated.")
@_file("--existing", "A register or a table of today's chargers. May be repeated.")
@_file("--osm", "An OpenStreetMap extract, for streets, chargers, car parks and buildings.")
@_file("--sessions", "A log of charges, for stays and the hours of the day.")
@_file("--travel", "A travel table or a road network.")
@click.option(
    "--evs",
    metavar="N",
    callback=_amounts,
    help="The electric cars to plan for. 2027=3000,2035=23000 gives a stage for each year.",
)
@click.option(
    "--budget",
    metavar="AMOUNT",
    callback=_budget,
    help="The most to spend on building: a total, 250000/year, or 2027=300000,2030=500000.",
)
@click.option(
    "--coverage",
    type=_options.Share(0, 1),
    metavar="SHARE",
    help="A target, such as 90%, for residents who have a station within a short walk.",
)
@click.option(
    "--within",
    type=click.FloatRange(0, 600, min_open=True),
    metavar="MINUTES",
    help=f"The length of that walk. By default, {USUAL_MINUTES:g} minutes.",
)
@click.option(
    "--owner", metavar="NAME", help="Plan for this owner's profit. All other owners are its rivals."
)
@click.option("--newcomer", is_flag=True, help="That owner has no station yet.")
@click.option(
    "--behaviour",
    type=click.Choice(BEHAVIOURS),
    help="Drivers who see which piles are free, as a city's do by default, or only the mean waits.",
)
@click.option(
    "--out",
    type=_PATH,
    metavar="FILE.toml",
    help="By default problem.toml, in the folder if one is given, and otherwise here.",
)
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
def init(
    paths: tuple[Path, ...],
    evs: Amounts,
    budget: dict[str, Any],
    coverage: float | None,
    within: float | None,
    owner: str | None,
    newcomer: bool,
    behaviour: str | None,
    out: Path | None,
    force: bool,
    **files: tuple[Path, ...],
) -> None:
    """Look at your files and write a problem.toml for them.

    It also looks in FOLDER, or makes it if it is new; with no file given, in the current folder.
    Each guess and each default in the file is marked ASSUMED.
    """
    from valetopt.io.drafting.draft import draft_problem
    from valetopt.io.drafting.owner import Firm
    from valetopt.io.drafting.roles import Given, assign_roles
    from valetopt.io.drafting.years import Aims, check_aims
    from valetopt.io.survey import SUFFIXES

    if within is not None and coverage is None:
        raise click.UsageError("--within goes with --coverage, such as --coverage 90%")
    if (newcomer or owner is not None) and not (owner and owner.strip()):
        raise click.UsageError("--owner needs the firm's name")
    if owner and behaviour == "equilibrium":
        raise click.UsageError("--owner seeks profit, which is for live drivers only")
    firm = Firm(owner.strip(), newcomer) if owner else None
    aims = Aims(evs, **budget, coverage=coverage, coverage_minutes=within or USUAL_MINUTES)
    check_aims(aims)
    one = {name: _one(name, files[name]) for name in files.keys() - {"sites", "existing"}}
    given = Given(sites=files["sites"], existing=files["existing"], **one)
    has_files = bool(given.paths() or paths[1:])
    is_new = paths and has_files and not (plain_suffix(paths[0]) in SUFFIXES or paths[0].exists())
    folder = paths[0] if is_new or (len(paths) == 1 and paths[0].is_dir()) else Path()
    if out is None or out.is_dir():
        out = (out or folder) / "problem.toml"
    if out.is_file() and not force:
        raise InputError(f"{out} exists. Give --force to replace it, or another name with --out")
    complete = (given.demand and given.sites) or given.existing or given.osm or given.sessions
    with warnings.catch_warnings():  # reading the draft repeats those that matter
        warnings.simplefilter("ignore", InputWarning)
        looked_in = paths[1:] if is_new else paths or ([] if complete else [Path()])
        roles = assign_roles(looked_in, given, evs is not None)
        draft = draft_problem(roles, out.parent, aims, behaviour, firm)
    if is_new and out.parent == folder:
        folder.mkdir(parents=True)
    atomic.check_output(out, [survey.path for survey in roles.surveys()])
    atomic.write_text(out, draft.text())
    for remark in (*roles.remarks, *draft.remarks):
        note(f"Note: {printable(remark)}")
    if out.is_file():
        _describe(roles, out)


def _one(name: str, paths: tuple[Path, ...]) -> Path | None:
    if len(set(paths)) > 1:
        raise click.UsageError(f"--{name} takes one file, and was given {len(paths)}")
    return paths[0] if paths else None


def _describe(roles: "Roles", out: Path) -> None:
    from valetopt.io.problem.assumptions import ASSUMED, find_assumptions

    for role, surveys, otherwise in (
        ("Demand", [roles.demand], "none given"),
        ("Sites", roles.sites, "none given"),
        ("Travel", [roles.travel], "from coordinates"),
    ):
        names = ", ".join(printable(survey.name) for survey in surveys if survey)
        say(f"{role}: {names or otherwise}")
    for survey in roles.areas[:1]:
        say(f"Areas: {printable(survey.name)}")
    try:
        problem = valetopt.read_problem(out)
        for fact in problem.notes.read:
            say(printable(fact))
        if problem.business:
            had = problem.existing_piles
            ours, theirs = had[problem.ours].sum(), had[~problem.ours].sum()
            owner = printable(problem.business.owner or "")
            say(f"Piles today: {ours:,} of {owner}, {theirs:,} of rivals")
    except (InputError, MissingExtraError) as error:
        note(f"Still to be mended before it can be solved:\n{error}")
    marked = len(find_assumptions(out.read_text(encoding="utf-8")))
    say(f"Wrote {printable(str(out))}. Go through its {marked} lines marked {ASSUMED}.")
