"""What a log of charges says of stays, of the hours of the day, and of demand."""

from typing import NamedTuple

import numpy as np

from valetopt.io.drafting.periods import occupancy
from valetopt.io.faults import refuse
from valetopt.io.logs.chargers import by_charger, find_charger
from valetopt.io.logs.charges import Charges, read_charges
from valetopt.io.survey import Survey, survey_table
from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.checks import Floats
from valetopt.model.plurals import counted

FEWEST_FOR_A_PROFILE = 48
NIGHT_MINUTE = 4 * 60  # a car that is at a slow pile then is a resident's


class Stays(NamedTuple):
    number: int
    minutes: float
    scv: float
    occupancy: Floats | None  # by hour, if there are enough charges to show it


class Log(NamedTuple):
    name: str
    types: dict[str, Stays]
    arrivals: dict[str, Floats]  # charges by kind of live driver, and by the hour of their start
    kwh: float | None
    per_day: float
    chargers: int  # the fewest that it can be of
    remarks: list[str]


def read_log(survey: Survey, longitude: float | None = None) -> Log:
    """Measure a log. The `longitude` gives the local clock of one in UTC that names no zone."""
    if survey.table is None:
        raise refuse(survey.name, "it is no table, so it cannot be a log of charges")
    if not survey.whole:
        survey = survey_table(survey.path, survey.sheet, most_cells=None)
    remarks: list[str] = []
    charges, types = read_charges(survey, remarks, longitude), {}
    for name, rows in ("slow", ~charges.fast), ("fast", charges.fast):
        if count := int(rows.sum()):
            minutes, enough = charges.stay[rows], count >= FEWEST_FOR_A_PROFILE
            load = occupancy(charges.start[rows], minutes, np.ones(count)) if enough else None
            mean = float(minutes.mean())
            types[name] = Stays(count, mean, float(minutes.var()) / mean**2, load)
    found = [f"{s.number:,} {name} charges of {s.minutes:.1f} minutes" for name, s in types.items()]
    remarks.insert(0, f"{' and '.join(found)} on average, in {counted(charges.days, 'day')}")
    energy = charges.kwh[charges.kwh > 0]
    return Log(
        survey.path.name,
        types,
        _arrivals(charges),
        float(energy.mean()) if len(energy) else None,
        (len(charges.rows) + charges.lasting) / charges.days,
        _count_chargers(survey, charges),
        [f"{survey.name}: {'; '.join(remarks)}"],
    )


def _arrivals(charges: Charges) -> dict[str, Floats]:
    hour, fast = (charges.start % DAY_MINUTES // 60).astype(int), charges.fast
    overnight = charges.stay > (NIGHT_MINUTE - charges.start) % DAY_MINUTES
    kinds = {"parked": ~fast & ~overnight, "passing": fast, "resident": ~fast & overnight}
    return {name: np.bincount(hour, rows, 24).astype(np.float64) for name, rows in kinds.items()}


def _count_chargers(survey: Survey, charges: Charges) -> int:
    """Return the chargers or stations that the log names, or else the most cars at one time."""
    if column := find_charger(survey):
        return len(by_charger(survey, column, charges.rows.tolist()))
    starts, ends = np.sort(charges.start), np.sort(charges.start + charges.stay)
    return int((np.arange(1, len(starts) + 1) - np.searchsorted(ends, starts, "right")).max())
