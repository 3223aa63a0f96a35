#include "feasibility.h"

#include <string.h>

#include "normal.h"

/* Any one limit can reject a design, so they share that risk. To be accepted it must clear them
 * all, so they need not. */
static double reject_at(const ocbac_procedure *p) {
    return (double)ocbac_limit_count(p) / ocbac_setting_value(p, OCBAC_REJECTION_RISK);
}

static double accept_at(const ocbac_procedure *p) {
    return 1 / ocbac_setting_value(p, OCBAC_ACCEPTANCE_RISK);
}

ocbac_status ocbac_feasibility_create(ocbac_procedure *p, ocbac_feasibility *tests) {
    ocbac_set_risks(&tests->accepting, p->host, OCBAC_SEPARATE, 1 / accept_at(p), 1, 1, 1);
    ocbac_set_risks(&tests->rejecting, p->host, OCBAC_SEPARATE, 1 / reject_at(p), 1, 1, 1);
    tests->by_design = OCBAC_ARRAY(ocbac_limit_test, p->config.k * ocbac_limit_count(p));
    tests->by_limit = OCBAC_ARRAY(ocbac_implied_support, ocbac_limit_count(p));
    p->feasible = tests->verdicts = OCBAC_ARRAY(int8_t, p->config.k);
    return tests->by_design && tests->by_limit && tests->verdicts ? OCBAC_OK : OCBAC_NO_MEMORY;
}

void ocbac_feasibility_destroy(ocbac_feasibility *tests) {
    free(tests->by_design);
    free(tests->by_limit);
    free(tests->verdicts);
}

void ocbac_feasibility_reset(const ocbac_procedure *p, ocbac_feasibility *tests) {
    memset(tests->verdicts, -1, (size_t)p->config.k);
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) tests->by_limit[c].nonzero = false;
}

static ocbac_interval support_of(ocbac_limit limit) {
    ocbac_interval support = ocbac_support(limit.output);
    double one = ocbac_excess(limit, support.low), other = ocbac_excess(limit, support.high);
    return (ocbac_interval){ocbac_min(one, other), ocbac_max(one, other)};
}

/* Outputs that have all been 0 may be a rare count or delay, rather than a chance. So an implied
 * support lifts the wait for a constant only once a 1 has been seen. */
static bool suspended(ocbac_limit limit, const ocbac_implied_support *implied,
                      const ocbac_series *excess) {
    bool believed = ocbac_bounded(limit.output->declared) ||
                    (ocbac_bounded(implied->support) && implied->nonzero);
    return !believed && ocbac_constant_so_far(excess, 4 * OCBAC_ROUNDING *
                                                          (fabs(excess->mean) + fabs(limit.level)));
}

/* Whether the rows bear out a bet that is won. `side` is 1 to accept and -1 to reject. A first
 * stage may go on long after the win, so they must pass a z test at the bet's risk. Once they have
 * failed tails.h, or shown a long tail, they must meet the bound of difference.h. */
static bool borne_out(ocbac_limit limit, ocbac_limit_test *test, double side, ocbac_risks *risks) {
    ocbac_shape s = ocbac_scaled_shape(ocbac_shape_of(&test->sums), side * test->unit);
    double room = limit.tolerance - s.mean, settled = ocbac_settled_rows(limit.output);
    double p_value = ocbac_normal_tail(ocbac_standardize(room, s.sd * s.sd / s.n));
    if (p_value > exp(-risks->pair.level)) return false;
    if (ocbac_bounded(limit.output->declared)) return true;
    double floor = ocbac_max(ocbac_evident_floor(&s, s.rise), ocbac_constant_floor(&s, settled, 0));
    if (side > 0) floor = ocbac_max(ocbac_chosen_floor(&s, s.rise, settled), floor);
    bool *doubted = &test->doubted[side > 0];
    *doubted |= s.sd > 0 && (floor > room || ocbac_has_tail(&s));
    if (floor > room || !*doubted) return floor <= room;
    ocbac_term term = {s, {-INFINITY, INFINITY}};
    ocbac_guarding guarding = {limit.tolerance, settled, true};
    ocbac_difference bound = ocbac_bound_mean(risks, &term, guarding);
    return ocbac_radius(&bound) <= room && s.n >= ocbac_cochran_rows(&s, settled);
}

