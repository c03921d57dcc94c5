"""Kinds of driver as a planner states them, and the one list of kinds that the solvers read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from valetopt.model._travel_times import TravelTimes
from valetopt.model.business import Valets
from valetopt.model.checks import AMOUNT, POSITIVE, SHARE, Checker, Floats, Ints, Mask, read_only
from valetopt.model.places import Demand
from valetopt.model.settings import Costs, Period

MAX_DRIVERS = 15  # with the valets, as many kinds as the kernels have room for
SHARE_SLACK = 1e-6  # by how much a node's shares may miss 1, as three of 0.3333333 do


@dataclass(frozen=True, init=False)
class Driver:
    """A kind of self-charging driver, who makes up `share` of each node's self rate.

    The trip is `travel_factor` x travel + the wait + the minutes of the stay that the kind loses.
    It can use only the types in `lost_minutes` and `whole_stay`. With neither, it can use every
    site, and loses the whole stay.

    Parameters
    ----------
    name : str
    share : float
    value_per_hour : float, optional
        By default it is `Costs.self_per_hour`.
    travel_factor : float
    lost_minutes : dict, optional
        By type, a fixed number of minutes that the kind loses.
    whole_stay : list of str
        The types at which it loses the site's whole `charge_minutes`.
    give_up_minutes : float, optional
        A driver who has no shorter trip gives up. By default nobody does.
    give_up_cost : float, optional
        The cost of a charge given up. By default it is `give_up_minutes` at `value_per_hour`.
    spread_minutes : float
        How far tastes differ: the kind chooses in proportion to exp(-trip / spread_minutes). It is
        for live drivers only.
    price_minutes : float
        The minutes that the kind would spend to save one unit of money. A charge's bill counts so
        when it chooses, and neither toward giving up nor in the cost. It is for live drivers only.
    walks : bool, default False
        Whether the kind's travel is the problem's `walking`, in place of its `travel`.
    """

    name: str
    share: float = 1.0
    value_per_hour: float | None = None
    travel_factor: float = 1.0
    lost_minutes: Mapping[str, float] | None = None
    give_up_minutes: float | None = None
    give_up_cost: float | None = None
    whole_stay: tuple[str, ...] = ()
    spread_minutes: float = 0.0
    price_minutes: float = 0.0
    walks: bool = False

    def __init__(
        self,
        name: str,
        *,
        share: float = 1.0,
        value_per_hour: float | None = None,
        travel_factor: float = 1.0,
        lost_minutes: Mapping[str, float] | None = None,
        whole_stay: Sequence[str] = (),
        give_up_minutes: float | None = None,
        give_up_cost: float | None = None,
        spread_minutes: float = 0.0,
        price_minutes: float = 0.0,
        walks: bool = False,
    ) -> None:
        with Checker(f"driver {name!r}") as check:
            if lost_minutes is not None:
                lost_minutes = check.numbers_by_name("lost_minutes", lost_minutes, AMOUNT)
            listed = [whole_stay] if isinstance(whole_stay, str) else whole_stay
            whole = tuple(dict.fromkeys(check.parts("whole_stay", listed, str)))
            for both in sorted(set(whole).intersection(lost_minutes or ())):
                check.fault(f"the type {both!r} is in both lost_minutes and whole_stay")
            vars(self).update(
                name=check.name(name),
                share=share,
                value_per_hour=value_per_hour,
                travel_factor=travel_factor,
                lost_minutes=(lost_minutes or None) if whole else lost_minutes,
                whole_stay=whole,
                give_up_minutes=give_up_minutes,
                give_up_cost=give_up_cost,
                spread_minutes=spread_minutes,
                price_minutes=price_minutes,
                walks=check.truth("walks", walks),
            )
            check.fields(self, share=SHARE, value_per_hour=AMOUNT, travel_factor=POSITIVE)
            check.fields(self, give_up_minutes=AMOUNT, give_up_cost=AMOUNT, spread_minutes=AMOUNT)
            check.fields(self, price_minutes=AMOUNT)
            if give_up_cost is not None and give_up_minutes is None:
                check.fault("give_up_cost needs give_up_minutes; without it, nobody gives up")

    @property
    def types(self) -> tuple[str, ...] | None:
        """The types that this kind can use, or None if it can use every site."""
        if self.lost_minutes is None and not self.whole_stay:
            return None
        return *(self.lost_minutes or ()), *self.whole_stay


def in_fixed_minutes(
    driver: Driver, site_types: Sequence[str | None] | None, charge_minutes: Floats
) -> Driver:
    """Return the same driver with a number in `lost_minutes` for each whole stay that has one.

    A type remains in `whole_stay` if no site has it, or if its sites differ in `charge_minutes`.
    """
    stays: dict[str, set[float]] = {name: set() for name in driver.whole_stay}
    for name, minutes in zip(site_types or (), charge_minutes.tolist(), strict=False):
        if name in stays:
            stays[name].add(minutes)
    fixed = {name: min(minutes) for name, minutes in stays.items() if len(minutes) == 1}
    if not fixed:
        return driver
    rest = tuple(sorted(stays.keys() - fixed.keys()))
    return replace(driver, lost_minutes={**(driver.lost_minutes or {}), **fixed}, whole_stay=rest)


class Kinds(NamedTuple):
    """What every kind of car chooses by: the drivers, or one unnamed kind, and then the valets."""

    names: tuple[str | None, ...]  # of the drivers alone
    rates: Floats  # cars an hour, as periods x kinds x nodes
    modes: tuple[TravelTimes, ...]  # the times by road, and then those on foot if a kind walks
    mode: Ints  # by kind, like all below: its position in `modes`
    travel_factor: Floats
    lost_minutes: Floats  # kinds x sites; infinite where the kind cannot charge
    give_up_minutes: Floats  # infinite for a kind that never does
    spread_minutes: Floats
    price_minutes: Floats

    @property
    def valet(self) -> int:
        """The valets' position: the one kind whose choice the planner steers."""
        return len(self.names)

    @property
    def by_name(self) -> list[int]:
        """The drivers' positions in the order of their names, and then the valets'."""
        return [*sorted(range(self.valet), key=lambda at: self.names[at] or ""), self.valet]

    @property
    def are_named(self) -> bool:
        """Whether the problem states kinds of driver."""
        return self.names[0] is not None

    @property
    def by_road(self) -> TravelTimes:
        return self.modes[0]

    def travel_of(self, kind: int) -> TravelTimes:
        """Return the times by which a kind travels, before its factor."""
        return self.modes[int(self.mode[kind])]

    def travel_minutes(self, kind: Ints | int, node: Ints, site: Ints) -> Floats:
        """Return the travel of each of these trips, before the kind's factor."""
        mode = self.mode.take(kind)
        if len(self.modes) == 1 or np.ndim(mode) == 0:
            return self.modes[np.max(mode, initial=0)].between(node, site)
        return np.choose(mode, [times.between(node, site) for times in self.modes])

    def nearest_minutes(self, sites: Mask) -> Floats:
        """Return the travel to the nearest of these sites by kind and node, before the factor."""
        at_site = np.where(sites, 0.0, np.inf)
        return np.array([times.shortest_trips(at_site) for times in self.modes])[self.mode]

    def trips(self, kind: Ints | int, node: Ints, site: Ints) -> Floats:
        """Return the minutes of each of these trips, without its wait."""
        # `take` is quicker than indexing by 32-bit arrays, which can crash when memory runs out.
        travel = self.travel_factor.take(kind) * self.travel_minutes(kind, node, site)
        at = np.asarray(kind, np.intp) * self.lost_minutes.shape[1] + site
        return np.asarray(travel + self.lost_minutes.take(at))

    def shortest_trips(self, kind: int, wait_minutes: Floats) -> Floats:
        """Return that kind's best trip from each node. A closed site has an infinite wait."""
        factor, lost = self.travel_factor[kind], self.lost_minutes[kind]
        return np.asarray(
            self.travel_of(kind).shortest_trips((wait_minutes + lost) / factor) * factor
        )

    def describe(self, kind: int) -> str:
        if kind == self.valet:
            return "valet cars"
        return "drivers" if self.names[kind] is None else f"{self.names[kind]!r} drivers"


