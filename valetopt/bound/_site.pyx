"""The most that one site can earn at the Lagrange prices, over its piles and its loads.

`choose_size` climbs to a good answer, which steers the prices. `prove_profit` gives a number that
no answer can exceed, and rests on one fact only: the wait rises with load and falls with piles.
"""

from libc.math cimport INFINITY, sqrt

from valetopt._kernels cimport queue_max_load, queue_wait
from valetopt.bound._market cimport Fill, fill

cdef enum:
    DEEPEST = 48

cdef struct Point:
    double load
    double profit
    double slope
    int cursor


cdef double max_load(Shop* shop, int piles) noexcept nogil:
    if shop.cached_piles[piles & 3] != piles:
        shop.cached_piles[piles & 3] = piles
        shop.cached_load[piles & 3] = queue_max_load(&shop.queue, shop.site, piles)
    return shop.cached_load[piles & 3]


cdef Wait wait_at(Shop* shop, int piles, double load) noexcept nogil:
    shop.work += 6 + piles // 16
    cdef Wait wait = queue_wait(&shop.queue, shop.site, load, piles)
    return wait if wait.minutes >= shop.least_wait else Wait(shop.least_wait, 0)


cdef inline Point probe(Shop* shop, Market* market, int piles, double load) noexcept nogil:
    cdef Wait wait = wait_at(shop, piles, load)
    cdef Fill found = fill(market, wait.minutes, load)
    return Point(
        load, found.profit, found.margin - wait.slope * found.weighted,
        market.taken[0] + market.taken[1],
    )


cdef Point narrow(Shop* shop, Market* market, int piles, Point low, Point high) noexcept nogil:
    """Close in on the peak between a rising and a falling point, by where their tangents meet."""
    cdef Point point
    cdef double load
    cdef int _
    for _ in range(24):
        load = low.load + (
            (high.profit - low.profit - high.slope * (high.load - low.load))
            / (low.slope - high.slope)
        )
        if not low.load < load < high.load or (
            low.profit + low.slope * (load - low.load) - max(low.profit, high.profit)
            <= shop.tolerance / shop.period_count
        ):
            break
        point = probe(shop, market, piles, load)
        if point.slope > 0:
            low = point
        else:
            high = point
    return low if low.profit > high.profit else high


cdef void choose_load(Shop* shop, Market* market, int piles) noexcept nogil:
    cdef double top = max_load(shop, piles), root = sqrt(piles)
    cdef double per_pile = 60 / shop.queue.charge_minutes[shop.site], step = 0.03 * root * per_pile
    cdef Point last, point = probe(
        shop, market, piles, min(max((piles - market.spare * root) * per_pile, 0.0), top)
    )
    cdef bint rising = point.slope > 0
    while (point.slope > 0) == rising and (point.load < top if rising else point.load > 0):
        last = point
        point = probe(
            shop, market, piles,
            min(point.load + step, top) if rising else max(point.load - step, 0.0),
        )
        step *= 4
    if rising and point.slope <= 0:
        point = narrow(shop, market, piles, last, point)
    elif not rising and point.slope > 0:
        point = narrow(shop, market, piles, point, last)
    market.load, market.profit = point.load, point.profit
    market.spare = (piles - point.load / per_pile) / root


cdef inline double size_cost(const Shop* shop, int piles) noexcept nogil:
    return shop.fixed_cost + shop.pile_cost * piles


cdef double try_size(Shop* shop, int piles) noexcept nogil:
    """What these piles earn before their cost. They become the best size if they are better."""
    cdef double earned = 0, cost = size_cost(shop, piles), merit
    cdef int at
    for at in range(shop.period_count):
        choose_load(shop, &shop.markets[at], piles)
        earned += shop.markets[at].profit
    # Of sizes that make a loss, the first to pay as prices rise has the best return on its cost.
    merit = earned - cost if shop.low or earned >= cost else earned / cost - 1
    if merit > shop.merit:
        shop.piles, shop.profit, shop.merit = piles, earned - cost, merit
        for at in range(shop.period_count):
            shop.markets[at].best_load = shop.markets[at].load
    return earned


