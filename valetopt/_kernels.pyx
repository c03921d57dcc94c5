# distutils: depends = valetopt/_lanes.h valetopt/_sweeps.h valetopt/_path.h valetopt/_algorithms.h
"""The queue's wait W(a, s) with its slope, demand aggregation, and the paper's sweeps.

The vector loops of the last two are in _path.h, compiled once for each of `PATHS`.
"""

from libc.math cimport fmax, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

import numpy as np


cdef extern from "_sweeps.h" nogil:
    enum: WIDEST

    ctypedef struct Run:
        Py_ssize_t nodes, stations, terms
        int construct_sweeps, improve_sweeps
        double cap, reach
        const double* step
        const double* valet_rate
        double* per_staff
        double* piles
        double* per_load
        double* scale
        double* slope
        double* minutes
        double* label
        double* valet
        double* own
        double* stay
        double* travel
        double* steps
        int (*give_up)(void*) noexcept nogil
        void* caller

    ctypedef struct Path:
        const char* name
        double (*aggregate)(Run*) noexcept nogil
        int (*sweep)(Run*) noexcept nogil
        double (*own_travel)(const Run*) noexcept nogil

    Py_ssize_t padded(Py_ssize_t count)
    void* allocate(Run* run)
    int list_paths(Path* paths)


cdef Path[3] paths
PATHS = tuple([paths[at].name.decode() for at in range(list_paths(paths))])
FORMULAS = {"erlang": ERLANG, "pooled": POOLED, "table": TABLE}

cdef double infeasible = 1e100
INFEASIBLE = infeasible
LEAST_STAFF = 1e-100  # y' stays above zero, so that its sum over stations does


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


cdef class Watchman:
    """Asks `stop` from inside a long run, and holds what that raised until the run has ended."""

    cdef object stop, raised


cdef int give_up(void* caller) noexcept nogil:
    if caller == NULL:
        return 0
    with gil:
        try:
            return bool((<Watchman> caller).stop())
        except BaseException as error:
            (<Watchman> caller).raised = error
            return 1


