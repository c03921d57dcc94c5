"""A plan: the piles, where the cars go, and what follows from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from valetopt.model.caching import cached_property
from valetopt.model.checks import Floats, Frozen, Ints
from valetopt.model.plurals import counted


class Cost(NamedTuple):
    total: float
    construction: float
    self: float
    valet: float


class Station(NamedTuple):
    """`site` is its position among the problem's sites. `piles` counts existing ones too."""

    id: str
    site: int
    piles: int
    existing_piles: int

    @property
    def added_piles(self) -> int:
        return self.piles - self.existing_piles


class TripMinutes(NamedTuple):
    """Means over cars. The paper's "waiting time" is `wait` plus `charge`."""

    travel: float
    wait: float
    charge: float
    total: float


class Summary(NamedTuple):
    """The figures of the paper's Table II. Periods count by their hours; None means no cars."""

    stations: int
    piles: int
    new_stations: int
    added_piles: int
    self_minutes: TripMinutes | None
    valet_minutes: TripMinutes | None
    all_minutes: TripMinutes | None
    valet_share: float
    utilization: float  # this and the next two: plain means over stations
    wait_minutes: float
    charge_minutes: float


@dataclass(frozen=True, eq=False)
class Flows(Frozen):
    """Cars an hour from nodes to stations, as columns. The first three hold positions."""

    period: Ints
    node: Ints
    site: Ints
    self_per_hour: Floats
    valet_per_hour: Floats
    travel_minutes: Floats

    def __post_init__(self) -> None:
        self._set(**self._values())

    def __len__(self) -> int:
        return len(self.node)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Frozen):
    """A feasible plan at the drivers' equilibrium. Arrays follow the problem's order."""

    node_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    period_names: tuple[str | None, ...]
    hours: Floats
    cost: Cost
    flows: Flows
    regret_minutes: float  # the most that any driver could save by going elsewhere
    valet_revenue: float | None  # where customers choose; no part of the cost

    # By site.
    piles: Ints
    existing_piles: Ints
    charge_minutes: Floats

    # By period and site; zero where there is no station.
    self_per_hour: Floats
    valet_per_hour: Floats
    utilization: Floats
    wait_minutes: Floats
    wait_probability: Floats | None  # this and the next: for M/M/s only
    wait_p95_minutes: Floats | None
    dispatch_minutes: Floats | None  # valets go where the trip plus this is least

    # By period and node: the shortest trip; infinite for a node without demand or a station.
    trip_minutes: Floats

    def __post_init__(self) -> None:
        self._set(**self._values())

    def __repr__(self) -> str:
        size = f"{counted(len(self.stations), 'station')}, {counted(self.piles.sum(), 'pile')}"
        return f"<Plan: {size}, cost {self.cost.total:,.2f}>"

    @cached_property
    def stations(self) -> tuple[Station, ...]:
        return tuple(
            Station(self.site_ids[site], site, int(self.piles[site]), int(existing))
            for site, existing in enumerate(self.existing_piles)
            if self.piles[site]
        )

    @cached_property
    def summary(self) -> Summary:
        flows, built = self.flows, self.piles > 0
        hours = self.hours[flows.period]
        own, valet = hours * flows.self_per_hour, hours * flows.valet_per_hour
        cars = float(own.sum() + valet.sum())

        def over_stations(values: Floats) -> float:
            by_site = self.hours @ values[:, built] / self.hours.sum()
            return float(by_site.mean()) if built.any() else 0.0

        return Summary(
            stations=int(built.sum()),
            piles=int(self.piles.sum()),
            new_stations=int((built & (self.existing_piles == 0)).sum()),
            added_piles=int((self.piles - self.existing_piles).sum()),
            self_minutes=self._mean_trip(own),
            valet_minutes=self._mean_trip(valet),
            all_minutes=self._mean_trip(own + valet),
            valet_share=float(valet.sum()) / cars if cars else 0.0,
            utilization=over_stations(self.utilization),
            wait_minutes=over_stations(self.wait_minutes),
            charge_minutes=float(self.charge_minutes[built].mean()) if built.any() else 0.0,
        )

    def _mean_trip(self, cars: Floats) -> TripMinutes | None:
        if not cars.any():
            return None
        flows = self.flows
        parts = (
            flows.travel_minutes,
            self.wait_minutes[flows.period, flows.site],
            self.charge_minutes[flows.site],
        )
        travel, wait, charge = (float(np.average(part, weights=cars)) for part in parts)
        return TripMinutes(travel, wait, charge, travel + wait + charge)
