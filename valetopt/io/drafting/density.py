"""How densely the people of a place live, from the points and the weights of its zones."""

import tomllib
from typing import NamedTuple

import numpy as np

from valetopt.io.drafting.document import Draft
from valetopt.io.faults import Faults
from valetopt.io.problem.places import read_demand
from valetopt.io.spec import Spec
from valetopt.io.survey import Survey
from valetopt.io.tables.coordinates import on_globe_km
from valetopt.io.tables.nearby import grid_cells
from valetopt.io.transcript import transcribing
from valetopt.model.checks import Floats
from valetopt.model.errors import InputError


class Spread(NamedTuple):
    """The weights of some points, which are in degrees or else on a plane."""

    points: Floats
    weights: Floats
    in_degrees: bool = True

    @property
    def longitude(self) -> float | None:
        return float(np.median(self.points[:, 0])) if self.in_degrees else None

    def median_density(self) -> float | None:
        """Return the weighted median of the weight in each point's square km.

        A point further than 1 km from any other stands for a zone as wide as that gap. A single
        point has no width, and gives None.
        """
        from scipy.spatial import KDTree

        points, point = np.unique(self.points, axis=0, return_inverse=True)
        if len(points) < 2:
            return None
        weights = np.bincount(point.ravel(), self.weights)
        km = on_globe_km(points) if self.in_degrees else points
        gap = KDTree(km).query(km, [2])[0].ravel()
        squares = grid_cells(points, 1) if self.in_degrees else np.floor(points)
        square = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
        density = np.bincount(square, weights)[square] / np.maximum(gap, 1) ** 2
        order = density.argsort()
        return float(density[order][weights[order].cumsum().searchsorted(weights.sum() / 2)])


def read_spread(draft: Draft, zones: Survey) -> Spread | None:
    """Return the zones as the draft so far reads them, or None if they are not placed.

    A fault in them is left to the reading of the whole draft, which reports it.
    """
    keys = tomllib.loads(draft.text())
    keys["demand"] = zones.path.resolve()
    if "weight" in draft["columns.demand"].values:
        keys["arrivals"] = {"per_hour": 1, "valet_share": 0}
    if zones.shapes:
        keys["shapes"] |= {"file": zones.shapes.path.resolve()}
    try:
        with transcribing():
            demand = read_demand(Spec(keys, "the draft", draft.folder), Faults())[1]
    except InputError:
        return None
    if demand is None:
        return None
    points = demand.xy_km if demand.lon_lat is None else demand.lon_lat
    return (
        None if points is None else Spread(points, demand.self_per_hour, demand.lon_lat is not None)
    )
