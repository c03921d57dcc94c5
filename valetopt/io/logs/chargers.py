"""Finds the column of a log that names the chargers, and groups the rows by it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from valetopt.io.survey import Survey
from valetopt.io.tables.cells import fold
from valetopt.io.tables.guessing import Guess, mostly

CHARGERS = "evse", "charger", "chargepoint", "chargingpoint", "cp", "point", "post", "unit"
STATIONS = "station", "chargingstation", "site", "location"


def find_charger(survey: Survey, kinds: Sequence[str] = CHARGERS + STATIONS) -> Guess | None:
    """Return the column that tells chargers apart most finely, if there is one."""
    names = [kind + end for kind in kinds for end in ("id", "", "name")]

    def merit(name: str) -> int:
        return len(names) - names.index(fold(name)) if fold(name) in names else 0

    return survey.guess(merit, mostly(bool))


def by_charger(survey: Survey, column: Guess | None, kept: Iterable[int]) -> list[list[int]]:
    """Return these rows by their cell in the column, whatever its case and spacing."""
    rows: dict[str, list[int]] = defaultdict(list)
    for row in kept:
        cell = survey.cells[column.at][row] if column else ""
        rows[" ".join(cell.casefold().split())].append(row)
    return list(rows.values())
