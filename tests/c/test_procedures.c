/* Every method on random problems with ties, constants and extreme units. */
#include <math.h>
#include <string.h>

#include "harness.h"
#include "problems/problem.h"
#include "procedures/allocation.h"

enum { MOST_DESIGNS = 300, STUDIES = 2, OUTPUTS = 3 };

typedef struct {
    const ocbac_method *method;
    ocbac_config config;
    ocbac_setting settings[48];
    double numbers[48];
    ocbac_problem problem;
    double mean[MOST_DESIGNS], sd[MOST_DESIGNS], parameters[2 * OUTPUTS * MOST_DESIGNS];
    double limit[OUTPUTS], tolerance[OUTPUTS], sign[OUTPUTS];
    double within[OUTPUTS], share[OUTPUTS], precision[3], baseline;
    ocbac_interval support[OUTPUTS];
    int64_t starts[OUTPUTS * MOST_DESIGNS + 1], told[OUTPUTS];
} trial;

static bool is(const trial *t, const char *name) {
    return strcmp(t->method->name, name) == 0;
}

static bool is_duel(const trial *t) {
    return strncmp(t->method->name, "duel", 4) == 0;
}

static bool has_limits(const trial *t) {
    return t->method->settings[0] && strcmp(t->method->settings[0], "limit") == 0;
}

/* A quarter of the problems have 0/1 outputs, if the method can tell. Returns the middle mean. */
static double draw_problem(trial *t, int64_t k, double *unit) {
    const char *models[] = {"normal", "normal", "uniform", "resample"};
    const double spreads[] = {0, 1e-7, 1, 1, 3};
    bool binary = t->method->uses_support && pick(4) == 0;
    double shift = pick(3) ? 30 : 1e9;
    t->problem = (ocbac_problem){.model = ocbac_find_model(models[binary ? 3 : pick(4)]),
                                 .outputs = has_limits(t) ? OUTPUTS : 1,
                                 .parameters = t->parameters,
                                 .starts = t->starts};
    for (int64_t j = 0; j < k * t->problem.outputs; j++) {
        double mean = t->mean[j % k] = (shift + 0.5 * (double)pick(4)) * *unit;
        double sd = t->sd[j % k] = spreads[pick(5)] * *unit;
        t->parameters[2 * j] = binary ? (double)pick(2) : mean;
        t->parameters[2 * j + 1] = binary                        ? (double)pick(2)
                                   : t->problem.model->replicate ? mean + sd
                                                                 : sd;
        t->starts[j + 1] = 2 * (j + 1);
    }
    t->problem.coupling = 0.5 * (double)pick(2);
    ocbac_measure_ziggurat(&t->problem.ziggurat);
    if (binary) *unit = 0.3;
    return binary ? 0.5 : (shift + 0.75) * *unit;
}

static void set_all(trial *t, const char *name, const double *values, int64_t count) {
    t->settings[t->config.setting_count++] = (ocbac_setting){name, values, count};
}

static void set(trial *t, const char *name, double value) {
    t->numbers[t->config.setting_count] = value;
    set_all(t, name, t->numbers + t->config.setting_count, 1);
}

static void draw_outputs(trial *t, double middle, double unit) {
    ocbac_config *c = &t->config;
    int64_t limits = has_limits(t) ? 1 + pick(OUTPUTS - 1) : 0;
    c->width = limits + !is(t, "cheapest");
    c->support = t->method->uses_support && pick(3) == 0 ? t->support : NULL;
    for (int j = 0; j < OUTPUTS; j++) {
        t->told[j] = pick(t->problem.outputs);
        t->limit[j] = middle;
        t->tolerance[j] = unit;
        t->sign[j] = pick(2) ? 1 : -1;
        t->support[j] = (ocbac_interval){middle - 25 * unit, middle + 25 * unit};
    }
    set_all(t, "limit", t->limit, limits);
    set_all(t, "tolerance", t->tolerance, limits);
    set_all(t, "sign", t->sign, limits);
    set_all(t, "cost", t->mean, c->k);
    set(t, "rejecting", 0.05);
    set(t, "accepting", 0.02);
    if (limits > 0) c->picks = 1, c->exempt = 0, c->fraction = 0;
    if (is(t, "ocba_co")) c->pstar = 0, c->cap_is_budget = true;
}

