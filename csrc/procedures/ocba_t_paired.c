/* ocba_t under common random numbers.
 *
 * Means over different replications carry different common noise, so designs are ranked by their
 * mean difference from the most sampled one, on the replications that they share with it. Rival i
 * and the leader share n_i rows, whose differences have the mean d_i and the variance S_i^2:
 *
 *   D_i = (n_i - 1) log(1 + (d_i + delta)^2 n_i / (S_i^2 (n_i - 1)))
 *   E_i = D_i + log(n_i / (S_i / sqrt(n_i)))
 *
 * These are the terms of ocba_t.c, with all of the pair's noise on the rival's side. A round takes
 * E_i to rise by (D_i + 3/2) / n_i a row, and fills the pairs up to a common level. A new row of a
 * pair costs an observation of whichever design lacks it, so the leader keeps up with every rival.
 *
 * The running figure is Bonferroni's bound from paired t-tests, which a result reports as pcs. */
#include <string.h>

#include "allocation.h"
#include "constant_outputs.h"
#include "lanes.h"
#include "logarithm.h"

/* One rival's differences from the leader, as sums of deviations from the first. They are kept
 * between rounds, and begun again when the leader changes. */
typedef struct {
    int64_t leader, rows;
    double first, sum, squares;
    double gap, variance; /* each 0 if rounding alone could have made it */
    double evidence, unit_cost;
} pair;

static ocbac_status create(ocbac_procedure *p) {
    p->state = OCBAC_ARRAY(pair, p->config.k);
    return p->state ? OCBAC_OK : OCBAC_NO_MEMORY;
}

static double mean_of_first(const ocbac_rows *rows, int64_t n) {
    return rows->row[n - 1].mean;
}

/* Of the most sampled designs, the one with the smallest mean is the reference. */
static void remove_common_noise(ocbac_procedure *p) {
    const ocbac_rows *rows = p->rows, *reference = rows;
    for (int64_t i = 1; i < p->config.k; i++) {
        int64_t n = rows[i].size;
        bool lower =
            n == reference->size && mean_of_first(rows + i, n) < mean_of_first(reference, n);
        if (n > reference->size || lower) reference = rows + i;
    }
    double overall = mean_of_first(reference, reference->size);
    for (int64_t i = 0; i < p->config.k; i++) {
        int64_t n = rows[i].size;
        p->mean[i] = mean_of_first(rows + i, n) + (overall - mean_of_first(reference, n));
    }
}

static bool is_rival(const ocbac_procedure *p, int64_t i) {
    return p->gap[i] < INFINITY;
}

static pair *measure(ocbac_procedure *p, int64_t rival) {
    int64_t leader = p->contest.leader;
    const ocbac_rows *own = p->rows + rival, *lead = p->rows + leader;
    double factor = ocbac_goal_factor(p);
    pair *r = (pair *)p->state + rival;
    if (r->rows == 0 || r->leader != leader) {
        *r = (pair){.leader = leader, .first = factor * own->row[0].value - lead->row[0].value};
    }
    for (; r->rows < own->size && r->rows < lead->size; r->rows++) {
        double deviation = factor * own->row[r->rows].value - lead->row[r->rows].value - r->first;
        r->sum += deviation;
        r->squares += deviation * deviation;
    }
    double n = (double)r->rows, spread = sqrt(p->variance[rival] + p->variance[leader]);
    double slack = ocbac_rounding_slack(p) + 2 * OCBAC_ROUNDING * (fabs(p->mean[rival]) + spread);
    r->gap = r->first + r->sum / n;
    r->variance = (r->squares - r->sum * (r->sum / n)) / (n - 1);
    if (fabs(r->gap) <= slack) r->gap = 0;
    if (r->variance <= slack * slack) r->variance = 0;
    return r;
}

static bool is_copy(const pair *r) {
    return r->gap == 0 && r->variance == 0;
}

/* Differences that have all been equal may not stay so. One in n is taken to be as large as if the
 * designs were independent. */
static double guarded_variance(const ocbac_procedure *p, int64_t rival, const pair *r, double n) {
    if (r->variance > 0) return r->variance;
    return ocbac_max((p->variance[rival] + p->variance[r->leader]) / n, 1e-300);
}

/* The sum of the rivals' chances of beating the leader, until it passes `enough`. Copies of the
 * leader that have had their chance to differ are counted in `copies` instead. */
static double chance_beaten(ocbac_procedure *p, double enough, int64_t *copies) {
    double sum = 0;
    *copies = 0;
    for (int64_t i = 0; i < p->config.k && sum <= enough; i++) {
        if (!is_rival(p, i)) continue;
        const pair *r = measure(p, i);
        double n = (double)r->rows;
        if (is_copy(r) && r->rows >= OCBAC_RULE_OF_THREE_ROWS) {
            *copies += p->delta == 0;
            continue;
        }
        double variance = is_copy(r) ? guarded_variance(p, i, r, n) : r->variance;
        double t = ocbac_standardize(r->gap + p->delta, variance / n);
        sum += ocbac_student_cdf(p->host, n - 1, -t);
    }
    return sum;
}

