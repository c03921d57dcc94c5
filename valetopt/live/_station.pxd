"""A station that serves first come, first served, kept as the sorted times at which its piles free.

A car's wait is known as it joins, since it takes the pile that frees first. Departures are noticed
only when somebody looks, so there is no list of events. Cars must come in order of time.

A branch that the processor guesses wrongly costs as much as a dozen comparisons. So the piles are
counted and sorted in groups, with no test on each.
"""

from libc.math cimport INFINITY, exp, frexp
from libc.stdlib cimport realloc
from libc.string cimport memmove

cdef enum:
    GROUP = 4  # piles that are handled together

cdef struct Station:
    double* ends  # by pile, sorted: when it is free for a newcomer. GROUP infinite ones follow
    int piles
    int free  # so many of `ends` had passed at the last look
    double next_end  # the first of the others
    double turn  # the mean minutes between two cars' leaving it while it is full
    double* starts  # when the cars in line get their piles: `line` times from `head` on
    int head, line, room
    double line_since  # when a car last came to an empty line
    bint queues  # whether drivers who may give up do so here
    double wait, spread, line_pull  # exp(-wait / spread), as it was last worked out

# A histogram of waits has a bin for no wait, one for less than 2 ** LOWEST_POWER minutes, and then
# equal steps within each doubling. The last bin has no end.
cdef enum:
    LOWEST_POWER = -4
    BIN_STEPS = 16
    DOUBLINGS = 18
    BINS = 2 + BIN_STEPS * DOUBLINGS


cdef inline double* open_station(
    Station* station, double* ends, int piles, double stay, bint queues
) noexcept nogil:
    """Set up a zeroed station on `piles + GROUP` zeroes, and return the address past those.

    Its `starts` are allocated as cars queue, and must be freed.
    """
    cdef int at
    station.ends, station.piles, station.queues = ends, piles, queues
    station.turn = stay / max(piles, 1)
    for at in range(piles, piles + GROUP):
        ends[at] = INFINITY
    return ends + piles + GROUP


cdef inline int free_piles(Station* station, double now) noexcept nogil:
    cdef const double* ends = station.ends
    cdef int free = station.free
    if station.next_end <= now:
        free += 1 + (ends[free + 1] <= now) + (ends[free + 2] <= now)
        while ends[free] <= now:
            free += 1
        station.free, station.next_end = free, ends[free]
    return free


cdef inline int cars_in_line(Station* station, double now) noexcept nogil:
    while station.line and station.starts[station.head] <= now:
        station.head += 1
        station.line -= 1
    return station.line


cdef inline double real_wait(const Station* station, double now) noexcept nogil:
    return max(station.ends[0], now) - now


cdef inline double expected_wait(Station* station, double now) noexcept nogil:
    """Return the wait that a driver reckons on at a full station."""
    return (cars_in_line(station, now) + 1) * station.turn


cdef inline double line_pull(Station* station, double wait, double spread) noexcept nogil:
    """Return the weight of a full station's line, beside that of one free pile there."""
    if station.wait != wait or station.spread != spread:
        station.wait, station.spread, station.line_pull = wait, spread, exp(-wait / spread)
    return station.line_pull


cdef inline bint stand_in_line(Station* station, double now) noexcept nogil:
    """Note when the next car will get its pile. Return False if there is no memory for that."""
    cdef int line = cars_in_line(station, now), room = max(station.room, 4 * line + 16)
    cdef double* starts
    if station.head + line == station.room:
        starts = <double*> realloc(station.starts, room * sizeof(double))
        if starts == NULL:
            return False
        memmove(starts, starts + station.head, line * sizeof(double))
        station.starts, station.head, station.room = starts, 0, room
    station.starts[station.head + line] = station.ends[0]
    station.line_since = station.line_since if line else now
    station.line += 1
    return True


cdef inline double join(Station* station, double now, double stay) noexcept nogil:
    """Take a car in, and return its wait; or a negative number if there is no memory for it."""
    cdef double* ends = station.ends
    cdef const double* last = ends + station.piles
    cdef double wait = 0, end = now + stay
    cdef int at
    if ends[0] > now:
        wait, end = ends[0] - now, ends[0] + stay
        if not stand_in_line(station, now):
            return -1
    station.free -= station.free > 0
    while ends < last:  # the first time goes, and the new one is sorted in
        for at in range(GROUP):
            ends[at] = min(ends[at + 1], max(ends[at], end))
        ends += GROUP
    station.next_end = station.ends[station.free]
    return wait


cdef inline bint may_be_unsettled(const Station* station, double now, double wait) noexcept nogil:
    """Tell whether this wait might have been longer, had the town not been empty at time zero.

    That takes a line that has stood for half of the time since, and is as long as chance alone
    would make one in that time: a random walk with a step of `turn` for each `turn`.
    """
    return (wait * wait > 2 * station.turn * now) & (2 * station.line_since < now)


cdef inline double minutes_booked(const Station* station, double now) noexcept nogil:
    """Return the minutes at a pile that its cars, those in line too, still have before them."""
    cdef double minutes = 0
    cdef int at
    for at in range(station.piles):
        minutes += max(station.ends[at], now) - now
    return minutes


cdef inline int bin_of(double wait) noexcept nogil:
    cdef int power, step
    if wait <= 0:
        return 0
    step = <int> (2 * BIN_STEPS * frexp(wait, &power))  # the fraction is from a half to one
    if power <= LOWEST_POWER:
        return 1
    return min(2 + BIN_STEPS * (power - 2 - LOWEST_POWER) + step, BINS - 1)
