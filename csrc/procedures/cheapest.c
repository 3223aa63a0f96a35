/* The cheapest design that meets its limits, when costs are known: test one design at a time, from
 * the cheapest up, and stop at the first that is accepted. The rest are never run.
 *
 * The answer is wrong only if the cheapest clearly feasible design is rejected, or a clearly
 * infeasible one before it is accepted. */
#include "feasibility.h"

enum { COST = OCBAC_AFTER_FEASIBILITY };

typedef struct {
    double cost;
    int64_t design;
} design_cost;

typedef struct {
    ocbac_feasibility tests;
    design_cost *order;
    int64_t place;
} cost_order;

static int by_cost(const void *one, const void *other) {
    const design_cost *a = one, *b = other;
    if (a->cost != b->cost) return a->cost < b->cost ? -1 : 1;
    return (a->design > b->design) - (a->design < b->design);
}

static void destroy(void *state) {
    cost_order *l = state;
    ocbac_feasibility_destroy(&l->tests);
    free(l->order);
    free(l);
}

static ocbac_status create(ocbac_procedure *p) {
    int64_t k = p->config.k;
    if (!ocbac_limits_fit(p, 0) || p->config.n0 < 2 || p->setting[COST].count != k) {
        return OCBAC_BAD_ARGUMENT;
    }
    cost_order *l = p->state = OCBAC_ARRAY(cost_order, 1);
    if (!l || !(l->order = OCBAC_ARRAY(design_cost, k))) return OCBAC_NO_MEMORY;
    for (int64_t i = 0; i < k; i++) l->order[i] = (design_cost){p->setting[COST].values[i], i};
    qsort(l->order, (size_t)k, sizeof *l->order, by_cost);
    return ocbac_feasibility_create(p, &l->tests);
}

static void begin_at(ocbac_procedure *p, int64_t place) {
    cost_order *l = p->state;
    l->place = place;
    p->choice = l->order[place].design;
    ocbac_request_rows(p, p->choice, p->config.n0);
}

static void begin(ocbac_procedure *p) {
    ocbac_feasibility_reset(p, &((cost_order *)p->state)->tests);
    begin_at(p, 0);
}

static ocbac_status decide(ocbac_procedure *p) {
    cost_order *l = p->state;
    int64_t k = p->config.k, design = p->choice;
    ocbac_request told = {design, p->count[design] == (double)p->config.n0 ? p->config.n0 : 1};
    ocbac_feasibility_test(p, &l->tests, &told, 1);
    if (p->feasible[design] == 1) {
        for (int64_t i = 0; i < k; i++) p->alive[i] = i == design;
        p->survivors = 1;
        p->ending = OCBAC_COMPLETE;
    } else if (p->alive[design]) {
        ocbac_request_rows(p, design, 1);
    } else if (l->place + 1 < k) {
        begin_at(p, l->place + 1);
    } else {
        p->choice = ocbac_most_promising(p, NULL, k);
        p->ending = OCBAC_COMPLETE;
    }
    ocbac_stop_if_over_cap(p);
    return OCBAC_OK;
}

/* A forecast for the design in hand. Those after it may never be needed. */
static ocbac_status outstanding(ocbac_procedure *p, int64_t *needed) {
    const cost_order *l = p->state;
    if (p->requests[0].observations > 1) return OCBAC_OK;
    double rows = ocbac_feasibility_rows_to_go(p, &l->tests, p->choice);
    needed[p->choice] = ocbac_whole_rows(rows, 1, p->config.batch);
    return OCBAC_OK;
}

const ocbac_method ocbac_cheapest = {.name = "cheapest",
                                     .settings = {OCBAC_FEASIBILITY_SETTINGS, "cost"},
                                     .create = create,
                                     .destroy = destroy,
                                     .open = begin,
                                     .decide = decide,
                                     .outstanding = outstanding,
                                     .figure = ocbac_no_figure,
                                     .needs_outputs = true,
                                     .uses_support = true};