/* Later settings replace earlier ones of the same name. */
static void draw_question(trial *t, double middle, double unit) {
    ocbac_config *c = &t->config;
    bool pareto = is(t, "duel_pareto"), costs = pick(4) == 0, tolerant = pick(4) > 0;
    int64_t simulated = 1 + pareto - costs, limits = simulated ? pick(OUTPUTS - simulated + 1) : 1;
    c->width = simulated + limits;
    c->picks = is(t, "duel_top") ? 1 + pick(c->k - 1) : 1;
    c->cap *= c->k < 10 ? 20 : 1;
    for (int j = 0; j < OUTPUTS; j++) {
        t->share[j] = tolerant && middle > 10 * unit && !c->support && pick(4) == 0;
        t->within[j] = t->share[j] > 0 ? 0.02 : tolerant * unit;
    }
    t->precision[0] = unit, t->precision[1] = 0, t->precision[2] = 0.01;
    t->baseline = (double)pick(c->k);
    set_all(t, "limit", t->limit, limits);
    set_all(t, "tolerance", t->tolerance, limits);
    set_all(t, "sign", t->sign, limits);
    set_all(t, "direction", t->sign, simulated);
    set_all(t, "within", t->within, simulated);
    set_all(t, "share", t->share, simulated);
    set_all(t, "cost", t->mean, costs ? c->k : 0);
    set_all(t, "precision", t->precision, !pareto && simulated && pick(3) == 0 ? 3 : 0);
    set_all(t, "baseline", &t->baseline, is(t, "duel_best") && !limits && pick(2));
    set(t, "layout", (double)(c->k < 10 && pick(8) == 0 ? 1 : 2 * pick(2)));
    set(t, "crn", (double)pick(2));
}

static void draw_trial(trial *t, const ocbac_method *method, int64_t most_designs) {
    t->method = method;
    int64_t k = 2 + pick(is(t, "sapi") ? 4 : most_designs - 1);
    double unit = (const double[]){1e-140, 1, 1e140}[pick(3)];
    double middle = draw_problem(t, k, &unit);
    ocbac_config *c = &t->config;
    *c = (ocbac_config){.k = k, .width = 1, .settings = t->settings};
    set(t, "h", 3);
    set(t, "t", 2);
    set(t, "eta", 0.4);
    set(t, "below", 0.05);
    set(t, "above", 0.001);
    set(t, "baseline", pick(3) ? -1 : (double)pick(k));
    set(t, "guarded", pick(4) > 0);
    set(t, "probe", 25);
    set(t, "jump", 100);
    set_all(t, "true_mean", t->mean, k);
    set_all(t, "true_sd", t->sd, k);
    c->n0 = is(t, "sapi") ? 1 : 2 + pick(9);
    c->step = is(t, "socba") || is(t, "dapi") ? 1 : 1 + pick(3 * k);
    c->batch = pick(2) ? 1 + pick(4) : 1;
    c->cap = k * (c->n0 + pick(40));
    c->cap += pick(k);
    c->cap_is_budget = is(t, "sapi") || pick(2);
    c->maximize = pick(2);
    c->pstar = method->allocate && c->cap_is_budget && pick(2) ? 0 : 0.9;
    c->delta = method->allocate && pick(2) ? 0 : 0.7 * unit;
    c->picks = (is(t, "ocba_m") || method->needs_outputs) && pick(2) ? 1 + pick(k - 1) : 1;
    set(t, "spread", (double)(1 + pick(k)));
    set(t, "iterations", (double)(1 + pick(3)));
    set(t, "c", is(t, "kn") ? (double)(1 + pick(3)) : 1);
    int64_t goal = method->allocate && !is(t, "ocba_m") ? pick(4) : 0;
    if (goal == 1) c->fraction = 0.99;
    if (goal == 2) c->picks = 1 + pick(c->exempt = 1 + pick(k - 1));
    draw_outputs(t, middle, unit);
    if (is_duel(t)) draw_question(t, middle, unit);
}

static int64_t sum_of(const int64_t *counts, int64_t k) {
    int64_t sum = 0;
    for (int64_t i = 0; i < k; i++) {
        CHECK(counts[i] >= 0);
        sum += counts[i];
    }
    record_decisions(counts, (size_t)k * sizeof *counts);
    return sum;
}

static ocbac_status check_studies(const trial *t, ocbac_procedure *p) {
    const ocbac_config *c = &t->config;
    int64_t k = c->k, counts[STUDIES * MOST_DESIGNS], stages[STUDIES], endings[STUDIES];
    int32_t selected[STUDIES * MOST_DESIGNS];
    OCBAC_TRY(ocbac_run_studies(p, &t->problem, t->told, 1, k % 2, 0, STUDIES, counts, selected,
                                stages, endings));
    for (int study = 0; study < STUDIES; study++) {
        int64_t total = sum_of(counts + study * k, k), picked = 0;
        CHECK(total <= c->cap * c->batch);
        if (t->method->allocate && c->pstar == 0) CHECK(total == c->cap * c->batch);
        for (int64_t i = 0; i < k; i++) picked += selected[study * k + i] > 0;
        CHECK(picked >= !has_limits(t) && (picked <= c->picks || is(t, "duel_pareto")));
    }
    record_decisions(selected, (size_t)(STUDIES * k) * sizeof *selected);
    record(p->mean, (size_t)k * sizeof *p->mean);

    double figure;
    OCBAC_TRY(ocbac_procedure_figure(p, &figure));
    CHECK(has_limits(t) && isnan(figure) ? true : figure >= 0 && figure <= 1);
    CHECK(!has_limits(t) || is_duel(t) || isnan(figure));
    double proved[OUTPUTS] = {0};
    OCBAC_TRY(ocbac_procedure_proved(p, proved));
    for (int j = 0; j < OUTPUTS; j++) CHECK(proved[j] >= 0);
    OCBAC_TRY(ocbac_procedure_needed(p, counts));
    CHECK((sum_of(counts, k) > 0) == (p->ending == OCBAC_OVER_BUDGET) || p->ending == OCBAC_CAPPED);
    if (t->method->allocate && k < 20) {
        int64_t amount = k == 8 ? 1000000000000000 : 5 * (k - 2);
        OCBAC_TRY(ocbac_procedure_plan(p, amount, counts));
        CHECK(sum_of(counts, k) == amount);
    }
    return OCBAC_OK;
}

