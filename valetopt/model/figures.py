"""The small records in which a plan is summed up."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from valetopt.model.checks import Floats, Frozen, Ints
from valetopt.model.cost import Cost
from valetopt.model.coverage import Covered
from valetopt.model.stages import Stage


def half_of(interval: tuple[float, float] | None) -> float:
    """Return half the width of an interval. An exact figure has none."""
    return (interval[1] - interval[0]) / 2 if interval else 0.0


@dataclass(frozen=True)
class Station:
    """A site that has piles.

    Attributes
    ----------
    id : str
        The site's id.
    site : int
        Its position among the problem's sites.
    piles, existing_piles, added_piles : int
        All its piles, those that exist today, and those to build.
    """

    id: str
    site: int
    piles: int
    existing_piles: int

    @property
    def added_piles(self) -> int:
        return self.piles - self.existing_piles


@dataclass(frozen=True)
class TripMinutes:
    """The minutes of a trip, as means over cars.

    Attributes
    ----------
    travel : float
        A kind of driver, or a valet, counts it times its `travel_factor`.
    wait : float
        The time in the queue. The paper's "waiting time" is `wait` plus `charge`.
    charge : float
        A kind of driver counts only the minutes that it loses, and a valet its `extra_minutes` too.
    total : float
        The sum of the three.
    """

    travel: float
    wait: float
    charge: float
    total: float


@dataclass(frozen=True)
class Summary:
    """The figures of the paper's Table II. Periods count by their hours.

    Attributes
    ----------
    stations, piles : int
        These counts include what exists today.
    new_stations, added_piles : int
        These count what is built.
    self_minutes, valet_minutes, all_minutes : TripMinutes or None
        The mean trip of drivers, of valets and of both. It is None where there are no such cars.
    valet_share : float
        The valets' share of the cars.
    utilization, wait_minutes, charge_minutes : float
        Plain means over stations.
    """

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


@dataclass(frozen=True)
class DriverSummary:
    """How one kind of driver fares.

    Attributes
    ----------
    name : str
        The kind's name.
    charges : float
        The charges that it wants in the problem's hours, which may be discounted ones. In a
        programme they are at the last stage's demand. `to_frame("drivers")` has the true number.
    given_up_share : float
        The share of those that it gives up.
    minutes : TripMinutes or None
        The mean trip of the others, or None if there are none.
    """

    name: str
    charges: float
    minutes: TripMinutes | None
    given_up_share: float


@dataclass(frozen=True)
class Usage:
    """What a network's accounts are made from, over the whole horizon.

    `charges` is by site. `valet_jobs` and the `valet_hours` that they take are by period.
    """

    charges: tuple[float, ...]
    valet_jobs: tuple[float, ...]
    valet_hours: tuple[float, ...]

    @classmethod
    def of(cls, plan: Any) -> "Usage":
        """Return these figures of any `Plan`. Those of a programme are of its last stage."""
        flows, valets, hours = plan.flows, plan.valets, plan.hours
        minutes = valets.travel_factor * flows.travel_minutes + plan.flow_waits
        minutes += plan.charge_minutes[flows.site] + valets.extra_minutes
        at_work = np.bincount(flows.period, flows.valet_per_hour * minutes / 60, len(hours))
        charges = hours @ (plan.self_per_hour + plan.valet_per_hour)
        figures = charges, hours * plan.valet_per_hour.sum(axis=1), hours * at_work
        return cls(*(tuple(each.tolist()) for each in figures))


@dataclass(frozen=True)
class Today:
    """The main figures of a network. Most often it is today's: the existing piles alone, judged
    without the planner's limits.

    Attributes
    ----------
    cost, summary, given_up_share, driver_summaries, profit, profit_interval
        These are as a `Plan` has them.
    longest_wait_minutes : float
        The longest mean wait of any station in any period.
    full_share : float or None
        For live drivers, the share of the time that a station has no pile free, as a plain mean
        over stations.
    cost_interval : (float, float) or None
        For live drivers, the 95% interval of the total cost.
    """

    cost: Cost
    summary: Summary
    given_up_share: float
    longest_wait_minutes: float
    driver_summaries: tuple[DriverSummary, ...]
    full_share: float | None = None
    cost_interval: tuple[float, float] | None = None
    profit: float | None = None
    profit_interval: tuple[float, float] | None = None
    usage: Usage | None = field(default=None, compare=False, repr=False)  # an older file has none

    @classmethod
    def of(cls, plan: Any) -> "Today":
        """Return these figures of any `Plan`."""
        longest, full = float(plan.wait_minutes.max()), None
        if plan.full_share is not None:
            by_site = plan.hours @ plan.full_share / plan.hours.sum()
            full = float(by_site.sum()) / max(plan.summary.stations, 1)
        figures = plan.given_up_share, longest, plan.driver_summaries, full, plan.cost_interval
        profit = plan.profit, plan.profit_interval
        return cls(plan.cost, plan.summary, *figures, *profit, Usage.of(plan))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StagePlan(Frozen):
    """The network as it stands in one stage of a programme. Arrays follow the problem's order.

    Attributes
    ----------
    stage : Stage
        The stage, as the problem states it.
    name : str
        Its name.
    piles, added_piles : array
        By site: all piles that then stand, and those that are built in this stage.
    spent : float
        What those cost to build, before the discount.
    cost : Cost
        This stage's part of the programme's cost.
    profit : float or None
        Its part of the programme's profit.
    self_per_hour, valet_per_hour, utilization : array
        By period and site, as a `Plan` has them.
    dispatch_minutes : array or None
        Likewise.
    figures : Today
        How the network does. Its `cost` is that of building it all at once, and of having this
        stage's demand over the whole horizon.
    if_nothing_built : Today or None
        The same for today's piles under this stage's demand, unless they cannot serve it.
    coverage : tuple of Covered
        What is covered of each target. Without targets, each kind of driver is measured within five
        minutes at its own pace.
    """

    stage: Stage
    piles: Ints
    added_piles: Ints
    spent: float
    self_per_hour: Floats
    valet_per_hour: Floats
    utilization: Floats
    dispatch_minutes: Floats | None
    figures: Today
    if_nothing_built: Today | None
    coverage: tuple[Covered, ...] = ()

    def __post_init__(self) -> None:
        self._set(**self._values())

    def __repr__(self) -> str:
        return f"<StagePlan {self.name!r}: {self.added_piles.sum():,} piles added>"

    @property
    def name(self) -> str:
        return self.stage.name

    @property
    def cost(self) -> Cost:
        return self.figures.cost.in_stage(self.stage.share, self.stage.discount * self.spent)

    @property
    def profit(self) -> float | None:
        if self.figures.profit is None:
            return None
        running = self.figures.profit + self.figures.cost.construction
        return self.stage.share * running - self.cost.construction
