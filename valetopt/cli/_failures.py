"""Turns errors into one message and an exit status, and warnings into lines on standard error."""

import logging
import os
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from valetopt.cli._terminal import note
from valetopt.model.errors import InputError, MissingExtraError, NoPlanError, ValetoptError

FAILED, BAD_INPUT, NO_PLAN, INTERRUPTED = 1, 2, 3, 130


def stop_signals() -> list[signal.Signals]:
    """Return the signals that end a command as Ctrl-C does, of those that this system has."""
    return [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Print an error as one message, and exit with the status of its kind."""
    try:
        yield
    except (click.ClickException, click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise  # click has its own way with these
    except (Exception, KeyboardInterrupt) as error:
        if os.environ.get("VALETOPT_TRACEBACK") == "1":
            raise
        status, message = _explain(error)
        note(message)
        raise click.exceptions.Exit(status) from None


def _explain(error: BaseException) -> tuple[int, str]:
    match error:
        case KeyboardInterrupt():
            return INTERRUPTED, "Interrupted."
        case NoPlanError():
            return NO_PLAN, str(error)
        case InputError() | MissingExtraError():
            return BAD_INPUT, f"Error: {error}"
        case MemoryError() if not isinstance(error, ValetoptError):
            return FAILED, "Error: out of memory. Free some, or try a smaller problem."
        case OSError(filename=str(name), strerror=str(cause)):
            return FAILED, f"Error: {name}: {cause}"
        case OSError() | ValetoptError():
            return FAILED, f"Error: {error}"
    return FAILED, (
        f"Error: a fault in valetopt itself ({type(error).__name__}: {error}). "
        "Set VALETOPT_TRACEBACK=1 to see where."
    )


class _WarningLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        note(f"Warning: {record.getMessage()}")


@contextmanager
def reporting_warnings() -> Iterator[None]:
    """Print the warnings of `warnings.warn`, and those that are logged under "valetopt"."""
    log, handler = logging.getLogger("valetopt"), _WarningLines(logging.WARNING)
    log.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: note(f"Warning: {message}")
            yield
    finally:
        log.removeHandler(handler)
