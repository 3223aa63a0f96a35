#include "feasibility.h"

#include <string.h>

ocbac_status ocbac_feasibility_create(ocbac_procedure *p, ocbac_feasibility *tests) {
    tests->trials = OCBAC_ARRAY(ocbac_trial, p->config.k * ocbac_limit_count(p));
    tests->outlooks = OCBAC_ARRAY(ocbac_outlook, ocbac_limit_count(p));
    p->feasible = tests->verdicts = OCBAC_ARRAY(int8_t, p->config.k);
    return tests->trials && tests->outlooks && tests->verdicts ? OCBAC_OK : OCBAC_NO_MEMORY;
}

void ocbac_feasibility_destroy(ocbac_feasibility *tests) {
    free(tests->trials);
    free(tests->outlooks);
    free(tests->verdicts);
}

void ocbac_feasibility_reset(const ocbac_procedure *p, ocbac_feasibility *tests) {
    memset(tests->verdicts, -1, (size_t)p->config.k);
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) tests->outlooks[c].nonzero = false;
}

static ocbac_interval support_of(ocbac_limit limit) {
    ocbac_interval support = ocbac_support(limit.output);
    double one = ocbac_excess(limit, support.low), other = ocbac_excess(limit, support.high);
    return (ocbac_interval){ocbac_min(one, other), ocbac_max(one, other)};
}

/* Any one limit can reject a design, so they share that risk. To be accepted it must clear them
 * all, so they need not. */
static double rejection_goal(const ocbac_procedure *p) {
    return (double)ocbac_limit_count(p) / ocbac_setting_value(p, OCBAC_REJECTING);
}

static double acceptance_goal(const ocbac_procedure *p) {
    return 1 / ocbac_setting_value(p, OCBAC_ACCEPTING);
}

/* Outputs that have all been 0 may be a rare count or delay, rather than a chance. So an implied
 * support lifts the wait for a constant only once a 1 has been seen. */
static bool waits(ocbac_limit limit, const ocbac_outlook *outlook, const ocbac_series *excess) {
    bool believed = ocbac_bounded(limit.output->declared) ||
                    (ocbac_bounded(outlook->support) && outlook->nonzero);
    return !believed && ocbac_unseen(excess, 4e-15 * (fabs(excess->mean) + fabs(limit.level)));
}

static void test_limit(ocbac_procedure *p, ocbac_feasibility *tests, int64_t c,
                       const ocbac_request *round, int64_t n) {
    ocbac_limit limit = ocbac_limit_at(p, c);
    const ocbac_procedure *output = limit.output;
    ocbac_outlook *outlook = &tests->outlooks[c], next = {support_of(limit), outlook->nonzero};
    if (p->stages == 1) outlook->support = next.support;
    double rejects = rejection_goal(p), clears = acceptance_goal(p);
    bool bounded = ocbac_bounded(next.support);

    for (int64_t r = 0; r < n; r++) {
        int64_t i = round[r].design, rows = round[r].observations;
        ocbac_trial *trial = &tests->trials[i * ocbac_limit_count(p) + c];
        if (rows > 1) *trial = (ocbac_trial){.against = 1, .favour = 1};
        for (int64_t row = 0; row < rows && trial->favour < clears; row++) {
            double value = rows > 1 ? output->first_stage[i * rows + row] * output->scale
                                    : output->tally[i].latest;
            double x = ocbac_excess(limit, value);
            if (!waits(limit, outlook, &trial->excess)) {
                trial->against = ocbac_bet(trial->against, rejects, &trial->excess, x, 1,
                                           limit.tolerance, outlook->support.low, bounded);
                trial->favour = ocbac_bet(trial->favour, clears, &trial->excess, x, -1,
                                          limit.tolerance, -outlook->support.high, bounded);
            }
            ocbac_extend(&trial->excess, x);
            next.nonzero |= value != 0;
        }
    }
    *outlook = next;
}

void ocbac_feasibility_test(ocbac_procedure *p, ocbac_feasibility *tests,
                            const ocbac_request *round, int64_t n) {
    int64_t limits = ocbac_limit_count(p);
    double rejects = rejection_goal(p), clears = acceptance_goal(p);
    for (int64_t c = 0; c < limits; c++) test_limit(p, tests, c, round, n);
    for (int64_t r = 0; r < n; r++) {
        int64_t i = round[r].design;
        bool cleared = true, rejected = false;
        for (const ocbac_trial *t = tests->trials + i * limits, *end = t + limits; t < end; t++) {
            cleared &= t->favour >= clears;
            rejected |= t->favour < clears && t->against >= rejects;
        }
        p->feasible[i] = cleared ? 1 : rejected ? 0 : -1;
        p->alive[i] = !rejected;
        p->survivors -= rejected;
    }
}

double ocbac_feasibility_rows_to_go(ocbac_procedure *p, const ocbac_feasibility *tests,
                                    int64_t design) {
    double to_reject = INFINITY, to_accept = 0;
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) {
        const ocbac_trial *trial = &tests->trials[design * ocbac_limit_count(p) + c];
        const ocbac_series *excess = &trial->excess;
        if (trial->favour >= acceptance_goal(p)) continue;
        ocbac_limit limit = ocbac_limit_at(p, c);
        double t = limit.tolerance;
        double wait =
            waits(limit, tests->outlooks + c, excess) * (OCBAC_RULE_OF_THREE_ROWS - excess->rows);
        double against = ocbac_series_rows_to_go(trial->against, rejection_goal(p), excess, 1, t);
        double favour = ocbac_series_rows_to_go(trial->favour, acceptance_goal(p), excess, -1, t);
        to_reject = fmin(wait + against, to_reject);
        to_accept = fmax(wait + favour, to_accept);
    }
    return fmin(to_reject, to_accept);
}

ocbac_status ocbac_no_figure(ocbac_procedure *p, double risk, double *figure) {
    (void)p, (void)risk;
    *figure = NAN;
    return OCBAC_OK;
}
