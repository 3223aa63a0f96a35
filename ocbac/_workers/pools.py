"""The interface of all workers, and its simplest kinds."""

import os
from concurrent.futures import Executor, Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from ocbac._workers.tasks import Job, Outcome, Task, place_of, run_task

MAX_PROCESSES = 1024


class Pool:
    #: How long a task of short replications should take, to dwarf the cost of sending it.
    task_seconds = 0.2
    #: How many times longer it may be while much work is waiting.
    backlog_factor = 1
    #: The tasks for each worker that running ahead may keep out.
    ahead_factor = 1.0

    def start(self, job: Job) -> int:
        """Prepare for a study's tasks. Gives how many of them should carry the simulator."""
        return self.size() or os.cpu_count() or 1

    def size(self) -> int | None:
        """How many tasks run at once, if that is known."""
        raise NotImplementedError

    def window(self, seconds: float | None) -> int:
        """How many tasks may be out at once, given how long one takes if that is known."""
        return self.size() or MAX_PROCESSES

    def submit(self, tasks: list[Task]) -> "list[Future[Outcome]]":
        raise NotImplementedError

    def watch(self) -> None:
        """Called several times a second."""

    def withdraw(self, out: "dict[Future[Outcome], Task]") -> "list[Future[Outcome]]":
        """Once their deadline has passed: give up those that have not begun, and list them."""
        return [future for future in out if future.cancel()]

    def locate(self, task: Task) -> tuple[int, int] | None:
        """The design and replication that a task is running, if that can be seen."""
        return place_of(task.beacon)

    def death(self, error: BaseException) -> str | None:
        """If a task's exception means that its worker died and the pool goes on, the message."""
        return None

    def close(self) -> None:
        """End what the pool itself started."""


def copy_result(source: Any, target: "Future[Outcome]") -> None:
    if target.done():
        return
    with suppress(InvalidStateError):
        try:
            outcome = source.result()
        except BaseException as error:
            target.set_exception(error)
        else:
            target.set_result(outcome)


class ThisThread(Pool):
    """For a serial study whose calls have a timeout, which only tasks enforce."""

    task_seconds = 0.005

    def size(self) -> int:
        return 1

    def submit(self, tasks: list[Task]) -> "list[Future[Outcome]]":
        futures: list[Future[Outcome]] = [Future() for _ in tasks]
        for task, future in zip(tasks, futures, strict=True):
            future.set_result(run_task(task))
        return futures


class ExecutorPool(Pool):
    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        # The interface has no size. These are the standard library's name and mpi4py's.
        sizes = (getattr(executor, name, None) for name in ("_max_workers", "num_workers"))
        self._size = next((size for size in sizes if isinstance(size, int) and size > 0), None)
        if isinstance(executor, ThreadPoolExecutor):
            self.task_seconds = 0.005

    def size(self) -> int | None:
        return self._size

    def submit(self, tasks: list[Task]) -> "list[Future[Outcome]]":
        return [self._executor.submit(run_task, task) for task in tasks]
