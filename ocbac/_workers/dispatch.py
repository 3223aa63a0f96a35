"""Keep a pool of workers supplied with a study's replications."""

import math
import os
import queue
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial

from ocbac._engine.errors import SimulationError, Trouble, failure
from ocbac._engine.ledger import Stretch
from ocbac._engine.study import Study
from ocbac._text import counted
from ocbac._workers.monitor import Monitor
from ocbac._workers.pools import Pool
from ocbac._workers.run_ahead import RunAhead
from ocbac._workers.tasks import Job, Outcome, Task

#: On Windows a wait without a timeout does not see Ctrl-C.
_POLL_SECONDS = 0.2
#: How long a study that has ended waits for replications that it no longer needs.
_GRACE_SECONDS = 1.0
_LARGEST_GROUP = 2**18
_MOST_NAMED = 8


def _size(task: Task) -> int:
    return sum(stretch.n for stretch in task.stretches)


class Dispatcher:
    def __init__(self, study: Study, pool: Pool, monitor: Monitor) -> None:
        self._study, self._ledger, self._pool, self._monitor = study, study.ledger, pool, monitor
        self._job = Job(study.model, study.settings, study.seed)
        self._ahead = RunAhead(study)
        self._out: dict[Future[Outcome], Task] = {}
        self._done: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
        #: Recent work, fading with each task, from which the size of a task follows.
        self._seconds = self._replications = 0.0
        #: Tasks sent with the simulator, less the workers that turned out to lack it.
        self._shipped = 0
        #: By (design, replication). A failure counts only once the method asks for it.
        self._faults: dict[tuple[int, int], BaseException] = {}
        #: Replications that were in a dead worker's task. Each is run alone, to find the culprit.
        self._suspects: set[tuple[int, int]] = set()
        self._deaths = 0

    def run(self) -> None:
        self._ledger.settle(self._monitor.after_round)
        if self._pool.pickles and self._study.procedure.running:
            _ = self._job.pickled
        try:
            while self._study.procedure.running:
                self._raise_if_failed()
                self._supply()
                with suppress(queue.Empty):
                    self._collect(self._done.get(timeout=_POLL_SECONDS))
                    while not self._done.empty():
                        self._collect(self._done.get())
                self._ledger.settle(self._monitor.after_round)
                self._monitor.show()
        finally:
            self._wind_up()

    def _raise_if_failed(self) -> None:
        for design, replication in sorted(self._faults):
            if replication < self._ledger.wanted[design]:
                cause = self._faults.pop((design, replication))
                raise failure(cause, self._study.place(design, replication))

    def _group(self) -> int:
        """The replications in one task: one at first, and never many more than were timed."""
        fitting = self._pool.task_seconds * self._replications / max(self._seconds, 1e-9)
        return int(max(1, min(fitting, 4 * self._replications, _LARGEST_GROUP)))

    def _supply(self) -> None:
        size, group = self._pool.size(), self._group()
        workers = size or os.cpu_count() or 1
        # Share a round out evenly, but in tasks that are worth sending.
        share = max(math.ceil(self._ledger.unclaimed / workers), group // 20, 1)
        while len(self._out) < self._pool.window():
            stretches = self._claim(self._ledger.needed, min(group, share))
            if not stretches and size is not None and len(self._out) < size:
                stretches = self._claim(partial(self._ahead.next, size, group), group)
            if not stretches:
                return
            ship = self._shipped < workers
            self._shipped += ship
            task = Task(self._job, stretches, 2 * self._pool.task_seconds, ship)
            try:
                future = self._pool.submit(task)
            except Exception as error:
                raise self._breakdown(task, error)  # noqa: B904 (it sets the cause)
            self._out[future] = task
            future.add_done_callback(self._done.put)

    def _claim(self, offer: Callable[[], Stretch | None], room: int) -> list[Stretch]:
        stretches: list[Stretch] = []
        while room > 0 and (stretch := offer()):
            design, first, n = stretch
            if (design, first) in self._suspects:
                if stretches:
                    break
                room = 1
            # A vectorized call is never cut to fit a task.
            n = self._job.source().span(first, n) if self._study.model._vectorized else min(n, room)
            stretches.append(Stretch(design, first, n))
            self._ledger.claim(stretches[-1])
            room -= n
        return stretches

    def _collect(self, future: "Future[Outcome]") -> None:
        task = self._out.pop(future)
        error = Trouble("its task was cancelled") if future.cancelled() else future.exception()
        if error is None:
            self._accept(task, future.result())
        elif self._pool.lost_one_task(error):
            self._mourn(task, error)
        else:
            raise self._breakdown(task, error)

    def _accept(self, task: Task, outcome: Outcome) -> None:
        sizes = [len(outputs) for outputs in outcome.outputs]
        for position, stretch in enumerate(task.stretches):
            self._ledger.release(stretch, sizes[position] if position < len(sizes) else 0)
        if outcome.fault is not None:
            design, first, n = task.stretches[len(sizes) - 1]
            self._fail(Stretch(design, first + sizes[-1], n - sizes[-1]), outcome.fault.cause)
        self._shipped -= outcome.lacks_job
        if any(sizes):
            self._study.saw_rng(outcome.heeded_rng)
            self._seconds = 0.8 * self._seconds + outcome.seconds
            self._replications = 0.8 * self._replications + sum(sizes)
        unwritten = None
        for (design, first, _), outputs in zip(task.stretches, outcome.outputs, strict=False):
            try:
                if len(outputs):
                    self._study.finish(design, first, outputs)
            except SimulationError as error:
                unwritten = unwritten or error
        if unwritten:
            raise unwritten

    def _fail(self, stretch: Stretch, cause: BaseException) -> None:
        # It stays claimed, so that it is never tried again.
        self._ledger.claim(stretch)
        self._faults[stretch.design, stretch.first] = cause
        self._ahead.stop(stretch.design)

    def _mourn(self, task: Task, error: BaseException) -> None:
        """A worker died with this task."""
        self._shipped -= 1
        for stretch in task.stretches:
            self._ledger.release(stretch, 0)
        vectorized = self._study.model._vectorized
        if (len(task.stretches) if vectorized else _size(task)) == 1:
            death = Trouble(
                f"a worker process died {self._pool.death}. The usual causes are a crash in "
                "compiled code and a lack of memory"
            )
            death.__cause__ = error
            self._fail(task.stretches[0], death)
            return
        self._deaths += 1
        for design, first, n in task.stretches:
            self._suspects.update((design, first + j) for j in range(1 if vectorized else n))

    def _breakdown(self, task: Task, error: BaseException) -> BaseException:
        """The pool itself failed, and cannot say which of its tasks was the cause."""
        others = [each for other in self._out.values() for each in other.stretches]
        stretches = [*task.stretches, *others]
        named = [
            f"design {self._study.labels[design]!r}, replication {first}"
            + (f" to {first + n - 1}" if n > 1 else "")
            for design, first, n in stretches[:_MOST_NAMED]
        ]
        listed = "; ".join(named) + ("; ..." if len(stretches) > _MOST_NAMED else "")
        what = str(error) if isinstance(error, Trouble) else f"{type(error).__name__}: {error}"
        trouble = Trouble(f"the workers failed ({what.strip()}). Under way were: {listed}")
        trouble.__cause__ = error
        return failure(trouble, self._study.place(*stretches[0][:2]))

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
                    abandoned += _size(task)
                    continue
                # An error here must not hide the one that stopped the study, nor spoil a result.
                with suppress(SimulationError):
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
