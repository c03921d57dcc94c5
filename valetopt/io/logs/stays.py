"""Finds when each charge of a log began, and how long the car stayed."""

import re
from datetime import date
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from valetopt.io.faults import listing, quote, refuse
from valetopt.io.survey import Survey, log_role
from valetopt.io.tables import clock
from valetopt.io.tables.cells import as_minutes, fold, words_of
from valetopt.io.tables.clock import Moments
from valetopt.io.tables.guessing import CELLS_JUDGED, mostly
from valetopt.io.travel.units import DAY_MINUTES, MINUTES_PER_UNIT, possible_units
from valetopt.model.checks import Floats, Mask

SHORTEST_MINUTES, LONGEST_MINUTES = 1, 48 * 60  # beyond these, a failed start or a lost end
MOST_UNREAD = 0.05  # of a column's times; more is a form that is not known, and no slip
AT_THE_PILE = {"stay", "dwell", "connected", "connection", "parking", "parked", "plug", "total"}
NO_TIME = re.compile("wh|energ|meter|soc|charge$|cost|price|zone|^tz|tz$|durat")
SPELT_OUT = re.compile(
    "".join(
        rf"(?:(\d+(?:\.\d+)?)\s?(?:{unit})\.?\s?)?"
        for unit in ("d|days?", "h|hrs?|hours?|std", "m|mins?|minutes?", "s|secs?|seconds?")
    ),
    re.IGNORECASE,
)
ORDERS = "as written", "with day and month swapped", "with the year first"
FIRST_ZONED, LAST_ZONED = (date(year, 1, 1).toordinal() * DAY_MINUTES for year in (1970, 2100))
LOST_STAY = 3  # a stay that an order of dates loses is as odd as a gap of e ** 3, or 20, days
OVERRULING = 0.7  # another order must be less odd than this share of the written one
EXAMPLE = "such as 2025-03-31 17:45"


class When(NamedTuple):
    """The columns of a date and of its time of day, which may be one, and what they hold."""

    date_at: int
    time_at: int
    moments: Moments


def is_plausible(stay: Floats) -> Mask:
    return (stay >= SHORTEST_MINUTES) & (stay <= LONGEST_MINUTES)


def read_times(
    survey: Survey, remarks: list[str], longitude: float | None = None
) -> tuple[Floats, Floats]:
    """Return the minute of each start on the local clock, counted from a midnight, and each stay.

    The `longitude` gives the local clock of a log that is in UTC and names no time zone.
    """
    start, end = _find_moments(survey)
    durations = _durations(survey, {*start[:2], *(end or ())[:2]})
    whole = [name for name in durations if words_of(name) & AT_THE_PILE or fold(name) == "minutes"]
    if whole or (durations and end is None):
        name, *others = sorted(whole or durations)
        rivals = f", not {listing(others)}" * bool(others)
        first = quote(survey.header[start.time_at])
        remarks.append(f"a stay begins at column {first}, and is column {quote(name)}{rivals}")
        (begun,), stay = _settle_dates([start], remarks), durations[name]
    elif end is None:
        advice = "Name a column 'end', or 'minutes' for the time at the pile"
        raise refuse(
            survey.name, f"it has no end of each charge, nor a stay with its unit. {advice}"
        )
    else:
        first, last = (quote(survey.header[when.time_at]) for when in (start, end))
        remarks.append(f"a stay is from column {first} to column {last}")
        begun, ended = _settle_dates([start, end], remarks)
        if _is_utc(start) != _is_utc(end):
            advice = "Give both on one clock, or each with its offset, such as +01:00"
            raise refuse(survey.name, f"only one of {first} and {last} is in UTC. {advice}")
        # The clocks may be put forward or back during a stay.
        stay = ended - begun - np.nan_to_num(end.moments.offset - start.moments.offset)
        stay = stay % DAY_MINUTES if end.date_at == start.date_at else stay
    return _in_local_time(survey, begun, longitude, remarks) if _is_utc(start) else begun, stay


def _find_moments(survey: Survey) -> tuple[When, When | None]:
    """Return the start and any end. Where no name tells them, the earlier of two is the start."""
    start, end = _named_moment(survey, "start"), _named_moment(survey, "end")
    if start is None:
        others = [at for at, name in enumerate(survey.header) if not log_role(name)]
        timed = [at for at in others if _is_timed(survey, at) and _is_dated(survey, at)]
        if 0 < len(timed) <= (1 if end else 2):
            found = [_read(survey, at, at) for at in timed]
            found.sort(key=lambda when: np.nanmean(_minutes(when, _readings(when)[0])))
            start, end = found[0], end or next(iter(found[1:]), None)
    if start is None:
        raise refuse(
            survey.name,
            f"none of its columns {listing(filter(None, survey.header))} has the start of each "
            f"charge. Name one 'start', with times {EXAMPLE}",
        )
    return start, end


