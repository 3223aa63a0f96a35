#include "procedure.h"

#include <math.h>
#include <string.h>

#include "lanes.h"
#include "largest.h"
#include "tally.h"

static ocbac_status configure(ocbac_procedure *p) {
    for (int place = 0; place < OCBAC_MOST_SETTINGS && p->method->settings[place]; place++) {
        for (int64_t j = 0; j < p->config.setting_count; j++) {
            ocbac_setting given = p->config.settings[j];
            if (strcmp(given.name, p->method->settings[place]) == 0) p->setting[place] = given;
        }
        if (p->setting[place].count < 1 && !p->method->checks_own_input) return OCBAC_BAD_ARGUMENT;
    }
    return p->method->create ? p->method->create(p) : OCBAC_OK;
}

static const ocbac_method TALLY_ONLY = {.name = "tally", .uses_support = true};
static const ocbac_method ROWS_ONLY = {.name = "rows", .keeps_rows = true, .uses_support = true};

static ocbac_status create(const ocbac_method *found, const ocbac_config *config,
                           const ocbac_host *host, ocbac_procedure **created);

static ocbac_status create_others(ocbac_procedure *p) {
    p->others = OCBAC_ARRAY(ocbac_procedure *, p->config.width - 1);
    if (!p->others) return OCBAC_NO_MEMORY;
    for (int64_t output = 1; output < p->config.width; output++) {
        ocbac_config config = p->config;
        config.width = 1;
        config.maximize = false;
        config.support = config.support ? config.support + output : NULL;
        OCBAC_TRY(
            create(p->rows ? &ROWS_ONLY : &TALLY_ONLY, &config, p->host, &p->others[output - 1]));
    }
    return OCBAC_OK;
}

static ocbac_status create(const ocbac_method *found, const ocbac_config *config,
                           const ocbac_host *host, ocbac_procedure **created) {
    int64_t k = config->k;
    ocbac_procedure *p = OCBAC_ARRAY(ocbac_procedure, 1);
    if (!p) return OCBAC_NO_MEMORY;
    p->config = *config;
    p->host = host;
    p->method = found;
    p->declared = config->support ? *config->support : (ocbac_interval){-INFINITY, INFINITY};
    p->requests = OCBAC_ARRAY(ocbac_request, k);
    p->first_stage = OCBAC_ARRAY(double, k * config->n0);
    p->tally = OCBAC_ARRAY(ocbac_tally, k);
    p->members = OCBAC_ARRAY(int64_t, k);
    p->alive = OCBAC_ARRAY(bool, k);
    p->marked = OCBAC_ARRAY(bool, k);
    p->rows = found->keeps_rows ? OCBAC_ARRAY(ocbac_rows, k) : NULL;
    double **columns[] = {&p->mean,          &p->variance, &p->count, &p->gap,
                          &p->goal_variance, &p->share,    &p->work,  &p->spare};
    int64_t column_count = sizeof columns / sizeof *columns, padded = ocbac_padded(k);
    double *block = p->mean = OCBAC_ARRAY(double, padded *column_count);

    ocbac_status status = OCBAC_NO_MEMORY;
    if (p->requests && p->first_stage && p->tally && p->members && p->alive && p->marked && block &&
        (p->rows || !found->keeps_rows)) {
        for (int64_t i = 0; i < column_count; i++) *columns[i] = block + i * padded;
        for (int64_t i = k; i < padded; i++) {
            p->mean[i] = p->count[i] = p->gap[i] = INFINITY;
            p->variance[i] = p->goal_variance[i] = 1;
        }
        status = create_others(p);
        if (status == OCBAC_OK) status = configure(p);
    }
    if (status != OCBAC_OK) {
        ocbac_procedure_destroy(p);
        return status;
    }
    ocbac_procedure_reset(p);
    *created = p;
    return OCBAC_OK;
}

