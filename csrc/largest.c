#include "largest.h"

#include "lanes.h"

#include <string.h>

/* Up to this size, comparing all pairs without a branch beats partitioning. */
enum { FEW = 12 };

/* Hoare's FIND. */
double ocbac_nth_largest(double *values, int64_t n, int64_t rank) {
    int64_t low = 0, high = n - 1;
    while (low < high) {
        double pivot = values[rank];
        int64_t left = low, right = high;
        while (left <= right) {
            while (values[left] > pivot) left++;
            while (values[right] < pivot) right--;
            if (left > right) break;
            double swapped = values[left];
            values[left++] = values[right];
            values[right--] = swapped;
        }
        if (right < rank) low = left;
        if (rank < left) high = right;
    }
    return values[rank];
}

void ocbac_mark_largest(const double *key, int64_t n, int64_t m, double *scratch, bool *marked) {
    if (n <= FEW) {
        for (int64_t i = 0; i < n; i++) {
            int64_t ahead = 0;
            for (int64_t j = 0; j < n; j++) {
                ahead += (key[j] > key[i]) | ((key[j] == key[i]) & (j < i));
            }
            marked[i] = ahead < m;
        }
        return;
    }
    if (m == 0) {
        memset(marked, 0, (size_t)n * sizeof *marked);
        return;
    }
    memcpy(scratch, key, (size_t)n * sizeof *key);
    double threshold = ocbac_nth_largest(scratch, n, m - 1);
    for (int64_t i = 0; i < n; i++) m -= key[i] > threshold;
    for (int64_t i = 0; i < n; i++) {
        marked[i] = key[i] > threshold || (key[i] == threshold && m-- > 0);
    }
}

OCBAC_VECTORIZED static int64_t first_least(const double *values, int64_t n) {
    double least[LANES], where[LANES], place[LANES] = {0, 1, 2, 3};
    FOR_LANES(lane) least[lane] = INFINITY, where[lane] = 0;
    for (int64_t i = 0; i < n; i += LANES) {
        FOR_LANES(lane) {
            where[lane] = values[i + lane] < least[lane] ? place[lane] : where[lane];
            least[lane] = ocbac_min(values[i + lane], least[lane]);
            place[lane] += LANES;
        }
    }
    double lowest = ocbac_lanes_min(least);
    FOR_LANES(lane) where[lane] = least[lane] == lowest ? where[lane] : INFINITY;
    return (int64_t)ocbac_lanes_min(where);
}

int64_t ocbac_first_least(const double *values, int64_t n) {
    return first_least(values, n);
}
