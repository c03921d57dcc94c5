/* Demand aggregation and the paper's Algorithms 3 and 2, included once for each path.
 *
 * Few nodes change their choice from one sweep to the next, so a sweep scans only the watched
 * ones. A review gives each station's stay a band, and watches every node whose quickest station
 * could differ within the bands. Invariant: while all stays keep to their bands, a node that is not
 * watched does what the plain algorithm would have it do. A stay that leaves its band brings a new
 * review. The bands' widths therefore change the speed and never the result.
 */
#include "_lanes.h"

#define EVERY_LANE ((1u << LANES) - 1)
#define EACH(at, count) for (ptrdiff_t at = 0; at < (count); at += LANES)

/* The sum of a[i] b[i] where b[i] is finite, in the same order on every path. */
TARGET INLINE double ON_PATH(dot)(const double *a, const double *b, ptrdiff_t count) {
    vec sums[WIDEST / LANES];
    double lane[WIDEST];
    for (int part = 0; part < WIDEST / LANES; part++) sums[part] = ALL(0);
    for (ptrdiff_t i = 0; i < count; i += WIDEST)
        for (int part = 0; part < WIDEST / LANES; part++) {
            vec x = LOAD(a + i + part * LANES), y = LOAD(b + i + part * LANES);
            sums[part] = ADD_IF(LESS(y, ALL(INFINITY)), sums[part], x * y);
        }
    memcpy(lane, sums, sizeof lane);
    return ((lane[0] + lane[4]) + (lane[2] + lane[6])) + ((lane[1] + lane[5]) + (lane[3] + lane[7]));
}

/* Turns y' in `steps` into valet cars an hour, and sums them by station. `per_staff` is left
 * infinite for a node that reaches no station. Returns the cars' minutes of travel an hour. */
TARGET static double ON_PATH(aggregate)(Run *run) {
    const ptrdiff_t nodes = run->nodes, stations = run->stations;
    double *cars = run->steps, travel = 0;
    EACH(i, nodes) {
        vec sum = ALL(0);
        for (ptrdiff_t at = i; at < stations * nodes; at += nodes)
            sum = ADD_IF(LESS(LOAD(run->travel + at), ALL(INFINITY)), sum, LOAD(cars + at));
        vec per = PICK(LESS(ALL(0), sum), LOAD(run->valet_rate + i) / sum, ALL(INFINITY));
        STORE(run->per_staff + i, per);
        per = PICK(LESS(ALL(0), sum), per, ALL(0));
        for (ptrdiff_t at = i; at < stations * nodes; at += nodes)
            STORE(cars + at,
                  PICK(LESS(LOAD(run->travel + at), ALL(INFINITY)), per * LOAD(cars + at), ALL(0)));
        STORE(run->choice + i, ALL(1));
    }
    for (ptrdiff_t k = 0; k < stations; k++) {
        run->valet[k] = ON_PATH(dot)(cars + k * nodes, run->choice, nodes);
        travel += ON_PATH(dot)(cars + k * nodes, run->travel + k * nodes, nodes);
    }
    return travel;
}

/* 1 / Erlang B - 1 is the sum over n > 0 of s! / ((s - n)! s^n) / utilisation^n. A coefficient
 * below 1e-60 moves no wait by 1e-29 of a charging time, which is lost when the two are added. */
TARGET static void ON_PATH(tabulate)(Run *run) {
    const ptrdiff_t width = padded(run->stations);
    EACH(k, run->stations) {
        vec left = LOAD(run->piles + k), per = ALL(1) / MOST(left, ALL(1)), term = ALL(1);
        for (ptrdiff_t n = 0; n < run->terms; n++, left = left - ALL(1)) {
            STORE(run->series + n * width + k, n ? term : ALL(0));
            term = term * (left * per);
            term = PICK(LESS(ALL(1e-60), term), term, ALL(0));
        }
    }
}

/* The stay at the stations from k on, with these cars an hour of drivers and their valet cars.
 * Each operation keeps order, so even as rounded it never falls as the load rises. */
