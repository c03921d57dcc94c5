"""Lays a plan out for the simulator: each row's open stations, and its trials. It never changes."""

import numpy as np

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, log
from libc.stdlib cimport qsort

from valetopt.live._shadows cimport PROFILE, Trial, TrialArc
from valetopt.live._town cimport KNOT_BITS, LOGISTIC, NORMAL, UNIFORM, Arc, Kind, Row
from valetopt.model._point_tree cimport Tree, least_by_box
from valetopt.model._travel_times cimport TravelTimes

KNOTS, PROFILE_SIZE = 1 << KNOT_BITS, PROFILE
WAY = np.dtype([("weight", np.float64), ("trip", np.float32), ("site", np.intc)])

cdef dict DISTRIBUTIONS = {"logistic": LOGISTIC, "normal": NORMAL, "uniform": UNIFORM}
cdef double LONGEST_SPREADS = 550  # a trip so much longer than the shortest still has weight

cdef struct Way:
    double weight
    float trip
    int site


cdef int by_minutes(const void* one, const void* other) noexcept nogil:
    """Compare two ways whose `weight` still holds their minutes."""
    cdef const Way* a = <const Way*> one
    cdef const Way* b = <const Way*> other
    return (a.weight > b.weight) - (a.weight < b.weight) or a.site - b.site


def weigh_ways(Way[::1] ways, const Py_ssize_t[::1] first, const double[::1] dearer, double spread):
    """Sort each node's ways by their trips plus what is `dearer` by site, and weigh them."""
    cdef Py_ssize_t node, at
    cdef double least
    with nogil:
        for at in range(ways.shape[0]):
            ways[at].weight = ways[at].trip + dearer[ways[at].site]
        for node in range(first.shape[0] - 1):
            if first[node + 1] > first[node]:
                qsort(&ways[first[node]], first[node + 1] - first[node], sizeof(Way), by_minutes)
                least = ways[first[node]].weight
                for at in range(first[node], first[node + 1]):
                    ways[at].weight = exp((least - ways[at].weight) / spread) if spread else 0


def alias_table(by_row, rows):
    """Return Walker's table for drawing by these rates, with the `rows` taken in that order.

    Each of its lines has a threshold, the row for a draw below that, and the row for any other.
    """
    cdef const double[::1] rates = by_row[rows]
    cdef Py_ssize_t size = rates.shape[0], small = 0, large = size, at, low, high
    cdef unsigned int[:, ::1] table = np.zeros((size, 2), np.uintc)
    cdef double[::1] share = np.multiply(rates, size / (np.sum(rates) or 1))
    cdef Py_ssize_t[::1] order = np.empty(size, np.intp)  # small ones first, and large ones last
    cdef unsigned int busiest = np.argmax(rates)
    with nogil:
        for at in range(size):
            table[at, 1] = at if rates[at] else busiest  # for those that rounding leaves over
            if share[at] < 1:
                order[small], small = at, small + 1
            else:
                large -= 1
                order[large] = at
        while small and large < size:
            low, high = order[small - 1], order[large]
            table[low, 0], table[low, 1] = <unsigned int> (share[low] * 4294967295.0), high
            share[high] = max(share[high] - (1 - share[low]), 0)
            if share[high] < 1:
                order[small - 1], large = high, large + 1
            else:
                small -= 1
    threshold, alias = np.asarray(table).T
    return np.column_stack([threshold, rows, rows[alias]]).astype(np.uintc)


