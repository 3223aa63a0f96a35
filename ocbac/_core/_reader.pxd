from libc.stdint cimport int64_t


cdef class Reader:
    cdef readonly object layout
    cdef public tuple asked
    cdef tuple names
    cdef int64_t width
    cdef bint unnamed
    cdef int64_t[::1] needed
    # The class of a named tuple or dataclass whose fields are known to be the outputs.
    cdef object kind

    cpdef int expect(self, layout) except -1
    cdef int read(self, returned, double *row) except -1
