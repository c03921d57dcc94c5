"""Gathers what is wrong with users' files, so that one run reports all of it."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from valetopt.model.errors import Fault, InputError, ValetoptError

MOST_OF_A_KIND = 5
LONGEST_QUOTE = 60
LONGEST_NAME = 300  # a name is quoted in full, as the user may have to type it
MOST_NAMES_COMPARED = 5_000


def refuse(place: str, cause: str) -> InputError:
    """Return the error for a fault that ends the reading. The caller raises it."""
    return InputError(Fault(place, cause))


def quote(value: object, longest: int = LONGEST_QUOTE) -> str:
    """Return a user's value, cut short, with control characters escaped."""
    text = repr(value)
    return text if len(text) <= longest else f"{text[:longest]}..."


def listing(values: Iterable[object], most: int = 12) -> str:
    values = list(values)
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(quote(value, LONGEST_NAME) for value in values[:most]) + more


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    import difflib
    from itertools import islice

    folded = {word.casefold(): word for word in islice(known, MOST_NAMES_COMPARED)}
    found = difflib.get_close_matches(name.casefold()[:200], folded, 1, cutoff)
    return folded[found[0]] if found else None


def suggestion(name: str, known: Iterable[str]) -> str:
    found = nearest(name, known)
    return "" if found is None else f" Did you mean {quote(found, LONGEST_NAME)}?"


@contextmanager
def reading_as(place: str, kind: str) -> Iterator[None]:
    """Turn whatever another library's parser raises on a damaged file into an InputError."""
    try:
        yield
    except (ValetoptError, MemoryError, Warning):
        raise
    except Exception as error:
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise refuse(place, f"it cannot be read as {kind} ({detail})") from error


class Faults:
    """The faults so far. Only the first few of a kind are kept, so that none hides the others."""

    def __init__(self) -> None:
        self._found: list[Fault] = []
        self._kinds: Counter[tuple[str, str]] = Counter()

    def __len__(self) -> int:
        return len(self._found)

    @property
    def first(self) -> Fault:
        return self._found[0]

    def add(self, place: str, cause: str) -> None:
        self._found.append(Fault(place, cause))

    def admit(self, file: str, kind: str, count: int = 1) -> int:
        """Count faults of one kind in a file. Return how many of them the caller should `add`."""
        before = self._kinds[file, kind]
        self._kinds[file, kind] += count
        return max(0, min(count, MOST_OF_A_KIND - before))

    @contextmanager
    def gather(self, place: str | None = None) -> Iterator[None]:
        """Catch an InputError in the block and keep its faults, under `place` if that is given."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self._found.append(fault if place is None else Fault(place, str(fault)))

    def raise_any(self) -> None:
        rest = [
            Fault(file, f"and {count - MOST_OF_A_KIND:,} more {kind}")
            for (file, kind), count in self._kinds.items()
            if count > MOST_OF_A_KIND
        ]
        if self._found:
            raise InputError(*dict.fromkeys(self._found), *rest)