TARGET INLINE vec ON_PATH(stay_at)(const Run *run, ptrdiff_t k, vec own) {
    vec busy = (own + LOAD(run->valet + k)) * LOAD(run->per_load + k);
    vec held = LEAST(busy, ALL(run->cap)), idle = ALL(1) - held, wait;
    vec rest = LOAD(run->minutes + k) + LOAD(run->slope + k) * (busy - held);
    if (run->terms) {
        const ptrdiff_t width = padded(run->stations);
        const double *row = run->series + (run->terms - 4) * width + k;
        vec x = ALL(1) / MOST(held, ALL(1e-30)), x2 = x * x, x4 = x2 * x2;
        vec a = LOAD(row), b = LOAD(row + width), c = LOAD(row + 2 * width);
        vec d = LOAD(row + 3 * width);
        for (ptrdiff_t n = run->terms - 4; n > 0; n -= 4) {
            row -= 4 * width;
            a = a * x4 + LOAD(row), b = b * x4 + LOAD(row + width);
            c = c * x4 + LOAD(row + 2 * width), d = d * x4 + LOAD(row + 3 * width);
        }
        vec sum = (a + x * b) + x2 * (c + x * d);
        wait = LOAD(run->scale + k) / ((LEAST(sum, ALL(1e100)) * idle + ALL(1)) * idle);
    } else {
        wait = LOAD(run->scale + k) * held / idle;
    }
    return wait + rest;
}

/* Returns other than zero if a stay has left its band. */
TARGET INLINE unsigned ON_PATH(update_stays)(const Run *run) {
    unsigned left = 0;
    EACH(k, run->stations) {
        vec stay = ON_PATH(stay_at)(run, k, LOAD(run->own + k));
        STORE(run->stay + k, stay);
        left |= BITS(LESS(stay, LOAD(run->low + k))) | BITS(LESS(LOAD(run->high + k), stay));
    }
    return left;
}

/* For a block of nodes whose travel to each station lies `stride` apart: the quickest station with
 * the stays at `lows`, and whether it is the quickest with any stays from there to `highs`. */
TARGET INLINE unsigned ON_PATH(is_sure)(const Run *run, const double *travel, ptrdiff_t stride,
                                        const double *lows, const double *highs, vec *best) {
    vec first = LOAD(travel) + ALL(lows[0]), upper = LOAD(travel) + ALL(highs[0]);
    vec second = ALL(INFINITY);
    *best = ALL(0);
    for (ptrdiff_t k = 1; k < run->stations; k++) {
        vec low = LOAD(travel + k * stride) + ALL(lows[k]), loser = MOST(first, low);
        vec high = LOAD(travel + k * stride) + ALL(highs[k]);
        *best = PICK(LESS(low, first), ALL(run->label[k]), *best);
        first = LEAST(first, low), second = LEAST(second, loser), upper = LEAST(upper, high);
    }
    return BITS(LESS(upper, second));
}

/* Where the watched node at this place has its first station's cell. */
INLINE ptrdiff_t ON_PATH(cell)(const Run *run, size_t place) {
    return (ptrdiff_t)(place / LANES * LANES * run->stations + place % LANES);
}

/* Adds a node to the watch list and returns its place. The rest of a new block moves no cars. */
TARGET INLINE ptrdiff_t ON_PATH(watch)(Run *run, ptrdiff_t node) {
    const ptrdiff_t place = run->watched++, stations = run->stations, nodes = run->nodes;
    double *to = run->watch_travel + ON_PATH(cell)(run, place);
    const double *from = run->travel + node;
    if (place % LANES == 0) {
        STORE(run->watch_step + place, ALL(0));
        STORE(run->watch_best + place, ALL(0));
        for (ptrdiff_t k = 0; k < stations; k++) STORE(to + k * LANES, ALL(INFINITY));
    }
    for (ptrdiff_t k = 0; k < stations; k++) to[k * LANES] = from[k * nodes];
    run->watch_node[place] = node;
    run->watch_step[place] = run->step[node];
    return place;
}

