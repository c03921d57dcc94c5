from valetopt.equilibrium._state cimport NONE, Link, Links, Net, Period

cdef void link_arc(Net* net, Period* period, int index) noexcept nogil
cdef void link_site(Net* net, Period* period, int site) noexcept nogil
cdef bint extend_reach(Net* net, Period* period, int site) noexcept nogil
cdef void renew_link(Net* net, Period* period, int site, Link* link, int kind) noexcept nogil
cdef void forget_links(Net* net, Period* period, int site) noexcept nogil


cdef inline Link* slot_for(const Links* links, int site) noexcept nogil:
    """The slot that has this site, or else the empty one where it belongs."""
    cdef unsigned int mask = links.size - 1, at = (<unsigned int> site * 2654435761U) >> 14
    while links.slots[at & mask].site != site and links.slots[at & mask].site != NONE:
        at += 1
    return &links.slots[at & mask]
