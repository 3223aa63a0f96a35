"""A Dask cluster. Dask does the scheduling, so tasks go there and come back in batches."""

import math
import queue
import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

import dask.config
import dask.sizeof
from dask.utils import parse_timedelta
from distributed import KilledWorker, WorkerPlugin

from ocbac._workers import tasks
from ocbac._workers.pools import Pool, copy_result
from ocbac._workers.tasks import Job, Outcome, Task, run_task

#: A worker that holds the GIL delays the batch that has its results, but not the others.
_GATHERERS = 4
#: A gather costs about as much for one result as for many, so it waits for more to finish.
_FILL_SECONDS_A_SLOT, _LONGEST_FILL_SECONDS = 0.0003, 0.04
_LONGEST_QUEUE = 20_000
_PATIENCE_SECONDS = 2.0
_TTL = "distributed.scheduler.worker-ttl"


class _Delivery(WorkerPlugin):
    """The scheduler gives a plugin to each worker once, those that join later included."""

    def __init__(self, token: str, pickled: bytes) -> None:
        self._token, self._pickled = token, pickled

    def setup(self, worker: object) -> None:
        tasks.delivered[self._token] = self._pickled

    def teardown(self, worker: object) -> None:
        tasks.forget(self._token)


def _run_on_worker(task: Task) -> Outcome:
    # A worker's event loop sizes its messages by sampling from Python's global generator. Even
    # with one thread a worker, that would take numbers from a model that has seeded it.
    if vars(dask.sizeof).get("random") is random:
        vars(dask.sizeof)["random"] = random.Random()
    return run_task(task)


def _briefly(ask: Callable[[], Any]) -> Any:
    """The answer, or None. A message to all workers waits for ever on one that hangs."""
    answers: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def run() -> None:
        try:
            answers.put(ask())
        except Exception:
            answers.put(None)

    threading.Thread(target=run, daemon=True).start()
    with suppress(queue.Empty):
        return answers.get(timeout=_PATIENCE_SECONDS)


class DaskPool(Pool):
    # Each task costs the scheduler about a millisecond, and its round trip many more.
    backlog_factor = 5
    ahead_factor = 1.5

    def __init__(self, client: Any) -> None:
        self._client, self._size, self._count_after = client, 0, 0.0
        self._plugin: str | None = None
        self._ready: queue.SimpleQueue[tuple[Any, Future[Outcome]]] = queue.SimpleQueue()
        #: A gatherer is about to take all that is ready.
        self._filling = False
        self._gatherers = ThreadPoolExecutor(_GATHERERS, "ocbac-gather")
        self._target_seconds = parse_timedelta(
            dask.config.get("distributed.adaptive.target-duration")
        )

    def start(self, job: Job) -> int:
        if not job.small:
            self._plugin = f"ocbac-{job.token}"
            # A worker that it fails to reach says so, and a task then brings the simulator.
            with suppress(OSError):
                self._client.register_plugin(_Delivery(job.token, job.pickled), self._plugin)
        return 0

    def size(self) -> int:
        # Workers come and go, and a batch queue may not have started any yet.
        if time.monotonic() >= self._count_after:
            self._size = sum(self._client.nthreads().values())
            self._count_after = time.monotonic() + 1
        return max(self._size, 1)

    def window(self, seconds: float | None) -> int:
        # An adaptive cluster wants a thread for each `target-duration` of work that it can see,
        # so this much lets it double. Two tasks a thread also hide the round trip.
        each = 1 if seconds is None else math.ceil(self._target_seconds / seconds)
        return max(2 * self.size(), min(2 * self.size() * each, _LONGEST_QUEUE))

    def submit(self, tasks: list[Task]) -> "list[Future[Outcome]]":
        # As one group, they wait on the scheduler rather than behind a busy worker.
        keys = [(f"ocbac-{task.token}", task.number) for task in tasks]
        futures: list[Future[Outcome]] = []
        for remote in self._client.map(_run_on_worker, tasks, key=keys, pure=False):
            future: Future[Outcome] = Future()
            futures.append(future)
            # While a result is wanted, Dask computes it again if the worker that holds it dies.
            future.add_done_callback(lambda _, remote=remote: remote.release())  # type: ignore[misc]
            remote.add_done_callback(partial(self._finished, future))
        return futures

    def _finished(self, future: "Future[Outcome]", remote: Any) -> None:
        """All of Dask's callbacks share one thread, so this must not wait."""
        if not future.done():
            self._ready.put((remote, future))
            if not self._filling:
                self._filling = True
                with suppress(RuntimeError):  # the study has ended
                    self._gatherers.submit(self._gather)

    def _gather(self) -> None:
        time.sleep(min(self._size * _FILL_SECONDS_A_SLOT, _LONGEST_FILL_SECONDS))
        self._filling, batch = False, []
        with suppress(queue.Empty):
            while True:
                batch.append(self._ready.get_nowait())
        if sound := [pair for pair in batch if pair[0].status == "finished"]:
            with suppress(Exception):
                outcomes = self._client.gather([remote for remote, _ in sound])
                for (_, future), outcome in zip(sound, outcomes, strict=True):
                    with suppress(InvalidStateError):
                        future.set_result(outcome)
        # Any that failed, each with its own error.
        for remote, future in batch:
            copy_result(remote, future)

    def withdraw(self, out: "dict[Future[Outcome], Task]") -> "list[Future[Outcome]]":
        # Dask would also cancel a task that is running, and lose its replications.
        if (answers := _briefly(partial(self._client.run, tasks.begun))) is None:
            return []
        begun = {tuple(each) for answer in answers.values() for each in answer}
        waiting = (future for future, task in out.items() if (task.token, task.number) not in begun)
        return [future for future in waiting if future.cancel()]

    def locate(self, task: Task) -> tuple[int, int] | None:
        places = _briefly(partial(self._client.run, tasks.find, task.token, task.number)) or {}
        return next(filter(None, places.values()), None)

    def death(self, error: BaseException) -> str | None:
        if not isinstance(error, KilledWorker):
            return None
        events = _briefly(partial(self._client.get_events, "scheduler")) or ()
        for _, event in events:
            timed_out = isinstance(event, dict) and event.get("action") == "worker-ttl-timed-out"
            if timed_out and error.last_worker.address in event["workers"]:
                return (
                    f"Dask gave up its worker for dead after {event['ttl']:g} s without a "
                    "heartbeat, as happens while compiled code holds the GIL. If the model is "
                    f"healthy, raise Dask's setting {_TTL}, or set it to None"
                )
        return (
            "a worker process died each time that Dask tried it, or a task beside it. The usual "
            "causes are a crash in compiled code, a lack of memory, and compiled code that holds "
            f"the GIL for longer than Dask's setting {_TTL}"
        )

    def close(self) -> None:
        self._gatherers.shutdown(wait=False, cancel_futures=True)
        if self._plugin is not None:
            _briefly(partial(self._client.unregister_worker_plugin, self._plugin))
