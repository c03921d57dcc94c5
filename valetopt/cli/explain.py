"""valetopt explain"""

from typing import Any

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._files import Files, announce
from valetopt.cli._progress import live_line
from valetopt.cli._terminal import note
from valetopt.facts import proof_facts, site_facts
from valetopt.facts.findings import Reasons
from valetopt.facts.site_names import site_called
from valetopt.facts.text_table import Paragraph, first_rows
from valetopt.io import atomic
from valetopt.io.basemap import Basemap
from valetopt.io.osm.credit import credited
from valetopt.io.plan.reader import read_plan
from valetopt.io.tables.spreadsheets import csv_bytes
from valetopt.model.problem import Problem
from valetopt.model.result import Result

_MOST_DIFFERENCES = 20


@click.command()
@_options.problem
@_options.plan
@click.option(
    "--site", metavar="ID", help="Say only why the site of this id or name was chosen, or not."
)
@_options.path(
    "--out", "TABLE.csv", "Write the building order; with --site, the stations of the other plan."
)
@_options.path("--report", "FILE.html", "Write the plan's page, with what its limits cost.")
@_options.basemap
@_options.limits
def explain(
    problem_path: str,
    plan_path: str,
    site: str | None,
    out: str | None,
    report: str | None,
    basemap: Basemap | None,
    **limits: Any,
) -> None:
    """Say what each site is worth, in building order.

    It also says why money is left, and what easing each limit that binds would save. It works for
    at most 50 seconds unless --time-limit says otherwise; --iterations is for each search.
    """
    if site is not None and report is not None:
        raise click.UsageError("--report is for the whole plan, so it does not go with --site.")
    files = Files(problem_path, [plan_path], (out, ".csv"), (report, ".html"))
    problem, options = files.problem, _options.given(limits)
    result = read_plan(plan_path, problem)
    if site is not None:
        files.tell(_one_site(problem, result, site, out, options))
        return
    with live_line("pricing each site, and searching with each limit eased"):
        explanation = valetopt.explain(problem, result, **options)
    with files.writing(lambda: Reasons(problem, result, explanation).brief()):
        if out is not None:
            atomic.write_bytes(out, csv_bytes(credited(explanation.table(), problem)))
        if report is not None:
            from valetopt.report import write_report

            write_report(problem, result, report, basemap=basemap, explanation=explanation)


def _one_site(
    problem: Problem, result: Result, site: str, out: str | None, options: dict[str, Any]
) -> list[Paragraph]:
    """Explain one site, write the other plan's stations, and return what is to be printed."""
    with live_line("searching with this site decided the other way"):
        answer = valetopt.explain_site(problem, result.plan, site_called(problem, site), **options)
    sentences = [
        proof_facts.unfinished(result.run),
        *site_facts.site_answer(problem, result.plan, answer),
    ]
    if answer.plan is None:
        if out is not None:
            note(f"{out} was not written, as there is no other plan.")
        return [sentences]
    if out is not None:
        stations = answer.plan.stations
        columns = {name: [getattr(each, name) for each in stations] for name in ("id", "piles")}
        atomic.write_bytes(out, csv_bytes(credited(columns, problem)))
        announce(out)
    differences = site_facts.differences(problem, result.plan, answer.plan)
    return [sentences, first_rows(differences, _MOST_DIFFERENCES, "site")]
