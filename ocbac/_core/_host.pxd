cdef extern from "core.h" nogil:
    ctypedef enum ocbac_status:
        OCBAC_OK
        OCBAC_NO_MEMORY
        OCBAC_INTERRUPTED
        OCBAC_BAD_ARGUMENT
        OCBAC_NO_CONVERGENCE
        OCBAC_OVERFLOW
        OCBAC_TOO_MANY_REPLICATIONS
        OCBAC_MEAN_NOT_POSITIVE
        OCBAC_OUTSIDE_SUPPORT
        OCBAC_SHARE_OF_NOTHING

    ctypedef struct ocbac_interval:
        double low, high

    ctypedef struct ocbac_host:
        double (*student_cdf)(double, double, int) noexcept nogil
        int (*interrupted)(void *) noexcept nogil
        void *context

cdef const ocbac_host *python_host() except NULL nogil
cdef int check(ocbac_status status) except -1
