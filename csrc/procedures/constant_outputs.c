#include "constant_outputs.h"

#include <string.h>

#include "allocation.h"
#include "lanes.h"

int64_t ocbac_reference(const ocbac_procedure *p) {
    int64_t reference = p->contest.leader;
    if (p->variance[reference] > 0) return reference;
    reference = -1;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->variance[i] > 0 && (reference < 0 || p->mean[i] < p->mean[reference])) reference = i;
    }
    return reference;
}

static bool in_first_stage(const ocbac_procedure *p, int64_t design, double value) {
    int64_t n0 = p->config.n0;
    if (p->tally[design].squares == 0) return false; /* only its statistics were loaded */
    for (int64_t j = 0; j < n0; j++) {
        if (p->first_stage[design * n0 + j] * p->scale == value) return true;
    }
    return false;
}

/* Outputs that are `value` or `value` + J have a mean square about `value` of J times their mean
 * distance from it. That J is believed if the reference has itself produced `value`, or if its
 * statistics are those of a whole number of such jumps. Otherwise the outputs look continuous, and
 * the design is likely a true constant. */
static double squared_jump_from(const ocbac_procedure *p, int64_t reference, double value) {
    double n = p->count[reference], variance = p->variance[reference];
    double distance = p->mean[reference] - value, squares = variance * (n - 1);
    double mean_square = squares / n + distance * distance;
    double jumps = n * (distance * distance / mean_square), whole = round(jumps);
    double tolerance = 1e-6 + fmin(jumps * ocbac_rounding_slack(p) / fabs(distance), 1e-2);
    bool two_valued = whole >= 1 && whole < n && fabs(jumps - whole) < tolerance;
    double least = OCBAC_PRIOR_ROWS * variance;
    if (!two_valued && !in_first_stage(p, reference, value)) return least;
    return fmax(least, n * mean_square / fmax(jumps, 1));
}

/* With nothing varying, the only size on show is the step from the leader to the next value. */
static double nearest_step(const ocbac_procedure *p) {
    double lead = p->mean[p->contest.leader], slack = ocbac_rounding_slack(p), nearest = INFINITY;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->mean[i] - lead > slack) nearest = fmin(nearest, p->mean[i] - lead);
    }
    return isinf(nearest) ? 0 : nearest;
}

bool ocbac_squared_jumps(const ocbac_procedure *p, int64_t reference, double *squared_jump) {
    double step = reference < 0 ? nearest_step(p) : 0, latest = step * step, value = NAN;
    memset(squared_jump, 0, (size_t)p->config.k * sizeof *squared_jump);
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->variance[i] > 0) continue;
        if (reference >= 0 && p->mean[i] != value) {
            value = p->mean[i];
            latest = squared_jump_from(p, reference, value);
        }
        squared_jump[i] = latest;
    }
    return reference >= 0 || step > 0;
}

int64_t ocbac_top_up_constants(const ocbac_procedure *p, const bool *marked, int64_t amount,
                               double *count) {
    int64_t k = p->config.k, half_share = (p->total + amount) / (2 * k);
    double least = ocbac_min((double)half_share, OCBAC_RULE_OF_THREE_ROWS), owed = 0;
    if (!memchr(marked, true, (size_t)k)) return 0;
    for (int64_t i = 0; i < k; i++) owed += marked[i] ? ocbac_max(least - count[i], 0) : 0;
    double given = ocbac_min(owed, (double)amount);
    for (int64_t i = 0; i < k; i++) {
        if (marked[i] && count[i] < least) count[i] += (least - count[i]) * (given / owed);
    }
    return (int64_t)given;
}
