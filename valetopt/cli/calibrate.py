"""valetopt calibrate: holds the model against the record, and fits its demand."""

from pathlib import Path

import click

import valetopt
from valetopt.cli import _options
from valetopt.cli._files import Files, announce
from valetopt.cli._progress import live_line
from valetopt.cli._terminal import note
from valetopt.facts.fit_facts import calibration_summary
from valetopt.io.atomic import write_bytes
from valetopt.io.osm.credit import credited
from valetopt.io.tables.spreadsheets import csv_bytes


@click.command()
@_options.problem
@_options.path(
    "--sessions",
    "LOG",
    "Take each station's use from this log of charges, which names stations by id or name.",
)
@_options.path("--write-clean", "FOLDER", "Write the problem here, with its demand fitted.")
@_options.path("--report", "FILE.html", "Write a page with the plots and every station.")
@_options.path("--out", "TABLE.csv", "Write every station's figures here; - is standard output.")
@_options.seed
def calibrate(
    problem_path: str,
    sessions: str | None,
    write_clean: str | None,
    report: str | None,
    out: str | None,
    seed: int,
) -> None:
    """Compare today's predicted use with the observed; fit the demand.

    Each station's use is its observed_utilization, or comes from --sessions. The error is measured
    on stations that are hidden from the fit, beside that of equal use of every pile.
    """
    from valetopt.io.problem import clean

    files = Files(problem_path, [sessions], (out, ".csv"), (report, ".html"))
    problem = files.problem
    if sessions is not None:
        problem = valetopt.read_observed(sessions, problem)
        note(problem.notes.read[-1])
    with live_line("fitting the demand"):
        found = valetopt.calibrate(problem, seed=seed)
    with files.writing(lambda: calibration_summary(found)):
        if out is not None:
            write_bytes(out, csv_bytes(credited(found.table(), problem)))
        if report is not None:
            from valetopt.report.calibration_page import write_calibration_report

            write_calibration_report(found, report)
        if write_clean is not None:
            written = clean.write_clean(found.problem, Path(write_clean), map(Path, files.inputs))
    if write_clean is None:
        note("The fitted problem was not saved; --write-clean FOLDER would keep it.")
    else:
        announce(written)
