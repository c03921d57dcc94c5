from valetopt.bound._catchments cimport Demand
from valetopt.bound._station cimport Scratch, Shift, Station
from valetopt.equilibrium._memory cimport Memory


cdef class CutRelaxation(Memory):
    cdef const int* stop
    cdef Demand demand
    cdef Station* stations
    cdef Shift* shifts
    cdef Py_ssize_t shift_count
    cdef Scratch* scratches  # by part
    cdef int sites, periods, rows, limits
    cdef int parts
    cdef const double[::1] pile_cost, station_cost, end, per_pile, per_station
    cdef const int[::1] entry_index, site_start
    cdef double[::1] mean_price  # by inequality
    cdef double constant
    cdef readonly long long steps

    cdef const double* hold(self, values) except NULL
    cdef int set_demand(self, terms, start) except -1
    cdef int set_stations(self, terms, start) except -1
    cdef int set_scratches(self, terms) except -1
    cdef void set_costs(self, Station* station, const double* prices) noexcept nogil
    cdef void sum_bonuses(self, bint of_means) noexcept nogil
    cdef double income(self, double* size) noexcept nogil
