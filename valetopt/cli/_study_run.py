"""Runs a study for a command: checks its outputs, shows progress, and writes what it found."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import Any

from valetopt.cli._files import Files, announce
from valetopt.cli._progress import live_line
from valetopt.cli._terminal import note
from valetopt.facts import study_facts
from valetopt.facts.study_tables import Study
from valetopt.interrupts import holding_interrupt
from valetopt.io import atomic
from valetopt.io.atomic import StrPath
from valetopt.io.faults import refuse
from valetopt.io.plan.tables import Columns
from valetopt.io.plan.writer import write_plan
from valetopt.io.spec import read_spec
from valetopt.io.tables.spreadsheets import csv_bytes
from valetopt.model.digests import digest
from valetopt.model.errors import NoPlanError
from valetopt.model.result import Interrupted
from valetopt.studies import Futures, Phasing, Seeds, StudyProgress, checkpoint

LOG_SECONDS = 2.0  # between lines of progress, where there is no terminal


class StudyRun(Files):
    """The files of a study, and the folder from which it resumes."""

    def __init__(
        self,
        question: object,
        options: dict[str, Any],
        reads: str | None = None,
        plan: str | None = None,
    ) -> None:
        """Check the files. The `question` and the `options` tell this study from others.

        The options that are not about files go on to the study.
        """
        self._options = dict(options)
        self._path, self._out, self._report, folder, self._restart = map(
            self._options.pop, ("problem_path", "out", "report", "checkpoint", "restart")
        )
        self._plan, self._resumed = plan, False
        self._sites = self._options.pop("sites", None)
        outputs = (
            (self._out, ".csv"),
            (plan, ".json"),
            (self._report, ".html"),
            (self._sites, ".csv"),
        )
        super().__init__(self._path, [reads], *outputs)
        if folder is not None and any(atomic.same_file(folder, path) for path in self.outputs):
            raise refuse(folder, "--checkpoint needs a folder of its own, not an output's name")
        files = [path for path in self.outputs if not atomic.is_stream(path)]
        self._folder = folder
        self._shared: Path | None = None  # by all studies that have this output
        if folder is None and files:
            self._shared = Path(f"{files[0]}.resume")
            sources = [self.inputs[0], *filter(None, [reads])]
            self._folder = _own_folder(self._shared, question, sources, self._options)

    def varying(
        self, find: Callable[..., Study], key: str, values: list[float], **rest: Any
    ) -> Study:
        """Return the study that `find` makes. A table of distances has its speed scaled."""
        travel = read_spec(self._path).section("travel")
        if key != "travel.speed_kmh" or "matrix" not in travel or "speed_kmh" not in travel:
            return find(self.problem, key, values, **rest)
        if not all(0 < value < 1e15 for value in values):
            raise refuse(key, "every speed must be a number above 0")
        factors = [travel["speed_kmh"] / value for value in values]
        study: Any = find(self.problem, "travel_factor", factors, **rest)
        speeds = dict(zip(factors, values, strict=True))
        rows = tuple(replace(row, value=speeds[row.value]) for row in study.rows)
        relabelled: Study = replace(study, key=key, rows=rows)
        return relabelled

    def deliver(self, find: Callable[..., Study]) -> None:
        """Make the study by calling `find` with its options, and write and print what it finds."""
        if self._folder is not None and self._restart:
            checkpoint.discard(self._folder)
        try:
            study = self._watch(find)
        except BaseException as error:
            if isinstance(error, Interrupted) and self._plan is not None:
                write_plan(error.result, self._plan, self.problem)
                announce(self._plan)
            self._leave(error)
            raise
        with self.writing(lambda: study_facts.brief(study, self.problem.name)), holding_interrupt():
            self._write(study)
            self._tidy()

    def _watch(self, find: Callable[..., Study]) -> Study:
        due = 0.0
        with live_line("starting") as show:

            def callback(progress: StudyProgress) -> None:
                nonlocal due
                if progress.resumed and not self._resumed:
                    note(f"Resuming from {self._folder}")
                    self._resumed = True
                line = f"{progress.stage}: {progress.done} of {progress.total}"
                if show:
                    show(line)
                elif progress.done and monotonic() >= due:  # a long study may have only a log
                    note(line)
                    due = monotonic() + LOG_SECONDS

            return find(checkpoint=self._folder, callback=callback, **self._options)

    def _write(self, study: Study) -> None:
        if self._out is not None:
            _write_table(self._out, study.table(), study.key)
        if self._sites is not None and isinstance(study, Futures | Phasing):
            _write_table(self._sites, study.site_table(), study.key)
        if self._plan is not None and isinstance(study, Seeds):
            write_plan(study.best, self._plan, self.problem)
        if self._report is not None:
            from valetopt.report.study_page import write_study_report

            write_study_report(self.problem, study, self._report)

    def _tidy(self) -> None:
        """Remove this study's solves, and the output's folder once no other study has any there."""
        if self._shared is None:
            return
        with suppress(OSError):
            if self._folder != self._shared or self._resumed or self._restart:
                checkpoint.discard(self._folder)
            self._shared.rmdir()

    def _leave(self, error: BaseException) -> None:
        """Tidy up after a study that did not end. Keep its folder if it has solves to resume."""
        if self._folder is None:
            return
        if isinstance(error, NoPlanError) or not checkpoint.has_work(self._folder):
            self._tidy()
        elif not isinstance(error, ValueError):
            note(f"The finished solves are kept in {self._folder}. The same command resumes.")


def _write_table(path: str, columns: Columns, key: str) -> None:
    if key in columns:
        columns[key] = [int(value) if value % 1 == 0 else value for value in columns[key]]
    atomic.write_bytes(path, csv_bytes(columns))


def _own_folder(
    shared: Path, question: object, sources: list[StrPath], options: dict[str, Any]
) -> Path:
    """Return the folder within `shared` for one study, so that it never touches another's solves.

    Its name is the same wherever the solves run, and after the project's folder has moved.
    """
    if checkpoint.has_work(shared):  # valetopt 0.1.0 kept the solves right here
        return shared
    start, *paths = (os.path.splitdrive(os.path.realpath(p))[1] for p in (shared, *sources))
    effort = {name: options[name] for name in options.keys() - {"workers", "scheduler"}}
    return shared / digest([question, [os.path.relpath(path, start) for path in paths], effort])
