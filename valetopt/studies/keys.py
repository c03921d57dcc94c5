"""The numbers of a problem that a study can vary."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import fields, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from valetopt.io.faults import listing, nearest, quote, refuse
from valetopt.io.problem.keys import SETTINGS
from valetopt.io.problem.shorthand import FLEET
from valetopt.io.transcript import warn
from valetopt.model.checks import require
from valetopt.model.errors import Fault, InputError
from valetopt.model.problem import Problem
from valetopt.model.site_values import SITE_DEFAULTS
from valetopt.model.travel import SPEEDS
from valetopt.studies.scaling import (
    with_driver_share,
    with_evs,
    with_total,
    with_travel,
    with_uptake,
    with_valet_share,
)

Setter = Callable[[Problem, float], Problem]

_WHOLE_PROBLEM: dict[str, Setter] = {
    "cars_per_hour": with_total,
    "evs": with_evs,
    "uptake": with_uptake,
    "valet_share": with_valet_share,
    "travel_factor": with_travel,
    "arrivals.evs": with_evs,
    "arrivals.per_hour": with_total,
    "arrivals.valet_share": with_valet_share,
}
# Reading works these out into other numbers, which a problem has in their place.
_WORKED_OUT = {f"arrivals.{name}": "cars_per_hour" for name in FLEET if name != "evs"}
_WORKED_OUT |= dict.fromkeys(("horizon.years", "horizon.discount_rate"), "the hours")
_WORKED_OUT["travel.speed_factor"] = "travel_factor"
_TEXT: tuple[str, ...] = ("behaviour", "charging.queue", "choice.distribution", "costs.currency")
_TEXT += ("business.owner", "business.objective")
_DRIVER = (
    "value_per_hour",
    "travel_factor",
    "give_up_minutes",
    "give_up_cost",
    "spread_minutes",
    "price_minutes",
)
# Infinity takes these away.
_LIMITS = ("budget", "max_stations", "max_wait_minutes", "max_minutes", "give_up_minutes")


def vary(problem: Problem, key: str, value: float) -> Problem:
    """Return the problem with one number changed.

    Parameters
    ----------
    problem : Problem
        The problem, which is left as it is.
    key : str
        "evs", "uptake", "cars_per_hour" (the total), "valet_share", "travel_factor", or a dotted
        key of problem.toml such as "costs.pile", "types.fast.kw" or "stages.2030.budget".
    value : float
        The new value. Infinity lifts a limit.

    Returns
    -------
    Problem
    """
    setter = _setter("vary", problem, key)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise refuse(f"{key}={quote(value)}", "a value must be a number; infinity lifts a limit")
    try:
        return setter(problem, value)
    except InputError as error:
        place = f"{key}={quote(value)}" if abs(value) > 1e300 else f"{key}={value:.10g}"
        raise InputError(*(Fault(place, fault.cause) for fault in error.faults[:3])) from None


def checked_values(problem: Problem, key: str, values: Iterable[float]) -> tuple[float, ...]:
    """Return the values as floats, or raise `InputError` with every one that is wrong."""
    _setter("study", problem, key)
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise refuse(key, f"the values must be a list of numbers, not {quote(values)}")
    numbers: list[float] = []
    faults: list[Fault] = []
    for value in values:
        try:
            vary(problem, key, value)
        except InputError as error:
            faults += error.faults
        else:
            if value in numbers:
                faults.append(Fault(key, f"the value {value:.10g} is given twice"))
            numbers.append(float(value))
    if faults or not numbers:
        raise InputError(*faults or [Fault(key, "there are no values")])
    _warn_if_overridden(problem, key)
    return tuple(numbers)


def _setter(function: str, problem: Problem, key: str) -> Setter:
    require(function, problem=(problem, Problem), key=(key, str))
    if key in _TEXT:
        raise refuse(key, "this is no number, and a study varies a number")
    if key in _WORKED_OUT:
        raise refuse(key, f"this counts when the files are read. Vary {_WORKED_OUT[key]} instead.")
    known = dict(_setters(problem))
    if key not in known:
        close = next((name for name in known if name.endswith(f".{key}")), None)
        close = close or nearest(key, known)
        advice = f"Did you mean {close!r}?" if close else f"Known: {listing(known, 40)}"
        raise InputError(f"a study cannot vary {quote(key)}. {advice}")
    if key.startswith("choice.") and problem.choice is None:
        raise refuse(key, "the problem has no [choice]")
    if problem.business is None and (
        key.startswith("business.") or key.endswith((".tariff", ".energy_price"))
    ):
        raise refuse(key, "the problem has no [business]")
    if key == "business.valet_fee" and problem.choice is not None:
        raise refuse(key, "with [choice], its price is the valet's fee. Vary choice.price instead.")
    if known[key] is with_valet_share and problem.choice is not None:
        raise refuse(key, "with [choice], customers decide the share. Vary choice.price instead.")
    if key in ("travel.speed_kmh", "travel.detour") and problem.travel.matrix is not None:
        raise refuse(key, "travel comes from a table or a network. Vary travel_factor instead.")
    walking = problem.walking
    if key in ("walking.speed_kmh", "walking.detour") and walking and walking.matrix is not None:
        raise refuse(key, "walks come from a table or a network. Vary that kind's travel_factor.")
    if key == "arrivals.per_hour" and problem.periods:
        raise refuse(key, "with periods, vary cars_per_hour: the mean over their hours")
    return known[key]


def _setters(problem: Problem) -> Iterator[tuple[str, Setter]]:
    """Yield each key of this problem, with the way to set it."""

    def at(*path: str | int) -> Setter:
        return partial(_set, path)

    yield from _WHOLE_PROBLEM.items()
    for mode in problem.modes:
        for name in SPEEDS:
            yield f"{mode}.{name}", at(mode, name)
    for section, settings in SETTINGS.items():
        for name in (field.name for field in fields(settings) if field.name != "groups"):
            if f"{section}.{name}" not in _TEXT and section not in ("accounting", "calibration"):
                yield f"{section}.{name}", at(section, name)
    for count, period in enumerate(problem.periods):
        for name in "hours", "demand_factor":
            yield f"periods.{period.name}.{name}", at("periods", count, name)
        for driver in problem.drivers:
            key = f"periods.{period.name}.driver_factors.{driver.name}"
            yield key, at("periods", count, "driver_factors", driver.name)
    for count, stage in enumerate(problem.stages):
        yield f"stages.{stage.name}.evs", partial(with_evs, stage=count)
        for name in "budget", "demand_factor", "discount":
            yield f"stages.{stage.name}.{name}", at("stages", count, name)
    for count, kind in enumerate(problem.types):
        for name in SITE_DEFAULTS:
            yield f"types.{kind.name}.{name}", at("types", count, name)
    for count, driver in enumerate(problem.drivers):
        yield f"drivers.{driver.name}.share", partial(with_driver_share, name=driver.name)
        for name in _DRIVER:
            yield f"drivers.{driver.name}.{name}", at("drivers", count, name)
        for name in driver.types or ():
            yield f"drivers.{driver.name}.lost_minutes.{name}", partial(_set_lost, count, name)
    for count, name in _group_names(problem):
        for end in "at_most", "at_least":
            yield f"limits.groups.{name}.{end}", at("limits", "groups", count, end)
            amounts = getattr(problem.limits.groups[count], end)
            for label in amounts if isinstance(amounts, Mapping) else ():
                key = f"limits.groups.{name}.{end}.{label}"
                yield key, at("limits", "groups", count, end, label)


def _group_names(problem: Problem) -> Iterator[tuple[int, str]]:
    """Yield each limit's position with each name that no other limit has.

    Its names are its column, that and its count, its coefficient, and its position.
    """
    names = [
        list(
            dict.fromkeys(
                filter(None, [g.by, g.by and f"{g.by}.{g.count}", g.coefficient, str(at)])
            )
        )
        for at, g in enumerate(problem.limits.groups)
    ]
    every = [name for own in names for name in own]
    for count, own in enumerate(names):
        yield from ((count, name) for name in own if every.count(name) == 1)


def _set(path: tuple[str | int, ...], owner: Any, value: float) -> Any:
    """Return `owner` with the value at the end of a path of fields, positions and names."""
    step, rest = path[0], path[1:]
    if isinstance(step, int):
        return (*owner[:step], _set(rest, owner[step], value), *owner[step + 1 :])
    if isinstance(owner, Mapping):
        return {**owner, step: value}
    if step == "at_most" and value == math.inf:
        return _lifted(owner, rest)
    if rest:
        return replace(owner, **{step: _set(rest, getattr(owner, step), value)})
    if step in _LIMITS and value == math.inf:
        lifted = [step, "give_up_cost"] if step == "give_up_minutes" else [step]
        return replace(owner, **dict.fromkeys(lifted))
    return replace(owner, **{step: value})


def _set_lost(count: int, name: str, problem: Problem, minutes: float) -> Problem:
    """Return the problem with fixed minutes lost at a type, even where it was the whole stay."""
    drivers = list(problem.drivers)
    lost = {**(drivers[count].lost_minutes or {}), name: minutes}
    whole = tuple(other for other in drivers[count].whole_stay if other != name)
    drivers[count] = replace(drivers[count], lost_minutes=lost, whole_stay=whole)
    return replace(problem, drivers=drivers)


def _lifted(limit: Any, labels: tuple[str | int, ...]) -> Any:
    """Return the limit without its upper end for one label, or for all."""
    kept = {k: v for k, v in limit.at_most.items() if k not in labels} if labels else {}
    return replace(limit, at_most=kept)


def _warn_if_overridden(problem: Problem, key: str) -> None:
    """Warn if some sites or drivers have values of their own, which this key does not change."""
    labels = np.array(problem.sites.types or [None] * len(problem.sites), dtype=object)
    for column, usual in SITE_DEFAULTS.items():
        own = ~np.isnan(getattr(problem.sites, column))
        if key == usual:
            for kind in problem.types:
                own |= (labels == kind.name) & (getattr(kind, column) is not None)
            _warn_of_own(key, own, f"{column}, or their type's" if problem.types else column)
        for kind in problem.types:
            if key == f"types.{kind.name}.{column}":
                _warn_of_own(key, own[labels == kind.name], column)
    if key == "costs.self_per_hour" and problem.drivers:
        named = [driver.name for driver in problem.drivers if driver.value_per_hour is not None]
        if named:
            warn(key, f"it has no effect on {listing(named)}, who have their own value_per_hour")


def _warn_of_own(key: str, own: Any, column: str) -> None:
    if own.all():
        warn(key, f"it has no effect, as every site has its own {column.replace('their', 'its')}")
    elif own.any():
        sites = f"{own.sum()} of {len(own)} sites"
        warn(key, f"it has no effect at the {sites} that have their own {column}")
