"""The Generator that a Python simulator gets for one replication.

Making a Generator takes 20 microseconds, so one is re-keyed in place for as long as nobody else
holds on to it.
"""

from cpython.object cimport PyObject
from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.stdint cimport int64_t, uint64_t

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence


cdef extern from "Python.h":
    Py_ssize_t Py_REFCNT(PyObject *)


cdef extern from "numpy/random/bitgen.h":
    ctypedef struct bitgen_t:
        void *state


cdef sfc64_state *state_of(bit_generator) except NULL:
    cdef bitgen_t *bitgen = <bitgen_t *>PyCapsule_GetPointer(bit_generator.capsule, "BitGenerator")
    return <sfc64_state *>bitgen.state


cdef int set_state(bit_generator, words, has_uint32, uinteger) except -1:
    bit_generator.state = {
        "bit_generator": "SFC64",
        "state": {"state": np.array(words, dtype=np.uint64)},
        "has_uint32": has_uint32,
        "uinteger": uinteger,
    }
    return 0


cdef bint layout_is_known() except -1:
    """NumPy does not promise the layout of the state, so check it before writing there."""
    probe = np.random.SFC64(0)
    set_state(probe, [11, 12, 13, 14], 1, 15)
    cdef sfc64_state *state = state_of(probe)
    words = [state.words[place] for place in range(4)]
    return (words, state.has_uint32, state.uinteger) == ([11, 12, 13, 14], 1, 15)


cdef bint CAN_WRITE_STATE = layout_is_known()


cdef class ReplicationSeeds:
    """The SeedSequence behind `rng.spawn()`, made only when a simulator asks for it."""

    cdef object sequence(self):
        if self.made is None:
            key = (self.study, self.design + 1, self.replication)
            self.made = np.random.SeedSequence(self.entropy, spawn_key=key)
        return self.made

    def __getattr__(self, name):
        return getattr(self.sequence(), name)

    def __reduce__(self):
        return self.sequence().__reduce__()


ISpawnableSeedSequence.register(ReplicationSeeds)


cdef class Streams:
    def __init__(self, entropy, bint crn, int64_t study=0, keys=None, int64_t first=0):
        self.entropy, self.crn, self.study, self.first = entropy, crn, study, first
        self.keys = self.key_of = keys
        self.seed_key = int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])
        self.study_key = ocbac_child_key(self.seed_key, study)

    def __reduce__(self):
        return Streams, (self.entropy, self.crn, self.study, self.keys, self.first)

    cpdef int64_t key(self, int64_t design) noexcept:
        return design if self.keys is None else self.key_of[design]

    cdef Py_ssize_t references(self) noexcept:
        return (
            Py_REFCNT(<PyObject *>self.current)
            + Py_REFCNT(<PyObject *>self.bit_generator)
            + Py_REFCNT(<PyObject *>self.seeds)
        )

    cpdef bint were_used(self) except -1:
        if self.drawn or self.current is None:
            return self.drawn
        # The last word of the state counts the draws, from 1.
        if CAN_WRITE_STATE:
            self.drawn = self.state.words[3] != 1
        else:
            self.drawn = self.bit_generator.state["state"]["state"][3] != 1
        self.drawn |= self.seeds.made is not None
        return self.drawn

    cdef int renew(self) except -1:
        self.seeds = ReplicationSeeds.__new__(ReplicationSeeds)
        self.seeds.entropy, self.seeds.study = self.entropy, self.study
        self.bit_generator = np.random.SFC64(self.seeds)
        self.current = np.random.Generator(self.bit_generator)
        self.state = state_of(self.bit_generator)
        self.own_references = self.references()
        return 0

    cpdef object generator(self, int64_t design, int64_t replication):
        cdef sfc64_state state
        cdef int word
        if not self.drawn:
            self.were_used()
        if self.current is None or self.references() != self.own_references:
            self.renew()
        design = OCBAC_COMMON if self.crn else self.key(design)
        replication += self.first
        self.seeds.design, self.seeds.replication, self.seeds.made = design, replication, None

        cdef uint64_t key = ocbac_child_key(ocbac_child_key(self.study_key, design), replication)
        for word in range(3):
            state.words[word] = ocbac_child_key(key, word)
        state.words[3], state.has_uint32, state.uinteger = 1, 0, 0
        if CAN_WRITE_STATE:
            self.state[0] = state
        else:
            set_state(self.bit_generator, state.words, 0, 0)
        return self.current

    cpdef int64_t seed(self, int64_t design, int64_t replication) noexcept:
        design = OCBAC_COMMON if self.crn else self.key(design)
        return ocbac_small_seed(self.study_key, design, self.first + replication)
