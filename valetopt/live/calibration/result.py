"""What `calibrate` gives."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from valetopt.model.checks import Floats, Frozen, Ints
from valetopt.model.display import Displayed, frame_of, geoframe_of
from valetopt.model.plurals import counted
from valetopt.model.problem import Problem

FEWEST_TO_TELL = 10  # stations with a record


@dataclass(frozen=True, eq=False)
class Prediction(Frozen):
    """One way to predict the use of the stations that have a record.

    Attributes
    ----------
    utilization : array
        By station, the share of time that its piles are in use.
    error : float
        The mean absolute difference between that and the record.
    r_squared : float or None
        That of the mean number of piles in use. It is None if the record has no variance.
    """

    utilization: Floats
    error: float
    r_squared: float | None

    def __post_init__(self) -> None:
        self._set(**self._values())

    @classmethod
    def of(cls, utilization: Floats, observed: Floats, piles: Ints) -> "Prediction":
        """Return these figures with their scores against the record."""
        missed, busy = utilization - observed, observed * piles
        unexplained = np.mean((missed * piles) ** 2)
        r_squared = float(1 - unexplained / busy.var()) if np.ptp(busy) > 1e-9 else None
        return cls(utilization, float(np.abs(missed).mean()), r_squared)


@dataclass(frozen=True, eq=False, repr=False)
class CalibrationResult(Frozen, Displayed):
    """The predicted use of today's stations beside the record, and the problem fitted to that.

    Attributes
    ----------
    problem : Problem
        It has the fitted demand with its `fit_factors`, and the error of `hidden` as `calibration`.
    sites : array
        The positions of the stations that have a record. The other arrays are in this order.
    observed : array
        Their utilization.
    unfitted : Prediction
        That of the problem as it was given, with any earlier fit.
    hidden : Prediction
        Each station's figure is from a fit that did not see its record.
    equal : Prediction
        Every pile of a type is used equally, at the mean of the stations that this fit saw.
    fitted : Prediction
        That of `problem`. It has seen the record, so its error flatters it.
    demand_factor : float
        The fitted number of charges wanted, over the number that was given.
    refitted : bool
        Whether the demand that was given had been fitted before. `unfitted` is then a test of that
        fit if the record is newer, and the other predictions owe nothing to it.
    verdict : str
        How `hidden` compares with `equal`. It is "alike" if they are within two standard errors.

    Methods
    -------
    table
    to_frame
    to_geoframe
    """

    problem: Problem
    sites: Ints
    observed: Floats
    unfitted: Prediction
    hidden: Prediction
    equal: Prediction
    fitted: Prediction
    demand_factor: float
    refitted: bool = False

    def __post_init__(self) -> None:
        self._set(**self._values())

    @property
    def verdict(self) -> Literal["better", "alike", "worse", "too few"]:
        """How `hidden` compares with `equal`: "alike" if within two standard errors."""
        if len(self.sites) < FEWEST_TO_TELL:
            return "too few"
        ours, rule = (np.abs(p.utilization - self.observed) for p in (self.hidden, self.equal))
        excess = ours - rule
        if abs(excess.mean()) <= 2 * excess.std(ddof=1) / math.sqrt(len(excess)):
            return "alike"
        return "worse" if excess.mean() > 0 else "better"

    def __repr__(self) -> str:
        stations = counted(len(self.sites), "station")
        return f"<CalibrationResult: {stations}, error {self.hidden.error:.3f} when hidden>"

    def to_frame(self) -> Any:
        """Return `table` as a pandas DataFrame."""
        return frame_of(self)

    def to_geoframe(self) -> Any:
        """Return `table` with each site's point, as `Plan.to_geoframe` does."""
        return geoframe_of(self)

    def table(self) -> dict[str, list[Any]]:
        """Return a row for each station that has a record, as a dict of columns."""
        sites, at = self.problem.sites, self.sites.tolist()
        labels = {"id": sites.ids, "name": sites.names, "type": sites.types}
        table: dict[str, list[Any]] = {
            name: [column[site] for site in at] for name, column in labels.items() if column
        }
        table["piles"] = self.problem.existing_piles[at].tolist()
        table["observed_utilization"] = self.observed.tolist()
        for name in "unfitted", "hidden", "equal", "fitted":
            table[f"{name}_utilization"] = getattr(self, name).utilization.tolist()
        return table
