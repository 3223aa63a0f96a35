#include "difference.h"

void ocbac_set_risks(ocbac_risks *r, const ocbac_host *host, ocbac_layout layout, double pair,
                     double first, double second, double largest_count) {
    r->host = host;
    r->layout = layout;
    r->pair.level = -log(pair);
    r->first.level = -log(first);
    r->second.level = -log(second);
    /* Every e-value is above 1 / (2n), however far the true mean is on the other side. */
    r->least_level = -log(2 * largest_count);
}

/* With a support the bound is proved for any distribution, and without one for normal rows. */
static double proved_radius(const ocbac_host *host, ocbac_mixture *mixture, const ocbac_shape *s,
                            ocbac_interval support) {
    if (ocbac_bounded(support)) {
        double room = support.high - s->mean;
        return s->n < 2 ? room : room - ocbac_least_mean(s->n, room, s->sd, exp(-mixture->level));
    }
    if (s->n < 2) return INFINITY;
    return s->sd > 0 ? s->sd * ocbac_cached_factor(host, mixture, s->n) : 0;
}

/* The factors for even steps of the log e-value. Counts are rounded down to six bits, which only
 * widens a bound, and leaves a balanced table few of them. */
static const double *split_factors(ocbac_risks *r, double n) {
    int exponent;
    double leading = floor(frexp(n, &exponent) * 64);
    n = ldexp(leading, exponent - 6);
    int place = ((int)leading + 32 * exponent) % OCBAC_CACHED_SPLITS;
    if (r->split[place].n != n) {
        r->split[place].n = n;
        double step = (r->pair.level - 2 * r->least_level) / (double)OCBAC_SPLITS;
        for (int j = 1; j <= OCBAC_SPLITS; j++) {
            r->split[place].factor[j] = ocbac_mixture_factor(r->host, n, r->least_level + j * step);
        }
    }
    return r->split[place].factor;
}

/* The largest sum of two true means whose e-values have a product under 1 / a. Each step takes the
 * larger end for both designs, so the grid errs on the safe side. */
static double product_radius(ocbac_risks *r, const ocbac_shape *one, const ocbac_shape *other) {
    const double *f = split_factors(r, one->n), *g = split_factors(r, other->n);
    double radius = 0;
    for (int j = 1; j <= OCBAC_SPLITS; j++) {
        /* A NaN is a level that one design cannot fall to, beside one that the other never reaches.
         */
        double sum = one->sd * f[j] + other->sd * g[OCBAC_SPLITS + 1 - j];
        radius = ocbac_max(sum, radius);
    }
    return radius;
}

static double unpaired_radius(ocbac_risks *r, const ocbac_term *a, const ocbac_term *b) {
    if (r->layout == OCBAC_SEPARATE || ocbac_bounded(a->support)) {
        return proved_radius(r->host, &r->first, &a->shape, a->support) +
               proved_radius(r->host, &r->second, &b->shape, b->support);
    }
    if (a->shape.sd > 0 && b->shape.sd > 0) return product_radius(r, &a->shape, &b->shape);
    return proved_radius(r->host, &r->pair, &a->shape, a->support) +
           proved_radius(r->host, &r->pair, &b->shape, b->support);
}

/* A study that stops on a verdict seeks out the samples that have missed their tails, so there any
 * sign counts. Otherwise only evident ones do, which leaves normal output its normal bound. */
static bool is_sparse(const ocbac_shape *s, bool verdict) {
    return ocbac_is_sparse(s) && (verdict || ocbac_is_heavy_tailed(s));
}

static double tail_allowance(const ocbac_shape *s, bool verdict) {
    return verdict || ocbac_is_skewed(s) ? ocbac_tail_allowance(s) : 0;
}

static double own_rare_event_floor(const ocbac_shape *s, bool verdict) {
    return is_sparse(s, verdict) ? ocbac_rare_event_floor(s->n, s->rise) : 0;
}

/* The size of an adverse event that the shared rows may have missed, or 0 if they seem complete. */
static double unseen_jump(const ocbac_shape *a, const ocbac_shape *b, const ocbac_shape *shared,
                          bool verdict) {
    double jump = 0, own = ocbac_max(a->rise, b->rise);
    if (!(shared->sd > OCBAC_NEGLIGIBLE_SPREAD * ocbac_min(a->sd, b->sd))) return own;
    /* Rare differences that all go one way are taken to show the size of any that go the other. */
    double range = shared->rise + shared->fall;
    if (is_sparse(shared, verdict)) jump = shared->skew < -1 ? ocbac_min(own, range) : own;
    /* One design's own rare event counts as far as the other has shown none like it. */
    if (is_sparse(a, verdict)) jump = ocbac_max(a->rise - b->fall, jump);
    if (is_sparse(b, verdict)) jump = ocbac_max(b->rise - a->fall, jump);
    return jump;
}

