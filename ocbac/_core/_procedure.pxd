from libc.stdint cimport int8_t, int32_t, int64_t

from ocbac._core._host cimport ocbac_host, ocbac_interval, ocbac_status


cdef extern from "<stdbool.h>":
    ctypedef bint c_bool "bool"


cdef extern from "procedures/allocation.h" nogil:
    ctypedef struct ocbac_setting:
        const char *name
        const double *values
        int64_t count

    ctypedef struct ocbac_config:
        int64_t k, n0, step, batch, width, cap, picks, exempt, setting_count
        const ocbac_interval *support
        c_bool cap_is_budget, maximize
        double pstar, delta, fraction
        const ocbac_setting *settings

    ctypedef enum ocbac_ending:
        OCBAC_PENDING

    ctypedef struct ocbac_paired:
        const double *values
        const int64_t *start
        const int64_t *count

    ctypedef struct ocbac_request:
        int64_t design, observations

    ctypedef struct ocbac_violation:
        int64_t design, replication, output
        double value

    ctypedef struct ocbac_procedure:
        ocbac_config config
        ocbac_ending ending
        ocbac_request *requests
        int64_t request_count, total, stages, survivors, choice, answer_size
        int64_t *answer
        c_bool *alive
        int8_t *feasible
        ocbac_violation violation

    ocbac_status ocbac_procedure_create(
        const char *, const ocbac_config *, const ocbac_host *, ocbac_procedure **
    )
    void ocbac_procedure_destroy(ocbac_procedure *)
    void ocbac_procedure_reset(ocbac_procedure *)
    void ocbac_procedure_tell(ocbac_procedure *, int64_t, const double *, int64_t)
    ocbac_status ocbac_procedure_advance(ocbac_procedure *)
    ocbac_status ocbac_procedure_load(
        ocbac_procedure *, const double *, const double *, const int64_t *, const ocbac_paired *
    )
    ocbac_status ocbac_procedure_needed(ocbac_procedure *, int64_t *)
    ocbac_status ocbac_procedure_plan(ocbac_procedure *, int64_t, int64_t *)
    ocbac_status ocbac_procedure_figure(ocbac_procedure *, double *)
    void ocbac_procedure_wealth(const ocbac_procedure *, double *)
    int64_t ocbac_procedure_leader(const ocbac_procedure *)
    void ocbac_procedure_selection(ocbac_procedure *, int32_t *)
    ocbac_status ocbac_procedure_proved(ocbac_procedure *, double *)


cdef class Cancellation:
    cdef int requested


cdef class Procedure:
    cdef ocbac_procedure *core
    cdef ocbac_host host
    cdef Cancellation cancellation
    # The method's own settings, and the objects that they point into.
    cdef ocbac_setting *settings
    cdef list kept, supports
    # Raw outputs by design: told so far, and wanted by the end of this round.
    cdef int64_t[::1] told, wanted
    cdef int64_t untold

    cdef int keep_settings(self, dict own) except -1
    cdef int check_round(self, ocbac_status status) except -1
    cdef void open_round(self) noexcept
    cdef int accept(self, int64_t design, const double *outputs, int64_t n) except -1
    cpdef int advance(self) except -1
