/* Limits on the means of outputs, which are the last of a replication's row. */
#ifndef OCBAC_CONSTRAINTS_H
#define OCBAC_CONSTRAINTS_H

#include "lanes.h"
#include "procedure.h"

/* The first settings of a method with limits. Each has a number for every limit, and a limit is
 * met when sign * mean <= sign * limit. */
#define OCBAC_LIMIT_SETTINGS "limit", "tolerance", "sign"
enum { OCBAC_LIMIT, OCBAC_TOLERANCE, OCBAC_SIGN, OCBAC_AFTER_LIMITS };

/* In the inner units of its output, in which direction * (x - level) is the excess. */
typedef struct {
    const ocbac_procedure *output;
    double level, tolerance, direction;
} ocbac_limit;

static inline int64_t ocbac_limit_count(const ocbac_procedure *p) {
    return p->setting[OCBAC_LIMIT].count;
}

static inline bool ocbac_limits_fit(const ocbac_procedure *p, int64_t objectives) {
    int64_t count = ocbac_limit_count(p);
    return p->config.width == count + objectives && p->config.picks == 1 &&
           p->setting[OCBAC_TOLERANCE].count == count && p->setting[OCBAC_SIGN].count == count;
}

/* Sizes are cut to where their squares are finite, which is far beyond any output. */
static inline ocbac_limit ocbac_limit_at(ocbac_procedure *p, int64_t c) {
    const ocbac_procedure *output = ocbac_output(p, p->config.width - ocbac_limit_count(p) + c);
    double scale = output->scale, level = p->setting[OCBAC_LIMIT].values[c] * scale;
    return (ocbac_limit){output, ocbac_max(ocbac_min(level, 1e135), -1e135),
                         ocbac_min(p->setting[OCBAC_TOLERANCE].values[c] * fabs(scale), 1e130),
                         p->setting[OCBAC_SIGN].values[c] * (scale > 0 ? 1 : -1)};
}

static inline double ocbac_excess(ocbac_limit limit, double x) {
    return limit.direction * (x - limit.level);
}

/* Among n `eligible` designs, the best whose means meet every limit; failing
 * that, the one whose worst excess is the fewest tolerances. Pass NULL for all designs. */
static inline int64_t ocbac_most_promising(ocbac_procedure *p, const ocbac_request *eligible,
                                           int64_t n) {
    int64_t best = -1;
    double least = INFINITY;
    for (int64_t j = 0; j < n; j++) {
        int64_t i = eligible ? eligible[j].design : j;
        double worst = 0;
        for (int64_t c = 0; c < ocbac_limit_count(p); c++) {
            ocbac_limit limit = ocbac_limit_at(p, c);
            worst = ocbac_max(ocbac_excess(limit, limit.output->mean[i]) / limit.tolerance, worst);
        }
        if (best < 0 || worst < least || (worst == least && p->mean[i] < p->mean[best])) {
            best = i;
            least = worst;
        }
    }
    return best;
}

#endif
