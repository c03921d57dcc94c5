"""Gives the rows of a table of places their points, and deals with the rows that have none."""

import numpy as np

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.problem.layer import Shapes
from valetopt.io.tables.columns import PAIRS
from valetopt.io.tables.coordinates import to_lon_lat
from valetopt.io.tables.outlines import show_outlines
from valetopt.io.tables.places import Places
from valetopt.io.transcript import show, tell
from valetopt.model.checks import Mask


def leave_out_idle(places: Places, unplaced: Mask, why: str) -> None:
    """Leave out the `unplaced` zones that have no demand, such as a census's tracts of water."""
    if places.idle is not None and (gone := places.idle & unplaced).any() and not unplaced.all():
        ids = places.listing(np.flatnonzero(gone), 3)
        tell(places.table.name, f"left out, with no demand and {why}: {ids}")
        places.leave_out(gone)


def join_shapes(places: Places, shapes: Shapes, faults: Faults) -> None:
    """Give the zones the points and the polygons of their shapes."""
    places.lon_lat, outlines = shapes.locate(list(places.ids.ids))
    show(outlines=outlines)
    leave_out_idle(places, np.isnan(places.lon_lat[:, 0]), "no shape")
    rows = np.flatnonzero(np.isnan(places.lon_lat[:, 0]))
    for at in rows[: faults.admit(places.table.name, "zones without a shape", len(rows))]:
        faults.add(places.place(at), f"{places.label(at)} {shapes.complaint(places.ids.ids[at])}")
    if len(rows):
        faults.raise_any()


def check_for_blank_points(places: Places, faults: Faults) -> None:
    for pair in PAIRS:
        if pair[0] in places.numbers:
            unplaced = np.isnan(places.numbers[pair[0]] + places.numbers[pair[1]])
            leave_out_idle(places, unplaced, "no coordinates")
            blank = np.isnan([places.numbers[name] for name in pair])
            rows = np.flatnonzero(blank.any(axis=0))
            if not blank.all():
                for at in rows[: faults.admit(places.table.name, "blank coordinates", len(rows))]:
                    faults.add(places.place(at), f"{places.label(at)} lacks a coordinate")
            for name, lacking in zip(pair, blank, strict=True):
                values = places.numbers.pop(name)
                if not blank.all():
                    filler = 0 if lacking.all() else values[~lacking][0]
                    places.numbers[name] = np.where(lacking, filler, values)


def take_coordinates(places: Places, crs: str | None, outlined: bool) -> None:
    points = {
        pair[0]: np.column_stack([places.numbers.pop(name) for name in pair])
        for pair in PAIRS
        if pair[0] in places.numbers
    }
    places.lon_lat, places.xy_km = points.get("lon"), points.get("x_km")
    if crs is not None and "x" in points:
        borrowed = places.table.geometry_crs == ""
        places.lon_lat = to_lon_lat(points["x"], crs, places.table.name, borrowed)
        for at in np.flatnonzero(~np.isfinite(places.lon_lat).all(axis=1))[:1]:
            x, y = points["x"][at]
            raise refuse(places.place(at), f"({x:.10g}, {y:.10g}) lies outside {quote(crs)}")
        if outlined:
            as_given = (places.lon_lat == points["x"]).all()
            show_outlines(places.ids.ids, points["x"], None if as_given else crs)
