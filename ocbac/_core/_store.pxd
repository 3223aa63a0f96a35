from libc.stdint cimport int64_t, uint8_t

# What has become of a replication.
cdef enum:
    FREE = 0
    # Free, but it was in a task whose worker died, so it must travel alone.
    ALONE = 1
    CLAIMED = 2
    FAILED = 3
    RUN = 4
    # Read from a journal.
    RECORDED = 5


cdef struct shelf:
    double *values
    uint8_t *states
    int64_t value_room, state_room


cdef class Store:
    cdef shelf *shelves
    cdef readonly int64_t k, width, size
    cdef readonly object layout

    cdef double *place(self, int64_t design, int64_t first, int64_t n) except NULL
    cdef int mark(self, int64_t design, int64_t first, int64_t n, uint8_t state) except -1

    cdef inline uint8_t state(self, int64_t design, int64_t replication) noexcept:
        if replication >= self.shelves[design].state_room:
            return FREE
        return self.shelves[design].states[replication]
