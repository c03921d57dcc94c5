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

#include "_algorithms.h"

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
