/* The rounds of a duel, whatever its question. */
#include "duel.h"

#include <string.h>

/* With no tolerance, a round goes to the comparisons whose bounds are over this share of the
 * largest. */
#define NEARLY_LARGEST 0.9

/* To fill a round of `step`, more comparisons do better than more rows for a few. So that share is
 * applied again, up to so many times. */
enum { MOST_WIDENINGS = 8 };

/* Of the risk of separate bounds, the share for the designs that come second in a comparison. */
#define SECONDS_SHARE 0.7

static void forget_pairs(ocbac_duel *d) {
    for (; d->places > 0; d->pairs[d->places] = NULL) free(d->pairs[--d->places]);
}

void ocbac_duel_destroy(void *state) {
    ocbac_duel *d = state;
    for (int64_t c = 0; d->output && c < d->outputs; c++) {
        free(d->output[c].estimate);
        free(d->output[c].sums);
        free(d->output[c].shape);
    }
    forget_pairs(d);
    free(d->pairs);
    free(d->apart);
    free(d->output);
    free(d->eligible);
    free(d->feasible);
    free(d->wanted);
    free(d);
}

static bool settings_fit(const ocbac_procedure *p) {
    const ocbac_setting *s = p->setting;
    int64_t simulated = s[OCBAC_DIRECTION].count, limits = ocbac_limit_count(p);
    bool costs = s[OCBAC_COST].count == p->config.k;
    return p->config.width == simulated + limits && s[OCBAC_WITHIN].count == simulated &&
           s[OCBAC_SHARE].count == simulated && s[OCBAC_TOLERANCE].count == limits &&
           s[OCBAC_SIGN].count == limits && (costs || (!s[OCBAC_COST].count && simulated)) &&
           s[OCBAC_LAYOUT].count == 1 && s[OCBAC_CRN].count == 1 && s[OCBAC_BASELINE].count <= 1 &&
           (s[OCBAC_PRECISION].count == 0 || (s[OCBAC_PRECISION].count == 3 && simulated)) &&
           p->config.n0 >= 2 && p->config.pstar > 0;
}

static ocbac_status create_outputs(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    int64_t told = 0;
    for (int64_t c = 0; c < d->outputs; c++) {
        ocbac_duel_output *o = d->output + c;
        if (!(o->estimate = OCBAC_ARRAY(double, d->k))) return OCBAC_NO_MEMORY;
        if (c < d->objectives && c == p->setting[OCBAC_DIRECTION].count) {
            memcpy(o->estimate, p->setting[OCBAC_COST].values, (size_t)d->k * sizeof(double));
            o->unit = 1e-300; /* so that a known cost is never traded against noise */
            continue;
        }
        o->tally = ocbac_output(p, told++);
        o->sums = OCBAC_ARRAY(ocbac_power_sums, d->k);
        o->shape = OCBAC_ARRAY(ocbac_shape, d->k);
        if (!o->sums || !o->shape) return OCBAC_NO_MEMORY;
        if (c < d->objectives) d->has_tolerance &= p->setting[OCBAC_WITHIN].values[c] > 0;
    }
    return OCBAC_OK;
}

