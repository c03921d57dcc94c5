"""The files of one command: the problem that it reads, and the outputs that it writes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path
from typing import ClassVar

from valetopt.cli._terminal import lay_out, note, say
from valetopt.facts.text_table import Paragraph
from valetopt.io import atomic
from valetopt.io.atomic import StrPath
from valetopt.io.faults import refuse
from valetopt.io.problem.files import read_problem
from valetopt.io.spec import read_spec

# A file with one of these endings is opened by a program that expects that format.
TELLING_SUFFIXES = {".csv", ".xlsx", ".xls", ".json", ".geojson", ".gpkg", ".toml", ".html"}
TELLING_SUFFIXES |= {".pdf", ".png"}


class Files:
    """Reads the problem, and checks the outputs before any work can be lost to a typing mistake.

    `reads` has the command's other inputs, and each of the `outputs` is a path with the suffix of
    its format. A path that is None was not given.
    """

    ADVICE: ClassVar[dict[str, str]] = {}  # for a name of another format, by the right suffix

    def __init__(
        self, problem_path: str, reads: Sequence[str | None], *outputs: tuple[str | None, str]
    ) -> None:
        self.problem = read_problem(problem_path)
        self.inputs: list[StrPath] = [*read_spec(problem_path).files(), *filter(None, reads)]
        self.outputs = [path for path, _ in outputs if path is not None]
        check_outputs(self.outputs, self.inputs)
        for path, suffix in outputs:
            _check_suffix(path, suffix, self.ADVICE.get(suffix, ""))

    def tell(self, paragraphs: Iterable[Paragraph]) -> None:
        """Print the findings, on standard error if an output takes standard output."""
        is_piped = any(map(atomic.is_standard_output, self.outputs))
        (note if is_piped else say)(lay_out(paragraphs))

    @contextmanager
    def writing(self, findings: Callable[[], Iterable[Paragraph]]) -> Iterator[None]:
        """Let the block write the outputs. Then print the findings, even if it failed.

        They come last, as a closed pipe must not cost the files.
        """
        try:
            yield
        finally:
            self.tell(findings())
        announce(*self.outputs)


def _check_suffix(path: str | None, suffix: str, advice: str) -> None:
    """Refuse a name that promises another format than the one written. Any other will do."""
    given = Path(path or "").suffix.lower()
    if path and given in TELLING_SUFFIXES - {suffix}:
        cause = f"this output is {suffix[1:].upper()}, so name it {suffix}, not {given}.{advice}"
        raise refuse(path, cause)


def check_outputs(paths: Iterable[str | None], inputs: Sequence[StrPath]) -> None:
    """Refuse a path that cannot be written, or is an input or another output. None is skipped."""
    given = [path for path in paths if path is not None]
    for path in given:
        atomic.check_output(path, inputs)
    for one, other in combinations(given, 2):
        if atomic.same_file(one, other):
            raise refuse(other, "two outputs would go to this one file")


def announce(*paths: StrPath) -> None:
    """Say that these files were written."""
    for path in paths:
        if not atomic.is_standard_output(path):
            note(f"Wrote {path}")
