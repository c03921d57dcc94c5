"""SplitMix64, whose whole state is one word."""

from libc.math cimport exp, log
from libc.stdint cimport uint64_t


cdef inline double next_uniform(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = (state[0] ^ (state[0] >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return ((bits ^ (bits >> 31)) >> 11) / 9007199254740992.0


cdef inline double next_log_uniform(uint64_t* state, double low, double high) noexcept nogil:
    return low * exp(next_uniform(state) * log(high / low))


cdef inline int next_below(uint64_t* state, int count) noexcept nogil:
    return <int> (next_uniform(state) * count)