ocbac_status ocbac_procedure_create(const char *method, const ocbac_config *config,
                                    const ocbac_host *host, ocbac_procedure **created) {
    *created = NULL;
    const ocbac_method *found = ocbac_find_method(method);
    int64_t k = config->k;
    if (!found || k < 2 || k > INT32_MAX || config->n0 < 1 || config->step < 1 ||
        config->batch < 1 || config->width < 1 || config->picks < 1 || config->picks >= k ||
        config->exempt >= k || config->cap / k < config->n0 ||
        (double)config->cap * (double)config->batch > 2 * OCBAC_MAX_REPLICATIONS) {
        return OCBAC_BAD_ARGUMENT;
    }
    return create(found, config, host, created);
}

void ocbac_procedure_destroy(ocbac_procedure *p) {
    if (!p) return;
    if (p->state) p->method->destroy(p->state);
    for (int64_t i = 0; p->rows && i < p->config.k; i++) free(p->rows[i].row);
    for (int64_t j = 0; p->others && j < p->config.width - 1; j++) {
        ocbac_procedure_destroy(p->others[j]);
    }
    free(p->others);
    free(p->rows);
    free(p->requests);
    free(p->first_stage);
    free(p->tally);
    free(p->members);
    free(p->alive);
    free(p->marked);
    free(p->mean);
    free(p);
}

void ocbac_procedure_reset(ocbac_procedure *p) {
    p->ending = OCBAC_PENDING;
    p->request_count = p->total = p->stages = 0;
    p->survivors = p->config.k;
    p->choice = -1;
    p->answer_size = 0;
    p->overflowed = false;
    p->bounded_so_far = p->method->uses_support || ocbac_bounded(p->declared);
    p->violation.design = -1;
    for (int64_t i = 0; i < p->config.k; i++) {
        p->tally[i] = (ocbac_tally){0};
        p->count[i] = 0;
        p->alive[i] = true;
        if (p->rows)
            p->rows[i] = (ocbac_rows){.row = p->rows[i].row, .capacity = p->rows[i].capacity};
        if (!p->method->open) ocbac_request_rows(p, i, p->config.n0);
    }
    for (int64_t j = 0; j < p->config.width - 1; j++) ocbac_procedure_reset(p->others[j]);
    if (p->method->open) p->method->open(p);
}

/* A power of two, so exact, that brings the largest output between 2^-200 and 2^400. Sums of
 * squares then neither overflow nor underflow. */
static void choose_scale(ocbac_procedure *p, double largest) {
    int exponent;
    if (ocbac_bounded(p->declared)) largest = fmax(-p->declared.low, p->declared.high);
    frexp(largest, &exponent);
    int shift = exponent > 400 ? 400 - exponent : exponent < -200 ? -200 - exponent : 0;
    p->scale = ldexp(p->config.maximize ? -1 : 1, shift);
    p->delta = p->config.delta * fabs(p->scale);
}

static inline void observe(ocbac_procedure *p, int64_t design, const double *observations,
                           int64_t n) {
    if (p->stages > 0 && p->count[design] >= (double)p->config.n0) {
        ocbac_accumulate(p, design, observations, n);
        if (p->rows) ocbac_rows_append(p->rows + design, observations, n, p->scale);
        return;
    }
    /* The scale is not known until the whole first stage is in. */
    double *row = p->first_stage + design * p->config.n0 + (int64_t)p->count[design];
    memcpy(row, observations, (size_t)n * sizeof *row);
    p->count[design] += (double)n;
    p->total += n;
}

static void inspect(ocbac_procedure *p, int64_t design, const double *outputs, int64_t n) {
    if (!ocbac_bounded(p->declared)) {
        for (int64_t j = 0; j < n; j++) p->bounded_so_far &= (outputs[j] == 0) | (outputs[j] == 1);
        return;
    }
    for (int64_t j = 0; j < n && p->violation.design < 0; j++) {
        if (outputs[j] >= p->declared.low && outputs[j] <= p->declared.high) continue;
        int64_t told = (int64_t)p->count[design] * p->config.batch + p->tally[design].batch_filled;
        p->violation = (ocbac_violation){design, told + j, 0, outputs[j]};
    }
}