def _named_moment(survey: Survey, role: str) -> When | None:
    """Return the start or the end, or None. Local time is preferred, and so is plugging in."""

    def rank(at: int) -> tuple[bool, bool, bool, str]:
        name = fold(survey.header[at])
        return "local" not in name, name != role, "charg" in name or "utc" in name, name

    everything = range(len(survey.header))
    named = sorted((at for at in everything if log_role(survey.header[at]) == role), key=rank)
    named = [at for at in named if not NO_TIME.search(fold(survey.header[at]))]
    dated = [at for at in named if _is_dated(survey, at)]
    timed = [at for at in named if _is_timed(survey, at)]
    if both := [at for at in dated if at in timed]:
        return _read(survey, both[0], both[0])
    if not timed:
        for at in named:
            if mostly(clock.TIME.search)(survey.cells[at]) and at not in dated:
                _check_read(survey, at, clock.read_moments(survey.cells[at]).minute)
        return None
    if mostly(re.compile(r"\d.*\s\d\d?[:.h]\d\d").search)(survey.cells[timed[0]]):
        return _read(survey, timed[0], timed[0])  # it has dates, in a form that is not known
    dated = dated or [at for at in everything if _is_dated(survey, at)]
    return _read(survey, dated[0], timed[0]) if dated else None


def _is_dated(survey: Survey, at: int) -> bool:
    """Return whether a column holds dates. Plain numbers are ids, unless the name says not."""
    name = survey.header[at]
    says_so = log_role(name) or re.search("dat|day|tag|jour|fecha|time", fold(name))
    if not says_so and survey.numeric(at):
        return False
    return mostly(clock.has_date)(survey.cells[at])


