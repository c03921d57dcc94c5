"""Finds what is valid and yet can hardly be meant: swapped points, wrong units, stray types."""

from collections.abc import Sequence

import numpy as np

from valetopt.io.faults import MOST_OF_A_KIND, Faults, quote, suggestion
from valetopt.io.tables.coordinates import km_apart, on_globe_km
from valetopt.io.tables.places import Places
from valetopt.io.transcript import warn
from valetopt.io.travel.units import DAY_MINUTES
from valetopt.model.accounting import HOURS_A_YEAR, discounted_years
from valetopt.model.checks import Floats
from valetopt.model.drivers import Driver
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem
from valetopt.model.settings import ChargerType

FAR_KM = 200


def check_swapped(demand: Places, sites: Places, faults: Faults) -> None:
    """Report points whose longitude and latitude are swapped, as the other points show."""
    tables = [(p, p.lon_lat) for p in (demand, sites) if p.lon_lat is not None]
    tables = [(p, points) for p, points in tables if (np.abs(points) <= (180, 90)).all()]
    if not tables:
        return
    if len(tables) == 2:
        one, other = (_middle(points) for _, points in tables)
        apart = float(km_apart(one, other))
        if apart > FAR_KM and km_apart(one, other[::-1]) < apart / 10:
            faults.add(
                sites.table.name,
                f"the sites lie {apart:,.0f} km from the nodes of {demand.table.name}. "
                "Are 'lon' and 'lat' swapped in one of the two?",
            )
            return
    pooled = np.concatenate([points for _, points in tables])
    middle = _middle(pooled)
    spread = float(np.median(km_apart(pooled, middle)))
    for places, points in tables:
        km, turned = km_apart(points, middle), km_apart(points[:, ::-1], middle)
        far = km > max(FAR_KM, 20 * spread)
        swapped = far & (turned < np.minimum(km / 10, max(FAR_KM / 4, 10 * spread)))
        rows = np.flatnonzero(swapped)
        for at in rows[: faults.admit(places.table.name, "swapped points", len(rows))]:
            cause = f"{places.label(at)} lies {km[at]:,.0f} km from the others"
            faults.add(places.place(at), f"{cause}. Are 'lon' and 'lat' swapped in this row?")
        for at in np.flatnonzero(far & ~swapped & (km > 5 * FAR_KM))[:3]:
            warn(places.place(at), f"{places.label(at)} lies {km[at]:,.0f} km from most others")


def _middle(lon_lat: Floats) -> Floats:
    """Return the point nearest the median, which outliers and the date line do not move."""
    points = on_globe_km(lon_lat)
    return np.array(lon_lat[np.linalg.norm(points - np.median(points, axis=0), axis=1).argmin()])


def warn_of_types(
    types: Sequence[ChargerType], drivers: Sequence[Driver], sites: Places, file: str
) -> None:
    """Warn of types that no site has and, if there are any [types], of undefined ones."""
    labels, defined = sites.details.get("types", []), [kind.name for kind in types]
    for name in defined:
        if name not in labels:
            cause = f"no site in {sites.table.name} has the type {quote(name)}."
            warn(file, cause + suggestion(name, set(labels) - set(defined)))
    known = {"", *defined, *(name for driver in drivers for name in driver.types or ())}
    strays = [name for name in dict.fromkeys(labels) if name not in known] if types else []
    for name in strays[:MOST_OF_A_KIND]:
        where = counted(labels.count(name), "site")
        cause = f"{file} does not define the type {quote(name)} of {where}"
        advice = f"so [costs] and [charging] apply there.{suggestion(name, defined)}"
        warn(sites.place(labels.index(name)), f"{cause}, {advice}")


def warn_of_prices(problem: Problem, file: str) -> None:
    """Warn of prices that count for nothing."""
    for kind in problem.types if problem.business is None else ():
        if kind.tariff is not None or kind.energy_price is not None:
            warn(file, f"the prices of the type {quote(kind.name)} count only with [business]")
    for driver in (d for d in problem.drivers if d.price_minutes and not problem.tariff.any()):
        cause = "has no effect, as [business] gives no tariff"
        warn(file, f"price_minutes of the driver {quote(driver.name)} {cause}")
    business, choice = problem.business, problem.choice
    if business and choice and business.valet_fee not in (0, choice.price):
        warn(
            file,
            f"business.valet_fee of {business.valet_fee:g} has no effect, as the valet's fee is "
            f"choice.price, which is {choice.price:g}. Remove it, or change that price",
        )


def warn_of_hours(problem: Problem, file: str) -> None:
    """Warn where a discount rate is stated for hours that it cannot have been applied to."""
    years, rate = problem.accounting.years, problem.accounting.discount_rate
    hours, most = problem.hours.sum(), HOURS_A_YEAR * discounted_years(years or 0, rate)
    if rate and hours > most * 366 / 365:
        warn(
            file,
            f"the {hours:,.0f} hours count as discounted already, but {years:g} years at "
            f"{rate:.2%} come to only {most:,.0f}. To have them discounted, give [horizon], and "
            "each period's hours_a_day",
        )


def warn_of_stays(problem: Problem, file: str) -> None:
    for minutes in (problem.charge_minutes.min(), problem.charge_minutes.max()):
        if not 1 <= minutes <= DAY_MINUTES:
            other = "hours" if minutes < 1 else "seconds"
            warn(file, f"a charge takes {minutes:,g} minutes. Is that in {other}?")
            break
