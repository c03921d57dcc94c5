"""One site in one period, buying cars at the Lagrange prices: a continuous knapsack.

A wait costs all cars of a kind alike, so each kind keeps one order, most valuable first, and the
best load is a prefix of each. A cursor walks from the last answer to the next.
"""

from libc.math cimport INFINITY

cdef struct Item:  # the cars of one kind at one node
    double value  # of one car an hour, before any wait: its price less `cost`
    double cars
    double cost
    Py_ssize_t row  # of its price

cdef struct Market:
    Item* items[2]
    int size[2]
    int taken[2]  # whole items; then come `part` cars of the next item of `part_kind`
    double cars[2]  # this and the next: sums over the whole items
    double value[2]
    double weight[2]  # the cost of a minute for one car an hour
    double part
    int part_kind
    double margin  # of the last `fill`
    double spare  # spare piles over the root of the piles at the last best load
    double load  # the best for the size last tried
    double profit
    double best_load  # for the best size so far

cdef struct Fill:
    double profit
    double margin  # of one more car an hour
    double weighted  # the cost of one more minute's wait


cdef inline double next_gain(const Market* market, int kind, double wait) noexcept nogil:
    if market.taken[kind] == market.size[kind]:
        return -INFINITY
    return market.items[kind][market.taken[kind]].value - market.weight[kind] * wait


cdef inline double last_gain(const Market* market, int kind, double wait) noexcept nogil:
    if market.taken[kind] == 0:
        return INFINITY
    return market.items[kind][market.taken[kind] - 1].value - market.weight[kind] * wait


cdef inline void give_back(Market* market, int kind) noexcept nogil:
    market.taken[kind] -= 1
    cdef const Item* item = &market.items[kind][market.taken[kind]]
    market.cars[kind] -= item.cars
    market.value[kind] -= item.cars * item.value
    if market.taken[kind] == 0:
        market.cars[kind] = market.value[kind] = 0


cdef inline void rewind(Market* market) noexcept nogil:
    cdef int kind
    for kind in range(2):
        market.taken[kind], market.cars[kind], market.value[kind] = 0, 0, 0
    market.part = 0


cdef inline Fill fill(Market* market, double wait, double load) noexcept nogil:
    """The most profitable cars, `load` an hour at most, if each waits this long."""
    cdef int kind
    cdef const Item* item
    cdef Fill found
    for kind in range(2):
        while next_gain(market, 1 - kind, wait) > last_gain(market, kind, wait):
            give_back(market, kind)
    while market.taken[0] or market.taken[1]:
        kind = last_gain(market, 1, wait) < last_gain(market, 0, wait)
        if market.cars[0] + market.cars[1] <= load and last_gain(market, kind, wait) > 0:
            break
        give_back(market, kind)
    while True:
        kind = next_gain(market, 1, wait) > next_gain(market, 0, wait)
        found.margin, market.part = max(next_gain(market, kind, wait), 0.0), 0
        if found.margin == 0:
            break
        item = &market.items[kind][market.taken[kind]]
        market.part = load - market.cars[0] - market.cars[1]
        if market.part < item.cars:
            break
        market.taken[kind] += 1
        market.cars[kind] += item.cars
        market.value[kind] += item.cars * item.value
    market.part_kind, market.margin = kind, found.margin
    found.weighted = market.weight[0] * market.cars[0] + market.weight[1] * market.cars[1]
    found.profit = (
        market.value[0] + market.value[1] - wait * found.weighted + market.part * found.margin
    )
    found.weighted += market.weight[kind] * market.part
    return found