def check_drivers(
    drivers: Sequence[Driver], demand: Demand, periods: Sequence[Period], types: set[str]
) -> None:
    """Raise unless every name that refers to a driver or a type has one, and shares add up."""
    names = [driver.name for driver in drivers]
    with Checker("drivers") as check:
        if drivers:
            check.count("kinds of driver", len(drivers), MAX_DRIVERS)
        check.unique(names)
        for driver in drivers:
            check.known(f"lost_minutes of {driver.name!r}", driver.lost_minutes, "type", types)
            check.known(f"whole_stay of {driver.name!r}", driver.whole_stay, "type", types)
        check.known("the demand's shares", demand.shares, "driver", names)
        for period in periods:
            place = f"driver_factors of period {period.name!r}"
            check.known(place, period.driver_factors, "driver", names)
    if not drivers:
        return
    total = shares_by_node(drivers, demand).sum(axis=0)
    wrong = np.flatnonzero(np.abs(total - 1) > SHARE_SLACK)
    stated = " + ".join(f"{driver.name} {driver.share:g}" for driver in drivers)
    given = np.isfinite([np.full(len(demand), np.nan), *demand.shares.values()]).sum(axis=0)
    with Checker("drivers") as check:
        for node in wrong[given[wrong] == 0][:1]:
            check.fault(f"the shares add up to {total[node]:.7g}, not 1: {stated}")
    with Checker("demand") as check:
        for node in wrong:
            cause = f"the drivers' shares at {demand.ids[node]!r} add up to {total[node]:.7g}"
            check.fault(f"{cause}, not 1", int(node))


