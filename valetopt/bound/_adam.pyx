"""Subgradient ascent on the relaxation with equilibrium cuts, by Adam's rule.

Each multiplier follows its own mean slope over the root of its mean square, so districts and
periods settle side by side. Surveys are made at the mean of the late steps, which is steadier.

A cut's slope is divided by its mean square itself: its step then changes what a car is worth by
about as much as a row's step does, however widely the surpluses swing.

The threads share every stage of a step. They add up what the sites give a row in whole numbers, so
that it does not matter who visits which site, or when.
"""

import numpy as np

from libc.math cimport INFINITY, fabs, sqrt
from libc.string cimport memset

from valetopt.bound._atomic cimport add_to
from valetopt.bound._barrier cimport NO_TASK, RUNS, Barrier
from valetopt.bound._cut_relaxation cimport CutRelaxation
from valetopt.bound._catchments cimport Trend, read_arcs
from valetopt.bound._offers cimport THRESHOLDS, Offer, Ranking, Row, capped, positive
from valetopt.bound._station cimport Arc, Scratch, Shift, Station, choose_state, chosen_load
from valetopt.bound._wait_grid cimport wait_of
from valetopt.model._travel_times cimport site_in_place

cdef enum:
    WARM_UP = 40  # steps over which the step size rises, while the means are still unsure
    LONGEST_REST = 8  # steps that a site sits out if it is far from paying for itself

cdef enum Stage:
    VISIT  # by site
    SUM_GROUPS  # this and the next: by row
    STEP_ROWS
    STEP_CUTS  # by site
    FOLLOW_CUTS  # by row
    STAGES

cdef double REST = 20  # steps, for each share of its cost that it falls short by
cdef double SELDOM_OPEN = 0.01
# The weight of the last step in the mean of a slope, of its square, and of the relaxed solution.
cdef double SLOPE_WEIGHT = 0.1
cdef double SQUARE_WEIGHT = 0.02
cdef double SOLUTION_WEIGHT = 0.05
# Slopes well under the roots of these give shorter steps: in a row's cars, and in its width.
cdef double LEAST_SQUARE = 0.02
cdef double CROWDING = 0.3  # cuts that push on one site's wait share a step, by their cars
cdef double MOST_TRUST = 16  # times the usual trust region
cdef double GROUP_WEIGHT = 0.3, LEAST_GROUP_SQUARE = 1e-4  # as for a row's slope
cdef double NEAR_GIVING_UP = 2  # steps
cdef double TINY = 1e-20  # keeps fading means from becoming subnormal numbers, which are slow

# In a row's cars, its width or its cuts' step; and the most for one term, so that no sum overflows.
cdef double TICKS = 2.0**24, MOST_TICKS = 2.0**46

cdef struct Tally:  # of one row, in ticks
    long long served
    long long surplus[THRESHOLDS]


cdef struct Shortage:  # of a group's rows
    double cars
    double unserved


cdef struct Group:  # rows that also step together, along their common slope
    double slope
    double square
    double move  # as a share of a row's step


cdef inline void blend(double* mean, double value, double weight) noexcept nogil:
    mean[0] += weight * (value + TINY - mean[0])


cdef inline void count(long long* tally, double amount, double unit, bint shared) noexcept nogil:
    if amount > 0 and unit > 0:
        add_to(tally, <long long> min(amount / unit * TICKS + 0.5, MOST_TICKS), shared)


cdef inline int step_arc(
    Arc* arc, const float* slopes, float step, const float* least_square, float averaging
) noexcept nogil:
    """Returns how many of its multipliers are above zero."""
    cdef float fast = SLOPE_WEIGHT, slow = SQUARE_WEIGHT if arc.square[0] > 0 else 1
    cdef float moved, tiny = TINY, zero = 0
    cdef int at, pushing = 0
    for at in range(THRESHOLDS):
        arc.slope[at] += fast * (slopes[at] + tiny - arc.slope[at])
        arc.square[at] += slow * (slopes[at] * slopes[at] + least_square[at] - arc.square[at])
        moved = arc.multiplier[at] + step * arc.slope[at] / arc.square[at]
        arc.multiplier[at] = moved if moved > zero else zero
        arc.mean[at] += averaging * (arc.multiplier[at] - arc.mean[at])
        pushing += moved > zero
    return pushing


