"""A problem as the relaxations read it: demand to be served, and inequalities on building."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt.bound.choice import linear_minorant
from valetopt.model._travel_times import TravelTimes
from valetopt.model.checks import Floats, Ints
from valetopt.model.instance import Instance
from valetopt.model.limits import LIMIT_SLACK

SLACK_MINUTES = 1e-5  # more than a plan may miss the equilibrium and the wait limit by


class Inequalities(NamedTuple):
    """The ends of the limit table that can bind, each as: the sum of its entries <= `end`.

    An entry is per_pile x added piles + per_station x opened. Entries are sorted by site.
    """

    # By inequality.
    table_row: Ints
    sign: Floats  # -1 for a lower end, whose weights are negated
    end: Floats
    size: Floats  # the scale of the end, which is never zero
    reach: Floats  # the share of the sites with room to build that it counts
    # By entry.
    inequality: Ints
    site: Ints
    per_pile: Floats
    per_station: Floats
    site_start: Ints


class BoundTerms(NamedTuple):
    """A problem without the kinds that have no cars. A *row* is one period, kind and node."""

    instance: Instance
    kind_of: Ints  # for each of the problem's kinds: its position here
    rates: Floats  # cars an hour, by row
    modes: tuple[TravelTimes, ...]  # of travel. A matrix leads, to be read in its own order
    # By kind.
    problem_kind: Ints  # its position among the problem's kinds
    mode: Ints
    minute_cost: Floats
    travel_factor: Floats
    lost_minutes: Floats  # by site too
    selfish: NDArray[np.bool_]
    give_up_minutes: Floats
    give_up_cost: Floats  # infinite for a kind that never does
    # By site: the piles that the limits leave it.
    low: Ints
    high: Ints
    limits: Inequalities
    constant: float  # a part of every plan's cost

    def shortest_trips(self, kind: int, wait_minutes: Floats) -> Floats:
        """Return a kind's best trip from each node. A closed site has an infinite wait."""
        return self.instance.kinds.shortest_trips(int(self.problem_kind[kind]), wait_minutes)

    def trip_limits(self, low: Ints, most_wait: Floats) -> tuple[Floats, Floats]:
        """Return the longest trip by kind and node, and the cost of giving up by row.

        No driver does worse than by giving up, or than at a station that is sure to be open. Where
        such a station is always the better of the two, the cost of giving up is infinite.
        """
        longest = np.full(self.rates.shape[1:], np.inf)
        for kind in np.flatnonzero(self.selfish).tolist():
            longest[kind] = self.shortest_trips(kind, np.where(low > 0, most_wait, np.inf))
        patience = self.give_up_minutes[:, None]
        costs = np.where(longest + SLACK_MINUTES < patience, np.inf, self.give_up_cost[:, None])
        longest = np.minimum(longest, patience) + SLACK_MINUTES
        return longest, np.multiply.outer(self.instance.hours, costs)

    def trips_to(self, sites: Ints) -> Floats:
        """Return the minutes without the wait, by kind, node and each of these sites."""
        nodes = np.arange(self.instance.nodes, dtype=np.intc)
        pairs = nodes.repeat(len(sites)), np.tile(sites, len(nodes))
        trips = self.instance.kinds.trips(self.problem_kind[:, None], *pairs)
        return trips.reshape(-1, len(nodes), len(sites))

    def building_costs(self, prices: Floats) -> tuple[Floats, Floats]:
        """Return each site's cost of a pile and of opening, at these inequalities' prices."""
        instance, limits = self.instance, self.limits
        pile, station = (
            np.bincount(limits.site, prices[limits.inequality] * weights, len(self.low))
            for weights in (limits.per_pile, limits.per_station)
        )
        return pile + instance.prices.pile_with_upkeep, station + instance.prices.station

    def limit_prices(self, prices: Floats) -> Floats:
        """Convert prices of inequalities into a signed price for each row of the limit table."""
        rows = len(self.instance.limits.names)
        return np.bincount(self.limits.table_row, self.limits.sign * prices, rows).astype(float)


def pick(table: Floats, *indices: Ints) -> Floats:
    """Return `table[indices]` by `take`, as fancy indexing can crash when memory runs out."""
    return table.take(flat_index(table, *indices))


def flat_index(table: Floats, *indices: Ints) -> NDArray[np.intp]:
    flat = np.zeros(len(indices[0]), dtype=np.intp)
    for size, index in zip(table.shape, indices, strict=True):
        flat = flat * size + index.astype(np.intp)
    return flat


