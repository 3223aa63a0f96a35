/* The rules that maximise a bound on P{CS} predicted for the end of the round, holding the
 * means and variances still.
 *
 *   greedy     Chen, Chen and Dai 1996, approach 1
 *   chernoff   the same, approach 2
 *   gradient   Chen, Chen, Dai and Yucesan 1997
 *
 * The bounds are flat at a tie and where they round to 1. Such a round is OCBA's. */
#include <string.h>

#include "allocation.h"
#include "largest.h"

enum { SPREAD };
enum { ITERATIONS };

#define FINITE_DIFFERENCE 0.01
enum { LINE_SEARCH_TRIES = 12 };

static bool has_open_tie(const ocbac_contest *contest) {
    for (int64_t i = 0; i < contest->k; i++) {
        if (contest->gap[i] == 0 && ocbac_squared_error(contest, i) > 0) return true;
    }
    return false;
}

/* The rise of the log product if one design alone had `more` observations. A rival touches one
 * factor only, so all k rises cost O(k). */
static void product_gains(const ocbac_contest *contest, double more, double *gain) {
    const double *variance = contest->variance, *count = contest->count;
    int64_t leader = contest->leader;
    double leader_now = variance[leader] / count[leader];
    double leader_then = variance[leader] / (count[leader] + more), leader_gain = 0;
    for (int64_t i = 0; i < contest->k; i++) {
        double gap = contest->gap[i];
        gain[i] = 0;
        if (isinf(gap)) continue;
        double rival_now = variance[i] / count[i], rival_then = variance[i] / (count[i] + more);
        double errors[] = {rival_now + leader_now, rival_then + leader_now,
                           rival_now + leader_then};
        double factor[3];
        for (int j = 0; j < 3; j++) {
            factor[j] = ocbac_log_factor(OCBAC_PRODUCT, ocbac_standardize(gap, errors[j]));
        }
        gain[i] = factor[1] - factor[0];
        leader_gain += factor[2] - factor[0];
    }
    gain[leader] = leader_gain;
}

static double largest_of(const double *values, int64_t n) {
    double largest = values[0];
    for (int64_t i = 1; i < n; i++) largest = fmax(largest, values[i]);
    return largest;
}

static void allocate_greedily(ocbac_procedure *p, int64_t amount) {
    int64_t k = p->config.k, spread = (int64_t)fmin(ocbac_setting_value(p, SPREAD), (double)amount);
    double each = (double)amount / (double)spread;
    product_gains(&p->contest, each, p->share);
    if (has_open_tie(&p->contest) || !(largest_of(p->share, k) > 0)) {
        ocbac_allocate_ocba(p, amount);
        return;
    }
    ocbac_mark_largest(p->share, k, spread, p->spare, p->marked);
    int64_t n = 0;
    for (int64_t i = 0; i < k; i++) {
        if (!p->marked[i]) continue;
        p->members[n] = i;
        p->work[n++] = each;
    }
    ocbac_request_rounded(p, n, amount);
}

static ocbac_status create_greedy(ocbac_procedure *p) {
    double spread = ocbac_setting_value(p, SPREAD);
    return spread >= 1 && spread <= (double)p->config.k ? OCBAC_OK : OCBAC_BAD_ARGUMENT;
}

/* The ascent's state is four arrays of k. */
static ocbac_status create_ascent(ocbac_procedure *p) {
    p->state = OCBAC_ARRAY(double, 4 * p->config.k);
    return p->state ? OCBAC_OK : OCBAC_NO_MEMORY;
}

/* Move `extra` along the slope, and project it back onto the simplex. */
static void move(ocbac_procedure *p, const double *extra, const double *slope, double length,
                 double amount, double *moved) {
    int64_t k = p->config.k;
    for (int64_t i = 0; i < k; i++) {
        p->share[i] = 1;
        p->spare[i] = -(extra[i] + length * slope[i]);
    }
    int64_t n = ocbac_water_fill(k, p->share, p->spare, amount, p->members, p->work);
    memset(moved, 0, (size_t)k * sizeof *moved);
    for (int64_t j = 0; j < n; j++) moved[p->members[j]] = p->work[j];
}

