"""Plays one run of days, car after car, from an empty town.

The seed alone fixes when each car comes, from where, and the quantile of its stay. So two plans
that are played with one seed meet the same cars. A car counts in the period in which it comes.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.stdint cimport uint32_t, uint64_t
from libc.stdlib cimport calloc, free

from valetopt.live._choice cimport BY_RANK, Ranking, choose, rank
from valetopt.live._customer cimport calls_valet, most_alone
from valetopt.live._layout cimport Layout
from valetopt.live._shadows cimport (
    PROFILE,
    Option,
    Shadows,
    choose_with_shadows,
    money_at,
    rank_with_shadows,
)
from valetopt.live._station cimport (
    BINS,
    GROUP,
    Station,
    bin_of,
    cars_in_line,
    join,
    may_be_unsettled,
    minutes_booked,
    open_station,
    real_wait,
)
from valetopt.live._town cimport NOWHERE, Choice, Row, Run, next_bits, quantile, stay_at

cdef enum:
    WANTED, GIVEN_UP, WAITED, TRAVELLED, EARNED  # the travel is the whole trip, but for the wait

cdef enum:
    BLOCK = 64

cdef struct Car:
    double minute
    uint64_t bits  # the lower half is for its stay, and all of them seed its tastes
    const Row* row
    int nearest


@cython.final
cdef class Days:
    """One run. What it counts is in its arrays, which are empty unless they were asked for.

    `detail` is 0 for `by_kind` alone, 1 for the stations' figures too, and 2 for a histogram of
    waits as well. `log` has room for `logged_cars` cars.
    """

    cdef Layout layout
    cdef Run run
    cdef Shadows shadows
    cdef int detail
    cdef readonly long long warm_up  # days that were played and not counted
    cdef readonly Py_ssize_t cars  # that were counted
    cdef readonly double[:, :, ::1] by_kind  # period, kind: WANTED and so on
    cdef readonly double[:, :, :, ::1] by_site  # period, kind, site: cars, minutes waited
    cdef readonly double[:, :, ::1] use  # period, site: minutes of piles in use, minutes full
    cdef readonly double[:, :, ::1] histogram  # period, station, bin
    cdef readonly double[:, ::1] longest  # period, station: the longest wait
    cdef readonly double[::1] unsettled  # by site: minutes waited in lines still forming
    cdef readonly double[::1] last_waits  # by site: the mean stays of its line at the end, by pile
    cdef readonly long long[::1] log  # (period x rows + row) x (sites + 1) + site, or the last
    cdef readonly double[:, ::1] gains  # period, shadow
    cdef readonly float[:, ::1] profiles  # trial
    cdef double[:, ::1] booked  # by site, as `use` is: what no period has counted yet
    cdef double[::1] sums, ends
    cdef int[::1] found, station_of

    def __init__(self, Layout layout not None, int detail, Py_ssize_t logged_cars):
        cdef int sites = layout.town.sites, periods = layout.town.periods, at, trial, site
        cdef int shadows = layout.shadow_sizes.shape[0] if layout.trial_count else 0
        cdef int kinds = layout.town.kind_count, stations = layout.town.stations * (detail > 1)
        self.layout, self.detail, self.shadows = layout, detail, layout.shadows
        self.by_kind, self.unsettled = np.zeros((periods, kinds, 5)), np.zeros(sites)
        self.last_waits = np.zeros(sites)
        self.by_site = np.zeros((periods, kinds, sites * (detail > 0), 2))
        self.use = np.zeros((periods, sites * (detail > 0), 2))
        self.histogram = np.zeros((periods, stations, BINS))
        self.longest = np.zeros((periods, stations))
        self.station_of = (np.sign(layout.piles).cumsum() - 1).astype(np.intc)
        self.log, self.gains = np.empty(logged_cars, np.longlong), np.zeros((periods, shadows))
        self.profiles = np.zeros((layout.trial_count, PROFILE), np.float32)
        self.sums, self.found = np.empty(layout.longest_row + 1), np.empty(sites + 1, np.intc)
        self.run.town, self.run.sums, self.run.found = &layout.town, &self.sums[0], &self.found[0]
        self.run.stations = <Station*> calloc(sites + shadows, sizeof(Station))
        self.shadows.options = <Option*> calloc(sites, sizeof(Option))
        if self.run.stations == NULL or self.shadows.options == NULL:
            raise MemoryError("not enough memory for the simulation")
        self.shadows.stations, self.run.most_alone = self.run.stations + sites, INFINITY
        piles = np.sum(layout.piles) + (np.sum(layout.shadow_sizes) if shadows else 0)
        self.ends, self.booked = np.zeros(piles + GROUP * (sites + shadows)), np.zeros((sites, 2))
        cdef double* ends = &self.ends[0]
        for at in range(layout.town.stations):
            site = layout.town.open_sites[at]
            ends = self.open(site, site, ends, layout.piles[site])
        for trial in range(layout.trial_count):
            site = self.shadows.trials[trial].site
            for at in range(self.shadows.trials[trial].first, self.shadows.trials[trial + 1].first):
                ends = self.open(sites + at, site, ends, layout.shadow_sizes[at])

    def __dealloc__(self):
        free(self.run.stations)
        free(self.shadows.options)

    cdef double* open(self, int at, int site, double* ends, int piles) noexcept:
        return open_station(
            &self.run.stations[at], ends, piles, self.run.town.stay[site], self.layout.queues[site]
        )

    def play(
        self, arrivals, const double[:, ::1] tolls, const double[:, ::1] implied,
        span, uint64_t seed, const int[::1] stop,
    ):
        """Play the days, once only. Return False if `stop[0]` cut that short."""
        cdef const double[::1] minutes = arrivals.period_minutes, gaps = arrivals.mean_gaps
        cdef const double[::1] exponential = arrivals.exponential
        cdef const unsigned int[:, :, ::1] alias = arrivals.alias
        cdef double[::1] unheeded = np.zeros(self.gains.shape[1] + 1)
        cdef double begin = 0, now
        cdef long long days = span.days, warm_up = span.warm_up, day = -warm_up - span.earlier
        cdef uint64_t state = ~seed * 0xD1B54A32D192ED03ULL  # for the earlier days
        cdef int period, at, size
        cdef Py_ssize_t row, rows = alias.shape[1]
        cdef Car cars[BLOCK]
        cdef uint64_t bits
        cdef bint counts
        cdef Station* station
        self.warm_up = -day
        if self.layout.trial_count:
            self.shadows.profiles = &self.profiles[0, 0]
        with nogil:
            while day < days and not (stop[0] or self.run.failed):
                state = seed if day == -warm_up else state
                counts, day = day >= 0, day + 1
                for period in range(minutes.shape[0]):
                    self.run.tolls, self.shadows.implied = &tolls[period, 0], &implied[period, 0]
                    self.shadows.gains = &unheeded[0]
                    if counts and self.layout.trial_count:
                        self.shadows.gains = &self.gains[period, 0]
                    now, begin = begin, begin + minutes[period]
                    while now < begin and not stop[0]:
                        size = 0
                        while size < BLOCK:  # drawn together, as nothing here waits for a guess
                            bits = next_bits(&state)
                            now += gaps[period] * quantile(&exponential[0], <uint32_t> (bits >> 32))
                            if not now < begin:
                                break
                            row = draw_row(&alias[period, 0, 0], rows, next_bits(&state))
                            cars[size] = Car(now, bits, &self.run.town.rows[row], 0)
                            size += 1
                        for at in range(size):  # a large town's lists then reach the cache early
                            cars[at].nearest = self.run.town.arcs[cars[at].row.first].site
                        for at in range(size):
                            self.serve(&cars[at], period if counts else NOWHERE)
                    if self.detail:
                        self.count_use(begin, period if counts else NOWHERE)
            for at in range(self.run.town.sites):
                station = &self.run.stations[at]
                self.last_waits[at] = cars_in_line(station, begin) * station.turn
            for at in range(self.run.town.sites + <int> self.gains.shape[1]):
                free(self.run.stations[at].starts)
        if self.run.failed:
            raise MemoryError("not enough memory for the simulation")
        return not stop[0]

    cdef inline void serve(self, const Car* car, int period) noexcept nogil:
        """Play one car, and count it in this period, if any."""
        cdef Run* run = &self.run
        cdef const Row* row = car.row
        cdef uint32_t stay_bits = <uint32_t> car.bits
        cdef const Row* valet = NULL
        cdef Station* station
        cdef double wait = 0, stay
        run.now, run.tastes = car.minute, car.bits
        if run.town.inconvenience:
            valet = self.offer_valet(row, car.bits)
        cdef Choice choice = self.go(row, stay_bits)
        if valet and calls_valet(run, &run.town.kinds[row.kind], choice):
            row, run.most_alone = valet, INFINITY
            choice = self.go(row, stay_bits)
        if choice.site != NOWHERE:
            station, stay = &run.stations[choice.site], stay_at(run.town, choice.site, stay_bits)
            wait = join(station, run.now, stay)
            run.failed |= wait < 0
            if may_be_unsettled(station, run.now, wait) and period != NOWHERE:
                self.unsettled[choice.site] += wait
            if self.detail:
                self.booked[choice.site, 0] += stay
                self.booked[choice.site, 1] += real_wait(station, run.now) - wait
        if period != NOWHERE:
            self.count(period, row - run.town.rows, row.kind, choice, wait)

    cdef inline Choice go(self, const Row* row, uint32_t stay_bits) noexcept nogil:
        """Return where the current car goes. The shadows, if any, are offered it too."""
        cdef Run* run = &self.run
        cdef Choice choice = Choice(BY_RANK, 0)
        cdef Ranking best
        if self.layout.trial_count:
            if run.town.kinds[row.kind].spread:
                choice = choose_with_shadows(run, &self.shadows, row, stay_bits)
            if choice.site == BY_RANK:
                choice = rank_with_shadows(run, &self.shadows, row, stay_bits)
        else:
            if run.town.kinds[row.kind].spread:
                choice = choose(run, row)
            if choice.site == BY_RANK:
                rank(run, row, 1, &best)
                choice = best.choices[0]
        return choice

    cdef const Row* offer_valet(self, const Row* row, uint64_t bits) noexcept nogil:
        """Return the valets' row at this customer's node, or NULL if they reach no station."""
        cdef Run* run = &self.run
        cdef const Row* valet = row + (run.town.kind_count - 1 - row.kind) * run.town.nodes
        cdef Ranking best
        run.most_alone = INFINITY
        if self.layout.trial_count or valet[1].first == valet.first:
            rank(run, valet, 1, &best)
            if best.choices[0].site == NOWHERE:
                return NULL
        if self.layout.trial_count:
            self.shadows.valet_money = -self.shadows.valet_fee + money_at(
                run, &self.shadows, &run.town.kinds[valet.kind], best.choices[0]
            )
        run.most_alone = most_alone(run.town, bits)
        return valet

    cdef inline void count(
        self, int period, Py_ssize_t row, int kind, Choice choice, double wait
    ) noexcept nogil:
        cdef double* sums = &self.by_kind[period, kind, 0]
        cdef long long sites = self.run.town.sites, rows
        cdef int station
        sums[<int> WANTED] += 1
        sums[<int> GIVEN_UP] += choice.site == NOWHERE
        sums[<int> WAITED] += wait
        sums[<int> TRAVELLED] += choice.trip
        if choice.site != NOWHERE:
            sums[<int> EARNED] += self.run.town.margin[choice.site]
        if self.cars < self.log.shape[0]:
            rows = <long long> self.run.town.kind_count * self.run.town.nodes
            self.log[self.cars] = (period * rows + row) * (sites + 1) + (
                sites if choice.site == NOWHERE else choice.site
            )
        self.cars += 1
        if self.detail and choice.site != NOWHERE:
            self.by_site[period, kind, choice.site, 0] += 1
            self.by_site[period, kind, choice.site, 1] += wait
            if self.detail > 1:
                station = self.station_of[choice.site]
                self.histogram[period, station, bin_of(wait)] += 1
                self.longest[period, station] = max(self.longest[period, station], wait)

    cdef void count_use(self, double end, int period) noexcept nogil:
        """Give the period what was booked, but for the part that lies past its end."""
        cdef const Station* station
        cdef double busy, full
        cdef int at, site
        for at in range(self.run.town.stations):
            site = self.run.town.open_sites[at]
            station = &self.run.stations[site]
            busy, full = minutes_booked(station, end), real_wait(station, end)
            if period != NOWHERE:
                self.use[period, site, 0] += self.booked[site, 0] - busy
                self.use[period, site, 1] += self.booked[site, 1] - full
            self.booked[site, 0], self.booked[site, 1] = busy, full


cdef inline Py_ssize_t draw_row(
    const unsigned int* alias, Py_ssize_t rows, uint64_t bits
) noexcept nogil:
    alias += 3 * ((bits >> 32) * <uint64_t> rows >> 32)
    return alias[1 + (<uint32_t> bits >= alias[0])]
