"""A problem on disk: problem.toml and the tables that it names."""

import os
from pathlib import Path

from valetopt.io.assembly import assemble
from valetopt.io.spec import read_spec
from valetopt.model.problem import Problem


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Read a problem from its TOML file, or from the folder that holds `problem.toml`.

    Raises InputError with the file, row and cause of each fault. What can be read but looks like
    a slip gives an InputWarning.
    """
    spec = read_spec(path)
    return assemble(spec, spec.folder.resolve().name or "problem")


def write_problem(problem: Problem, folder: str | os.PathLike[str]) -> Path:
    """Write `problem.toml` and its tables, which read back as an equal problem. Returns its path.

    All the files are written or none. A file that is there already is replaced only if this
    function wrote it and it has not been changed since; otherwise InputError is raised.
    """
    from valetopt.io.clean import write_clean

    return write_clean(problem, Path(folder))
