/* The update of a design's mean and variance. It is inline for the compiled studies' sake. */
#ifndef OCBAC_TALLY_H
#define OCBAC_TALLY_H

#include "procedure.h"

/* Whether telling outputs is just ocbac_accumulate. */
static inline bool ocbac_accumulates_directly(const ocbac_procedure *p) {
    return p->stages > 0 && p->config.batch == 1 && !p->rows && !p->bounded_so_far &&
           p->config.width == 1;
}

static inline void ocbac_accumulate(ocbac_procedure *p, int64_t design, const double *observations,
                                    int64_t n) {
    ocbac_tally *tally = &p->tally[design];
    double anchor = tally->anchor, sum = tally->sum, squares = tally->squares, latest;
    int64_t j = 0;
    do {
        latest = observations[j] * p->scale;
        sum += latest - anchor;
        squares += (latest - anchor) * (latest - anchor);
    } while (++j < n);
    double count = p->count[design] += (double)n;
    p->total += n;
    tally->sum = sum;
    tally->squares = squares;
    tally->latest = latest;
    /* One division of the whole sum, so that equal means of whole numbers tie exactly. */
    p->mean[design] = squares > 0 ? (anchor * count + sum) / count : anchor;
    double variance = (squares * count - sum * sum) / (count * (count - 1));
    p->variance[design] = variance > 0 ? variance : 0;
    /* Checked once a round, by `advance`. */
    if (!(squares < 1e280)) p->overflowed = true;
}

#endif
