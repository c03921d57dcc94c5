/* The state of one construct-improve run, and the paths that can carry it out. */
#ifndef VALETOPT_SWEEPS_H
#define VALETOPT_SWEEPS_H

#include <math.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

#if defined(__GNUC__)
#define LOWEST_BIT __builtin_ctz
#define INLINE static inline __attribute__((always_inline))
#else
#define LOWEST_BIT(bits) 0 /* only the one-lane path is built */
#define INLINE static inline
#endif

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* Every array starts on a multiple of WIDEST doubles and is padded to one with zeros. */
enum { WIDEST = 8 };

typedef struct {
    ptrdiff_t nodes, stations; /* `nodes` is padded; `stations`, the open ones, is not */
    int construct_sweeps, improve_sweeps;
    ptrdiff_t terms; /* rows of `series`, a multiple of four; none for the pooled queue */
    double cap;      /* the utilisation past which a wait goes on as a straight line */
    double reach;    /* a typical node's `step` */

    /* By node. A `step` is the cars an hour that one sweep moves. All are multiples of one power
     * of two, so that their sums are exact and the same in any order. */
    const double *step, *valet_rate;
    double *choice, *since, *unwatched, *per_staff;

    /* By station. `stay` is the minutes of waiting and charging; `low` and `high` are its band. */
    double *piles, *per_load, *scale, *slope, *minutes, *label;
    double *valet, *own, *inflow, *stay, *low, *high, *later;
    double *series; /* terms x padded stations */

    /* Stations x nodes. `steps` is p in units of 1 / construct_sweeps; before that it holds y'. */
    double *travel, *steps;

    /* The watched nodes. Their travel and steps lie as blocks x stations x lanes. */
    ptrdiff_t watched, *watch_node;
    double *watch_step, *watch_best, *watch_worst, *watch_travel, *watch_steps;

    /* Called now and then in a long run, which ends if it returns other than zero. */
    int (*give_up)(void *);
    void *caller;
    ptrdiff_t work;
} Run;

typedef struct {
    const char *name;
    double (*aggregate)(Run *);
    int (*sweep)(Run *);
    double (*own_travel)(const Run *);
} Path;

static inline ptrdiff_t padded(ptrdiff_t count) { return (count + WIDEST - 1) / WIDEST * WIDEST; }

/* Gives the run its arrays, those by station zeroed. Returns the block to free, or NULL. */
static void *allocate(Run *run) {
    double **by_station[] = {&run->piles, &run->per_load, &run->scale, &run->slope, &run->minutes,
                             &run->label, &run->valet,    &run->own,   &run->inflow, &run->stay,
                             &run->low,   &run->high,     &run->later};
    double **by_node[] = {&run->choice,     &run->since,      &run->unwatched,  &run->per_staff,
                          &run->watch_step, &run->watch_best, &run->watch_worst};
    double **by_pair[] = {&run->travel, &run->steps, &run->watch_travel, &run->watch_steps};
    const size_t nodes = run->nodes, width = padded(run->stations), pairs = nodes * run->stations;
    const size_t doubles = (COUNT(by_station) + run->terms) * width + (COUNT(by_node) + 1) * nodes +
                           COUNT(by_pair) * pairs + WIDEST;
    void *block = malloc(doubles * sizeof(double));
    if (!block) return NULL;
    double *at = (double *)(((size_t)block | (WIDEST * sizeof(double) - 1)) + 1);
    memset(at, 0, COUNT(by_station) * width * sizeof(double));
    for (size_t k = 0; k < COUNT(by_station); k++, at += width) *by_station[k] = at;
    for (size_t k = 0; k < COUNT(by_node); k++, at += nodes) *by_node[k] = at;
    for (size_t k = 0; k < COUNT(by_pair); k++, at += pairs) *by_pair[k] = at;
    run->watch_node = (ptrdiff_t *)at;
    run->series = at + nodes;
    return block;
}

/* Counts a pass over these nodes. */
INLINE int gives_up(Run *run, ptrdiff_t nodes) {
    run->work += (nodes + run->terms) * run->stations;
    if (run->work < (1 << 24)) return 0;
    run->work = 0;
    return run->give_up(run->caller);
}

/* From this sweep of Algorithm 3 on, the node's drivers go to this station. */
INLINE void redirect(Run *run, ptrdiff_t node, double station, int sweep) {
    ptrdiff_t old = (ptrdiff_t)run->choice[node];
    run->steps[old * run->nodes + node] += sweep - run->since[node];
    run->inflow[old] -= run->step[node];
    run->inflow[(ptrdiff_t)station] += run->step[node];
    run->choice[node] = station;
    run->since[node] = sweep;
}

#define LANES 1
#include "_path.h"
#undef LANES

/* MinGW does not align the stack for wide vectors. */
#if defined(__GNUC__) && defined(__x86_64__) && !defined(_WIN32)
#define HAS_X86_PATHS
#include <immintrin.h>
#define LANES 4
#include "_path.h"
#undef LANES
#define LANES 8
#include "_path.h"
#undef LANES
#endif

/* Writes the paths that this processor can run, slowest first and at most three. */
static int list_paths(Path *paths) {
    int count = 0;
    paths[count++] = (Path){"portable", aggregate_portable, sweep_portable, own_travel_portable};
#ifdef HAS_X86_PATHS
    if (__builtin_cpu_supports("avx2"))
        paths[count++] = (Path){"avx2", aggregate_avx2, sweep_avx2, own_travel_avx2};
    if (__builtin_cpu_supports("avx512f"))
        paths[count++] = (Path){"avx512", aggregate_avx512, sweep_avx512, own_travel_avx512};
#endif
    return count;
}

/* The short names of _lanes.h must not reach the code that includes this file. */
#undef vec
#undef mask

#endif