cdef double[:, ::1] aligned(rows):
    """A copy of the rows, each padded with zeros and starting on a vector's boundary."""
    count, width = len(rows), padded(len(rows[0]))
    block = np.zeros(count * width + WIDEST)
    copy = block[-block.ctypes.data // 8 % WIDEST:][:count * width].reshape(count, width)
    copy[:, :len(rows[0])] = rows
    return copy


cdef class Sweeps:
    """Prices piles and y' as the paper does. Read-only, so threads may share it.

    `staff` is y' as sites x nodes. An infeasible solution costs INFEASIBLE x (2 + its excess: cars
    an hour that are stranded or past a limit, and a like measure of a broken budget or count).
    """

    cdef Run blank
    cdef Path path
    cdef Queues queues
    cdef readonly Py_ssize_t nodes, sites
    cdef double[:, ::1] travel, rates
    cdef const double[::1] station_cost, pile_cost
    cdef const int[::1] existing_piles
    cdef double self_per_minute, valet_per_minute, budget, max_stations, all_cars

    def __init__(
        self, Queues queues not None, *, travel, step, valet_rate, station_cost, pile_cost,
        existing_piles, self_per_minute, valet_per_minute, budget, max_stations,
        construct_sweeps, improve_sweeps, path,
    ):
        self.queues, self.path = queues, paths[<int> PATHS.index(path)]
        self.sites, self.nodes = travel.shape
        self.travel, self.rates = aligned(travel), aligned([step, valet_rate])
        self.station_cost, self.pile_cost = station_cost, pile_cost
        self.existing_piles, self.budget, self.max_stations = existing_piles, budget, max_stations
        self.self_per_minute, self.valet_per_minute = self_per_minute, valet_per_minute
        self.all_cars = step.sum() * construct_sweeps + valet_rate.sum()
        self.blank.nodes, self.blank.cap = padded(self.nodes), queues.queue.max_utilization
        self.blank.construct_sweeps, self.blank.improve_sweeps = construct_sweeps, improve_sweeps
        self.blank.step, self.blank.valet_rate = &self.rates[0, 0], &self.rates[1, 0]
        self.blank.reach = step.mean()
        self.blank.give_up = give_up

    def price_packed(self, bytes piles not None, bytes staff not None, stop=None):
        """The cost. A long run asks `stop()` now and then, and gives infinity if it is true."""
        cdef Py_ssize_t nodes = len(staff) // sizeof(double) // self.sites
        self.check(len(piles) // sizeof(int), self.sites, nodes)
        cdef double cost
        self.price_rows(1, <int*> <char*> piles, <double*> <char*> staff, stop, &cost, NULL)
        return cost

    def price_all(self, const int[:, ::1] piles, const double[:, :, ::1] staff, stop=None):
        """The cost of each of many solutions; infinity for those not reached before `stop()`."""
        self.check(piles.shape[1], staff.shape[1], staff.shape[2])
        if piles.shape[0] != staff.shape[0]:
            raise ValueError(f"{piles.shape[0]} rows of piles go with {staff.shape[0]} of staff")
        cdef double[::1] costs = np.full(piles.shape[0], INFINITY)
        if piles.shape[0]:
            self.price_rows(piles.shape[0], &piles[0, 0], &staff[0, 0, 0], stop, &costs[0], NULL)
        return np.asarray(costs)

    def driver_steps(self, const int[::1] piles, const double[:, ::1] staff):
        """Where the drivers end up: p in units of 1 / construct_sweeps, as sites x nodes."""
        self.check(piles.shape[0], staff.shape[0], staff.shape[1])
        cdef double[:, ::1] steps = np.zeros((self.sites, self.nodes))
        cdef double cost
        self.price_rows(1, &piles[0], &staff[0, 0], None, &cost, &steps[0, 0])
        return np.asarray(steps)

    def valet_cars(self, const int[::1] piles, const double[:, ::1] staff):
        """Demand aggregation alone: valet cars an hour, as sites x nodes."""
        self.check(piles.shape[0], staff.shape[0], staff.shape[1])
        cdef double[:, ::1] cars = np.zeros((self.sites, self.nodes))
        cdef Run run = self.blank
        cdef void* block = self.prepare(&run, &piles[0], &staff[0, 0])
        if block == NULL:
            raise MemoryError
        with nogil:
            self.path.aggregate(&run)
            self.unpack(&run, &piles[0], &cars[0, 0])
            free(block)
        return np.asarray(cars)

    cdef int check(self, Py_ssize_t piles, Py_ssize_t sites, Py_ssize_t nodes) except -1:
        if piles != self.sites or sites != self.sites or nodes != self.nodes:
            raise ValueError(f"expected {self.sites} piles and {self.sites} x {self.nodes} staff")
        return 0

    cdef int price_rows(
        self, Py_ssize_t rows, const int* piles, const double* staff, stop, double* costs,
        double* steps,
    ) except -1:
        cdef Watchman watchman = Watchman.__new__(Watchman)
        cdef Run run = self.blank
        cdef Py_ssize_t row
        cdef void* block = NULL
        watchman.stop = stop
        run.caller = NULL if stop is None else <void*> watchman
        with nogil:
            for row in range(rows):
                block = self.prepare(&run, piles, staff)
                if block == NULL:
                    break
                costs[row] = self.cost(&run, piles, steps)
                free(block)
                if costs[row] == INFINITY:
                    break
                piles += self.sites
                staff += self.sites * self.nodes
        if watchman.raised is not None:
            raise watchman.raised
        if block == NULL:
            raise MemoryError
        return 0

    cdef void* prepare(self, Run* run, const int* piles, const double* staff) noexcept nogil:
        """Packs the open stations into the run. Returns the block to free, or NULL."""
        cdef const Queue* queue = &self.queues.queue
        cdef Py_ssize_t k = 0, row = run.nodes * sizeof(double), given = self.nodes * sizeof(double)
        cdef int site, most = 0
        for site in range(self.sites):
            k += piles[site] > 0
            most = max(most, piles[site])
        run.stations, run.terms, k = k, 0, 0
        if queue.formula == ERLANG:
            # Coefficient n of the series is at most exp(-n (n - 1) / 2s).
            run.terms = (min(most, <int> (17 * sqrt(most)) + 1) + 4) // 4 * 4
        cdef void* block = allocate(run)
        for site in range(self.sites if block != NULL else 0):
            if piles[site] <= 0:
                continue
            run.piles[k], run.minutes[k], run.label[k] = piles[site], queue.charge_minutes[site], k
            run.per_load[k] = run.minutes[k] / (60 * run.piles[k])
            run.scale[k] = queue.variability * run.minutes[k] / run.piles[k]
            run.slope[k] = queue_wait(queue, site, run.cap / run.per_load[k], piles[site]).slope
            run.slope[k] /= run.per_load[k]
            memcpy(run.travel + k * run.nodes, &self.travel[site, 0], row)
            memset(run.steps + (k + 1) * run.nodes - WIDEST, 0, WIDEST * sizeof(double))
            memcpy(run.steps + k * run.nodes, staff + site * self.nodes, given)
            k += 1
        return block

    cdef double cost(self, Run* run, const int* piles, double* steps) noexcept nogil:
        cdef double built = self.construction(piles), valet = self.path.aggregate(run), own
        cdef double excess = self.all_cars * fmax(run.stations - self.max_stations, 0) / self.sites
        cdef double stranded = 0
        cdef Py_ssize_t node, k = 0
        cdef int site
        if built > self.budget:
            excess += self.all_cars * (built - self.budget) / built + 1e-9
        for node in range(self.nodes):
            if run.per_staff[node] == INFINITY:
                stranded += run.step[node] * run.construct_sweeps + run.valet_rate[node]
        if stranded > 0:
            return infeasible * (2 + excess + stranded)
        if run.stations and self.path.sweep(run):
            return INFINITY
        if steps != NULL:
            self.unpack(run, piles, steps)
        own = self.path.own_travel(run)
        for site in range(self.sites):
            if piles[site] > 0:
                own += run.own[k] * run.stay[k]
                valet += run.valet[k] * run.stay[k]
                excess += fmax(
                    run.own[k] + run.valet[k]
                    - queue_max_load(&self.queues.queue, site, piles[site]),
                    0,
                )
                k += 1
        if excess > 0 or run.stations > self.max_stations:
            return infeasible * (2 + excess)
        return built + self.self_per_minute * own + self.valet_per_minute * valet

    cdef double construction(self, const int* piles) noexcept nogil:
        cdef double cost = 0
        cdef Py_ssize_t site
        for site in range(self.sites):
            cost += self.pile_cost[site] * (piles[site] - self.existing_piles[site])
            if piles[site] > 0 and self.existing_piles[site] == 0:
                cost += self.station_cost[site]
        return cost

    cdef void unpack(self, const Run* run, const int* piles, double* by_site) noexcept nogil:
        """Copies the run's `steps` to the open sites' rows."""
        cdef const double* row = run.steps
        cdef Py_ssize_t site
        for site in range(self.sites):
            if piles[site] > 0:
                memcpy(by_site + site * self.nodes, row, self.nodes * sizeof(double))
                row += run.nodes