/* The contest as it would stand with `extra` more observations. Its counts go in `count`. */
static ocbac_contest predict(const ocbac_procedure *p, const double *extra, double *count) {
    ocbac_contest predicted = p->contest;
    for (int64_t i = 0; i < p->config.k; i++) count[i] = p->count[i] + extra[i];
    predicted.count = count;
    return predicted;
}

/* The log bound without the ties of two constants, whose factor is 0 whatever is sampled. */
static double objective(ocbac_bound bound, const ocbac_contest *contest) {
    double sum = 0;
    for (int64_t i = 0; i < contest->k; i++) {
        double gap = contest->gap[i];
        if (gap == 0 || isinf(gap)) continue;
        sum += ocbac_log_factor(bound, ocbac_standardize(gap, ocbac_squared_error(contest, i)));
    }
    return sum;
}

/* Projected steepest ascent from the centre of the round's simplex. The line search starts far
 * enough out to reach a corner, and quarters the step until the bound stops rising. */
static void ascend(ocbac_procedure *p, int64_t amount, ocbac_bound bound) {
    int64_t k = p->config.k, iteration = 0,
            iterations = (int64_t)ocbac_setting_value(p, ITERATIONS);
    double *extra = p->state, *trial = extra + k, *slope = trial + k, *count = slope + k;
    double round = (double)amount;
    for (int64_t i = 0; i < k; i++) extra[i] = round / (double)k;

    for (bool tied = has_open_tie(&p->contest); !tied && iteration < iterations;) {
        ocbac_contest here = predict(p, extra, count);
        if (bound == OCBAC_CHERNOFF) {
            ocbac_bound_slopes(bound, &here, slope);
        } else {
            product_gains(&here, FINITE_DIFFERENCE, slope);
        }
        double steepest = largest_of(slope, k);
        if (!(steepest > 0)) break;
        for (int64_t i = 0; i < k; i++) slope[i] /= steepest;
        iteration++;

        double start = objective(bound, &here), best = start, best_length = 0, length = 16 * round;
        for (int tries = 0; tries < LINE_SEARCH_TRIES; tries++, length /= 4) {
            move(p, extra, slope, length, round, trial);
            ocbac_contest there = predict(p, trial, count);
            double value = objective(bound, &there);
            if (value > best) {
                best = value;
                best_length = length;
            } else if (best > start && value < best - 1e-12 * fabs(best)) {
                break;
            }
        }
        if (best_length == 0) break;
        move(p, extra, slope, best_length, round, trial);
        memcpy(extra, trial, (size_t)k * sizeof *extra);
    }

    if (iteration == 0) {
        ocbac_allocate_ocba(p, amount);
        return;
    }
    for (int64_t i = 0; i < k; i++) {
        p->members[i] = i;
        p->work[i] = extra[i];
    }
    ocbac_request_rounded(p, k, amount);
}

static void ascend_chernoff(ocbac_procedure *p, int64_t amount) {
    ascend(p, amount, OCBAC_CHERNOFF);
}

static void ascend_product(ocbac_procedure *p, int64_t amount) {
    ascend(p, amount, OCBAC_PRODUCT);
}

const ocbac_method ocbac_greedy = {.name = "greedy",
                                   .settings = {"spread"},
                                   .create = create_greedy,
                                   .decide = ocbac_decide_allocation,
                                   .allocate = allocate_greedily,
                                   .myopic = true};

const ocbac_method ocbac_chernoff = {.name = "chernoff",
                                     .settings = {"iterations"},
                                     .create = create_ascent,
                                     .destroy = free,
                                     .decide = ocbac_decide_allocation,
                                     .allocate = ascend_chernoff,
                                     .myopic = true};

const ocbac_method ocbac_gradient = {.name = "gradient",
                                     .settings = {"iterations"},
                                     .create = create_ascent,
                                     .destroy = free,
                                     .decide = ocbac_decide_allocation,
                                     .allocate = ascend_product,
                                     .myopic = true};
