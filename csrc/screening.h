/* Subset selection, and Hsu's (1984) multiple comparisons with the best, for independent designs,
 * in O(k log k) time and O(k) memory.
 *
 * Designs i and j are compared with the allowance W_ij = sqrt(weight_i + weight_j). Means must be
 * finite, and weights at least 0. */
#ifndef OCBAC_SCREENING_H
#define OCBAC_SCREENING_H

#include "core.h"

/* Keep i if mean_i <= mean_j + max(0, W_ij - slack) for all j. A design of infinite weight is
 * kept, and eliminates no other. */
ocbac_status ocbac_screen(const ocbac_host *host, int64_t k, const double *mean,
                          const double *weight, double slack, bool *keep);

/* Intervals for each mean minus the smallest of the others, given the subset `keep`:
 *   lower_i = min(0, max over j != i of mean_i - mean_j - W_ij),
 *   upper_i = max(0, max over kept j != i of mean_i - mean_j + W_ij).
 * Weights must be finite. */
ocbac_status ocbac_hsu_intervals(const ocbac_host *host, int64_t k, const double *mean,
                                 const double *weight, const bool *keep, double *lower,
                                 double *upper);

#endif
