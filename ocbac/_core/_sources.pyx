"""What makes outputs on demand: Python simulators and compiled problems."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from cpython.object cimport PyObject
from cpython.tuple cimport PyTuple_GetItem
from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy
from libc.time cimport time, time_t

from ocbac._core._host cimport ocbac_status
from ocbac._core._ledger cimport Ledger
from ocbac._core._procedure cimport Procedure, c_bool, ocbac_procedure
from ocbac._core._reader cimport Reader
from ocbac._core._streams cimport Streams

from time import perf_counter

import numpy as np

from ocbac._core._outputs import Layout


cdef extern from "Python.h":
    # Under the limited API, Cython's own call would build a tuple of the arguments.
    object PyObject_CallFunctionObjArgs(object, ...)


cdef extern from "problems/problem.h" nogil:
    ctypedef struct ocbac_stream:
        pass

    ctypedef struct ocbac_model:
        pass

    ctypedef struct ocbac_ziggurat:
        pass

    ctypedef struct ocbac_problem:
        const ocbac_model *model
        const double *parameters
        const int64_t *starts
        int64_t outputs
        double coupling
        ocbac_ziggurat ziggurat

    void ocbac_measure_ziggurat(ocbac_ziggurat *)
    void ocbac_stream_init(ocbac_stream *, uint64_t, int64_t, c_bool)
    const ocbac_model *ocbac_find_model(const char *)
    void ocbac_simulate(const ocbac_problem *, ocbac_stream *, int64_t, int64_t, int64_t, double *)
    ocbac_status ocbac_run_studies(
        ocbac_procedure *, const ocbac_problem *, const int64_t *, uint64_t, c_bool, int64_t,
        int64_t, int64_t *, int32_t *, int64_t *, int64_t *,
    )


cdef enum:
    # Compiled outputs between two looks at Ctrl-C.
    COMPILED_SPAN = 1024
    LONGEST_VECTOR = 1 << 22

# The places of a beacon.
cdef enum:
    DESIGN, REPLICATION, CALLS, STOP


cdef class Source:
    cdef readonly Streams streams
    cdef readonly Reader reader
    cdef readonly int64_t design, replication
    # The rows of the latest call, and those of the latest block.
    cdef double[::1] latest
    cdef double[:, ::1] kept
    cdef int64_t made

    def __cinit__(self):
        self.reader, self.latest, self.kept = Reader(), np.empty(1), np.empty((0, 1))

    cpdef int64_t span(self, int64_t first, int64_t n) except -1:
        raise NotImplementedError

    cdef int produce(self, int64_t design, int64_t first, int64_t n, double *outputs) except -1:
        raise NotImplementedError

    cdef const double *make(self, int64_t design, int64_t first, int64_t n) except NULL:
        self.design, self.replication = design, first
        if self.latest.shape[0] < n * self.reader.width:
            self.latest = np.empty(n * self.reader.width)
        self.produce(design, first, n, &self.latest[0])
        return &self.latest[0]

    def call(self, int64_t design, int64_t first, int64_t n):
        n = self.span(first, n)
        self.make(design, first, n)
        rows = np.array(self.latest[:n * self.reader.width])
        return rows.reshape(n, -1) if self.reader.names else rows

    def run(self, const int64_t[:, ::1] block, double seconds, int64_t[::1] beacon):
        cdef int64_t s, design, first, end, n, total = 0
        cdef const double *rows
        cdef double deadline = perf_counter() + seconds
        self.made = 0
        for s in range(block.shape[0]):
            total += block[s, 2]
        for s in range(block.shape[0]):
            design, first, end = block[s, 0], block[s, 1], block[s, 1] + block[s, 2]
            while first < end:
                if beacon[STOP]:
                    return
                n = self.span(first, end - first)
                beacon[DESIGN], beacon[REPLICATION] = design, first
                beacon[CALLS] += 1
                rows = self.make(design, first, n)
                if self.kept.shape[0] < total or self.kept.shape[1] != self.reader.width:
                    self.kept = np.empty((total, self.reader.width))
                memcpy(&self.kept[self.made, 0], rows, n * self.reader.width * sizeof(double))
                self.made += n
                first += n
                PyErr_CheckSignals()
                if perf_counter() > deadline:
                    return

    def rows(self):
        made, self.made = self.made, 0
        return np.array(self.kept[:made])

    cpdef int fill(self, Ledger ledger, bint briefly, double seconds=INFINITY) except -1:
        cdef Procedure procedure = ledger.procedure
        cdef int64_t r, design, first, n
        cdef const double *rows
        cdef time_t second = time(NULL) if briefly else 0
        cdef double deadline = perf_counter() + seconds if seconds < INFINITY else 0
        for r in range(procedure.core.request_count):
            design = procedure.core.requests[r].design
            while procedure.told[design] < procedure.wanted[design]:
                first = procedure.told[design]
                n = self.span(first, procedure.wanted[design] - first)
                rows = self.make(design, first, n)
                if ledger.columns is None:
                    ledger.adopt(self.reader.layout)
                ledger.keep(design, first, n, rows)
                if n > 1:
                    PyErr_CheckSignals()
                if briefly and time(NULL) != second:
                    return 0
                if seconds < INFINITY and perf_counter() > deadline:
                    return 0
        return 0

    def finish(self, Ledger ledger):
        while ledger.procedure.untold:
            self.fill(ledger, False)
            ledger.procedure.advance()
            PyErr_CheckSignals()


@cython.final
cdef class PythonSource(Source):
    cdef object simulate
    cdef tuple designs
    cdef bint vectorized, whole_seeds, copies
    cdef int64_t k, first_stage, batch

    def __init__(self, simulate, tuple designs, Streams streams, bint vectorized,
                 int64_t first_stage, int64_t batch, bint whole_seeds=False, bint copies=False):
        self.simulate, self.designs, self.streams = simulate, designs, streams
        self.vectorized, self.first_stage, self.batch = vectorized, first_stage, batch
        self.k, self.whole_seeds, self.copies = len(designs), whole_seeds, copies

    cpdef int64_t span(self, int64_t first, int64_t n) except -1:
        if not self.vectorized:
            return 1
        if self.streams.crn and first >= self.first_stage:
            # A call has one stream, so designs share numbers only if their calls line up.
            n = min(n, self.batch - first % self.batch)
        return min(n, LONGEST_VECTOR)

    cdef const double *make(self, int64_t design, int64_t first, int64_t n) except NULL:
        if not 0 <= design < self.k:
            raise IndexError("no such design")
        self.design, self.replication = design, first
        if self.whole_seeds:
            rng = self.streams.seed(design, first)
        else:
            rng = self.streams.generator(design, first)
        cdef PyObject *passed = PyTuple_GetItem(self.designs, design)
        if self.copies:
            own = (<object>passed).copy()
            passed = <PyObject *>own
        if self.vectorized:
            value = self.simulate(<object>passed, n, rng)
        else:
            value = PyObject_CallFunctionObjArgs(self.simulate, passed, <PyObject *>rng, NULL)
            if 0 < self.reader.width <= self.latest.shape[0]:
                self.reader.read(value, &self.latest[0])
                return &self.latest[0]
        self.latest = self.reader.rows(value, n).ravel()
        return &self.latest[0]


cdef class CompiledProblem(Source):
    cdef ocbac_problem problem
    cdef const double[::1] parameters
    cdef const int64_t[::1] starts
    cdef int64_t k

    def __init__(self, str model, parameters, starts, double coupling, Streams streams,
                 tuple names=()):
        if streams.keys is not None and not streams.crn:
            raise ValueError("without crn, a built-in problem's designs cannot change in a journal")
        self.parameters, self.starts, self.streams = parameters, starts, streams
        self.problem.model = ocbac_find_model(model.encode())
        if self.problem.model == NULL:
            raise ValueError(f"no compiled model is named {model!r}")
        self.problem.parameters, self.problem.starts = &self.parameters[0], &self.starts[0]
        self.problem.coupling, self.problem.outputs = coupling, len(names) or 1
        self.k = (self.starts.shape[0] - 1) // self.problem.outputs
        ocbac_measure_ziggurat(&self.problem.ziggurat)
        self.reader.expect(Layout(names, names))

    cpdef int64_t span(self, int64_t first, int64_t n) except -1:
        return min(n, COMPILED_SPAN)

    cdef int produce(self, int64_t design, int64_t first, int64_t n, double *outputs) except -1:
        cdef ocbac_stream stream
        if not 0 <= design < self.k:
            raise IndexError("no such design")
        ocbac_stream_init(&stream, self.streams.seed_key, self.streams.study, self.streams.crn)
        with nogil:
            ocbac_simulate(&self.problem, &stream, design, first, n, outputs)
        return 0

    def run(self, const int64_t[:, ::1] block, double seconds, int64_t[::1] beacon):
        """As any source does, but taking the GIL once for many short stretches."""
        cdef ocbac_stream stream
        cdef int64_t n, room, s = 0, done = 0
        cdef double deadline = perf_counter() + seconds
        designs, _, sizes = np.asarray(block).T
        if designs.min() < 0 or designs.max() >= self.k:
            raise IndexError("no such design")
        self.made, self.kept = 0, np.empty((sizes.sum(), self.reader.width))
        while s < block.shape[0] and not beacon[STOP]:
            self.design, self.replication = block[s, 0], block[s, 1] + done
            beacon[DESIGN], beacon[REPLICATION] = self.design, self.replication
            beacon[CALLS] += 1
            room = COMPILED_SPAN
            with nogil:
                while room > 0 and s < block.shape[0]:
                    n = min(block[s, 2] - done, COMPILED_SPAN)
                    ocbac_stream_init(
                        &stream, self.streams.seed_key, self.streams.study, self.streams.crn
                    )
                    ocbac_simulate(
                        &self.problem, &stream, block[s, 0], block[s, 1] + done, n,
                        &self.kept[self.made, 0],
                    )
                    self.made += n
                    room -= n
                    done += n
                    if done == block[s, 2]:
                        s, done = s + 1, 0
            PyErr_CheckSignals()
            if perf_counter() > deadline:
                return

    def run_studies(self, Procedure procedure, int64_t n, const int64_t[::1] told):
        cdef ocbac_status status
        cdef int64_t k = procedure.core.config.k
        fits = told.shape[0] == procedure.core.config.width and max(told) < self.problem.outputs
        if k != self.k or n < 1 or not fits:
            raise ValueError("the procedure does not fit the problem")
        cdef int64_t[:, ::1] counts = np.empty((n, k), dtype=np.int64)
        cdef int32_t[:, ::1] places = np.empty((n, k), dtype=np.int32)
        cdef int64_t[::1] stages = np.empty(n, dtype=np.int64)
        cdef int64_t[::1] endings = np.empty(n, dtype=np.int64)
        with nogil:
            status = ocbac_run_studies(
                procedure.core, &self.problem, &told[0], self.streams.seed_key, self.streams.crn,
                self.streams.study, n, &counts[0, 0], &places[0, 0], &stages[0],
                &endings[0],
            )
        try:
            procedure.check_round(status)
        finally:
            procedure.reset()
        return (
            np.asarray(counts),
            np.asarray(places),
            np.asarray(stages),
            np.asarray(endings),
        )
