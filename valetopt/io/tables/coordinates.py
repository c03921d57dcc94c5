"""Coordinates in a table: which columns hold them, and how they become longitude and latitude."""

import re
from collections.abc import Sequence

import numpy as np

from valetopt.io.faults import listing, quote, refuse
from valetopt.io.tables.cells import Cell, as_pair, fold
from valetopt.io.tables.columns import PAIRS, Columns
from valetopt.io.tables.features import GEOMETRY
from valetopt.io.tables.guessing import Guess, guess_column, mostly
from valetopt.io.tables.rows import Table
from valetopt.io.tables.wkt import take_geometry
from valetopt.io.transcript import tell, warn
from valetopt.model.checks import Floats
from valetopt.model.travel import EARTH_RADIUS_KM

DEGREES = ("EPSG:4326", "EPSG::4326", "CRS84")

_PAIR_NAME = re.compile("[ck]o+rd|geo|gps|lat|lo[ck]a|posi|p[ou]i?nt|xy", re.IGNORECASE)


def find_coordinates(
    columns: Columns, crs: str | None, needed: bool
) -> tuple[dict[str, int], str | None]:
    """Return the columns of coordinates by our names, and the CRS of any x and y.

    Columns named in problem.toml come first, then a geometry, then x and y where `crs` is given.
    """
    table, found = columns.table, {}
    for pair in PAIRS:
        present = [columns.has(name) for name in pair]
        half = any(present) and pair != ("x", "y") and table.geometry_crs is None
        if all(present) or half or any(name in columns.mapping for name in pair):
            found.update({name: columns.require(name) for name in pair})
    if not found and table.geometry_crs is None:
        take_geometry(table, crs, needed)
        if table.geometry_crs is None and needed:
            _take_pair(table)
        if needed and table.geometry_crs is None:
            raise refuse(
                table.name,
                f"it has no coordinates among {listing(filter(None, table.header))}, and travel "
                f"needs them. Name lon and lat, or x_km and y_km, under [{columns.key}]",
            )
    table.degree_columns = {found[name] for name in PAIRS[0] if name in found}
    named_degrees = "lon" in columns.mapping or "lat" in columns.mapping
    named_xy = "x" in columns.mapping or "y" in columns.mapping
    if table.geometry_crs is not None and not named_degrees and not named_xy:
        found.update(x=len(table.header) - 2, y=len(table.header) - 1)
        crs = table.geometry_crs or crs or DEGREES[0]
    elif "x" in found and (crs is None or named_degrees):
        if named_xy or len(found) == 2:
            _lack_crs(table.name, needed or named_xy)
        del found["x"], found["y"]
    if "x" not in found:
        return found, None
    return {name: at for name, at in found.items() if name not in ("lon", "lat")}, crs


def guess_pair(header: Sequence[str], columns: Sequence[Sequence[Cell]]) -> Guess | None:
    """Return the column that holds both degrees of each point, if there is one."""
    return guess_column(
        header, columns, lambda name: bool(_PAIR_NAME.search(name)), mostly(_is_pair)
    )


def _take_pair(table: Table) -> None:
    """Give a table that has both degrees in one column the x and y of a GIS file.

    The latitude is first, as on open data portals, unless the name or the values say otherwise.
    """
    samples = [table.sample(at) for at in range(len(table.header))]
    guess = guess_pair(table.header, samples)
    if guess is None:
        return
    pairs = list(filter(None, map(as_pair, table.sample(guess.at, None))))
    lon_first = bool(re.search("xy|l(on|ng).*lat", fold(guess.name)))
    lon_first ^= any(abs(pair[lon_first]) > 90 for pair in pairs)

    def axes(cells: list[Cell]) -> list[list[Cell]]:
        points = [as_pair(cell) or (cell, cell) for cell in cells]
        return [[point[at] for point in points] for at in (not lon_first, lon_first)]

    table.derive(GEOMETRY, guess.at, axes)
    table.geometry_crs = DEGREES[0]
    order = "longitude and latitude" if lon_first else "latitude and longitude"
    tell(table.name, f"its points are from {guess}, read as {order}")


def _is_pair(text: str) -> bool:
    pair = as_pair(text)
    is_decimal = re.fullmatch(r"[+-]?\d+,\d+", text)
    return bool(pair) and max(map(abs, pair)) <= 180 and not is_decimal


def _lack_crs(file: str, needed: bool) -> None:
    cause = (
        'columns x and y could be in any unit. Set crs (crs = "EPSG:4326" for degrees), or name '
        "them as x_km and y_km"
    )
    if needed:
        raise refuse(file, cause)
    warn(file, f"{cause}. They are left out")


def to_lon_lat(points: Floats, crs: str, place: str, borrowed: bool = False) -> Floats:
    """Return longitudes and latitudes, infinite for a point that the projection cannot have.

    A blank point stays NaN. `crs` is `borrowed` by a GIS file that states none. If that file's
    points fit degrees, as plain GeoJSON's do, the projection was meant for another table.
    """
    known = np.asarray(~np.isnan(points).any(axis=1))
    if crs.upper().endswith(DEGREES) or not known.any():
        return points
    import pyproj

    try:
        source = pyproj.CRS.from_user_input(crs)
        transformer = pyproj.Transformer.from_crs(source, DEGREES[0], always_xy=True)
    except (pyproj.exceptions.ProjError, ValueError):
        raise refuse(place, f'the crs {quote(crs)} is unknown. Give one like "EPSG:2263"') from None
    if source.is_projected and (np.abs(points[known]) <= (180, 90)).all():
        if borrowed:
            return points
        warn(place, f"the coordinates look like degrees, but are read as {quote(source.name)}")
    lon_lat = np.column_stack(transformer.transform(*points.T.tolist()))
    return np.where(known[:, None], lon_lat, np.nan)


def on_globe_km(lon_lat: Floats) -> Floats:
    """Return points in space. The straight distances between them rank as those on the ground."""
    lon, lat = np.radians(lon_lat).T
    across = EARTH_RADIUS_KM * np.cos(lat)
    return np.stack([across * np.cos(lon), across * np.sin(lon), EARTH_RADIUS_KM * np.sin(lat)], -1)


def km_apart(one: Floats, other: Floats) -> Floats:
    """Return the great-circle distances between points in degrees."""
    chord = np.linalg.norm(on_globe_km(one) - on_globe_km(other), axis=-1)
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / 2 / EARTH_RADIUS_KM, 1)))
