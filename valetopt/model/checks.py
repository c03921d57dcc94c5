"""Turns what callers give into private, read-only, validated values."""

import dataclasses
import difflib
import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence, Sized
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from valetopt.model.errors import Fault, InputError

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Ints = NDArray[np.intc]
Positions = NDArray[np.intp]

T = TypeVar("T")

MAX_NODES = 2_000_000
MAX_SITES = 50_000
MAX_PILES = 20_000
MAX_PERIODS = 1_000
MAX_TRAVEL_TIMES = 1_000_000_000
MAX_NUMBER = 1e15
MOST_FAULTS_KEPT = 100
NUMERAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e\+[0-9]{2})?")  # as an int or a float prints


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
SHARE = Range(0, 1)
PILES = Range(0, MAX_PILES, whole=True)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class FrozenMap(Mapping[str, T]):
    """Values by name, which cannot be changed, compare by value and pickle."""

    def __init__(self, values: Mapping[str, T] | Iterable[tuple[str, T]] = ()) -> None:
        self._values = dict(values)
        for value in self._values.values():
            if isinstance(value, np.ndarray):
                read_only(value)

    def __getitem__(self, name: str) -> T:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenMap, (self._values,)

    def __hash__(self) -> int:
        return hash(frozenset(self._values))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return set(self) == set(other) and all(_same(self[name], other[name]) for name in self)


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
        names = (f.name for f in dataclasses.fields(self) if f.compare)  # type: ignore[arg-type]
        return all(_same(getattr(self, name), getattr(other, name)) for name in names)


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) and isinstance(other, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    return not isinstance(one, np.ndarray) and not isinstance(other, np.ndarray) and one == other


class Checker:
    """Gathers the faults of one part of a problem, and raises them together on exit."""

    def __init__(self, place: str) -> None:
        self.place = place
        self.faults: list[Fault] = []
        self._ids: tuple[str, ...] = ()  # of the rows, by which a pandas column is joined
        self._index: tuple[str, ...] | None = None  # of the ids, if they were a column too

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

    def name(self, value: Any, what: str = "its name") -> Any:
        if not isinstance(value, str) or not value.strip():
            self.fault(f"{what} must be text, and not empty")
        return value

    def unique(self, names: Sequence[str]) -> None:
        for at, name in enumerate(names):
            if name in names[:at]:
                self.fault(f"the name {name!r} is used twice")

    def known(
        self, owner: str, names: Iterable[str] | None, what: str, known: Collection[str]
    ) -> None:
        """Each of the `names` that `owner` uses must be one of the `known`."""
        for name in names or ():
            if name not in known:
                near = difflib.get_close_matches(name, known, 1)
                hint = f". Did you mean {near[0]!r}?" if near else ""
                self.fault(f"{owner} names {name!r}, and there is no such {what}{hint}")

    def named(self, name: str, values: Any) -> Iterable[tuple[str, Any]]:
        if not isinstance(values, Mapping) or not all(isinstance(key, str) for key in values):
            raise self.stop(f"{name} must be a dict whose keys are text; it is {values!r:.80}")
        return values.items()

    def numbers_by_name(self, name: str, values: Any, allowed: Range) -> FrozenMap[float]:
        items = self.named(name, values)
        return FrozenMap((key, self.number(f"{name}.{key}", v, allowed)) for key, v in items)

    def parts(self, name: str, values: Any, kind: type[T]) -> tuple[T, ...]:
        """One of this kind, or any number of them."""
        found = tuple(values if isinstance(values, Iterable) else [values])
        for value in found:
            if not isinstance(value, kind):
                given = type(value).__name__
                raise self.stop(f"each of {name} must be a {kind.__name__}, not {given}")
        return found

    def labels(self, name: str, values: Any, rows: int) -> tuple[str | None, ...] | None:
        """Text for each row, or None for a blank. A single text stands for all."""
        if values is None:
            return None
        if not isinstance(values, Iterable) or isinstance(values, bytes):
            raise self.stop(f"{name} must be a list, with one text for each row; it is {values!r}")
        values = self._joined(name, values)
        cells = [values] * rows if isinstance(values, str) else list(islice(values, rows + 1))
        if len(cells) != rows:
            raise self.stop(f"{name} must have {rows} values")
        blank = (cell is None or (isinstance(cell, float) and math.isnan(cell)) for cell in cells)
        texts = ("" if empty else str(cell) for cell, empty in zip(cells, blank, strict=True))
        return tuple(text if text.strip() else None for text in texts)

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
        values = self._joined(name, values)
        try:
            array = np.array(values, dtype=np.float64, order="C")
            if hasattr(values, "filled"):  # asking for MaskedArray itself would import numpy.ma
                array[np.ma.getmaskarray(np.ma.asarray(values))] = np.nan
            return array
        except (TypeError, ValueError, OverflowError) as error:
            raise self.stop(f"{name} must hold numbers ({error})") from None

    def by_id(self, name: str, values: Any, ids: Sequence[str], defaults: ArrayLike) -> Any:
        """Return a mapping's or a labelled Series' values in the order of `ids`; others as given.

        An id that is left out takes its default.
        """
        if isinstance(values, Mapping):
            labels = tuple(map(str, values))
        elif not (labels := _as_ids(axis_labels(values), ids, self.place)):
            return values
        given = self.array(name, list(values.values()) if isinstance(values, Mapping) else values)
        positions = {label: at for at, label in enumerate(ids)}
        self.known(
            name, [label for label in labels if label not in positions][:5], "site", positions
        )
        if len(set(labels)) < len(labels):
            self.fault(f"{name} gives a site twice")
        if self.faults or given.shape != (len(labels),):
            raise InputError(*self.faults or [Fault(self.place, f"{name} must be one for each id")])
        joined = np.array(defaults, dtype=np.float64)
        joined[[positions[label] for label in labels]] = given
        return joined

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
        self._ids, self._index = ids, axis_labels(values)
        return ids

    def truth(self, name: str, value: object) -> bool:
        if not isinstance(value, bool | np.bool_):
            self.fault(f"{name} must be true or false; it is {value!r}")
        return value is True or value is np.True_

    def _joined(self, name: str, values: Any) -> Any:
        labels = axis_labels(values)
        if labels == self._index:  # it is a column of the same frame as the ids
            return values
        order = order_of(labels, self._ids, f"{self.place}.{name}")
        return values if order is None else values.iloc[order]


def axis_labels(values: Any, axis: str = "index") -> tuple[str, ...] | None:
    """Return the labels of a pandas object's rows or columns, unless they are 0, 1, 2 and so on."""
    labels = getattr(values, axis, None) if hasattr(values, "iloc") else None
    if labels is None or (labels.name is None and list(labels) == [*range(len(labels))]):
        return None
    return tuple(map(str, labels))


def order_of(labels: Sequence[str] | None, ids: Sequence[str], place: str) -> Positions | None:
    """Return where each id is among the labels, or None if the values count by position.

    Raise `InputError` if only some of the labels are ids.
    """
    if labels is None or labels == ids or len(labels) != len(ids):
        return None
    at = {label: position for position, label in enumerate(_as_ids(labels, ids, place))}
    lacking = [name for name in ids if name not in at]
    if len(lacking) == len(ids):
        return None
    if lacking:
        raise InputError(Fault(place, f"some values are labelled by id, and lack {lacking[0]!r}"))
    return np.array([at[name] for name in ids], dtype=np.intp)


def _as_ids(labels: Sequence[str] | None, ids: Sequence[str], place: str) -> tuple[str, ...]:
    """Return a pandas object's labels as the ids spell them, or none if they are row numbers.

    pandas reads the id "02" as 2 or 2.0, so a number stands for the id that equals it. Whole
    numbers are a filtered frame's row numbers if none is an id, and are refused if only some are.
    """
    known = set(ids)
    if not labels or known.issuperset(labels):
        return tuple(labels or ())
    by_number: dict[Decimal, list[str]] = {}
    for name in filter(NUMERAL.fullmatch, ids):
        by_number.setdefault(Decimal(name), []).append(name)

    def spelled(label: str) -> str:
        if label in known or not NUMERAL.fullmatch(label):
            return label
        name, *others = by_number.get(Decimal(label), [label])
        if others:
            cause = f"the label {label} could be the id {name!r} or {others[0]!r}. Give it as text"
            raise InputError(Fault(place, cause))
        return name

    names = tuple(map(spelled, labels))
    if known.issuperset(names) or not all(map(str.isdigit, labels)):
        return names
    if known.isdisjoint(names):
        return ()
    found, stray = (next(n for n in names if (n in known) == is_id) for is_id in (True, False))
    cause = f"the label {found!r} is an id, and {stray!r} is not. Correct the labels"
    raise InputError(Fault(place, f"{cause}, or use .to_numpy() if they are row numbers"))


def require(function: str, **arguments: tuple[object, type | tuple[type, ...]]) -> None:
    """Raise `InputError`, naming the argument, unless each value is of the type beside it."""
    with Checker(function) as check:
        for name, (value, kinds) in arguments.items():
            if not isinstance(value, kinds):
                names = [kind.__name__ for kind in (kinds if isinstance(kinds, tuple) else [kinds])]
                wanted = (
                    " or ".join(names).replace("NoneType", "None").replace("Callable", "function")
                )
                check.fault(f"{name} must be a {wanted}, not {type(value).__name__}")
