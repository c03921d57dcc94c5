"""Short names for problems and other values, which change whenever their content does.

Fields count by name, and one at its default counts as absent. So a class can gain a field and
leave the digests in stored plans and checkpoints as they are.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from valetopt.model.checks import Floats, Positions
from valetopt.model.drivers import Driver, in_fixed_minutes
from valetopt.model.limits import tabulate_limits
from valetopt.model.places import FEEDER
from valetopt.model.travel import TravelPairs

# Of a problem, its tables and its costs.
LABELS = frozenset({"name", "names", "areas", "currency", "notes"})
# No plan depends on these either.
LABELS |= {"observed_utilization", "calibration", "fit_factors", "accounting"}
STAGE_LABELS = frozenset({"year", "evs"})
SHOWN_GROUPS = frozenset({"area", FEEDER})  # labels too, unless a limit names them
COORDINATES = frozenset({"lon_lat", "xy_km"})
BUSINESS_COLUMNS = frozenset({"owners", "tariff", "energy_price"})  # idle without a business
LIMIT_LISTS = "groups", "coverage"
BATCH_TIMES = 1_000_000  # of a matrix are copied at once


def problem_digest(problem: Any) -> str:
    """Work out `Problem.digest`, from all that decides which plans are valid and their costs.

    The order of a list counts only for the stages, and for the periods of live drivers.
    """
    parts = deciding_parts(problem)
    if problem.types:
        parts["types"] = sorted(problem.types, key=attrgetter("name"))
    if problem.drivers:
        drivers = (replace(each, whole_stay=sorted(each.whole_stay)) for each in parts["drivers"])
        parts["drivers"] = sorted(drivers, key=attrgetter("name"))
    lists = {name: sorted(getattr(problem.limits, name), key=digest) for name in LIMIT_LISTS}
    parts["limits"] = replace(problem.limits, **lists)
    if problem.behaviour == "live":  # cars stay on into the next period
        parts["period_order"] = problem.period_names
    return digest(parts)


def deciding_parts(problem: Any, shown_groups: frozenset[str] = SHOWN_GROUPS) -> dict[str, Any]:
    """Return a problem's parts without their labels, with nodes, sites and periods sorted.

    A queue formula stands for its table, which is all that a solve reads of it. `existing_kw` and
    `whole_stay` count as `kw` and `lost_minutes` wherever those can say the same. The result can be
    digested only once, as it yields the travel times in batches.
    """
    nodes, sites = _by_id(problem.demand.ids), _by_id(problem.sites.ids)
    by_coordinates = any(travel.matrix is None for travel in problem.modes.values())
    idle = LABELS if by_coordinates else LABELS | COORDINATES
    names_count = any(limit.by == "name" for limit in problem.limits.groups)
    columns = given_fields(problem.sites, idle - {"names"} if names_count else idle)
    if shown := shown_groups - {limit.by for limit in problem.limits.groups}:
        groups = {
            name: labels for name, labels in columns.pop("groups", {}).items() if name not in shown
        }
        columns |= {"groups": groups} if groups else {}
    if problem.business is None:
        columns = {name: columns[name] for name in columns if name not in BUSINESS_COLUMNS}
    if "existing_kw" in columns and (kw := _as_one_power(problem)) is not None:
        del columns["existing_kw"]
        columns["kw"] = kw
    parts = given_fields(problem, LABELS) | {
        "demand": _reordered(given_fields(problem.demand, idle), nodes),
        "sites": _reordered(columns, sites),
        "costs": given_fields(problem.costs, LABELS),
        "periods": {period.name: _reordered_rates(period, nodes) for period in problem.periods},
    }
    for name, travel in problem.modes.items():
        parts[name] = given_fields(travel) | {"matrix": _travel_times(travel.matrix, nodes, sites)}
    if problem.stages:
        parts["stages"] = [given_fields(stage, STAGE_LABELS) for stage in problem.stages]
    if problem.drivers:
        parts["drivers"] = fixed_drivers(problem)
    if problem.instance.formula is not None:
        first_rows, *rows = problem.instance.formula
        parts["formula"] = first_rows[sites], rows
    return parts


def fixed_drivers(problem: Any) -> tuple[Driver, ...]:
    """Return a problem's drivers, with a number of minutes for each whole stay that has one."""
    stays = problem.sites.types, problem.charge_minutes
    return tuple(in_fixed_minutes(driver, *stays) for driver in problem.drivers)


