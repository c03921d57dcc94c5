"""Gives the zones and the sites their areas, such as wards.

A place takes the `area` cell of its own table; else that of the polygon of [areas] that holds it;
else, if it is a site, that of its zone.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.problem.details import has_other_area, limit_columns
from valetopt.io.problem.layer import read_layer
from valetopt.io.spec import Spec
from valetopt.io.tables.nearby import find_nearest
from valetopt.io.tables.outlines import holding
from valetopt.io.tables.places import Places
from valetopt.io.tables.spreadsheets import unguarded
from valetopt.io.transcript import current_transcript, tell, warn
from valetopt.model.plurals import counted


class Areas:
    """The areas of one problem. Call `give` for its zones, and then for its sites."""

    def __init__(self, spec: Spec) -> None:
        self._spec, self._layer = spec, None
        if "areas" in spec.keys:
            self._layer = layer = read_layer(spec, "areas", "name")
            if all(outline is None for outline in layer.outlines):
                raise refuse(layer.name, "it has no polygons, so it cannot give the areas")

    def give(self, places: Places, zones: Places | None = None) -> None:
        """Fill in the `areas` among the details of the zones, or of sites that lie in `zones`."""
        areas: list[str | None] = places.details.get("areas") or [None] * len(places.ids)
        lacking = [at for at, area in enumerate(areas) if area is None]
        is_limited = "area" in limit_columns(self._spec, "by") and places.ids.kind == "site"
        if lacking and (found := self._find(places, zones)) is not None:
            for at in lacking:
                areas[at] = found[at]
            self._report(places, [at for at in lacking if not found[at]], is_limited)
        if any(area is not None for area in areas):
            places.details["areas"] = areas
            if is_limited:  # a limit needs the column, even if it is all blank
                places.details.setdefault("groups", {})["area"] = areas
        elif is_limited:
            advice = "Give the sites or the zones a column 'area', or give polygons under [areas]"
            raise refuse(self._spec.file, f"a limit groups by area, and no site has one. {advice}")

    def _find(self, places: Places, zones: Places | None) -> Sequence[str] | None:
        """Return the area at each place, or None if there is nothing to tell it by."""
        if (layer := self._layer) is not None:
            held = holding(layer.outlines, places.located(f"in {layer.name}"))
            return _labelled(list(map(unguarded, layer.labels)), held)
        labels = zones.details.get("areas", ()) if zones else ()
        if zones is None or not any(labels) or has_other_area(self._spec):
            return None
        found = _zone_of(places, zones)
        return None if found is None else _labelled(labels, found)

    def _report(self, places: Places, outside: list[int], is_limited: bool) -> None:
        if outside:
            ids = places.listing(outside, 3)
            fact = f"no area holds {counted(len(outside), places.ids.kind)}: {ids}"
            file = self._layer.name if self._layer else self._spec.file
            if is_limited or len(outside) == len(places.ids):
                warn(file, fact + ". No limit by area counts them" * is_limited)
            else:
                tell(file, fact)


def _labelled(labels: Sequence[str | None], positions: Any) -> list[str]:
    return [labels[at] or "" if at >= 0 else "" for at in positions.tolist()]


def _zone_of(sites: Places, zones: Places) -> Any:
    """Return the zone that holds each site, or -1. Of zones that are points, it is the nearest."""
    from scipy.spatial import KDTree

    if sites.lon_lat is not None and zones.lon_lat is not None:
        transcript = current_transcript()
        outlines = transcript.shown.get("outlines", {}) if transcript else {}
        if all(name in outlines for name in zones.ids.ids):
            return holding([outlines[name] for name in zones.ids.ids], sites.lon_lat)
        return find_nearest(sites.lon_lat, zones.lon_lat)[1]
    if sites.xy_km is not None and zones.xy_km is not None:
        return np.asarray(KDTree(zones.xy_km).query(sites.xy_km)[1])
    return None
