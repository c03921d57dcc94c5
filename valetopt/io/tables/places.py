"""The nodes or the sites as a table gave them, before they are part of a problem."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from valetopt.io.faults import listing, quote, refuse
from valetopt.io.tables.ids import Ids
from valetopt.io.tables.rows import RowNumbers, Table, TableOptions
from valetopt.model.checks import Floats, Mask


@dataclass
class Places:
    """What a table says of the nodes or the sites, with the row that each came from."""

    table: Table
    ids: Ids
    rows: RowNumbers
    numbers: dict[str, Floats]
    lon_lat: Floats | None = None
    xy_km: Floats | None = None
    points_read: bool = True  # False where some coordinate may be a stand-in for a faulty cell
    details: dict[str, Any] = field(default_factory=dict)  # such as names and types
    origins: list[str] | None = None  # in place of rows, where they come from several files
    idle: Mask | None = None  # the nodes that have no demand in any period

    def leave_out(self, gone: Mask) -> None:
        """Remove some rows. Other tables may still name them."""
        kept = np.flatnonzero(~gone)

        def rest(values: Any) -> Any:
            if isinstance(values, dict):
                return {name: rest(column) for name, column in values.items()}
            if isinstance(values, list):
                return [values[at] for at in kept.tolist()]
            return None if values is None else values[kept]

        self.ids = self.ids.keeping(rest(list(self.ids.ids)))
        for name in "rows", "numbers", "lon_lat", "xy_km", "details", "origins", "idle":
            setattr(self, name, rest(getattr(self, name)))

    def located(self, where: str) -> Floats:
        """Return the longitudes and latitudes. Raise if there are none to be placed `where`."""
        if self.lon_lat is None:
            cause = f"it needs lon and lat, or x and y with a crs, to be placed {where}"
            raise refuse(self.table.name, cause)
        return self.lon_lat

    def place(self, at: int | None) -> str:
        if self.origins and at is not None:
            return self.origins[at]
        return self.table.name if at is None else self.table.place(self.rows[at])

    def listing(self, positions: Iterable[int], most: int) -> str:
        return listing((self.ids.ids[at] for at in positions), most)

    def label(self, at: int) -> str:
        return f"{self.ids.kind} {quote(self.ids.ids[at])}"


def gathered(
    kind: str, name: str, ids: list[str], origins: list[str], numbers: dict[str, Floats]
) -> Places:
    """Return places from several files. `name` stands for them all, and each has its origin."""
    table = Table(name, ["id"], iter(()), TableOptions())
    return Places(table, Ids(kind, name, ids), np.arange(len(ids)), numbers, origins=origins)
