/* The e-value is a mixture of t likelihood ratios (Lai, Annals of Statistics 4, 1976), here with
 * half-normal priors on the effect size. For a prior of precision c, with rho = c / (n + c),
 * u = t^2 / (1 + t^2), t = f sqrt(n / (n - 1)) and q = (1 - rho) u, it is
 *
 *     2 sqrt(rho) (1 - q)^(-n/2) T_n(+-sqrt(n q / (1 - q))),
 *
 * where T_n is Student's distribution function and the sign is that of f. It is a nonnegative
 * martingale, so Ville's inequality bounds its supremum. The priors affect only the width. */
#include "student.h"

/* The wide prior keeps ten rows useful, and the narrow one is tighter from a hundred on. */
enum { PRIORS = 2, MOST_STEPS = 100 };
static const double WEIGHT[PRIORS] = {0.3, 0.7}, PRECISION[PRIORS] = {0.25, 8};

/* Roots are sought in y = +-n log(1 + t^2), in which both logarithms below are nearly straight.
 * Beyond this many times n, t is as good as infinite. */
#define FARTHEST 60.0

typedef double (*rising)(const ocbac_host *host, double n, double y);

static double log_e_value(const ocbac_host *host, double n, double y) {
    double u = -expm1(-fabs(y) / n), term[PRIORS], largest = -INFINITY, total = 0;
    for (int c = 0; c < PRIORS; c++) {
        double rho = PRECISION[c] / (n + PRECISION[c]), q = (1 - rho) * u;
        double tail = ocbac_student_cdf(host, n, copysign(sqrt(n * q / (1 - q)), y));
        term[c] = log(2 * WEIGHT[c] * sqrt(rho) * tail) - n / 2 * log1p(-q);
        largest = ocbac_max(term[c], largest);
    }
    for (int c = 0; c < PRIORS; c++) total += exp(term[c] - largest);
    return largest > -INFINITY ? largest + log(total) : largest;
}

static double minus_log_tail(const ocbac_host *host, double n, double y) {
    return -log(ocbac_student_cdf(host, n - 1, -copysign(sqrt(expm1(fabs(y) / n) * (n - 1)), y)));
}

/* The secant method, which halves its bracket whenever a step would leave it. */
static double solve(rising function, const ocbac_host *host, double n, double level) {
    double low = -FARTHEST * n, high = FARTHEST * n, slope = 0.5;
    double y = ocbac_min(2 * level + 3, high / 2), excess = function(host, n, y) - level;
    for (int step = 0; step < MOST_STEPS && fabs(excess) > 1e-10; step++) {
        *(excess > 0 ? &high : &low) = y;
        double next = y - excess / slope;
        if (!(next > low && next < high)) next = (low + high) / 2;
        if (next == y) break;
        double there = function(host, n, next) - level;
        slope = (there - excess) / (next - y);
        y = next, excess = there;
    }
    if (fabs(y) > 0.99 * FARTHEST * n) return copysign(INFINITY, y);
    return copysign(sqrt(expm1(fabs(y) / n) * (n - 1) / n), y);
}

double ocbac_mixture_factor(const ocbac_host *host, double n, double level) {
    return n < 2 ? INFINITY : solve(log_e_value, host, n, level);
}

double ocbac_interval_factor(const ocbac_host *host, double n, double risk) {
    return n < 2 ? INFINITY : solve(minus_log_tail, host, n, -log(risk));
}

/* The added term is the first of the Cornish-Fisher expansion of Student's statistic (Johnson,
 * JASA 73, 1978). It is put on both sides. */
double ocbac_widened_for_skew(double factor, const ocbac_shape *s) {
    double skew = fabs(s->skew);
    return ocbac_is_skewed(s) ? factor + skew * (2 * factor * factor + 1 / s->n) / 6 : factor;
}
