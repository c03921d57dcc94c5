"""Adding and dropping arcs, with the lists that they stand in."""

from valetopt.equilibrium._journal cimport note_all, put, put_int
from valetopt.equilibrium._state cimport NONE, Arc, Net, Period, Station, push, set_flow


cdef inline void enter_splits(Net* net, Period* period, int index) noexcept nogil:
    cdef Station* station = &period.stations[period.arcs[index].site]
    put_int(&net.journal, &period.arcs[index].next_split, station.splits)
    put_int(&net.journal, &station.splits, index)


cdef inline void leave_splits(Net* net, Period* period, int index) noexcept nogil:
    cdef int* pointer = &period.stations[period.arcs[index].site].splits
    while pointer[0] != index:
        pointer = &period.arcs[pointer[0]].next_split
    put_int(&net.journal, pointer, period.arcs[index].next_split)


cdef inline int add_arc(
    Net* net, Period* period, int group, int site, double minutes, double flow
) noexcept nogil:
    cdef int index = period.free_arc[0], other = period.first[group]
    cdef Arc* arc = &period.arcs[index]
    cdef Station* station = &period.stations[site]
    cdef int after = station.members[group & 1]
    put_int(&net.journal, period.free_arc, arc.sibling)
    note_all(&net.journal, arc, sizeof(Arc))
    arc[0] = Arc(0, minutes, group, site, other, NONE, NONE, after)
    if after != NONE:
        put_int(&net.journal, &period.arcs[after].before, index)
    put_int(&net.journal, &station.members[group & 1], index)
    put_int(&net.journal, &station.arcs, station.arcs + 1)
    put_int(&net.journal, &period.first[group], index)
    if other != NONE:
        enter_splits(net, period, index)
        if period.arcs[other].sibling == NONE:
            enter_splits(net, period, other)
    set_flow(net, period, index, flow)
    push(&period.unlevel, site, 1)
    push(&period.unlinked, index, 1)
    net.work += 10
    return index


cdef inline void drop_arc(Net* net, Period* period, int index) noexcept nogil:
    """Take the arc away with its flow. If the group has one arc left, that gets all its cars."""
    cdef Arc* arc = &period.arcs[index]
    cdef Station* station = &period.stations[arc.site]
    cdef int kind = arc.group & 1, left
    cdef int* pointer = &period.first[arc.group]
    set_flow(net, period, index, 0)
    push(&period.unlevel, arc.site, 1)
    while pointer[0] != index:
        pointer = &period.arcs[pointer[0]].sibling
    put_int(&net.journal, pointer, arc.sibling)
    left = period.first[arc.group]
    if left != NONE:
        leave_splits(net, period, index)
        push(&period.unlevel, period.arcs[left].site, 1)
        if period.arcs[left].sibling == NONE:
            leave_splits(net, period, left)
            set_flow(net, period, left, period.rate[arc.group])
    if arc.after != NONE:
        put_int(&net.journal, &period.arcs[arc.after].before, arc.before)
    if arc.before != NONE:
        put_int(&net.journal, &period.arcs[arc.before].after, arc.after)
    else:
        put_int(&net.journal, &station.members[kind], arc.after)
        if arc.after == NONE:  # shed the rounding errors of the sums
            put(&net.journal, &station.load[kind], 0)
            put(&net.journal, &station.travel[kind], 0)
    put_int(&net.journal, &station.arcs, station.arcs - 1)
    put_int(&net.journal, &arc.site, NONE)
    put_int(&net.journal, &arc.sibling, period.free_arc[0])
    put_int(&net.journal, period.free_arc, index)
    net.work += 10


cdef inline void move_group(
    Net* net, Period* period, int group, int site, double minutes
) noexcept nogil:
    """Send all cars of the group to one station."""
    while period.first[group] != NONE:
        drop_arc(net, period, period.first[group])
    add_arc(net, period, group, site, minutes, period.rate[group])
