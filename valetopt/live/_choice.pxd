"""Where a car goes. Each free pile is an option, and so is the line of a full station that queues.

`choose` draws by weight, and looks no further along a row than it must. `rank` compares minutes,
for kinds with no spread, and wherever weights would underflow or the row's list is too short. Both
are exact, and draw only on the car's own random numbers.
"""

from libc.float cimport DBL_MAX
from libc.math cimport INFINITY, exp, log

from valetopt.live._station cimport Station, expected_wait, free_piles, line_pull
from valetopt.live._town cimport NOWHERE, Arc, Choice, Kind, Row, Run, Town, next_share
from valetopt.model._travel_times cimport sites_within, travel_minutes

cdef enum:
    RANKED = 3  # a shadow may stand in for two stations, and is then compared with the third
    BY_RANK = -2  # what `choose` gives as the site where it cannot tell

cdef struct Ranking:  # the best options, by their minutes as the driver feels them
    double felt[RANKED]
    Choice choices[RANKED]
    double tied_piles  # of the options that are as good as the best


cdef inline double pull_of(Run* run, const Kind* kind, int site, double trip) noexcept nogil:
    """Return the station's free piles, or else the weight of its line if that is an option."""
    cdef Station* station = &run.stations[site]
    cdef int free = free_piles(station, run.now)
    cdef double wait
    if free < (station.queues | kind.never_gives_up):  # one test, which is seldom true
        wait = expected_wait(station, run.now)
        if trip + wait <= kind.patience:
            return line_pull(station, wait, kind.spread)
    return free


cdef inline int node_of(const Town* town, const Row* row) noexcept nogil:
    return <int> (row - town.rows) - row.kind * town.nodes


cdef inline double unlisted_trip(const Town* town, const Row* row, int site) noexcept nogil:
    """Return the trip to a site that lies beyond the row's list, or infinity if it is no option."""
    cdef const Kind* kind = &town.kinds[row.kind]
    cdef double way = travel_minutes(kind.travel, node_of(town, row), site) + kind.lost[site]
    if way <= row.limit or way * kind.travel_factor > kind.patience:
        return INFINITY
    return way * kind.travel_factor


cdef inline bint cannot_tell(const Row* row, double total, double tail) noexcept nogil:
    """Tell whether the weights of a row's whole list are too little to choose by."""
    return tail > total or (total < 1e-250 and (row.may_underflow or row.limit < INFINITY))


cdef inline Choice choose(Run* run, const Row* row) noexcept nogil:
    """Sum the weights until the rest could be only a fraction of them, and sample by rejection."""
    cdef const Kind* kind = &run.town.kinds[row.kind]
    cdef const Arc* arcs = run.town.arcs + row.first
    cdef int size = <int> (row[1].first - row.first), seen = 0, at, place
    cdef double total = 0, tail = 0, drawn
    cdef double* sums = run.sums
    cdef Choice choice
    while seen < size:
        total += arcs[seen].weight * pull_of(run, kind, arcs[seen].site, arcs[seen].trip)
        sums[seen], tail = total, arcs[seen].tail
        seen += 1
        if 2 * tail < total:
            break
    if cannot_tell(row, total, tail):
        return Choice(BY_RANK, 0)
    while total > 0:
        drawn = next_share(&run.tastes) * (total + tail)
        if drawn < total:
            place = 0
            for at in range(seen):
                place += sums[at] <= drawn
            return Choice(arcs[place].site, arcs[place].trip)
        choice = try_tail(run, row, seen, total + tail - drawn)
        if choice.site != NOWHERE:
            return choice
    return Choice(NOWHERE, 0)


