/* Run a settled answer on, until its mean or its gain over the baseline is known well enough. */
#include "duel.h"

enum { HALF_WIDTH, IS_SHARE, RISK };

static double wanted_radius(const ocbac_duel *d, double estimate) {
    const double *precision = d->procedure->setting[OCBAC_PRECISION].values;
    const ocbac_duel_output *o = d->output;
    double unit = precision[IS_SHARE] > 0 ? estimate : o->weight * o->tally->scale;
    /* A result works its intervals out afresh, and must not land a rounding error above. */
    return (1 - 1e-6) * precision[HALF_WIDTH] * fabs(unit);
}

static void pursue_gain(ocbac_duel *d, int64_t pick) {
    for (int side = 0; side < 2; side++) {
        int64_t i = side ? pick : d->baseline, j = side ? d->baseline : pick;
        ocbac_comparison c = ocbac_compare_strictly(d, i, j, 0);
        c.margin = wanted_radius(d, c.bound.estimate);
        ocbac_pursue(d, &c);
    }
}

/* Under common random numbers, only a most sampled design's estimate is its own mean. */
static void pursue_mean(ocbac_duel *d, int64_t i, double largest_count) {
    const ocbac_procedure *p = d->procedure;
    const ocbac_shape *s = d->output->shape + i;
    double risk = p->setting[OCBAC_PRECISION].values[RISK], forecast = d->constant_rows;
    if (s->sd > 0) {
        double radius = s->sd * ocbac_interval_factor(p->host, s, risk);
        double ratio = radius / wanted_radius(d, s->mean);
        forecast = s->n * ratio * ratio;
    }
    if (forecast > s->n) ocbac_grow(d, i, s->n, forecast);
    if (ocbac_setting_value(p, OCBAC_CRN) > 0 && (double)d->wanted[i] < largest_count) {
        d->wanted[i] = (int64_t)largest_count;
    }
    d->open += (double)d->wanted[i] > s->n;
}

void ocbac_pursue_precision(ocbac_duel *d) {
    const ocbac_procedure *p = d->procedure;
    if (p->setting[OCBAC_PRECISION].count == 0) return;
    if (d->baseline >= 0 && p->answer[0] != d->baseline) {
        pursue_gain(d, p->answer[0]);
        return;
    }
    double largest_count = 0;
    for (int64_t i = 0; i < d->k; i++) largest_count = ocbac_max(p->count[i], largest_count);
    for (int64_t r = 0; r < p->answer_size; r++) pursue_mean(d, p->answer[r], largest_count);
}
