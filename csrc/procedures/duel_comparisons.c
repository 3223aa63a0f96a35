/* One comparison: its bound, and the rows that would settle it. */
#include "duel.h"

/* A round goes this share of the way to a comparison's forecast, but adds no less and no more than
 * these shares of its rows. */
#define PACE 0.2
#define LEAST_GROWTH 0.03
#define MOST_GROWTH 0.3

/* A design is accepted on no fewer replications than these. Several cheap designs may each try for
 * acceptance, and one of them often starts with a dozen rows that show nothing of its tail. */
#define ACCEPTANCE_ROWS 50.0

/* From this count on, a radius falls about like 1 / sqrt(n). Before, it falls faster. */
#define STEADY_ROWS 100.0

static const ocbac_shape *shared_shape(ocbac_duel *d, int64_t row, int64_t output, int64_t i,
                                       int64_t j, double factor) {
    static const ocbac_shape UNKNOWN = {.n = 2, .sd = INFINITY};
    if (d->risks.layout != OCBAC_PAIRED) return NULL;
    if (!d->pairs[row] && !(d->pairs[row] = OCBAC_ARRAY(ocbac_pair, d->k))) {
        d->status = OCBAC_NO_MEMORY;
        return &UNKNOWN;
    }
    if (row >= d->places) d->places = row + 1;
    ocbac_pair *pair = &d->pairs[row][j];
    if (pair->first != i) pair->first = i, pair->sums = (ocbac_power_sums){0};
    const ocbac_rows *x = d->output[output].tally->rows + i, *y = x + (j - i);
    int64_t r = (int64_t)pair->sums.n, n = x->size < y->size ? x->size : y->size;
    if (r == n) return &pair->shape;
    double weight = d->output[output].weight;
    ocbac_power_sums sums = pair->sums;
    if (r == 0) sums.anchor = weight * (x->row->value - factor * y->row->value);
    for (; r < n; r++)
        ocbac_add_later_value(&sums, weight * (x->row[r].value - factor * y->row[r].value));
    pair->sums = sums;
    pair->shape = ocbac_shape_of(&sums);
    return &pair->shape;
}

/* No verdict rests on a design with a long tail until it has Cochran's rows, whatever noise it
 * shares. The bound is held above the tolerance, by the share of those rows that are missing. */
static void await_tail(const ocbac_duel *d, ocbac_comparison *c, int side, const ocbac_shape *s,
                       ocbac_guarding guarding, double least_rows) {
    double rows = ocbac_max(ocbac_cochran_rows(s, d->constant_rows), least_rows);
    if (!guarding.guarded || guarding.tolerance == 0 || s->n >= rows) return;
    c->bound.own[side] = c->margin + guarding.tolerance * (ceil(rows) / s->n - 1);
    c->cochran_rows[side] = rows;
}

/* "Mean i - factor * mean j is at most `allowed`". Each place has two rows of sums, the second for
 * a factor. */
static ocbac_comparison bound(ocbac_duel *d, ocbac_risks *risks, int64_t place, int64_t output,
                              int64_t i, int64_t j, double factor, double tolerance,
                              double allowed) {
    const ocbac_duel_output *o = d->output + output;
    int64_t row = 2 * (place * d->objectives + output) + (factor != 1);
    ocbac_term first = {o->shape[i], o->support};
    ocbac_term second = ocbac_scaled_term(o->shape + j, o->support, -factor);
    ocbac_guarding guarding = {d->has_tolerance ? tolerance : 0, d->constant_rows, o->guarded};
    ocbac_comparison c = {.first = i, .second = j, .output = output};
    c.bound = ocbac_bound_sum(risks, &first, &second, shared_shape(d, row, output, i, j, factor),
                              guarding);
    c.margin = allowed - c.bound.estimate;
    await_tail(d, &c, 0, &first.shape, guarding, 0);
    if (c.margin < second.shape.rise) await_tail(d, &c, 1, &second.shape, guarding, 0);
    c.upper = c.bound.estimate + ocbac_radius(&c.bound);
    return c;
}

