#include "confirmation.h"

#include "bet.h"
#include "normal.h"

enum { DROPPED, REOPENED, SURVIVED };

static const ocbac_interval UNBOUNDED = {-INFINITY, INFINITY};

ocbac_status ocbac_confirmation_create(const ocbac_procedure *p, ocbac_confirmation *c,
                                       int64_t baseline) {
    double risk = 1 - p->config.pstar;
    c->baseline = baseline;
    ocbac_set_risks(&c->risks, p->host, OCBAC_PAIRED, risk, risk, risk, 1);
    c->status = OCBAC_ARRAY(int8_t, p->config.k);
    c->wanted = OCBAC_ARRAY(double, p->config.k);
    return c->status && c->wanted ? OCBAC_OK : OCBAC_NO_MEMORY;
}

void ocbac_confirmation_destroy(ocbac_confirmation *c) {
    free(c->status);
    free(c->wanted);
}

void ocbac_confirmation_begin(const ocbac_procedure *p, ocbac_confirmation *c, int64_t pick,
                              double wealth) {
    for (int64_t i = 0; i < p->config.k; i++) c->status[i] = p->alive[i] ? SURVIVED : DROPPED;
    c->status[pick] = REOPENED;
    c->pick = pick;
    c->wealth = wealth;
    c->opponent = -1;
}

static double threshold(const ocbac_procedure *p) {
    return 1 / (1 - p->config.pstar);
}

static void bet_against_pick(const ocbac_procedure *p, ocbac_confirmation *c) {
    const ocbac_rows *own = p->rows + c->pick, *other = p->rows + c->opponent;
    /* The margin is delta, which `shift` takes off again for a baseline. */
    double delta = ocbac_margin(p->delta), shift = c->pick == c->baseline ? delta : 0;
    ocbac_series series = {0};
    for (int64_t t = 0; t < own->size && t < other->size; t++) {
        double x = own->row[t].value - other->row[t].value - shift;
        if (t >= c->from) {
            c->wealth = ocbac_bet(c->wealth, threshold(p), &series, x, 1, delta, -c->range - shift,
                                  p->bounded_so_far);
        }
        ocbac_extend(&series, x);
    }
}

/* A two-sided z test at the race's risk, by the paired differences or by all the rows of each. A
 * bet between two designs alone is won only beyond z = sqrt(2 log(1 / risk)), which is further. */
static bool passes_z_test(const ocbac_procedure *p, const ocbac_head_to_head *pair, double margin) {
    const ocbac_shape *a = pair->own, *b = a + 1, *d = &pair->shared;
    double paired = ocbac_standardize(margin - d->mean, d->sd * d->sd / d->n);
    double apart =
        ocbac_standardize(margin - a->mean - b->mean, a->sd * a->sd / a->n + b->sd * b->sd / b->n);
    return ocbac_normal_tail(ocbac_max(paired, apart)) <= (1 - p->config.pstar) / 2;
}

/* Whether the rival stays open. If so, the rows that it wants are forecast. */
static bool challenges(const ocbac_procedure *p, ocbac_confirmation *c,
                       const ocbac_head_to_head *pair) {
    double margin = pair->rival == c->baseline ? 0 : p->delta, room = margin - pair->shared.mean;
    bool guarded = !ocbac_bounded(p->declared);
    ocbac_difference floors = guarded ? ocbac_tail_floors(p, pair, margin) : (ocbac_difference){0};
    double floor = ocbac_radius(&floors);
    if (c->status[pair->rival] == DROPPED) {
        if (floor <= ocbac_max(room, 0) && passes_z_test(p, pair, margin)) return false;
        c->status[pair->rival] = REOPENED;
    }
    ocbac_term a = {pair->own[0], UNBOUNDED}, b = {pair->own[1], UNBOUNDED};
    ocbac_guarding guarding = {p->delta, ocbac_settled_rows(p), guarded};
    ocbac_difference d = ocbac_bound_sum(&c->risks, &a, &b, &pair->shared, guarding);
    d.floor = ocbac_max(floors.floor, d.floor);
    for (int side = 0; side < 2; side++) d.own[side] = ocbac_max(floors.own[side], d.own[side]);
    if (ocbac_radius(&d) <= room) return false;
    ocbac_forecast_rows(p, pair, &d, margin, c->wanted);
    return true;
}

/* Sets `alive`, `wanted` and the opponent: of the open rivals that have caught up, the furthest
 * ahead of the pick. Returns that lead. A baseline has a start of delta / 2, so that either its
 * rival's gain can be proved, or its own place. */
static double review(ocbac_procedure *p, ocbac_confirmation *c) {
    ocbac_shape shape = ocbac_design_shape(p, c->pick);
    double furthest = -INFINITY;
    c->opponent = -1;
    p->survivors = 0;
    for (int64_t j = 0; j < p->config.k; j++) c->wanted[j] = 0;
    for (int64_t j = 0; j < p->config.k; j++) {
        p->alive[j] = j == c->pick || c->status[j] == SURVIVED;
        if (!p->alive[j]) {
            ocbac_head_to_head pair = ocbac_pair_up(p, c->pick, &shape, j, true);
            double start = ((j == c->baseline) - (c->pick == c->baseline)) * p->delta / 2;
            p->alive[j] = challenges(p, c, &pair);
            if (p->alive[j] && p->count[j] >= shape.n && pair.shared.mean + start > furthest) {
                furthest = pair.shared.mean + start;
                c->opponent = j;
            }
        }
        p->survivors += p->alive[j];
    }
    return furthest;
}

void ocbac_confirm(ocbac_procedure *p, ocbac_confirmation *c) {
    if (c->opponent >= 0 && c->wealth < threshold(p)) bet_against_pick(p, c);
    double lead = review(p, c);
    if (lead > 0 && c->wealth >= threshold(p)) {
        c->pick = c->opponent;
        review(p, c);
    }
    /* A bet needs rows that neither design has yet. */
    c->from = c->opponent >= 0 ? p->rows[c->opponent].size : 0;
    c->range = ocbac_range(p);
    p->choice = p->config.picks == 1 ? c->pick : -1;
    ocbac_request_toward(p, c->pick, c->wanted);
    ocbac_stop_if_over_cap(p);
    if (p->request_count == 0) p->ending = OCBAC_COMPLETE;
}
