/* What the allocation rules share: ranking, stopping, and rounding a round to whole numbers. */
#ifndef OCBAC_ALLOCATION_H
#define OCBAC_ALLOCATION_H

#include "procedure.h"

/* Stop on pstar or the cap, or else have the rule allocate one round. */
ocbac_status ocbac_decide_allocation(ocbac_procedure *procedure);

/* Fill `contest` from the current means and the goal. */
ocbac_status ocbac_rank(ocbac_procedure *procedure);

/* The leader need only beat each rival's mean made worse by this factor. */
static inline double ocbac_goal_factor(const ocbac_procedure *procedure) {
    double fraction = procedure->config.fraction;
    return fraction == 0 ? 1 : procedure->config.maximize ? fraction : 1 / fraction;
}

/* The posterior figure that an allocation rule compares with pstar, after the first stage. */
ocbac_status ocbac_procedure_figure(ocbac_procedure *procedure, double *figure);

/* How a loaded rule would spend `amount` more observations if the estimates stayed put. */
ocbac_status ocbac_procedure_plan(ocbac_procedure *procedure, int64_t amount, int64_t *planned);

/* Find the level at which the extras max(0, level * weight_i - held_i) add up to `amount`.
 * Lists the designs with an extra in `members`, their extras in `extra`, and returns how many
 * there are. At least one weight must be positive. */
int64_t ocbac_water_fill(int64_t k, const double *weight, const double *held, double amount,
                         int64_t *members, double *extra);

/* Request work[j] for members[j], j < n, rounded by largest remainders to add up to `amount`. */
void ocbac_request_rounded(ocbac_procedure *procedure, int64_t n, int64_t amount);

/* Request what brings each design to its fractional `count`, which is `amount` more in all. */
void ocbac_request_counts(ocbac_procedure *procedure, const double *count, int64_t amount);

/* Bring the counts toward the proportions in `share`. A design past its share gets nothing. */
void ocbac_request_shares(ocbac_procedure *procedure, int64_t amount);

/* Below this, a count divided by the sum of the shares could overflow. */
#define OCBAC_NEGLIGIBLE_SHARES 1e-290

/* Rules that others fall back on. */
void ocbac_allocate_equal(ocbac_procedure *procedure, int64_t amount);
void ocbac_allocate_ocba(ocbac_procedure *procedure, int64_t amount);

/* The shares add up to nothing when no comparison is uncertain. */
static inline void ocbac_request_shares_or_equal(ocbac_procedure *procedure, double sum_of_shares,
                                                 int64_t amount) {
    if (sum_of_shares > OCBAC_NEGLIGIBLE_SHARES) {
        ocbac_request_shares(procedure, amount);
    } else {
        ocbac_allocate_equal(procedure, amount);
    }
}

/* (nearest / gap)^2, and 1 for a tie. */
static inline double ocbac_closeness(double nearest, double gap) {
    double ratio = gap > nearest ? nearest / gap : 1;
    return ratio * ratio;
}

#endif
