/* Confidence sequences for a mean, from the count, mean and standard deviation alone. */
#ifndef OCBAC_SEQUENCES_H
#define OCBAC_SEQUENCES_H

#include "core.h"

#define OCBAC_CACHED_FACTORS 1024

/* A one-sided boundary: the probability of ever crossing it, and its normal factors by count. */
typedef struct {
    double risk, factor[OCBAC_CACHED_FACTORS];
} ocbac_boundary;

typedef struct {
    ocbac_boundary below, above;
    ocbac_interval support;
    double fallback_sd; /* for a design that is still constant at OCBAC_RULE_OF_THREE_ROWS */
} ocbac_sequences;

/* For normal outputs: the radius in standard deviations, from a single prior. */
double ocbac_normal_factor(double n, double risk);

/* For outputs that are at least 0, of any distribution: a lower bound on their mean. */
double ocbac_least_mean(double n, double mean, double sd, double risk);

/* Without a support the outputs are taken as normal. Then equal values bound nothing until there
 * are OCBAC_RULE_OF_THREE_ROWS of them. `sd` divides by n - 1. */
ocbac_interval ocbac_anytime(ocbac_sequences *sequences, double n, double mean, double sd);

/* The same for k designs, with the least deviation among those that vary as `fallback_sd`. */
void ocbac_anytime_bounds(ocbac_interval support, double below, double above, int64_t k,
                          const double *n, const double *mean, const double *sd, double *lower,
                          double *upper);

#endif