static void tell_one_output(ocbac_procedure *p, int64_t design, const double *outputs, int64_t n) {
    if (p->bounded_so_far) inspect(p, design, outputs, n);
    if (p->config.batch == 1) {
        if (n > 0) observe(p, design, outputs, n);
        return;
    }
    ocbac_tally *tally = &p->tally[design];
    for (int64_t j = 0; j < n; j++) {
        if (tally->batch_filled == 0) tally->batch_anchor = outputs[j];
        tally->batch_sum += outputs[j] - tally->batch_anchor;
        if (++tally->batch_filled == p->config.batch) {
            double mean = tally->batch_anchor + tally->batch_sum / (double)p->config.batch;
            tally->batch_filled = 0;
            tally->batch_sum = 0;
            observe(p, design, &mean, 1);
        }
    }
}

void ocbac_procedure_tell(ocbac_procedure *p, int64_t design, const double *outputs, int64_t n) {
    if (p->config.width == 1) {
        tell_one_output(p, design, outputs, n);
        return;
    }
    for (int64_t j = 0; j < n; j++) {
        for (int64_t output = 0; output < p->config.width; output++) {
            tell_one_output(ocbac_output(p, output), design, outputs++, 1);
        }
    }
}

static ocbac_status keep_rows(ocbac_procedure *p, int64_t design, const double *values, int64_t n) {
    OCBAC_TRY(ocbac_rows_reserve(p->rows + design, n));
    ocbac_rows_append(p->rows + design, values, n, p->scale);
    return OCBAC_OK;
}

/* Tally the first stages that the round of `asker` has just completed. */
static ocbac_status absorb_first_stages(ocbac_procedure *p, const ocbac_procedure *asker) {
    int64_t n0 = p->config.n0;
    if (p->stages == 0) {
        double largest = 0;
        for (int64_t r = 0; r < asker->request_count; r++) {
            const double *row = p->first_stage + asker->requests[r].design * n0;
            for (int64_t j = 0; j < n0; j++) largest = ocbac_max(fabs(row[j]), largest);
        }
        choose_scale(p, largest);
    }
    for (int64_t r = 0; r < asker->request_count; r++) {
        int64_t i = asker->requests[r].design;
        if (p->count[i] != (double)n0) continue;
        p->count[i] = 0;
        p->total -= n0;
        p->tally[i].anchor = p->first_stage[i * n0] * p->scale;
        ocbac_accumulate(p, i, p->first_stage + i * n0, n0);
        if (p->rows) OCBAC_TRY(keep_rows(p, i, p->first_stage + i * n0, n0));
    }
    return OCBAC_OK;
}

static ocbac_status close_round(ocbac_procedure *p) {
    for (int64_t output = 0; output < p->config.width; output++) {
        ocbac_procedure *each = ocbac_output(p, output);
        if (each->violation.design >= 0) {
            p->violation = each->violation;
            p->violation.output += output;
            return OCBAC_OUTSIDE_SUPPORT;
        }
        if (p->stages == 0 || p->method->open) OCBAC_TRY(absorb_first_stages(each, p));
        if (each->overflowed) return OCBAC_OVERFLOW;
        if (output > 0) each->stages++;
    }
    return OCBAC_OK;
}

static ocbac_status decide(ocbac_procedure *p) {
    p->stages++;
    p->request_count = 0;
    return p->method->decide(p);
}

ocbac_status ocbac_procedure_advance(ocbac_procedure *p) {
    if (p->ending != OCBAC_PENDING) return OCBAC_BAD_ARGUMENT;
    OCBAC_TRY(close_round(p));
    if (!p->rows) return decide(p);
    OCBAC_TRY(decide(p));
    for (int64_t output = 0; output < p->config.width; output++) {
        ocbac_rows *rows = ocbac_output(p, output)->rows;
        for (const ocbac_request *r = p->requests; r < p->requests + p->request_count; r++) {
            OCBAC_TRY(ocbac_rows_reserve(rows + r->design, r->observations));
        }
    }
    return OCBAC_OK;
}

static void load_one_output(ocbac_procedure *p, const double *mean, const double *sd,
                            const int64_t *count) {
    p->bounded_so_far =
        ocbac_bounded(p->declared); /* statistics do not show that outputs are 0 or 1 */
    double largest = 0;
    for (int64_t i = 0; i < p->config.k; i++) largest = fmax(largest, fmax(fabs(mean[i]), sd[i]));
    choose_scale(p, largest);
    for (int64_t i = 0; i < p->config.k; i++) {
        p->mean[i] = mean[i] * p->scale;
        p->variance[i] = (sd[i] * p->scale) * (sd[i] * p->scale);
        p->count[i] = (double)count[i];
        p->total += count[i];
    }
}