static ocbac_status run_trial(const void *argument) {
    const trial *t = argument;
    ocbac_procedure *p;
    OCBAC_TRY(ocbac_procedure_create(t->method->name, &t->config, &HOST, &p));
    ocbac_status status = check_studies(t, p);
    ocbac_procedure_destroy(p);
    return status;
}

static void check_models(void) {
    const double service = 1.35, buffers[] = {2, 2, 2, 2, 3, 1, 3, 1, 5, 1};
    const ocbac_problem problems[] = {
        {ocbac_find_model("queue"), 1, &service, .starts = (const int64_t[]){0, 1}},
        {ocbac_find_model("network"), 1, buffers, .starts = (const int64_t[]){0, 10}},
    };
    for (int j = 0; j < 2; j++) {
        ocbac_stream stream;
        double outputs[200];
        ocbac_stream_init(&stream, 1, 0, false);
        ocbac_simulate(&problems[j], &stream, 0, 3, 200, outputs);
        for (int i = 0; i < 200; i++) CHECK(outputs[i] > 0 && outputs[i] < 10);
        record(outputs, sizeof outputs);
    }
}

/* A ziggurat of zeros leaves every draw to NumPy. */
static void check_normals_against_numpy(void) {
    ocbac_ziggurat zeros = {0}, measured;
    ocbac_measure_ziggurat(&measured);
    ocbac_stream numpys, ours;
    ocbac_stream_init(&numpys, 1, 0, false);
    ocbac_stream_init(&ours, 1, 0, false);
    for (int64_t block = 0; block < 200000; block++) {
        double expected[OCBAC_BLOCK], drawn[OCBAC_BLOCK];
        ocbac_stream_seek(&numpys, 0, block);
        ocbac_stream_seek(&ours, 0, block);
        ocbac_stream_normals(&numpys, &zeros, expected);
        ocbac_stream_normals(&ours, &measured, drawn);
        CHECK(memcmp(expected, drawn, sizeof drawn) == 0);
    }
}

static void check_refusals(void) {
    ocbac_procedure *p;
    ocbac_config c = {.k = 3, .n0 = 5, .step = 1, .batch = 1, .width = 1, .cap = 14, .picks = 1};
    CHECK(ocbac_procedure_create("ocba", &c, &HOST, &p) == OCBAC_BAD_ARGUMENT);
    c.cap = c.batch = INT64_MAX;
    CHECK(ocbac_procedure_create("ocba", &c, &HOST, &p) == OCBAC_BAD_ARGUMENT);
    c.cap = 1000000000000000, c.batch = 1, c.delta = 1e-300;
    CHECK(ocbac_procedure_create("rinott", &c, &HOST, &p) == OCBAC_BAD_ARGUMENT);
    c.settings = &(ocbac_setting){"h", (const double[]){3}, 1};
    c.setting_count = 1;
    CHECK(ocbac_procedure_create("nothing", &c, &HOST, &p) == OCBAC_BAD_ARGUMENT);
    CHECK(ocbac_procedure_create("rinott", &c, &HOST, &p) == OCBAC_OK);
    const double ones[] = {1, 1, 1};
    const int64_t counts[] = {5, 5, 5};
    CHECK(ocbac_procedure_load(p, ones, ones, counts, NULL) == OCBAC_TOO_MANY_REPLICATIONS);
    ocbac_procedure_destroy(p);
}

void test_procedures(void) {
    static trial t;
    for (const ocbac_method *const *method = OCBAC_METHODS; *method; method++) {
        for (int i = 0; i < 150; i++) {
            draw_trial(&t, *method, i % 50 == 0 ? MOST_DESIGNS : i % 10 == 0 ? 60 : 9);
            CHECK(run_trial(&t) == OCBAC_OK);
        }
        draw_trial(&t, *method, 7);
        survive_failures(run_trial, &t);
        report((*method)->name);
    }
    check_models();
    report("models");
    check_normals_against_numpy();
    check_refusals();
}
