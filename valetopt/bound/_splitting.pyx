"""Where to split a branch: wherever its relaxed solution is least like a real plan."""

import numpy as np

cimport cython
from libc.math cimport INFINITY, sqrt

from valetopt.bound._knapsack cimport Candidates, Item
from valetopt.bound._relaxation cimport Relaxation
from valetopt.bound._site cimport SiteSubproblem, is_open, wait_at
from valetopt.equilibrium._memory cimport Memory
from valetopt.equilibrium._state cimport NONE, is_set
from valetopt.model._travel_times cimport travel_minutes

from valetopt.bound.branch import Split

cdef double DOUBTFUL = 0.03  # a site that is open, or closed, more often than this is half built
cdef double LEAST_VARIANCE = 0.02  # of a site's piles
cdef double LONG_MINUTES = 1e3  # stands for a wait that has no limit
cdef double NEARLY_TAKEN = 1e-3  # of a trip's cost
cdef double LEAST_REGRET_MINUTES = 1e-3
cdef double GREAT_REGRET = 0.005  # of the cost: more than this is mended before the piles are

cdef struct Charge:  # against an end of a range of waits: sums over the drivers that it lets in
    double blame
    double harm  # cars x regret
    double regret  # by harm


def choose_split(Relaxation relaxed, const double[:, ::1] averages, branch, double bound):
    """A half-built site first; then a number of piles that varies, or drivers' regret."""
    cdef const int[::1] low = branch.low, high = branch.high
    cdef double opened, piles, doubt, most_doubt = 0, most_weight = 0, most_spread = 0
    cdef int site, doubted = 0, varied = 0
    for site in range(relaxed.sites):
        opened, piles = averages[0, site], averages[1, site]
        doubt = min(opened, 1 - opened) if low[site] == 0 else 0
        most_doubt = max(most_doubt, doubt)
        if doubt * sqrt(piles / max(opened, DOUBTFUL)) > most_weight:
            doubted, most_weight = site, doubt * sqrt(piles / max(opened, DOUBTFUL))
        if low[site] < high[site] and averages[2, site] - piles * piles > most_spread:
            varied, most_spread = site, averages[2, site] - piles * piles
    if most_doubt > DOUBTFUL:
        return Split(doubted, 0)
    cdef Regrets regrets = Regrets(relaxed, branch)
    split = regrets.split()
    if most_spread < LEAST_VARIANCE or (split and regrets.money > GREAT_REGRET * bound):
        return split
    return Split(varied, min(max(<int> averages[1, varied], low[varied]), high[varied] - 1))


