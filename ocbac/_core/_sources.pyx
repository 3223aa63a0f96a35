"""What makes outputs on demand: Python simulators and compiled problems."""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.time cimport time, time_t

from ocbac._core._host cimport ocbac_status
from ocbac._core._procedure cimport Procedure, c_bool, ocbac_procedure
from ocbac._core._streams cimport Streams

import numpy as np

from ocbac._core._outputs import as_output, as_outputs
from ocbac._model.samples import MAX_MAGNITUDE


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
        int64_t, int64_t *, c_bool *, int64_t *, int64_t *,
    )


cdef double LARGEST_OUTPUT = MAX_MAGNITUDE

cdef enum:
    # Compiled outputs between two looks at Ctrl-C.
    COMPILED_SPAN = 1024
    LONGEST_VECTOR = 1 << 22


cdef class Source:
    cdef readonly Streams streams
    cdef readonly int64_t design, replication

    cpdef int64_t span(self, int64_t first, int64_t n) except -1:
        raise NotImplementedError

    cdef int produce(self, int64_t design, int64_t first, int64_t n, double *outputs) except -1:
        raise NotImplementedError

    def call(self, int64_t design, int64_t first, int64_t n):
        cdef double[::1] outputs = np.empty(self.span(first, n))
        self.design, self.replication = design, first
        self.produce(design, first, outputs.shape[0], &outputs[0])
        return np.asarray(outputs)

    def fill(self, Procedure procedure, bint briefly=False):
        cdef int64_t r, design, first, n
        cdef double output
        cdef time_t second = time(NULL) if briefly else 0
        for r in range(procedure.core.request_count):
            design = procedure.core.requests[r].design
            while procedure.told[design] < procedure.wanted[design]:
                first = procedure.told[design]
                n = procedure.wanted[design] - first
                if self.span(first, n) == 1:
                    self.design, self.replication = design, first
                    self.produce(design, first, 1, &output)
                    procedure.accept(design, &output, 1)
                else:
                    procedure.tell(design, self.call(design, first, n))
                    PyErr_CheckSignals()
                if briefly and time(NULL) != second:
                    return


cdef class PythonSource(Source):
    cdef object simulate
    cdef tuple designs
    cdef bint vectorized
    cdef int64_t first_stage, batch

    def __init__(self, simulate, tuple designs, Streams streams, bint vectorized,
                 int64_t first_stage, int64_t batch):
        self.simulate, self.designs, self.streams = simulate, designs, streams
        self.vectorized, self.first_stage, self.batch = vectorized, first_stage, batch

    cpdef int64_t span(self, int64_t first, int64_t n) except -1:
        if not self.vectorized:
            return 1
        if self.streams.crn and first >= self.first_stage:
            # A call has one stream, so designs share numbers only if their calls line up.
            n = min(n, self.batch - first % self.batch)
        return min(n, LONGEST_VECTOR)

    cdef int produce(self, int64_t design, int64_t first, int64_t n, double *outputs) except -1:
        cdef const double[::1] vector
        cdef int64_t j
        rng = self.streams.generator(design, first)
        if self.vectorized:
            vector = as_outputs(self.simulate(self.designs[design], n, rng), n)
            for j in range(n):
                outputs[j] = vector[j]
            return 0
        value = self.simulate(self.designs[design], rng)
        if isinstance(value, float):
            outputs[0] = value
            if fabs(outputs[0]) <= LARGEST_OUTPUT:
                return 0
        outputs[0] = as_output(value)
        return 0


cdef class CompiledProblem(Source):
    cdef ocbac_problem problem
    cdef const double[::1] parameters
    cdef const int64_t[::1] starts
    cdef int64_t k

    def __init__(self, str model, parameters, starts, double coupling, Streams streams,
                 tuple names=()):
        self.parameters, self.starts, self.streams = parameters, starts, streams
        self.problem.model = ocbac_find_model(model.encode())
        if self.problem.model == NULL:
            raise ValueError(f"no compiled model is named {model!r}")
        self.problem.parameters, self.problem.starts = &self.parameters[0], &self.starts[0]
        self.problem.coupling, self.problem.outputs = coupling, len(names) or 1
        self.k = (self.starts.shape[0] - 1) // self.problem.outputs
        ocbac_measure_ziggurat(&self.problem.ziggurat)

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

    def run_studies(self, Procedure procedure, int64_t n, const int64_t[::1] told):
        cdef ocbac_status status
        cdef int64_t k = procedure.core.config.k
        fits = told.shape[0] == procedure.core.config.width and max(told) < self.problem.outputs
        if k != self.k or n < 1 or not fits:
            raise ValueError("the procedure does not fit the problem")
        cdef int64_t[:, ::1] counts = np.empty((n, k), dtype=np.int64)
        cdef uint8_t[:, ::1] selected = np.empty((n, k), dtype=np.uint8)
        cdef int64_t[::1] stages = np.empty(n, dtype=np.int64)
        cdef int64_t[::1] endings = np.empty(n, dtype=np.int64)
        with nogil:
            status = ocbac_run_studies(
                procedure.core, &self.problem, &told[0], self.streams.seed_key, self.streams.crn,
                self.streams.study, n, &counts[0, 0], <c_bool *>&selected[0, 0], &stages[0],
                &endings[0],
            )
        try:
            procedure.check_round(status)
        finally:
            procedure.reset()
        return (
            np.asarray(counts),
            np.asarray(selected).view(bool),
            np.asarray(stages),
            np.asarray(endings),
        )
