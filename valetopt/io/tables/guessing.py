"""The one rule by which every reader guesses which column holds a thing, where none is mapped.

1. A guess by name must fit the column's values.
2. A few bad cells do not change what a column means. They are reported when they are read.
3. Where several columns fit, the likeliest is taken, and the guess names the others.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from valetopt.io.faults import LONGEST_NAME, listing, quote
from valetopt.io.tables.cells import BLANKS, Cell, as_number, as_text

CELLS_JUDGED = 400

# Whether the cells of a column could be the thing that is looked for.
Fit = Callable[[Sequence[Cell]], bool]


class Guess(NamedTuple):
    """A column's `name` and position, and the `rivals` that fit too, with the likeliest first.

    As text it is "column 'A'", or "column 'A', not 'B'".
    """

    name: str
    at: int
    rivals: tuple[str, ...] = ()

    def __str__(self) -> str:
        others = f", not {listing(self.rivals)}" * bool(self.rivals)
        return f"column {quote(self.name, LONGEST_NAME)}{others}"


def guess_column(
    header: Sequence[str], columns: Sequence[Sequence[Cell]], merit: Callable[[str], Any], fits: Fit
) -> Guess | None:
    """Return the column whose name and values both suit, or None if there is none.

    Show the guess to the user, by `str(guess)` or by `Section.assume(..., guess.rivals)`.

    Parameters
    ----------
    header : sequence of str
    columns : sequence of sequences of cells
        The cells of each column, or the first of them.
    merit : callable
        Takes a column's name. Returns something false, such as None or 0, if the name does not
        suit. Otherwise it returns True, or a number or tuple that is higher for a likelier name.
        Equal merits go by the alphabet, so that the order of the columns decides nothing.
    fits : callable
        Takes a column's cells, and returns whether they could be what is looked for. `mostly`
        and `numbers` make such tests, which pass over bad cells.
    """
    merits = {at: worth for at, name in enumerate(header) if (worth := merit(name))}
    fitting = sorted((at for at in merits if fits(columns[at])), key=header.__getitem__)
    if not fitting:
        return None
    best, *others = sorted(fitting, key=merits.__getitem__, reverse=True)
    return Guess(header[best], best, tuple(header[at] for at in others))


def mostly(test: Callable[[str], object]) -> Fit:
    """Return the test that at least half of a column's filled cells pass `test`, and some do.

    The cells are given to `test` as text. A long column is judged by cells from all along it.
    """

    def fits(cells: Sequence[Cell]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        texts = map(as_text, filled[:: 1 + len(filled) // CELLS_JUDGED])
        passed = [bool(test(text)) for text in texts if text.casefold() not in BLANKS]
        return 2 * sum(passed) >= len(passed) > 0

    return fits


def numbers(least: float = -math.inf, most: float = math.inf, whole: bool = False) -> Fit:
    """Return the test that a column is `mostly` numbers in this range, with either decimal mark."""

    def test(text: str) -> bool:
        values = (value for mark in ".," if (value := as_number(text, mark)) is not None)
        return any(least <= value <= most and (value.is_integer() or not whole) for value in values)

    return mostly(test)
