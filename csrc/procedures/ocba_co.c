/* Spend a budget on finding the best design that meets its limits, in the manner of OCBA-CO.
 *
 * The leader is the best design whose means meet every limit. A rival is ruled out by its
 * objective or by its worst limit, whichever has more evidence, and the leader must itself be
 * within each limit. A round goes to the designs with the least evidence, and to the leader also
 * as OCBA's balance against the rivals that rest on their objective asks. */
#include "allocation.h"
#include "feasibility.h"
#include "logarithm.h"

static ocbac_status create(ocbac_procedure *p) {
    if (!ocbac_limits_fit(p, 1) || p->config.pstar > 0) return OCBAC_BAD_ARGUMENT;
    p->state = p->feasible = OCBAC_ARRAY(int8_t, p->config.k);
    return p->state ? OCBAC_OK : OCBAC_NO_MEMORY;
}

static void begin(ocbac_procedure *p) {
    for (int64_t i = 0; i < p->config.k; i++) {
        p->feasible[i] = -1;
        ocbac_request_rows(p, i, p->config.n0);
    }
}

/* A design whose n outputs were equal is taken to vary as the others do, once in n. */
static void fill_variances(const ocbac_procedure *p, const ocbac_procedure *output, double least,
                           double *variance) {
    int64_t k = p->config.k;
    double pooled = 0;
    for (int64_t i = 0; i < k; i++) pooled += output->variance[i] / (double)k;
    for (int64_t i = 0; i < k; i++) {
        double own = output->variance[i];
        variance[i] = ocbac_max(own > 0 ? own : (pooled + least) / p->count[i], 1e-280);
    }
}

/* z^2, discounted for the tails of Student's t, so that a few steady rows settle nothing. */
static double evidence(double gap, double squared_error, double count) {
    double squared_z = gap > 0 ? ocbac_min(gap * gap / squared_error, 1e300) : 0;
    return count * ocbac_logarithm(1 + squared_z / count);
}

/* The evidence that each rival is beyond some limit, and that the leader is within all. A mean
 * counts as half a tolerance further from its limit, or one on the limit would take everything. */
static void weigh_limits(ocbac_procedure *p, int64_t leader, double *found) {
    for (int64_t i = 0; i < p->config.k; i++) found[i] = i == leader ? INFINITY : 0;
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) {
        ocbac_limit limit = ocbac_limit_at(p, c);
        fill_variances(p, limit.output, limit.tolerance * limit.tolerance, p->spare);
        for (int64_t i = 0; i < p->config.k; i++) {
            double excess = ocbac_excess(limit, limit.output->mean[i]), n = p->count[i];
            double own = evidence(fabs(excess) + limit.tolerance / 2, p->spare[i] / n, n);
            if (i == leader) found[i] = ocbac_min(own, found[i]);
            if (excess > 0) found[i] = ocbac_max(own, found[i]);
        }
    }
}

static void allocate(ocbac_procedure *p, int64_t amount) {
    int64_t leader = p->feasible[p->choice] ? p->choice : -1;
    double *share = p->share, *variance = p->spare, balance = 0;
    weigh_limits(p, leader, share);
    fill_variances(p, p, 0, variance);
    for (int64_t i = 0; i < p->config.k; i++) {
        double n = p->count[i], by_limit = share[i], by_objective = 0;
        if (leader >= 0 && i != leader) {
            double squared_error = variance[i] / n + variance[leader] / p->count[leader];
            by_objective = evidence(p->mean[i] - p->mean[leader], squared_error, n);
        }
        /* Shares of n / evidence level the evidence. With log n, every design's turn comes. */
        share[i] = n / (ocbac_max(by_limit, by_objective) + ocbac_logarithm(1 + n));
        if (by_objective > by_limit) {
            balance += share[i] * share[i] * ocbac_min(variance[leader] / variance[i], 100);
        }
    }
    if (leader >= 0) share[leader] = ocbac_max(share[leader], sqrt(balance));
    ocbac_request_shares(p, amount);
}

static ocbac_status decide(ocbac_procedure *p) {
    for (int64_t i = 0; i < p->config.k; i++) p->feasible[i] = 1;
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) {
        ocbac_limit limit = ocbac_limit_at(p, c);
        for (int64_t i = 0; i < p->config.k; i++) {
            if (ocbac_excess(limit, limit.output->mean[i]) > 0) p->feasible[i] = 0;
        }
    }
    p->choice = ocbac_most_promising(p, NULL, p->config.k);
    int64_t left = p->config.cap - p->total;
    if (left > 0) {
        allocate(p, p->config.step < left ? p->config.step : left);
    } else {
        p->ending = p->config.cap_is_budget ? OCBAC_BUDGET_SPENT : OCBAC_CAPPED;
    }
    return OCBAC_OK;
}

const ocbac_method ocbac_ocba_co = {.name = "ocba_co",
                                    .settings = {OCBAC_LIMIT_SETTINGS},
                                    .create = create,
                                    .destroy = free,
                                    .open = begin,
                                    .decide = decide,
                                    .allocate = allocate,
                                    .myopic = true,
                                    .figure = ocbac_no_figure};
