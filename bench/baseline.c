/* The paper's ALNS (Algorithms 1 to 3) in straightforward scalar C: the yardstick for the kernels.
 *
 * It is written as one would for speed without tuning: flat arrays, no allocation in the loop,
 * only open stations scanned, one wait for each station and sweep, and no division inside the
 * Erlang recurrence. It draws random numbers in the order that valetopt's method does, so from
 * the same generator both take the same steps until rounding breaks a tie differently.
 * It knows no existing piles and no [limits].
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { CONSTRUCT = 300, IMPROVE = 100, OPERATORS = 5, SEGMENT = 100 };
static const double ACCEPT = 0.01, BUILD = 0.5, REACTION = 0.2, INFEASIBLE = 1e100;

typedef struct {
    int nodes, sites, pooled;
    double variability, max_utilization, self_per_minute, valet_per_minute;
    const double *travel; /* nodes x sites; infinite where there is no way */
    const double *self_rate, *valet_rate, *station_cost, *pile_cost, *charge_minutes;
    const int *min_piles, *max_piles;
} Problem;

typedef struct {
    int *piles;
    double *staff; /* y', nodes x sites */
    double cost;
} Solution;

typedef struct {
    int *open, *steps; /* steps: nodes x open stations, p in units of 1 / CONSTRUCT */
    double *travel, *valet, *load, *stay, *slope;
} Work;

typedef struct {
    double (*next)(void *);
    void *state;
} Random;

static double draw(Random *random) { return random->next(random->state); }
static int between(Random *random, int low, int high) {
    return low + (int)(draw(random) * (high - low + 1));
}

/* The chance of waiting in M/M/s, by the recurrence for 1 / Erlang B. */
static double erlang_c(double offered, int piles) {
    double inverse = 1, per = 1 / offered, busy = offered / piles;
    for (int k = 1; k <= piles; k++) inverse = 1 + inverse * (k * per);
    return 1 / (inverse * (1 - busy) + busy);
}

/* d wait / d offered at the utilisation cap, in charging times. */
static double slope_at_cap(const Problem *p, int piles) {
    double offered = p->max_utilization * piles, spare = piles - offered;
    if (p->pooled) return 1 / (spare * spare);
    double c = erlang_c(offered, piles);
    return c / spare * (1 / spare + spare / offered + (1 - c) / spare);
}

/* Waiting and charging; past the utilisation cap, a straight line. */
static double stay_minutes(const Problem *p, int site, int piles, double load, double slope) {
    double minutes = p->charge_minutes[site], offered = load * minutes / 60, past = 0;
    double cap = p->max_utilization * piles;
    if (offered <= 0) return minutes;
    if (offered > cap) past = offered - cap, offered = cap;
    double chance = p->pooled ? offered / piles : erlang_c(offered, piles);
    return minutes + minutes * p->variability * (chance / (piles - offered) + slope * past);
}

static void update_stays(const Problem *p, const Solution *s, Work *w, int m) {
    for (int k = 0; k < m; k++)
        w->stay[k] = stay_minutes(p, w->open[k], s->piles[w->open[k]], w->load[k], w->slope[k]);
}

static void construct(const Problem *p, const Solution *s, Work *w, int m) {
    memset(w->steps, 0, sizeof(int) * p->nodes * m);
    for (int sweep = 0; sweep < CONSTRUCT; sweep++) {
        update_stays(p, s, w, m);
        for (int i = 0; i < p->nodes; i++) {
            const double *travel = w->travel + (size_t)i * m;
            double least = INFINITY;
            int best = 0;
            for (int k = 0; k < m; k++) {
                double trip = travel[k] + w->stay[k];
                if (trip < least) least = trip, best = k;
            }
            w->steps[(size_t)i * m + best]++;
            w->load[best] += p->self_rate[i] * (1.0 / CONSTRUCT);
        }
    }
}

static void improve(const Problem *p, const Solution *s, Work *w, int m) {
    for (int sweep = 0; sweep < IMPROVE; sweep++) {
        update_stays(p, s, w, m);
        for (int i = 0; i < p->nodes; i++) {
            const double *travel = w->travel + (size_t)i * m;
            int *steps = w->steps + (size_t)i * m, best = 0, worst = 0;
            double least = INFINITY, most = -INFINITY;
            for (int k = 0; k < m; k++) {
                double trip = travel[k] + w->stay[k];
                if (trip < least) least = trip, best = k;
                if (steps[k] > 0 && trip > most) most = trip, worst = k;
            }
            if (best == worst) continue;
            steps[worst]--, steps[best]++;
            w->load[worst] -= p->self_rate[i] * (1.0 / CONSTRUCT);
            w->load[best] += p->self_rate[i] * (1.0 / CONSTRUCT);
        }
    }
}

