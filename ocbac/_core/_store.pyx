"""A study's replications by design and number, at a byte more than their outputs."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memset

import numpy as np


cdef void *grown(void *array, int64_t *room, int64_t needed, size_t size) except NULL:
    cdef int64_t more = max(needed, room[0] + room[0] // 2 + 8)
    array = realloc(array, more * size)
    if array == NULL:
        raise MemoryError("no room to keep more replications")
    room[0] = more
    return array


@cython.final
cdef class Store:
    def __cinit__(self, int64_t k):
        self.shelves = <shelf *>calloc(max(k, 1), sizeof(shelf))
        if self.shelves == NULL:
            raise MemoryError("no room for so many designs")
        self.k, self.width = k, 1

    def __dealloc__(self):
        cdef int64_t design
        for design in range(self.k):
            free(self.shelves[design].values)
            free(self.shelves[design].states)
        free(self.shelves)

    def lay_out(self, layout):
        if self.size and layout.width != self.width:
            raise ValueError("the store holds rows of another width")
        self.layout, self.width = layout, layout.width

    cdef double *place(self, int64_t design, int64_t first, int64_t n) except NULL:
        """Where these rows go."""
        cdef shelf *own = self.shelves + design
        cdef int64_t needed = (first + n) * self.width
        if needed > own.value_room:
            own.values = <double *>grown(own.values, &own.value_room, needed, sizeof(double))
        return own.values + first * self.width

    cdef int mark(self, int64_t design, int64_t first, int64_t n, uint8_t state) except -1:
        cdef shelf *own = self.shelves + design
        cdef int64_t j, before = own.state_room
        if first + n > before:
            own.states = <uint8_t *>grown(own.states, &own.state_room, first + n, 1)
            memset(own.states + before, FREE, own.state_room - before)
        for j in range(first, first + n):
            own.states[j] = state
        if state >= RUN:
            self.size += n
        return 0

    def take(self, const int64_t[::1] designs):
        cdef Store taken = Store(designs.shape[0])
        cdef int64_t at, j
        cdef shelf *own
        taken.layout, taken.width = self.layout, self.width
        for at in range(taken.k):
            if 0 <= designs[at] < self.k:
                own = self.shelves + designs[at]
                for j in range(own.state_room):
                    taken.size += own.states[j] >= RUN
                taken.shelves[at] = own[0]
                memset(own, 0, sizeof(shelf))
        self.size -= taken.size
        return taken

    def has(self, int64_t design, int64_t replication):
        return 0 <= design < self.k and 0 <= replication and self.state(design, replication) >= RUN

    def unbroken(self):
        cdef int64_t[::1] counts = np.zeros(self.k, dtype=np.int64)
        cdef int64_t design
        for design in range(self.k):
            while self.state(design, counts[design]) >= RUN:
                counts[design] += 1
        return np.asarray(counts)

    def reach(self):
        cdef int64_t[::1] ends = np.empty(self.k, dtype=np.int64)
        cdef int64_t design
        for design in range(self.k):
            ends[design] = self.shelves[design].state_room
            while ends[design] and self.state(design, ends[design] - 1) <= ALONE:
                ends[design] -= 1
        return np.asarray(ends)

    def columns(self, const int64_t[::1] counts):
        cdef int64_t design, j, column, at = 0
        cdef const double *row
        if counts.shape[0] != self.k or (np.asarray(counts) > self.unbroken()).any():
            raise ValueError("the store does not hold these replications")
        cdef double[:, ::1] columns = np.empty((self.width, np.sum(counts)))
        for design in range(self.k):
            row = self.shelves[design].values
            for j in range(counts[design]):
                for column in range(self.width):
                    columns[column, at + j] = row[j * self.width + column]
            at += counts[design]
        return np.asarray(columns)