double ocbac_tolerance(const ocbac_duel *d, int64_t output, int64_t i, int64_t j) {
    const ocbac_duel_output *o = d->output + output;
    if (!o->tally) return 0;
    if (!d->has_tolerance) return d->working_tolerance * o->unit;
    return o->tolerance + fabs(o->share) * ocbac_min(fabs(o->estimate[i]), fabs(o->estimate[j]));
}

ocbac_comparison ocbac_compare(ocbac_duel *d, int64_t place, int64_t output, int64_t i, int64_t j) {
    const ocbac_duel_output *o = d->output + output;
    if (!o->tally) {
        double known = o->estimate[i] - o->estimate[j];
        return (ocbac_comparison){i, j, output, {.estimate = known}, -known, known, {0, 0}};
    }
    double tolerance = ocbac_tolerance(d, output, i, j);
    if (o->share == 0) return bound(d, &d->risks, place, output, i, j, 1, tolerance, tolerance);
    ocbac_comparison c = bound(d, &d->risks, place, output, i, j, 1, tolerance, tolerance);
    if (!ocbac_settled(&c)) return c;
    /* A share is proved by a bound of its own, since the mean that it is a share of is unknown. */
    ocbac_comparison scaled = bound(d, &d->risks, place, output, i, j, 1 + o->share, tolerance, 0);
    scaled.upper = c.upper;
    return scaled;
}

ocbac_comparison ocbac_compare_strictly(ocbac_duel *d, int64_t i, int64_t j, double tolerance) {
    return bound(d, &d->two_sided, 1, 0, i, j, 1, tolerance, 0);
}

const ocbac_shape *ocbac_shared_shape(ocbac_duel *d, int64_t i, int64_t j) {
    return shared_shape(d, 2 * d->objectives, 0, i, j, 1);
}

ocbac_comparison ocbac_compare_with_limit(ocbac_duel *d, int64_t output, int64_t i, double side) {
    const ocbac_duel_output *o = d->output + output;
    ocbac_term term = ocbac_scaled_term(o->shape + i, o->support, side);
    ocbac_guarding guarding = {o->tolerance, d->constant_rows, o->guarded};
    ocbac_comparison c = {.first = i, .second = -1, .output = output};
    c.bound = ocbac_bound_mean(&d->risks, &term, guarding);
    c.margin = side * o->level + o->tolerance - c.bound.estimate;
    double least_rows = side > 0 ? ACCEPTANCE_ROWS / (double)d->procedure->config.batch : 0;
    await_tail(d, &c, 0, &term.shape, guarding, least_rows);
    return c;
}

/* The shared count at which it would be settled, if the estimates stood. */
static double shared_forecast(ocbac_duel *d, const ocbac_comparison *c, double margin) {
    const ocbac_difference *b = &c->bound;
    if (isinf(b->proved) || !(margin > 0)) return INFINITY;
    double ratio = b->proved / margin, rows = b->n * ratio * ratio;
    if (b->n < STEADY_ROWS && !ocbac_bounded(d->output[c->output].support)) {
        double now = ocbac_cached_factor(d->risks.host, &d->risks.pair, b->n);
        ratio *= ocbac_cached_factor(d->risks.host, &d->risks.pair, STEADY_ROWS) / now;
        rows = STEADY_ROWS * ratio * ratio;
    }
    return ocbac_max(rows, b->n * b->floor / margin);
}

void ocbac_grow(ocbac_duel *d, int64_t design, double n, double forecast) {
    double more = ocbac_min(PACE * (forecast - n), MOST_GROWTH * n);
    if (d->pass == OCBAC_FORECASTING) more = isinf(forecast) ? n : forecast - n;
    double most = OCBAC_MAX_REPLICATIONS / (double)(d->k * d->procedure->config.batch);
    int64_t count = (int64_t)ocbac_min(n + ceil(ocbac_max(more, LEAST_GROWTH * n)), most);
    if (count > d->wanted[design]) d->wanted[design] = count;
}

