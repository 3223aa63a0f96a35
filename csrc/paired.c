#include "paired.h"

#include <float.h>

#include "lanes.h"
#include "sieve.h"

enum { CANDIDATES = 64, ROWS_BETWEEN_POLLS = 1 << 22 };

typedef struct {
    const double *first, *second;
    int64_t rows, shorter;
    double difference;
    double unit; /* dividing by it keeps squares from overflowing or underflowing */
} pair;

/* Each design's mean over its first 1, 2, ... rows, less its first value. Laid out like `values`,
 * and so O(1) gives the mean difference over any shared rows. */
static double *running_means(const ocbac_paired *pairs) {
    int64_t size = 0;
    for (int64_t i = 0; i < pairs->k; i++)
        if (pairs->start[i] + pairs->count[i] > size) size = pairs->start[i] + pairs->count[i];
    double *means = OCBAC_ARRAY(double, size);
    for (int64_t i = 0; means && i < pairs->k; i++) {
        const double *values = pairs->values + pairs->start[i];
        double sum = 0;
        for (int64_t row = 0; row < pairs->count[i]; row++) {
            sum += values[row] - values[0];
            means[pairs->start[i] + row] = sum / (double)(row + 1);
        }
    }
    return means;
}

static inline pair pair_up(const ocbac_paired *pairs, const double *means, int64_t i, int64_t j) {
    pair p = {.first = pairs->values + pairs->start[i], .second = pairs->values + pairs->start[j]};
    p.shorter = pairs->count[i] < pairs->count[j] ? i : j;
    p.rows = pairs->count[p.shorter];
    p.unit = pairs->rounding[i] + pairs->rounding[j] + DBL_MIN;
    p.difference = (p.first[0] - p.second[0]) +
                   (means[pairs->start[i] + p.rows - 1] - means[pairs->start[j] + p.rows - 1]);
    if (fabs(p.difference) <= p.unit) p.difference = 0;
    return p;
}

static inline double standard_error(const pair *p) {
    double inverse = 1 / p->unit, divisor = (double)p->rows * (double)(p->rows - 1);
    double lanes[LANES] = {0};
    int64_t row = 0;
    for (; row + LANES <= p->rows; row += LANES)
        for (int n = 0; n < LANES; n++) {
            double deviation = (p->first[row + n] - p->second[row + n] - p->difference) * inverse;
            lanes[n] += deviation * deviation;
        }
    double sum = (lanes[0] + lanes[1]) + (lanes[2] + lanes[3]);
    for (; row < p->rows; row++) {
        double deviation = (p->first[row] - p->second[row] - p->difference) * inverse;
        sum += deviation * deviation;
    }
    /* Differences that vary by rounding alone are constant. */
    return sum <= (double)p->rows ? 0 : p->unit * sqrt(sum / divisor);
}

static bool stop_requested(const ocbac_host *host, int64_t *rows_read, int64_t rows) {
    if ((*rows_read += rows) < ROWS_BETWEEN_POLLS) return false;
    *rows_read = 0;
    return ocbac_interrupted(host);
}

ocbac_status ocbac_paired_differences(const ocbac_paired *pairs, int64_t design, double *difference,
                                      double *error) {
    double *means = running_means(pairs);
    if (!means) return OCBAC_NO_MEMORY;
    for (int64_t i = 0; i < pairs->k; i++) {
        pair p = pair_up(pairs, means, i, design);
        difference[i] = p.difference;
        error[i] = standard_error(&p);
    }
    free(means);
    return OCBAC_OK;
}

static bool survives(const ocbac_sieve *sieve, const ocbac_candidate *candidate,
                     const ocbac_tile *tile, const double *critical) {
    int64_t rivals[OCBAC_TILE];
    int64_t unresolved = ocbac_sieve_open(sieve, candidate, tile, critical, rivals);
    for (int64_t n = 0; n < unresolved; n++) {
        pair p = pair_up(sieve->pairs, sieve->means, candidate->design, rivals[n]);
        if (p.difference > 0 && p.difference > critical[p.shorter] * standard_error(&p))
            return false;
    }
    return true;
}

