/* The best design that meets its limits. Each round takes one observation of every survivor.
 *
 * The incumbent is the accepted design with the best mean. A survivor j goes when it is rejected,
 * or when a bet on x_j - x_champion + delta is won. That bet runs from the first row, whenever the
 * incumbent took over, so there is one fixed bet for each pair and nothing is lost by waiting for
 * an acceptance.
 *
 * Let b be clearly feasible and lead by delta all that are not clearly infeasible. A rival that is
 * clearly infeasible does harm only by being accepted, and any other only by winning its bet
 * against b. Each has the chance `accepting`, and b's rejection the chance `rejecting`. */
#include "feasibility.h"

typedef struct {
    ocbac_series difference;
    double wealth;
    double review_at; /* the rows at which a win that tails.h delayed is looked at again */
} pair_bet;

typedef struct {
    ocbac_feasibility tests;
    pair_bet *bets;
    ocbac_request *round; /* the survivors */
    int64_t size, incumbent;
    double changed_at; /* the rows when the incumbent last changed */
    double range;      /* of the objective's support, as the earlier rounds left it */
} constrained_state;

static void destroy(void *state) {
    constrained_state *c = state;
    ocbac_feasibility_destroy(&c->tests);
    free(c->bets);
    free(c->round);
    free(c);
}

static ocbac_status create(ocbac_procedure *p) {
    if (!ocbac_limits_fit(p, 1) || p->config.n0 < 2) return OCBAC_BAD_ARGUMENT;
    constrained_state *c = p->state = OCBAC_ARRAY(constrained_state, 1);
    if (!c) return OCBAC_NO_MEMORY;
    c->bets = OCBAC_ARRAY(pair_bet, p->config.k);
    c->round = OCBAC_ARRAY(ocbac_request, p->config.k);
    return c->bets && c->round ? ocbac_feasibility_create(p, &c->tests) : OCBAC_NO_MEMORY;
}

static void begin(ocbac_procedure *p) {
    constrained_state *c = p->state;
    ocbac_feasibility_reset(p, &c->tests);
    c->size = p->config.k;
    c->incumbent = -1;
    c->changed_at = 0;
    for (int64_t i = 0; i < c->size; i++) {
        c->round[i] = (ocbac_request){i, p->config.n0};
        ocbac_request_rows(p, i, p->config.n0);
    }
}

/* A change of incumbent replays every row, so the rows must grow by a tenth between changes. */
static void update_incumbent(ocbac_procedure *p) {
    constrained_state *c = p->state;
    int64_t best = c->incumbent;
    double rows = p->count[c->round[0].design];
    if (rows < 1.1 * c->changed_at) return;
    for (int64_t r = 0; r < c->size; r++) {
        int64_t i = c->round[r].design;
        if (p->feasible[i] == 1 && (best < 0 || p->mean[i] < p->mean[best])) best = i;
    }
    if (best == c->incumbent) return;
    c->incumbent = best;
    c->changed_at = rows;
    for (int64_t r = 0; r < c->size; r++) c->bets[c->round[r].design] = (pair_bet){.wealth = 1};
}

/* Nothing is staked on a difference that has been constant, up to the rounding of its terms. */
static bool suspended(const ocbac_procedure *p, int64_t design) {
    const constrained_state *c = p->state;
    const ocbac_row *own = p->rows[design].row, *other = p->rows[c->incumbent].row;
    double rounding = 1e-3 * fabs(other[1].value - other[0].value) +
                      4 * OCBAC_ROUNDING * (fabs(own[0].value) + fabs(other[0].value));
    return isinf(c->range) && ocbac_constant_so_far(&c->bets[design].difference, rounding);
}

/* Each look reads every row, so they are 5% apart. */
static bool tails_allow(ocbac_procedure *p, int64_t design) {
    constrained_state *c = p->state;
    if (ocbac_setting_value(p, OCBAC_GUARDED) == 0 || ocbac_bounded(p->declared)) return true;
    if (p->count[design] < c->bets[design].review_at) return false;
    c->bets[design].review_at = 1.05 * p->count[design];
    ocbac_shape shape = ocbac_design_shape(p, c->incumbent);
    ocbac_head_to_head pair = ocbac_pair_up(p, c->incumbent, &shape, design, true);
    ocbac_difference floors = ocbac_tail_floors(p, &pair, p->delta);
    return floors.estimate + ocbac_radius(&floors) <= p->delta;
}

