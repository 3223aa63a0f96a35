/* What the rows say of each design by itself. */
#include <string.h>

#include "duel.h"

static double setting_at(const ocbac_procedure *p, int place, int64_t j) {
    return p->setting[place].values[j];
}

/* A power of two brings the outputs to about 1, so that their fourth powers can be summed. */
static void orient(ocbac_duel *d, ocbac_duel_output *o, double direction, double tolerance) {
    const ocbac_procedure *t = o->tally;
    double largest = 0;
    int exponent;
    for (int64_t i = 0; i < d->k; i++) {
        largest = ocbac_max(fabs(t->mean[i]) + sqrt(t->variance[i]), largest);
    }
    frexp(largest > 0 ? largest : tolerance * fabs(t->scale), &exponent);
    o->weight = ldexp(t->scale > 0 ? direction : -direction, exponent < -900 ? 900 : -exponent);
    o->tolerance = ocbac_min(tolerance * fabs(t->scale) * fabs(o->weight), 1e300);
    memset(o->sums, 0, (size_t)d->k * sizeof *o->sums);
    memset(o->shape, 0, (size_t)d->k * sizeof *o->shape);
}

static void begin(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    for (int64_t c = 0; c < p->setting[OCBAC_DIRECTION].count; c++) {
        double direction = setting_at(p, OCBAC_DIRECTION, c);
        double within = setting_at(p, OCBAC_WITHIN, c), is_share = setting_at(p, OCBAC_SHARE, c);
        orient(d, d->output + c, direction, is_share > 0 ? 0 : within);
        d->output[c].share = is_share * direction * within;
    }
    for (int64_t c = 0; c < ocbac_limit_count(p); c++) {
        ocbac_duel_output *o = d->output + d->objectives + c;
        orient(d, o, setting_at(p, OCBAC_SIGN, c), setting_at(p, OCBAC_TOLERANCE, c));
        double level = setting_at(p, OCBAC_LIMIT, c) * o->tally->scale * o->weight;
        o->level = ocbac_max(ocbac_min(level, 1e305), -1e305);
    }
}

static void update_shapes(ocbac_duel *d, ocbac_duel_output *o, bool declared) {
    const ocbac_procedure *t = o->tally;
    for (int64_t i = 0; i < d->k; i++) {
        if (o->shape[i].n == t->count[i]) continue;
        const ocbac_rows *rows = t->rows + i;
        if (rows->size == 0) {
            o->shape[i] = ocbac_summary_shape(t->count[i], o->weight * t->mean[i],
                                              fabs(o->weight) * sqrt(t->variance[i]));
            continue;
        }
        ocbac_power_sums sums = o->sums[i];
        sums.anchor = o->weight * rows->row->value;
        for (int64_t r = (int64_t)sums.n; r < rows->size; r++) {
            ocbac_add_later_value(&sums, o->weight * rows->row[r].value);
        }
        o->sums[i] = sums;
        o->shape[i] = ocbac_shape_of(&sums);
    }
    for (int64_t i = 0; i < d->k; i++) o->estimate[i] = o->weight * t->mean[i];
    o->support = ocbac_scaled_term(o->shape, ocbac_support(t), o->weight).support;
    bool verdict = o->tolerance > 0 || o->share != 0;
    o->guarded = ocbac_needs_guards(o->support, declared && ocbac_bounded(t->declared), verdict);
}

/* Under common random numbers a mean holds the luck of its rows. The most sampled design shows
 * that luck, so each estimate is its mean plus the mean difference from it. */
static void remove_common_noise(ocbac_duel *d) {
    const double *count = d->procedure->count, *first = d->output[0].estimate;
    int64_t reference = 0;
    for (int64_t i = 1; i < d->k; i++) {
        bool level = count[i] == count[reference];
        if (level ? first[i] < first[reference] : count[i] > count[reference]) reference = i;
    }
    for (ocbac_duel_output *o = d->output; o < d->output + d->objectives && o->tally; o++) {
        const ocbac_rows *rows = o->tally->rows + reference;
        for (int64_t i = 0; i < d->k; i++) {
            double luck = rows->row[(int64_t)count[i] - 1].mean - rows->row[rows->size - 1].mean;
            o->estimate[i] -= o->weight * luck;
        }
    }
}

/* The tolerance where it is a number, and else the designs' typical standard deviation. */
static double unit_of(const ocbac_duel *d, const ocbac_duel_output *o) {
    if (o->tolerance > 0) return o->tolerance;
    double squares = 0;
    for (int64_t i = 0; i < d->k; i++) squares += o->shape[i].sd * o->shape[i].sd;
    return squares > 0 ? sqrt(squares / (double)d->k) : 1;
}

void ocbac_estimate_outputs(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    const ocbac_setting *declared = p->setting + OCBAC_DECLARED;
    int64_t told = 0;
    if (p->stages == 1) begin(d);
    for (ocbac_duel_output *o = d->output; o < d->output + d->outputs; o++) {
        if (!o->tally) continue;
        update_shapes(d, o, told >= declared->count || declared->values[told] > 0);
        told++;
        if (p->stages == 1) o->unit = unit_of(d, o);
    }
    if (ocbac_setting_value(p, OCBAC_CRN) > 0) remove_common_noise(d);
}
