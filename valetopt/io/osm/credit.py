"""The credit that OpenStreetMap's licence asks of whatever holds its data."""

from collections.abc import Mapping
from typing import Any

from valetopt.io.transcript import show, tell
from valetopt.model.problem import Problem

CREDIT = "Map data from OpenStreetMap contributors, under the Open Database License"


def give_credit() -> None:
    """Record that the problem being read holds OpenStreetMap's data."""
    tell("", CREDIT)
    show(credit=CREDIT)


def credited(table: Mapping[str, Any], problem: Problem) -> dict[str, Any]:
    """Return a table of places with a last column for the problem's credit, if it has one.

    A column survives in every format, and stays with rows that are copied elsewhere.
    """
    rows, credit = len(next(iter(table.values()))), problem.notes.credit
    return {**table, "credit": [credit] * rows} if credit else dict(table)
