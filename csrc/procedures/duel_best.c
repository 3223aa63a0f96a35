/* The best design, within limits if there are any; or a baseline, unless a rival gains on it.
 *
 * A wrong pick needs its own bound to have failed: against the best clearly feasible design, or
 * against a limit that it clearly breaks, or against the baseline if it is no better than that.
 * Otherwise the best design was wrongly excluded, by one of the limits. */
#include "duel.h"

static ocbac_bound_counts count_bounds(const ocbac_duel *d) {
    return (ocbac_bound_counts){(double)(d->k - 1), d->baseline < 0 ? 1 : 2,
                                (double)(d->outputs - d->objectives)};
}

/* Half the tolerance is the margin of this comparison at worst, and of the baseline's own. */
static ocbac_comparison gain(ocbac_duel *d, int64_t rival) {
    double half = ocbac_tolerance(d, 0, rival, d->baseline) / 2;
    return ocbac_compare_strictly(d, rival, d->baseline, half);
}

static bool displaces_baseline(ocbac_duel *d, int64_t rival) {
    const double *estimate = d->output[0].estimate;
    double lead = estimate[d->baseline] - estimate[rival];
    if (!(lead > 0)) return false;
    if (d->has_tolerance && lead >= ocbac_tolerance(d, 0, rival, d->baseline) / 2) return true;
    ocbac_comparison c = gain(d, rival);
    return ocbac_settled(&c);
}

static void choose(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    int64_t leader = ocbac_best_eligible(d, NULL);
    if (d->baseline >= 0 && !displaces_baseline(d, leader)) leader = d->baseline;
    if (leader >= 0) p->answer[p->answer_size++] = leader;
}

static void compare(ocbac_duel *d) {
    const ocbac_procedure *p = d->procedure;
    if (p->answer_size == 0) {
        ocbac_exclude_the_ineligible(d);
        return;
    }
    ocbac_require_against_all(d, 0, p->answer[0], NULL);
    if (d->baseline >= 0 && p->answer[0] != d->baseline) {
        ocbac_comparison c = gain(d, p->answer[0]);
        ocbac_pursue(d, &c);
    }
}

static ocbac_status create(ocbac_procedure *p) {
    static const ocbac_question BEST = {count_bounds, choose, compare};
    bool both = p->setting[OCBAC_BASELINE].count > 0 && ocbac_limit_count(p) > 0;
    return both || p->config.picks != 1 ? OCBAC_BAD_ARGUMENT : ocbac_duel_create(p, &BEST);
}

const ocbac_method ocbac_duel_best = OCBAC_DUEL_METHOD("duel_best", create);
