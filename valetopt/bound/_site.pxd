from valetopt._kernels cimport Queue, Wait
from valetopt.bound._market cimport Market

cdef struct Shop:  # one site's share of the relaxed problem
    Queue queue  # with the longest wait of the branch
    double least_wait
    Market* markets
    int period_count
    int site
    int existing
    int min_piles
    int low  # the piles that it may have; with 0 it may stay closed
    int high
    double fixed_cost  # of being open, less the piles that exist
    double pile_cost
    double tolerance
    int piles  # the best size, or the one nearest to paying for itself
    double profit  # at that size, less all its costs
    double merit
    int cached_piles[4]
    double cached_load[4]
    long long work

cdef double max_load(Shop* shop, int piles) noexcept nogil
cdef Wait wait_at(Shop* shop, int piles, double load) noexcept nogil
cdef void choose_size(Shop* shop, bint widely) noexcept nogil
cdef double prove_profit(Shop* shop) noexcept nogil
cdef void take_best(Shop* shop) noexcept nogil


cdef inline bint is_bought(const Shop* shop) noexcept nogil:
    return shop.high > 0 and (shop.low > 0 or shop.profit > 0)