/* The cost; for an infeasible solution a huge number that grows with the cars left unserved. */
static double objective(const Problem *p, const Solution *s, Work *w) {
    double cost = 0, excess = 0;
    int m = 0;
    for (int j = 0; j < p->sites; j++) {
        if (!s->piles[j]) continue;
        cost += p->station_cost[j] + p->pile_cost[j] * s->piles[j];
        w->valet[m] = 0, w->slope[m] = slope_at_cap(p, s->piles[j]), w->open[m++] = j;
    }
    for (int i = 0; i < p->nodes; i++) {
        const double *staff = s->staff + (size_t)i * p->sites;
        double *travel = w->travel + (size_t)i * m, sum = 0;
        for (int k = 0; k < m; k++) {
            travel[k] = p->travel[(size_t)i * p->sites + w->open[k]];
            if (travel[k] < INFINITY) sum += staff[w->open[k]];
        }
        if (sum == 0) excess += p->self_rate[i] + p->valet_rate[i];
        for (int k = 0; k < m; k++) {
            if (travel[k] == INFINITY) continue;
            double cars = p->valet_rate[i] / sum * staff[w->open[k]];
            w->valet[k] += cars, cost += p->valet_per_minute * cars * travel[k];
        }
    }
    if (excess > 0) return INFEASIBLE * (2 + excess);
    memcpy(w->load, w->valet, sizeof(double) * m);
    construct(p, s, w, m);
    improve(p, s, w, m);
    update_stays(p, s, w, m);
    for (int k = 0; k < m; k++) {
        int j = w->open[k];
        excess += fmax(w->load[k] - p->max_utilization * s->piles[j] * 60 / p->charge_minutes[j], 0);
        cost += p->valet_per_minute * w->valet[k] * w->stay[k];
    }
    for (int i = 0; i < p->nodes; i++)
        for (int k = 0; k < m; k++) {
            size_t at = (size_t)i * m + k;
            if (w->steps[at] && w->travel[at] < INFINITY)
                cost += p->self_per_minute * p->self_rate[i] * w->steps[at] / CONSTRUCT *
                        (w->travel[at] + w->stay[k]);
        }
    return excess > 0 ? INFEASIBLE * (2 + excess) : cost;
}

static void apply(const Problem *p, Solution *s, int operator, Random *random, int *open) {
    if (operator == 0) {
        int j = between(random, 0, p->sites - 1), build = draw(random) < BUILD;
        s->piles[j] = build ? between(random, p->min_piles[j], p->max_piles[j]) : 0;
        return;
    }
    int m = 0;
    for (int j = 0; j < p->sites; j++)
        if (s->piles[j]) open[m++] = j;
    if (!m) return;
    int j = open[between(random, 0, m - 1)], now = s->piles[j];
    if (operator == 1) {
        s->piles[j] = between(random, now, (now + p->max_piles[j] + 1) / 2);
    } else if (operator == 2) {
        if (now > p->min_piles[j]) s->piles[j] = between(random, (now + p->min_piles[j]) / 2, now - 1);
    } else {
        for (int i = 0; i < p->nodes; i++) {
            double *y = s->staff + (size_t)i * p->sites + j;
            *y = fmax(*y + ((operator == 3) - *y) * (0.5 * draw(random)), 1e-100);
        }
    }
}

static void copy(const Problem *p, Solution *to, const Solution *from) {
    memcpy(to->piles, from->piles, sizeof(int) * p->sites);
    memcpy(to->staff, from->staff, sizeof(double) * p->nodes * p->sites);
    to->cost = from->cost;
}

/* Moves the weights toward the last segment's mean scores and draws the next one's operators. */
static void next_segment(double *weight, double *score, int *uses, int *drawn, Random *random) {
    double edge[OPERATORS], total = 0;
    for (int k = 0; k < OPERATORS; k++) {
        if (uses[k]) weight[k] = fmax(weight[k] + REACTION * (score[k] / uses[k] - weight[k]), 1e-9);
        score[k] = 0, uses[k] = 0, edge[k] = total += weight[k];
    }
    for (int at = SEGMENT - 1; at >= 0; at--) {
        double spin = draw(random) * total;
        for (drawn[at] = 0; drawn[at] < OPERATORS - 1 && spin >= edge[drawn[at]];) drawn[at]++;
    }
}

/* Algorithm 1. Returns the best cost, or NaN if memory runs out. */
double search(const Problem *p, int iterations, double (*next)(void *), void *state) {
    size_t sites = p->sites, pairs = sites * p->nodes;
    int *ints = malloc(sizeof(int) * (4 * sites + pairs));
    double *reals = malloc(sizeof(double) * (4 * sites + 4 * pairs));
    if (!ints || !reals) return free(ints), free(reals), NAN;
    Solution current = {ints, reals, 0}, trial = {ints + sites, reals + pairs, 0};
    Solution best = {ints + 2 * sites, reals + 2 * pairs, 0};
    double *by_site = reals + 4 * pairs;
    Work work = {ints + 3 * sites, ints + 4 * sites,    reals + 3 * pairs,  by_site,
                 by_site + sites,  by_site + 2 * sites, by_site + 3 * sites};
    Random random = {next, state};
    double weight[OPERATORS] = {1, 1, 1, 1, 1}, score[OPERATORS] = {0};
    int uses[OPERATORS] = {0}, drawn[SEGMENT];

    memcpy(current.piles, p->max_piles, sizeof(int) * sites);
    for (size_t at = 0; at < pairs; at++) current.staff[at] = 0.5;
    current.cost = objective(p, &current, &work);
    copy(p, &best, &current);
    for (int iteration = 0; iteration < iterations; iteration++) {
        if (iteration % SEGMENT == 0) next_segment(weight, score, uses, drawn, &random);
        int operator = drawn[iteration % SEGMENT];
        copy(p, &trial, &current);
        apply(p, &trial, operator, &random, work.open);
        trial.cost = objective(p, &trial, &work);
        score[operator] += trial.cost < best.cost ? 3 : trial.cost < current.cost;
        uses[operator]++;
        if (trial.cost < best.cost) copy(p, &best, &trial);
        if (trial.cost <= current.cost || (trial.cost < INFEASIBLE && draw(&random) < ACCEPT)) {
            Solution old = current;
            current = trial, trial = old;
        }
    }
    free(ints), free(reals);
    return best.cost;
}
