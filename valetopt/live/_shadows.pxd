"""Shadow stations, by which one run prices other sizes for every site.

A *trial* is a site played alone at several sizes, in place of its own station and perhaps of a
rival's. Each of its shadows takes a car that would prefer it to everything else in the real town,
and adds up the money that this saves. The real town never notices.

Money includes Kelly's implied costs: a car that charges elsewhere takes a pile from others there.
All trials share each car's taste and stay, so their differences have little noise.
"""

from libc.math cimport exp, log
from libc.stdint cimport uint32_t

from valetopt.live._choice cimport (
    BY_RANK,
    RANKED,
    Ranking,
    cannot_tell,
    gumbel,
    node_of,
    pull_of,
    rank,
    surcharge,
)
from valetopt.live._customer cimport calls_valet, is_too_far
from valetopt.live._station cimport Station, expected_wait, join, real_wait
from valetopt.live._town cimport NOWHERE, Arc, Choice, Kind, Row, Run, next_share, stay_at

cdef enum:
    PROFILE = 128  # numbers in the sketch of which cars a trial saves money on

cdef struct Trial:
    int site
    int rival  # its own site if it has none
    int first  # of its shadows, which end where the next trial's begin
    double most_piles

cdef struct TrialArc:
    double weight
    float trip
    int trial

cdef struct Option:  # of the current car, at a real station
    double weight
    double money  # times the weight

cdef struct Shadows:
    const Trial* trials
    const TrialArc* arcs
    const Py_ssize_t* first_arc  # by row, and then the end
    double most_piles
    const double* implied  # by site, in the period that is being played
    const double* earned  # by site: what a charge there takes off the cost
    double valet_fee, valet_money  # the second is that of the current car, if it calls a valet
    Station* stations
    Option* options  # by site; zero between two cars
    double* gains  # by shadow, in that period
    float* profiles  # trials x PROFILE

cdef struct Offer:  # what a shadow must have to take the current car, and what that saves
    double least_free
    double longest_wait
    double trip
    double away  # the car's money without this trial


cdef inline double money_at(
    Run* run, Shadows* shadows, const Kind* kind, Choice choice
) noexcept nogil:
    if calls_valet(run, kind, choice):
        return shadows.valet_money
    if choice.site == NOWHERE:
        return kind.give_up_cost
    cdef double wait = real_wait(&run.stations[choice.site], run.now)
    cdef double here = shadows.implied[choice.site] - shadows.earned[choice.site]
    return kind.per_minute * (choice.trip + wait) + here


cdef inline void make_offer(
    Run* run, Shadows* shadows, const Row* row, int number, Offer offer, uint32_t stay_bits
) noexcept nogil:
    cdef const Kind* kind = &run.town.kinds[row.kind]
    cdef const Trial* trial = &shadows.trials[number]
    cdef double stay = stay_at(run.town, trial.site, stay_bits), wait
    cdef uint32_t mixed = <uint32_t> (kind.place * run.town.nodes + node_of(run.town, row) + 1)
    cdef Station* shadow
    cdef double saving = offer.away - kind.per_minute * offer.trip + shadows.earned[trial.site]
    cdef int at, pile = <int> min(offer.least_free, trial.most_piles)  # the last that must be free
    for at in range(trial.first, trial[1].first):
        shadow = &shadows.stations[at]
        if shadow.ends[min(pile, shadow.piles)] <= run.now or (
            shadow.turn <= offer.longest_wait
            and (shadow.queues or kind.never_gives_up)
            and expected_wait(shadow, run.now) <= offer.longest_wait
        ):
            if is_too_far(run, kind, shadow, offer.trip):
                shadows.gains[at] += offer.away - shadows.valet_money
                continue
            wait = join(shadow, run.now, stay)
            run.failed |= wait < 0
            shadows.gains[at] += saving - kind.per_minute * wait
    if offer.least_free < 2 and saving > 0:
        mixed *= 0x9E3779B1U
        mixed = (mixed ^ (mixed >> 15)) * 0x85EBCA6BU
        shadows.profiles[<Py_ssize_t> number * PROFILE + (mixed >> 25)] += <float> (
            saving if mixed >> 24 & 1 else -saving
        )