ocbac_status ocbac_procedure_load(ocbac_procedure *p, const double *mean, const double *sd,
                                  const int64_t *count, const ocbac_paired *observations) {
    bool lacks_rows = p->rows && !observations && !p->method->checks_own_input;
    if (p->method->needs_outputs || lacks_rows) return OCBAC_BAD_ARGUMENT;
    ocbac_procedure_reset(p);
    int64_t k = p->config.k;
    for (int64_t output = 0; output < p->config.width; output++) {
        load_one_output(ocbac_output(p, output), mean + output * k, sd + output * k, count);
    }
    for (int64_t j = 0; p->rows && observations && j < k * p->config.width; j++) {
        const double *values = observations->values + observations->start[j];
        if (observations->count[j] < 1) return OCBAC_BAD_ARGUMENT;
        OCBAC_TRY(keep_rows(ocbac_output(p, j / k), j % k, values, observations->count[j]));
    }
    return decide(p);
}

ocbac_status ocbac_procedure_needed(ocbac_procedure *p, int64_t *needed) {
    memset(needed, 0, (size_t)p->config.k * sizeof *needed);
    for (int64_t r = 0; r < p->request_count; r++) {
        needed[p->requests[r].design] = p->requests[r].observations;
    }
    bool looks_ahead = p->method->outstanding && p->stages > 0 && p->request_count > 0;
    return looks_ahead ? p->method->outstanding(p, needed) : OCBAC_OK;
}

ocbac_status ocbac_procedure_proved(ocbac_procedure *p, double *tolerances) {
    return p->method->proved && p->stages > 0 ? p->method->proved(p, tolerances) : OCBAC_OK;
}

void ocbac_procedure_wealth(const ocbac_procedure *p, double *wealth) {
    for (int64_t i = 0; i < p->config.k; i++) wealth[i] = NAN;
    if (p->method->wealth && p->stages > 0) p->method->wealth(p, wealth);
}

int64_t ocbac_procedure_leader(const ocbac_procedure *p) {
    if (p->choice >= 0) return p->choice;
    int64_t leader = -1;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->alive[i] && (leader < 0 || p->mean[i] < p->mean[leader])) leader = i;
    }
    return leader;
}

bool ocbac_all_constant(const ocbac_procedure *p) {
    for (int64_t i = 0; i < p->config.k; i++) {
        if (ocbac_varies(p->mean[i], sqrt(p->variance[i]))) return false;
    }
    return !p->bounded_so_far;
}

void ocbac_mark_top(ocbac_procedure *p, int64_t m, bool *marked) {
    for (int64_t i = 0; i < p->config.k; i++) p->work[i] = p->alive[i] ? -p->mean[i] : -INFINITY;
    ocbac_mark_largest(p->work, p->config.k, m, p->spare, marked);
}

void ocbac_procedure_selection(ocbac_procedure *p, int32_t *places) {
    memset(places, 0, (size_t)p->config.k * sizeof *places);
    if (p->answer) {
        for (int64_t r = 0; r < p->answer_size; r++) places[p->answer[r]] = (int32_t)r + 1;
    } else if (p->config.picks > 1) {
        int64_t picks = p->survivors < p->config.picks ? p->survivors : p->config.picks;
        ocbac_mark_top(p, picks, p->marked);
        for (int64_t i = 0; i < p->config.k; i++) places[i] = p->marked[i];
    } else {
        int64_t leader = ocbac_procedure_leader(p);
        places[leader] = !p->feasible || p->feasible[leader] != 0;
    }
}

void ocbac_stop_if_over_cap(ocbac_procedure *p) {
    int64_t wanted = 0;
    for (int64_t r = 0; r < p->request_count; r++) wanted += p->requests[r].observations;
    if (wanted > p->config.cap - p->total) {
        p->ending = p->config.cap_is_budget ? OCBAC_OVER_BUDGET : OCBAC_CAPPED;
    }
}