cdef class Adam(CutRelaxation):
    cdef Tally* tallies  # by row
    cdef double[:, ::1] surpluses  # by row and threshold, at the last step
    cdef Shortage* shortages  # by part and group
    cdef Group* groups
    cdef int group_count
    cdef const int[:, ::1] group_of  # by row and scale; the first is its whole period
    cdef const double[::1] price_step, group_step
    cdef double[::1] price, price_slope, price_square, overrun
    cdef double step_size, averaging

    def __init__(self, terms, start, const int[::1] stop, int parts):
        super().__init__(terms, start, stop, parts)
        self.tallies = <Tally*> self.room(self.rows, sizeof(Tally))
        self.surpluses = np.zeros((self.rows, THRESHOLDS))
        self.group_of, self.group_step = start.groups, start.group_steps
        self.group_count = len(start.group_steps)
        self.groups = <Group*> self.room(self.group_count, sizeof(Group))
        self.shortages = <Shortage*> self.room(<size_t> parts * self.group_count, sizeof(Shortage))
        self.price, self.price_step = np.array(self.mean_price), start.price_steps
        self.price_slope, self.price_square, self.overrun = np.zeros((3, self.limits))

    cdef void visit(self, Station* station, int part) noexcept nogil:
        """Choose the site's state on its arcs, and count the cars that it takes."""
        cdef Scratch* scratch = &self.scratches[part]
        cdef Tally* tally
        cdef const Offer* offer
        cdef Ranking ranking
        cdef double load, wait, surplus, share, width
        cdef bint shared = self.parts > 1
        cdef int at, k, each
        if station.rest:
            station.rest -= 1
        else:
            self.set_costs(station, &self.price[0])
            read_arcs(station, scratch, &self.demand)
            choose_state(station, scratch, False)
            if not station.is_open and station.mean_open < SELDOM_OPEN:
                station.rest = <int> min(-station.merit * REST, LONGEST_REST)
        blend(&station.mean_open, station.is_open, SOLUTION_WEIGHT)
        for at in range(self.periods if station.is_open else 0):
            load = chosen_load(station, scratch, at, &ranking)
            wait = wait_of(station.grid, station.site, station.shifts[at].kept[0])
            blend(&station.shifts[at].mean_wait, wait, SOLUTION_WEIGHT / station.mean_open)
            for k in range(ranking.size):
                offer = &scratch.catchments[at].offers[ranking.best[k].offer]
                share = min(positive(load) / offer.cars, 1.0)
                load -= offer.cars
                tally, width = &self.tallies[offer.row], self.demand.trends[offer.row].width
                count(&tally.served, share, 1, shared)
                for each in range(THRESHOLDS):
                    surplus = capped(offer.surplus[each] - wait, offer.of.cap[each])
                    count(&tally.surplus[each], share * surplus, width, shared)

    cdef inline double row_slope(self, int at) noexcept nogil:
        cdef double slope = 1 - self.tallies[at].served / TICKS
        if self.demand.rows[at].multiplier >= self.demand.trends[at].give_up:
            return min(slope, 0.0)
        return slope

    cdef inline bint follows_groups(self, int at) noexcept nogil:
        """Not at the cost of giving up, from where it could follow them one way only."""
        cdef const Trend* trend = &self.demand.trends[at]
        return trend.mean + NEAR_GIVING_UP * self.step_size * trend.step < trend.give_up

    cdef void sum_groups(self, int first, int end, Shortage* shortages) noexcept nogil:
        cdef Shortage* shortage
        cdef double slope
        cdef int at, scale
        memset(shortages, 0, self.group_count * sizeof(Shortage))
        for at in range(first, end):
            slope = self.row_slope(at)
            for scale in range(self.group_of.shape[1] if self.follows_groups(at) else 0):
                shortage = &shortages[self.group_of[at, scale]]
                shortage.cars += self.demand.rows[at].cars
                shortage.unserved += self.demand.rows[at].cars * slope

    cdef void step_groups(self) noexcept nogil:
        """A shortage over a wide area is lost in the noise of each row, but plain in their sum."""
        cdef Group* group
        cdef double cars, unserved, slope, weight = max(SQUARE_WEIGHT, 1.0 / self.steps)
        cdef int at, part
        for at in range(self.group_count):
            group, cars, unserved = &self.groups[at], 0, 0
            for part in range(self.parts):
                cars += self.shortages[part * self.group_count + at].cars
                unserved += self.shortages[part * self.group_count + at].unserved
            slope = unserved / cars if cars > 0 else 0
            blend(&group.slope, slope, GROUP_WEIGHT)
            blend(&group.square, slope * slope, weight)
            group.move = self.group_step[at] * group.slope / sqrt(group.square + LEAST_GROUP_SQUARE)

    cdef void step_rows(self, int first, int end) noexcept nogil:
        """Sets each row's surpluses, with its unserved cars at their usual ones."""
        cdef Row* row
        cdef Trend* trend
        cdef Tally* tally
        cdef double slope, weight, move
        cdef int at, k
        for at in range(first, end):
            row, trend, tally = &self.demand.rows[at], &self.demand.trends[at], &self.tallies[at]
            if row.cars == 0:
                continue
            slope, weight = self.row_slope(at), SOLUTION_WEIGHT / max(tally.served / TICKS, 1.0)
            for k in range(THRESHOLDS):
                self.surpluses[at, k] = tally.surplus[k] / TICKS * trend.width
                self.surpluses[at, k] += slope * trend.surplus[k]
                blend(&trend.surplus[k], self.surpluses[at, k], weight)
            memset(tally, 0, sizeof(Tally))
            blend(&trend.slope, slope, SLOPE_WEIGHT)
            blend(&trend.square, slope * slope, SQUARE_WEIGHT)
            slope = trend.slope / sqrt(trend.square + LEAST_SQUARE)
            if self.follows_groups(at):
                for k in range(1, self.group_of.shape[1]):
                    slope += self.groups[self.group_of[at, k]].move
                # What a whole period gains alike leaves the arcs as good as they were.
                move = self.groups[self.group_of[at, 0]].move
                row.multiplier += self.step_size * trend.step * move
            move = min(self.step_size * trend.step * slope, trend.give_up - row.multiplier)
            if fabs(trend.moved + move) > trend.radius:
                trend.held_back = True
            else:
                row.multiplier += move
                trend.moved += move
                trend.lead += move
            blend(&trend.lead, 0, self.averaging)

    cdef void step_prices(self) noexcept nogil:
        cdef const Station* station
        cdef double used, slope, weight = max(SQUARE_WEIGHT, 1.0 / (1 + self.steps))
        cdef int site, at, added
        for at in range(self.limits):
            self.overrun[at] = -self.end[at]
        for site in range(self.sites if self.limits else 0):
            station = &self.stations[site]
            added = station.piles - station.existing
            for at in range(self.site_start[site], self.site_start[site + station.is_open]):
                used = self.per_pile[at] * added + self.per_station[at]
                self.overrun[self.entry_index[at]] += used
        for at in range(self.limits):
            blend(&self.price_slope[at], self.overrun[at], SLOPE_WEIGHT)
            blend(&self.price_square[at], self.overrun[at] * self.overrun[at], weight)
            slope = self.price_slope[at] / sqrt(self.price_square[at])
            self.price[at] = positive(self.price[at] + self.step_size * self.price_step[at] * slope)
            blend(&self.mean_price[at], self.price[at], self.averaging)

    cdef void step_cuts(self, Station* station, Shift* shift) noexcept nogil:
        """Adds the cuts' new multipliers to the tallies, in the place of the surpluses."""
        cdef double wait = INFINITY, capacity = station.cars_per_pile * station.largest
        cdef double step = self.step_size / (1 + CROWDING * shift.pushing / capacity)
        cdef const Row* row
        cdef const Trend* trend
        cdef long long* sums
        cdef Arc* arc
        cdef float slopes[THRESHOLDS]
        cdef int k, each
        if station.is_open:
            wait = wait_of(station.grid, station.site, shift.kept[0])
        shift.pushing = 0
        for k in range(shift.arc_count):
            arc = &shift.arcs[k]
            row, trend = &self.demand.rows[arc.row], &self.demand.trends[arc.row]
            if arc.trip >= row.threshold[THRESHOLDS - 1]:
                continue
            for each in range(THRESHOLDS):
                slopes[each] = (
                    capped(row.threshold[each] - arc.trip - wait, row.cap[each])
                    - self.surpluses[arc.row, each]
                )
            shift.pushing += row.cars * step_arc(
                arc, slopes, step * trend.cut_step * trend.width,
                trend.least_square, self.averaging,
            )
            sums = self.tallies[arc.row].surplus
            for each in range(THRESHOLDS):
                count(&sums[each], arc.multiplier[each], trend.cut_step, self.parts > 1)
        station.work += shift.arc_count

    cdef void follow_cuts(self, int first, int end) noexcept nogil:
        """A row's multiplier loses what its bonus gains, so that its cars are worth the same."""
        cdef Row* row
        cdef Trend* trend
        cdef double bonus
        cdef int at, k
        for at in range(first, end):
            row, trend = &self.demand.rows[at], &self.demand.trends[at]
            for k in range(THRESHOLDS):
                bonus = self.tallies[at].surplus[k] / TICKS * trend.cut_step
                row.multiplier -= (bonus - row.bonus[k]) * trend.surplus[k]
                row.bonus[k], self.tallies[at].surplus[k] = bonus, 0
            row.multiplier = min(row.multiplier, trend.give_up)
            trend.mean += self.averaging * (row.multiplier - trend.mean)

    cdef void do_sites(self, Stage stage, int first, int end, int part) noexcept nogil:
        cdef Station* station
        cdef int place, at
        for place in range(first, end):
            station = &self.stations[site_in_place(self.demand.travel, place)]
            if station.high and stage == VISIT:
                self.visit(station, part)
            for at in range(self.periods if station.high and stage == STEP_CUTS else 0):
                self.step_cuts(station, &station.shifts[at])

    cdef bint take_part(self, Stage stage, int part, Barrier barrier) noexcept nogil:
        """False once stopped."""
        cdef bint by_site = stage == VISIT or stage == STEP_CUTS
        cdef long long size = self.sites if by_site else self.rows
        cdef int tasks = min(RUNS * self.parts, size) if by_site else self.parts, task, first, end
        if not barrier.enter(part):
            return False
        while (task := barrier.claim(part, tasks)) != NO_TASK:
            first, end = task * size // tasks, (task + 1) * size // tasks
            if by_site:
                self.do_sites(stage, first, end, part)
            elif stage == SUM_GROUPS:
                self.sum_groups(first, end, self.shortages + task * self.group_count)
            elif stage == STEP_ROWS:
                self.step_rows(first, end)
            else:
                self.follow_cuts(first, end)
        return barrier.leave(part)

    def set_trust_region(self, double reach, double radius):
        """Before a survey. The arcs that it lists hold only while the multipliers stay near."""
        cdef Trend* trend
        cdef int at
        for at in range(self.rows):
            trend = &self.demand.trends[at]
            trend.trust = min(max(trend.trust * (2 if trend.held_back else 0.7), 1.0), MOST_TRUST)
            trend.radius = radius * reach * trend.trust * trend.step
            trend.margin = reach * trend.trust * trend.step + positive(trend.lead)
            trend.moved, trend.held_back = 0, False

    def run(self, int steps, double step_size, double averaging, int part, Barrier barrier):
        """Take this many steps. All parts must run at once."""
        cdef int at, stage
        with nogil:
            for at in range(steps * STAGES):
                stage = at % STAGES
                if not self.take_part(<Stage> stage, part, barrier):
                    break
                if part == 0 and stage == VISIT:
                    self.steps += 1
                    self.step_size = step_size * min(<double> self.steps / WARM_UP, 1.0)
                    self.averaging = averaging
                    self.step_prices()
                elif part == 0 and stage == SUM_GROUPS:
                    self.step_groups()