cdef inline Choice choose_with_shadows(
    Run* run, Shadows* shadows, const Row* row, uint32_t stay_bits
) noexcept nogil:
    """Do as `choose` does, and offer the car to the shadows."""
    cdef const Kind* kind = &run.town.kinds[row.kind]
    cdef const Arc* arcs = run.town.arcs + row.first
    cdef int size = <int> (row[1].first - row.first), seen = 0, at, place = 0
    cdef double tail = 0, weight, first = 0, second = 0, rest = 0, drawn
    cdef Option whole = Option(0, 0)
    cdef Option* option
    cdef Choice choice = Choice(BY_RANK, 0)
    # The sums must hold without the two heaviest options, for which a trial may stand in.
    while seen < size:
        choice = Choice(arcs[seen].site, arcs[seen].trip)
        weight = arcs[seen].weight * pull_of(run, kind, choice.site, choice.trip)
        option = &shadows.options[choice.site]
        option[0] = Option(weight, weight * money_at(run, shadows, kind, choice))
        whole = Option(whole.weight + weight, whole.money + option.money)
        rest += min(weight, second)
        first, second = max(first, weight), max(second, min(first, weight))
        run.sums[seen], tail = whole.weight, arcs[seen].tail
        seen += 1
        if 30 * tail < rest:
            break
    if cannot_tell(row, whole.weight, tail) or (row.may_underflow and rest < 1e-250):
        choice.site = BY_RANK
    else:
        offer_by_weight(run, shadows, row, seen, whole, rest, stay_bits)
        drawn = next_share(&run.tastes) * whole.weight
        for at in range(seen - 1):
            place += run.sums[at] <= drawn
        choice = Choice(arcs[place].site, arcs[place].trip) if drawn else Choice(NOWHERE, 0)
    for at in range(seen):
        shadows.options[arcs[at].site] = Option(0, 0)
    return choice


cdef inline Option elsewhere(
    Run* run, Shadows* shadows, const Row* row, int seen, Option whole, const Trial* trial
) noexcept nogil:
    """Return the sum of the car's options but those for which the trial stands in."""
    cdef Option own = shadows.options[trial.site], rival = shadows.options[trial.rival]
    cdef int at, site
    if trial.rival != trial.site:
        own = Option(own.weight + rival.weight, own.money + rival.money)
    if own.weight <= (1 - 1e-9) * whole.weight:
        return Option(whole.weight - own.weight, whole.money - own.money)
    whole = Option(0, 0)  # the difference would be lost in rounding
    for at in range(seen):
        site = run.town.arcs[row.first + at].site
        if site != trial.site and site != trial.rival:
            whole.weight += shadows.options[site].weight
            whole.money += shadows.options[site].money
    return whole


cdef inline void offer_by_weight(
    Run* run, Shadows* shadows, const Row* row, int seen, Option whole, double least_elsewhere,
    uint32_t stay_bits,
) noexcept nogil:
    """A shadow wins with the chance of its weight among all, so if that beats the car's odds."""
    cdef const Kind* kind = &run.town.kinds[row.kind]
    cdef Py_ssize_t number = row - run.town.rows, at
    cdef double odds = 1 / next_share(&run.tastes) - 1
    cdef double least_weight = odds * least_elsewhere / shadows.most_piles
    cdef const TrialArc* arc
    cdef const Trial* trial
    cdef Option away
    cdef Offer offer
    for at in range(shadows.first_arc[number], shadows.first_arc[number + 1]):
        arc = &shadows.arcs[at]
        if arc.weight <= least_weight:
            break
        trial = &shadows.trials[arc.trial]
        away = elsewhere(run, shadows, row, seen, whole, trial)
        if arc.weight * trial.most_piles <= odds * away.weight:
            continue
        offer.least_free, offer.longest_wait = odds * away.weight / arc.weight, -1
        if offer.least_free < 1 and (kind.never_gives_up or shadows.stations[trial.first].queues):
            offer.longest_wait = min(-kind.spread * log(offer.least_free), kind.patience - arc.trip)
        offer.trip = arc.trip
        offer.away = (
            away.money / away.weight if away.weight
            else money_at(run, shadows, kind, Choice(NOWHERE, 0))
        )
        make_offer(run, shadows, row, arc.trial, offer, stay_bits)


cdef inline Choice rank_with_shadows(
    Run* run, Shadows* shadows, const Row* row, uint32_t stay_bits
) noexcept nogil:
    """Do as `rank` does, and offer the car to the shadows."""
    cdef const Kind* kind = &run.town.kinds[row.kind]
    cdef Py_ssize_t number = row - run.town.rows, at
    cdef double taste = kind.spread * gumbel(run), margin
    cdef double most_pull = kind.spread * log(shadows.most_piles)
    cdef const TrialArc* arc
    cdef const Trial* trial
    cdef Ranking best
    cdef Offer offer
    cdef int place
    if not kind.spread:  # it wins half of its ties
        taste = 2e-9 * next_share(&run.tastes) - 1e-9
    rank(run, row, RANKED, &best)
    for at in range(shadows.first_arc[number], shadows.first_arc[number + 1]):
        arc = &shadows.arcs[at]
        trial, place = &shadows.trials[arc.trial], 0
        if arc.trip + kind.dearer[trial.site] - taste - most_pull >= best.felt[RANKED - 1]:
            break
        while best.choices[place].site == trial.site or best.choices[place].site == trial.rival:
            place += 1
        margin = best.felt[place] - arc.trip + taste - surcharge(run, kind, trial.site)
        if margin + most_pull > 0:
            offer.least_free = exp(-margin / kind.spread) if kind.spread else 0
            offer.longest_wait = min(margin, kind.patience - arc.trip)
            offer.trip, offer.away = arc.trip, money_at(run, shadows, kind, best.choices[place])
            make_offer(run, shadows, row, arc.trial, offer, stay_bits)
    return best.choices[0]
