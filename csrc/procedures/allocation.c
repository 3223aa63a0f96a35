#include "allocation.h"

#include <float.h>
#include <string.h>

#include "lanes.h"

/* A plan takes larger steps rather than look at more designs than this in all. */
#define PLAN_WORK 2e6

/* Sets each rival's gap to factor * mean - the leader's mean, and returns the smallest. */
OCBAC_VECTORIZED static double measure_gaps(int64_t k, const double *restrict mean, int64_t leader,
                                            double factor, double *restrict gap) {
    double lead = mean[leader], own = (double)leader, place[LANES] = {0, 1, 2, 3};
    double nearest[LANES] = {INFINITY, INFINITY, INFINITY, INFINITY};
    for (int64_t i = 0; i < k; i += LANES) {
        FOR_LANES(lane) {
            double beside = place[lane] == own ? -INFINITY : lead;
            gap[i + lane] = factor * mean[i + lane] - beside;
            nearest[lane] = ocbac_min(gap[i + lane], nearest[lane]);
            place[lane] += LANES;
        }
    }
    return ocbac_lanes_min(nearest);
}

static ocbac_status apply_goal(ocbac_procedure *p) {
    int64_t k = p->config.k, leader = p->contest.leader;
    if (p->config.fraction > 0) {
        if (!(p->mean[leader] * p->scale > 0)) return OCBAC_MEAN_NOT_POSITIVE;
        double factor = ocbac_goal_factor(p);
        p->nearest = measure_gaps(k, p->mean, leader, factor, p->gap);
        for (int64_t i = 0; i < k; i++) {
            p->goal_variance[i] = p->variance[i] * (i == leader ? 1 : factor * factor);
        }
        p->contest.variance = p->goal_variance;
        return OCBAC_OK;
    }
    ocbac_mark_top(p, p->config.exempt, p->marked);
    p->nearest = INFINITY;
    for (int64_t i = 0; i < k; i++) {
        if (p->marked[i]) p->gap[i] = INFINITY;
        p->nearest = ocbac_min(p->gap[i], p->nearest);
    }
    return OCBAC_OK;
}

ocbac_status ocbac_rank(ocbac_procedure *p) {
    /* The leader seldom changes, so try the last one before searching. */
    int64_t k = p->config.k, leader = p->contest.leader;
    p->nearest = measure_gaps(k, p->mean, leader, 1, p->gap);
    if (!(p->nearest > 0)) {
        leader = 0;
        for (int64_t i = 1; i < k; i++) leader = p->mean[i] < p->mean[leader] ? i : leader;
        p->nearest = measure_gaps(k, p->mean, leader, 1, p->gap);
    }
    p->contest = (ocbac_contest){k, leader, p->gap, p->variance, p->count};
    return p->config.fraction > 0 || p->config.exempt > 1 ? apply_goal(p) : OCBAC_OK;
}

static double log_figure(ocbac_procedure *p) {
    if (p->method->log_figure) return p->method->log_figure(p);
    return ocbac_log_bound(OCBAC_PRODUCT, &p->contest, p->method->allocate ? p->delta : 0);
}

ocbac_status ocbac_procedure_figure(ocbac_procedure *p, double *figure) {
    if (p->stages == 0) return OCBAC_BAD_ARGUMENT;
    OCBAC_TRY(ocbac_rank(p));
    if (p->method->figure) return p->method->figure(p, 1, figure);
    *figure = exp(log_figure(p));
    return OCBAC_OK;
}

static double log_figure_with_margin(ocbac_procedure *p, double margin) {
    if (p->config.picks == 1 || p->config.exempt > 0) {
        return ocbac_log_bound(OCBAC_PRODUCT, &p->contest, margin);
    }
    p->delta = margin;
    double figure = log_figure(p);
    p->delta = 0;
    return figure;
}

/* A tie between constants holds the figure at 1/2 for ever, and no rule samples a constant. The
 * least margin settles such a tie and nothing else, which shows when it alone is in the way. */