cdef inline Choice try_tail(Run* run, const Row* row, int seen, double drawn) noexcept nogil:
    """Take the pile on which a draw from the tail falls, if it is free."""
    cdef const Town* town = run.town
    cdef const Kind* kind = &town.kinds[row.kind]
    cdef const Arc* arc = town.arcs + row.first + seen
    cdef int low = 0, high = town.stations - 1, site
    cdef double trip
    while arc < town.arcs + row[1].first:
        if arc.tail < drawn:
            if drawn - arc.tail <= arc.weight * pull_of(run, kind, arc.site, arc.trip):
                return Choice(arc.site, arc.trip)
            return Choice(NOWHERE, 0)
        arc += 1
    if row.unlisted_weight == 0:
        return Choice(NOWHERE, 0)
    drawn /= row.unlisted_weight  # any of the town's piles
    while low < high:
        site = (low + high) // 2
        if town.piles_before[site + 1] < drawn:
            low = site + 1
        else:
            high = site
    site = town.open_sites[low]
    trip = unlisted_trip(town, row, site)
    drawn = (drawn - town.piles_before[low]) * row.unlisted_weight
    if trip < INFINITY and drawn < pull_of(run, kind, site, trip) * (
        exp((row.shortest - trip - kind.dearer[site]) / kind.spread)
    ):
        return Choice(site, trip)
    return Choice(NOWHERE, 0)


cdef inline double gumbel(Run* run) noexcept nogil:
    return -log(-log(next_share(&run.tastes)))


cdef inline double most_luck(const Town* town, const Kind* kind) noexcept nogil:
    """Return the minutes by which tastes can favour a station, but for one car in ten million."""
    return kind.spread * (16 + town.log_most_piles) + 1e-9


cdef inline double surcharge(const Run* run, const Kind* kind, int site) noexcept nogil:
    """Return the minutes that count in the choice, and neither in the cost nor toward giving up."""
    return run.tolls[site] if kind.pays_tolls else kind.dearer[site]


cdef inline void consider(Run* run, const Kind* kind, Choice choice, Ranking* best) noexcept nogil:
    """Rank a station. With no spread, equally quick ones share the cars by their free piles."""
    cdef Station* station = &run.stations[choice.site]
    cdef int free = free_piles(station, run.now)
    cdef double felt = choice.trip, piles = max(free, 1)
    cdef int place = RANKED - 1
    cdef bint leads
    if not free:
        if not (station.queues or kind.never_gives_up):
            return
        felt += expected_wait(station, run.now)
        if felt > kind.patience:
            return
    felt += surcharge(run, kind, choice.site)
    if kind.spread:  # the best of n tastes is one taste plus log n
        felt -= kind.spread * (gumbel(run) + log(piles))
    leads = felt < best.felt[0] - 1e-9
    if leads:
        best.tied_piles = piles
    elif felt <= best.felt[0] + 1e-9:
        best.tied_piles += piles
        leads = next_share(&run.tastes) * best.tied_piles < piles
    if not leads and felt >= best.felt[place]:
        return
    while place > 1 - leads and (leads or felt < best.felt[place - 1]):
        best.felt[place], best.choices[place] = best.felt[place - 1], best.choices[place - 1]
        place -= 1
    best.felt[place], best.choices[place] = felt, choice


cdef inline void rank(Run* run, const Row* row, int wanted, Ranking* best) noexcept nogil:
    """Find the `wanted` best options. A place that none fills has the site NOWHERE."""
    cdef const Town* town = run.town
    cdef const Kind* kind = &town.kinds[row.kind]
    cdef const Arc* arc = town.arcs + row.first
    cdef double luck = most_luck(town, kind), trip, longest
    cdef int at
    for at in range(RANKED):
        best.felt[at], best.choices[at] = INFINITY, Choice(NOWHERE, 0)
    best.tied_piles = 0
    while arc < town.arcs + row[1].first:
        if arc.trip + kind.dearer[arc.site] - luck > best.felt[wanted - 1]:
            return
        consider(run, kind, Choice(arc.site, arc.trip), best)
        arc += 1
    longest = min(best.felt[wanted - 1] + luck, kind.patience) / kind.travel_factor
    if row.limit < longest:
        for at in range(sites_within(
            kind.travel, node_of(town, row), kind.lost, kind.least_lost, town.open_sites,
            town.stations, min(longest * (1 + 1e-15), DBL_MAX), run.found,
        )):
            trip = unlisted_trip(town, row, run.found[at])
            if trip - luck < best.felt[wanted - 1]:
                consider(run, kind, Choice(run.found[at], trip), best)
