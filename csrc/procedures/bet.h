/* Testing by betting. A hypothesis says that each d has mean at most 0. Wealth starts at 1 and is
 * multiplied by 1 + f(stake * d), with a stake >= 0 that depends on earlier rows only. Under the
 * hypothesis it ever reaches 1/a with probability at most a (Ville 1939), provided that
 *
 *   d is symmetric about its mean, and f is odd, increasing and above -1; or
 *   d is bounded, the stake cannot lose more than all, and f(x) = x.
 *
 * The wealth is then a test supermartingale. The second case is that of Waudby-Smith and Ramdas
 * (2024, JRSS B 86, 1-27). Here d is a gap plus a margin. The constants below affect the cost and
 * never the promise. They were tuned on slippage, evenly spaced and random means, with and without
 * correlation. */
#ifndef OCBAC_BET_H
#define OCBAC_BET_H

#include "lanes.h"
#include "procedure.h"

/* The largest share of the wealth that one row can take. */
#define OCBAC_MAX_LOSS 0.9

/* A bet that may not be won yet is held at this share of its threshold. */
#define OCBAC_HELD_SHARE 0.99

/* Rows before the first bet. */
#define OCBAC_BURN_IN_ROWS 2

/* In units of delta, or of a tolerance: the least sum of d at which a bet may be won. */
#define OCBAC_MIN_SUM_IN_DELTAS 50

/* A margin whose square is finite. A smaller one only makes the promise stronger. */
static inline double ocbac_margin(double margin) {
    return ocbac_min(margin, 1e130);
}

/* Added to variances, which keeps 0 / 0 away. */
static inline double ocbac_min_variance(double margin) {
    return ocbac_max(1e-12 * margin * margin, 1e-280);
}

/* The gap to stake on. The one `seen`, with that squared error, is shrunk toward the one `expected`
 * as if by a prior of deviation 0.3 `scale`, but never by over 0.7 errors downward. Expecting 30%
 * too much makes up for the caution of ocbac_kelly. */
static inline double ocbac_shrunk_gap(double seen, double squared_error, double expected,
                                      double scale) {
    double shrinkage = 12 * squared_error / (scale * scale + 12 * squared_error);
    return ocbac_max(seen + shrinkage * (1.3 * expected - seen), seen - 0.7 * sqrt(squared_error));
}

/* Kelly's (1956) growth-optimal stake, to second order, for a d with mean `drift`. It nears
 * smoothly the stake at which d = -`worst` would cost all that is allowed. A sharp limit would not
 * do: where losses are rare and large, the wealth would shrink in spite of the drift. */
static inline double ocbac_kelly(double drift, double variance, double worst) {
    double kelly = drift > 0 ? variance / drift + drift : INFINITY;
    double limit = ocbac_max(worst, 0) * (1 / OCBAC_MAX_LOSS);
    return 1 / sqrt(kelly * kelly + limit * limit);
}

/* A dozen rows can make a small gap look sure while a long tail is still to come, and are too few
 * for any check to notice. This says whether one row from that tail could undo the sum of
 * gap + scale. */
static inline bool ocbac_too_few_rows(double rows, double gap, double scale) {
    return rows * (gap + scale) < OCBAC_MIN_SUM_IN_DELTAS * scale;
}

/* The wealth after a row. f is linear as far as it can be, which is what keeps the first kind of
 * bet nearly fair on skewed outputs. That kind is kept just short of its `threshold` while
 * `too_few`, and a bet that has reached it is over. The floor, which adds nothing that a
 * probability could show, keeps the product from underflowing. */
static inline double ocbac_wealth(double wealth, double staked, bool bounded, bool too_few,
                                  double threshold) {
    double won = ocbac_min(ocbac_max(staked, -OCBAC_MAX_LOSS), bounded ? 1e100 : OCBAC_MAX_LOSS);
    double after = ocbac_max(wealth * (1 + won), 1e-100),
           capped = ocbac_min(after, OCBAC_HELD_SHARE * threshold);
    after = (too_few & !bounded) ? capped : after;
    return wealth < threshold ? after : wealth;
}

/* What the earlier rows of one series of numbers have shown. */
typedef struct {
    double rows, mean, squares;
    double max_square; /* the largest single term of `squares` */
} ocbac_series;

static inline void ocbac_extend(ocbac_series *series, double x) {
    double residual = x - series->mean;
    series->mean += residual / ++series->rows;
    double term = residual * (x - series->mean);
    series->squares += term;
    series->max_square = ocbac_max(term, series->max_square);
}

/* The series has not moved by more than `rounding`, and may yet. */
static inline bool ocbac_constant_so_far(const ocbac_series *series, double rounding) {
    return series->rows < OCBAC_RULE_OF_THREE_ROWS &&
           !(series->squares > series->rows * rounding * rounding);
}

/* For d = direction * x + margin, where direction * x is expected to be about the margin too. */
static inline double ocbac_series_drift(const ocbac_series *series, double direction, double margin,
                                        double *variance) {
    *variance = series->squares / (series->rows - 1) + ocbac_min_variance(margin);
    return margin +
           ocbac_shrunk_gap(direction * series->mean, *variance / series->rows, margin, margin);
}

/* The wealth after betting on that d. Before the row, `lowest` was the least that direction * x
 * could be, or minus infinity; `bounded` says that the row has not disproved it. */
static inline double ocbac_bet(double wealth, double threshold, const ocbac_series *series,
                               double x, double direction, double margin, double lowest,
                               bool bounded) {
    if (series->rows < OCBAC_BURN_IN_ROWS) return wealth;
    double variance, drift = ocbac_series_drift(series, direction, margin, &variance);
    /* The largest residual seen stands in for a support. A few rows seldom show a long tail, and
     * one design's output is far more often skewed than a difference, so it is widened much. */
    double reach = (1 + 20 / series->rows) * sqrt(series->max_square);
    if (isinf(lowest)) lowest = ocbac_max(direction * series->mean, 0) - reach;
    double stake = ocbac_kelly(drift, variance, -lowest - margin);
    bool too_few = ocbac_too_few_rows(series->rows, direction * series->mean, margin);
    return ocbac_wealth(wealth, stake * (direction * x + margin), bounded, too_few, threshold);
}

/* The rows that a bet is likely still to take. */
static inline double ocbac_rows_to_go(double wealth, double threshold, double drift,
                                      double variance) {
    double gain = drift * drift / (2 * (variance + drift * drift));
    return drift > 0 ? log(threshold / wealth) / gain : INFINITY;
}

static inline double ocbac_series_rows_to_go(double wealth, double threshold,
                                             const ocbac_series *series, double direction,
                                             double margin) {
    double variance, drift = ocbac_series_drift(series, direction, margin, &variance);
    return wealth < threshold ? ocbac_rows_to_go(wealth, threshold, drift, variance) : 0;
}

/* A forecast as a whole number of rows, for each of `designs`, that can be counted. */
static inline int64_t ocbac_whole_rows(double rows, int64_t designs, int64_t batch) {
    double most = OCBAC_MAX_REPLICATIONS / (double)designs / (double)batch;
    return (int64_t)ocbac_max(ceil(ocbac_min(rows, most)), 1);
}

#endif
