from libc.stdint cimport int64_t, uint32_t, uint64_t


cdef extern from "streams.h" nogil:
    int64_t OCBAC_COMMON
    uint64_t ocbac_child_key(uint64_t parent, int64_t index)
    int64_t ocbac_small_seed(uint64_t study_key, int64_t design, int64_t replication)


cdef struct sfc64_state:
    uint64_t words[4]
    int has_uint32
    uint32_t uinteger


cdef class ReplicationSeeds:
    cdef object entropy, made
    cdef int64_t study, design, replication
    cdef object sequence(self)


cdef class Streams:
    cdef readonly object entropy
    cdef readonly bint crn
    cdef readonly int64_t study, first
    cdef readonly object keys
    cdef const int64_t[::1] key_of
    cdef uint64_t seed_key, study_key
    cdef object current, bit_generator
    cdef ReplicationSeeds seeds
    cdef sfc64_state *state
    cdef Py_ssize_t own_references
    cdef bint drawn

    cdef Py_ssize_t references(self) noexcept
    cpdef int64_t key(self, int64_t design) noexcept
    cpdef bint were_used(self) except -1
    cdef int renew(self) except -1
    cpdef object generator(self, int64_t design, int64_t replication)
    cpdef int64_t seed(self, int64_t design, int64_t replication) noexcept
