"""Runs a solve, and sees its result safely into files and onto the terminal."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import ClassVar

from valetopt.cli._files import Files
from valetopt.cli._progress import solve_progress
from valetopt.cli._terminal import note
from valetopt.explanation.whole_plan import explain_building
from valetopt.facts.findings import Findings
from valetopt.interrupts import holding_interrupt
from valetopt.io.basemap import Basemap
from valetopt.io.plan.writer import write_plan
from valetopt.model.result import Interrupted, OutOfMemoryError, Result

HURRIED_SECONDS = 1.0  # for the report's building order, after Ctrl-C


class PlanRun(Files):
    """The files of `solve` or `evaluate`: where a plan and its report go, if anywhere."""

    ADVICE: ClassVar = {".json": " `valetopt export` turns a plan into tables and layers."}

    def __init__(
        self,
        problem_path: str,
        reads: Sequence[str | None],
        out: str | None,
        report: str | None,
        basemap: Basemap | None,
    ) -> None:
        super().__init__(problem_path, reads, (out, ".json"), (report, ".html"))
        self._out, self._report, self._basemap = out, report, basemap

    def deliver(self, find: Callable[..., Result]) -> None:
        """Call `find(callback=...)`. If a signal or a lack of memory ends it, deliver its best."""
        ending: Interrupted | OutOfMemoryError | None = None
        with ExitStack() as progress:
            try:
                callback = progress.enter_context(solve_progress(self.problem.instance))
                result = find(callback=callback)
            except (Interrupted, OutOfMemoryError) as error:
                result, ending = error.result, error
            with self.writing(lambda: Findings(self.problem, result).brief()), holding_interrupt():
                progress.close()
                self._write(result, hurried=ending is not None)
        if self._out is None:
            note("The plan was not saved; --out plan.json would keep it.")
        if ending:
            raise ending

    def _write(self, result: Result, hurried: bool) -> None:
        problem = self.problem
        if self._out is not None:
            write_plan(result, self._out, problem)
        if self._report is not None:
            from valetopt.report import write_report

            order = (
                explain_building(problem, result.plan, HURRIED_SECONDS, result.today)
                if hurried
                else None
            )
            write_report(problem, result, self._report, basemap=self._basemap, explanation=order)
