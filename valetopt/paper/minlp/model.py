"""The paper's single-level MINLP (equations 1 to 8 and 11 to 15) as a SCIP model.

Its letters: x is `built`, s `piles`, y `valet`, p `own`, T* `trip`, and W_queue `wait`. Equation 12
is linear here: `used` is one wherever p is above zero, and then holds the trip to T* by a big M
that no feasible plan exceeds. Variables are named by position, since ids may be any text.
"""

from typing import Any

import numpy as np

from valetopt.model.checks import Floats, Ints
from valetopt.model.errors import import_extra
from valetopt.model.instance import Instance
from valetopt.model.plan import Plan
from valetopt.paper.space import least_piles

Pair = tuple[int, int]  # node, site


def import_scip() -> Any:
    return import_extra("pyscipopt", "scip", "The paper's MINLP")


class Minlp:
    """The model of one period with the pooled queue. Only usable pairs with cars have variables."""

    def __init__(self, instance: Instance) -> None:
        library = import_scip()
        self.instance, self.scip, self._sum = instance, library.Model("valetopt"), library.quicksum
        self.scip.hideOutput()
        shape = instance.nodes, instance.sites
        self._trips = instance.kinds.trips(0, *np.indices(shape, np.intc).reshape(2, -1)).reshape(
            shape
        )
        self._trips[:, instance.max_piles == 0] = np.inf
        self._own_rate, self._valet_rate = instance.rates[0].tolist()
        cap = instance.charging.max_utilization
        fewest = np.where(instance.existing_piles, instance.existing_piles, instance.min_piles)
        longest = instance.variability * instance.charge_minutes * cap / (1 - cap) / fewest
        self._longest_wait = np.minimum(longest, instance.max_wait_minutes or np.inf)

        sites = range(instance.sites)
        self.built = [self.scip.addVar(f"x_{j}", "B") for j in sites]
        self.piles = [self._variable(f"s_{j}", instance.max_piles[j], "I") for j in sites]
        self.wait = [self._variable(f"w_{j}", self._longest_wait[j]) for j in sites]
        self.own = self._shares("p", self._own_rate)
        self.valet = self._shares("y", self._valet_rate)
        self.used: dict[Pair, Any] = {}
        self.trip: dict[int, Any] = {}
        self.enlarged: dict[int, Any] = {}
        self.at_site: list[tuple[Any, ...]] = []
        for node in np.flatnonzero(self._own_rate).tolist():
            self._add_equilibrium(node)
        site_costs = self._sum(self._add_sizes(site) for site in sites)
        self._add_limits()
        self.scip.setObjective(site_costs + self._sum(self._add_queue(site) for site in sites))

    def _variable(self, name: str, most: float | None, kind: str = "C") -> Any:
        return self.scip.addVar(name, kind, lb=0, ub=None if most is None else float(most))

    def _reached(self, node: int) -> list[int]:
        return [int(site) for site in np.flatnonzero(np.isfinite(self._trips[node]))]

    def _shares(self, letter: str, rates: list[float]) -> dict[Pair, Any]:
        """Add and return the shares of equations 3, 4 and 7: all cars go to built stations."""
        shares = {}
        for i in np.flatnonzero(rates).tolist():
            reached = self._reached(i)
            for j in reached:
                shares[i, j] = self._variable(f"{letter}_{i}_{j}", 1)
                self.scip.addCons(shares[i, j] <= self.built[j])
            self.scip.addCons(self._sum(shares[i, j] for j in reached) == 1)
        return shares

    def _add_equilibrium(self, i: int) -> None:
        """Add equations 11 and 12, the equilibrium of one node's drivers."""
        reached, add = self._reached(i), self.scip.addCons
        shortest = float(self._trips[i, reached].min(initial=np.inf))
        longest = float((self._trips[i] + self._longest_wait)[reached].max(initial=0))
        self.trip[i] = self.scip.addVar(f"T_{i}", lb=min(shortest, longest), ub=longest)
        for j in reached:
            unqueued, most = float(self._trips[i, j]), float(self._longest_wait[j])
            self.used[i, j] = used = self.scip.addVar(f"z_{i}_{j}", "B")
            regret = unqueued + self.wait[j] - self.trip[i]
            add(regret >= (unqueued - longest) * (1 - self.built[j]))
            add(regret <= (unqueued + most - shortest) * (1 - used))
            add(self.own[i, j] <= used)
            add(used <= self.built[j])

    def _add_sizes(self, j: int) -> Any:
        """Add equation 2 with the site's range of piles. Return its construction and upkeep."""
        instance, add = self.instance, self.scip.addCons
        existing, grows = int(instance.existing_piles[j]), self.built[j]
        if existing:
            add(self.built[j] == 1)
            grows = self.enlarged[j] = self.scip.addVar(f"e_{j}", "B")
        added = self.piles[j] - existing
        add(added >= (int(least_piles(instance)[j]) - existing) * grows)
        add(added <= (int(instance.max_piles[j]) - existing) * grows)
        add(self.piles[j] >= self.built[j])
        prices = instance.prices
        return float(prices.station[j]) * self.built[j] + float(prices.pile_with_upkeep[j]) * added

    def _add_limits(self) -> None:
        """Add the limits on building, each of which is linear in x and s."""
        table = self.instance.limits
        terms: list[list[Any]] = [[] for _ in table.names]
        entries = table.row, table.site, table.per_pile, table.per_station
        for row, j, per_pile, per_station in zip(*(each.tolist() for each in entries), strict=True):
            added = self.piles[j] - int(table.existing_piles[j])
            terms[row].append(per_pile * added + per_station * self.built[j])
        for row, least, most in zip(terms, table.least.tolist(), table.most.tolist(), strict=True):
            if least > -np.inf:
                self.scip.addCons(self._sum(row) >= least)
            if most < np.inf:
                self.scip.addCons(self._sum(row) <= most)

    def _add_queue(self, j: int) -> Any:
        """Add equations 8 and 14, a site's queue. Return the cost of the trips to it."""
        instance, add = self.instance, self.scip.addCons
        own_price, valet_price = instance.prices.per_hour.tolist()
        minutes, cap = float(instance.charge_minutes[j]), instance.charging.max_utilization
        cars = [
            (rates[i] * shares[i, j], price, float(self._trips[i, j]))
            for shares, rates, price in (
                (self.own, self._own_rate, own_price),
                (self.valet, self._valet_rate, valet_price),
            )
            for i in range(len(rates))
            if (i, j) in shares
        ]
        # In turn: the piles at work, their share of all, the hourly price of the cars that come
        # in an hour, and that price times their wait.
        most = cap * int(instance.max_piles[j])
        offered, busy = self._variable(f"a_{j}", most), self._variable(f"rho_{j}", cap)
        dearest = max(own_price, valet_price)
        priced = self._variable(f"c_{j}", dearest * most * 60 / minutes)
        waiting = self._variable(f"cw_{j}", None)
        self.at_site.append((offered, busy, priced, waiting))
        piles, wait = self.piles[j], self.wait[j]
        add(offered == minutes / 60 * self._sum(flow for flow, _, _ in cars))
        add(priced == self._sum(price * flow for flow, price, _ in cars))
        add(offered <= cap * piles)
        add(busy <= cap * self.built[j])
        add(wait <= float(self._longest_wait[j]) * self.built[j])
        add(offered == busy * piles)
        add(wait * (piles - offered) == float(instance.variability[j]) * minutes * busy)
        add(waiting >= priced * wait)
        unqueued = self._sum(price * trip * flow for flow, price, trip in cars)
        return float(instance.hours[0]) / 60 * (unqueued + waiting)

    def point(self, plan: Plan) -> Any:
        """Return a plan as a solution of this model."""
        point, flows = self.scip.createSol(), plan.flows
        own_price, valet_price = self.instance.prices.per_hour
        for j, (offered, busy, priced, waiting) in enumerate(self.at_site):
            point[self.built[j]], point[self.piles[j]] = plan.piles[j] > 0, plan.piles[j]
            point[self.wait[j]], point[busy] = plan.wait_minutes[0, j], plan.utilization[0, j]
            point[offered] = plan.utilization[0, j] * plan.piles[j]
            price = own_price * plan.self_per_hour[0, j] + valet_price * plan.valet_per_hour[0, j]
            point[priced], point[waiting] = price, price * plan.wait_minutes[0, j]
        for j, enlarged in self.enlarged.items():
            point[enlarged] = plan.piles[j] > plan.existing_piles[j]
        for i, trip in self.trip.items():
            point[trip] = plan.trip_minutes[0, i]
        columns = flows.node, flows.site, flows.self_per_hour, flows.valet_per_hour
        for i, j, own, valet in zip(*(column.tolist() for column in columns), strict=True):
            if own:
                point[self.own[i, j]], point[self.used[i, j]] = own / self._own_rate[i], 1
            if valet:
                point[self.valet[i, j]] = valet / self._valet_rate[i]
        return point

    def decisions(self, point: Any) -> tuple[Ints, Floats]:
        """Return a solution's piles, and its y as sites x nodes, to within SCIP's tolerance."""
        piles = np.array([round(point[count]) for count in self.piles], dtype=np.intc)
        shares = np.zeros(self._trips.shape[::-1])
        for (i, j), share in self.valet.items():
            shares[j, i] = point[share]
        return piles, shares
