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

static double half_width(const ocbac_duel *d, const ocbac_shape *s) {
    const ocbac_procedure *p = d->procedure;
    double factor = ocbac_interval_factor(p->host, s->n, p->setting[OCBAC_PRECISION].values[RISK]);
    return s->sd * ocbac_widened_for_skew(factor, s);
}

/* For an estimate from n rows. A constant one is run until it is so for good. */
static void narrow(ocbac_duel *d, int64_t design, double n, double estimate, double radius) {
    double ratio = radius / wanted_radius(d, estimate);
    double forecast = radius > 0 ? n * ratio * ratio : d->constant_rows;
    if (!(forecast > n)) return;
    ocbac_grow(d, design, n, forecast);
    d->open++;
}

static void pursue_gain(ocbac_duel *d, int64_t pick) {
    const ocbac_shape *own = d->output->shape + pick, *other = d->output->shape + d->baseline;
    const ocbac_shape *shared = ocbac_shared_shape(d, pick, d->baseline);
    double gain = shared ? shared->mean : own->mean - other->mean;
    double radius =
        shared ? half_width(d, shared) : hypot(half_width(d, own), half_width(d, other));
    narrow(d, pick, shared ? shared->n : own->n, gain, radius);
    narrow(d, d->baseline, shared ? shared->n : other->n, gain, radius);
}

/* Under common random numbers, only a most sampled design's estimate is its own mean. */
static void pursue_mean(ocbac_duel *d, int64_t i, double largest_count) {
    const ocbac_shape *s = d->output->shape + i;
    narrow(d, i, s->n, s->mean, half_width(d, s));
    if (ocbac_setting_value(d->procedure, OCBAC_CRN) > 0 && (double)d->wanted[i] < largest_count) {
        d->wanted[i] = (int64_t)largest_count;
        d->open++;
    }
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