def terms_of(instance: Instance, mean_trips: Floats | None = None) -> BoundTerms:
    """Return a problem's terms. With `[choice]` they are tightest at `mean_trips`.

    `mean_trips` is by period and node.
    """
    kinds = instance.kinds
    rates, minute_cost, constant = kinds.rates, instance.prices.per_minute, 0.0
    steered = kinds.valet
    if instance.choice:  # the planner steers every car, and its cost follows from a driver's trip
        rates, steered = np.zeros(rates.shape), 0
        rates[:, steered] = kinds.rates.sum(axis=1)
        minute_cost[steered], constant = linear_minorant(instance, mean_trips)
    present = rates.sum(axis=(0, 2)) > 0
    present[steered] |= not present.any()
    low, high = _pile_ranges(instance)
    used = sorted(set(kinds.mode[present].tolist()), key=lambda at: not kinds.modes[at].is_matrix)
    return BoundTerms(
        instance,
        np.maximum(np.cumsum(present) - 1, 0).astype(np.intc),
        np.ascontiguousarray(rates[:, present]),
        tuple(kinds.modes[at] for at in used),
        np.flatnonzero(present).astype(np.intc),
        np.array([used.index(at) for at in kinds.mode[present]], np.intc),
        minute_cost[present],
        kinds.travel_factor[present],
        kinds.lost_minutes[present],
        np.flatnonzero(present) != steered,
        kinds.give_up_minutes[present],
        np.where(np.isfinite(kinds.give_up_minutes), instance.prices.give_up, np.inf)[present],
        low,
        high,
        _inequalities(instance, low, high),
        constant,
    )


def allowed_ranges(instance: Instance, low: Ints, high: Ints) -> tuple[Ints, Ints]:
    """Return these ranges of piles, narrowed to end on sizes that their sites may have.

    A formula's table has rows for those sizes alone. A range that holds none gets the next one.
    """
    existing, least = instance.existing_piles, instance.min_piles
    low = np.where(low > existing, np.maximum(low, least), existing)
    high = np.where(high < least, existing, high)
    low = np.minimum(low, instance.max_piles)
    return low.astype(np.intc), np.maximum(low, high).astype(np.intc)


def _ends(instance: Instance) -> tuple[Floats, Floats]:
    """Return both ends of each limit, widened by the rounding that a plan is allowed."""
    table = instance.limits
    least = table.least - LIMIT_SLACK * np.abs(table.least + table.existing)
    return least, table.most + LIMIT_SLACK * np.abs(table.most + table.existing)


def _pile_ranges(instance: Instance) -> tuple[Ints, Ints]:
    """Return the range of piles that the limits, each taken alone, leave to each site."""
    table, existing = instance.limits, instance.existing_piles
    least, most = _ends(instance)
    room = instance.max_piles - existing
    at_full = table.per_pile * room[table.site] + table.per_station
    needed = (least - table.used(instance.max_piles))[table.row] + at_full
    spare = most[table.row] - table.per_station
    by_piles, per_pile = table.per_pile > 0, np.where(table.per_pile > 0, table.per_pile, 1)
    fewest = np.where(by_piles, np.ceil((needed - table.per_station) / per_pile - 1e-6), 1)
    low, high = np.zeros(len(room)), room.astype(np.float64)
    np.maximum.at(low, table.site, np.where(needed > 1e-9 * at_full, np.maximum(fewest, 1), 0))
    np.minimum.at(high, table.site, np.where(by_piles | (spare < 0), spare / per_pile, np.inf))
    first, last = (existing + np.clip(added, 0, room).astype(np.intc) for added in (low, high))
    return allowed_ranges(instance, first, last)


def _inequalities(instance: Instance, low: Ints, high: Ints) -> Inequalities:
    table = instance.limits
    least, most = _ends(instance)
    binds = np.concatenate([table.used(high) > most, table.used(low) < least])
    is_lower, table_row = np.divmod(np.flatnonzero(binds), max(len(least), 1))
    sign, end = 1.0 - 2 * is_lower, np.concatenate([most, -least])[binds]
    position = np.where(binds, np.cumsum(binds) - 1, -1).reshape(2, -1)
    entry, side = np.nonzero(position[:, table.row].T >= 0)
    index, site = position[side, table.row[entry]], table.site[entry]
    size = np.abs(end)
    np.maximum.at(size, index, (table.per_pile + table.per_station)[entry])
    growing = max(np.count_nonzero(instance.max_piles > instance.existing_piles), 1)
    return Inequalities(
        table_row.astype(np.intc),
        sign,
        end,
        np.where(size > 0, size, 1),
        np.maximum(np.bincount(index, minlength=len(end)), 1) / growing,
        index.astype(np.intc),
        site,
        sign[index] * table.per_pile[entry],
        sign[index] * table.per_station[entry],
        np.searchsorted(site, np.arange(len(low) + 1)).astype(np.intc),
    )
