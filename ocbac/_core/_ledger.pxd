from libc.stdint cimport int64_t, uint8_t

from ocbac._core._procedure cimport Procedure
from ocbac._core._store cimport Store


cdef class Ledger:
    cdef readonly Procedure procedure
    cdef readonly Store store
    cdef readonly int64_t unclaimed, used, replayed
    cdef readonly object gap, columns
    cdef object choose
    # The columns that the procedure is told, and room for one row of them.
    cdef int64_t[::1] chosen
    cdef double[::1] row
    cdef bint as_stored
    # By design: no replication before this one is free.
    cdef int64_t[::1] cursor
    # (design, end) of what may be run ahead. No request or target before these has any free.
    cdef const int64_t[:, ::1] targets
    cdef int64_t next_request, next_target

    cpdef int adopt(self, layout) except -1
    cdef int keep(self, int64_t design, int64_t first, int64_t n, const double *rows) except -1
    cdef int tell(self, int64_t design) except -1
    cdef int open_round(self) except -1
    cdef int change(self, int64_t design, int64_t first, int64_t n, uint8_t state) except -1
    cdef int64_t free_run(self, int64_t design, int64_t end, int64_t most) noexcept
