"""What the simulator reads of a town and a plan, and what one run of days changes.

A *row* is the cars of one kind at one node, numbered kind x nodes + node. Its arcs lead to the open
stations in its reach, shortest trip first, where the bill counts as minutes too. Threads share a
`Town`, and each has its own `Run`.
"""

from libc.math cimport log
from libc.stdint cimport uint32_t, uint64_t

from valetopt.live._station cimport Station
from valetopt.model._travel_times cimport TravelData

cdef enum:
    NOWHERE = -1
    KNOT_BITS = 10  # a distribution's table has 2 ** KNOT_BITS quantiles, and its tail's scale

cdef enum:  # how the inconvenience of going alone is distributed, where customers choose
    NO_CHOICE, LOGISTIC, NORMAL, UNIFORM

cdef struct Arc:
    double weight  # exp(-(trip + dearer) / spread), by that of the row's first arc
    double tail  # the weights times the piles of all stations after this one, unlisted ones too
    float trip  # minutes, without the wait
    int site

cdef struct Kind:
    const TravelData* travel
    double patience  # the largest number, for a kind that never gives up
    double spread
    double travel_factor
    double per_minute  # this and the next are what the search counts
    double give_up_cost
    double own_per_minute  # and these two are what the driver herself does
    double own_give_up
    const double* lost  # by site, over the travel factor; infinite where it cannot charge
    const double* least_lost  # by box of the site tree
    const double* dearer  # by site: its bill beyond the cheapest, in minutes of this kind's trip
    int never_gives_up
    bint pays_tolls
    int place  # in the order of their names, on which no order in a file has any bearing

cdef struct Row:
    Py_ssize_t first  # of its arcs, which end where the next row's begin
    double shortest  # the trip, with its bill, whose weight is one
    double limit  # it lists the sites whose travel + `lost` is at most this; infinite if it has all
    double unlisted_weight  # no pile beyond its list has more
    bint may_underflow  # whether an option can be so long that its weight counts as none
    int kind

cdef struct Town:
    const Kind* kinds
    const Row* rows
    const Arc* arcs
    int nodes, sites, stations, kind_count, periods
    double log_most_piles
    int inconvenience
    double mean_alone, inconvenience_sd  # the first is a valet's price, less the mean
    const int* open_sites
    const double* piles_before  # by open site, and then all: the piles of those before it
    const double* stay  # by site: the mean minutes
    const double* margin  # by site: what the owner keeps of a charge
    const double* stay_tables
    const int* stay_table  # by site

cdef struct Run:
    const Town* town
    Station* stations  # by site
    const double* tolls  # by site, in the period that is being played
    double* sums  # room for a number for each arc of a row
    int* found  # room for every site
    double now
    double most_alone  # money, past which the current car calls a valet; infinite if it cannot
    uint64_t tastes  # the state of the current car's own random numbers
    bint failed  # for lack of memory

cdef struct Choice:
    int site
    double trip


cdef inline uint64_t next_bits(uint64_t* state) noexcept nogil:
    """Return the next number of SplitMix64."""
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline double next_share(uint64_t* state) noexcept nogil:
    """Return a uniform number strictly between zero and one."""
    return (<long long> (next_bits(state) >> 12) + 0.5) * (1.0 / 4503599627370496.0)


cdef inline double quantile(const double* table, uint32_t bits) noexcept nogil:
    """Return a draw from a table of `stays.quantile_tables`, for these random bits."""
    cdef uint32_t knot = bits >> (32 - KNOT_BITS)
    cdef double within = (<uint32_t> (bits << KNOT_BITS) + 0.5) * (1.0 / 4294967296.0)
    if knot == (1 << KNOT_BITS) - 1:
        return table[knot] - table[knot + 1] * log(1 - within)
    return table[knot] + within * (table[knot + 1] - table[knot])


cdef inline double stay_at(const Town* town, int site, uint32_t bits) noexcept nogil:
    cdef Py_ssize_t table = town.stay_table[site]
    return town.stay[site] * quantile(town.stay_tables + table * ((1 << KNOT_BITS) + 1), bits)
