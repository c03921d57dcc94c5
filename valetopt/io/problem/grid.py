"""The [grid] section: demand nodes for a planner who has no zones."""

import numpy as np

from valetopt.io.faults import refuse
from valetopt.io.osm.extract import Extract, read_extract
from valetopt.io.osm.routing import on_the_map
from valetopt.io.registers.stations import Station
from valetopt.io.spec import Spec
from valetopt.io.tables.nearby import cell_names, grid_cells
from valetopt.io.tables.places import Places, gathered
from valetopt.io.transcript import tell, warn
from valetopt.model.checks import Checker, Range
from valetopt.model.plurals import counted

METRES = Range(25, 100_000)
NOTABLE_SHARE = 0.01


def read_grid(spec: Spec, stations: list[Station], streets: Extract | None) -> Places:
    """Return a node for each square with any weight, at the centre of that weight."""
    keys = spec.section("grid")
    with Checker(spec.file) as check:
        metres = check.number("grid.metres", keys["metres"], METRES)
        if "demand" in spec.keys or "arrivals" not in spec.keys:
            check.fault("[grid] goes in place of demand, and with [arrivals]")
    if "buildings" in keys:
        extract = read_extract(spec.locate(keys["buildings"]))
        name, rows, what = extract.name, extract.buildings, "the floor area of {} buildings"
    else:
        name, what = spec.file, "the piles of {} existing stations"
        rows = np.array([(s.entry.lon, s.entry.lat, s.piles) for s in stations]).reshape(-1, 3)
    rows = rows[rows[:, 2] > 0]
    if streets is not None and len(rows):
        kept = on_the_map(streets, rows[:, :2])
        share = rows[~kept, 2].sum() / rows[:, 2].sum()
        if not kept.all():
            fact = f"{share:.1%} of the weight lies far from the connected streets, and is left out"
            (warn if share > NOTABLE_SHARE else tell)(name, fact)
        rows = rows[kept]
    if not len(rows):
        raise refuse(name, f"[grid] cannot spread demand by {what.format(0)}. Give a demand table")
    cells, cell = np.unique(grid_cells(rows[:, :2], metres / 1000), return_inverse=True)
    weight = np.bincount(cell, rows[:, 2]).astype(np.float64)
    points = np.column_stack([np.bincount(cell, axis * rows[:, 2]) for axis in rows.T[:2]])
    ids = cell_names(cells, metres / 1000)
    places = gathered("demand node", name, ids, [name] * len(ids), {"weight": weight})
    places.lon_lat = (points / weight[:, None]).round(6)
    squares = f"{counted(len(ids), 'square')} of {metres:g} m"
    tell(name, f"demand is spread over {squares}, by {what.format(f'{len(rows):,}')}")
    return places
