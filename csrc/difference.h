/* An upper confidence sequence for the difference of two designs' means.
 *
 * The bound is the estimate plus a radius. It holds at all counts at once, so whatever decided the
 * counts and whenever the study stops. It is written for the sum of two series, the second of which
 * is a design's outputs times a negative factor. */
#ifndef OCBAC_DIFFERENCE_H
#define OCBAC_DIFFERENCE_H

#include "guards.h"
#include "student.h"

typedef enum {
    OCBAC_PAIRED,   /* by the differences in the rows that two designs share */
    OCBAC_BALANCED, /* independent designs with like counts: their e-values multiply */
    OCBAC_SEPARATE  /* any designs and counts: each mean has a bound of its own */
} ocbac_layout;

enum { OCBAC_SPLITS = 64, OCBAC_CACHED_SPLITS = 64 };

/* The probabilities of ever failing, and what has been worked out for them. */
typedef struct {
    const ocbac_host *host;
    ocbac_layout layout;
    ocbac_mixture pair, first, second; /* the last two are for OCBAC_SEPARATE */
    double least_level;                /* of an e-value at the largest count */
    struct {
        double n, factor[OCBAC_SPLITS + 1];
    } split[OCBAC_CACHED_SPLITS];
} ocbac_risks;

/* `risks` is all zeros. `largest_count` matters only to OCBAC_BALANCED. */
void ocbac_set_risks(ocbac_risks *risks, const ocbac_host *host, ocbac_layout layout, double pair,
                     double first, double second, double largest_count);

/* One design's outputs times a factor, over all its rows. */
typedef struct {
    ocbac_shape shape;
    ocbac_interval support;
} ocbac_term;

static inline ocbac_term ocbac_scaled_term(const ocbac_shape *shape, ocbac_interval support,
                                           double factor) {
    double one = factor * support.low, other = factor * support.high;
    return (ocbac_term){ocbac_scaled_shape(*shape, factor),
                        {ocbac_min(one, other), ocbac_max(one, other)}};
}

typedef struct {
    double tolerance;     /* that the bound is to be held against; 0 if there is none */
    double constant_rows; /* the equal observations that make a design constant for good */
    bool guarded;
} ocbac_guarding;

/* A declared support needs no guards. One that 0/1 outputs only suggest keeps them, if there is a
 * verdict at stake. */
static inline bool ocbac_needs_guards(ocbac_interval support, bool declared, bool verdict) {
    return !ocbac_bounded(support) || (verdict && !declared);
}

/* The radius is the largest of four parts, which different rows would shrink. */
typedef struct {
    double estimate, n;
    double proved, floor; /* the confidence sequence's, and that with the shared rows' guards */
    double own[2];        /* the guards' on each design's own rows */
} ocbac_difference;

static inline double ocbac_radius(const ocbac_difference *d) {
    return ocbac_max(ocbac_max(d->proved, d->floor), ocbac_max(d->own[0], d->own[1]));
}

/* For the sum of two terms. `shared` is the shape of that sum in the rows that both have, and is
 * read only if the layout is paired. */
ocbac_difference ocbac_bound_sum(ocbac_risks *risks, const ocbac_term *first,
                                 const ocbac_term *second, const ocbac_shape *shared,
                                 ocbac_guarding guarding);

/* For one term alone, at the risk of a pair. */
ocbac_difference ocbac_bound_mean(ocbac_risks *risks, const ocbac_term *term,
                                  ocbac_guarding guarding);

/* Finished replications, scaled to about 1. */
typedef struct {
    int64_t k;
    const double *values; /* design i's begin at start[i]; with `sd`, they are the k means */
    const int64_t *start, *count;
    const double *sd; /* of summary statistics, or else NULL */
    ocbac_interval support;
    bool declared;
    double tolerance, constant_rows;
} ocbac_table;

/* Estimates of mean[first[c]] - mean[second[c]], and upper bounds on them. These are never wider
 * than the bounds of sequences.h but for the guards, nor than a duel's. */
ocbac_status ocbac_table_bounds(ocbac_risks *risks, const ocbac_table *table, int64_t pairs,
                                const int64_t *first, const int64_t *second, double *estimate,
                                double *upper);

#endif
