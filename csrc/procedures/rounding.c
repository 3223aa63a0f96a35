/* From target proportions to whole, non-negative requests that add up exactly. */
#include "allocation.h"
#include "largest.h"

/* Michelot's iteration: dropping the designs above the level can only lower the level. */
int64_t ocbac_water_fill(int64_t k, const double *weight, const double *held, double amount,
                         int64_t *members, double *extra) {
    double weights = 0, holdings = 0;
    for (int64_t i = 0; i < k; i++) {
        members[i] = i;
        weights += weight[i];
        holdings += held[i];
    }
    for (int64_t n = k;;) {
        double level = (amount + holdings) / weights;
        int64_t kept = 0, first = members[0];
        weights = holdings = 0;
        for (int64_t j = 0; j < n; j++) {
            int64_t i = members[j];
            double wanted = level * weight[i] - held[i];
            bool below = wanted > 0;
            members[kept] = i;
            extra[kept] = wanted;
            kept += below;
            weights += weight[i] * below;
            holdings += held[i] * below;
        }
        if (kept == n) return n;
        if (kept == 0) { /* the amount was lost in rounding beside huge holdings */
            members[0] = first;
            extra[0] = amount;
            return 1;
        }
        n = kept;
    }
}

void ocbac_request_rounded(ocbac_procedure *p, int64_t n, int64_t amount) {
    ocbac_request *requests = p->requests;
    double *remainder = p->work;
    int64_t left = amount;
    for (int64_t j = 0; j < n; j++) {
        int64_t whole = remainder[j] < (double)left ? (int64_t)remainder[j] : left;
        requests[j] = (ocbac_request){p->members[j], whole};
        /* To 30 bits, so that rounding errors do not break a tie. */
        remainder[j] = (remainder[j] - (double)whole) + 0x1p22;
        left -= whole;
    }
    int64_t each = 0;
    if (left >= n) {
        each = left / n;
        left %= n;
    }
    ocbac_mark_largest(remainder, n, left, p->spare, p->marked);
    int64_t kept = 0;
    for (int64_t j = 0; j < n; j++) {
        int64_t observations = requests[j].observations + each + p->marked[j];
        requests[kept] = (ocbac_request){requests[j].design, observations};
        kept += observations > 0;
    }
    p->request_count = kept;
}

void ocbac_request_counts(ocbac_procedure *p, const double *count, int64_t amount) {
    int64_t n = 0, *members = p->members;
    const double *held = p->count;
    for (int64_t i = 0, k = p->config.k; i < k; i++) {
        members[n] = i;
        n += count[i] > held[i];
    }
    for (int64_t j = 0; j < n; j++) p->work[j] = count[members[j]] - held[members[j]];
    ocbac_request_rounded(p, n, amount);
}

void ocbac_request_shares(ocbac_procedure *p, int64_t amount) {
    int64_t n =
        ocbac_water_fill(p->config.k, p->share, p->count, (double)amount, p->members, p->work);
    ocbac_request_rounded(p, n, amount);
}
