"""A folder with the outcome of each finished solve, from which a study resumes.

A study is a function of its tasks' outcomes. So it resumes by running again from the top, and
finding most of them here. A file is named for all of its task, limits and seed included.
"""

import json
import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from valetopt.io import atomic, legacy
from valetopt.io.atomic import StrPath
from valetopt.io.faults import refuse
from valetopt.io.plan.reader import stated_result
from valetopt.io.plan.records import PlanJson
from valetopt.io.plan.writer import write_plan
from valetopt.io.transcript import warn
from valetopt.model.errors import InputError, NoPlanError
from valetopt.model.problem import Problem
from valetopt.programme.two_periods import Joint
from valetopt.studies.digests import legacy_task_digest, study_digest
from valetopt.studies.tasks import Outcome, Task

_MARK = "valetopt-study.txt"
_OUR_FILES = re.compile(r"\.?(plan|none|both)-[0-9a-f]{24}\.json(\.[0-9a-f]+\.tmp)?")


class Checkpoint:
    """Saves and loads the outcomes of one problem's tasks."""

    def __init__(self, folder: StrPath, problem: Problem) -> None:
        """Raise `InputError` if the folder has another problem's work, or cannot be written."""
        self._folder, self._problem, self._digest = Path(folder), problem, study_digest(problem)
        try:
            self._claim()
        except OSError as error:
            cause = f"cannot keep the study's progress here: {error.strerror}"
            raise refuse(os.fspath(folder), cause) from None

    def _claim(self) -> None:
        """Mark the folder as this problem's, unless it has the solves of another."""
        mark = self._folder / _MARK
        stated = mark.read_text("ascii", errors="replace") if mark.exists() else ""
        if stated == self._digest:
            return
        if has_work(self._folder) and stated not in self._earlier_marks():
            raise refuse(
                os.fspath(self._folder),
                "the problem has changed since this study began, so it cannot resume. Put the "
                "problem back, or start afresh: delete this folder, or give --restart.",
            )
        self._folder.mkdir(parents=True, exist_ok=True)
        atomic.write_text(mark, self._digest)

    def _earlier_marks(self) -> tuple[str | None, str]:
        content = legacy.second_digest(self._problem)
        return legacy.study_digest(self._problem), study_digest(self._problem, content)

    def load(self, name: str, task: Task) -> Any:
        """Return the saved outcome of this task, or None if it has to be run."""
        try:
            return self._read(name, task) or self._read_legacy(task)
        except (InputError, ValueError, TypeError, FileNotFoundError):
            warn(os.fspath(self._folder), f"the saved solve {name} is damaged, and is run again")
        return None

    def _read(self, name: str, task: Task) -> Any:
        plan, none, both = self._paths(name)
        if both.exists():
            return Joint(**json.loads(both.read_bytes()))
        if plan.exists():
            return stated_result(PlanJson(plan), task.problem(self._problem))
        return NoPlanError(**json.loads(none.read_bytes())) if none.exists() else None

    def _read_legacy(self, task: Task) -> Any:
        """Return the outcome that valetopt 0.1.0 saved for this task.

        Its name does not stand for a queue formula, a floor or a rate, so such a task is run again.
        """
        if (
            callable(self._problem.charging.queue)
            or task.floor is not None
            or task.rate is not None
        ):
            return None
        return self._read(legacy_task_digest(task, self._problem), task)

    def save(self, name: str, outcome: Outcome | Joint) -> None:
        """Keep an outcome. Another process may have marked or removed the folder meanwhile."""
        plan, none, both = self._paths(name)
        with suppress(FileNotFoundError):  # a second run of this study has ended, and tidies up
            if self._folder.is_dir() and not (self._folder / _MARK).exists():
                atomic.write_text(self._folder / _MARK, self._digest)
            self._claim()
            if isinstance(outcome, NoPlanError):
                failure = {"cause": outcome.cause, "proved": outcome.proved}
                atomic.write_text(none, json.dumps(failure))
            elif isinstance(outcome, Joint):
                atomic.write_text(both, json.dumps(vars(outcome)))
            else:
                write_plan(outcome, plan)

    def _paths(self, name: str) -> list[Path]:
        return [self._folder / f"{kind}-{name}.json" for kind in ("plan", "none", "both")]


def has_work(folder: StrPath) -> bool:
    return bool(_saved(Path(folder)))


def discard(folder: StrPath) -> None:
    """Remove what a study put there, and the folder if that was all."""
    folder = Path(folder)
    for path in _saved(folder):
        path.unlink(missing_ok=True)
    with suppress(OSError):
        (folder / _MARK).unlink()
        folder.rmdir()


def _saved(folder: Path) -> list[Path]:
    files = folder.iterdir() if folder.is_dir() else ()
    return [path for path in files if _OUR_FILES.fullmatch(path.name)]
