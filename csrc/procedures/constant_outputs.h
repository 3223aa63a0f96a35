/* Designs whose outputs have all been equal, which with 0/1 or count outputs is often chance.
 *
 * After n equal outputs the chance of another value is about 1/n, and with 95% confidence under
 * 3/n (the rule of three: Hanley and Lippman-Hand 1983, JAMA 249, 1743-1745). If that value would
 * lie J away, the variance is about J^2 / n. J is learnt from the reference, the best design that
 * has varied.
 */
#ifndef OCBAC_CONSTANT_OUTPUTS_H
#define OCBAC_CONSTANT_OUTPUTS_H

#include "procedure.h"

/* The reference's variance weighs as much as this many observations. */
#define OCBAC_PRIOR_ROWS 3.0

/* A difference from the leader's mean that rounding alone could have made. */
static inline double ocbac_rounding_slack(const ocbac_procedure *procedure) {
    return 2 * OCBAC_ROUNDING * fabs(procedure->mean[procedure->contest.leader]);
}

/* The reference, or -1 if no design has varied. */
int64_t ocbac_reference(const ocbac_procedure *procedure);

/* Set `squared_jump` to J^2 for each constant design and to 0 for the others. False if every
 * output so far is the same, which leaves nothing to measure J by. */
bool ocbac_squared_jumps(const ocbac_procedure *procedure, int64_t reference, double *squared_jump);

/* No other design can show how far a constant might jump. So each one that is `marked` is kept at
 * half of an equal share, until the rule of three applies. Adds that to `count`, and returns how
 * much of `amount` it took. */
int64_t ocbac_top_up_constants(const ocbac_procedure *procedure, const bool *marked, int64_t amount,
                               double *count);

#endif
