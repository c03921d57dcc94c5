"""A facility location problem as the literature states it, and what a choice of sites costs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


@dataclass(frozen=True, eq=False)
class Instance:
    """Open sites, at most `medians` of them, so that opening and serving cost least.

    `costs_from(sites)` is customers x sites: the cost of serving a customer's whole demand. It is a
    function so that a large table is made only in the process that solves. With `capacity`, a
    customer's `demand` may be split between sites.
    """

    name: str
    customers: int
    opening: np.ndarray
    costs_from: Callable[[np.ndarray], np.ndarray]
    medians: int | None = None
    demand: np.ndarray | None = None
    capacity: np.ndarray | None = None

    @property
    def sites(self):
        return len(self.opening)

    def costs(self):
        """The table that every solver gets. It is infinite for links that no optimum uses.

        Where any site can be opened and serve anyone, those cost more than opening another site.
        """
        costs = self.costs_from(np.arange(self.sites))
        if self.leaves_links_out:
            costs[costs > (costs + self.opening).min(axis=1, keepdims=True)] = np.inf
        return costs

    @property
    def leaves_links_out(self):
        return self.medians is None and self.capacity is None

    def count_links(self):
        if self.leaves_links_out:
            return np.count_nonzero(self.costs() < np.inf)
        return self.customers * self.sites

    @cached_property
    def is_whole(self):
        """Whether every solution costs a whole number."""
        rows = self.opening, *self.costs()
        return self.capacity is None and all((row == np.floor(row)).all() for row in rows)

    def cost_of(self, opened):
        """With these sites open and used at their best. Raises if they are no solution."""
        if not 1 <= len(opened) <= (self.medians or self.sites):
            raise ValueError(f"{self.name}: {len(opened)} open sites are no solution")
        costs, opening = self.costs_from(opened), float(self.opening[opened].sum())
        if self.capacity is None:
            return opening + float(costs.min(axis=1).sum())
        served, loads = served_shares(*costs.shape), site_loads(self.demand, len(opened))
        best = linprog(costs.ravel(), loads, self.capacity[opened], served, np.ones(self.customers))
        if not best.success:
            raise ValueError(f"{self.name}: the open sites are no solution. {best.message}")
        return opening + best.fun


def served_shares(customers, sites):
    """Sums shares, which are listed customer by customer, for each customer."""
    return sparse.kron(sparse.identity(customers), np.ones((1, sites)), "csr")


def site_loads(demand, sites):
    """Sums the same shares for each site, weighted by demand."""
    return sparse.kron(demand[None, :], sparse.identity(sites), "csr")
