import errno
import logging
import warnings

import click
import pytest
from click.testing import CliRunner

from valetopt import Fault, InputError, MissingExtraError, NoPlanError
from valetopt.cli import main


@pytest.fixture
def run_as_command(monkeypatch):
    def run(action):
        monkeypatch.setitem(main.commands, "try", click.Command("try", callback=action))
        return CliRunner().invoke(main, ["try"], catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("error", "status", "words"),
    [
        (InputError(Fault("a.csv, row 2", "bad \x1b[2J")), 2, "Error: a.csv, row 2: bad \\x1b[2J"),
        (MissingExtraError("install it"), 2, "Error: install it"),
        (NoPlanError("too few piles", proved=True), 3, "(proved impossible): too few piles"),
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 1, "out of memory"),
        (OSError(errno.ENOSPC, "No space left", "plan.json"), 1, "plan.json: No space left"),
        (ZeroDivisionError("oops"), 1, "ZeroDivisionError: oops"),
    ],
)
def test_an_error_is_one_line_and_an_exit_status(run_as_command, error, status, words):
    def fail():
        raise error

    done = run_as_command(fail)
    assert (done.exit_code, done.stdout) == (status, "")
    assert words in done.stderr
    assert done.stderr.count("\n") == 1


def test_warnings_go_to_standard_error(run_as_command):
    def warn():
        warnings.warn("trips take days", stacklevel=1)
        logging.getLogger("valetopt.io").warning("%d rows are empty", 3)

    done = run_as_command(warn)
    assert (done.exit_code, done.stdout) == (0, "")
    assert done.stderr == "Warning: trips take days\nWarning: 3 rows are empty\n"


def test_an_unknown_command_is_bad_usage():
    assert CliRunner().invoke(main, ["_terminal"]).exit_code == 2
