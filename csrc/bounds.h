/* Lower bounds on the posterior P{CS} (Chen, Chen and Dai 1996), and their gradients in the counts.
 *
 * Each compares the leader b with every rival i through z_i = gap_i / s_i, where
 * s_i^2 = variance_i / count_i + variance_b / count_b. */
#ifndef OCBAC_BOUNDS_H
#define OCBAC_BOUNDS_H

#include "core.h"

typedef enum { OCBAC_PRODUCT, OCBAC_BONFERRONI, OCBAC_CHERNOFF } ocbac_bound;

typedef struct {
    int64_t k, leader;
    const double *gap; /* INFINITY for the leader and for rivals that do not count */
    const double *variance;
    const double *count;
} ocbac_contest;

/* A gap in standard errors. Two constants are infinitely far apart, or exactly tied. A gap is
 * negative when a procedure chose a design that lacks the smallest mean. */
static inline double ocbac_standardize(double gap, double squared_error) {
    return gap != 0 ? gap / sqrt(squared_error) : 0;
}

static inline double ocbac_squared_error(const ocbac_contest *contest, int64_t rival) {
    int64_t leader = contest->leader;
    return contest->variance[rival] / contest->count[rival] +
           contest->variance[leader] / contest->count[leader];
}

/* One rival's term of the logarithm of the product or the Chernoff bound. */
double ocbac_log_factor(ocbac_bound bound, double z);

/* The logarithm of a bound, with `margin` added to every gap. */
double ocbac_log_bound(ocbac_bound bound, const ocbac_contest *contest, double margin);

/* The derivative in each count: of the logarithm of the product or the Chernoff bound, which
 * themselves underflow at large k, and of the Bonferroni bound itself before its clip at 0.
 * No gap may be negative. */
void ocbac_bound_slopes(ocbac_bound bound, const ocbac_contest *contest, double *slope);

#endif
