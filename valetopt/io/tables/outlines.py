"""The polygons for which points stand in: to draw zones as they are, and to find what they hold."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from valetopt.io.tables.coordinates import DEGREES
from valetopt.io.transcript import current_transcript, show
from valetopt.model.checks import Floats, Positions

# About 200 m. Published borders are simplified, and often leave out rivers and quays.
BORDER_DEGREES = 0.002


def outlines_at(points: Floats, crs: str | None) -> list[Any]:
    """Return, in degrees, the polygon that was read for each point, or None where there is none.

    The points are in `crs`, or in degrees if that is None.
    """
    transcript = current_transcript()
    if transcript is None or not transcript.polygons:
        return [None] * len(points)
    shapes = list(map(transcript.polygons.get, map(tuple, points.tolist())))
    return shapes if crs is None or not any(shapes) else list(_in_degrees(shapes, crs))


def show_outlines(ids: Sequence[str], points: Floats, crs: str | None) -> None:
    """Record the polygons at the zones' points for a map."""
    found = zip(ids, outlines_at(points, crs), strict=True)
    if outlines := {name: shape for name, shape in found if shape is not None}:
        show(outlines=outlines)


def holding(outlines: Sequence[Any], lon_lat: Floats, border: float = BORDER_DEGREES) -> Positions:
    """Return the position of the polygon that holds each point, or -1.

    Of several it is the smallest. A point within `border` degrees of any goes to the nearest.
    """
    import shapely

    tree, points = shapely.STRtree(outlines), shapely.points(lon_lat)
    found = np.full(len(points), -1)
    point, shape = tree.query(points, "intersects")
    order = np.lexsort((shapely.area(tree.geometries)[shape], point))
    inside, first = np.unique(point[order], return_index=True)
    found[inside] = shape[order][first]
    if border:
        outside = np.flatnonzero(found < 0)
        point, shape = tree.query_nearest(points[outside], border, all_matches=False)
        found[outside[point]] = shape
    return found


def _in_degrees(shapes: list[Any], crs: str) -> Any:
    import pyproj
    import shapely

    transformer = pyproj.Transformer.from_crs(crs, DEGREES[0], always_xy=True)
    return shapely.transform(shapes, lambda xy: np.column_stack(transformer.transform(*xy.T)))
