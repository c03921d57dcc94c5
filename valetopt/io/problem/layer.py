"""A second file on the problem's places: the shapes of the zones, or the polygons of the areas."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from valetopt.io.faults import Faults, quote, refuse
from valetopt.io.spec import Spec
from valetopt.io.tables.columns import (
    Columns,
    checked_numbers,
    expected_names,
)
from valetopt.io.tables.coordinates import DEGREES, find_coordinates, to_lon_lat
from valetopt.io.tables.opening import open_table
from valetopt.io.tables.outlines import outlines_at
from valetopt.io.transcript import tell
from valetopt.model.checks import SIGNED, Floats, Mask
from valetopt.model.plurals import counted

# The US Census Bureau puts the kind of zone before an id, and Nomis puts its name after it.
_AROUND_AN_ID = re.compile(r"^\d{3}\w{4}US(?=\d)| : .*")


def join_key(name: str) -> str:
    """Return what two spellings of a zone's id share, though a spreadsheet dropped its zeros."""
    bare = _AROUND_AN_ID.sub("", name).casefold()
    return bare.lstrip("0") or "0" if bare.isdigit() else bare


class Layer(NamedTuple):
    """The label, the point and the polygon of each row, in degrees. NaN and None stand for none."""

    name: str
    labels: list[str]
    lon_lat: Floats
    outlines: list[Any]


def read_layer(spec: Spec, section: str, label: str) -> Layer:
    """Read the file of [shapes] or [areas]. `label` is our name for the column of its labels."""
    part, faults = spec.part(section, spec.section(section)), Faults()
    options, mapping = part.options("sites"), part.columns("sites")
    expected = expected_names([label], mapping, options)
    labels, parts = list[str](), [np.empty((0, 2))]
    with open_table(part.locate(part.keys["sites"]), expected, options) as table:
        table.pass_over_labels()
        columns = Columns(table, mapping, part.columns_key("sites"), faults)
        at = columns.require(label)
        found, crs = find_coordinates(columns, spec.keys.get("crs"), needed=True)
        if "x" not in found and "lon" not in found:
            raise refuse(table.name, "it needs a geometry, or lon and lat, or x and y with a crs")
        axes = [found[name] for name in (("x", "y") if "x" in found else ("lon", "lat"))]
        for block in columns.blocks():
            labels += table.texts(block, at, faults)
            xy = [checked_numbers(table, block, axis, SIGNED, faults, True) for axis in axes]
            parts.append(np.column_stack(xy))
    faults.raise_any()
    points = np.concatenate(parts)
    points[np.isnan(points).any(axis=1)] = np.nan
    lon_lat = to_lon_lat(points, crs or DEGREES[0], table.name, table.geometry_crs == "")
    if (np.abs(lon_lat) > (180, 90)).any():
        raise refuse(table.name, "its coordinates are not longitudes and latitudes. Set crs")
    as_given = np.array_equal(lon_lat, points, equal_nan=True)
    return Layer(table.name, labels, lon_lat, outlines_at(points, None if as_given else crs))


class Shapes:
    """The file of [shapes], which gives the rows of the demand their places, by id."""

    def __init__(self, spec: Spec) -> None:
        self._layer = read_layer(spec, "shapes", "id")
        self._skips = bool(spec.section("shapes").get("skip_unknown_ids"))
        self._skipped = 0
        self._exact: dict[str, list[int]] = {}
        self._loose: dict[str, list[int]] = {}
        for at, name in enumerate(self._layer.labels):
            self._exact.setdefault(name, []).append(at)
            self._loose.setdefault(join_key(name), []).append(at)

    def _rows(self, name: str) -> list[int]:
        return self._exact.get(name) or self._loose.get(join_key(name), [])

    def keeps(self, names: list[str]) -> Mask:
        """Return which of these rows of the demand are to be read."""
        kept = np.array([not self._skips or bool(self._rows(name)) for name in names], bool)
        self._skipped += int((~kept).sum())
        return kept

    def locate(self, ids: list[str]) -> tuple[Floats, dict[str, Any]]:
        """Return each zone's point, which is NaN if it has no shape, and the polygons by id."""
        import shapely

        layer, outlines = self._layer, {}
        lon_lat = np.full((len(ids), 2), np.nan)
        for at, name in enumerate(ids):
            rows = [row for row in self._rows(name) if not np.isnan(layer.lon_lat[row, 0])]
            parts = [layer.outlines[row] for row in rows if layer.outlines[row] is not None]
            if len(parts) > 1:  # a zone may have a feature for each of its islands
                outlines[name] = shapely.union_all(shapely.make_valid(parts))
                lon_lat[at] = shapely.get_coordinates(shapely.point_on_surface(outlines[name]))
            elif len(np.unique(layer.lon_lat[rows], axis=0)) > 1:
                raise refuse(layer.name, f"it has several points for the id {quote(name)}")
            elif rows:
                lon_lat[at] = layer.lon_lat[rows[0]]
                outlines |= {name: parts[0]} if parts else {}
        self._tell(ids)
        return lon_lat, outlines

    def _tell(self, ids: Iterable[str]) -> None:
        used = {row for name in ids for row in self._rows(name)}
        spare = len(self._layer.labels) - len(used)
        facts = [f"{counted(len(used), 'shape')} joined to the demand by id"]
        facts += [f"{counted(spare, 'shape')} with no row there left out"] * bool(spare)
        facts += [f"{counted(self._skipped, 'row')} with no shape left out"] * bool(self._skipped)
        tell(self._layer.name, "; ".join(facts))

    def complaint(self, name: str) -> str:
        """Return why a zone has no point, to follow its name in a message."""
        if self._rows(name):
            return f"has an empty shape in {self._layer.name}"
        such = "".join(f", whose ids are such as {quote(one)}" for one in self._layer.labels[:1])
        advice = "Correct shapes.columns.id, or set shapes.skip_unknown_ids = true"
        return f"has no shape in {self._layer.name}{such}. {advice}"
