/* Static allocation with perfect information (Chen, He and Fu 2006): the whole numbers, at
 * least 1 each, that maximise the exact P{CS} under the true means and variances.
 *
 * The search moves blocks of replications between designs, halving the block when no move
 * helps, and ends where no single replication is better placed elsewhere. */
#include "allocation.h"
#include "posterior.h"

enum { TRUE_MEAN, TRUE_SD };

/* Smaller rises are within the error of the integral. */
#define SMALLEST_RISE 1e-12

typedef struct {
    ocbac_procedure *procedure;
    int64_t best, *planned;
    double pcs;
} search;

static ocbac_status exact_pcs(const search *s, double *pcs) {
    ocbac_procedure *p = s->procedure;
    if (ocbac_interrupted(p->host)) return OCBAC_INTERRUPTED;
    for (int64_t i = 0; i < p->config.k; i++) {
        p->spare[i] = p->setting[TRUE_SD].values[i] / sqrt((double)s->planned[i]);
    }
    return ocbac_probability_smallest(p->host, p->config.k, p->mean, p->spare, NULL, s->best, pcs);
}

/* The change in P{CS} if one design's count alone changed. */
static ocbac_status effect(search *s, int64_t design, int64_t change, double *rise) {
    *rise = -INFINITY;
    if (s->planned[design] + change < 1) return OCBAC_OK;
    s->planned[design] += change;
    OCBAC_TRY(exact_pcs(s, rise));
    s->planned[design] -= change;
    *rise -= s->pcs;
    return OCBAC_OK;
}

/* Try the moves that the separate effects favour, and keep those that really help. */
static ocbac_status sweep(search *s, int64_t block, bool *moved) {
    int64_t k = s->procedure->config.k;
    double *gain = s->procedure->share, *loss = s->procedure->work;
    for (int64_t i = 0; i < k; i++) {
        OCBAC_TRY(effect(s, i, block, &gain[i]));
        OCBAC_TRY(effect(s, i, -block, &loss[i]));
    }
    *moved = false;
    for (int64_t to = 0; to < k; to++) {
        for (int64_t from = 0; from < k; from++) {
            /* The effects interact a little, so single replications get a wider trial. */
            double promise = gain[to] + (block > 1 ? 1 : 0.9) * loss[from];
            if (from == to || s->planned[from] <= block || promise <= SMALLEST_RISE) continue;
            double rise;
            s->planned[to] += block;
            OCBAC_TRY(effect(s, from, -block, &rise));
            if (rise > SMALLEST_RISE) {
                s->planned[from] -= block;
                s->pcs += rise;
                *moved = true;
            } else {
                s->planned[to] -= block;
            }
        }
    }
    return OCBAC_OK;
}

static ocbac_status create(ocbac_procedure *p) {
    const ocbac_config *config = &p->config;
    int64_t k = config->k;
    if (!(p->setting[TRUE_MEAN].count == k && p->setting[TRUE_SD].count == k && config->n0 == 1)) {
        return OCBAC_BAD_ARGUMENT;
    }
    const double *true_mean = p->setting[TRUE_MEAN].values;
    search s = {.procedure = p, .planned = OCBAC_ARRAY(int64_t, k)};
    p->state = s.planned;
    if (!s.planned) return OCBAC_NO_MEMORY;
    for (int64_t i = 0; i < k; i++) {
        p->mean[i] = config->maximize ? -true_mean[i] : true_mean[i];
        if (p->mean[i] < p->mean[s.best]) s.best = i;
        s.planned[i] = config->cap / k + (i < config->cap % k);
    }
    OCBAC_TRY(exact_pcs(&s, &s.pcs));
    for (int64_t block = config->cap / k / 2 + 1; block > 0;) {
        bool moved;
        OCBAC_TRY(sweep(&s, block, &moved));
        if (!moved) block /= 2;
    }
    return OCBAC_OK;
}

static ocbac_status decide(ocbac_procedure *p) {
    const int64_t *planned = p->state;
    for (int64_t i = 0; i < p->config.k; i++)
        ocbac_request_rows(p, i, planned[i] - (int64_t)p->count[i]);
    if (p->request_count == 0) p->ending = OCBAC_BUDGET_SPENT;
    return OCBAC_OK;
}

const ocbac_method ocbac_sapi = {.name = "sapi",
                                 .settings = {"true_mean", "true_sd"},
                                 .create = create,
                                 .destroy = free,
                                 .decide = decide};
