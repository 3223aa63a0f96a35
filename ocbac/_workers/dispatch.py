"""Keep a pool of workers supplied with a study's replications."""

import math
import os
import queue
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress

import numpy as np

from ocbac._core._outputs import changed
from ocbac._engine.errors import SimulationError, Trouble, failure
from ocbac._engine.study import Study
from ocbac._model.claim import Doubt
from ocbac._text import counted
from ocbac._workers.monitor import Monitor
from ocbac._workers.pools import Pool
from ocbac._workers.run_ahead import RunAhead
from ocbac._workers.tasks import Job, Outcome, Overdue, Part, Task

#: On Windows a wait without a timeout does not see Ctrl-C.
_POLL_SECONDS = 0.2
#: How long a study that has ended waits for replications that it no longer needs.
_GRACE_SECONDS = 1.0
_LARGEST_GROUP = 2**18
_MOST_NAMED = 8


class Dispatcher:
    """It runs a study of the job's model, or several in turn, each on a part of its grid."""

    def __init__(self, job: Job, pool: Pool, monitor: Monitor) -> None:
        self._job, self._pool, self._monitor = job, pool, monitor
        self._started = False
        #: The oldest first.
        self._out: dict[Future[Outcome], Task] = {}
        self._done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        #: Recent work, fading with each task, from which the size of a task follows.
        self._seconds = self._replications = 0.0
        #: How many more tasks should carry the simulator.
        self._to_ship = 0
        #: By (design, replication). A failure counts only once the method asks for it.
        self._faults: dict[tuple[int, int], BaseException] = {}
        self._deaths = 0
        #: How far some worker's clock was found to be ahead of this machine's.
        self._skew = 0.0
        self._withdraw_after = 0.0
        #: By process, where its global generators stood before its first task.
        self._global_starts: dict[int, list[tuple[str, int]]] = {}

    def _begin(self, study: Study, part: Part | None) -> None:
        self._study, self._ledger, self._part = study, study.ledger, part
        # A vectorized call is never cut to fit a task.
        self._cut = self._job.source(part).span if study.model._vectorized else None
        self._ahead = RunAhead(study)
        self._out, self._faults, self._deaths = {}, {}, 0
        study.settle(self._monitor.after_round)
        if study.procedure.running and not self._started:
            self._started, self._to_ship = True, self._pool.start(self._job)

    def run(self, study: Study, part: Part | None, idle: Callable[[], bool] | None) -> None:
        """While no result is waiting, `idle` does brief pieces of work, until it is false."""
        self._begin(study, part)
        try:
            while self._study.procedure.running:
                self._raise_if_failed()
                wait_seconds = _POLL_SECONDS
                if (left := self._study.deadline.left) > 0:
                    self._supply()
                    wait_seconds = min(wait_seconds, left)
                elif self._is_drained():
                    self._study.out_of_time = True
                    break
                while idle is not None and self._done.empty() and idle():
                    pass
                with suppress(queue.Empty):
                    self._collect(self._done.get(timeout=wait_seconds))
                    for _ in range(self._done.qsize()):
                        self._collect(self._done.get())
                self._pool.watch()
                self._study.settle(self._monitor.after_round)
                self._monitor.show()
        except KeyboardInterrupt as stop:
            self._name_the_slowest(stop)
            raise
        finally:
            self._wind_up()

    def _is_drained(self) -> bool:
        """After the deadline, only the replications under way are waited for."""
        if self._out and time.monotonic() >= self._withdraw_after:
            for future in self._pool.withdraw(self._out):
                self._ledger.release(self._out.pop(future).block)
            self._withdraw_after = time.monotonic() + _GRACE_SECONDS
        return not self._out

    def _raise_if_failed(self) -> None:
        for design, replication in sorted(self._faults):
            if replication < self._ledger.wanted(design):
                cause = self._faults.pop((design, replication))
                raise failure(cause, self._study.place(design, replication))

    def _name_the_slowest(self, stop: KeyboardInterrupt) -> None:
        """Tasks return within seconds unless a call is slow, so one that hangs is the oldest."""
        task = next((task for future, task in self._out.items() if not future.done()), None)
        if task is None or hasattr(stop, "replication"):
            return
        found = self._pool.locate(task)
        place = self._study.place(*found or task.place(0))
        if found is None and task.size > 1 and not stop.args:
            stop.args = (f"interrupted in a group of {task.size:,} replications from {place}",)
        failure(stop, place)

    def _group(self) -> int:
        """The replications in one task: one at first, and never many more than were timed."""
        fitting = self._pool.task_seconds * self._replications / max(self._seconds, 1e-9)
        return int(max(1, min(fitting, 4 * self._replications, _LARGEST_GROUP)))

    def _next_tasks(self) -> list[Task]:
        pool, ledger = self._pool, self._ledger
        size, group = pool.size(), self._group()
        workers = size or os.cpu_count() or 1
        seconds = group * self._seconds / max(self._replications, 1)
        # Until tasks have grown to their full length, a long queue would fill with tiny ones.
        grown = seconds > pool.task_seconds / 4
        window = pool.window(seconds if grown else None)
        # A backlog is left to run down a little, so that tasks go in batches.
        if size is not None and len(self._out) > max(0.75 * window, 2 * size):
            return []
        # Share a round out evenly, but in tasks that are worth sending.
        room = min(group, max(math.ceil(ledger.unclaimed / workers), group // 20, 1))
        longest = pool.backlog_factor * min(pool.task_seconds / seconds, 1) if grown else 1
        tasks: list[Task] = []
        while (out := len(self._out) + len(tasks)) < window:
            # Tasks shorten as the round runs out, so that the workers finish it together.
            factor = max(1, min(int(longest), ledger.unclaimed // (2 * workers * room)))
            block = self._study.claim(factor * room, self._cut)
            if not len(block) and size is not None and out < int(pool.ahead_factor * size):
                block = self._ahead.claim(size, group)
            if not len(block):
                break
            ship = self._to_ship > 0
            self._to_ship -= ship
            allowed = 2 * factor * pool.task_seconds
            tasks.append(Task(self._job, block, ledger.store.layout, allowed, ship))
        return tasks

    def _supply(self) -> None:
        tasks = self._next_tasks()
        for task in tasks:
            task.part = self._part
            task.deadline = time.time() + self._study.deadline.left + self._skew
        try:
            futures = self._pool.submit(tasks) if tasks else []
        except Exception as error:
            raise self._breakdown(tasks[0], error)  # noqa: B904 (it sets the cause)
        for future, task in zip(futures, tasks, strict=True):
            self._out[future] = task
            future.add_done_callback(self._done.put)

    def _collect(self, future: "Future[Outcome]") -> None:
        if (task := self._out.pop(future, None)) is None:
            return  # It was withdrawn.
        error = Trouble("its task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            self._accept(task, future.result())
        elif isinstance(error, Overdue):
            self._to_ship += 1
            self._ledger.release(task.block)
            self._fail(error.place, error)
        elif message := self._pool.death(error):
            self._handle_worker_death(task, error, message)
        else:
            raise self._breakdown(task, error)

    def _accept(self, task: Task, outcome: Outcome) -> None:
        rows, layout, known = outcome.rows, outcome.layout, self._ledger.store.layout
        cause = None if outcome.fault is None else outcome.fault.cause
        self._to_ship += outcome.lacks_job
        if outcome.too_late is not None:
            self._skew = max(self._skew, outcome.too_late - time.time())
        # The first tasks each learn the outputs for themselves.
        if len(rows) and layout and known and layout.names != known.names:
            if set(layout.names) == set(known.names):
                rows = np.ascontiguousarray(rows[:, [*map(layout.names.index, known.names)]])
            else:
                rows, cause = rows[:0], changed(known, layout)
        if len(rows):
            self._seconds = 0.8 * self._seconds + outcome.seconds
            self._replications = 0.8 * self._replications + len(rows)
            self._study.saw_rng(outcome.heeded_rng)
        self._study.finish(task.block, rows, known or layout)
        if cause is not None:
            place = cause.place if isinstance(cause, Overdue) else task.place(len(rows))
            if not self._ledger.store.has(*place):
                self._fail(place, cause)
            elif not isinstance(cause, Overdue):  # which finished at the last moment
                raise failure(cause, self._study.place(*place))
        if not self._study.doubts and (doubt := self._sharing(outcome)):
            self._study.doubts.append(doubt)
            # At once, as the study may run for hours.
            warnings.warn(f"{doubt.reason}; {doubt.remedy}", stacklevel=1)

    def _sharing(self, outcome: Outcome) -> Doubt | None:
        if module := outcome.shared_generator:
            return Doubt(
                f"the simulator uses the global generator of `{module}` on threads that share it, "
                "so replications take each other's random numbers",
                "run it on processes, or on Dask with threads_per_worker=1, and with a new "
                "checkpoint",
            )
        if not outcome.global_starts or outcome.process in self._global_starts:
            return None
        seen = {start for starts in self._global_starts.values() for start in starts}
        self._global_starts[outcome.process] = outcome.global_starts
        for module, _ in seen.intersection(outcome.global_starts):
            return Doubt(
                f"the simulator draws from the global generator of `{module}`, which began alike "
                "in two worker processes, so they repeat each other's random numbers",
                "draw from the rng or seed that it is given, and start a new checkpoint",
            )
        return None

    def _fail(self, place: tuple[int, int], cause: BaseException) -> None:
        self._ledger.fail(*place)
        self._faults[place] = cause

    def _handle_worker_death(self, task: Task, error: BaseException, message: str) -> None:
        """A worker died with this task. Each of its calls is run alone, to find the culprit."""
        self._to_ship += 1
        self._ledger.release(task.block, alone=True)
        if (len(task.block) if self._cut else task.size) > 1:
            self._deaths += 1
            return
        death = Trouble(message)
        death.__cause__ = error
        self._fail(task.place(0), death)

    def _breakdown(self, task: Task, error: BaseException) -> BaseException:
        """The pool itself failed, and cannot say which of its tasks was the cause."""
        stretches = np.concatenate([each.block for each in (task, *self._out.values())])
        stretches[:, 1] += self._study.streams.first
        named = [
            f"design {self._study.labels[design]!r}, replication {first}"
            + (f" to {first + n - 1}" if n > 1 else "")
            for design, first, n in stretches[:_MOST_NAMED].tolist()
        ]
        listed = "; ".join(named) + ("; ..." if len(stretches) > _MOST_NAMED else "")
        if isinstance(error, UnboundLocalError) and error.__context__:
            error = error.__context__  # loky trips as it tidies up after a failure to start
        what = str(error) if isinstance(error, Trouble) else f"{type(error).__name__}: {error}"
        trouble = Trouble(f"the workers failed ({what.strip()}). Under way were: {listed}")
        trouble.__cause__ = error
        return failure(trouble, self._study.place(*task.place(0)))

    def _wind_up(self) -> None:
        """Withdraw what has not begun, and keep what has finished."""
        ended = not self._study.procedure.running
        for task in self._out.values():
            task.cancel()
        try:
            if ended:
                wait(self._out, _GRACE_SECONDS)
        finally:
            abandoned = 0
            for future, task in list(self._out.items()):
                if not future.done():
                    future.cancel()
                    abandoned += task.size
                    continue
                # An error here must not hide the one that stopped the study, nor spoil a result.
                with suppress(SimulationError, ValueError, KeyboardInterrupt):
                    self._collect(future)
            if ended:
                self._report(abandoned)

    def _report(self, abandoned: int) -> None:
        notes = self._study.notes
        if abandoned:
            notes.append(
                f"Not used: {counted(abandoned, 'replication')} begun ahead, and abandoned when "
                "the method ended."
            )
        if self._faults:
            (design, replication), cause = min(self._faults.items(), key=lambda fault: fault[0])
            what = str(cause) if isinstance(cause, Trouble) else repr(cause)
            notes.append(
                f"{counted(len(self._faults), 'replication')} that ran ahead failed, which does "
                "not affect the result, as the method ended without asking for any of them. One "
                f"was {self._study.place(design, replication)}: {what.splitlines()[0]}"
            )
        if self._deaths:
            notes.append(
                f"A worker process died {counted(self._deaths, 'time')} amid a group of short "
                "replications. Those needed were run again, with the same random numbers."
            )
