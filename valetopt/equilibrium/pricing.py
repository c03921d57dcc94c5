"""Prices piles at the drivers' equilibrium. Everything outside the search asks here."""

import math

import numpy as np

from valetopt.equilibrium._network import Network
from valetopt.equilibrium._ties import ties_may_matter
from valetopt.equilibrium.settle import arcs_plan
from valetopt.equilibrium.smoothed._model import SmoothedModel
from valetopt.equilibrium.ties import (
    TIE_MINUTES,
    always_ties,
    break_ties,
    cost_of_arcs,
    is_steered,
    who_gives_up_matters,
)
from valetopt.model.caching import cached_property
from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import InputError
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.parallel import stop_flag

SPREAD_CHARGES = 0.02  # of the smoothed equilibrium, in the shortest charging time
PART_BUILT = 0.02  # a closed site has no gradient, so each is given this share of its change


class EquilibriumPricer:
    """Prices piles and tolls, each time from the equilibrium before. It serves one thread.

    With no tolls, valets go to the quickest station. Setting `stop[0]` cuts its work short.
    """

    def __init__(self, instance: Instance, stop: Ints | None = None) -> None:
        self.instance, self._stop = instance, stop_flag() if stop is None else stop
        self._network = Network(instance, self._stop)
        self._tolls = self._no_tolls = np.zeros((len(instance.hours), instance.sites))
        self._ties_matter, self._always_ties = who_gives_up_matters(instance), always_ties(instance)
        self._settled = True

    @property
    def waits(self) -> Floats:
        """The waits of the piles that were priced last, by period and site."""
        return self._network.waits()

    def allows(self, piles: Ints) -> bool:
        """Tell, quickly, whether these are piles for every site, each within its range."""
        return self._network.allows(piles, self.instance.min_piles, self.instance.max_piles)

    def set_demand(self, instance: Instance) -> None:
        """Go on with an instance that differs from this one only in its rates and hours."""
        had, has = self.instance.kinds.rates > 0, instance.kinds.rates > 0
        if np.array_equal(had, has) and self._settled and not instance.choice:
            self._network.scale_demand(instance)
        else:
            self._network = Network(instance, self._stop, twin=self._network)
            self._tolls = self._no_tolls = np.zeros((len(instance.hours), instance.sites))
        self.instance, self._settled = instance, True
        self._ties_matter, self._always_ties = who_gives_up_matters(instance), always_ties(instance)
        vars(self).pop("_smoothed", None)

    def cost(self, piles: Ints, tolls: Floats | None = None) -> float:
        """Return the total cost. It is infinite if a limit is broken, or the work was cut short."""
        network = self._network
        self._settled = network.go_to(piles, self._tolls_to_set(tolls), not self._settled)
        if not self._settled or network.excess or network.breach:
            return math.inf
        if tolls is None and not self._ties_matter:
            return network.cost
        return cost_by_rule(self.instance, network, self._tolls, self._always_ties)

    def _tolls_to_set(self, tolls: Floats | None) -> Floats | None:
        """Return the tolls for the network, or None if it has them already."""
        before, self._tolls = self._tolls, self._no_tolls if tolls is None else tolls
        return None if self._tolls is before is self._no_tolls else self._tolls

    def plan(self, piles: Ints, tolls: Floats | None = None) -> Plan:
        """Return the whole plan. Raise `InputError`, with the causes, if it is not feasible."""
        self._settled = self._network.go_to(piles, self._tolls_to_set(tolls), exact=True)
        if not self._settled:
            raise InputError("plan: the equilibrium did not converge")
        return arcs_plan(self.instance, self._network.arcs(), piles, self._tolls)

    def savings(
        self, piles: Ints, tolls: Floats | None, to: Ints, rough: bool = False
    ) -> Floats | None:
        """Estimate, for every site at once, the fall in the cars' cost if it alone went to `to`.

        The estimate is by the gradient of the smoothed cost, so it is always rough. Return None if
        the work was cut short.
        """
        capacity = np.asarray(piles + PART_BUILT * (to - piles), np.float64)
        spread = SPREAD_CHARGES * float(self.instance.charge_minutes.min())
        sizes, tolls = np.where(piles > 0, capacity, to), self._no_tolls if tolls is None else tolls
        if (found := self._smoothed.solve(capacity, sizes, tolls, spread)) is None:
            return None
        by_capacity, by_size, _ = found.sum(axis=1)
        return np.asarray((by_capacity + by_size * (piles > 0)) * (piles - to))

    @cached_property
    def _smoothed(self) -> SmoothedModel:
        return SmoothedModel(self.instance.without_limits(), self._stop, self.instance.hours.sum())


def cost_by_rule(instance: Instance, network: Network, tolls: Floats, is_estimate: bool) -> float:
    """Return the cost of a settled network with its ties broken by the rule.

    Its own sum serves if no tie matters, unless that `is_estimate` as kinds always tie.
    """
    piles = network.piles()
    steered = is_steered(instance, piles, tolls)
    loads_may_move = steered and not instance.variability.all()
    if not (is_estimate or loads_may_move or ties_may_matter(network, 2 * TIE_MINUTES, steered)):
        return network.cost
    return cost_of_arcs(instance, break_ties(instance, network.arcs(), piles, tolls), piles)