static bool only_constant_ties_remain(ocbac_procedure *p) {
    if (p->config.pstar == 0 || p->delta > 0) return false;
    int64_t constants = 0;
    for (int64_t i = 0; i < p->config.k; i++) constants += p->variance[i] == 0;
    if (constants < 2) return false;
    double settled = log_figure_with_margin(p, DBL_MIN);
    return settled >= log(p->config.pstar) && settled > log_figure_with_margin(p, 0) + 0.5;
}

/* Give the constants that are level with the last pick a fair chance to vary, or all that
 * the budget allows. */
static void sample_ties(ocbac_procedure *p, int64_t amount) {
    double level = -INFINITY;
    ocbac_mark_top(p, p->config.picks, p->marked);
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->marked[i]) level = ocbac_max(p->mean[i], level);
    }
    bool any = false;
    for (int64_t i = 0; i < p->config.k; i++) {
        bool may_vary = p->config.cap_is_budget || p->count[i] < OCBAC_RULE_OF_THREE_ROWS;
        bool open = p->variance[i] == 0 && p->mean[i] <= level && may_vary;
        p->share[i] = open;
        any |= open;
    }
    if (any) {
        ocbac_request_shares(p, amount);
    } else {
        p->ending = OCBAC_STALLED;
    }
}

static ocbac_status check_confidence(ocbac_procedure *p, bool *reached) {
    double pstar = p->config.pstar, figure;
    if (!p->method->figure) {
        *reached = log_figure(p) >= log(pstar);
        return OCBAC_OK;
    }
    OCBAC_TRY(p->method->figure(p, 1 - pstar, &figure));
    /* A result works this figure out afresh, and must not land a rounding error below pstar. */
    *reached = figure >= pstar + fmin(1e-9, (1 - pstar) / 2);
    return OCBAC_OK;
}

ocbac_status ocbac_decide_allocation(ocbac_procedure *p) {
    OCBAC_TRY(ocbac_rank(p));
    bool reached = false;
    if (p->config.pstar > 0) OCBAC_TRY(check_confidence(p, &reached));
    int64_t left = p->config.cap - p->total, step = p->config.step;
    if (reached) {
        p->ending = OCBAC_CONFIDENT;
    } else if (left <= 0) {
        p->ending = p->config.cap_is_budget ? OCBAC_BUDGET_SPENT : OCBAC_CAPPED;
    } else if (only_constant_ties_remain(p)) {
        sample_ties(p, step < left ? step : left);
    } else {
        p->method->allocate(p, step < left ? step : left);
    }
    return OCBAC_OK;
}

ocbac_status ocbac_procedure_plan(ocbac_procedure *p, int64_t amount, int64_t *planned) {
    if (!p->method->allocate || p->stages == 0 || amount < 0) return OCBAC_BAD_ARGUMENT;
    OCBAC_TRY(ocbac_rank(p));
    int64_t k = p->config.k, step = amount;
    if (p->method->myopic) {
        double rounds = fmax(50, fmin(20000, PLAN_WORK / (double)k));
        step = (int64_t)fmax((double)p->config.step, ceil((double)amount / rounds));
    }
    memset(planned, 0, (size_t)k * sizeof *planned);
    for (int64_t left = amount; left > 0; left -= step) {
        if (ocbac_interrupted(p->host)) return OCBAC_INTERRUPTED;
        p->request_count = 0;
        p->method->allocate(p, step < left ? step : left);
        for (int64_t r = 0; r < p->request_count; r++) {
            ocbac_request request = p->requests[r];
            planned[request.design] += request.observations;
            p->count[request.design] += (double)request.observations;
            p->total += request.observations;
        }
    }
    for (int64_t i = 0; i < k; i++) p->count[i] -= (double)planned[i];
    p->total -= amount;
    p->request_count = 0;
    return OCBAC_OK;
}
