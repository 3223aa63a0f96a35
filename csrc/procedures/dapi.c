/* Dynamic allocation with perfect information (Chen, He and Fu 2006, section 3): the next
 * observation goes where it is most likely to leave the true best design in front. */
#include "allocation.h"

enum { TRUE_MEAN, TRUE_SD };

static ocbac_status create(ocbac_procedure *p) {
    int64_t k = p->config.k;
    return p->setting[TRUE_MEAN].count == k && p->setting[TRUE_SD].count == k ? OCBAC_OK
                                                                              : OCBAC_BAD_ARGUMENT;
}

/* Q_a: the normal quantile of the chance that one more observation of `design` leaves its mean
 * on the wanted side (-1 below, +1 above) of `other`. */
static double quantile(const ocbac_procedure *p, int64_t design, double other, double side) {
    double true_mean = p->setting[TRUE_MEAN].values[design] * p->scale;
    double true_sd = p->setting[TRUE_SD].values[design] * fabs(p->scale);
    double room = side * (p->count[design] * (p->mean[design] - other) + (true_mean - other));
    return true_sd > 0 ? room / true_sd : room >= 0 ? INFINITY : -INFINITY;
}

static void allocate(ocbac_procedure *p, int64_t amount) {
    int64_t k = p->config.k, best = 0, rival = -1;
    const double *mean = p->mean, *true_mean = p->setting[TRUE_MEAN].values;
    for (int64_t i = 1; i < k; i++) {
        if (true_mean[i] * p->scale < true_mean[best] * p->scale) best = i;
    }
    for (int64_t i = 0; i < k; i++) {
        if (i != best && (rival < 0 || mean[i] < mean[rival])) rival = i;
    }
    bool in_front = mean[best] <= mean[rival];
    int64_t chosen = best;
    double largest = quantile(p, best, mean[rival], -1);
    for (int64_t i = 0; i < k; i++) {
        if (i == best || !(in_front || i == rival)) continue;
        double q = quantile(p, i, mean[best], 1);
        if (q > largest) {
            largest = q;
            chosen = i;
        }
    }
    ocbac_request_rows(p, chosen, amount);
}

const ocbac_method ocbac_dapi = {.name = "dapi",
                                 .settings = {"true_mean", "true_sd"},
                                 .create = create,
                                 .decide = ocbac_decide_allocation,
                                 .allocate = allocate};