def _as_one_power(problem: Any) -> Floats | None:
    """Return a `kw` column that can stand for `existing_kw` too, or None if limits differ."""
    sites, table = problem.sites, problem.instance.limits
    column: Floats = np.where(np.isnan(sites.kw), sites.existing_kw, sites.kw)
    kw = np.where(np.isnan(column), problem.kw, column)
    other = tabulate_limits(
        problem.limits, sites, problem.instance.prices, kw, kw, problem.max_piles
    )
    same = (
        np.array_equal(getattr(table, n), getattr(other, n))
        for n in ("existing", "site", "per_pile")
    )
    return column if all(same) else None


def digest(value: object) -> str:
    """Return 24 hexadecimal digits for numbers, texts and arrays, in any nesting."""
    hashed = hashlib.sha256()
    for piece in _pieces(value):
        hashed.update(piece)
    return hashed.hexdigest()[:24]


def given_fields(part: Any, but: frozenset[str] = frozenset()) -> dict[str, Any]:
    """Return the fields of a dataclass that are neither blank nor at their defaults."""
    values = ((field, getattr(part, field.name)) for field in fields(part))
    return {
        field.name: value
        for field, value in values
        if field.name not in but and not _is_default(value, field.default)
    }


def _is_default(value: Any, default: object) -> bool:
    if isinstance(value, np.ndarray):
        return not value.any() if value.dtype == bool else bool(np.isnan(value).all())
    if isinstance(value, Mapping):  # a driver with no lost_minutes at all can charge nowhere
        return not value and default is not None
    if isinstance(value, tuple):
        return all(cell is None for cell in value)
    return value is None or bool(value == default)


def _by_id(ids: Sequence[str]) -> Positions:
    return np.array(sorted(range(len(ids)), key=ids.__getitem__), np.intp)


def _reordered(columns: Any, order: Positions) -> Any:
    if isinstance(columns, Mapping):
        return {name: _reordered(column, order) for name, column in columns.items()}
    if isinstance(columns, np.ndarray):
        return columns[order]
    return ascii([columns[at] for at in order.tolist()])


def _reordered_rates(period: object, nodes: Positions) -> dict[str, Any]:
    given = given_fields(period).items()
    return {name: v[nodes] if isinstance(v, np.ndarray) else v for name, v in given}


def _travel_times(matrix: Any, nodes: Positions, sites: Positions) -> Iterator[object]:
    if isinstance(matrix, TravelPairs):
        pairs = np.argsort(nodes)[matrix.node] * len(sites) + np.argsort(sites)[matrix.site]
        order = np.argsort(pairs)
        yield [pairs[order], matrix.minutes[order]]
    elif matrix is not None:
        step = max(1, BATCH_TIMES // len(sites))
        for first in range(0, len(nodes), step):
            yield matrix[nodes[first : first + step]].take(sites, axis=1)


def _pieces(value: Any) -> Iterator[bytes | memoryview]:
    if is_dataclass(value):
        value = given_fields(value)
    if isinstance(value, np.ndarray):
        yield from array_pieces(value)
    elif isinstance(value, Mapping):
        yield from _pieces(sorted(value.items()))
    elif isinstance(value, list | tuple | Iterator):
        yield b"["
        for part in value:
            yield from _pieces(part)
        yield b"]"
    elif isinstance(value, Real):  # 2, 2.0 and NumPy's 2 are one number
        number: Any = value
        yield f"{int(number) if number % 1 == 0 else float(number)!r},".encode()
    else:
        yield b"formula," if callable(value) else f"{value!a},".encode()


def array_pieces(array: NDArray[Any]) -> Iterator[bytes | memoryview]:
    """Yield the same bytes on every machine, for every NaN, and for zero of either sign."""
    yield f"array{array.shape}".encode()
    numbers = np.asarray(array + 0.0, "<f8", order="C")
    yield np.fmax(numbers, -np.inf, out=numbers).data