@cython.internal
cdef class Regrets(Memory):
    """What the drivers of the last visit's first period would gain by choosing for themselves.

    A driver is barred from a station once another is sure to be open, and its longest wait gives a
    shorter trip than this one's shortest. So the ranges of those two waits must narrow.
    """

    cdef Relaxation relaxed
    cdef const int[::1] low
    cdef const double[:, ::1] least_wait
    cdef const double[::1] most_wait
    cdef int* stations
    cdef int station_count
    cdef double* waits  # by site; infinite where it stays closed
    cdef Charge* charges  # by site: against its most wait, and then against its least
    cdef double money

    def __init__(self, Relaxation relaxed, branch):
        self.relaxed, self.low = relaxed, branch.low
        self.least_wait, self.most_wait = branch.least_wait, branch.most_wait
        self.stations = <int*> self.room(relaxed.sites, sizeof(int))
        self.waits = <double*> self.room(relaxed.sites, sizeof(double))
        self.charges = <Charge*> self.room(2 * relaxed.sites, sizeof(Charge))
        cdef SiteSubproblem* sub
        cdef int site
        for site in range(relaxed.sites):
            sub, self.waits[site] = &relaxed.subs[site], INFINITY
            if is_open(sub):
                self.waits[site] = wait_at(sub, sub.sacks, sub.piles, sub.sacks.best_load).minutes
                self.stations[self.station_count] = site
                self.station_count += 1
        for kind, is_selfish in enumerate(relaxed.terms.selfish.tolist()):
            if is_selfish:
                self.ask_kind(kind)

    cdef int ask_kind(self, int kind) except -1:
        cdef double factor = self.relaxed.travel_factor[kind]
        cdef double[::1] at_site = np.empty(self.relaxed.sites)
        cdef int at
        for at in range(self.relaxed.sites):
            at_site[at] = (self.waits[at] + self.relaxed.lost_minutes[kind, at]) / factor
        cdef const double[::1] shortest = self.relaxed.times.shortest_trips(at_site)
        with nogil:
            for at in range(self.station_count):
                if not is_set(self.relaxed.stop):
                    self.ask_drivers(self.stations[at], kind, &shortest[0])
        return 0

    cdef inline double trip(self, int kind, int node, int site) noexcept nogil:
        cdef double travel = travel_minutes(&self.relaxed.times.travel, node, site)
        travel = self.relaxed.travel_factor[kind] * travel + self.relaxed.lost_minutes[kind, site]
        return travel + self.waits[site]

    cdef int best_station(self, int kind, int node) noexcept nogil:
        cdef double least = INFINITY, trip
        cdef int at, best = self.stations[0]
        for at in range(self.station_count):
            trip = self.trip(kind, node, self.stations[at])
            if trip < least:
                least, best = trip, self.stations[at]
        return best

    cdef void ask_drivers(self, int site, int kind, const double* shortest) noexcept nogil:
        """`shortest` has each node's trip, over the kind's travel factor."""
        cdef const Candidates* of = &self.relaxed.subs[site].sacks.lists[kind]
        cdef const Item* item
        cdef double regret
        cdef int k, node
        # The next one counts too, if it is taken in part or very nearly.
        for k in range(min(of.taken + 1, of.size)):
            item = &of.items[k]
            if item.value <= of.weight * self.waits[site] - NEARLY_TAKEN * item.cost:
                continue
            node = item.row % self.relaxed.times.travel.nodes
            regret = self.trip(kind, node, site) - self.relaxed.travel_factor[kind] * shortest[node]
            self.money += item.cars * regret * of.weight
            if regret > LEAST_REGRET_MINUTES:
                self.accuse(site, self.best_station(kind, node), item.cars, regret)

    cdef void accuse(self, int site, int better, double cars, double regret) noexcept nogil:
        """With several periods no wait is split, so it only helps to be sure of a station."""
        cdef double above = min(self.most_wait[better] - self.waits[better], LONG_MINUTES)
        cdef double below = self.waits[site] - self.least_wait[0, site]
        if self.relaxed.periods > 1:
            above, below = self.low[better] == 0 and self.most_wait[better] < INFINITY, 0
        elif self.low[better] == 0:
            above = LONG_MINUTES
        cdef double both = max(above + below, LEAST_REGRET_MINUTES)
        charge(&self.charges[better], above / both, cars, regret)
        charge(&self.charges[self.relaxed.sites + site], below / both, cars, regret)

    cdef split(self):
        """That which most helps the drivers, if any does."""
        cdef int sites = self.relaxed.sites, worst = NONE, at
        cdef double most = 0  # blame is negative where a wait is outside the range of the branch
        for at in range(2 * sites):
            if self.charges[at].blame > most:
                worst, most = at, self.charges[at].blame
        if worst == NONE:
            return None
        cdef int site = worst % sites
        if self.low[site] == 0:
            return Split(site, 0)
        cdef double step = self.charges[worst].regret / self.charges[worst].harm
        cdef double end = self.least_wait[0, site] if worst >= sites else self.most_wait[site]
        step = min(max(end - self.waits[site], -step), step)
        return Split(site, self.waits[site] + step / 2, of_wait=True)


cdef inline void charge(Charge* against, double share, double cars, double regret) noexcept nogil:
    against.blame += share * cars * regret
    against.harm += cars * regret
    against.regret += cars * regret * regret