ocbac_status ocbac_duel_create(ocbac_procedure *p, const ocbac_question *question) {
    if (!settings_fit(p)) return OCBAC_BAD_ARGUMENT;
    ocbac_duel *d = p->state = OCBAC_ARRAY(ocbac_duel, 1);
    if (!d) return OCBAC_NO_MEMORY;
    int64_t k = d->k = p->config.k;
    d->procedure = p;
    d->question = question;
    d->objectives = p->setting[OCBAC_DIRECTION].count + (p->setting[OCBAC_COST].count > 0);
    d->outputs = d->objectives + ocbac_limit_count(p);
    d->baseline =
        p->setting[OCBAC_BASELINE].count ? (int64_t)ocbac_setting_value(p, OCBAC_BASELINE) : -1;
    d->has_tolerance = true;
    d->constant_rows = ceil((double)OCBAC_RULE_OF_THREE_ROWS / (double)p->config.batch);
    d->output = OCBAC_ARRAY(ocbac_duel_output, d->outputs);
    d->pairs = OCBAC_ARRAY(ocbac_pair *, 2 * k * d->objectives);
    d->eligible = OCBAC_ARRAY(bool, 2 * k);
    d->feasible = OCBAC_ARRAY(int8_t, k);
    d->wanted = OCBAC_ARRAY(int64_t, 2 * k);
    if (!d->output || !d->pairs || !d->eligible || !d->feasible || !d->wanted)
        return OCBAC_NO_MEMORY;
    d->excluded = d->eligible + k;
    p->answer = d->wanted + k;
    if (ocbac_limit_count(p) > 0) p->feasible = memset(d->feasible, -1, (size_t)k);
    return d->baseline < k ? create_outputs(d) : OCBAC_BAD_ARGUMENT;
}

/* Bonferroni's split of 1 - pstar among the bounds that must hold. */
static void split_risk(ocbac_duel *d) {
    const ocbac_procedure *p = d->procedure;
    ocbac_bound_counts counts = d->question->count_bounds(d);
    ocbac_layout layout = (ocbac_layout)(int)ocbac_setting_value(p, OCBAC_LAYOUT);
    double pair = (1 - p->config.pstar) / (counts.pairs + counts.limits), largest_count = 0;
    for (int64_t i = 0; i < d->k; i++) largest_count = ocbac_max(p->count[i], largest_count);
    /* Separate bounds on means stand in for those on pairs, and share the risk of all of them. */
    double firsts = ocbac_min(counts.pairs, (double)(d->k * d->objectives));
    double first = (1 - SECONDS_SHARE) * pair * counts.pairs / firsts;
    double second = SECONDS_SHARE * pair * counts.pairs / counts.seconds;
    ocbac_set_risks(&d->risks, p->host, layout, pair, first, second, largest_count);
    double each = (1 - p->config.pstar) / (2 * (double)d->k);
    ocbac_set_risks(&d->two_sided, p->host, layout, pair / 2, ocbac_min(first, each),
                    ocbac_min(second, each), largest_count);
}

static void judge_limits(ocbac_duel *d) {
    for (int64_t i = 0; i < d->k; i++) {
        bool eligible = true, accepted = true;
        for (int64_t c = d->objectives; c < d->outputs; c++) {
            eligible &= d->output[c].estimate[i] <= d->output[c].level;
        }
        for (int64_t c = d->objectives; c < d->outputs && eligible && accepted; c++) {
            ocbac_comparison acceptance = ocbac_compare_with_limit(d, c, i, 1);
            accepted = ocbac_settled(&acceptance);
        }
        d->eligible[i] = eligible;
        d->excluded[i] = false;
        if (!eligible) {
            ocbac_comparison exclusion = ocbac_exclusion(d, i);
            d->excluded[i] = ocbac_settled(&exclusion);
        }
        d->feasible[i] = d->excluded[i] ? 0 : eligible && accepted ? 1 : -1;
    }
}

/* One pass over all that would prove the answer. */
static void go_over(ocbac_duel *d, ocbac_pass pass) {
    ocbac_procedure *p = d->procedure;
    d->pass = pass;
    d->open = 0;
    for (int64_t i = 0; i < d->k; i++) {
        bool short_of_n0 = p->count[i] < (double)p->config.n0; /* as in a table */
        d->wanted[i] = short_of_n0 ? p->config.n0 : (int64_t)p->count[i];
        d->open += short_of_n0;
    }
    for (int64_t c = 0; c < d->objectives; c++) d->output[c].proved = 0;
    memset(p->alive, 0, (size_t)d->k * sizeof *p->alive);
    for (int64_t r = 0; r < p->answer_size; r++) {
        p->alive[p->answer[r]] = true;
        for (int64_t c = d->objectives; c < d->outputs; c++) {
            ocbac_comparison acceptance = ocbac_compare_with_limit(d, c, p->answer[r], 1);
            ocbac_pursue(d, &acceptance);
        }
    }
    d->question->compare(d);
}

