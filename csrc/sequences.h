/* Bounds on a mean that hold at every count at once, from the count, mean and deviation alone. */
#ifndef OCBAC_SEQUENCES_H
#define OCBAC_SEQUENCES_H

#include <float.h>

#include "core.h"

enum { OCBAC_REMEMBERED_COUNTS = 1024 };

/* A chance of ever failing, with the normal factors worked out for it so far. */
typedef struct {
    double risk, factor[OCBAC_REMEMBERED_COUNTS];
} ocbac_side;

typedef struct {
    ocbac_side below, above;
    ocbac_interval support;
    double stand_in; /* the deviation that a surely constant design is given */
} ocbac_sequences;

/* A deviation that rounding alone could have made does not count. */
static inline bool ocbac_varies(double mean, double sd) {
    return sd > 4 * DBL_EPSILON * fabs(mean);
}

/* Without a support the outputs are taken as normal. Then equal values bound nothing until there
 * are OCBAC_SURELY_CONSTANT of them. `sd` divides by n - 1. */
ocbac_interval ocbac_anytime(ocbac_sequences *sequences, double n, double mean, double sd);

/* The same for k designs, with the steadiest one that varies as the stand-in. */
void ocbac_anytime_bounds(ocbac_interval support, double below, double above, int64_t k,
                          const double *n, const double *mean, const double *sd, double *lower,
                          double *upper);

#endif
