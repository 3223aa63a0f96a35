#include "tails.h"

/* Every rival is tested, so the evidence must be strong: a skewness of so many standard errors, or
 * a kurtosis this high. Then under 2% of normal studies with 100 designs run on. */
#define EVIDENT_SKEW_ERRORS 4
#define EVIDENT_KURTOSIS 8
/* Steps of a row or two would end as soon as the skewness happened to dip. */
#define LEAST_STEP 20

static bool is_skewed(const ocbac_shape *s) {
    return s->skew > EVIDENT_SKEW_ERRORS * sqrt(6 / s->n);
}

/* Only then is the kurtosis as low as skewness^2 + 1. */
static bool is_two_valued(const ocbac_shape *s) {
    return s->n < (s->skew * s->skew + 1 + 1e-6) * s->effective_rows;
}

bool ocbac_has_tail(const ocbac_shape *s) {
    return is_skewed(s) && !is_two_valued(s);
}

double ocbac_evident_floor(const ocbac_shape *s, double jump) {
    if (s->sd == 0) return 0;
    bool rare = s->n > EVIDENT_KURTOSIS * s->effective_rows && ocbac_is_sparse(s);
    /* The allowance is meant to be added to a radius. Here it stands alone, and counts twice. */
    double tail = is_skewed(s) ? 2 * ocbac_tail_allowance(s) : 0;
    return ocbac_max(tail, rare ? ocbac_rare_event_floor(s->n, jump) : 0);
}

/* A design is often chosen because its tail has not come yet, and then its rows show only a little
 * skew. So any counts. */
double ocbac_chosen_floor(const ocbac_shape *s, double jump, double settled) {
    if (s->n >= settled || s->sd == 0 || is_two_valued(s)) return 0;
    return OCBAC_CHOSEN_TAIL_WEIGHT * ocbac_min(ocbac_max(s->skew, 0), 2) * jump / s->n;
}

/* Of x - weight * y in the first n rows. A power of two near the spread keeps fourth powers finite,
 * and rounds nothing. */
static ocbac_shape shape_of(const ocbac_procedure *p, int64_t x, double weight, int64_t y,
                            int64_t n) {
    int exponent;
    frexp(sqrt(p->variance[x] + p->variance[y]), &exponent);
    double per_unit = ldexp(1, -exponent);
    const ocbac_row *first = p->rows[x].row, *second = p->rows[y].row;
    ocbac_power_sums sums = {0};
    for (int64_t r = 0; r < n; r++) {
        ocbac_add_value(&sums, (first[r].value - weight * second[r].value) * per_unit);
    }
    return ocbac_scaled_shape(ocbac_shape_of(&sums), 1 / per_unit);
}

ocbac_shape ocbac_design_shape(const ocbac_procedure *p, int64_t design) {
    int64_t n = p->rows[design].size;
    if (n > 0) return shape_of(p, design, 0, design, n);
    return ocbac_summary_shape(p->count[design], p->mean[design], sqrt(p->variance[design]));
}

ocbac_head_to_head ocbac_pair_up(const ocbac_procedure *p, int64_t pick, const ocbac_shape *shape,
                                 int64_t rival, bool paired) {
    ocbac_shape negated = ocbac_scaled_shape(ocbac_design_shape(p, rival), -1);
    ocbac_head_to_head pair = {pick, rival, {*shape, negated}, .paired = paired};
    if (paired) pair.shared = shape_of(p, pick, 1, rival, (int64_t)ocbac_min(shape->n, negated.n));
    return pair;
}

/* The part of the pick's noise that the rival does not follow: 1 less the regression slope. */
static double unshared_part(const ocbac_procedure *p, const ocbac_head_to_head *pair) {
    int64_t n = (int64_t)pair->shared.n;
    double x = shape_of(p, pair->pick, 0, pair->pick, n).sd, d = pair->shared.sd;
    double y = shape_of(p, pair->rival, 0, pair->rival, n).sd;
    return x > 0 ? ocbac_min(ocbac_max((x * x - y * y + d * d) / (2 * x * x), 0), 1) : 1;
}

ocbac_difference ocbac_tail_floors(const ocbac_procedure *p, const ocbac_head_to_head *pair,
                                   double margin) {
    const ocbac_shape *own = pair->own, *shared = &pair->shared;
    double settled = ocbac_settled_rows(p), jump = ocbac_max(own[0].rise, own[1].rise);
    ocbac_difference d = {.estimate = pair->paired ? shared->mean : own[0].mean + own[1].mean};
    /* The rival's worst row shows how far the pick's might go. */
    d.own[0] = ocbac_chosen_floor(own, ocbac_max(own[0].rise, own[1].fall / 2), settled);
    if (pair->paired) {
        /* Pairing cancels mild skew. A long tail may hold events that the rival does not share. */
        if (d.own[0] > margin - d.estimate && !is_skewed(own)) d.own[0] *= unshared_part(p, pair);
        bool constant = shared->sd <= OCBAC_NEGLIGIBLE_SPREAD * ocbac_min(own[0].sd, own[1].sd);
        if (!constant) d.floor = ocbac_evident_floor(shared, jump);
        else if (shared->n < settled) d.floor = ocbac_rare_event_floor(shared->n, jump);
    }
    for (int side = 0; side < 2; side++) {
        const ocbac_shape *s = own + side;
        if (s->sd == 0) d.own[side] = ocbac_constant_floor(s, settled, own[!side].sd);
        else if (!pair->paired)
            d.own[side] = ocbac_max(ocbac_evident_floor(s, s->rise), d.own[side]);
    }
    return d;
}

/* A floor falls like 1 / n, and the proved radius like its root. The gap is taken to be at least
 * half of the margin, and no forecast looks past the settled count. */
static void want(const ocbac_procedure *p, int64_t design, double n, double factor,
                 double *wanted) {
    double settled = ocbac_settled_rows(p), most = n < settled ? settled : 10 * n;
    double count = ocbac_min(ceil(n * ocbac_max(factor, 1.1)), most);
    wanted[design] = ocbac_max(count - p->count[design], wanted[design]);
}

void ocbac_forecast_rows(const ocbac_procedure *p, const ocbac_head_to_head *pair,
                         const ocbac_difference *d, double margin, double *wanted) {
    double room = margin - d->estimate, likely = ocbac_max(room, p->delta / 2);
    int64_t design[2] = {pair->pick, pair->rival};
    for (int side = 0; side < 2; side++) {
        double root = d->proved / likely;
        if (d->own[side] > ocbac_max(room, 0)) {
            want(p, design[side], pair->own[side].n, ocbac_max(d->own[side] / likely, 2), wanted);
        }
        if (pair->paired && ocbac_max(d->proved, d->floor) > room) {
            want(p, design[side], pair->shared.n, ocbac_max(root * root, d->floor / likely),
                 wanted);
        }
    }
}

static double step_of(double n, double wanted) {
    return ocbac_min(ceil(ocbac_max(n / 10, LEAST_STEP)), wanted);
}

void ocbac_request_toward(ocbac_procedure *p, int64_t pick, double *wanted) {
    double level = p->count[pick] + step_of(p->count[pick], wanted[pick]);
    for (int64_t i = 0; i < p->config.k; i++) {
        if (wanted[i] == 0) continue;
        double n = p->count[i];
        double step = ocbac_max(step_of(n, wanted[i]), ocbac_min(level - n, ceil(n / 4)));
        wanted[i] = ocbac_max(step, wanted[i]);
        ocbac_request_rows(p, i, (int64_t)step);
    }
}
