"""Finds points near each other on the globe."""

import math
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from operator import itemgetter
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from valetopt.io.tables.coordinates import on_globe_km
from valetopt.model.checks import Floats, Mask, Positions
from valetopt.model.travel import EARTH_RADIUS_KM

CELLS_A_ROW = 10_000_000  # more than a circle of latitude has, for cells of 5 m

Item = TypeVar("Item")


def grid_cells(lon_lat: Floats, km: float) -> NDArray[np.int64]:
    """Return the number of each point's square, in a grid that does not depend on the points."""
    side = km / EARTH_RADIUS_KM
    lon, lat = np.radians(lon_lat + np.array([180, 90])).T
    row = lat // side
    column = lon * np.abs(np.sin((row + 0.5) * side)) // side
    return np.asarray(row * CELLS_A_ROW + column, np.int64)


def cell_names(cells: NDArray[np.int64], km: float) -> list[str]:
    """Return a name for each square from its middle, such as 52.0904N-5.1213E."""
    side, (row, column) = km / EARTH_RADIUS_KM, np.divmod(cells, CELLS_A_ROW)
    lats = np.degrees((row + 0.5) * side) - 90
    lons = np.degrees((column + 0.5) * side / np.abs(np.sin((row + 0.5) * side))) - 180
    return [
        f"{abs(lat):.4f}{'NS'[lat < 0]}-{abs(lon):.4f}{'EW'[lon < 0]}"
        for lon, lat in zip(lons.tolist(), lats.tolist(), strict=True)
    ]


class Nearby(Generic[Item]):
    """Finds the items within a distance. Unlike SciPy's `KDTree`, it can grow between searches."""

    def __init__(self, km: float) -> None:
        self._km = km
        # Each band of latitude is as high as the distance, and is sorted by x in space.
        self._bands = defaultdict[int, list[tuple[float, tuple[float, ...], Item]]](list)

    def _place(self, lon: float, lat: float) -> tuple[int, tuple[float, ...]]:
        """Return a point's band and its place in space. `on_globe_km` is slow for one point."""
        lon, lat = math.radians(lon), math.radians(lat)
        across, up = EARTH_RADIUS_KM * math.cos(lat), EARTH_RADIUS_KM * math.sin(lat)
        return int(up // self._km), (across * math.cos(lon), across * math.sin(lon), up)

    def add(self, lon: float, lat: float, item: Item) -> None:
        band, point = self._place(lon, lat)
        insort(self._bands[band], (point[0], point, item), key=itemgetter(0))

    def nearest_first(self, lon: float, lat: float) -> list[tuple[float, Item]]:
        """Return the km and the item of all that lie within the distance."""
        (band, point), found = self._place(lon, lat), []
        for entries in map(self._bands.__getitem__, (band - 1, band, band + 1)):
            first = bisect_left(entries, point[0] - self._km, key=itemgetter(0))
            last = bisect_right(entries, point[0] + self._km, key=itemgetter(0))
            found += [(math.dist(point, other), item) for _, other, item in entries[first:last]]
        return sorted((near for near in found if near[0] <= self._km), key=itemgetter(0))


def find_nearest(
    points: Floats, others: Floats, rank: int = 1, most_km: float = math.inf
) -> tuple[Floats, Positions]:
    """Return the km from each point to the nearest of `others`, and the position of that one.

    All are in degrees. A `rank` of 2 gives the second nearest. The km are infinite where there is
    none within `most_km`, which makes the search quick for points that lie far off.
    """
    from scipy.spatial import KDTree

    tree = KDTree(on_globe_km(others))
    km, found = tree.query(on_globe_km(points), [rank], distance_upper_bound=most_km)
    return np.ravel(km), np.ravel(found)


def within(points: Floats, others: Floats, km: float) -> Mask:
    """Return which of `points` have one of `others` within the distance."""
    return find_nearest(points, others, most_km=2 * km)[0] <= km
