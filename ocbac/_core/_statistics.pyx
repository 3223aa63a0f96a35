"""Posterior probabilities, bounds, subsets and intervals. Every array needs one entry or more."""

from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free

from ocbac._core._host cimport check, ocbac_host, ocbac_interval, ocbac_status, python_host

import numpy as np


# NumPy's booleans are bytes, and are cast to C's.
cdef extern from "<stdbool.h>":
    ctypedef bint flag "bool"


cdef extern from "bounds.h" nogil:
    ctypedef enum ocbac_bound:
        OCBAC_PRODUCT
        OCBAC_BONFERRONI
        OCBAC_CHERNOFF

    ctypedef struct ocbac_contest:
        int64_t k
        int64_t leader
        const double *gap
        const double *variance
        const double *count

    double ocbac_log_bound(ocbac_bound, const ocbac_contest *, double margin)
    void ocbac_bound_slopes(ocbac_bound, const ocbac_contest *, double *slope)


cdef extern from "posterior.h" nogil:
    ocbac_status ocbac_probabilities_smallest(
        const ocbac_host *, int64_t k, const double *mean, const double *scale, const double *dof,
        double *probability)


cdef extern from "sequences.h" nogil:
    void ocbac_anytime_bounds(
        ocbac_interval support, double below, double above, int64_t k, const double *n,
        const double *mean, const double *sd, double *lower, double *upper)


cdef extern from "difference.h" nogil:
    ctypedef enum ocbac_layout:
        pass

    ctypedef struct ocbac_risks:
        pass

    ctypedef struct ocbac_shape:
        pass

    ctypedef struct ocbac_table:
        int64_t k
        const double *values
        const int64_t *start
        const int64_t *count
        const double *sd
        ocbac_interval support
        flag declared
        double tolerance, constant_rows

    ocbac_shape ocbac_shape_of_rows(const double *values, int64_t n)
    double ocbac_widened_for_skew(double factor, const ocbac_shape *)
    void ocbac_set_risks(
        ocbac_risks *, const ocbac_host *, ocbac_layout, double pair, double first, double second,
        double largest_count)
    ocbac_status ocbac_table_bounds(
        ocbac_risks *, const ocbac_table *, int64_t pairs, const int64_t *first,
        const int64_t *second, double *estimate, double *upper)


cdef extern from "screening.h" nogil:
    ocbac_status ocbac_screen(
        const ocbac_host *, int64_t k, const double *mean, const double *weight, double slack,
        flag *keep)
    ocbac_status ocbac_hsu_intervals(
        const ocbac_host *, int64_t k, const double *mean, const double *weight, const flag *keep,
        double *lower, double *upper)


cdef extern from "paired.h" nogil:
    ctypedef struct ocbac_paired:
        int64_t k
        const double *values
        const int64_t *start
        const int64_t *count
        const double *rounding

    ocbac_status ocbac_paired_differences(
        const ocbac_paired *, int64_t design, double *difference, double *error)
    ocbac_status ocbac_paired_screen(
        const ocbac_host *, const ocbac_paired *, const double *critical, const int64_t *order,
        flag *keep)
    ocbac_status ocbac_paired_intervals(
        const ocbac_host *, const ocbac_paired *, const double *critical, const flag *keep,
        int64_t wanted, const int64_t *designs, double *lower, double *upper)


BOUNDS = {"product": OCBAC_PRODUCT, "bonferroni": OCBAC_BONFERRONI, "chernoff": OCBAC_CHERNOFF}


def log_bound(
    str bound, int64_t leader, const double[::1] gap, const double[::1] variance,
    const double[::1] count,
):
    cdef ocbac_contest contest = ocbac_contest(len(gap), leader, &gap[0], &variance[0], &count[0])
    return ocbac_log_bound(BOUNDS[bound], &contest, 0)


def bound_slopes(
    str bound, int64_t leader, const double[::1] gap, const double[::1] variance,
    const double[::1] count,
):
    cdef ocbac_contest contest = ocbac_contest(len(gap), leader, &gap[0], &variance[0], &count[0])
    cdef double[::1] slope = np.empty(contest.k)
    ocbac_bound_slopes(BOUNDS[bound], &contest, &slope[0])
    return slope.base


def probabilities_smallest(const double[::1] mean, const double[::1] scale, const double[::1] dof):
    cdef double[::1] probability = np.empty(len(mean))
    cdef const double *degrees = NULL
    if dof is not None:
        degrees = &dof[0]
    with nogil:
        status = ocbac_probabilities_smallest(
            python_host(), mean.shape[0], &mean[0], &scale[0], degrees, &probability[0])
    check(status)
    return probability.base


