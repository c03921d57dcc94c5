from valetopt.search._context cimport Score, Search

cdef void move_stations(
    Search* search, const int* closing, int closings, const int* opening, int openings
) noexcept nogil
cdef bint settle_and_resize(Search* search, Score bar) noexcept nogil
cdef void wake_stirred(Search* search) noexcept nogil
cdef bint improve_site(Search* search, int site) noexcept nogil
cdef void trim_stations(Search* search) noexcept nogil
cdef bint close_unsettled(Search* search, int site, double share) noexcept nogil
cdef bint close_quickly(Search* search, int site) noexcept nogil
