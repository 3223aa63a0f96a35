/* Whether a design meets its limits, by two bets on each. With e the excess over a limit and t its
 * tolerance, a bet on e + t rejects the design, and one on t - e clears that limit. So a design
 * that is within every limit by t is seldom rejected, and one that is beyond some limit by t is
 * seldom accepted. In between, both bets gain and either may win. */
#ifndef OCBAC_FEASIBILITY_H
#define OCBAC_FEASIBILITY_H

#include "bet.h"
#include "constraints.h"
#include "tails.h"

/* After the limits' settings: the chance of wrongly rejecting one design, that of accepting one,
 * and whether tails.h applies. */
#define OCBAC_FEASIBILITY_SETTINGS OCBAC_LIMIT_SETTINGS, "rejecting", "accepting", "guarded"
enum {
    OCBAC_REJECTION_RISK = OCBAC_AFTER_LIMITS,
    OCBAC_ACCEPTANCE_RISK,
    OCBAC_GUARDED,
    OCBAC_AFTER_FEASIBILITY
};

typedef struct {
    ocbac_series excess;
    ocbac_power_sums sums; /* of the excess over `unit` */
    double unit;
    bool doubted[2];       /* the rejection, and the acceptance */
    double reject, accept; /* the two wealths */
} ocbac_limit_test;

/* What the earlier rounds have shown of one limit's output. */
typedef struct {
    ocbac_interval support; /* of the excess */
    bool nonzero;
} ocbac_implied_support;

typedef struct {
    ocbac_limit_test *by_design;     /* a row for each design */
    ocbac_implied_support *by_limit; /* one for each limit */
    int8_t *verdicts;
    ocbac_risks accepting, rejecting;
} ocbac_feasibility;

/* Also points the procedure's `feasible` at the verdicts. */
ocbac_status ocbac_feasibility_create(ocbac_procedure *procedure, ocbac_feasibility *tests);
void ocbac_feasibility_destroy(ocbac_feasibility *tests);
void ocbac_feasibility_reset(const ocbac_procedure *procedure, ocbac_feasibility *tests);

/* Bet on what the undecided among n designs have just been told: a first stage, or one more
 * observation. Sets `feasible`, and `alive` for those that it rejects. */
void ocbac_feasibility_test(ocbac_procedure *procedure, ocbac_feasibility *tests,
                            const ocbac_request *round, int64_t n);

/* The rows that a verdict is likely still to take. */
double ocbac_feasibility_rows_to_go(ocbac_procedure *procedure, const ocbac_feasibility *tests,
                                    int64_t design);

/* The posterior figure of the other methods says nothing about limits. */
ocbac_status ocbac_no_figure(ocbac_procedure *procedure, double risk, double *figure);

#endif
