/* Loops over designs in groups of four, which compilers turn into vector instructions. Each lane
 * keeps its own running result, so sums round the same way on every CPU. */
#ifndef OCBAC_LANES_H
#define OCBAC_LANES_H

#include "core.h"

#define LANES 4

/* GCC vectorizes such a loop only if it has not unrolled it first. */
#if defined(__GNUC__) && !defined(__clang__)
#define FOR_LANES(lane) _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)
/* Before a loop whose passes touch different elements of arrays that do not overlap. */
#define OCBAC_INDEPENDENT _Pragma("GCC ivdep")
#else
#define FOR_LANES(lane) for (int lane = 0; lane < LANES; lane++)
#define OCBAC_INDEPENDENT
#endif

static inline int64_t ocbac_padded(int64_t k) {
    return (k + LANES - 1) & -(int64_t)LANES;
}

static inline double ocbac_min(double a, double b) {
    return a < b ? a : b;
}
static inline double ocbac_max(double a, double b) {
    return a > b ? a : b;
}

static inline double ocbac_lanes_sum(const double *lane) {
    return (lane[0] + lane[2]) + (lane[1] + lane[3]);
}

static inline double ocbac_lanes_min(const double *lane) {
    return ocbac_min(ocbac_min(lane[0], lane[2]), ocbac_min(lane[1], lane[3]));
}

#endif