def screen(const double[::1] mean, const double[::1] weight, double slack):
    cdef uint8_t[::1] keep = np.empty(len(mean), dtype=bool)
    with nogil:
        status = ocbac_screen(
            python_host(), mean.shape[0], &mean[0], &weight[0], slack, <flag *>&keep[0])
    check(status)
    return keep.base


def hsu_intervals(const double[::1] mean, const double[::1] weight, const uint8_t[::1] keep):
    cdef double[:, ::1] limits = np.empty((2, len(mean)))
    with nogil:
        status = ocbac_hsu_intervals(
            python_host(), mean.shape[0], &mean[0], &weight[0], <flag *>&keep[0], &limits[0, 0],
            &limits[1, 0])
    check(status)
    return limits.base


def paired_differences(
    const double[::1] values, const int64_t[::1] start, const int64_t[::1] count,
    const double[::1] rounding, int64_t design,
):
    cdef ocbac_paired pairs = ocbac_paired(
        len(count), &values[0], &start[0], &count[0], &rounding[0])
    cdef double[:, ::1] found = np.empty((2, pairs.k))
    with nogil:
        status = ocbac_paired_differences(&pairs, design, &found[0, 0], &found[1, 0])
    check(status)
    return found.base


def paired_screen(
    const double[::1] values, const int64_t[::1] start, const int64_t[::1] count,
    const double[::1] rounding, const double[::1] critical, const int64_t[::1] order,
):
    cdef ocbac_paired pairs = ocbac_paired(
        len(count), &values[0], &start[0], &count[0], &rounding[0])
    cdef uint8_t[::1] keep = np.empty(pairs.k, dtype=bool)
    with nogil:
        status = ocbac_paired_screen(
            python_host(), &pairs, &critical[0], &order[0], <flag *>&keep[0])
    check(status)
    return keep.base


def paired_intervals(
    const double[::1] values, const int64_t[::1] start, const int64_t[::1] count,
    const double[::1] rounding, const double[::1] critical, const uint8_t[::1] keep,
    const int64_t[::1] designs,
):
    cdef ocbac_paired pairs = ocbac_paired(
        len(count), &values[0], &start[0], &count[0], &rounding[0])
    cdef double[:, ::1] limits = np.empty((2, len(designs)))
    with nogil:
        status = ocbac_paired_intervals(
            python_host(), &pairs, &critical[0], <flag *>&keep[0], designs.shape[0], &designs[0],
            &limits[0, 0], &limits[1, 0])
    check(status)
    return limits.base


def anytime_bounds(double low, double high, double below, double above, const double[::1] n,
                   const double[::1] mean, const double[::1] sd):
    cdef ocbac_interval support = ocbac_interval(low, high)
    cdef double[:, ::1] bounds = np.empty((2, n.shape[0]))
    with nogil:
        ocbac_anytime_bounds(support, below, above, n.shape[0], &n[0], &mean[0], &sd[0],
                             &bounds[0, 0], &bounds[1, 0])
    return tuple(np.asarray(bounds))


def widened_for_skew(
    const double[::1] values, const int64_t[::1] start, const int64_t[::1] count,
    double[::1] factor,
):
    cdef ocbac_shape shape
    cdef int64_t i
    for i in range(count.shape[0]):
        shape = ocbac_shape_of_rows(&values[start[i]], count[i])
        factor[i] = ocbac_widened_for_skew(factor[i], &shape)
    return factor.base


def difference_bounds(
    const double[::1] values, const double[::1] sd, const int64_t[::1] start,
    const int64_t[::1] count, const int64_t[::1] first, const int64_t[::1] second, *, int layout,
    risks, support, bint declared, double tolerance, double constant_rows,
):
    cdef ocbac_table table = ocbac_table(
        len(count), &values[0], &start[0], &count[0], NULL, ocbac_interval(support[0], support[1]),
        declared, tolerance, constant_rows)
    cdef double[:, ::1] found = np.empty((2, len(first)))
    cdef double largest_count = np.max(count)
    cdef double pair = risks[0], of_first = risks[1], of_second = risks[2]
    cdef const ocbac_host *host = python_host()
    if sd is not None:
        table.sd = &sd[0]
    cdef ocbac_risks *state = <ocbac_risks *>calloc(1, sizeof(ocbac_risks))
    if state == NULL:
        raise MemoryError("no room for the bounds' factors")
    with nogil:
        ocbac_set_risks(state, host, <ocbac_layout>layout, pair, of_first, of_second, largest_count)
        status = ocbac_table_bounds(
            state, &table, first.shape[0], &first[0], &second[0], &found[0, 0], &found[1, 0])
        free(state)
    check(status)
    return found.base
