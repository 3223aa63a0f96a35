"""Local worker processes, which end with the study."""

import multiprocessing
import os
import tempfile
import threading
import time
from concurrent.futures import BrokenExecutor, Future, InvalidStateError
from contextlib import suppress
from typing import Any

import numpy as np

from ocbac._workers import tasks
from ocbac._workers.pools import Pool, copy_result
from ocbac._workers.signals import holding_ctrl_c, leave_ctrl_c_to_driver
from ocbac._workers.tasks import BEGUN, CALLS, Job, Outcome, Overdue, Task, place_of, run_task

#: A beacon has a cache line to itself.
_BEACON_WIDTH = 8


def _beacons(path: str) -> Any:
    return np.memmap(path, np.int64, "r+").reshape(-1, _BEACON_WIDTH)


def _prepare_process(lifeline: Any, path: str, number: int) -> None:
    def end_with_driver() -> None:
        from loky.backend.utils import kill_process_tree

        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        with suppress(OSError):
            os.unlink(path)
        try:
            kill_process_tree(multiprocessing.current_process())
        finally:
            os._exit(1)

    leave_ctrl_c_to_driver()
    tasks.watched_beacon = _beacons(path)[number]
    threading.Thread(target=end_with_driver, daemon=True).start()


class _Worker:
    """A loky executor of its own. In a shared one, a death would take every running replication
    with it, and not say which was at fault."""

    def __init__(self, beacon: Any, *arguments: Any) -> None:
        self.beacon, self._arguments = beacon, arguments
        self._executor: Any = None
        self.task: Task | None = None
        self.future: Future[Outcome] = Future()
        #: The beacon's count of calls, and when it was first seen.
        self.seen = 0, 0.0

    @property
    def busy(self) -> bool:
        return self.task is not None and not self.future.done()

    def hand(self, task: Task) -> "Future[Outcome]":
        from loky import ProcessPoolExecutor

        self.beacon[:], self.seen = 0, (0, 0.0)
        # loky's own future is never cancelled: its thread fails on one when it kills a worker.
        self.task, self.future = task, Future()
        self.future.set_running_or_notify_cancel()
        remote = None
        if self._executor is not None:
            try:
                remote = self._executor.submit(run_task, task)
            except BrokenExecutor:
                self.end(kill=True)
        if remote is None:
            self._executor = ProcessPoolExecutor(
                1, initializer=_prepare_process, initargs=self._arguments
            )
            with holding_ctrl_c():
                remote = self._executor.submit(run_task, task)
        future = self.future
        remote.add_done_callback(lambda done: copy_result(done, future))
        return future

    def end(self, kill: bool) -> None:
        """loky kills the worker's descendants too."""
        executor, self._executor = self._executor, None
        if executor is not None:
            executor.shutdown(kill_workers=kill)


class ProcessPool(Pool):
    """Each worker's beacon lies in a shared file, and so is seen even while it holds the GIL."""

    def __init__(self, size: int) -> None:
        self._lifeline, self._driver_end = multiprocessing.Pipe(duplex=False)
        with tempfile.NamedTemporaryFile(prefix="ocbac-", delete=False) as file:
            file.write(bytes(8 * _BEACON_WIDTH * size))
        self._path = file.name
        self._workers = [
            _Worker(beacon, self._lifeline, self._path, number)
            for number, beacon in enumerate(_beacons(self._path))
        ]

    def start(self, job: Job) -> int:
        _ = job.pickled
        self._timeout = job.model._timeout
        return len(self._workers)

    def size(self) -> int:
        return len(self._workers)

    def submit(self, tasks: list[Task]) -> "list[Future[Outcome]]":
        idle = (worker for worker in self._workers if not worker.busy)
        return [next(idle).hand(task) for task in tasks]

    def watch(self) -> None:
        if self._timeout is None:
            return
        for worker in self._workers:
            calls, place, now = worker.beacon[CALLS], place_of(worker.beacon), time.monotonic()
            if calls != worker.seen[0]:
                worker.seen = calls, now
            elif place and worker.busy and now - worker.seen[1] > self._timeout:
                with suppress(InvalidStateError):
                    worker.future.set_exception(Overdue(self._timeout, place))
                    worker.end(kill=True)

    def withdraw(self, out: "dict[Future[Outcome], Task]") -> "list[Future[Outcome]]":
        # These are still starting, and `close` kills them.
        return [w.future for w in self._workers if w.future in out and not w.beacon[BEGUN]]

    def locate(self, task: Task) -> tuple[int, int] | None:
        return next((place_of(each.beacon) for each in self._workers if each.task is task), None)

    def death(self, error: BaseException) -> str | None:
        if not isinstance(error, BrokenExecutor):
            return None
        return (
            "a worker process died while running it. The usual causes are a crash in compiled "
            "code and a lack of memory"
        )

    def close(self) -> None:
        endings = [threading.Thread(target=each.end, args=[each.busy]) for each in self._workers]
        with self._lifeline, self._driver_end:
            for ending in endings:
                ending.start()
            for ending in endings:
                ending.join()
        # Windows deletes no file that is still mapped.
        for worker in self._workers:
            worker.beacon = None
        with suppress(OSError):
            os.unlink(self._path)
