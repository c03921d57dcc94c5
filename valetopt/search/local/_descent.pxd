from valetopt.search.local._context cimport Search

cdef enum:
    SITES
    DISPATCH

cdef struct Descent:
    int over  # SITES or DISPATCH
    long long last_work
    int repairs  # sites still to be tried against an overload

cdef void begin_sites(Search* search) noexcept nogil
cdef void begin_dispatch(Search* search) noexcept nogil
cdef bint descend(
    Search* search, Descent* descent, long long pause_work, const int* pause_now
) noexcept nogil
cdef void descend_piles(Search* search) noexcept nogil