static ocbac_status figure(ocbac_procedure *p, double risk, double *found) {
    int64_t copies;
    double beaten = chance_beaten(p, risk, &copies);
    *found = beaten > risk ? 0 : (1 - beaten) / (double)(1 + copies);
    return OCBAC_OK;
}

static double shared(const ocbac_procedure *p, const double *count, int64_t rival) {
    return ocbac_min(count[rival], count[p->contest.leader]);
}

/* Returns the level at which the weakest pair alone would take `amount` rows. */
static double weigh_pairs(ocbac_procedure *p, const double *count, double amount) {
    double level = INFINITY;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (!is_rival(p, i)) continue;
        pair *r = (pair *)p->state + i;
        double n = shared(p, count, i), error = guarded_variance(p, i, r, n) / n;
        double gap = ocbac_max(r->gap, 0) + ocbac_min(p->delta, 1e140);
        /* As in ocba_t.c, the cap on the degrees of freedom keeps the logarithm's digits. */
        double dof = ocbac_min(n - 1, 1e6), squared_z = ocbac_min(gap * gap / error, 1e200);
        double distance = dof * ocbac_logarithm(1 + squared_z / dof);
        r->evidence = distance + ocbac_logarithm(n / sqrt(ocbac_max(error, 1e-300)));
        r->unit_cost = n / (distance + 1.5);
        level = ocbac_min(r->evidence + amount / r->unit_cost, level);
    }
    return level;
}

/* Put in `extra` what each design needs to bring every pair to `level`. Returns their sum, and
 * its slope in the level. */
static double cost_of(const ocbac_procedure *p, const double *count, double level, double *extra,
                      double *slope) {
    int64_t leader = p->contest.leader;
    double cost = 0, most = count[leader], lead_slope = 0;
    *slope = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        const pair *r = (const pair *)p->state + i;
        extra[i] = 0;
        if (!is_rival(p, i) || r->evidence >= level) continue;
        double rows = shared(p, count, i) + (level - r->evidence) * r->unit_cost;
        if (rows > count[i]) {
            cost += extra[i] = rows - count[i];
            *slope += r->unit_cost;
        }
        if (rows > most) {
            most = rows;
            lead_slope = r->unit_cost;
        }
    }
    *slope += lead_slope;
    return cost + (extra[leader] = most - count[leader]);
}

/* The cost is convex and piecewise linear, so Newton's method from above ends in a few steps. */
static void fill_pairs(ocbac_procedure *p, double *count, double amount) {
    double *extra = p->spare, level = weigh_pairs(p, count, amount), slope;
    double cost = cost_of(p, count, level, extra, &slope);
    for (int steps = 0; steps < 100 && cost > amount * (1 + 1e-11); steps++) {
        level -= (cost - amount) / slope;
        cost = cost_of(p, count, level, extra, &slope);
    }
    /* Beside huge counts the amount can be lost in rounding. */
    if (!(cost > 0)) extra[p->contest.leader] = cost = amount;
    for (int64_t i = 0; i < p->config.k; i++) count[i] += extra[i] * (amount / cost);
}

static void allocate(ocbac_procedure *p, int64_t amount) {
    int64_t k = p->config.k;
    for (int64_t i = 0; i < k; i++) p->marked[i] = p->variance[i] == 0;
    for (int64_t i = 0; i < k; i++) {
        if (is_rival(p, i) && measure(p, i)->variance == 0) {
            p->marked[i] = p->marked[p->contest.leader] = true;
        }
    }
    double *count = p->share;
    memcpy(count, p->count, (size_t)k * sizeof *count);
    int64_t given = ocbac_top_up_constants(p, p->marked, amount, count);
    if (given < amount) fill_pairs(p, count, (double)(amount - given));
    ocbac_request_counts(p, count, amount);
}

static ocbac_status decide(ocbac_procedure *p) {
    pair *pairs = p->state;
    for (int64_t i = 0; p->stages == 1 && i < p->config.k; i++) pairs[i].rows = 0;
    remove_common_noise(p);
    OCBAC_TRY(ocbac_decide_allocation(p));
    if (p->ending != OCBAC_PENDING || p->config.cap_is_budget) return OCBAC_OK;
    int64_t copies;
    double allowed = 1 - p->config.pstar;
    if (chance_beaten(p, allowed, &copies) <= allowed && copies > 0) {
        p->request_count = 0;
        p->ending = OCBAC_STALLED;
    }
    return OCBAC_OK;
}

const ocbac_method ocbac_ocba_t_paired = {.name = "ocba_t paired",
                                          .create = create,
                                          .destroy = free,
                                          .decide = decide,
                                          .keeps_rows = true,
                                          .allocate = allocate,
                                          .myopic = true,
                                          .figure = figure};
