"""Turns what callers give into private, read-only, validated values."""

import dataclasses
import math
from collections.abc import Iterable, Sized
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from valetopt.model.errors import Fault, InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.intc]

MAX_NODES = 2_000_000
MAX_SITES = 50_000
MAX_PILES = 20_000
MAX_PERIODS = 1_000
MAX_TRAVEL_TIMES = 1_000_000_000
MAX_NUMBER = 1e15
MOST_FAULTS_KEPT = 100


class Range(NamedTuple):
    """The values that a number may take."""

    low: float = 0
    high: float = MAX_NUMBER
    above: bool = False  # `low` itself is left out
    below: bool = False  # `high` itself is left out
    whole: bool = False

    def holds(self, values: Any) -> Any:
        inside = (values > self.low) if self.above else (values >= self.low)
        inside &= (values < self.high) if self.below else (values <= self.high)
        return inside & (values == np.floor(values)) if self.whole else inside

    def complaint(self, name: str, value: float) -> str:
        kind = "a whole number" if self.whole else "a number"
        limits = f"{'above' if self.above else 'at least'} {self.low:,.10g}"
        if self.high < MAX_NUMBER or value > self.high:
            limits += f" and {'below' if self.below else 'at most'} {self.high:,.10g}"
        return f"{name} must be {kind}, {limits}; it is {value:.10g}"


AMOUNT = Range()
POSITIVE = Range(above=True)
SIGNED = Range(-MAX_NUMBER)
PILES = Range(0, MAX_PILES, whole=True)


class Frozen:
    """A frozen dataclass that compares by value, and whose arrays stay read-only when pickled."""

    def _values(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}  # type: ignore[arg-type]

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
            object.__setattr__(self, name, value)

    def __getstate__(self) -> dict[str, Any]:
        return self._values()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return all(map(_same, self._values().values(), other._values().values()))


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray) and one == other


class Checker:
    """Gathers the faults of one part of a problem, and raises them together on exit."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.faults: list[Fault] = []

    def __enter__(self) -> "Checker":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if kind is None and self.faults:
            raise InputError(*self.faults)

    def fault(self, cause: str, index: int | None = None) -> None:
        if len(self.faults) < MOST_FAULTS_KEPT:
            self.faults.append(Fault(self.place, cause, index))

    def stop(self, cause: str) -> InputError:
        """The error for a fault after which nothing more can be checked."""
        return InputError(*self.faults, Fault(self.place, cause))

    def fields(self, owner: Any, **ranges: Range) -> None:
        """Check a dataclass's numbers, and store them as plain ints and floats."""
        optional = {f.name for f in dataclasses.fields(owner) if f.default is None}
        for name, allowed in ranges.items():
            value = getattr(owner, name)
            if value is not None or name not in optional:
                object.__setattr__(owner, name, self.number(name, value, allowed))

    def number(self, name: str, value: Any, allowed: Range) -> Any:
        if isinstance(value, bool) or not isinstance(value, Real):
            self.fault(f"{name} must be a number; it is {value!r}")
            return math.nan
        number = math.inf if abs(value) > 1e300 else float(value)  # type: ignore[operator]
        if not allowed.holds(number):
            self.fault(allowed.complaint(name, number))
            return math.nan
        return int(number) if allowed.whole else number

    def shape(self, name: str, values: ArrayLike) -> tuple[int, ...]:
        """Found without copying an array, so that one that is too large is refused in time."""
        if isinstance(values, range):
            return (len(values),)
        return tuple(values.shape if hasattr(values, "shape") else self.array(name, values).shape)

    def array(self, name: str, values: ArrayLike) -> Floats:
        """A private copy. What a masked array hides becomes NaN."""
        # NumPy would drop an imaginary part, or the unit of a time, without an error.
        if isinstance(values, np.ndarray) and values.dtype.kind in "cmM":
            raise self.stop(f"{name} must hold plain numbers, not {values.dtype}")
        try:
            array = np.array(values, dtype=np.float64, order="C")
            if hasattr(values, "filled"):  # asking for MaskedArray itself would import numpy.ma
                array[np.ma.getmaskarray(np.ma.asarray(values))] = np.nan
            return array
        except (TypeError, ValueError, OverflowError) as error:
            raise self.stop(f"{name} must hold numbers ({error})") from None

    def column(
        self, name: str, values: ArrayLike, rows: int, allowed: Range, blanks: bool = False
    ) -> Floats:
        """One number for each row; a single number stands for all. NaN is a blank."""
        if (shape := self.shape(name, values)) not in ((), (rows,)):
            raise self.stop(f"{name} must have {rows} values; its shape is {shape}")
        array = self.array(name, values)
        if array.ndim == 0:
            array = np.full(rows, array)
        wrong = ~(allowed.holds(array) | (blanks & np.isnan(array)))
        for row in np.flatnonzero(wrong)[:MOST_FAULTS_KEPT]:
            self.fault(allowed.complaint(name, array[row]), int(row))
        return array

    def count(self, what: str, count: int, most: int) -> None:
        if count == 0:
            raise self.stop(f"there are no {what}")
        if count > most:
            raise self.stop(f"{count:,} {what} are more than the limit of {most:,}")

    def rows(self, name: str, values: ArrayLike, what: str, most: int) -> int:
        """How many values there are, which may be none but not more than `most`."""
        count = math.prod(self.shape(name, values))
        if count:
            self.count(what, count, most)
        return count

    def ids(self, values: Iterable[object], most: int) -> tuple[str, ...]:
        if isinstance(values, str | bytes) or not isinstance(values, Iterable):
            raise self.stop(f"ids must be a list, with one id for each row; it is {values!r}")
        if isinstance(values, Sized) and len(values):
            self.count("ids", len(values), most)
        ids = tuple(map(str, islice(values, most + 1)))
        if len(ids) > most:
            raise self.stop(f"there are more ids than the limit of {most:,}")
        seen: set[str] = set()
        for row, name in enumerate(ids):
            if not name.strip():
                self.fault("the id is empty", row)
            elif name in seen:
                self.fault(f"the id {name!r} is used twice", row)
            seen.add(name)
        return ids
