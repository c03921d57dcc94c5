"""Plays the cars that a plan sends to one station, whatever queue they find there.

They come in a renewal process of rate one, on a clock that runs at each period's rate of arrivals.
With exponential gaps that is a non-homogeneous Poisson process. A car counts, with its whole wait,
in the period and batch in which it comes. All chance comes from the caller's numbers.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fmod, round
from libc.stdlib cimport free

from valetopt.live._station cimport (
    BIN_STEPS,
    BINS,
    DOUBLINGS,
    GROUP,
    LOWEST_POWER,
    Station,
    bin_of,
    join,
    open_station,
)

cdef enum:
    WANTED, GIVEN_UP, WAITED, TRAVELLED  # as in `Days.by_kind`


def bin_starts():
    """Return the shortest wait in each bin of a histogram."""
    doublings = 2.0 ** (LOWEST_POWER + np.arange(DOUBLINGS))
    return np.append([0, 0], np.outer(doublings, 1 + np.arange(BIN_STEPS) / BIN_STEPS))


@cython.final
cdef class Stream:
    """The cars of some `Routes`, which it adds to `by_kind`. With no piles, they all give up."""

    cdef Station station
    cdef double[::1] ends
    cdef const double[::1] period_starts, expected, cumulative, minutes
    cdef const int[::1] first, kind
    cdef long long warm_up, cycles, batches
    cdef double stay
    # Of the next car.
    cdef double cycle  # a whole number, which a thin stream can take past any integer type
    cdef double arrivals  # the mean number from the start of the cycle until this one
    cdef int period
    cdef double[:, :, :, ::1] by_kind  # batch, period, kind: WANTED and so on
    cdef readonly double[:, :, ::1] served  # batch, period: cars, minutes waited
    cdef readonly double[:, ::1] histogram  # period, bin
    cdef readonly double[::1] longest  # by period

    def __init__(self, routes, int piles, double stay, span, double first_gap, by_kind):
        self.period_starts, self.expected, self.first = routes[:3]
        self.cumulative, self.kind, self.minutes = routes[3:]
        self.warm_up, self.cycles, self.batches = span
        self.stay, self.by_kind = stay, by_kind
        periods = len(self.first) - 1
        self.served = np.zeros((self.batches, periods, 2))
        self.histogram, self.longest = np.zeros((periods, BINS)), np.zeros(periods)
        self.ends = np.zeros(piles + GROUP)
        open_station(&self.station, &self.ends[0], piles, stay, True)
        if self.expected[periods] > 0:
            self.advance(first_gap)
        else:
            self.cycle = INFINITY

    def __dealloc__(self):
        free(self.station.starts)

    def play(self, const double[::1] gaps, const double[::1] picks, const double[::1] stays):
        """Play a car for each of these numbers. Return False once the last cycle has ended."""
        cdef Py_ssize_t car = 0
        cdef double wait = 0, now
        with nogil:
            while car < gaps.shape[0] and self.cycle < self.warm_up + self.cycles:
                if self.station.piles:
                    now = self.minute()
                    wait = join(&self.station, now, self.stay * stays[car])
                    if wait < 0:
                        break
                if self.cycle >= self.warm_up:
                    self.count(self.route(picks[car]), wait)
                self.advance(gaps[car])
                car += 1
        if wait < 0:
            raise MemoryError("not enough memory for the simulation")
        return self.cycle < self.warm_up + self.cycles

    cdef inline void advance(self, double gap) noexcept nogil:
        cdef double whole = self.expected[self.expected.shape[0] - 1], until = self.arrivals + gap
        self.arrivals = until
        if until >= whole:
            self.arrivals, self.period = fmod(until, whole), 0
            self.cycle += round((until - self.arrivals) / whole)
        while self.arrivals >= self.expected[self.period + 1]:  # so never a period without cars
            self.period += 1

    cdef inline double minute(self) noexcept nogil:
        cdef const double* expected = &self.expected[self.period]
        cdef const double* start = &self.period_starts[self.period]
        cdef double share = (self.arrivals - expected[0]) / (expected[1] - expected[0])
        cdef double cycle_minutes = self.period_starts[self.period_starts.shape[0] - 1]
        return self.cycle * cycle_minutes + (start[0] + share * (start[1] - start[0]))

    cdef inline int route(self, double pick) noexcept nogil:
        """Return the route of the next car, for a `pick` from 0 to 1."""
        cdef int low = self.first[self.period], high = self.first[self.period + 1] - 1, middle
        pick *= self.cumulative[high]
        while low < high:
            middle = low + (high - low) // 2
            if pick < self.cumulative[middle]:
                high = middle
            else:
                low = middle + 1
        return low

    cdef inline void count(self, int route, double wait) noexcept nogil:
        cdef long long batch = (<long long> self.cycle - self.warm_up) * self.batches // self.cycles
        cdef double* sums = &self.by_kind[batch, self.period, self.kind[route], 0]
        sums[<int> WANTED] += 1
        if not self.station.piles:
            sums[<int> GIVEN_UP] += 1
            return
        sums[<int> WAITED] += wait
        sums[<int> TRAVELLED] += self.minutes[route]
        self.served[batch, self.period, 0] += 1
        self.served[batch, self.period, 1] += wait
        self.histogram[self.period, bin_of(wait)] += 1
        self.longest[self.period] = max(self.longest[self.period], wait)