/* Loads only rise in Algorithm 3, so a band runs from now to about `ahead` sweeps on. */
TARGET INLINE void ON_PATH(review_construct)(Run *run, int sweep, double ahead) {
    EACH(k, run->stations) {
        vec rise = ALL(ahead) * (LOAD(run->inflow + k) + ALL(run->reach)), stay = LOAD(run->stay + k);
        vec later = ON_PATH(stay_at)(run, k, LOAD(run->own + k) + rise);
        STORE(run->low + k, stay);
        STORE(run->high + k, MOST(later, stay));
    }
    run->watched = 0;
    EACH(i, run->nodes) {
        vec best;
        unsigned sure = ON_PATH(is_sure)(run, run->travel + i, run->nodes, run->low, run->high, &best);
        unsigned drives = BITS(LESS(ALL(0), LOAD(run->step + i)));
        unsigned kept = BITS(EQUAL(best, LOAD(run->choice + i))), moved = drives & ~kept;
        if (moved) {
            STORE(run->watch_worst, best);
            for (; moved; moved &= moved - 1)
                redirect(run, i + LOWEST_BIT(moved), run->watch_worst[LOWEST_BIT(moved)], sweep);
        }
        for (unsigned unsure = drives & ~sure; unsure; unsure &= unsure - 1) {
            ptrdiff_t node = i + LOWEST_BIT(unsure);
            run->watch_best[ON_PATH(watch)(run, node)] = run->choice[node];
        }
    }
}

/* One sweep of Algorithm 3 over the watched nodes. Returns other than zero if a choice changed. */
TARGET INLINE unsigned ON_PATH(choose)(Run *run, int sweep) {
    const double *travel = run->watch_travel;
    unsigned changed = 0;
    EACH(i, run->watched) {
        vec least = LOAD(travel) + ALL(run->stay[0]), best = ALL(0);
        travel += LANES;
        for (ptrdiff_t k = 1; k < run->stations; k++, travel += LANES) {
            vec trip = LOAD(travel) + ALL(run->stay[k]);
            best = PICK(LESS(trip, least), ALL(run->label[k]), best);
            least = LEAST(trip, least);
        }
        unsigned moved = BITS(EQUAL(best, LOAD(run->watch_best + i))) ^ EVERY_LANE;
        if (!moved) continue;
        STORE(run->watch_best + i, best);
        for (changed = 1; moved; moved &= moved - 1) {
            ptrdiff_t place = i + LOWEST_BIT(moved);
            redirect(run, run->watch_node[place], run->watch_best[place], sweep);
        }
    }
    return changed;
}

/* Whether this sweep's choices surely hold for so many more: 1 if so, 0 if a watched node's may
 * not, and -1 if the bands end before then. */
TARGET INLINE int ON_PATH(choices_hold)(const Run *run, int sweeps) {
    unsigned past = 0, sure = EVERY_LANE;
    EACH(k, run->stations) {
        vec own = LOAD(run->own + k) + ALL(sweeps) * LOAD(run->inflow + k);
        vec later = ON_PATH(stay_at)(run, k, own);
        STORE(run->later + k, later);
        past |= BITS(LESS(LOAD(run->high + k), later));
    }
    EACH(i, run->watched) {
        vec best;
        const double *travel = run->watch_travel + i * run->stations;
        sure &= ON_PATH(is_sure)(run, travel, LANES, run->stay, run->later, &best) |
                BITS(EQUAL(LOAD(run->watch_step + i), ALL(0)));
    }
    return sure != EVERY_LANE ? 0 : past ? -1 : 1;
}

/* Algorithm 3. A node's steps are booked when its choice changes, and at the end. While choices
 * hold, the loads rise evenly, so a calm stretch is crossed in leaps of growing length. */
