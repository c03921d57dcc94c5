"""Records what the readers say of the files, which becomes the `Notes` of a problem."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from valetopt.model.errors import InputWarning


class Transcript(NamedTuple):
    """What the readers have said of the files: by `tell`, by `warn`, and by `show`."""

    told: list[str]
    warned: list[str]
    shown: dict[str, Any]
    polygons: dict[tuple[float, ...], Any]  # each under the point that stands in for it


_TRANSCRIPT: ContextVar[Transcript | None] = ContextVar("transcript", default=None)


@contextmanager
def transcribing() -> Iterator[Transcript]:
    token = _TRANSCRIPT.set(transcript := Transcript([], [], {}, {}))
    try:
        yield transcript
    finally:
        _TRANSCRIPT.reset(token)


def current_transcript() -> Transcript | None:
    return _TRANSCRIPT.get()


def tell(place: str, fact: str) -> None:
    """Record how a file was read, where that is no cause for worry."""
    if transcript := _TRANSCRIPT.get():
        transcript.told.append(f"{place}: {fact}" if place else fact)


def show(**notes: Any) -> None:
    """Record what only a map or a report needs of a file, under its name in `Notes`."""
    if transcript := _TRANSCRIPT.get():
        transcript.shown.update(notes)


def warn(place: str, cause: str) -> None:
    """Give an InputWarning, and record it."""
    if transcript := _TRANSCRIPT.get():
        transcript.warned.append(f"{place}: {cause}")
    warnings.warn(f"{place}: {cause}", InputWarning, stacklevel=2)