static void test_limit(ocbac_procedure *p, ocbac_feasibility *tests, int64_t c,
                       const ocbac_request *round, int64_t n) {
    ocbac_limit limit = ocbac_limit_at(p, c);
    const ocbac_procedure *output = limit.output;
    ocbac_implied_support *implied = &tests->by_limit[c],
                          next = {support_of(limit), implied->nonzero};
    if (p->stages == 1) implied->support = next.support;
    double rejects = reject_at(p), clears = accept_at(p);
    bool bounded = ocbac_bounded(next.support), guards = ocbac_setting_value(p, OCBAC_GUARDED) != 0;

    for (int64_t r = 0; r < n; r++) {
        int64_t i = round[r].design, rows = round[r].observations;
        ocbac_limit_test *test = &tests->by_design[i * ocbac_limit_count(p) + c];
        if (rows > 1) {
            double unit = output->variance[i] > 0 ? sqrt(output->variance[i]) : limit.tolerance;
            *test = (ocbac_limit_test){.reject = 1, .accept = 1, .unit = unit};
        }
        if (test->accept >= clears) continue;
        for (int64_t row = 0; row < rows && (guards || test->accept < clears); row++) {
            double value = rows > 1 ? output->first_stage[i * rows + row] * output->scale
                                    : output->tally[i].latest;
            double x = ocbac_excess(limit, value);
            if (!suspended(limit, implied, &test->excess)) {
                test->reject = ocbac_bet(test->reject, rejects, &test->excess, x, 1,
                                         limit.tolerance, implied->support.low, bounded);
                test->accept = ocbac_bet(test->accept, clears, &test->excess, x, -1,
                                         limit.tolerance, -implied->support.high, bounded);
            }
            ocbac_extend(&test->excess, x);
            ocbac_add_value(&test->sums, x / test->unit);
            next.nonzero |= value != 0;
        }
        if (!guards) continue;
        if (test->accept >= clears && !borne_out(limit, test, 1, &tests->accepting)) {
            test->accept = OCBAC_HELD_SHARE * clears;
        }
        if (test->reject >= rejects && !borne_out(limit, test, -1, &tests->rejecting)) {
            test->reject = OCBAC_HELD_SHARE * rejects;
        }
    }
    *implied = next;
}

void ocbac_feasibility_test(ocbac_procedure *p, ocbac_feasibility *tests,
                            const ocbac_request *round, int64_t n) {
    int64_t limits = ocbac_limit_count(p);
    double rejects = reject_at(p), clears = accept_at(p);
    for (int64_t c = 0; c < limits; c++) test_limit(p, tests, c, round, n);
    for (int64_t r = 0; r < n; r++) {
        int64_t i = round[r].design;
        bool cleared = true, rejected = false;
        for (const ocbac_limit_test *t = tests->by_design + i * limits, *end = t + limits; t < end;
             t++) {
            cleared &= t->accept >= clears;
            rejected |= t->accept < clears && t->reject >= rejects;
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
        const ocbac_limit_test *test = &tests->by_design[design * ocbac_limit_count(p) + c];
        const ocbac_series *excess = &test->excess;
        if (test->accept >= accept_at(p)) continue;
        ocbac_limit limit = ocbac_limit_at(p, c);
        double t = limit.tolerance;
        double wait = suspended(limit, tests->by_limit + c, excess) *
                      (OCBAC_RULE_OF_THREE_ROWS - excess->rows);
        double against = ocbac_series_rows_to_go(test->reject, reject_at(p), excess, 1, t);
        double accept = ocbac_series_rows_to_go(test->accept, accept_at(p), excess, -1, t);
        to_reject = fmin(wait + against, to_reject);
        to_accept = fmax(wait + accept, to_accept);
    }
    return fmin(to_reject, to_accept);
}

ocbac_status ocbac_no_figure(ocbac_procedure *p, double risk, double *figure) {
    (void)p, (void)risk;
    *figure = NAN;
    return OCBAC_OK;
}
