"""What a simulation gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from valetopt.model.checks import Floats, Frozen
from valetopt.model.display import Displayed, frame_of, geoframe_of
from valetopt.model.plan import Plan

T = TypeVar("T", float, Floats)
StationChoice = Literal["planned", "live"]
SimulationTable = Literal["stations", "periods", "drivers", "summary"]


@dataclass(frozen=True, eq=False)
class Estimate(Frozen, Generic[T]):
    """A simulated figure beside the model's. What is not known is NaN.

    Attributes
    ----------
    mean : float or array
        The simulated mean.
    low, high : float or array
        The ends of its 95% confidence interval.
    model : float or array
        The plan's own figure.
    """

    mean: T
    low: T
    high: T
    model: T


@dataclass(frozen=True)
class Outcome:
    """How all cars fared, or those of one period or kind.

    Attributes
    ----------
    cars : int
        The cars that wanted a charge.
    wait_minutes, trip_minutes : Estimate
        The means over those that charged.
    given_up_share : Estimate
        The share that gave up.
    """

    cars: int
    wait_minutes: Estimate[float]
    trip_minutes: Estimate[float]
    given_up_share: Estimate[float]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Simulation(Frozen, Displayed):
    """A plan as it was played. Each figure of the "model" is the plan's own.

    Attributes
    ----------
    plan : Plan
        The plan that was played. Of a programme, it is one stage on its own.
    stage : str or None
        The name of that stage.
    choice, seed, cycle_days
        These are as `simulate` takes them.
    days, warm_up_days : int
        The days that count, and those of the longest warm-up.
    period_hours : array
        The hours of each period in one cycle.
    cost : Estimate
        The total cost over the problem's horizon.
    overall : Outcome
        How all cars fared.
    periods : tuple of Outcome
        The same for each period.
    drivers : mapping of str to Outcome
        The same for each kind of driver, by name.
    overall_p95_minutes, model_p95_minutes : float
        The 95th-percentile wait of all cars. The model's is NaN unless its queues are M/M/s.
    wait_minutes : Estimate
        The mean wait, as arrays by period and site.
    wait_p95_minutes, cars_per_hour : array
        By period and site.
    differs : array of bool
        By period and site: whether the wait is clearly not the model's.
    utilization, full_share : array or None
        By period and site, for the live choice only.

    Methods
    -------
    to_frame
    to_geoframe
    """

    choice: StationChoice
    seed: int
    days: int
    warm_up_days: int
    cycle_days: int
    period_hours: Floats

    cost: Estimate[float]
    overall: Outcome
    overall_p95_minutes: float
    model_p95_minutes: float
    periods: tuple[Outcome, ...]
    drivers: Mapping[str, Outcome]

    cars_per_hour: Floats
    wait_minutes: Estimate[Floats]
    wait_p95_minutes: Floats
    differs: NDArray[np.bool_]
    utilization: Floats | None
    full_share: Floats | None
    plan: Plan | None = field(default=None, compare=False)  # None from an earlier release's pickle
    stage: str | None = None

    def __post_init__(self) -> None:
        self._set(**self._values())

    def __repr__(self) -> str:
        return f"<Simulation: {self.overall.cars:,} cars in {self.days:,} days, {self.choice}>"

    def to_frame(self, table: SimulationTable = "stations") -> Any:
        """Return the figures of the simulation's file as a pandas DataFrame.

        Parameters
        ----------
        table : {"stations", "periods", "drivers", "summary"}
            The first has a row for each station in each period, and the last has one for all cars.
        """
        return frame_of(self, table)

    def to_geoframe(self) -> Any:
        """Return the stations' table with their points, as `Plan.to_geoframe` does."""
        return geoframe_of(self, "stations")
