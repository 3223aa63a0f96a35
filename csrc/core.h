/* What every part of the core shares: status codes, and the services that the host provides. */
#ifndef OCBAC_CORE_H
#define OCBAC_CORE_H

#include <math.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>

#include "generated.h"

typedef enum {
    OCBAC_OK = 0,
    OCBAC_NO_MEMORY,
    OCBAC_INTERRUPTED,
    OCBAC_BAD_ARGUMENT,
    OCBAC_NO_CONVERGENCE,
    OCBAC_OVERFLOW,
    OCBAC_TOO_MANY_REPLICATIONS,
    OCBAC_MEAN_NOT_POSITIVE,
    OCBAC_OUTSIDE_SUPPORT,
    OCBAC_SHARE_OF_NOTHING
} ocbac_status;

/* The one definition of "constant": a deviation that rounding alone could make does not count. */
static inline bool ocbac_varies(double mean, double sd) {
    return sd > OCBAC_ROUNDING * fabs(mean);
}

typedef struct {
    double low, high;
} ocbac_interval;

/* A support has two finite ends, or none. */
static inline bool ocbac_bounded(ocbac_interval support) {
    return support.high < INFINITY;
}

typedef struct {
    /* Student's t distribution function, from SciPy. The last argument is Cython's: pass 0. */
    double (*student_cdf)(double dof, double t, int unused);
    /* Long loops call this every few milliseconds, and return OCBAC_INTERRUPTED on nonzero. */
    int (*interrupted)(void *context);
    void *context;
} ocbac_host;

static inline double ocbac_student_cdf(const ocbac_host *host, double dof, double t) {
    return host->student_cdf(dof, t, 0);
}

static inline bool ocbac_interrupted(const ocbac_host *host) {
    return host->interrupted(host->context) != 0;
}

/* A zeroed array, or NULL. calloc refuses a size that overflows. */
#define OCBAC_ARRAY(type, count) ((type *)calloc((count) > 0 ? (size_t)(count) : 1, sizeof(type)))

#define OCBAC_TRY(call)                                                                            \
    do {                                                                                           \
        ocbac_status status_ = (call);                                                             \
        if (status_ != OCBAC_OK) return status_;                                                   \
    } while (0)

/* Compile a static function for AVX2 too, and pick at load time. Both versions do the same
 * operations in the same order, so they give the same bits. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) &&       \
    !defined(OCBAC_NO_DISPATCH)
#define OCBAC_VECTORIZED __attribute__((target_clones("avx2", "default")))
/* For AVX-512 as well, which pays only in long runs of arithmetic. */
#define OCBAC_WIDELY_VECTORIZED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define OCBAC_VECTORIZED
#define OCBAC_WIDELY_VECTORIZED
#endif

#endif
