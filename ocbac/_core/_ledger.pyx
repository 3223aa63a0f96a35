# cython: initializedcheck=False
"""Outputs that come in any order, handed to a procedure in the order that it asks."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isnan
from libc.stdint cimport INT64_MAX, int64_t, uint8_t

from ocbac._core._procedure cimport Procedure
from ocbac._core._store cimport ALONE, CLAIMED, FAILED, FREE, RECORDED, RUN, Store

import numpy as np

NO_TARGETS = np.empty((0, 2), dtype=np.int64)


@cython.final
cdef class Ledger:
    def __init__(self, Procedure procedure, Store store, choose):
        if store.k != procedure.core.config.k:
            raise ValueError("the store does not fit the procedure")
        self.procedure, self.store, self.choose = procedure, store, choose
        self.cursor = np.zeros(store.k, dtype=np.int64)
        if store.layout is not None:
            self.adopt(store.layout)
        self.open_round()

    cpdef int adopt(self, layout) except -1:
        if self.store.layout is None:
            self.store.lay_out(layout)
        columns = self.choose(self.store.layout)
        self.chosen, self.row = np.array(columns, dtype=np.int64), np.empty(len(columns))
        self.columns = columns
        self.as_stored = not self.store.layout.names
        return 0

    cdef int keep(self, int64_t design, int64_t first, int64_t n, const double *rows) except -1:
        cdef double *place = self.store.place(design, first, n)
        cdef int64_t j
        for j in range(n * self.store.width):
            place[j] = rows[j]
        self.store.mark(design, first, n, RUN)
        if (
            self.as_stored and n == 1
            and first == self.procedure.told[design] < self.procedure.wanted[design]
        ):
            # The usual case of a Python simulator, for which every nanosecond here is overhead.
            self.procedure.accept(design, rows, 1)
            self.used += 1
            if self.store.state(design, first + 1) < RUN:
                return 0
        return self.tell(design)

    cdef int tell(self, int64_t design) except -1:
        """Pass on all that is at hand of what the procedure waits for."""
        cdef int64_t first = self.procedure.told[design], end = first, column
        cdef int64_t width = self.store.width
        cdef const double *values = self.store.shelves[design].values
        while end < self.procedure.wanted[design] and self.store.state(design, end) >= RUN:
            if not self.as_stored:
                for column in range(self.chosen.shape[0]):
                    self.row[column] = values[end * width + self.chosen[column]]
                    if isnan(self.row[column]):
                        self.gap = self.gap or (design, end, self.chosen[column])
                        return 0
                self.procedure.accept(design, &self.row[0], 1)
            self.used += 1
            self.replayed += self.store.state(design, end) == RECORDED
            end += 1
        if self.as_stored and end > first:
            self.procedure.accept(design, values + first, end - first)
        return 0

    cdef int open_round(self) except -1:
        cdef int64_t r, j, design, wanted
        self.unclaimed = self.next_request = self.next_target = 0
        self.targets = NO_TARGETS
        for r in range(self.procedure.core.request_count if self.procedure.untold else 0):
            design = self.procedure.core.requests[r].design
            self.tell(design)
            wanted = self.procedure.wanted[design]
            self.unclaimed += wanted - self.procedure.told[design]
            for j in range(
                self.procedure.told[design], min(wanted, self.store.shelves[design].state_room)
            ):
                self.unclaimed -= self.store.state(design, j) > ALONE
        return 0

    def settle(self, after_round=None):
        while not self.procedure.untold and self.procedure.running:
            self.procedure.advance()
            if after_round is not None:
                after_round()
            self.open_round()
            PyErr_CheckSignals()

    def wanted(self, int64_t design):
        return self.procedure.wanted[design]

    def requests(self):
        cdef int64_t r, count = self.procedure.core.request_count if self.procedure.untold else 0
        cdef int64_t[:, ::1] table = np.empty((3, count), dtype=np.int64)
        for r in range(count):
            table[0, r] = self.procedure.core.requests[r].design
            table[1, r] = self.procedure.wanted[table[0, r]]
            table[2, r] = (
                self.procedure.core.requests[r].observations * self.procedure.core.config.batch
            )
        return np.asarray(table)

    def aim(self, const int64_t[:, ::1] targets):
        self.targets, self.next_target = targets, 0

    cdef int change(self, int64_t design, int64_t first, int64_t n, uint8_t state) except -1:
        """Any change but that a replication has finished."""
        cdef int64_t j
        for j in range(first, min(first + n, self.procedure.wanted[design])):
            self.unclaimed += (state <= ALONE) - (self.store.state(design, j) <= ALONE)
        if state != CLAIMED:
            self.cursor[design] = min(self.cursor[design], first)
            self.next_request = self.next_target = 0
        return self.store.mark(design, first, n, state)

    cdef int64_t free_run(self, int64_t design, int64_t end, int64_t most) noexcept:
        """Move the cursor to the first free replication, and count those in a row from there."""
        cdef int64_t first = max(self.cursor[design], self.procedure.told[design]), last
        while self.store.state(design, first) > ALONE:
            # A study that reaches a failure ends, so nothing after it can be of use.
            if self.store.state(design, first) == FAILED:
                return 0
            first += 1
        self.cursor[design] = first
        end = first + min(end - first, most)
        for last in range(first + 1, min(end, self.store.shelves[design].state_room)):
            if self.store.state(design, last) != FREE:
                return last - first
        return max(end - first, 0)

    def claim(self, int64_t room, cut=None, bint ahead=False):
        cdef int64_t design, end, first, n, size = 0
        cdef int64_t *at = &self.next_target if ahead else &self.next_request
        cdef int64_t count = self.targets.shape[0] if ahead else self.procedure.core.request_count
        cdef int64_t[:, ::1] block = np.empty((1, 3), dtype=np.int64)
        while room > 0 and at[0] < count and self.procedure.untold:
            if ahead:
                design, end = self.targets[at[0], 0], self.targets[at[0], 1]
            else:
                design = self.procedure.core.requests[at[0]].design
                end = self.procedure.wanted[design]
            n = self.free_run(design, end, room if cut is None else INT64_MAX)
            if not n:
                at[0] += 1
                continue
            first = self.cursor[design]
            if self.store.state(design, first) == ALONE:
                if size:
                    break
                room = 1
            n = min(n, room) if cut is None else cut(first, n)
            self.change(design, first, n, CLAIMED)
            if size == block.shape[0]:
                block = np.tile(block, (4, 1))
            block[size, 0], block[size, 1], block[size, 2] = design, first, n
            size += 1
            room -= n
        return np.asarray(block)[:size]

    def add(self, const int64_t[:, ::1] block, const double[:, ::1] rows):
        cdef int64_t s, design, first, n, done, at = 0
        if rows.shape[0] and (self.columns is None or rows.shape[1] != self.store.width):
            raise ValueError("the rows are not laid out as the store's are")
        for s in range(block.shape[0]):
            design, first, n = block[s, 0], block[s, 1], block[s, 2]
            done = min(n, rows.shape[0] - at)
            if done:
                self.change(design, first, done, CLAIMED)
                self.keep(design, first, done, &rows[at, 0])
                at += done
            if done < n:
                self.change(design, first + done, n - done, FREE)

    def release(self, const int64_t[:, ::1] block, bint alone=False):
        cdef int64_t s
        for s in range(block.shape[0]):
            self.change(block[s, 0], block[s, 1], block[s, 2], ALONE if alone else FREE)

    def fail(self, int64_t design, int64_t replication):
        self.change(design, replication, 1, FAILED)
