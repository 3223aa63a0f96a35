"""Take a study to its end, in this process or on workers."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from itertools import count
from typing import Any

import numpy as np

from ocbac._core._sources import Source
from ocbac._engine.errors import failure
from ocbac._engine.grid import Point
from ocbac._engine.model import Model, open_source
from ocbac._engine.study import Study, fill, source_failure
from ocbac._workers.dispatch import Dispatcher
from ocbac._workers.kinds import open_pool
from ocbac._workers.monitor import Monitor
from ocbac._workers.signals import tidy_on_sigterm
from ocbac._workers.tasks import Job, Part, new_beacon

_BLOCK_SECONDS = 0.2
_LARGEST_BLOCK = 2**16


def _run_straight(study: Study, source: Source, monitor: Monitor) -> None:
    while study.procedure.running:
        fill(study.ledger, source, study.model, monitor.after_round if monitor.wanted else None)
        monitor.show()


def _run_in_blocks(study: Study, source: Source, monitor: Monitor) -> None:
    """Between blocks, rows go to the journal and the clock is read."""
    model, ledger, beacon = study.model, study.ledger, new_beacon()
    cut = source.span if model._vectorized else None
    room = model._unrecorded if study.checkpoint else _LARGEST_BLOCK
    study.settle(monitor.after_round)
    while study.procedure.running:
        if (left := study.deadline.left) <= 0:
            study.out_of_time = True
            return
        # A claim would cost more than a small round of a fast model.
        claims = study.checkpoint or not study.procedure.stages or study.takes_turns()
        block = study.claim(room, cut) if claims else None
        try:
            if block is None:
                source.fill(ledger, False, min(_BLOCK_SECONDS, left))
            else:
                source.run(block, min(_BLOCK_SECONDS, left), beacon)
        except Exception as cause:
            raise source_failure(cause, source, model)  # noqa: B904 (it sets the cause)
        finally:
            if block is not None:
                study.finish(block, source.rows(), source.reader.layout)
        study.settle(monitor.after_round)
        monitor.show()


def _run_here(study: Study, monitor: Monitor) -> None:
    source = open_source(study.model, study.settings, study.streams)
    source.reader.expect(study.ledger.store.layout)
    try:
        in_blocks = study.checkpoint or study.deadline.is_set
        (_run_in_blocks if in_blocks else _run_straight)(study, source, monitor)
    finally:
        if study.ledger.store.size > study.recorded:
            study.saw_rng(study.model._heeded_rng(source))


def _say_where(stop: BaseException, study: Study) -> None:
    """For Ctrl-C, which can come anywhere: name the first replication that is still missing."""
    designs, wanted, _ = study.ledger.requests()
    told = study.procedure.counts[designs]
    if (short := np.flatnonzero(told < wanted)).size:
        failure(stop, study.place(int(designs[short[0]]), int(told[short[0]])))
    else:
        stop.args = stop.args or (f"interrupted between two rounds (rng={study.seed})",)
        vars(stop).update(design=None, replication=None, seed=study.seed)


class Runner(ExitStack):
    """Runs studies of one model in turn, on workers that are kept until it is closed."""

    def __init__(self, model: Model, workers: Any, monitor: Monitor) -> None:
        """`workers` is None for this process."""
        super().__init__()
        self._model, self._workers, self._monitor = model, workers, monitor
        self._dispatcher: Dispatcher | None = None
        self._parts = count()

    def _dispatch(
        self, study: Study, points: Sequence[Point] | None, idle: Callable[[], bool] | None
    ) -> None:
        if self._dispatcher is None:
            if isinstance(self._workers, int):
                self.enter_context(tidy_on_sigterm())
            pool = self.enter_context(closing(open_pool(self._workers)))
            job = Job(self._model, study.settings, study.streams)
            self._dispatcher = Dispatcher(job, pool, self._monitor)
        part = None
        if points is not None:
            part = Part(next(self._parts), points, study.settings.for_workers(), study.streams)
        self._dispatcher.run(study, part, idle)

    def run(
        self,
        study: Study,
        points: Sequence[Point] | None = None,
        idle: Callable[[], bool] | None = None,
    ) -> None:
        """With `points`, the study's designs are those of the model's grid."""
        try:
            with self._monitor.watching(study):
                if self._workers is None and study.model._timeout is None:
                    _run_here(study, self._monitor)
                else:
                    self._dispatch(study, points, idle)
        except Exception:
            raise
        except BaseException as stop:
            if not hasattr(stop, "replication"):
                _say_where(stop, study)
            raise


def run(study: Study, workers: Any, monitor: Monitor) -> None:
    with Runner(study.model, workers, monitor) as runner:
        runner.run(study)
