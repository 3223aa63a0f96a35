"""What runs on a worker, and what travels there and back.

Nothing here is pickled until an executor pickles it, so threads share the user's very objects.
Nothing here imports pandas or SciPy, which would slow the start of every worker.
"""

import contextvars
import ctypes
import itertools
import math
import os
import sys
import threading
import traceback
import uuid
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from copy import copy
from functools import cached_property, partial
from time import perf_counter, time
from typing import Any, NamedTuple

import numpy as np

from ocbac._core._outputs import Layout
from ocbac._core._sources import Source
from ocbac._core._streams import Streams
from ocbac._engine.errors import Trouble
from ocbac._engine.grid import Point
from ocbac._engine.model import Model, PythonModel, open_source
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Counts, Floats
from ocbac._model.settings import Settings
from ocbac._workers.global_state import GlobalGenerators

#: A pickle up to this size goes with every task, which is cheaper than asking who has it.
_SMALL_PICKLE = 2**14
_JOBS_KEPT = 4
#: Places in the beacon of `Source.run`, and one more in a watched beacon.
CALLS, STOP, BEGUN = 2, 3, 4


def _dumps(value: object) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


def _loads(pickled: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(pickled)


class Part(NamedTuple):
    """Some designs of a job's grid. Tasks carry this, so the simulator need be sent only once."""

    number: int
    points: Sequence[Point]
    settings: Parameters
    streams: Streams


class Job:
    """A study's simulator. Each thread gets its own Source, whose Generator changes in place."""

    def __init__(self, model: Model, settings: Settings, streams: Streams) -> None:
        self.model, self._arguments = model, (model, settings.for_workers(), streams)
        self._own = threading.local()
        self.token, self.numbers = uuid.uuid4().hex, itertools.count()
        self._latest: tuple[int, Model] | None = None

    def _model_of(self, part: Part) -> Model:
        """The threads share it, as they do a whole model."""
        if (latest := self._latest) is None or latest[0] != part.number:
            self._latest = latest = part.number, self._arguments[0]._at(part.points)
        return latest[1]

    def source(self, part: Part | None) -> Source:
        number = part and part.number
        if not hasattr(self._own, "source") or self._own.number != number:
            model, settings, streams = self._arguments
            if part is not None:
                model, settings, streams = self._model_of(part), part.settings, part.streams
            self._own.source, self._own.number = open_source(model, settings, copy(streams)), number
        return self._own.source  # type: ignore[no-any-return]

    def drop_source(self) -> None:
        del self._own.source

    @property
    def small(self) -> bool:
        return len(self.pickled) <= _SMALL_PICKLE

    @cached_property
    def pickled(self) -> bytes:
        try:
            return _dumps(self._arguments)
        except Exception as error:
            raise TypeError(
                f"the simulator and its designs cannot be sent to other processes ({error}). "
                "Open files and connections inside the simulator, or use threads: "
                "workers=concurrent.futures.ThreadPoolExecutor(n)"
            ) from error


#: In a worker process: the latest jobs, by token.
_received: dict[str, Job] = {}
_receiving = threading.Lock()
#: Those that came ahead of their tasks, still pickled.
delivered: dict[str, bytes] = {}


def _receive(token: str, pickled: bytes | None) -> Job | None:
    pickled = pickled or delivered.get(token)
    with _receiving:
        if token not in _received and pickled is not None:
            _received[token] = Job(*_loads(pickled))
            if len(_received) > _JOBS_KEPT:
                del _received[next(iter(_received))]
        return _received.get(token)


def forget(token: str) -> None:
    delivered.pop(token, None)
    _received.pop(token, None)


class WorkerTraceback(Exception):
    """Shows where an exception came from, in another process."""


class Fault:
    """An exception on its way back. It arrives even if it cannot be pickled or rebuilt."""

    def __init__(self, cause: BaseException) -> None:
        self.cause = cause

    def __getstate__(self) -> tuple[bytes, str, str]:
        cause, pickled = self.cause, b""
        with suppress(Exception):
            pickled = _dumps(cause)
        return (
            pickled,
            f"{type(cause).__name__}: {cause}",
            "".join(traceback.format_exception(cause)),
        )

    def __setstate__(self, state: tuple[bytes, str, str]) -> None:
        pickled, message, trace = state
        try:
            self.cause = _loads(pickled)
        except Exception:
            self.cause = Trouble(f"the simulator raised {message}")
        self.cause.__cause__ = WorkerTraceback(f"\n{trace}")


class Overdue(Trouble):
    def __init__(self, timeout: float, place: tuple[int, int]) -> None:
        super().__init__(timeout, place)
        self.place = place

    def __str__(self) -> str:
        return f"the simulator was still running at the timeout of {self.args[0]:g} s"


class Outcome:
    def __init__(self) -> None:
        #: Of the block's first replications.
        self.rows: Floats = np.empty((0, 1))
        self.layout: Layout | None = None
        #: What stopped the next one.
        self.fault: Fault | None = None
        #: The worker has not been sent the simulator, so it ran nothing.
        self.lacks_job = False
        self.seconds = 0.0
        #: What the worker's clock read, if by that clock the task came too late to run.
        self.too_late: float | None = None
        self.heeded_rng = False
        #: The module whose global generator was seeded while another task ran in the same process.
        self.shared_generator: str | None = None
        #: Where the global generators began that a simulator used in place of its `rng`.
        self.global_starts: list[tuple[str, int]] = []
        self.process = os.getpid()


def new_beacon() -> Counts:
    return np.zeros(4, dtype=np.int64)


def place_of(beacon: Counts) -> tuple[int, int] | None:
    """The design and replication under way."""
    design, replication, calls = beacon[:3].tolist()
    return (design, replication) if calls else None


#: In a process whose driver watches this beacon, and enforces the timeout.
watched_beacon: Counts | None = None
#: The tasks that this process is running.
_under_way: dict[tuple[str, int], "Task"] = {}
#: The latest tasks with a deadline that this process took up.
_begun: deque[tuple[str, int]] = deque(maxlen=2**14)


def begun() -> list[tuple[str, int]]:
    return [*_begun]


def find(token: str, number: int) -> tuple[int, int] | None:
    task = _under_way.get((token, number))
    return None if task is None else place_of(task.beacon)


def _run_within(timeout: float, call: Callable[[], None], beacon: Counts) -> None:
    """Python cannot stop a thread, only stop waiting for it."""
    raised: list[BaseException] = []

    def attempt() -> None:
        try:
            call()
        except BaseException as error:
            raised.append(error)

    helper = threading.Thread(target=contextvars.copy_context().run, args=[attempt], daemon=True)
    helper.start()
    seen = 0, 0.0
    try:
        while helper.is_alive():
            calls, place, now = beacon[CALLS], place_of(beacon), perf_counter()
            if calls != seen[0]:
                seen = calls, now
            elif place and now - seen[1] > timeout:
                raise Overdue(timeout, place)
            helper.join(min(timeout / 10, 0.2))
    except BaseException:
        beacon[STOP] = 1
        # This ends a loop of Python code, and any other call once it returns.
        if helper.is_alive():
            thread = ctypes.c_ulong(helper.ident or 0)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(SystemExit))
        raise
    if raised:
        raise raised[0]