/* The least tolerance, in the objectives' units, that the answer is proved to. */
static double measure(ocbac_duel *d) {
    go_over(d, OCBAC_MEASURING);
    double loss = 0;
    for (const ocbac_duel_output *o = d->output; o < d->output + d->objectives; o++) {
        if (o->tally) loss = ocbac_max(o->proved / o->unit, loss);
    }
    return loss;
}

static int64_t wanted_in_all(const ocbac_duel *d) {
    int64_t total = -d->procedure->total;
    for (int64_t i = 0; i < d->k; i++) total += d->wanted[i];
    return total;
}

static void plan_round(ocbac_duel *d, bool thorough) {
    d->thorough = thorough;
    if (!d->has_tolerance) d->working_tolerance = ocbac_min(NEARLY_LARGEST * measure(d), 1e150);
    go_over(d, OCBAC_SAMPLING);
    for (int tries = 0; tries < MOST_WIDENINGS && !d->has_tolerance; tries++) {
        if (d->open == 0 || wanted_in_all(d) >= d->procedure->config.step) break;
        d->working_tolerance *= NEARLY_LARGEST;
        go_over(d, OCBAC_SAMPLING);
    }
    d->thorough = false;
}

/* A share of a mean that is not positive means nothing. A few rows may show one by chance. */
static bool shares_make_sense(const ocbac_duel *d) {
    const ocbac_procedure *p = d->procedure;
    for (const ocbac_duel_output *o = d->output; o < d->output + d->objectives; o++) {
        for (int64_t r = 0; o->share != 0 && r < p->answer_size; r++) {
            const ocbac_shape *s = o->shape + p->answer[r];
            bool final = d->open == 0 || s->n >= d->constant_rows;
            double mean = o->share > 0 ? s->mean : -s->mean;
            if (final ? mean <= 0 : mean + 4 * s->sd / sqrt(s->n) < 0) return false;
        }
    }
    return true;
}

/* The round is stretched to `step` observations, or cut to what the cap leaves: every row counts,
 * since the bounds hold at any counts. */
static void request_round(ocbac_duel *d) {
    ocbac_procedure *p = d->procedure;
    int64_t wanted = wanted_in_all(d), left = p->config.cap - p->total, size = wanted;
    if (size < p->config.step) size = p->config.step;
    if (size > left && left > 0) size = left;
    double ratio = (double)size / (double)wanted;
    for (int64_t i = 0; i < d->k; i++) {
        double more = (double)d->wanted[i] - p->count[i];
        ocbac_request_rows(p, i, (int64_t)(size < wanted ? more * ratio : ceil(more * ratio)));
    }
    for (int64_t i = 0, few = p->request_count ? 0 : size; i < d->k && few > 0; i++) {
        if ((double)d->wanted[i] > p->count[i]) ocbac_request_rows(p, i, 1), few--;
    }
    for (int64_t r = 0; r < p->request_count && left > 0; r++) {
        if (p->requests[r].observations >= left) {
            p->requests[r].observations = left;
            p->request_count = r + 1;
            return;
        }
        left -= p->requests[r].observations;
    }
    ocbac_stop_if_over_cap(p);
    if (p->ending == OCBAC_OVER_BUDGET && !d->has_tolerance) {
        p->ending = OCBAC_BUDGET_SPENT;
        p->request_count = 0;
    }
}

