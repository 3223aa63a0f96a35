/* The best m designs, in order. Each is compared with every design after it.
 *
 * If place r holds a design over the tolerance worse than the true r-th, then one of the true first
 * r comes after it. If it holds one that much better, a worse design comes before it. Either way a
 * bound has failed whose second design is among the true first m, and is the better of the two. */
#include <string.h>

#include "duel.h"

static ocbac_bound_counts count_bounds(const ocbac_duel *d) {
    double k = (double)d->k, m = (double)d->procedure->config.picks;
    double limits = (double)(d->outputs - d->objectives);
    /* Any design may be wrongly accepted, and any of the m wrongly excluded. */
    return (ocbac_bound_counts){m * k - m * (m + 1) / 2, m, limits > 0 ? k + m * limits : 0};
}

static void choose(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    memset(p->marked, 0, (size_t)d->k * sizeof *p->marked);
    while (p->answer_size < p->config.picks) {
        int64_t next = ocbac_best_eligible(d, p->marked);
        if (next < 0) return;
        p->marked[p->answer[p->answer_size++] = next] = true;
    }
}

static void compare(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    memset(p->marked, 0, (size_t)d->k * sizeof *p->marked);
    for (int64_t place = 0; place < p->answer_size; place++) {
        p->marked[p->answer[place]] = true;
        ocbac_require_against_all(d, place, p->answer[place], p->marked);
    }
    /* A shorter list says that no other design is clearly feasible. */
    if (p->answer_size < p->config.picks) ocbac_exclude_the_ineligible(d);
}

static ocbac_status create(ocbac_procedure *p) {
    static const ocbac_question TOP = {count_bounds, choose, compare};
    return p->setting[OCBAC_BASELINE].count ? OCBAC_BAD_ARGUMENT : ocbac_duel_create(p, &TOP);
}

const ocbac_method ocbac_duel_top = OCBAC_DUEL_METHOD("duel_top", create);
