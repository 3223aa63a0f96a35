"""What runs on a worker, and what travels there and back.

Nothing here is pickled until an executor pickles it, so threads share the user's very objects.
Nothing here imports pandas or SciPy, which would slow the start of every worker.
"""

import sys
import threading
import traceback
import uuid
from contextlib import suppress
from functools import cached_property
from time import perf_counter
from typing import Any

import numpy as np

from ocbac._core._sources import Source
from ocbac._engine.errors import Trouble
from ocbac._engine.ledger import Stretch
from ocbac._engine.model import Model, open_source
from ocbac._model.samples import Floats
from ocbac._model.settings import Settings

#: A pickle up to this size goes with every task, which is cheaper than asking who has it.
_SMALL_PICKLE = 2**14
_JOBS_KEPT = 4


def _dumps(value: object) -> bytes:
    import cloudpickle

    return bytes(cloudpickle.dumps(value))


def _loads(pickled: bytes) -> Any:
    import cloudpickle

    return cloudpickle.loads(pickled)


class Job:
    """A study's simulator. Each thread gets its own Source, whose Generator changes in place."""

    def __init__(self, model: Model, settings: Settings, seed: int) -> None:
        self.model, self._arguments = model, (model, settings, seed)
        self._own = threading.local()
        self.token = uuid.uuid4().hex

    def source(self) -> Source:
        if not hasattr(self._own, "source"):
            self._own.source = open_source(*self._arguments)
        return self._own.source  # type: ignore[no-any-return]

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


def _receive(token: str, pickled: bytes | None) -> Job | None:
    with _receiving:
        if token not in _received and pickled is not None:
            _received[token] = Job(*_loads(pickled))
            if len(_received) > _JOBS_KEPT:
                del _received[next(iter(_received))]
        return _received.get(token)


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


class Outcome:
    def __init__(self) -> None:
        #: For each stretch that was begun, the outputs that were finished.
        self.outputs: list[Floats] = []
        #: What stopped the last of those stretches.
        self.fault: Fault | None = None
        #: The worker has not been sent the simulator, so it ran nothing.
        self.lacks_job = False
        self.seconds = 0.0
        self.heeded_rng = False


class Task:
    """Runs stretches in order. Past `seconds` it returns early, so that results get recorded."""

    def __init__(self, job: Job, stretches: list[Stretch], seconds: float, ship: bool) -> None:
        self.stretches, self._seconds, self._ship = stretches, seconds, ship
        self._job: Job | tuple[str, bytes | None] = job
        self._cancelled = False

    def __getstate__(self) -> dict[str, Any]:
        if not isinstance(job := self._job, Job):
            return vars(self)
        ship = self._ship or len(job.pickled) <= _SMALL_PICKLE
        return vars(self) | {"_job": (job.token, job.pickled if ship else None)}

    def cancel(self) -> None:
        """On a thread of this process, begin no further replication."""
        self._cancelled = True

    def _simulate(self, source: Source, outcome: Outcome) -> None:
        deadline = perf_counter() + self._seconds
        for design, first, n in self.stretches:
            calls, done = [np.empty(0)], 0
            try:
                while done < n and not self._cancelled:
                    calls.append(source.call(design, first + done, n - done))
                    done += len(calls[-1])
                    if perf_counter() > deadline:
                        return
            finally:
                outcome.outputs.append(np.concatenate(calls))

    def run(self) -> Outcome:
        outcome = Outcome()
        try:
            job = self._job if isinstance(self._job, Job) else _receive(*self._job)
        except Exception as error:
            problem = Trouble(
                f"a worker could not load the simulator ({type(error).__name__}: {error}). The "
                "modules that it uses must be importable there"
            )
            outcome.outputs, outcome.fault = [np.empty(0)], Fault(problem)
            return outcome
        if job is None:
            outcome.lacks_job = True
            return outcome
        source, start = job.source(), perf_counter()
        try:
            self._simulate(source, outcome)
        except BaseException as cause:
            outcome.fault = Fault(cause)
        outcome.seconds = perf_counter() - start
        outcome.heeded_rng = job.model._heeded_rng(source)
        if job is not self._job:
            # The worker may be killed with the simulator's prints still in its buffer.
            with suppress(AttributeError, OSError, ValueError):
                sys.stdout.flush()
        return outcome


def run_task(task: Task) -> Outcome:
    return task.run()