class Task:
    """Runs a block in order. Past `seconds` it returns early, so that results get recorded."""

    def __init__(
        self, job: Job, block: Counts, layout: Layout | None, seconds: float, ship: bool
    ) -> None:
        self.token, self.number = job.token, next(job.numbers)
        self.block, self._layout, self._seconds, self._ship = block, layout, seconds, ship
        self._job: Job | bytes | None = job
        #: No replication begins after this. It is by the wall clock, which machines share.
        self.deadline = math.inf
        self.part: Part | None = None
        self.beacon = new_beacon()
        #: Another task has run in this process beside it.
        self._crowded = False
        self._generators: GlobalGenerators | None = None

    def __getstate__(self) -> dict[str, Any]:
        state = vars(self) | {"beacon": None, "_generators": None}
        if isinstance(job := self._job, Job):
            state["_job"] = job.pickled if self._ship or job.small else None
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An array that came from the network may be read-only.
        vars(self).update(state, beacon=new_beacon())

    @property
    def size(self) -> int:
        return int(self.block[:, 2].sum())

    def place(self, finished: int) -> tuple[int, int]:
        """The design and replication that come after so many."""
        ends = np.cumsum(self.block[:, 2])
        stretch = min(int(np.searchsorted(ends, finished, side="right")), len(ends) - 1)
        design, first, n = self.block[stretch].tolist()
        return design, first + min(n + finished - int(ends[stretch]), n - 1)

    def cancel(self) -> None:
        """On a thread of this process, begin no further replication."""
        self.beacon[STOP] = 1

    def _simulate(self, job: Job, outcome: Outcome) -> None:
        source, start = job.source(self.part), perf_counter()
        beacon = self.beacon if watched_beacon is None else watched_beacon
        call = partial(source.run, self.block, min(self._seconds, self.deadline - time()), beacon)
        try:
            if self._layout is not None:
                source.reader.expect(self._layout)
            if job.model._timeout is None or watched_beacon is not None:
                call()
            else:
                _run_within(job.model._timeout, call, beacon)
        except BaseException as cause:
            outcome.fault = Fault(job.model._explained(cause, source))
            # It may still be running.
            job.drop_source()
        beacon[CALLS] = 0
        outcome.rows, outcome.layout = source.rows(), source.reader.layout
        outcome.seconds, outcome.heeded_rng = perf_counter() - start, job.model._heeded_rng(source)

    def run(self) -> Outcome:
        outcome = Outcome()
        try:
            job = self._job if isinstance(self._job, Job) else _receive(self.token, self._job)
        except Exception as error:
            problem = Trouble(
                f"a worker could not load the simulator ({type(error).__name__}: {error}). The "
                "modules that it uses must be importable there"
            )
            outcome.fault = Fault(problem)
            return outcome
        if job is None:
            outcome.lacks_job = True
            return outcome
        if self.deadline < math.inf:
            # Before the clock is read, so that a task which is not marked is safe to withdraw.
            _begun.append((self.token, self.number))
            if watched_beacon is not None:
                watched_beacon[BEGUN] = 1
            if (now := time()) >= self.deadline:
                outcome.too_late = now
                return outcome
        generators = GlobalGenerators() if isinstance(job.model, PythonModel) else None
        self._generators = generators
        _under_way[self.token, self.number] = self
        # Any third task is already marked.
        if len(others := list(_under_way.values())) > 1:
            others[0]._crowded = others[1]._crowded = self._crowded = True
            # A model that puts the state back afterwards shows its seed only while it runs.
            if generators and (earlier := others[0]._generators):
                outcome.shared_generator = earlier.seeded()
        try:
            self._simulate(job, outcome)
        finally:
            _under_way.pop((self.token, self.number), None)
        if generators and self._crowded:
            outcome.shared_generator = outcome.shared_generator or generators.seeded()
        if generators and not outcome.heeded_rng:
            outcome.global_starts = generators.drawn_from()
        if job is not self._job:
            # The worker may be killed with the simulator's prints still in its buffer.
            with suppress(AttributeError, OSError, ValueError):
                sys.stdout.flush()
        return outcome


def run_task(task: Task) -> Outcome:
    return task.run()
