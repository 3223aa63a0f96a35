/* The two-stage procedures. The second stage brings design i to h^2 v_i / delta^2 observations,
 * with v_i from the first.
 *
 *   rinott           picks the smallest mean (Rinott 1978)
 *   dudewicz_dalal   takes at least one more, and picks the smallest weighted mean (1975)
 *   nsgs             screens, then is Rinott's on the survivors (Nelson et al. 2001) */
#include <string.h>

#include "procedure.h"
#include "screening.h"

enum { H, T };

static double required(const ocbac_procedure *p, double variance) {
    double root = variance > 0 ? ocbac_setting_value(p, H) * sqrt(variance) / p->delta : 0;
    return root * root;
}

static ocbac_status request_second_stage(ocbac_procedure *p, double at_least) {
    double total = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (!p->alive[i]) continue;
        double more = fmax(at_least, ceil(required(p, p->variance[i])) - p->count[i]);
        total += more * (double)p->config.batch;
        if (!(total <= OCBAC_MAX_REPLICATIONS)) return OCBAC_TOO_MANY_REPLICATIONS;
        ocbac_request_rows(p, i, (int64_t)more);
    }
    ocbac_stop_if_over_cap(p);
    return OCBAC_OK;
}

static ocbac_status decide_rinott(ocbac_procedure *p) {
    if (p->stages == 1 && p->survivors > 1) OCBAC_TRY(request_second_stage(p, 0));
    if (p->request_count == 0) p->ending = OCBAC_COMPLETE;
    return OCBAC_OK;
}

static ocbac_status decide_nsgs(ocbac_procedure *p) {
    if (p->stages == 1) {
        int64_t k = p->config.k;
        double factor =
            ocbac_setting_value(p, T) * ocbac_setting_value(p, T) / (double)p->config.n0;
        for (int64_t i = 0; i < k; i++) p->work[i] = factor * p->variance[i];
        OCBAC_TRY(ocbac_screen(p->host, k, p->mean, p->work, p->delta, p->alive));
        for (int64_t i = 0; i < k; i++) p->survivors -= !p->alive[i];
    }
    return decide_rinott(p);
}

/* The state is the first stage's k means, then its k variances. */
static ocbac_status create_dudewicz_dalal(ocbac_procedure *p) {
    p->state = OCBAC_ARRAY(double, 2 * p->config.k);
    return p->state ? OCBAC_OK : OCBAC_NO_MEMORY;
}

/* The two stages' means, weighted so that the result's variance is (delta / h)^2. */
static double weighted_mean(const ocbac_procedure *p, int64_t i, double first_mean,
                            double first_variance) {
    double n0 = (double)p->config.n0, n = p->count[i], wanted = required(p, first_variance);
    double radicand = 1 - n / n0 * (1 - (n - n0) / wanted);
    if (!isfinite(radicand)) return p->mean[i]; /* a constant first stage */
    double first_weight = n0 / n * (1 + sqrt(fmax(0, radicand)));
    return first_mean + (1 - first_weight) * n / (n - n0) * (p->mean[i] - first_mean);
}

static ocbac_status decide_dudewicz_dalal(ocbac_procedure *p) {
    int64_t k = p->config.k;
    double *first_mean = p->state, *first_variance = first_mean + k;
    if (p->stages == 1) {
        memcpy(first_mean, p->mean, (size_t)k * sizeof *first_mean);
        memcpy(first_variance, p->variance, (size_t)k * sizeof *first_variance);
        return request_second_stage(p, 1);
    }
    p->choice = 0;
    for (int64_t i = 0; i < k; i++) {
        p->work[i] = weighted_mean(p, i, first_mean[i], first_variance[i]);
        if (p->work[i] < p->work[p->choice]) p->choice = i;
    }
    p->ending = OCBAC_COMPLETE;
    return OCBAC_OK;
}

const ocbac_method ocbac_rinott = {.name = "rinott", .settings = {"h"}, .decide = decide_rinott};

const ocbac_method ocbac_nsgs = {.name = "nsgs", .settings = {"h", "t"}, .decide = decide_nsgs};

const ocbac_method ocbac_dudewicz_dalal = {.name = "dudewicz_dalal",
                                           .settings = {"h"},
                                           .create = create_dudewicz_dalal,
                                           .destroy = free,
                                           .decide = decide_dudewicz_dalal};