TARGET INLINE int ON_PATH(construct)(Run *run) {
    const int sweeps = run->construct_sweeps;
    enum { CALM_SWEEPS = 3 }; /* without a change, before a leap is tried */
    int leap = 0, review_due = 1;
    memset(run->steps, 0, sizeof(double) * run->nodes * run->stations);
    EACH(i, run->nodes) STORE(run->choice + i, ALL(1));
    run->inflow[0] = ON_PATH(dot)(run->step, run->choice, run->nodes);
    EACH(i, run->nodes) STORE(run->choice + i, ALL(0)), STORE(run->since + i, ALL(0));
    for (int sweep = 0, taken; sweep < sweeps; sweep += taken) {
        const int left = sweeps - sweep - 1, ahead = 12 + left / 4;
        if (ON_PATH(update_stays)(run) || review_due) {
            /* At first no inflow is known. */
            ON_PATH(review_construct)(run, sweep, sweep ? ahead : 0);
            review_due = !sweep;
            if (!sweep) leap = ahead;
            if (gives_up(run, run->nodes)) return 1;
        } else if (ON_PATH(choose)(run, sweep)) {
            leap = 0;
        }
        if (gives_up(run, run->watched)) return 1;
        taken = 1;
        if (leap < CALM_SWEEPS) {
            leap++;
        } else if (!review_due) {
            leap = leap < ahead ? leap : ahead, leap = leap < left ? leap : left;
            int holds = ON_PATH(choices_hold)(run, leap);
            if (holds > 0) taken += leap, leap *= 2;
            if (holds == 0) leap /= 4;
            review_due = holds < 0;
        }
        EACH(k, run->stations)
            STORE(run->own + k, LOAD(run->own + k) + ALL(taken) * LOAD(run->inflow + k));
    }
    for (ptrdiff_t i = 0; i < run->nodes; i++)
        run->steps[(ptrdiff_t)run->choice[i] * run->nodes + i] += sweeps - run->since[i];
    return 0;
}

/* In Algorithm 2 a node rests only if all its drivers are at its quickest station. A band allows
 * the load to go `reach` either way, and a watched node stays watched. */
TARGET INLINE void ON_PATH(review_improve)(Run *run, double reach) {
    const ptrdiff_t nodes = run->nodes, stations = run->stations;
    EACH(k, stations) {
        vec own = LOAD(run->own + k), stay = LOAD(run->stay + k);
        vec less = own - ALL(reach), low = ON_PATH(stay_at)(run, k, MOST(less, ALL(0)));
        vec high = ON_PATH(stay_at)(run, k, own + ALL(reach));
        STORE(run->low + k, LEAST(low, stay));
        STORE(run->high + k, MOST(high, stay));
    }
    EACH(i, nodes) {
        vec best;
        unsigned rests = ON_PATH(is_sure)(run, run->travel + i, nodes, run->low, run->high, &best);
        rests &= BITS(EQUAL(best, LOAD(run->choice + i))) & BITS(EQUAL(LOAD(run->since + i), ALL(0)));
        unsigned added = BITS(LESS(ALL(0), LOAD(run->unwatched + i))) & ~rests;
        for (; added; added &= added - 1) {
            ptrdiff_t node = i + LOWEST_BIT(added), place = ON_PATH(watch)(run, node);
            double *to = run->watch_steps + ON_PATH(cell)(run, place);
            if (place % LANES == 0)
                for (ptrdiff_t k = 0; k < stations; k++) STORE(to + k * LANES, ALL(0));
            for (ptrdiff_t k = 0; k < stations; k++) to[k * LANES] = run->steps[k * nodes + node];
            run->unwatched[node] = 0;
        }
    }
}

/* Each watched node's quickest station, and its slowest in use. Zero if no driver can gain. */
TARGET INLINE unsigned ON_PATH(find_moves)(const Run *run) {
    const double *travel = run->watch_travel, *steps = run->watch_steps;
    unsigned moves = 0;
    EACH(i, run->watched) {
        vec least = ALL(INFINITY), most = ALL(-1), best = ALL(0), worst = best;
        for (ptrdiff_t k = 0; k < run->stations; k++, travel += LANES, steps += LANES) {
            vec trip = LOAD(travel) + ALL(run->stay[k]), label = ALL(run->label[k]);
            mask slower = LESS_IF(LESS(ALL(0), LOAD(steps)), most, trip);
            best = PICK(LESS(trip, least), label, best), least = LEAST(trip, least);
            worst = PICK(slower, label, worst), most = PICK(slower, trip, most);
        }
        STORE(run->watch_best + i, best);
        STORE(run->watch_worst + i, worst);
        moves |= BITS(EQUAL(best, worst)) ^ EVERY_LANE;
    }
    return moves;
}

