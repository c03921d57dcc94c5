"""First Lagrange multipliers, read off one solution."""

from typing import NamedTuple

import numpy as np

from valetopt.bound.terms import BoundTerms, flat_index, pick
from valetopt.model.checks import Floats, Ints
from valetopt.model.instance import Instance

PEAK_POWER = 8  # a period bears the piles' cost by its load to this power, so the peak most
LEAST_MINUTE_COST = 1e-9  # replaces a cost of zero, so that money can be turned into minutes


class Scale(NamedTuple):
    """Typical amounts in a plan, by which steps and tolerances are measured."""

    car: float  # the cost of one car an hour
    station: float
    multipliers: Floats  # a typical one for each row


class Start(NamedTuple):
    """One solution. `arcs` has rows of period, kind, node, site and cars an hour."""

    piles: Ints
    arcs: Floats
    loads: Floats  # this and the next: by period and site
    waits: Floats

    @classmethod
    def of(cls, instance: Instance, piles: Ints, arcs: Floats) -> "Start":
        charges = arcs[:, 3] < len(piles)  # the others give up
        arcs = arcs if charges.all() else arcs[charges]
        loads = np.zeros((len(instance.hours), len(piles)))
        np.add.at(loads, (arcs[:, 0].astype(np.intp), arcs[:, 3].astype(np.intp)), arcs[:, 4])
        waits = np.array([instance.queues.waits(row, piles)[0] for row in loads])
        return cls(piles, arcs, loads, np.where(np.isinf(waits), 0, waits))

    def shortest_trips(self, instance: Instance) -> Floats:
        """Return the first kind's best trip by period and node, or zero where it has none."""
        waits = np.where(self.piles > 0, self.waits, np.inf)
        return np.nan_to_num([instance.kinds.shortest_trips(0, row) for row in waits], posinf=0)


def peak_shares(loads: Floats) -> Floats:
    """Return the share of the piles' cost that one car an hour bears, with periods first."""
    busy = (loads / np.maximum(loads.max(axis=0), 1e-300)) ** PEAK_POWER
    return np.asarray(busy / np.maximum((loads * busy).sum(axis=0), 1e-300))


def demand_multipliers(terms: BoundTerms, start: Start, prices: Floats) -> Floats:
    """Return multipliers by row that value a car at its trip plus its share of its station.

    The station's cost includes the inequalities at these `prices`.
    """
    instance = terms.instance
    period, kind, node, site = start.arcs[:, :4].T.astype(np.intc, order="C")
    pile, station = terms.building_costs(prices)
    built = np.maximum(pile * start.piles + station, 0) * (start.piles > instance.existing_piles)
    trip = instance.kinds.trips(kind, node, site) + pick(start.waits, period, site)
    kind = terms.kind_of.take(kind)
    worth = pick(np.outer(instance.hours, terms.minute_cost), period, kind) * trip
    giving_up = np.outer(instance.hours, terms.give_up_cost)[:, :, None]
    found = np.nan_to_num(giving_up, posinf=0) * np.ones(terms.rates.shape)
    worth += pick(built * peak_shares(start.loads), period, site)
    found.put(flat_index(found, period, kind, node), worth)
    return np.minimum(found, giving_up)


def count_prices(terms: BoundTerms, start: Start) -> Floats:
    """Return a guess at the prices of the binding inequalities that count only stations.

    It assumes that travel falls with the square root of the number of stations, as in a plane.
    """
    instance, limits = terms.instance, terms.limits
    table, new = instance.limits, (start.piles > 0) & (instance.existing_piles == 0)
    unit = table.units()[limits.table_row]
    is_full = (limits.sign > 0) & (table.used(start.piles)[limits.table_row] + unit > limits.end)
    is_full &= ~table.counts_piles()[limits.table_row]
    if not is_full.any():
        return np.zeros(len(is_full))
    period, kind, node, site = start.arcs[:, :4].T.astype(np.intc, order="C")
    weights = (terms.minute_cost * terms.travel_factor)[terms.kind_of[kind]] * start.arcs[:, 4]
    cost = (instance.hours[period] * weights) @ instance.kinds.travel_minutes(kind, node, site)
    saving = cost / 2 / max(np.count_nonzero(start.piles), 1)
    saving -= instance.prices.station[new].sum() / max(new.sum(), 1)
    return np.asarray(max(saving, 0) * is_full / unit)


def marginal_multipliers(terms: BoundTerms, start: Start) -> Floats:
    """Return multipliers by row that value a car at the marginal social cost of its best trip."""
    instance = terms.instance
    period, kind, _, site = start.arcs[:, :4].T.astype(np.intp)
    weighted = np.zeros(start.loads.shape)
    np.add.at(weighted, (period, site), start.arcs[:, 4] * terms.minute_cost[terms.kind_of[kind]])
    found = np.zeros(terms.rates.shape)
    for at, loads in enumerate(start.loads):
        slopes = np.nan_to_num(instance.queues.waits(loads, start.piles)[1], posinf=0)
        for each, minute in enumerate(np.maximum(terms.minute_cost, LEAST_MINUTE_COST).tolist()):
            waits = start.waits[at] + weighted[at] * slopes / minute
            trips = terms.shortest_trips(each, np.where(start.piles > 0, waits, np.inf))
            found[at, each] = np.minimum(minute * trips, terms.give_up_cost[each])
    return instance.hours[:, None, None] * np.nan_to_num(found, posinf=0)