ocbac_difference ocbac_bound_sum(ocbac_risks *r, const ocbac_term *first, const ocbac_term *second,
                                 const ocbac_shape *shared, ocbac_guarding guarding) {
    const ocbac_shape *a = &first->shape, *b = &second->shape;
    ocbac_difference d = {.estimate = a->mean + b->mean, .n = ocbac_min(a->n, b->n)};
    double tail, rare;
    bool verdict = guarding.tolerance > 0;
    if (d.n < 2) return (ocbac_difference){.estimate = d.estimate, .n = d.n, .proved = INFINITY};
    if (r->layout == OCBAC_PAIRED) {
        ocbac_interval support = {first->support.low + second->support.low,
                                  first->support.high + second->support.high};
        d.estimate = shared->mean;
        d.proved = proved_radius(r->host, &r->pair, shared, support);
        tail = tail_allowance(shared, verdict);
        rare = ocbac_rare_event_floor(d.n, unseen_jump(a, b, shared, verdict));
    } else {
        d.proved = unpaired_radius(r, first, second);
        tail = ocbac_max(tail_allowance(a, verdict), tail_allowance(b, verdict));
        rare = ocbac_max(own_rare_event_floor(a, verdict), own_rare_event_floor(b, verdict));
    }
    if (!guarding.guarded) return d;
    double few_rows = ocbac_few_rows_floor(d.n, guarding.tolerance, ocbac_max(a->sd, b->sd));
    d.floor = ocbac_max(d.proved + tail, ocbac_max(rare, few_rows));
    d.own[0] = ocbac_constant_floor(a, guarding.constant_rows, b->sd);
    d.own[1] = ocbac_constant_floor(b, guarding.constant_rows, a->sd);
    if (verdict) return d; /* it waits for Cochran's rows instead */
    double sd = r->layout == OCBAC_PAIRED ? shared->sd : hypot(a->sd, b->sd);
    d.own[0] = ocbac_max(ocbac_near_constant_floor(a, sd), d.own[0]);
    d.own[1] = ocbac_max(ocbac_near_constant_floor(b, sd), d.own[1]);
    return d;
}

ocbac_difference ocbac_bound_mean(ocbac_risks *r, const ocbac_term *term, ocbac_guarding guarding) {
    const ocbac_shape *s = &term->shape;
    ocbac_difference d = {.estimate = s->mean, .n = s->n};
    d.proved = proved_radius(r->host, &r->pair, s, term->support);
    if (!guarding.guarded) return d;
    bool verdict = guarding.tolerance > 0;
    double few_rows = ocbac_few_rows_floor(s->n, guarding.tolerance, s->sd);
    d.floor = ocbac_max(d.proved + tail_allowance(s, verdict),
                        ocbac_max(own_rare_event_floor(s, verdict), few_rows));
    d.own[0] = ocbac_constant_floor(s, guarding.constant_rows, 0);
    return d;
}

static ocbac_shape own_shape(const ocbac_table *t, int64_t i) {
    return t->sd ? ocbac_summary_shape((double)t->count[i], t->values[i], t->sd[i])
                 : ocbac_shape_of_rows(t->values + t->start[i], t->count[i]);
}

static ocbac_shape shared_shape(const ocbac_table *t, int64_t i, int64_t j) {
    const double *x = t->values + t->start[i], *y = t->values + t->start[j];
    int64_t n = t->count[i] < t->count[j] ? t->count[i] : t->count[j];
    ocbac_power_sums sums = {0};
    for (int64_t r = 0; r < n; r++) ocbac_add_value(&sums, x[r] - y[r]);
    return ocbac_shape_of(&sums);
}

ocbac_status ocbac_table_bounds(ocbac_risks *r, const ocbac_table *t, int64_t pairs,
                                const int64_t *first, const int64_t *second, double *estimate,
                                double *upper) {
    if (r->layout == OCBAC_PAIRED && t->sd) return OCBAC_BAD_ARGUMENT;
    ocbac_shape *shapes = OCBAC_ARRAY(ocbac_shape, t->k), shared = {0};
    if (!shapes) return OCBAC_NO_MEMORY;
    r->pair.or_single_prior = r->first.or_single_prior = r->second.or_single_prior = true;
    for (int64_t i = 0; i < t->k; i++) shapes[i] = own_shape(t, i);
    ocbac_guarding guarding = {t->tolerance, t->constant_rows,
                               ocbac_needs_guards(t->support, t->declared, t->tolerance > 0)};
    for (int64_t c = 0; c < pairs; c++) {
        ocbac_term a = ocbac_scaled_term(shapes + first[c], t->support, 1);
        ocbac_term b = ocbac_scaled_term(shapes + second[c], t->support, -1);
        if (r->layout == OCBAC_PAIRED) shared = shared_shape(t, first[c], second[c]);
        ocbac_difference d = ocbac_bound_sum(r, &a, &b, &shared, guarding);
        estimate[c] = d.estimate;
        upper[c] = d.estimate + ocbac_radius(&d);
    }
    free(shapes);
    return OCBAC_OK;
}