def shares_by_node(drivers: Sequence[Driver], demand: Demand) -> Floats:
    """Return each kind's share of each node's self rate."""
    blank = np.full(len(demand), np.nan)
    columns = np.array([demand.shares.get(driver.name, blank) for driver in drivers])
    return np.where(np.isnan(columns), [[driver.share] for driver in drivers], columns)


def list_kinds(
    drivers: Sequence[Driver],
    valets: Valets,
    demand: Demand,
    periods: Sequence[Period],
    modes: tuple[TravelTimes, ...],
    site_types: Sequence[str | None] | None,
    charge_minutes: Floats,
    ours: Mask,
    all_drive_first: bool = False,
) -> Kinds:
    """With `all_drive_first`, the valets' cars count as drivers', who may then call a valet."""
    names = tuple(driver.name for driver in drivers) or (None,)
    drivers = drivers or [Driver("driver")]
    usual = demand.self_per_hour, demand.valet_per_hour
    shares, rates = shares_by_node(drivers, demand), []
    for period in periods or [Period("whole", 1)]:
        own, valet = usual
        if period.self_per_hour is not None and period.valet_per_hour is not None:
            own, valet = period.self_per_hour, period.valet_per_hour
        if all_drive_first:
            own, valet = own + valet, 0 * valet
        factors = np.array([[period.driver_factors.get(driver.name, 1)] for driver in drivers])
        rates.append(period.demand_factor * np.vstack([own * shares * factors, valet]))

    def lost(driver: Driver) -> Floats:
        if driver.types is None:
            return charge_minutes
        types = site_types or [None] * len(charge_minutes)
        fixed = [(driver.lost_minutes or {}).get(name or "", np.inf) for name in types]
        return np.where([name in driver.whole_stay for name in types], charge_minutes, fixed)

    kinds = [*drivers, Driver("valet", travel_factor=valets.travel_factor)]
    stays = [*map(lost, drivers), np.where(ours, charge_minutes + valets.extra_minutes, np.inf)]
    patience = [np.inf if kind.give_up_minutes is None else kind.give_up_minutes for kind in kinds]
    columns = [kind.travel_factor for kind in kinds], stays, patience
    tastes = [kind.spread_minutes for kind in kinds], [kind.price_minutes for kind in kinds]
    arrays = (read_only(np.array(column, dtype=np.float64)) for column in (*columns, *tastes))
    mode = read_only(np.array([kind.walks for kind in kinds], np.intc))
    return Kinds(names, read_only(np.array(rates)), modes[: mode.max() + 1], mode, *arrays)


def price_kinds(drivers: Sequence[Driver], costs: Costs) -> tuple[Floats, Floats]:
    """Return the value of an hour, and the cost of a charge given up, in the order of `Kinds`."""

    def prices(driver: Driver) -> tuple[float, float]:
        value = costs.self_per_hour if driver.value_per_hour is None else driver.value_per_hour
        if driver.give_up_cost is not None:
            return value, driver.give_up_cost
        return value, value * (driver.give_up_minutes or 0) / 60

    rows = [*map(prices, drivers or [Driver("driver")]), (costs.valet_per_hour, 0.0)]
    per_hour, give_up = np.array(rows, dtype=np.float64).T.copy()
    return read_only(per_hour), read_only(give_up)
