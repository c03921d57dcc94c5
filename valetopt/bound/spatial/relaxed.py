"""One period's relaxed solution: where it is least like a plan, and the plan that it suggests."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from valetopt._kernels import Queues
from valetopt.bound.spatial.demand import Demand
from valetopt.bound.terms import SLACK_MINUTES
from valetopt.model.checks import Floats, Ints

TRACE = 1e-7  # of a row's cars: a smaller share is rounding
STEERED = 1e-4  # likewise: a smaller one may be there only because the programme is solved roughly


class Flaw(NamedTuple):
    """A split mends it: the wait at `place` leads that at `other` by `minutes` at most, or more."""

    money: float
    place: int
    other: int
    minutes: float


def middle(states: Floats, site: int, column: int) -> float:
    """Where to split a site's states. The mean would shave off a sliver, if one weight is tiny."""
    values, weights = states[states[:, 0] == site][:, [column, 4]].T
    if not len(values):  # a programme that was cut short may have chosen none
        return 0.0
    return float(2 * np.average(values, weights=weights) + values.min() + values.max()) / 4


class Relaxed(NamedTuple):
    leads: Floats  # by two places: the most by which the first's wait can exceed the second's
    shares: Floats  # by row and place
    trips: Floats  # by row: the mean that it is charged for
    states: Floats  # rows of site, piles, load, wait and weight
    ties: Ints  # the generated rows that bind

    def mean(self, values: Floats) -> Floats:
        """By place, from a value for each state."""
        sites = self.states[:, 0].astype(np.intp)
        return np.bincount(sites, self.states[:, 4] * values, len(self.leads)).astype(float)

    def regret(self, demand: Demand, is_open: NDArray[np.bool_]) -> Flaw:
        """Drivers who would be better off elsewhere, or whose trip is counted too short."""
        row, place = np.nonzero((self.shares > TRACE) & demand.selfish[:, None])
        if not len(row):
            return Flaw(0, 0, 0, 0)
        waits, trips = self.mean(self.states[:, 3]), demand.trips[row]
        own = demand.trips[row, place]
        ties = trips - own[:, None] + SLACK_MINUTES
        is_undecided = (self.leads[place] > ties + SLACK_MINUTES / 4) & np.append(is_open, True)
        regrets = waits[place, None] - waits - ties
        # Without regret, the choice that is nearest to a tie stands for a trip that is too short.
        short = np.maximum(own + waits[place] - self.trips[row], 0)[:, None]
        minutes = np.maximum(regrets, short / (2 + abs(regrets))) * is_undecided
        money = minutes * (self.shares[row, place] * demand.weights[row])[:, None]
        arc, other = divmod(int(money.argmax()), len(waits))
        return Flaw(money.max(axis=1).sum(), place[arc], other, ties[arc, other])

    def blend(self, demand: Demand, queues: Queues, piles: Ints) -> Flaw:
        """A wait that does not go with its station's load, being the mean of two others."""
        load, wait = self.states[:, 2:4].T
        loads = self.mean(load)[:-1]
        true = np.where(piles > 0, queues.waits(loads, piles)[0], 0)
        minutes = np.maximum(self.mean(load * wait)[:-1] - loads * true, 0)
        money = minutes * demand.minute_cost
        return self.wait_flaw(int(money.argmax()), money.sum())

    def scatter(self, demand: Demand) -> Floats:
        """By site, in money: how far its states' waits lie from their mean.

        A trace of a small station with a long wait keeps drivers away, and costs next to nothing.
        """
        site, _, load, wait, _ = self.states.T
        apart = self.mean(abs(wait - self.mean(wait)[site.astype(np.intp)]))
        return np.asarray((self.mean(load) * apart)[:-1] * demand.minute_cost)

    def wait_flaw(self, site: int, money: float) -> Flaw:
        """One that a split of the site's own wait mends."""
        return Flaw(money, site, len(self.leads) - 1, middle(self.states, site, 3))

    def tolls(self, demand: Demand) -> Floats:
        """By site: those at which valets keep to their shares, as far from ties as may be."""
        waits, sites = self.mean(self.states[:, 3])[:-1], len(self.leads) - 1
        row, site = np.nonzero((self.shares[:, :-1] > STEERED) & ~demand.selfish[:, None])
        if not len(row):
            return np.zeros(sites)
        trips = demand.trips[row, :-1] + waits
        # The most by which one toll may exceed another, closed by Floyd and Warshall's method.
        most = np.full((sites, sites), np.ptp(trips[np.isfinite(trips)]) * sites)
        np.minimum.at(most, site, trips - trips[np.arange(len(row)), site, None])
        np.fill_diagonal(most, 0)
        for via in range(sites):
            most = np.minimum(most, most[:, via, None] + most[via])
        tolls = (most.mean(axis=1) - most.mean(axis=0)) / 2
        return np.asarray(tolls - tolls.min())
