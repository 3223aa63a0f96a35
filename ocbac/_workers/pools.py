"""The kinds of `workers`, behind one interface."""

import numbers
import os
import signal
import sys
import threading
import time
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    InvalidStateError,
    ThreadPoolExecutor,
)
from contextlib import suppress
from typing import Any

from ocbac._checks import whole_number
from ocbac._workers.tasks import Outcome, Task, run_task

MAX_PROCESSES = 1024


def _is_dask_client(workers: object) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def checked_workers(workers: Any) -> Any:
    """None for this process, else a number of processes, an Executor or a Dask Client."""
    if _is_dask_client(workers):
        if workers.asynchronous or workers.status != "running":
            raise ValueError("workers must be an open Dask Client, and not an asynchronous one")
        return workers
    if isinstance(workers, Executor):
        return workers
    if isinstance(workers, bool) or not isinstance(workers, numbers.Real):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures.Executor or a Dask "
            f"Client, not {workers!r}"
        )
    if workers == -1:
        from loky import cpu_count

        workers = cpu_count()
    count = whole_number("workers, unless -1 for every core,", workers, 1, MAX_PROCESSES)
    return None if count == 1 else count


class Pool:
    #: How long a task of short replications should take, to dwarf the cost of sending it.
    task_seconds = 0.2
    #: The simulator is certain to be pickled.
    pickles = True
    #: Completes "a worker process died".
    death = "while running it"

    def size(self) -> int | None:
        """How many tasks run at once, if that is known."""
        raise NotImplementedError

    def window(self) -> int:
        """How many tasks may be out at once."""
        raise NotImplementedError

    def submit(self, task: Task) -> "Future[Outcome]":
        raise NotImplementedError

    def lost_one_task(self, error: BaseException) -> bool:
        """Whether a task's exception means that its worker died, and the pool goes on."""
        return False

    def close(self) -> None:
        """End what the pool itself started."""


class ExecutorPool(Pool):
    pickles = False

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        # The interface has no size. These are the standard library's name and mpi4py's.
        sizes = (getattr(executor, name, None) for name in ("_max_workers", "num_workers"))
        self._size = next((size for size in sizes if isinstance(size, int) and size > 0), None)
        if isinstance(executor, ThreadPoolExecutor):
            self.task_seconds = 0.005

    def size(self) -> int | None:
        return self._size

    def window(self) -> int:
        return self._size or MAX_PROCESSES

    def submit(self, task: Task) -> "Future[Outcome]":
        return self._executor.submit(run_task, task)


def _prepare_process(lifeline: Any) -> None:
    def exit_with_driver() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    # The driver answers Ctrl-C. Unlike SIG_IGN, a handler is not passed on to subprocesses.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=exit_with_driver, daemon=True).start()


class ProcessPool(Pool):
    """A loky executor for each worker. In a shared one, a death would take every running
    replication with it, and not say which was at fault."""

    def __init__(self, size: int) -> None:
        from multiprocessing import Pipe

        self._size = size
        self._lifeline, self._driver_end = Pipe(duplex=False)
        #: Each executor's latest task.
        self._latest: dict[Any, Future[Outcome] | None] = {}

    def size(self) -> int:
        return self._size

    def window(self) -> int:
        return self._size

    def _idle(self) -> list[Any]:
        return [each for each, future in self._latest.items() if future and future.done()]

    def submit(self, task: Task) -> "Future[Outcome]":
        from loky import ProcessPoolExecutor

        for executor in self._idle():
            try:
                return self._hand(executor, task)
            except BrokenExecutor:
                del self._latest[executor]
                executor.shutdown(kill_workers=True)
        fresh = ProcessPoolExecutor(1, initializer=_prepare_process, initargs=(self._lifeline,))
        return self._hand(fresh, task)

    def _hand(self, executor: Any, task: Task) -> "Future[Outcome]":
        self._latest[executor] = None
        future: Future[Outcome] = executor.submit(run_task, task)
        # loky's own future is never cancelled: its thread fails on one when it kills a worker.
        copy: Future[Outcome] = Future()
        copy.set_running_or_notify_cancel()
        self._latest[executor] = future
        future.add_done_callback(lambda done: _copy_result(done, copy))
        return copy

    def lost_one_task(self, error: BaseException) -> bool:
        return isinstance(error, BrokenExecutor)

    def close(self) -> None:
        idle = set(self._idle())
        endings = [
            threading.Thread(target=each.shutdown, kwargs={"kill_workers": each not in idle})
            for each in self._latest
        ]
        with self._lifeline, self._driver_end:
            for ending in endings:
                ending.start()
            for ending in endings:
                ending.join()


def _copy_result(source: Any, target: "Future[Outcome]") -> None:
    if target.cancelled():
        return
    with suppress(InvalidStateError):
        try:
            outcome = source.result()
        except BaseException as error:
            target.set_exception(error)
        else:
            target.set_result(outcome)


class DaskPool(Pool):
    death = "each time that Dask tried it, or a task beside it"

    def __init__(self, client: Any) -> None:
        self._client, self._size, self._count_after = client, 0, 0.0

    def size(self) -> int:
        # Workers come and go, and a batch queue may not have started any yet.
        if time.monotonic() >= self._count_after:
            self._size = sum(self._client.nthreads().values())
            self._count_after = time.monotonic() + 1
        return max(self._size, 1)

    def window(self) -> int:
        # A backlog hides the round trip, and tells an adaptive cluster to grow.
        return 2 * self.size()

    def submit(self, task: Task) -> "Future[Outcome]":
        remote = self._client.submit(run_task, task, pure=False)
        future: Future[Outcome] = Future()
        # While a result is wanted, Dask computes it again if the worker that holds it dies.
        future.add_done_callback(lambda _: remote.release())
        remote.add_done_callback(lambda done: _copy_result(done, future))
        return future

    def lost_one_task(self, error: BaseException) -> bool:
        return isinstance(error, sys.modules["distributed"].KilledWorker)


def open_pool(workers: Any) -> Pool:
    if isinstance(workers, int):
        return ProcessPool(workers)
    return ExecutorPool(workers) if isinstance(workers, Executor) else DaskPool(workers)
