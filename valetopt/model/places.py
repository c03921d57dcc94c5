"""Where cars come from, and where stations could stand."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from valetopt.model.checks import (
    AMOUNT,
    MAX_NODES,
    MAX_SITES,
    MOST_FAULTS_KEPT,
    PILES,
    POSITIVE,
    SHARE,
    SIGNED,
    Checker,
    Floats,
    Frozen,
    FrozenMap,
    Range,
)

SITE_COLUMNS = {
    "station_cost": AMOUNT,
    "pile_cost": AMOUNT,
    "charge_minutes": POSITIVE,
    "min_piles": PILES,
    "max_piles": PILES,
    "existing_piles": PILES,
    "pile_upkeep": AMOUNT,
    "kw": AMOUNT,
    "existing_kw": AMOUNT,
    "service_scv": AMOUNT,
    "observed_utilization": SHARE,
    "tariff": AMOUNT,
    "energy_price": AMOUNT,
}

FIT_FACTOR = "fit_factor_"  # begins the name of each column of `Demand.fit_factors`
FEEDER = "feeder"  # the group by which loads on the grid are shown, even if no limit names it
YES_OR_NO = Range(0, 1, whole=True)

Labels = tuple[str | None, ...]


def _numbered(letter: str, count: int) -> Iterable[str]:
    return (f"{letter}{k + 1}" for k in range(count))


def _points(check: Checker, name: str, values: ArrayLike | None, rows: int) -> Floats | None:
    if values is None:
        return None
    if (shape := check.shape(name, values)) != (rows, 2):
        raise check.stop(f"{name} must have the shape ({rows}, 2); it has {shape}")
    points = check.array(name, values)
    axes = ("lon", "lat") if name == "lon_lat" else ("x_km", "y_km")
    for axis, column in zip(axes, points.T, strict=True):
        check.column(axis, column, rows, SIGNED)
    if name == "lon_lat":
        outside = (np.abs(points) > (180, 90)).any(axis=1)
        for row in np.flatnonzero(outside)[:MOST_FAULTS_KEPT]:
            check.fault(_off_the_globe(*points[row]), int(row))
    return points


def _coefficients(check: Checker, columns: object, rows: int) -> Iterator[tuple[str, Floats]]:
    """Yield each column. The search and its proofs need building never to make room in a limit."""
    for name, values in check.named("coefficients", {} if columns is None else columns):
        column = check.column(name, values, rows, SIGNED, blanks=True)
        for row in np.flatnonzero(column < 0)[:MOST_FAULTS_KEPT]:
            check.fault(
                f"{name} is {column[row]:.10g}, but a limit's coefficient cannot be negative: the "
                "search and its proofs assume that building never makes room in a limit. Write 0 "
                "to take no credit for this site, which is on the safe side of at_most",
                int(row),
            )
        yield name, column


def _off_the_globe(lon: float, lat: float) -> str:
    if abs(lon) <= 90 and abs(lat) <= 180:
        return f"latitude {lat:.10g} is outside -90..90. Are 'lon' and 'lat' swapped?"
    return f"({lon:.10g}, {lat:.10g}) is no longitude and latitude. Are these metres, not degrees?"


@dataclass(frozen=True, eq=False, init=False)
class Demand(Frozen):
    """The demand nodes: cars an hour of each kind, and optionally their coordinates.

    Parameters
    ----------
    self_per_hour, valet_per_hour : array
    ids : iterable, optional
    lon_lat, xy_km : array of shape (nodes, 2), optional
    names, areas : iterable of str, optional
        They are only shown to people.
    shares : dict, optional
        A column for any kind of driver whose share of the self rate differs by node. NaN in it
        takes the kind's own share.
    fit_factors : dict, optional
        The columns by which `calibrate` has multiplied the two rates and the shares, under "self",
        "valet" and "share_NAME". NaN is 1. They change no plan, and let it undo that fit.
    """

    self_per_hour: Floats
    valet_per_hour: Floats
    ids: tuple[str, ...]
    lon_lat: Floats | None
    xy_km: Floats | None
    names: Labels | None
    areas: Labels | None
    shares: Mapping[str, Floats]
    fit_factors: Mapping[str, Floats] = FrozenMap()  # an older pickle has none

    def __init__(
        self,
        self_per_hour: ArrayLike,
        valet_per_hour: ArrayLike,
        *,
        ids: Iterable[object] | None = None,
        lon_lat: ArrayLike | None = None,
        xy_km: ArrayLike | None = None,
        names: Iterable[object] | None = None,
        areas: Iterable[object] | None = None,
        shares: Mapping[str, ArrayLike] | None = None,
        fit_factors: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        with Checker("demand") as check:
            rows = math.prod(check.shape("self_per_hour", self_per_hour))
            check.count("demand nodes", rows, MAX_NODES)
            self._set(
                ids=check.ids(_numbered("D", rows) if ids is None else ids, MAX_NODES),
                self_per_hour=check.column("self_per_hour", self_per_hour, rows, AMOUNT),
                valet_per_hour=check.column("valet_per_hour", valet_per_hour, rows, AMOUNT),
                lon_lat=_points(check, "lon_lat", lon_lat, rows),
                xy_km=_points(check, "xy_km", xy_km, rows),
                names=check.labels("names", names, rows),
                areas=check.labels("areas", areas, rows),
                shares=FrozenMap(
                    (name, check.column(f"share_{name}", column, rows, SHARE, blanks=True))
                    for name, column in check.named("shares", {} if shares is None else shares)
                ),
                fit_factors=FrozenMap(
                    (name, check.column(FIT_FACTOR + name, column, rows, POSITIVE, blanks=True))
                    for name, column in check.named(
                        "fit_factors", {} if fit_factors is None else fit_factors
                    )
                ),
            )
            if len(self.ids) != rows:
                check.fault(f"there are {len(self.ids)} ids for {rows} nodes")

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True, eq=False, init=False)
class Sites(Frozen):
    """The candidate sites, given by their ids or their number.

    A column that is left out, or NaN in it, takes the value of the site's charger type, or else
    the problem's `costs` or `charging`.

    Parameters
    ----------
    ids : iterable or int
    lon_lat, xy_km : array of shape (sites, 2), optional
    station_cost, pile_cost, pile_upkeep, charge_minutes : array or number, optional
    min_piles, max_piles, existing_piles : array or number, optional
    kw : array or number, optional
        The power of one pile.
    existing_kw : array or number, optional
        The power of one existing pile, where that is not `kw`.
    service_scv : array or number, optional
        The squared coefficient of variation of a stay.
    observed_utilization : array, optional
        The share of time that the existing piles were in use, or NaN where it is not known.
    tariff, energy_price : array or number, optional
        For a kWh, as in `Business`.
    owners : iterable of str, optional
        Whose each site is. One that names no owner is that of `Business.owner`.
    required : array or bool, optional
        Whether the site must have a station.
    types : iterable of str, optional
    names : iterable of str, optional
        They are only shown to people.
    areas : iterable of str, optional
        The ward or district of each site, by which results are shown. They are kept as the group
        "area", so a limit can go by them too.
    groups : dict, optional
        The columns that limits group by: by name, a label for each site, or None for no group.
        The report gives the load on each label of a column "feeder".
    coefficients : dict, optional
        The columns by which limits multiply what they count: by name, a number for each site. No
        number may be negative, and one may be NaN only where it would not count.
    """

    ids: tuple[str, ...]
    lon_lat: Floats | None
    xy_km: Floats | None
    station_cost: Floats
    pile_cost: Floats
    charge_minutes: Floats
    min_piles: Floats
    max_piles: Floats
    existing_piles: Floats
    pile_upkeep: Floats
    kw: Floats
    existing_kw: Floats
    service_scv: Floats
    observed_utilization: Floats
    tariff: Floats
    energy_price: Floats
    owners: Labels | None
    required: NDArray[np.bool_]
    types: Labels | None
    names: Labels | None
    groups: Mapping[str, Labels]
    coefficients: Mapping[str, Floats]

    def __init__(
        self,
        ids: Iterable[object] | int,
        *,
        lon_lat: ArrayLike | None = None,
        xy_km: ArrayLike | None = None,
        station_cost: ArrayLike = np.nan,
        pile_cost: ArrayLike = np.nan,
        charge_minutes: ArrayLike = np.nan,
        min_piles: ArrayLike = np.nan,
        max_piles: ArrayLike = np.nan,
        existing_piles: ArrayLike = np.nan,
        pile_upkeep: ArrayLike = np.nan,
        kw: ArrayLike = np.nan,
        existing_kw: ArrayLike = np.nan,
        service_scv: ArrayLike = np.nan,
        observed_utilization: ArrayLike = np.nan,
        tariff: ArrayLike = np.nan,
        energy_price: ArrayLike = np.nan,
        owners: Iterable[object] | None = None,
        required: ArrayLike = False,
        types: Iterable[object] | None = None,
        names: Iterable[object] | None = None,
        areas: Iterable[object] | None = None,
        groups: Mapping[str, Iterable[object]] | None = None,
        coefficients: Mapping[str, ArrayLike] | None = None,
    ) -> None:
        piles = min_piles, max_piles, existing_piles
        given = station_cost, pile_cost, charge_minutes, *piles, pile_upkeep, kw, existing_kw
        columns = *given, service_scv, observed_utilization, tariff, energy_price
        with Checker("sites") as check:
            if isinstance(ids, int | np.integer):
                check.count("sites", max(ids, 0), MAX_SITES)
                ids = _numbered("S", ids)
            self._set(ids=check.ids(ids, MAX_SITES))
            rows = len(self.ids)
            check.count("sites", rows, MAX_SITES)
            self._set(
                lon_lat=_points(check, "lon_lat", lon_lat, rows),
                xy_km=_points(check, "xy_km", xy_km, rows),
                required=check.column("required", required, rows, YES_OR_NO, blanks=True) == 1,
                owners=check.labels("owners", owners, rows),
                types=check.labels("types", types, rows),
                names=check.labels("names", names, rows),
                groups=FrozenMap(
                    (name, check.labels(f"groups.{name}", labels, rows) or (None,) * rows)
                    for name, labels in check.named("groups", {} if groups is None else groups)
                ),
                coefficients=FrozenMap(_coefficients(check, coefficients, rows)),
            )
            if any(labels := check.labels("areas", areas, rows) or ()):
                self._set(groups=FrozenMap({**self.groups, "area": labels}.items()))
            for (name, allowed), values in zip(SITE_COLUMNS.items(), columns, strict=True):
                self._set(**{name: check.column(name, values, rows, allowed, blanks=True)})

    @property
    def areas(self) -> Labels | None:
        """The area of each site, or None if they have none."""
        return self.groups.get("area")

    def __len__(self) -> int:
        return len(self.ids)
