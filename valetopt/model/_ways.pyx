"""Travel times on demand, from a matrix, a sparse table or coordinates.

Every function gives the same number, to the last bit, for one pair of node and site.
"""

import numpy as np


cdef inline bint after(Way one, Way other) noexcept nogil:
    return one.minutes > other.minutes or (one.minutes == other.minutes and one.index > other.index)


cdef inline void sink(Way* heap, int size, Way way) noexcept nogil:
    """Put `way` in place of the top of a heap whose top is its longest way."""
    cdef int at = 0, child = 1
    while child < size:
        if child + 1 < size and after(heap[child + 1], heap[child]):
            child += 1
        if not after(heap[child], way):
            break
        heap[at] = heap[child]
        at, child = child, 2 * child + 1
    heap[at] = way


cdef inline int offer(Way* heap, int size, int most, Way way) noexcept nogil:
    """Keep the `most` shortest ways offered. Returns how many are kept."""
    cdef int at = size
    if size == most:
        if after(heap[0], way):
            sink(heap, size, way)
        return size
    while at and after(way, heap[(at - 1) // 2]):
        heap[at] = heap[(at - 1) // 2]
        at = (at - 1) // 2
    heap[at] = way
    return size + 1


cdef int place_along(const Roads* roads, int node) noexcept nogil:
    """How many sites come before the node on the axis."""
    cdef double here = roads.node_points[3 * node + roads.axis]
    cdef int low = 0, high = roads.sites, middle
    while low < high:
        middle = (low + high) // 2
        if roads.site_points[3 * roads.along[middle] + roads.axis] < here:
            low = middle + 1
        else:
            high = middle
    return low


cdef int offer_points(const Roads* roads, int node, int most, Way* heap) noexcept nogil:
    """Walk outward along one axis until no further site can be nearer. Keeps squared distances."""
    cdef double here = roads.node_points[3 * node + roads.axis], apart
    cdef int start = place_along(roads, node), steps = 0, size = 0, side, at, site
    cdef bint going[2]
    going[0] = going[1] = True
    while going[0] or going[1]:
        for side in range(2):
            at = start + steps if side else start - 1 - steps
            if not (going[side] and 0 <= at < roads.sites):
                going[side] = False
                continue
            site = roads.along[at]
            apart = roads.site_points[3 * site + roads.axis] - here
            if size == most and apart * apart > heap[0].minutes:
                going[side] = False
            else:
                size = offer(heap, size, most, Way(squared_distance(roads, node, site), site))
        steps += 1
    return size


cdef int nearest_sites(const Roads* roads, int node, int most, Way* found) noexcept nogil:
    """The `most` nearest sites, nearest first. Fewer come back only if no others are in reach."""
    cdef int size = 0, site, at
    cdef Py_ssize_t pair
    cdef Way last
    if roads.source == MATRIX:
        for site in range(roads.sites):
            size = offer(found, size, most, Way(travel_minutes(roads, node, site), site))
    elif roads.source == PAIRS:
        for pair in range(roads.node_start[node], roads.node_start[node + 1]):
            size = offer(found, size, most, Way(roads.minutes[pair], roads.pair_site[pair]))
    else:
        size = offer_points(roads, node, most, found)
    for at in range(size - 1, 0, -1):
        last = found[at]
        found[at] = found[0]
        sink(found, at, last)
    for at in range(size):
        if roads.source >= PLANE:
            found[at].minutes = minutes_for(roads, found[at].minutes)
        if found[at].minutes > roads.max_minutes or found[at].minutes == INFINITY:
            return at
    return size


cdef int ways_to_site(const Roads* roads, int site, Way* found) noexcept nogil:
    """Every node that reaches `site`, in the order of the nodes."""
    cdef int size = 0, node
    cdef Py_ssize_t at, pair
    if roads.source == PAIRS:
        for at in range(roads.site_start[site], roads.site_start[site + 1]):
            pair = roads.by_site[at]
            found[size] = Way(roads.minutes[pair], roads.pair_node[pair])
            size += found[size].minutes <= roads.max_minutes
    else:
        for node in range(roads.nodes):
            found[size] = Way(travel_minutes(roads, node, site), node)
            size += found[size].minutes < INFINITY
    return size


cdef double shortest_trip(
    const Roads* roads, int node, const double* at_site, double least
) noexcept nogil:
    """`least` is the least of `at_site`."""
    cdef double trip = INFINITY, apart
    cdef Py_ssize_t pair
    cdef int site, at, step, start
    if least == INFINITY:
        return trip
    if roads.source == PAIRS:
        for pair in range(roads.node_start[node], roads.node_start[node + 1]):
            if roads.minutes[pair] <= roads.max_minutes:
                trip = min(trip, roads.minutes[pair] + at_site[roads.pair_site[pair]])
    elif roads.source == MATRIX:
        for site in range(roads.sites):
            trip = min(trip, travel_minutes(roads, node, site) + at_site[site])
    else:
        start = place_along(roads, node)
        for step in range(1, -2, -2):
            at = start if step > 0 else start - 1
            while 0 <= at < roads.sites:
                site = roads.along[at]
                apart = roads.site_points[3 * site + roads.axis]
                apart -= roads.node_points[3 * node + roads.axis]
                if 0.999 * roads.scale * step * apart + least >= trip:
                    break
                if at_site[site] < trip:
                    trip = min(trip, travel_minutes(roads, node, site) + at_site[site])
                at += step
    return trip


cdef class Ways:
    """A problem's travel times. Read-only once a source is set, so threads may share it."""

    def __init__(self, int nodes, int sites, double max_minutes):
        self.roads.nodes = nodes
        self.roads.sites = sites
        self.roads.max_minutes = max_minutes

    def use_matrix(self, const double[:, ::1] minutes):
        self.arrays = minutes
        self.roads.source = MATRIX
        self.roads.minutes = &minutes[0, 0]

    def use_pairs(self, const int[::1] node, const int[::1] site, const double[::1] minutes):
        cdef const Py_ssize_t[::1] by_site = np.argsort(site, kind="stable")
        cdef const Py_ssize_t[::1] node_start = np.searchsorted(
            node, np.arange(self.roads.nodes + 1, dtype=np.intc)
        )
        cdef const Py_ssize_t[::1] site_start = np.searchsorted(
            site, np.arange(self.roads.sites + 1, dtype=np.intc), sorter=by_site
        )
        self.arrays = node, site, minutes, by_site, node_start, site_start
        self.roads.source = PAIRS
        self.roads.node_start = &node_start[0]
        self.roads.site_start = &site_start[0]
        if minutes.shape[0]:
            self.roads.minutes = &minutes[0]
            self.roads.pair_node = &node[0]
            self.roads.pair_site = &site[0]
            self.roads.by_site = &by_site[0]

    def use_points(
        self, const double[:, ::1] nodes, const double[:, ::1] sites, double scale, bint globe
    ):
        self.roads.axis = np.ptp(sites, axis=0).argmax()
        cdef const int[::1] along = np.argsort(
            sites[:, self.roads.axis], kind="stable"
        ).astype(np.intc)
        self.arrays = nodes, sites, along
        self.roads.source = GLOBE if globe else PLANE
        self.roads.node_points = &nodes[0, 0]
        self.roads.site_points = &sites[0, 0]
        self.roads.along = &along[0]
        self.roads.scale = scale

    def between(self, const int[::1] nodes, const int[::1] sites):
        """Minutes for each pair of positions, which the caller has checked."""
        cdef double[::1] found = np.empty(nodes.shape[0])
        cdef Py_ssize_t pair
        with nogil:
            for pair in range(nodes.shape[0]):
                found[pair] = travel_minutes(&self.roads, nodes[pair], sites[pair])
        return np.asarray(found)

    def shortest_trips(self, const double[::1] at_site):
        """For each node, the least travel plus `at_site`, which is infinite at a closed site."""
        cdef double[::1] found = np.empty(self.roads.nodes)
        cdef double least = np.min(at_site)
        cdef int node
        with nogil:
            for node in range(self.roads.nodes):
                found[node] = shortest_trip(&self.roads, node, &at_site[0], least)
        return np.asarray(found)
