/* Confidence sequences. Each inverts a nonnegative martingale, which by Ville's inequality ever
 * reaches 1/a with probability at most a. No libm function but sqrt is called, so that every
 * platform gives the same bits. Normal radii are good to about 1e-9, and bounded ones to 1e-4, on
 * the safe boundary. */
#include "sequences.h"

#include "lanes.h"
#include "logarithm.h"

/* exp(x) - 1 for |x| <= 64: a series at x / 2^10, then ten squarings. */
static inline double portable_expm1(double x) {
    double y = x / 1024, e = y * (1 + y * (1. / 2 + y * (1. / 6 + y * (1. / 24 + y / 120))));
    for (int squaring = 0; squaring < 10; squaring++) e *= 2 + e;
    return e;
}

/* Normal outputs of unknown variance: Lai's mixture of t likelihood ratios, with effect sizes
 * N(0, 1/4). With rho = 4 / (n + 4) and T = (mean - mu)^2 / s^2, where s^2 divides by n, it is
 * sqrt(rho) ((1 + T) / (1 + rho T))^(n/2). That is the average of two one-sided mixtures, of which
 * the one that points the wrong way is under 1. So one boundary may stop at (1/a + 1) / 2. */
double ocbac_normal_factor(double n, double risk) {
    double rho = 4 / (n + 4), level = (1 / risk + 1) / 2;
    double more =
        portable_expm1(ocbac_min((2 * ocbac_logarithm(level) - ocbac_logarithm(rho)) / n, 64));
    double room = 1 - rho * (1 + more);
    return room > 0 ? sqrt(more / room * (n - 1) / n) : INFINITY;
}

static double factor_at(ocbac_boundary *boundary, double n) {
    if (n >= OCBAC_CACHED_FACTORS) return ocbac_normal_factor(n, boundary->risk);
    double *factor = &boundary->factor[(int)n];
    return *factor > 0 ? *factor : (*factor = ocbac_normal_factor(n, boundary->risk));
}

/* Outputs x >= 0 of any distribution. Staking a share s of one's wealth on x / mu is fair, and
 * leaves the product of 1 - s + s x / mu. Its logarithm has a positive third derivative in x, so
 * among samples with one mean and variance it is least for the one whose values are 0 or
 * h = mean + variance / mean. For 0/1 outputs that is the sample itself.
 *
 * The wealth is split over the shares below, with weights 2 / ((j + 2)(j + 3)). */
enum { SHARES = 24, NEWTON_STEPS = 3 };
static const double SHARE[SHARES] = {15. / 16, 3. / 4,  0x1p-1,  0x1p-2,  0x1p-3,  0x1p-4,
                                     0x1p-5,   0x1p-6,  0x1p-7,  0x1p-8,  0x1p-9,  0x1p-10,
                                     0x1p-11,  0x1p-12, 0x1p-13, 0x1p-14, 0x1p-15, 0x1p-16,
                                     0x1p-17,  0x1p-18, 0x1p-19, 0x1p-20, 0x1p-21, 0x1p-22};

OCBAC_VECTORIZED static double bounded_lower(double n, double mean, double sd, double risk) {
    if (!(mean > 0)) return 0;
    double cv = ocbac_min(sd / mean, 1e100), height = 1 + cv * cv * (n - 1) / n;
    double successes = n / height, start[SHARES], alone[SHARES], bound = 0;
    /* `bound` is mu / h. It begins where a single share would reach 1/a by itself. */
    for (int j = 0; j < SHARES; j++) {
        start[j] = ocbac_logarithm(risk * 2 / ((j + 2) * (j + 3))) +
                   (n - successes) * ocbac_logarithm(1 - SHARE[j]);
        double wanted = -start[j] / successes;
        alone[j] = wanted < 64 ? SHARE[j] / (portable_expm1(ocbac_min(wanted, 64)) + SHARE[j]) : 0;
    }
    for (int j = 0; j < SHARES; j++) bound = ocbac_max(alone[j], bound);
    /* The logarithm of the total falls with mu and is convex, so no step passes the root. */
    for (int step = 0; step < NEWTON_STEPS && bound > 0; step++) {
        double wealth[SHARES], slope[SHARES], total = 0, total_slope = 0;
        for (int j = 0; j < SHARES; j++) {
            double won = SHARE[j] / bound, each = 1 - SHARE[j] + won;
            double exponent = start[j] + successes * ocbac_logarithm(each);
            wealth[j] = 1 + portable_expm1(ocbac_min(ocbac_max(exponent, -64), 64));
            slope[j] = wealth[j] * won / each;
        }
        for (int j = 0; j < SHARES; j++) total += wealth[j], total_slope += slope[j];
        if (!(total > 1)) break;
        bound *= 1 + ocbac_logarithm(total) * total / (successes * total_slope);
    }
    return ocbac_min(bound * height, 1) * mean;
}

double ocbac_least_mean(double n, double mean, double sd, double risk) {
    return bounded_lower(n, mean, sd, risk);
}

ocbac_interval ocbac_anytime(ocbac_sequences *s, double n, double mean, double sd) {
    ocbac_interval support = s->support;
    if (n < 2) return support;
    if (ocbac_bounded(support)) {
        return (ocbac_interval){
            support.low + bounded_lower(n, mean - support.low, sd, s->below.risk),
            support.high - bounded_lower(n, support.high - mean, sd, s->above.risk)};
    }
    if (!ocbac_varies(mean, sd)) {
        if (n < OCBAC_RULE_OF_THREE_ROWS) return support;
        sd = s->fallback_sd;
    }
    return (ocbac_interval){mean - sd * factor_at(&s->below, n),
                            mean + sd * factor_at(&s->above, n)};
}

void ocbac_anytime_bounds(ocbac_interval support, double below, double above, int64_t k,
                          const double *n, const double *mean, const double *sd, double *lower,
                          double *upper) {
    ocbac_sequences s = {{.risk = below}, {.risk = above}, support, INFINITY};
    for (int64_t i = 0; i < k; i++) {
        if (ocbac_varies(mean[i], sd[i])) s.fallback_sd = ocbac_min(sd[i], s.fallback_sd);
    }
    for (int64_t i = 0; i < k; i++) {
        ocbac_interval bounds = ocbac_anytime(&s, n[i], mean[i], sd[i]);
        lower[i] = bounds.low;
        upper[i] = bounds.high;
    }
}