cdef inline int first_size(const Shop* shop) noexcept nogil:
    """The smallest allowed size that involves building."""
    return max(shop.low, shop.min_piles, shop.existing + 1)


cdef void choose_size(Shop* shop, bint widely) noexcept nogil:
    """Climb from the last best size; `widely` first looks over the whole range."""
    cdef int low = first_size(shop), piles = low, step = 1, sign, start = shop.piles
    shop.merit = shop.profit = -INFINITY
    if low <= shop.high:
        try_size(shop, min(max(start, low), shop.high))
        while widely and piles <= shop.high:
            try_size(shop, piles)
            piles = max(min(piles + 1 + piles // 4, shop.high), piles + 1)
        step = 1 + shop.piles // 8 if widely else 1
        while step:
            start = shop.piles
            for sign in range(1, -2, -2):
                piles = min(max(start + sign * step, low), shop.high)
                if piles != start and shop.piles == start:
                    try_size(shop, piles)
            step = step // 2 if shop.piles == start else step + step // 2
    if shop.low <= shop.existing and shop.existing:
        try_size(shop, shop.existing)


cdef void take_best(Shop* shop) noexcept nogil:
    """Leave each market's cursor on the cars of the best size."""
    cdef int at
    for at in range(shop.period_count):
        probe(shop, &shop.markets[at], shop.piles, shop.markets[at].best_load)


cdef double prove_loads(
    Shop* shop, Market* market, int piles, double low, double wait, double high, double allowance,
    int depth,
) noexcept nogil:
    """No load from `low`, whose wait is `wait`, up to `high` earns more than this.

    Charging the wait of the lowest load while allowing the highest can only overstate the profit.
    Halve the range until that is within `allowance` of the best profit known.
    """
    cdef double most = fill(market, wait, high).profit, middle = (low + high) / 2
    if most <= market.profit + allowance or depth == DEEPEST:
        return most
    cdef double later = wait_at(shop, piles, middle).minutes
    market.profit = max(market.profit, fill(market, later, middle).profit)
    return max(
        prove_loads(shop, market, piles, low, wait, middle, allowance, depth + 1),
        prove_loads(shop, market, piles, middle, later, high, allowance, depth + 1),
    )


cdef double prove_sizes(Shop* shop, int low, int high, double tolerance) noexcept nogil:
    """No size from `low` to `high` makes more: the largest's earnings, the smallest's cost."""
    cdef double hoped = try_size(shop, high) - size_cost(shop, low), most = -size_cost(shop, low)
    cdef double known = shop.profit if shop.low else max(shop.profit, 0.0)
    cdef double allowance = max(known - hoped, 0.0) + tolerance
    cdef int at, middle = (low + high) // 2
    if low == high or known - hoped > 0.05 * shop.pile_cost:
        for at in range(shop.period_count):
            most += prove_loads(
                shop, &shop.markets[at], high, 0, wait_at(shop, high, 0).minutes,
                max_load(shop, high), allowance / shop.period_count, 0,
            )
        if low == high or most <= known + tolerance:
            return most
    elif hoped <= known and shop.pile_cost == 0:
        return prove_sizes(shop, high, high, tolerance)
    return max(
        prove_sizes(shop, low, middle, tolerance), prove_sizes(shop, middle + 1, high, tolerance)
    )


cdef double prove_profit(Shop* shop) noexcept nogil:
    """At least the best profit, staying closed included. The markets must hold all that matters."""
    cdef double most = -INFINITY if shop.low else 0
    if shop.low <= shop.existing and shop.existing:
        most = prove_sizes(shop, shop.existing, shop.existing, 2 * shop.tolerance)
    if first_size(shop) <= shop.high:
        most = max(most, prove_sizes(shop, first_size(shop), shop.high, 2 * shop.tolerance))
    return most