cdef class Layout:
    """`reach` must list every site that has piles or a trial. `trials` may be None."""

    def __init__(self, instance, reach, stays, money, const int[::1] piles, trials):
        cdef Town* town = &self.town
        opened = np.flatnonzero(piles)
        self.arrays = [instance.kinds.modes]
        self.piles, self.queues = piles, instance.queueing.view(np.uint8)
        town.nodes, town.sites = instance.nodes, instance.sites
        town.stations, town.periods = len(opened), len(instance.hours)
        town.log_most_piles = log(np.max(piles, initial=1))
        town.open_sites = <int*> self.keep(opened, np.intc)
        before = np.append(0, np.cumsum(np.take(piles, opened)))
        town.piles_before = <double*> self.keep(before, np.float64)
        town.stay = <double*> self.keep(stays.minutes, np.float64)
        town.stay_tables = <double*> self.keep(stays.tables, np.float64)
        town.stay_table = <int*> self.keep(stays.of_site, np.intc)
        town.margin = <double*> self.keep(instance.margin, np.float64)
        self.shadows.earned = <double*> self.keep(money.earned, np.float64)
        if instance.customers_choose_live:
            choice, self.shadows.valet_fee = instance.choice, money.fee[instance.kinds.valet]
            town.inconvenience = DISTRIBUTIONS[choice.distribution]
            town.mean_alone = choice.price - choice.inconvenience_mean
            town.inconvenience_sd = choice.inconvenience_sd
        self.lay_out_kinds(instance, money)
        self.lay_out_arcs(reach, instance.kinds.price_minutes * np.ptp(instance.bill))
        if trials is not None:
            self.lay_out_trials(reach, trials)

    cdef void* keep(self, array, dtype) except NULL:
        array = np.ascontiguousarray(array, dtype).ravel()
        cdef const unsigned char[::1] view = (array if array.size else np.zeros(1)).view(np.uint8)
        self.arrays.append(view)
        return <void*> &view[0]

    cdef void* room(self, Py_ssize_t count, size_t size) except NULL:
        return self.keep(np.empty(count * size // 8 + 1), np.float64)

    cdef int lay_out_kinds(self, instance, money) except -1:
        given, own = instance.kinds, instance.prices
        cdef int count = given.valet + 1, at
        cdef Kind* kinds = <Kind*> self.room(count, sizeof(Kind))
        cdef const Tree* tree
        cdef TravelTimes times
        place = np.argsort(given.by_name)
        for at in range(count):
            times = given.travel_of(at)
            tree = &times.travel.site_tree
            factor, patience = given.travel_factor[at], given.give_up_minutes[at]
            minutes = np.where(self.piles, given.lost_minutes[at] / factor, np.inf)
            lost = <double*> self.keep(minutes, np.float64)
            least = <double*> self.room(2 * tree.leaves + 1, sizeof(double))
            least_by_box(tree, lost, least)
            dearer = <double*> self.keep(instance.dearer_minutes(at), np.float64)
            kinds[at] = Kind(
                &times.travel, min(patience, DBL_MAX), given.spread_minutes[at], factor,
                money.per_minute[at], money.give_up[at], own.per_minute[at], own.give_up[at],
                lost, least, dearer, patience == INFINITY, at == given.valet, place[at],
            )
        self.town.kinds, self.town.kind_count = kinds, count
        return 0

    cdef int lay_out_arcs(self, reach, const double[::1] dearest) except -1:
        cdef const Way[::1] ways = reach.ways
        cdef const Py_ssize_t[::1] first = reach.first
        cdef const double[::1] limits = reach.limits
        cdef Town* town = &self.town
        cdef Py_ssize_t count = limits.shape[0], size = 0, number, at
        cdef Row* rows = <Row*> self.room(count + 1, sizeof(Row))
        cdef Arc* arcs = <Arc*> self.room(reach.ways_to(np.sign(self.piles)) + 1, sizeof(Arc))
        cdef const Kind* kind
        cdef Row* row
        cdef double tail, longest
        with nogil:
            for number in range(count):
                row = &rows[number]
                row.kind, row.first, row.limit = <int> (number // town.nodes), size, limits[number]
                kind, row.shortest, row.unlisted_weight = &town.kinds[row.kind], 0, 0
                if first[number + 1] > first[number]:
                    row.shortest = ways[first[number]].trip + kind.dearer[ways[first[number]].site]
                longest = kind.patience + dearest[row.kind] - row.shortest
                row.may_underflow = longest > LONGEST_SPREADS * kind.spread
                if kind.spread and row.limit < INFINITY:
                    tail = row.shortest - row.limit * kind.travel_factor
                    row.unlisted_weight = exp(min(tail / kind.spread, LONGEST_SPREADS))
                for at in range(first[number], first[number + 1]):
                    if self.piles[ways[at].site]:
                        arcs[size] = Arc(ways[at].weight, 0, ways[at].trip, ways[at].site)
                        size += 1
                self.longest_row = max(self.longest_row, <int> (size - row.first))
                tail = row.unlisted_weight * town.piles_before[town.stations]
                for at in range(size - 1, row.first - 1, -1):
                    arcs[at].tail = tail
                    tail += arcs[at].weight * self.piles[arcs[at].site]
            rows[count].first, arcs[size] = size, Arc(0, 0, 0, 0)
        town.rows, town.arcs = rows, arcs
        return 0

    cdef int lay_out_trials(self, reach, trials) except -1:
        cdef const Way[::1] ways = reach.ways
        cdef const Py_ssize_t[::1] first = reach.first
        cdef const int[::1] site = trials.site, rival = trials.rival, shadow = trials.first
        counts = np.bincount(trials.site, minlength=self.town.sites)
        cdef const Py_ssize_t[::1] at_site = np.append(0, counts.cumsum())
        largest = np.maximum.reduceat(trials.sizes, trials.first[:len(site)])
        cdef const double[::1] most = largest.astype(np.float64)
        cdef Py_ssize_t rows = first.shape[0] - 1, size = 0, row, at, trial
        cdef Trial* listed = <Trial*> self.room(site.shape[0] + 1, sizeof(Trial))
        cdef TrialArc* arcs = <TrialArc*> self.room(reach.ways_to(counts), sizeof(TrialArc))
        cdef Py_ssize_t* first_arc = <Py_ssize_t*> self.room(rows + 1, sizeof(Py_ssize_t))
        self.trial_count, self.shadow_sizes = site.shape[0], trials.sizes
        with nogil:
            for trial in range(self.trial_count):
                listed[trial] = Trial(site[trial], rival[trial], shadow[trial], most[trial])
            listed[self.trial_count].first = shadow[self.trial_count]
            for row in range(rows):
                first_arc[row] = size
                for at in range(first[row], first[row + 1]):
                    for trial in range(at_site[ways[at].site], at_site[ways[at].site + 1]):
                        arcs[size] = TrialArc(ways[at].weight, ways[at].trip, <int> trial)
                        size += 1
            first_arc[rows] = size
        self.shadows.trials, self.shadows.arcs, self.shadows.first_arc = listed, arcs, first_arc
        self.shadows.most_piles = np.max(most)
        return 0
