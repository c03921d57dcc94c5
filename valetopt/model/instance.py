"""A problem as the solvers read it: compiled once, with every default filled in."""

from dataclasses import dataclass, replace

import numpy as np

from valetopt._kernels import Queues
from valetopt.model.business import Business, Valets
from valetopt.model.caching import cached_property
from valetopt.model.checks import Floats, Ints, Mask, read_only
from valetopt.model.cost import Cost, Prices
from valetopt.model.coverage import Coverage, missed_targets
from valetopt.model.drivers import Kinds
from valetopt.model.formula import Table
from valetopt.model.limits import LimitTable, no_limits
from valetopt.model.settings import Charging, Choice
from valetopt.model.table_source import TableSource
from valetopt.model.travel import table_of

SELF, VALET = 0, 1  # along the second axis of `rates`
FULL_UTILIZATION = 0.9999  # a station that is loaded past this counts as having no steady state


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """The arrays of a valid problem. `Problem.instance` makes one, and threads may share it.

    `kinds` is what cars choose by, and `prices` is what the planner counts. The methods that
    return another instance share all that they do not change, and validate nothing.
    """

    node_ids: tuple[str, ...]
    site_ids: tuple[str, ...]
    period_names: tuple[str | None, ...]  # a problem without periods has one, named None
    hours: Floats
    kinds: Kinds
    choice: Choice | None
    prices: Prices
    is_live: bool  # whether drivers see which piles are free
    valets: Valets  # for its call_minutes; `kinds` has the rest
    business: Business | None  # for its objective, valet_fee and kwh_a_charge

    # By site.
    ours: Mask  # false at a rival's, which has no room to grow and takes no valets
    bill: Floats  # what a customer pays for a charge, at a rival's too
    margin: Floats  # what the owner keeps of a charge after its energy; zero at a rival's
    charge_minutes: Floats
    service_scv: Floats
    queueing: Mask  # whether a live driver who may give up will wait there
    existing_piles: Ints
    min_piles: Ints
    max_piles: Ints
    required: Mask

    charging: Charging  # for its queue, its arrival_scv and max_utilization
    formula: Table | None  # the table of the user's own queue formula
    max_wait_minutes: float | None
    limits: LimitTable
    coverage: tuple[Coverage, ...]
    table_source: TableSource  # for its plans to keep

    @property
    def nodes(self) -> int:
        return len(self.node_ids)

    @property
    def sites(self) -> int:
        return len(self.site_ids)

    @cached_property
    def rates(self) -> Floats:
        """Cars an hour, as periods x (self, valet) x nodes. Self is all kinds of driver."""
        rates = self.kinds.rates
        if rates.shape[1] == 2:
            return rates
        return read_only(np.stack([rates[:, :-1].sum(axis=1), rates[:, -1]], axis=1))

    @cached_property
    def has_room(self) -> bool:
        """Whether any site can grow, within its own sizes and the limits on building."""
        least = np.maximum(self.existing_piles + 1, self.min_piles)
        return bool(((least <= self.max_piles) & self.limits.allows_alone(least)).any())

    @cached_property
    def has_valets(self) -> bool:
        return bool(self.choice or self.kinds.rates[:, -1].any())

    @cached_property
    def variability(self) -> Floats:
        """The factor on each site's wait at the equilibrium."""
        return read_only((self.charging.arrival_scv + self.service_scv) / 2)

    @cached_property
    def has_waits(self) -> bool:
        return bool(self.variability.any())

    @cached_property
    def queues(self) -> Queues:
        charging = self.charging
        return Queues(
            "table" if callable(charging.queue) else charging.queue,
            self.charge_minutes,
            self.variability,
            charging.max_utilization,
            self.max_wait_minutes or np.inf,
            self.formula,
        )

    @property
    def may_close(self) -> Mask:
        """Whether a plan may leave each site without a station."""
        return np.asarray((self.existing_piles == 0) & ~self.required)

    @property
    def customers_choose_live(self) -> bool:
        """Whether every car comes as a driver's, and some then call a valet."""
        return self.is_live and self.choice is not None

    def by_known_number(self, by_kind: Floats) -> Floats:
        """Add up the kinds, on the last axis, where only all cars' number is known."""
        return by_kind.sum(axis=-1, keepdims=True) if self.customers_choose_live else by_kind

    @property
    def seeks_profit(self) -> bool:
        return self.business is not None and self.business.objective == "profit"

    @property
    def valet_fee(self) -> float:
        """What a customer pays for a valet. Where customers choose, it is the price they see."""
        return self.choice.price if self.choice else self.business.valet_fee if self.business else 0

    def profit(self, cost: Cost, charges: Floats, valet_jobs: float) -> float | None:
        """Return the owner's profit, from each site's charges over the horizon; or None if none."""
        if self.business is None:
            return None
        income = float(charges @ self.margin) + self.valet_fee * valet_jobs
        return income - cost.valet - cost.construction - cost.upkeep

    def dearer_minutes(self, kind: int) -> Floats:
        """Return each site's bill beyond the cheapest, as minutes of this kind's trip."""
        return np.asarray(self.kinds.price_minutes[kind] * (self.bill - self.bill.min()))

    def breaches(self, piles: Ints) -> list[str]:
        """Return a sentence for each limit on building, and each target, that these piles miss."""
        missed = missed_targets(self.coverage, self.kinds, self.hours, piles)
        return self.limits.breaches(piles) + missed

    def may_suffice(self, piles: Ints) -> bool:
        """Tell whether the piles, all together, can serve the cars that never give up."""
        kinds = self.kinds
        rates = kinds.rates[:, np.isinf(kinds.give_up_minutes)].sum(axis=(1, 2))
        # A live driver's line carries over into the quiet hours.
        cars = np.average(rates, weights=self.hours) if self.is_live else rates.max()
        return bool(cars == 0 or cars < (60 * piles / self.charge_minutes).sum())

    def travel_minutes(self, sites: Ints | None = None, kind: int = -1) -> Floats:
        """Return the minutes from each node to each site, or to these. No way is infinite.

        They are those of a kind before its factor. The default is the valets', which are by road.
        """
        to = np.arange(self.sites, dtype=np.intc) if sites is None else np.ravel(sites)
        return table_of(self.kinds.travel_of(kind), self.nodes, to.astype(np.intc))

    @cached_property
    def unavoidable_cost(self) -> float:
        """What the cars would cost if every site were open and nobody had to wait."""
        kinds, no_wait = self.kinds, np.where(self.max_piles > 0, 0.0, np.inf)
        cars = np.einsum("p,pkn->kn", self.hours, kinds.rates)
        each = np.zeros(cars.shape)
        for kind in range(len(cars)):
            trips = kinds.shortest_trips(kind, no_wait)
            reached = np.isfinite(trips)
            each[kind, reached] = self.prices.of_cars(kind, trips[reached])
            if np.isfinite(patience := kinds.give_up_minutes[kind]):
                each[kind, trips > patience] = np.inf
                each[kind] = np.minimum(each[kind], self.prices.give_up[kind])
        if self.choice:  # at best, each customer takes the cheaper way
            each = np.minimum(each, each[-1]) if self.is_live else each.min(axis=0)
        return float((cars * each).sum())

    def with_periods(
        self, hours: Floats, rates: Floats, names: tuple[str | None, ...] | None = None
    ) -> "Instance":
        """Return this instance with other periods, whose rates are laid out as in `Kinds`."""
        names = names or tuple(map(str, range(len(hours))))
        kinds = self.kinds._replace(rates=rates)
        return replace(self, period_names=names, hours=hours, kinds=kinds)

    def in_periods(self, periods: Ints | list[int]) -> "Instance":
        """Return this instance with only some of its periods."""
        names = tuple(self.period_names[period] for period in periods)
        return self.with_periods(self.hours[periods], self.kinds.rates[periods], names)

    def by_place(self) -> tuple["Instance", Ints]:
        """Renumber the nodes so that neighbours are in a row. Return their old numbers too.

        The result is for compiled code alone, as its `node_ids` are left in the old order.
        """
        modes, (order, *others) = zip(
            *(times.by_place() for times in self.kinds.modes), strict=True
        )
        if not all(np.array_equal(order, other) for other in others):  # a table keeps its order
            return self, np.arange(self.nodes, dtype=np.intc)
        kinds = self.kinds._replace(modes=modes, rates=self.kinds.rates.take(order, axis=2))
        return replace(self, kinds=kinds), order

    def by_kind_name(self) -> "Instance":
        """Return this instance with its drivers sorted, so that their order changes no search."""
        kinds, prices = self.kinds, self.prices
        if (order := kinds.by_name) == sorted(order):
            return self
        kinds = kinds._replace(
            names=tuple(kinds.names[at] for at in order[:-1]),
            rates=kinds.rates.take(order, axis=1),
            mode=kinds.mode[order],
            travel_factor=kinds.travel_factor[order],
            lost_minutes=kinds.lost_minutes[order],
            give_up_minutes=kinds.give_up_minutes[order],
            spread_minutes=kinds.spread_minutes[order],
            price_minutes=kinds.price_minutes[order],
        )
        prices = replace(prices, per_hour=prices.per_hour[order], give_up=prices.give_up[order])
        return replace(self, kinds=kinds, prices=prices)

    def without_limits(self) -> "Instance":
        """Return this instance without what binds only the planner, as today's network is judged.

        A user's own formula keeps max_utilization, as it is known no further.
        """
        charging = self.charging
        if self.formula is None:
            most = max(FULL_UTILIZATION, charging.max_utilization)
            charging = replace(charging, max_utilization=most)
        return replace(self.without_building_limits(), charging=charging, max_wait_minutes=None)

    def without_building_limits(self) -> "Instance":
        """Return this instance with no budget, no other limit, no target and no required site."""
        nowhere = np.zeros(self.sites, bool)
        return replace(self, required=nowhere, coverage=(), limits=no_limits(self.existing_piles))

    def between(self, low: Ints, high: Ints) -> "Instance":
        """Return the instance in which the `low` piles exist already, and `high` are the most."""
        station = np.where(low > 0, 0, self.prices.station)
        prices = replace(self.prices, existing_piles=low, station=station)
        limits = self.limits.beyond(low, high)
        return replace(self, existing_piles=low, max_piles=high, prices=prices, limits=limits)

    def as_built(self, piles: Ints) -> "Instance":
        """Return the instance in which these piles exist already, and no site can grow."""
        return self.without_building_limits().between(piles, piles)