/* Brings the bet up to the latest row, and says whether it is won. */
static bool is_beaten(ocbac_procedure *p, int64_t design) {
    constrained_state *c = p->state;
    pair_bet *d = &c->bets[design];
    const ocbac_rows *own = p->rows + design, *other = p->rows + c->incumbent;
    double threshold = 1 / ocbac_setting_value(p, OCBAC_ACCEPTANCE_RISK),
           delta = ocbac_margin(p->delta);
    for (int64_t t = (int64_t)d->difference.rows; t < own->size && d->wealth < threshold; t++) {
        double x = own->row[t].value - other->row[t].value;
        if (!suspended(p, design)) {
            d->wealth = ocbac_bet(d->wealth, threshold, &d->difference, x, 1, delta, -c->range,
                                  p->bounded_so_far);
        }
        ocbac_extend(&d->difference, x);
    }
    return d->wealth >= threshold && tails_allow(p, design);
}

static ocbac_status decide(ocbac_procedure *p) {
    constrained_state *c = p->state;
    if (p->stages == 1) c->range = ocbac_range(p);
    ocbac_feasibility_test(p, &c->tests, c->round, c->size);
    update_incumbent(p);
    int64_t kept = 0;
    for (int64_t r = 0; r < c->size; r++) {
        int64_t i = c->round[r].design;
        if (p->alive[i] && c->incumbent >= 0 && i != c->incumbent) p->alive[i] = !is_beaten(p, i);
        if (p->alive[i]) c->round[kept++] = (ocbac_request){i, 1};
    }
    p->survivors = c->size = kept;
    c->range = ocbac_range(p);

    p->choice = c->incumbent >= 0 ? c->incumbent
                : kept > 0        ? ocbac_most_promising(p, c->round, kept)
                                  : ocbac_most_promising(p, NULL, p->config.k);
    if (kept == (c->incumbent >= 0)) {
        p->ending = OCBAC_COMPLETE;
        return OCBAC_OK;
    }
    for (int64_t r = 0; r < kept; r++) ocbac_request_rows(p, c->round[r].design, 1);
    ocbac_stop_if_over_cap(p);
    return OCBAC_OK;
}

/* A forecast. A design that trails the likely winner must be beaten, which takes that design's
 * acceptance too, or be rejected; the others need their own verdicts. */
static ocbac_status outstanding(ocbac_procedure *p, int64_t *needed) {
    constrained_state *c = p->state;
    int64_t best = ocbac_most_promising(p, c->round, c->size);
    double last = ocbac_feasibility_rows_to_go(p, &c->tests, best), accepted = last;
    double threshold = 1 / ocbac_setting_value(p, OCBAC_ACCEPTANCE_RISK),
           delta = ocbac_margin(p->delta);
    for (int64_t r = 0; r < c->size; r++) {
        int64_t i = c->round[r].design;
        double rows = ocbac_feasibility_rows_to_go(p, &c->tests, i);
        if (i != best && p->mean[i] >= p->mean[best]) {
            ocbac_series difference = {0};
            for (int64_t t = 0; t < p->rows[i].size; t++) {
                ocbac_extend(&difference, p->rows[i].row[t].value - p->rows[best].row[t].value);
            }
            double wait = best == c->incumbent && suspended(p, i) ? OCBAC_RULE_OF_THREE_ROWS : 0;
            double in_all = wait + ocbac_series_rows_to_go(1, threshold, &difference, 1, delta);
            /* A bet that is overdue may be slow for some time yet. */
            rows = fmax(fmax(in_all - difference.rows, difference.rows / 4), accepted);
        }
        needed[i] = ocbac_whole_rows(rows, c->size, p->config.batch);
        last = fmax(rows, last);
    }
    needed[best] = ocbac_whole_rows(last, c->size, p->config.batch);
    if (c->incumbent >= 0) needed[c->incumbent] = needed[best];
    return OCBAC_OK;
}

const ocbac_method ocbac_constrained = {.name = "constrained",
                                        .settings = {OCBAC_FEASIBILITY_SETTINGS},
                                        .create = create,
                                        .destroy = destroy,
                                        .open = begin,
                                        .decide = decide,
                                        .outstanding = outstanding,
                                        .figure = ocbac_no_figure,
                                        .needs_outputs = true,
                                        .keeps_rows = true,
                                        .uses_support = true};
