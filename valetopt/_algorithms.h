/* The paper's Algorithm 3 (construct) and Algorithm 2 (improve). A part of _path.h. */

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
