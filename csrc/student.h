/* Boundaries for the mean of a normal series of unknown variance, in standard deviations. */
#ifndef OCBAC_STUDENT_H
#define OCBAC_STUDENT_H

#include "guards.h"
#include "sequences.h"

/* The f at which the e-value against "the true mean is at least f deviations above that of these n
 * rows" reaches exp(level). With level = log(1 / a), the true mean is ever above
 * mean + f sd with probability at most a. Infinite if so few rows cannot reach the level. */
double ocbac_mixture_factor(const ocbac_host *host, double n, double level);

/* For one look: the half width of Student's interval, with `risk` on each side. */
double ocbac_interval_factor(const ocbac_host *host, double n, double risk);

/* That factor, widened for evident skewness. */
double ocbac_widened_for_skew(double factor, const ocbac_shape *shape);

enum { OCBAC_CACHED_COUNTS = 2048 };

/* ocbac_mixture_factor at one level, remembered by count. Start from all zeros but `level`. */
typedef struct {
    double level;
    /* Take the single prior's factor where that is smaller. The lesser of the two boundaries is
     * ever crossed with 0.87 to 0.96 of the risk: that is computed, in the tests, and not proved.
     */
    bool or_single_prior;
    struct {
        double n, factor;
    } known[OCBAC_CACHED_COUNTS];
} ocbac_mixture;

static inline double ocbac_cached_factor(const ocbac_host *host, ocbac_mixture *m, double n) {
    int64_t place = (int64_t)n % OCBAC_CACHED_COUNTS;
    if (m->known[place].n != n) {
        m->known[place].n = n;
        double single = m->or_single_prior ? ocbac_normal_factor(n, exp(-m->level)) : INFINITY;
        m->known[place].factor = ocbac_min(ocbac_mixture_factor(host, n, m->level), single);
    }
    return m->known[place].factor;
}

#endif
