"""Dates, times of day and time zones, as logs of charges write them.

dateutil reads them. A cell's date and its time are given to it apart, because a long log has few
distinct dates and times, and dateutil takes 30 microseconds for each.
"""

import re
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from math import nan
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.checks import Floats

SPREADSHEET_EPOCH, UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)

# 7:30, 7h30 or 7.30, or 073000 after the T of ISO 8601. Only after a date is 7.30.00 a time.
TIME = re.compile(
    r"(?:(?<![\d:+.])(?<!\d-)(?=\d\d?[:h]\d\d)|(?<=[ T])(?=\d\d?\.\d\d(?:\.\d\d)?(?![\d.]))"
    r"|^(?=\d\d?\.\d\d(?![\d.]))|(?<=\dT)(?=\d{4}))"
    r"(?P<hour>\d\d?)[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d)(?:[.,:]\d+)?)?"
)
# The hours ahead of UTC. IST is left out, as it is Ireland's, Israel's and India's.
ZONE_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("BST", "WEST", "CET", "MEZ"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST"), 2),
    **{"EEST": 3, "AWST": 8, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "ACST": 9.5, "ACDT": 10.5},
    **{"AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "HST": -10, "AKST": -9, "AKDT": -8},
    **{"PST": -8, "PDT": -7, "MST": -7, "MDT": -6, "CST": -6, "CDT": -5, "EST": -5, "EDT": -4},
    **{"AST": -4, "ADT": -3},
}

_SERIAL = re.compile(r"[45]\d{4}(?:[.,]\d+)?")  # the days of a spreadsheet, 2009 to 2064
_UNIX = re.compile(r"([12]\d{9})(?:\d{3}|\.\d+)?")  # seconds or milliseconds, 2001 to 2065
_YEAR_LAST = re.compile(r"(?:[a-zA-Z]+,? )?(\d\d?)[-/. ]+\d\d?[-/. ]+(\d\d|\d{4})")
_YEAR_AFTER_TIME = re.compile(r" \d{4}$")
_ASIDES = re.compile(r"\b(?:UTC|GMT) ?(?=[+-])|\([\w ]+ Time\)|\[[\w/]+\]|\b(?:Uhr|hrs|h)\b")
_OFFSET = re.compile(r"\(?(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?:\).*)?")


class Moments(NamedTuple):
    """What cells say, with NaN where they do not. A day is its ordinal.

    A date such as 03/04/05 has a day for each order of its parts. So has 2005-03-04, whose day and
    month a spreadsheet may have swapped.
    """

    month_first: Floats
    day_first: Floats
    year_first: Floats
    year_last: Floats  # 1 where the form of the date leaves its order open, and otherwise 0
    late: Floats  # 1 where the day is past the 12th, and otherwise 0
    shown_order: Floats  # 1 for 13/03/2025, -1 for 03/13/2025, and otherwise 0
    minute: Floats  # of the day, as the clock showed it
    offset: Floats  # the minutes by which that clock was ahead of UTC


def read_moments(cells: Sequence[str]) -> Moments:
    return Moments(*np.array([_moment(cell) for cell in cells], np.float64).reshape(-1, 8).T)


def has_date(cell: str) -> bool:
    return not np.isnan(_moment(cell)[0])


def has_time(cell: str) -> bool:
    return not np.isnan(_moment(cell)[-2])


def has_strange_time(cell: str) -> bool:
    """Return whether words that are not understood follow a time. They may mean the afternoon."""
    time, rest = _split(cell)[1:]
    return bool(time and _time(time)[0] >= 0 and not _time(f"{time} {rest}")[0] >= 0)


def zone_of(cell: str) -> tzinfo | None:
    """Return the time zone that is written like MST, UTC+01:00 or Europe/London, or None."""
    if cell.upper() in ZONE_HOURS:
        return timezone(timedelta(hours=ZONE_HOURS[cell.upper()]))
    try:
        if found := _OFFSET.fullmatch(cell):
            ahead = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
            return timezone(-ahead if found[1] == "-" else ahead)
        return ZoneInfo(cell)
    except (KeyError, ValueError, OSError):
        return None


def minutes_ahead(zone: tzinfo, utc_minute: float) -> float:
    """Return how far the zone's clocks are ahead of UTC at this minute since the ordinal 0."""
    moment = datetime.min.replace(tzinfo=UTC) + timedelta(-1, minutes=utc_minute)
    return (moment.astimezone(zone).utcoffset() or timedelta()) / timedelta(minutes=1)


def _moment(cell: str) -> tuple[float, ...]:
    date, time, rest = _split(cell)
    return *_date(date), *_time(f"{time} {rest}")


def _split(cell: str) -> tuple[str, str, str]:
    """Return a cell's date, its time as h:mm:ss, and what follows that, such as "pm" or a zone."""
    text = unicodedata.normalize("NFKC", cell).strip("' ")
    if _SERIAL.fullmatch(text):
        seconds = round(float(text.replace(",", ".")) * DAY_MINUTES * 60)
        text = str(SPREADSHEET_EPOCH + timedelta(seconds=seconds))
    elif found := _UNIX.fullmatch(text):
        text = f"{UNIX_EPOCH + timedelta(seconds=int(found[1]))}Z"
    if not (found := TIME.search(text)):
        return text, "", ""
    date, rest = text[: found.start()].removesuffix("T").strip(" ,-"), text[found.end() :]
    if not date and (later := re.search(r"(?<![+\d:-])\d+[-/. ]\w+[-/. ]\d+", rest)):
        date, rest = later[0], rest.replace(later[0], "")
    elif year := _YEAR_AFTER_TIME.search(rest):
        date, rest = date + year[0], rest[: year.start()]
    return date, f"{found['hour']}:{found['minute']}:{found['second'] or '00'}", rest


def _parse(text: str, default: datetime, **options: Any) -> datetime | None:
    from dateutil.parser import parse

    try:
        found: datetime = parse(text, default=default, tzinfos=_known_zone, **options)
    except (ValueError, ArithmeticError):
        return None
    return found


def _known_zone(name: str | None, seconds: int | None) -> tzinfo | None:
    """Return the zone that dateutil has found. It takes any few capitals for the name of one."""
    if name and name not in ZONE_HOURS:
        raise ValueError(name)
    return zone_of(name or "") if seconds is None else timezone(timedelta(seconds=seconds))


@lru_cache(1 << 14)
def _date(text: str) -> tuple[float, ...]:
    """Return the first six fields of `Moments`."""
    date = _parse(text, datetime(2000, 1, 1))
    if date is None or date != _parse(text, datetime(2004, 3, 3)):  # a part is missing
        return nan, nan, nan, 0, 0, 0
    swapped = date.replace(month=date.day, day=date.month) if date.day <= 12 else date
    year_first, order = date, 0
    if open_order := _YEAR_LAST.fullmatch(text):
        order = 0 if date.day <= 12 else 1 if int(open_order[1]) == date.day else -1
        year_first = _parse(text, date, yearfirst=len(open_order[2]) == 2) or date
    days = (each.toordinal() for each in (date, swapped, year_first))
    return *days, bool(open_order), date.day > 12, order


@lru_cache(1 << 17)
def _time(text: str) -> tuple[float, float]:
    """Return the last two fields of `Moments`."""
    is_midnight = text.startswith("24:")  # which ends the day
    text = _ASIDES.sub("", f"0{text[2:]}" if is_midnight else text)
    time = _parse(text, UNIX_EPOCH) if text[:1].isdigit() else None
    if time is None or time.date() != UNIX_EPOCH.date():
        return nan, nan
    minute = DAY_MINUTES * is_midnight + 60 * time.hour + time.minute + time.second / 60
    ahead = time.utcoffset()
    return minute, nan if ahead is None else ahead / timedelta(minutes=1)
