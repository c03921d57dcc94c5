"""The exact equilibrium, as a network simplex that starts from the state before.

Level every tree whose load has changed; find a group that would rather be elsewhere, looking only
at stations whose price has moved; let it in; repeat. Each period's queues hold all that is left
to do, so a run that was cut short can be taken up again.
"""

from libc.math cimport erfc, exp, fabs, sqrt

from valetopt.equilibrium._journal cimport put, roll_back
from valetopt.equilibrium._links cimport extend_reach, link_arc, link_site, renew_link, slot_for
from valetopt.equilibrium._state cimport (
    FELL,
    LOGISTIC,
    NONE,
    NORMAL,
    ROSE,
    SELF,
    VALET,
    Choice,
    Link,
    Links,
    Period,
    Watcher,
    arc_at,
    drain,
    halted,
    is_open,
    peek,
    pop,
    push,
    set_flow,
)
from valetopt.equilibrium._trees cimport enter_arc, level_tree

cdef double GAIN_MINUTES = 1e-8  # a group moves only to save more than this
cdef double SHARE_TOLERANCE = 2e-9
cdef double LEAST_SHARE = 1e-12  # keeps both groups of a node in being

cdef enum:
    MOST_CHOICE_ROUNDS = 400

cdef struct Move:
    double gain
    int site
    int kind
    Link* link


cdef inline void weigh_link(const Period* period, int site, Link* link, Move* best) noexcept nogil:
    cdef int kind
    cdef double gain
    for kind in range(2):
        gain = period.price[2 * site + kind] - period.price[2 * link.site + kind] - link.gap[kind]
        if gain > best.gain and gain > (
            GAIN_MINUTES + 1e-14 * period.price[2 * link.site + kind]
            + 2 * period.stations[site].tally.noise
        ):
            best[0] = Move(gain, site, kind, link)


cdef Move best_move(Net* net, const Period* period, int site, int flags) noexcept nogil:
    """The greatest gain of leaving the station if its price rose, or of coming if it fell."""
    cdef Move best = Move(GAIN_MINUTES, NONE, SELF, NULL)
    cdef const Links* links = &period.stations[site].links
    cdef const Watcher* watcher = period.stations[site].watchers if flags & FELL else NULL
    cdef int at
    if flags & ROSE:
        for at in range(links.size):
            weigh_link(period, site, &links.slots[at], &best)
        net.work += links.size // 2
    while watcher:
        links = &period.stations[watcher.site].links
        if links.size:
            weigh_link(period, watcher.site, slot_for(links, site), &best)
        watcher = watcher.next
        net.work += 2
    return best


cdef void check_station(Net* net, Period* period) noexcept nogil:
    cdef int flags = period.unchecked.flags[peek(&period.unchecked, 0)], arc
    cdef int site = pop(&period.unchecked)
    cdef Move move
    if site != net.nowhere and not is_open(net, site):
        return
    while True:
        move = best_move(net, period, site, flags)
        if move.site == NONE:
            if extend_reach(net, period, site):
                push(&period.unchecked, site, ROSE)
            return
        arc = arc_at(period, 2 * move.link.node[move.kind] + move.kind, move.site)
        if arc == NONE:
            renew_link(net, period, move.site, move.link, move.kind)
            move.gain = 0
            weigh_link(period, move.site, move.link, &move)
            if move.gain == 0:
                continue
            arc = arc_at(period, 2 * move.link.node[move.kind] + move.kind, move.site)
            if arc == NONE:
                continue
        enter_arc(net, period, arc, move.link.site)
        push(&period.unchecked, site, flags)
        return


cdef inline double self_share(const Choice* choice, double trip_minutes) noexcept nogil:
    cdef double z = choice.z_at_zero - choice.z_per_minute * trip_minutes, share
    if choice.distribution == LOGISTIC:
        share = 1 / (1 + exp(-z * (3.141592653589793 / sqrt(3))))
    elif choice.distribution == NORMAL:
        share = erfc(-z / sqrt(2)) / 2
    else:
        share = 0.5 + z / sqrt(12)
    return min(max(share, LEAST_SHARE), 1 - LEAST_SHARE)


cdef void set_rate(Net* net, Period* period, int group, double rate) noexcept nogil:
    cdef int arc = period.first[group]
    cdef double total = 0
    while arc != NONE:
        total += period.arcs[arc].flow
        arc = period.arcs[arc].sibling
    put(&net.journal, &period.rate[group], rate)
    arc = period.first[group]
    while arc != NONE:
        set_flow(net, period, arc, period.arcs[arc].flow / total * rate)
        push(&period.unlevel, period.arcs[arc].site, 1)
        arc = period.arcs[arc].sibling


cdef void choose(Net* net, Period* period, double damping) noexcept nogil:
    """Let customers whose trip has changed choose again between self and valet."""
    cdef int site, arc, group
    cdef double total, own, change
    while period.unchosen.size:
        site = pop(&period.unchosen)
        arc = period.stations[site].members[SELF]
        net.work += 4 * period.stations[site].arcs
        while arc != NONE:
            group = period.arcs[arc].group
            if period.first[group] == arc:
                own = period.rate[group]
                total = own + period.rate[group + VALET]
                change = total * self_share(
                    &net.choice, period.arcs[arc].minutes + period.price[2 * site]
                ) - own
                if fabs(change) > SHARE_TOLERANCE * total:
                    set_rate(net, period, group, own + damping * change)
                    set_rate(net, period, group + VALET, total - period.rate[group])
            arc = period.arcs[arc].after


cdef bint settle_period(Net* net, Period* period, long long last_work) noexcept nogil:
    cdef int rounds = 0, site
    while not (net.work > last_work or halted(net) or rounds > MOST_CHOICE_ROUNDS):
        net.work += 2
        if period.unlevel.size:
            site = peek(&period.unlevel, 0)
            if period.unlevel.flags[site] & 1:
                level_tree(net, period, pop(&period.unlevel))
            else:
                pop(&period.unlevel)
        elif period.unlinked.size:
            link_arc(net, period, pop(&period.unlinked))
        elif period.unseen.size:
            link_site(net, period, pop(&period.unseen))
        elif period.unchecked.size:
            check_station(net, period)
        elif period.unchosen.size:
            rounds += 1
            choose(net, period, 1 if rounds < 12 else 0.5 if rounds < 60 else 0.1)
        else:
            return True
    return False


cdef bint settle(Net* net, long long most_work) noexcept nogil:
    """Bring every period to its equilibrium. False if stopped, out of work, or not converging."""
    cdef long long last_work = net.work + most_work
    cdef int period
    for period in range(net.period_count):
        if not settle_period(net, &net.periods[period], last_work):
            return False
    return True


cdef void undo(Net* net, Py_ssize_t mark) noexcept nogil:
    """Go back to the settled state at which the journal had this size."""
    cdef int period
    net.work += (net.journal.size - mark) // 4
    roll_back(&net.journal, mark)
    for period in range(net.period_count):
        drain(&net.periods[period].unlevel)
        drain(&net.periods[period].unchecked)
        drain(&net.periods[period].unlinked)
        drain(&net.periods[period].unseen)
        drain(&net.periods[period].unchosen)