TARGET INLINE void ON_PATH(make_moves)(const Run *run) {
    const ptrdiff_t stations = run->stations;
    EACH(first, stations) {
        vec gains[LANES];
        for (int lane = 0; lane < LANES; lane++) gains[lane] = ALL(0);
        EACH(i, run->watched) {
            vec best = LOAD(run->watch_best + i), worst = LOAD(run->watch_worst + i);
            vec step = LOAD(run->watch_step + i);
            double *at = run->watch_steps + i * stations + first * LANES;
            for (int lane = 0; lane < LANES; lane++, at += LANES) {
                if (first + lane >= stations) break;
                vec label = ALL(run->label[first + lane]), steps = LOAD(at);
                mask comes = EQUAL(best, label), goes = EQUAL(worst, label);
                vec more = ADD_IF(comes, steps, ALL(1)), gain = ADD_IF(comes, gains[lane], step);
                STORE(at, SUB_IF(goes, more, ALL(1)));
                gains[lane] = SUB_IF(goes, gain, step);
            }
        }
        STORE(run->own + first, LOAD(run->own + first) + SUMS(gains));
    }
}

/* Algorithm 2. */
TARGET INLINE int ON_PATH(improve)(Run *run) {
    double reach = 24 * run->reach;
    run->watched = 0;
    memcpy(run->unwatched, run->step, sizeof(double) * run->nodes);
    for (int sweep = 0; sweep < run->improve_sweeps; sweep++) {
        if (ON_PATH(update_stays)(run) || !sweep) {
            ON_PATH(review_improve)(run, reach);
            if (gives_up(run, run->nodes)) return 1;
            reach *= 1.5;
        }
        if (!ON_PATH(find_moves)(run)) break;
        ON_PATH(make_moves)(run);
        if (gives_up(run, run->watched)) return 1;
    }
    for (ptrdiff_t place = 0; place < run->watched; place++) {
        const double *from = run->watch_steps + ON_PATH(cell)(run, place);
        double *to = run->steps + run->watch_node[place];
        for (ptrdiff_t k = 0; k < run->stations; k++) to[k * run->nodes] = from[k * LANES];
    }
    return 0;
}

/* The run is a copy, which the compiler knows that no store to an array can change. */
TARGET INLINE int ON_PATH(sweep_among)(Run *shared, ptrdiff_t stations) {
    Run run = *shared;
    run.stations = stations;
    if (ON_PATH(construct)(&run) || ON_PATH(improve)(&run)) return 1;
    ON_PATH(update_stays)(&run);
    shared->work = run.work;
    return 0;
}

/* Leaves the drivers' `steps`, `own` and `stay`. Returns other than zero if it gave up. */
TARGET static int ON_PATH(sweep)(Run *run) {
    if (run->terms) ON_PATH(tabulate)(run);
#if LANES > 1
    /* With few stations the loops over them cost as much as their work, unless they are unrolled. */
    switch (run->stations) {
    case 3: return ON_PATH(sweep_among)(run, 3);
    case 4: return ON_PATH(sweep_among)(run, 4);
    case 5: return ON_PATH(sweep_among)(run, 5);
    case 6: return ON_PATH(sweep_among)(run, 6);
    case 7: return ON_PATH(sweep_among)(run, 7);
    case 8: return ON_PATH(sweep_among)(run, 8);
    }
#endif
    return ON_PATH(sweep_among)(run, run->stations);
}

/* The drivers' minutes of travel an hour. */
TARGET static double ON_PATH(own_travel)(const Run *run) {
    double travel = 0;
    for (ptrdiff_t at = 0; at < run->stations * run->nodes; at += run->nodes) {
        EACH(i, run->nodes) STORE(run->since + i, LOAD(run->steps + at + i) * LOAD(run->step + i));
        travel += ON_PATH(dot)(run->since, run->travel + at, run->nodes);
    }
    return travel;
}

#undef EACH
#undef EVERY_LANE