def _is_timed(survey: Survey, at: int) -> bool:
    """Return whether a column holds times of day. A workbook gives a plain date that of 0:00."""
    cells = survey.cells[at]
    sample = cells[:: 1 + len(cells) // CELLS_JUDGED]
    return mostly(clock.has_time)(cells) and bool((clock.read_moments(sample).minute > 0).any())


def _read(survey: Survey, date_at: int, time_at: int) -> When:
    dates = clock.read_moments(survey.cells[date_at])
    times = dates if time_at == date_at else clock.read_moments(survey.cells[time_at])
    minute, offset = times.minute, times.offset
    if time_at == date_at:  # pandas and spreadsheets leave out the time of midnight
        bare = np.array([not clock.TIME.search(cell) for cell in survey.cells[time_at]])
        minute = np.where(np.isnan(minute) & bare & ~np.isnan(dates.month_first), 0, minute)
    if re.search("utc|gmt", fold(survey.header[time_at])):
        offset = np.nan_to_num(offset)
    _check_read(survey, time_at, minute)
    _check_read(survey, date_at, dates.month_first)
    return When(date_at, time_at, dates._replace(minute=minute, offset=offset))


def _check_read(survey: Survey, at: int, values: Floats) -> None:
    """Refuse a column if leaving out the cells that were not read could bend the results."""
    cells = (survey.cells[at][row] for row in np.flatnonzero(np.isnan(values)))
    unread = [cell for cell in cells if re.search("[1-9]", cell)]
    is_common = len(unread) > max(1, MOST_UNREAD * len(values))
    for cell in unread:
        if is_common or clock.has_strange_time(cell):
            cause = f"the time {quote(cell)} in column {quote(survey.header[at])} cannot be read"
            raise refuse(survey.name, f"{cause}. Write times {EXAMPLE}")


def _readings(when: When) -> list[Floats]:
    """Return the days of a column in each of `ORDERS`."""
    found = when.moments
    turned = (found.year_last > 0) & (found.shown_order.sum() >= 0)
    written = np.where(turned, found.day_first, found.month_first)
    swapped = np.where(turned, found.month_first, found.day_first)
    # 2025-01-03, 2025-02-03 and so on are taken as written, unless some day is past the 12th.
    may_swap = found.year_last.any() or found.late.any()
    has_short_year = (abs(found.year_first - found.month_first) > 0).any()
    year_first = found.year_first if has_short_year else written
    return [written, swapped if may_swap else written, year_first]


def _minutes(when: When, days: Floats) -> Floats:
    return days * DAY_MINUTES + when.moments.minute


def _settle_dates(columns: list[When], remarks: list[str]) -> list[Floats]:
    """Return the minutes of the start and any end, in the order of dates that makes sense.

    A wrong order scatters the days, and parts an overnight stay's end from its start. An order that
    the dates show is overruled only if it does far more of that than another.
    """
    readings = [_readings(when) for when in columns]
    orders = list(product(range(len(ORDERS)), repeat=len(columns)))
    days = [[each[order] for each, order in zip(readings, both, strict=True)] for both in orders]
    minutes = [list(map(_minutes, columns, each)) for each in days]
    plausible = np.array([is_plausible(each[-1] - each[0]).sum() for each in minutes])
    scatter = np.array([np.mean(list(map(_scatter, each))) for each in days])
    oddness = scatter + LOST_STAY * (plausible.max() - plausible)

    shown = np.concatenate([when.moments.shown_order for when in columns])
    is_open = columns[0].moments.year_last.any() and (shown > 0).any() == (shown < 0).any()
    best = int(oddness.argmin())
    if not is_open and oddness[best] > OVERRULING * oddness[0] - LOST_STAY:
        best = 0
    if is_open and not np.array_equal(readings[0][0], readings[0][1], equal_nan=True):
        day_first = (orders[best][0] == 0) == (shown.sum() >= 0)
        order = "day and then month" if day_first else "month and then day"
        order = ORDERS[2] if orders[best][0] == 2 else f"as {order}"
        remarks.append(f"its dates could be either way round, and are read {order}")
    elif best:
        order = ORDERS[max(orders[best])]
        remarks.append(f"its dates are scattered as written, and are read {order}")
    return minutes[best]


def _scatter(days: Floats) -> float:
    """Return the sum of the logarithms of the gaps between days, which is 0 if none is missing."""
    return float(np.log(np.diff(np.unique(days[~np.isnan(days)]))).sum())


def _is_utc(when: When) -> bool:
    """Return whether all times are in UTC. London's are so only in winter."""
    offsets = when.moments.offset[~np.isnan(when.moments.offset)]
    return bool(len(offsets) and not offsets.any())


def _in_local_time(
    survey: Survey, start: Floats, longitude: float | None, remarks: list[str]
) -> Floats:
    def merit(name: str) -> tuple[bool] | None:
        is_zone = re.search("zone|^tz|tz$|offset", fold(name))
        return (log_role(name) != "end",) if is_zone else None

    if found := survey.guess(merit, mostly(clock.zone_of)):
        remarks.append(f"its times are in UTC, and are moved to the zone of {found}")
        cells = survey.cells[found.at]
        zones = {cell: zone for cell in dict.fromkeys(cells) if (zone := clock.zone_of(cell))}
        usual, ahead = next(iter(zones.values())), cache(clock.minutes_ahead)
        # Some systems write a missing time as the year 1 or 9999, where zones have no rules.
        hours = np.clip(np.nan_to_num(start) // 60 * 60, FIRST_ZONED, LAST_ZONED).tolist()
        each = (zones.get(cell, usual) for cell in cells)
        return start + np.fromiter(map(ahead, each, hours), np.float64)
    advice = "A column 'time zone', with cells such as Europe/London, would give the true clock"
    if longitude is None:
        remarks.append(f"its times are in UTC, and stay so. {advice}")
        return start
    shift = round(longitude / 15)
    remarks.append(
        f"its times are in UTC, and are moved by {shift:+} h for the longitude. {advice}"
    )
    return start + 60 * shift


def _length(cell: str, name: str) -> float | None:
    """Return the minutes of 3:20:00 or 3h 20m; and of 3:20, if the column's name has hh:mm."""
    if parts := SPELT_OUT.fullmatch(cell.replace(",", ".")):
        days, hours, minutes, seconds = map(float, parts.groups("0"))
        return (24 * days + hours) * 60 + minutes + seconds / 60 if parts.lastindex else None
    return as_minutes(f"{cell}:00" if cell.count(":") == 1 and "h:mm" in name.lower() else cell)


def _durations(survey: Survey, moments: set[int]) -> dict[str, Floats]:
    """Return, in minutes, each column of durations whose unit is plain."""
    found = {}
    for at, name in enumerate(survey.header):
        words, units = words_of(name), possible_units(name)
        is_moment = at in moments or (log_role(name) and not words & {"duration", "connected"})
        if is_moment or words & {"idle", "wait", "waiting"}:
            continue
        if words & {"stay", "dwell", "duration", "dauer", "durée", "time", "minutes"}:
            minutes = np.array([_length(cell, name) for cell in survey.cells[at]], np.float64)
            if np.isnan(minutes).all() and len(units) == 1 and units <= MINUTES_PER_UNIT.keys():
                minutes = survey.numbers(at) * MINUTES_PER_UNIT[min(units)]
            if not np.isnan(minutes).all() and words != {"time"}:
                found[name] = minutes
    return found