/* Several candidates meet each tile while it is in the cache. */
static ocbac_status screen_group(const ocbac_host *host, const ocbac_sieve *sieve,
                                 const ocbac_candidate *group, int64_t size, const double *critical,
                                 int64_t *rows_read, bool *keep) {
    for (int64_t n = 0, left = size; n < sieve->tile_count && left > 0; n++) {
        for (int64_t member = 0; member < size; member++) {
            int64_t i = group[member].design;
            if (!keep[i]) continue;
            keep[i] = survives(sieve, &group[member], &sieve->tiles[n], critical);
            left -= !keep[i];
            if (stop_requested(host, rows_read, sieve->pairs->count[i])) return OCBAC_INTERRUPTED;
        }
    }
    return OCBAC_OK;
}

ocbac_status ocbac_paired_screen(const ocbac_host *host, const ocbac_paired *pairs,
                                 const double *critical, const int64_t *order, bool *keep) {
    double *means = running_means(pairs);
    ocbac_candidate *group = OCBAC_ARRAY(ocbac_candidate, CANDIDATES);
    ocbac_sieve sieve = {0};
    ocbac_status status =
        means && group ? ocbac_sieve_create(&sieve, pairs, means, order) : OCBAC_NO_MEMORY;
    for (int64_t rank = 0, rows_read = 0; rank < pairs->k && status == OCBAC_OK;) {
        int64_t size = 0;
        for (; size < CANDIDATES && rank < pairs->k; size++, rank++) {
            ocbac_sieve_prepare(&sieve, order[rank], &group[size]);
            keep[order[rank]] = true;
        }
        status = screen_group(host, &sieve, group, size, critical, &rows_read, keep);
    }
    ocbac_sieve_destroy(&sieve);
    free(group);
    free(means);
    return status;
}

/* Let rival j raise the limits of `size` designs, while its rows are in the cache. */
OCBAC_VECTORIZED static void raise_limits(const ocbac_paired *pairs, const double *means,
                                          const double *critical, const bool *keep, int64_t j,
                                          int64_t size, const int64_t *designs, double *lower,
                                          double *upper) {
    for (int64_t n = 0; n < size; n++) {
        int64_t i = designs[n];
        if (j == i || !(keep[i] || keep[j])) continue;
        pair p = pair_up(pairs, means, i, j);
        double allowance = critical[p.shorter] * standard_error(&p);
        if (p.difference - allowance > lower[n]) lower[n] = p.difference - allowance;
        if (keep[j] && p.difference + allowance > upper[n]) upper[n] = p.difference + allowance;
    }
}

ocbac_status ocbac_paired_intervals(const ocbac_host *host, const ocbac_paired *pairs,
                                    const double *critical, const bool *keep, int64_t wanted,
                                    const int64_t *designs, double *lower, double *upper) {
    double *means = running_means(pairs);
    if (!means) return OCBAC_NO_MEMORY;
    for (int64_t n = 0; n < wanted; n++) {
        lower[n] = keep[designs[n]] ? -INFINITY : 0;
        upper[n] = 0;
    }
    ocbac_status status = OCBAC_OK;
    for (int64_t n = 0, rows_read = 0; n < wanted && status == OCBAC_OK; n += CANDIDATES) {
        int64_t size = wanted - n < CANDIDATES ? wanted - n : CANDIDATES;
        for (int64_t j = 0; j < pairs->k && status == OCBAC_OK; j++) {
            raise_limits(pairs, means, critical, keep, j, size, designs + n, lower + n, upper + n);
            if (stop_requested(host, &rows_read, size * pairs->count[j]))
                status = OCBAC_INTERRUPTED;
        }
    }
    for (int64_t n = 0; n < wanted; n++) lower[n] = fmin(lower[n], 0);
    free(means);
    return status;
}
