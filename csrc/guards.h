/* What widens a confidence radius, for rows that show signs of skew or of rare events.
 *
 * A radius from normal theory is too short when the sample has not yet met its tail. A wider one
 * keeps the normal proof, and makes a study run on. Each guard falls like 1 / n, so it fades beside
 * the normal radius. All guard an upper bound; negate the series for a lower one. The constants
 * were tuned on real output and on lognormals: they are precautions, not proofs. */
#ifndef OCBAC_GUARDS_H
#define OCBAC_GUARDS_H

#include "lanes.h"

/* Powers of the deviations from the first value, which keeps a constant exactly constant. Values
 * must be scaled so that their fourth powers are finite. Start from all zeros. */
typedef struct {
    double n, anchor, sum, squares, cubes, fourths, low, high;
} ocbac_power_sums;

static inline void ocbac_add_later_value(ocbac_power_sums *s, double x) {
    double e = x - s->anchor, square = e * e;
    s->n += 1;
    s->sum += e;
    s->squares += square;
    s->cubes += square * e;
    s->fourths += square * square;
    s->low = ocbac_min(e, s->low);
    s->high = ocbac_max(e, s->high);
}

static inline void ocbac_add_value(ocbac_power_sums *s, double x) {
    if (s->n == 0) s->anchor = x;
    ocbac_add_later_value(s, x);
}

typedef struct {
    double n, mean, sd; /* `sd` divides by n - 1, and is 0 for a constant */
    double skew;
    double effective_rows; /* (sum e^2)^2 / sum e^4, for deviations e: about n / 3 if normal */
    double rise, fall;     /* the largest deviations above and below the mean */
} ocbac_shape;

static inline ocbac_shape ocbac_shape_of(const ocbac_power_sums *s) {
    double m = s->sum / s->n, mean = s->anchor + m, second = s->squares - m * s->sum;
    double sd = sqrt(ocbac_max(second, 0) / (s->n - 1));
    if (!ocbac_varies(mean, sd)) return (ocbac_shape){.n = s->n, .mean = mean};
    double third = s->cubes - m * (3 * s->squares - 2 * m * s->sum), per_second = 1 / second;
    double fourth = s->fourths - m * (4 * s->cubes - m * (6 * s->squares - 3 * m * s->sum));
    return (ocbac_shape){.n = s->n,
                         .mean = mean,
                         .sd = sd,
                         .skew = third * per_second * sqrt(s->n * per_second),
                         .effective_rows = second / (fourth * per_second),
                         .rise = s->high - m,
                         .fall = m - s->low};
}

static inline ocbac_shape ocbac_shape_of_rows(const double *values, int64_t n) {
    ocbac_power_sums sums = {0};
    for (int64_t r = 0; r < n; r++) ocbac_add_value(&sums, values[r]);
    return ocbac_shape_of(&sums);
}

/* Summary statistics show nothing of the shape, so it is taken as normal. */
static inline ocbac_shape ocbac_summary_shape(double n, double mean, double sd) {
    return (ocbac_shape){.n = n, .mean = mean, .sd = sd, .effective_rows = INFINITY};
}

/* The shape of the series times `factor`, which may be negative. */
static inline ocbac_shape ocbac_scaled_shape(ocbac_shape s, double factor) {
    double size = fabs(factor);
    return (ocbac_shape){.n = s.n,
                         .mean = factor * s.mean,
                         .sd = size * s.sd,
                         .skew = factor > 0 ? s.skew : -s.skew,
                         .effective_rows = s.effective_rows,
                         .rise = size * (factor > 0 ? s.rise : s.fall),
                         .fall = size * (factor > 0 ? s.fall : s.rise)};
}

/* To be added to the radius, for a long upper tail: it allows for more rows like the largest, in
 * proportion to the skewness. */
static inline double ocbac_tail_allowance(const ocbac_shape *s) {
    return 5 * ocbac_min(ocbac_max(s->skew, 0), 1.5) * s->rise / s->n;
}

/* Under ten rows carry the variance, as with rare events. */
static inline bool ocbac_is_sparse(const ocbac_shape *s) {
    return !(s->effective_rows >= 10);
}

/* Whether the sample is evidently not normal: its skewness is over twice its standard error in a
 * normal sample, or its kurtosis over twice the normal's. */
static inline bool ocbac_is_skewed(const ocbac_shape *s) {
    return s->skew * s->skew * s->n > 4 * 6;
}

static inline bool ocbac_is_heavy_tailed(const ocbac_shape *s) {
    return !(s->effective_rows * 6 >= s->n);
}

/* By the rule of three, an event of size `jump` may occur in 3 / n of rows and not be among n. */
static inline double ocbac_rare_event_floor(double n, double jump) {
    return 3 * jump / n;
}

/* A design that has been constant for under `enough` rows may yet jump, by many of its rival's
 * standard deviations. If that is constant too, nothing says by how much. */
static inline double ocbac_constant_floor(const ocbac_shape *s, double enough, double rival_sd) {
    if (s->sd > 0 || s->n >= enough) return 0;
    return rival_sd > 0 ? ocbac_rare_event_floor(s->n, OCBAC_MAX_JUMP_SDS * rival_sd) : INFINITY;
}

/* A design whose variance rests on one high row is all but constant, and may jump as far, in
 * deviations `sd` of the comparison. This falls fast as more rows carry its variance. */
static inline double ocbac_near_constant_floor(const ocbac_shape *s, double sd) {
    if (!(s->skew > 0 && ocbac_is_sparse(s) && ocbac_is_heavy_tailed(s))) return 0;
    double rows = ocbac_max(s->effective_rows, 1);
    return ocbac_rare_event_floor(s->n, OCBAC_MAX_JUMP_SDS * sd) / (rows * rows);
}

/* A dozen rows are too few to show any tail. So a verdict must outlast one more row that is
 * FEW_ROWS tolerances off, unless that is beyond the largest jump allowed for at this `sd`. */
static inline double ocbac_few_rows_floor(double n, double tolerance, double sd) {
    return ocbac_min(OCBAC_FEW_ROWS * tolerance, OCBAC_MAX_JUMP_SDS * sd) / n;
}

/* The rows before the mean of a series with an upper tail is near normal: 25 skew^2 (Cochran,
 * Sampling Techniques, 1977), but at most `enough`. */
static inline double ocbac_cochran_rows(const ocbac_shape *s, double enough) {
    return s->skew > 0 ? ocbac_min(25 * s->skew * s->skew, enough) : 0;
}

#endif
