"""Reads the rows of a log as charges: each once, and only those of one year."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.logs.energy import read_energy
from valetopt.io.logs.speeds import find_fast
from valetopt.io.logs.stays import LONGEST_MINUTES, is_plausible, read_times
from valetopt.io.survey import Survey
from valetopt.io.tables.cells import fold
from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.checks import Floats, Ints, Mask
from valetopt.model.plurals import counted

LONGEST_GAP_DAYS = 31  # a longer one is a hole in the log, or a wrong date
LONGEST_TRY_MINUTES = 10  # a car that stays longer holds its pile, even if it takes no energy
YEAR_DAYS = 365
DEEPEST_DIP = 0.8  # of the busiest year: a last year below it is not taken for today's demand

OF_THE_EXPORT = re.compile(r"^(row|line|record|index|unnamed|objectid|fid$|export|$)")
OF_THE_CHARGE = re.compile("session|transaction|event|station|site|charg|point|evse|^cp|post|unit")


class Charges(NamedTuple):
    """The charges of a log, in minutes and kWh.

    `rows` are their positions in the table, and `day` counts from 0, without the holes in the log.
    `lasting` is how many more there are, which gave energy but whose stays are too long to trust.
    """

    rows: Ints
    start: Floats
    stay: Floats
    kwh: Floats
    fast: Mask
    day: Ints
    days: int
    lasting: int


def read_charges(survey: Survey, remarks: list[str], longitude: float | None = None) -> Charges:
    """Return the charges of a whole table, and add to `remarks` how they were read."""
    start, stay = read_times(survey, remarks, longitude)
    kept = is_plausible(stay) & ~np.isnan(start)
    if not kept.any():
        raise refuse(survey.name, "no row has a start, and a stay from a minute to two days")
    first = _are_first(survey, start)
    if repeats := int((~first).sum()):
        remarks.append(f"{counted(repeats, 'repeated row')} left out")
    if left_out := int((first & ~kept).sum()):
        why = "lack a time, or last under a minute or over two days"
        remarks.append(f"{left_out:,} of {len(kept):,} rows {why}, and give no stay")
    kept &= first
    kwh, kw = read_energy(survey, np.where(kept, start, np.nan), remarks)
    failed = kept & (kwh == 0) & (stay < LONGEST_TRY_MINUTES)
    if failed.any() and (kwh[kept] > 0).any():
        remarks.append(f"{counted(int(failed.sum()), 'failed start')} left out, with no energy")
        kept &= ~failed
    fast = find_fast(
        survey, kept, stay, np.fmax(kw, 60 * kwh / np.where(kept, stay, np.nan)), remarks
    )

    rows = np.flatnonzero(kept | (first & ~np.isnan(start) & (stay > LONGEST_MINUTES) & (kwh > 0)))
    day = _days_of_log(start[rows])
    year = _choose_year(start[rows], day, remarks)
    in_year = (day >= year.start) & (day < year.stop)
    if not (used := in_year & kept[rows]).any():
        raise refuse(survey.name, "no stay of its last year is from a minute to two days")
    rows, lasting = rows[used], int((in_year & ~used).sum())
    values = start[rows], stay[rows], kwh[rows], fast[rows]
    return Charges(rows.astype(np.int32), *values, day[used] - year.start, len(year), lasting)


def _are_first(survey: Survey, start: Floats) -> Mask:
    """Return which rows repeat no earlier one, whatever the export has numbered or stamped them."""

    def tells_apart(at: int) -> bool:
        name, cells = fold(survey.header[at]), survey.cells[at]
        if OF_THE_EXPORT.search(name):
            return False
        if OF_THE_CHARGE.search(name) or not all(map(str.isdecimal, cells)):
            return True
        numbers = sorted(map(float, cells))
        return not (np.diff(numbers) == 1).all()

    columns = [cells for at, cells in enumerate(survey.cells) if tells_apart(at)]
    seen: dict[tuple[str, ...], int] = {}
    rows = enumerate(zip(map(str, start.tolist()), *columns, strict=True))
    return np.array([seen.setdefault(row, at) == at for at, row in rows])


def _days_of_log(start: Floats) -> Ints:
    """Return the day of each start, counted from 0, with the holes in the log closed up."""
    dates, day = np.unique(start // DAY_MINUTES, return_inverse=True)
    gaps = np.diff(dates).astype(np.int32)
    return np.asarray(np.append(0, np.where(gaps > LONGEST_GAP_DAYS, 1, gaps).cumsum())[day])


def _choose_year(start: Floats, day: Ints, remarks: list[str]) -> range:
    """Return the days that stand for today: the last year's, unless a dip has spoilt that.

    A lockdown, an outage or the unfinished end of an export lowers a year's charges, but not the
    demand that the chargers will have to meet. Then the busiest year stands in.
    """
    by_day = np.bincount(day)
    if len(by_day) <= YEAR_DAYS:
        return range(len(by_day))
    by_year = np.convolve(by_day, np.ones(YEAR_DAYS), "valid") / YEAR_DAYS
    is_dip = by_year[-1] < DEEPEST_DIP * by_year.max()
    first = int(by_year.argmax()) if is_dip else len(by_year) - 1
    end = date.fromordinal(int(start[day < first + YEAR_DAYS].max() // DAY_MINUTES))
    last = f" and the last have {by_year[-1]:,.2f}" * bool(is_dip)
    remarks.append(
        f"only the {'busiest' if is_dip else 'last'} twelve months count, up to {end}: all "
        f"{len(by_day):,} days have {by_day.mean():,.2f} charges a day{last}"
    )
    return range(first, first + YEAR_DAYS)