double ocbac_effort(ocbac_duel *d, const ocbac_comparison *c) {
    if (d->pass == OCBAC_MEASURING && c->second >= 0) return c->upper / d->output[c->output].unit;
    if (ocbac_settled(c)) return 0;
    return ocbac_max(shared_forecast(d, c, c->margin) - c->bound.n, 1);
}

void ocbac_pursue(ocbac_duel *d, const ocbac_comparison *c) {
    if (d->pass == OCBAC_MEASURING || ocbac_settled(c)) return;
    const ocbac_difference *b = &c->bound;
    const int64_t design[2] = {c->first, c->second};
    bool shared = !(ocbac_max(b->proved, b->floor) <= c->margin);
    double forecast = shared ? shared_forecast(d, c, c->margin) : 0;
    d->open++;
    for (int side = 0; side < 2 && design[side] >= 0; side++) {
        if (shared) ocbac_grow(d, design[side], b->n, forecast);
        if (c->margin > 0 && b->own[side] > c->margin) {
            double n = ocbac_count(d, design[side]);
            double rows = ocbac_min(n * b->own[side] / c->margin, d->constant_rows);
            ocbac_grow(d, design[side], n,
                       c->cochran_rows[side] > 0 ? c->cochran_rows[side] : rows);
        }
    }
}

/* Of the limits that its estimates break, the one that is nearest to excluding it. */
ocbac_comparison ocbac_exclusion(ocbac_duel *d, int64_t j) {
    ocbac_comparison easiest = {.first = -1};
    for (int64_t output = d->objectives; output < d->outputs; output++) {
        if (d->output[output].estimate[j] <= d->output[output].level) continue;
        ocbac_comparison c = ocbac_compare_with_limit(d, output, j, -1);
        if (easiest.first < 0 || ocbac_effort(d, &c) < ocbac_effort(d, &easiest)) easiest = c;
    }
    return easiest;
}

void ocbac_require(ocbac_duel *d, const ocbac_comparison *c, int64_t n, int64_t j) {
    double effort = 0;
    for (int64_t each = 0; each < n; each++) {
        ocbac_duel_output *o = d->output + c[each].output;
        o->proved = ocbac_max(c[each].upper, o->proved);
        d->procedure->alive[j] |= c[each].upper >= 0 && o->tally;
        if (!d->eligible[j]) effort = ocbac_max(ocbac_effort(d, c + each), effort);
    }
    if (effort > 0) {
        ocbac_comparison exclusion = ocbac_exclusion(d, j);
        if (ocbac_effort(d, &exclusion) <= effort) {
            d->procedure->alive[j] = true;
            ocbac_pursue(d, &exclusion);
            return;
        }
    }
    for (int64_t each = 0; each < n; each++) ocbac_pursue(d, c + each);
}

void ocbac_require_against_all(ocbac_duel *d, int64_t place, int64_t i, const bool *marked) {
    for (int64_t j = 0; j < d->k; j++) {
        if (j == i || d->excluded[j] || (marked && marked[j])) continue;
        ocbac_comparison c = ocbac_compare(d, place, 0, i, j);
        ocbac_require(d, &c, 1, j);
    }
}

void ocbac_exclude_the_ineligible(ocbac_duel *d) {
    for (int64_t j = 0; j < d->k; j++) {
        if (d->eligible[j] || d->excluded[j]) continue;
        ocbac_comparison exclusion = ocbac_exclusion(d, j);
        ocbac_pursue(d, &exclusion);
        d->procedure->alive[j] = true;
        for (int64_t c = 0; c < d->objectives; c++) d->output[c].proved = INFINITY;
    }
}

int64_t ocbac_best_eligible(const ocbac_duel *d, const bool *marked) {
    const double *estimate = d->output[0].estimate;
    int64_t best = -1;
    for (int64_t i = 0; i < d->k; i++) {
        if (!d->eligible[i] || (marked && marked[i])) continue;
        if (best < 0 || estimate[i] < estimate[best]) best = i;
    }
    return best;
}
