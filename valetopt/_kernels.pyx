"""Demand aggregation and the queue's wait W(a, s) with its slope."""

import numpy as np

FORMULAS = {"erlang": ERLANG, "pooled": POOLED, "table": TABLE}


cdef class Queues:
    """The queue at every site of a problem. Read-only, so threads may share it."""

    def __init__(
        self, str formula, const double[::1] charge_minutes, double variability,
        double max_utilization, double max_wait, table=None,
    ):
        cdef const Py_ssize_t[::1] first_row, row_start
        cdef const double[:, ::1] knots
        self.arrays = charge_minutes, table
        self.sites = charge_minutes.shape[0]
        self.queue.formula = FORMULAS[formula]
        self.queue.charge_minutes = &charge_minutes[0]
        self.queue.variability = variability
        self.queue.max_utilization = max_utilization
        self.queue.max_wait = max_wait
        if self.queue.formula == TABLE:
            first_row, row_start, knots = table
            self.queue.first_row = &first_row[0]
            self.queue.row_start = &row_start[0]
            self.queue.knots = <const Knot*> &knots[0, 0]

    def waits(self, const double[::1] loads, const int[::1] piles):
        """Each site's wait in minutes and its slope; zero where there are no piles."""
        cdef double[:, ::1] found = np.zeros((2, self.sites))
        cdef Wait wait
        cdef int site
        if loads.shape[0] != self.sites or piles.shape[0] != self.sites:
            raise ValueError(f"expected {self.sites} loads and piles")
        with nogil:
            for site in range(self.sites):
                if piles[site] > 0:
                    wait = queue_wait(&self.queue, site, loads[site], piles[site])
                    found[0, site] = wait.minutes
                    found[1, site] = wait.slope
        return np.asarray(found[0]), np.asarray(found[1])

    def max_loads(self, const int[::1] piles):
        """The most cars an hour that each site may take with these piles."""
        cdef double[::1] found = np.zeros(self.sites)
        cdef int site
        if piles.shape[0] != self.sites:
            raise ValueError(f"expected {self.sites} piles")
        with nogil:
            for site in range(self.sites):
                if piles[site] > 0:
                    found[site] = queue_max_load(&self.queue, site, piles[site])
        return np.asarray(found)