ocbac_status ocbac_duel_decide(ocbac_procedure *p) {
    ocbac_duel *d = p->state;
    if (p->stages == 1) {
        d->status = OCBAC_OK;
        forget_pairs(d);
        if (d->apart) memset(d->apart, 0, (size_t)(d->k * d->k) * sizeof *d->apart);
        split_risk(d);
        if (d->risks.layout == OCBAC_PAIRED && p->rows->size == 0) return OCBAC_BAD_ARGUMENT;
    }
    ocbac_estimate_outputs(d);
    d->pass = OCBAC_SAMPLING;
    if (p->stages == 1 || p->feasible) judge_limits(d);
    p->answer_size = 0;
    d->question->choose(d);
    p->choice = p->answer_size > 0 ? p->answer[0] : ocbac_most_promising(p, NULL, d->k);
    plan_round(d, false);
    if (d->open == 0 && d->apart) plan_round(d, true);
    if (d->open == 0) ocbac_pursue_precision(d);
    p->survivors = 0;
    for (int64_t i = 0; i < d->k; i++) p->survivors += p->alive[i];
    OCBAC_TRY(d->status);
    if (!shares_make_sense(d)) return OCBAC_SHARE_OF_NOTHING;
    if (d->open == 0) {
        p->ending = OCBAC_COMPLETE;
    } else if (wanted_in_all(d) > 0) {
        request_round(d);
    } else {
        return OCBAC_TOO_MANY_REPLICATIONS;
    }
    return OCBAC_OK;
}

/* A forecast. With no tolerance, it is for the least one that the rest of the budget would prove.
 */
ocbac_status ocbac_duel_outstanding(ocbac_procedure *p, int64_t *needed) {
    ocbac_duel *d = p->state;
    double working = d->working_tolerance, low = 0, high = working / NEARLY_LARGEST;
    if (!d->has_tolerance && !p->config.cap_is_budget) return OCBAC_OK;
    for (int halving = 0; halving < 20 && !d->has_tolerance; halving++) {
        d->working_tolerance = (low + high) / 2;
        go_over(d, OCBAC_FORECASTING);
        *(wanted_in_all(d) > p->config.cap - p->total ? &low : &high) = d->working_tolerance;
    }
    d->working_tolerance = high;
    go_over(d, OCBAC_FORECASTING);
    ocbac_pursue_precision(d);
    d->working_tolerance = working;
    for (int64_t i = 0; i < d->k; i++) {
        int64_t forecast = d->wanted[i] - (int64_t)p->count[i];
        if (forecast > needed[i]) needed[i] = forecast;
    }
    return d->status;
}

/* Where the tolerances are numbers, the risk covers only multiples of them all alike. */
ocbac_status ocbac_duel_proved(ocbac_procedure *p, double *tolerances) {
    ocbac_duel *d = p->state;
    d->thorough = true;
    double loss = measure(d);
    d->thorough = false;
    for (int64_t c = 0; c < d->objectives; c++) {
        const ocbac_duel_output *o = d->output + c;
        if (!o->tally) continue;
        double proved = ocbac_has_fixed_tolerances(d) ? loss * o->unit : o->proved;
        tolerances[c] = proved / fabs(o->weight) / fabs(o->tally->scale);
    }
    go_over(d, OCBAC_SAMPLING);
    return d->status;
}

/* Bonferroni's bound on the posterior probability that a lone pick is the best, from the pairs. */
ocbac_status ocbac_duel_figure(ocbac_procedure *p, double risk, double *figure) {
    ocbac_duel *d = p->state;
    (void)risk;
    *figure = NAN;
    if (d->outputs > 1 || p->config.picks > 1 || d->risks.layout != OCBAC_PAIRED) return OCBAC_OK;
    double upsets = 0;
    for (int64_t j = 0; j < d->k; j++) {
        const ocbac_shape *s = &d->pairs[0][j].shape;
        if (j == p->choice || (s->sd == 0 && s->mean <= 0)) continue;
        upsets += ocbac_student_cdf(p->host, s->n - 1, s->mean / s->sd * sqrt(s->n));
    }
    *figure = ocbac_max(1 - upsets, 0);
    return OCBAC_OK;
}
