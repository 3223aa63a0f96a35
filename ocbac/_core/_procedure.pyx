"""The core's state machine, with the bookkeeping that keeps Python from misusing it."""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memset

from ocbac._core._host cimport OCBAC_OUTSIDE_SUPPORT, check, ocbac_status, python_host

import numpy as np

from ocbac._model.ending import Ending
from ocbac._model.support import OutsideSupport

cdef enum:
    # With fewer designs a round is too short to be worth giving up the GIL.
    MANY_DESIGNS = 256


cdef class Cancellation:
    """Stops procedures on other threads, which cannot see Ctrl-C."""

    def request(self):
        self.requested = 1


cdef int cancellation_requested(void *flag) noexcept nogil:
    return (<volatile int *>flag)[0]


cdef class Procedure:
    def __init__(
        self, str method, int64_t k, *, int64_t n0, int64_t step, int64_t batch, int64_t limit,
        bint limit_is_budget, bint maximize, double pstar, double delta, int64_t picks=1,
        int64_t exempt=0, double fraction=0, list supports not None, dict own not None,
        Cancellation cancellation=None,
    ):
        cdef ocbac_config config
        cdef ocbac_status status
        cdef bytes encoded = method.encode()
        cdef const char *name = encoded
        memset(&config, 0, sizeof(config))
        config.k, config.n0, config.step, config.batch = k, n0, step, batch
        config.cap, config.cap_is_budget, config.maximize = limit, limit_is_budget, maximize
        config.pstar, config.delta, config.fraction = pstar, delta, fraction
        config.picks, config.exempt = picks, exempt
        self.supports = supports
        cdef const double[:, ::1] ends = np.array(
            [support or (-np.inf, np.inf) for support in supports], dtype=float
        )
        config.width, config.support = len(supports), <const ocbac_interval *>&ends[0, 0]
        self.keep_settings(own)
        config.settings, config.setting_count = self.settings, len(own)

        self.host = python_host()[0]
        self.cancellation = cancellation
        if cancellation is not None:
            self.host.interrupted = cancellation_requested
            self.host.context = &cancellation.requested
        with nogil:
            status = ocbac_procedure_create(name, &config, &self.host, &self.core)
        check(status)
        self.told, self.wanted = np.zeros((2, k), dtype=np.int64)
        self.open_round()

    def __dealloc__(self):
        ocbac_procedure_destroy(self.core)
        free(self.settings)

    cdef int keep_settings(self, dict own) except -1:
        cdef const double[::1] values
        cdef bytes name
        self.kept = [(key.encode(), np.array(own[key], dtype=float).ravel()) for key in own]
        self.settings = <ocbac_setting *>calloc(len(own) + 1, sizeof(ocbac_setting))
        if self.settings == NULL:
            raise MemoryError("no room for the method's settings")
        for place, (name, values) in enumerate(self.kept):
            self.settings[place] = ocbac_setting(name, &values[0], values.shape[0])
        return 0

    cdef int check_round(self, ocbac_status status) except -1:
        if status == OCBAC_OUTSIDE_SUPPORT:
            violation = self.core.violation
            support = self.supports[violation.output]
            raise OutsideSupport(violation.design, violation.replication, violation.value, support)
        return check(status)

    cdef void open_round(self) noexcept:
        cdef int64_t r, outputs
        self.untold = 0
        if self.core.ending != OCBAC_PENDING:
            return
        for r in range(self.core.request_count):
            outputs = self.core.requests[r].observations * self.core.config.batch
            self.wanted[self.core.requests[r].design] += outputs
            self.untold += outputs

    cdef int accept(self, int64_t design, const double *outputs, int64_t n) except -1:
        if not 0 <= design < self.core.config.k or self.told[design] + n > self.wanted[design]:
            raise ValueError("the procedure did not ask for these outputs")
        self.told[design] += n
        self.untold -= n
        ocbac_procedure_tell(self.core, design, outputs, n)
        return 0

    def tell(self, int64_t design, const double[::1] outputs not None):
        if outputs.shape[0]:
            self.accept(design, &outputs[0], outputs.shape[0] // self.core.config.width)

    cpdef int advance(self) except -1:
        cdef ocbac_status status
        if self.untold:
            raise ValueError("the round is not complete")
        if self.core.config.k < MANY_DESIGNS:
            status = ocbac_procedure_advance(self.core)
        else:
            with nogil:
                status = ocbac_procedure_advance(self.core)
        self.check_round(status)
        self.open_round()
        return 0

    def reset(self):
        ocbac_procedure_reset(self.core)
        self.told[:] = 0
        self.wanted[:] = 0
        self.open_round()

    def pending(self):
        cdef int64_t r, design
        runs = []
        for r in range(self.core.request_count if self.untold else 0):
            design = self.core.requests[r].design
            if self.wanted[design] > self.told[design]:
                runs.append((design, self.told[design], self.wanted[design] - self.told[design]))
        return runs

    def walk(self, const double[::1] values, const int64_t[::1] starts,
             const int64_t[::1] counts, after_round=None):
        cdef int64_t r, design, n, row
        while self.core.ending == OCBAC_PENDING:
            for r in range(self.core.request_count):
                design = self.core.requests[r].design
                n = min(self.wanted[design], counts[design]) - self.told[design]
                if n > 0:
                    row = (starts[design] + self.told[design]) * self.core.config.width
                    ocbac_procedure_tell(self.core, design, &values[row], n)
                    self.told[design] += n
                    self.untold -= n
            if self.untold:
                return
            self.advance()
            PyErr_CheckSignals()
            if after_round is not None:
                after_round()

    def load(self, const double[::1] mean, const double[::1] sd, const int64_t[::1] count,
             rows=None):
        cdef ocbac_status status
        cdef ocbac_paired paired
        cdef const ocbac_paired *observations = NULL
        cdef const double[::1] values
        cdef const int64_t[::1] starts, sizes
        cdef int64_t k = self.core.config.k
        if not (mean.shape[0] == sd.shape[0] == k * self.core.config.width and count.shape[0] == k):
            raise ValueError("need a count a design, and a mean and deviation for each output")
        if rows is not None:
            values, starts, sizes = rows
            if not starts.shape[0] == sizes.shape[0] == mean.shape[0]:
                raise ValueError("need the rows of each output")
            paired.values, paired.start, paired.count = &values[0], &starts[0], &sizes[0]
            observations = &paired
        with nogil:
            status = ocbac_procedure_load(self.core, &mean[0], &sd[0], &count[0], observations)
        check(status)
        np.asarray(self.told)[:] = np.asarray(count) * self.core.config.batch
        self.wanted[:] = self.told
        self.untold = 0

    def plan(self, int64_t amount):
        cdef ocbac_status status
        cdef int64_t[::1] planned = np.empty(self.core.config.k, dtype=np.int64)
        with nogil:
            status = ocbac_procedure_plan(self.core, amount, &planned[0])
        check(status)
        return np.asarray(planned) * self.core.config.batch

    def needed(self):
        cdef ocbac_status status
        cdef int64_t r, design, batch = self.core.config.batch
        cdef int64_t[::1] needed = np.empty(self.core.config.k, dtype=np.int64)
        with nogil:
            status = ocbac_procedure_needed(self.core, &needed[0])
        check(status)
        for r in range(self.core.request_count):
            design = self.core.requests[r].design
            needed[design] *= batch
            if self.untold:
                # Part of this round has been told already.
                needed[design] += self.wanted[design] - self.told[design]
                needed[design] -= self.core.requests[r].observations * batch
        return np.asarray(needed)

    def figure(self):
        cdef double figure
        check(ocbac_procedure_figure(self.core, &figure))
        return figure

    def selection(self):
        cdef int32_t[::1] places = np.empty(self.core.config.k, dtype=np.int32)
        ocbac_procedure_selection(self.core, &places[0])
        return np.asarray(places)

    def proved(self):
        cdef double[::1] tolerances = np.full(self.core.config.width, np.inf)
        check(ocbac_procedure_proved(self.core, &tolerances[0]))
        return np.asarray(tolerances)

    @property
    def running(self):
        return self.core.ending == OCBAC_PENDING

    @property
    def ending(self):
        return Ending(<int>self.core.ending)

    @property
    def round_complete(self):
        return self.untold == 0

    @property
    def counts(self):
        return np.array(self.told)

    @property
    def total(self):
        return self.core.total * self.core.config.batch

    @property
    def stages(self):
        return self.core.stages

    @property
    def leader(self):
        return ocbac_procedure_leader(self.core)

    @property
    def choice(self):
        return self.core.choice if self.core.choice >= 0 else None

    @property
    def answer(self):
        if self.core.answer == NULL:
            return None
        return [self.core.answer[place] for place in range(self.core.answer_size)]

    @property
    def survivors(self):
        return self.core.survivors

    @property
    def alive(self):
        return np.frombuffer((<char *>self.core.alive)[:self.core.config.k], dtype=bool)

    @property
    def feasible(self):
        if self.core.feasible == NULL:
            return None
        return np.frombuffer((<char *>self.core.feasible)[:self.core.config.k], dtype=np.int8)

    @property
    def wealth(self):
        cdef double[::1] wealth = np.empty(self.core.config.k)
        ocbac_procedure_wealth(self.core, &wealth[0])
        return np.asarray(wealth)
