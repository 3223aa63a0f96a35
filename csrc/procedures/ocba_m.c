/* OCBA for the top m designs (Chen, He, Fu and Lee 2008): n_i is proportional to
 * v_i / (m_i - c)^2, where c parts the m-th mean from the next. */
#include "allocation.h"
#include "normal.h"

static double standard_error(const ocbac_procedure *p, int64_t i) {
    return sqrt(p->variance[i] / p->count[i]);
}

/* Puts each |m_i - c| in `work`. Returns whether the two means beside c are tied. */
static bool measure_distances(ocbac_procedure *p) {
    int64_t k = p->config.k, last_in = -1, first_out = -1;
    const double *mean = p->mean;
    ocbac_mark_top(p, p->config.picks, p->marked);
    for (int64_t i = 0; i < k; i++) {
        if (p->marked[i]) {
            if (last_in < 0 || mean[i] >= mean[last_in]) last_in = i;
        } else if (first_out < 0 || mean[i] < mean[first_out]) {
            first_out = i;
        }
    }
    /* Each of the two means is weighted by the other's standard error. */
    double error_in = standard_error(p, last_in), error_out = standard_error(p, first_out);
    double between = mean[first_out] - mean[last_in], errors = error_in + error_out;
    double below = between * (errors > 0 ? error_in / errors : 0.5);
    double above = between * (errors > 0 ? error_out / errors : 0.5);
    for (int64_t i = 0; i < k; i++) {
        p->work[i] =
            p->marked[i] ? mean[last_in] - mean[i] + below : mean[i] - mean[first_out] + above;
    }
    return between == 0;
}

static void allocate(ocbac_procedure *p, int64_t amount) {
    measure_distances(p);
    const double *distance = p->work;
    double nearest = INFINITY, shares = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        if (p->variance[i] > 0) nearest = fmin(nearest, distance[i]);
    }
    for (int64_t i = 0; i < p->config.k; i++) {
        shares += p->share[i] = p->variance[i] * ocbac_closeness(nearest, distance[i]);
    }
    ocbac_request_shares_or_equal(p, shares, amount);
}

/* The probability that every design lies on its own side of c, give or take delta / 2. */
static double log_figure(ocbac_procedure *p) {
    bool tied = measure_distances(p);
    double sum = 0;
    for (int64_t i = 0; i < p->config.k; i++) {
        double distance = p->work[i] + p->delta / 2, squared_error = p->variance[i] / p->count[i];
        if (squared_error == 0 && !tied) continue;
        sum += ocbac_normal_log_cdf(ocbac_standardize(distance, squared_error));
    }
    return sum;
}

const ocbac_method ocbac_ocba_m = {.name = "ocba_m",
                                   .decide = ocbac_decide_allocation,
                                   .allocate = allocate,
                                   .log_figure = log_figure};
