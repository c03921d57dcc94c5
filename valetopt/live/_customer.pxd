"""A customer's choice between a valet and going alone, made once she has seen her best option."""

from libc.math cimport cos, log, sqrt
from libc.stdint cimport uint64_t

from valetopt.live._station cimport Station, expected_wait, real_wait
from valetopt.live._town cimport LOGISTIC, NORMAL, NOWHERE, Choice, Kind, Run, Town, next_share


cdef inline double most_alone(const Town* town, uint64_t bits) noexcept nogil:
    """Return the most money that this customer bears alone: the price, less her inconvenience."""
    bits ^= 0xD1B54A32D192ED03ULL  # apart from her tastes
    cdef double share = next_share(&bits), standard, pi = 3.141592653589793  # standard C has none
    if town.inconvenience == LOGISTIC:
        standard = log(share / (1 - share)) * sqrt(3) / pi
    elif town.inconvenience == NORMAL:
        standard = sqrt(-2 * log(share)) * cos(2 * pi * next_share(&bits))
    else:
        standard = (share - 0.5) * sqrt(12)
    return town.mean_alone - town.inconvenience_sd * standard


cdef inline bint is_too_far(
    const Run* run, const Kind* kind, Station* station, double trip
) noexcept nogil:
    """Tell whether the current customer would sooner call a valet than make this trip."""
    cdef double wait = expected_wait(station, run.now) if real_wait(station, run.now) else 0
    return kind.own_per_minute * (trip + wait) > run.most_alone


cdef inline bint calls_valet(const Run* run, const Kind* kind, Choice choice) noexcept nogil:
    if choice.site == NOWHERE:
        return kind.own_give_up > run.most_alone
    return is_too_far(run, kind, &run.stations[choice.site], choice.trip)
