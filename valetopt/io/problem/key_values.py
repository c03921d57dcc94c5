"""The kinds of value that a key of problem.toml may take, and how a message names each."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta

from valetopt.io.travel.units import KM_PER_UNIT, MINUTES_PER_UNIT
from valetopt.model.settings import QUEUES


def doc(meaning: str) -> Meta:
    return Meta(description=meaning)


def wants(words: str, in_python: Callable[[Any], bool] | None = None) -> Meta:
    """Say how a message names a type, and which further values Python code may give for it."""
    return Meta(extra={"wants": words, "in_python": in_python})


def _is_path(value: object) -> bool:
    return isinstance(value, os.PathLike)


if TYPE_CHECKING:
    Unit = str
else:
    Unit = Literal[*MINUTES_PER_UNIT, *KM_PER_UNIT]

_A_FILE, A_COLUMN = "a file's name in quotes", "a column's name in quotes"
_AMOUNTS, _OR_NONE = f"{A_COLUMN}, a list of names to add up, or a number", "false to read none"

File = Annotated[str, Meta(min_length=1), wants(_A_FILE, _is_path)]
Table = Annotated[File, wants(_A_FILE, lambda table: _is_path(table) or hasattr(table, "iloc"))]
Names = Annotated[list[str], Meta(min_length=1), wants("a list of names in quotes")]
ByName = Annotated[dict[str, float], wants("a table of name = number")]
Column = Annotated[str, wants(A_COLUMN)]
Amounts = Annotated[str | Names | float, wants(_AMOUNTS)]
ColumnOrNone = Annotated[str | Literal[False], wants(f"{A_COLUMN}, or {_OR_NONE}")]
AmountsOrNone = Annotated[str | Names | float | Literal[False], wants(f"{_AMOUNTS}, or {_OR_NONE}")]
Queue = Annotated[str, Meta(extra_json_schema={"enum": list(QUEUES)})]
Cell = str | float | bool
Selection = Annotated[
    dict[str, Cell | list[Cell]], wants("a table of column = value, or column = [values]")
]
Sheet = Annotated[str, doc("The sheet of a workbook, or the layer of a GIS file.")]
