"""Take a study to its end, in this process or on workers."""

from contextlib import closing
from typing import Any

from ocbac._core._sources import Source
from ocbac._engine.errors import failure
from ocbac._engine.model import open_source
from ocbac._engine.study import Study, run_to_end, source_failure
from ocbac._workers.dispatch import Dispatcher
from ocbac._workers.monitor import Monitor
from ocbac._workers.pools import open_pool


def _run_watched(study: Study, source: Source, monitor: Monitor) -> None:
    procedure = study.procedure
    while procedure.running:
        try:
            source.fill(procedure, briefly=True)
        except Exception as cause:
            raise source_failure(cause, source, study.labels)  # noqa: B904
        if procedure.round_complete:
            procedure.advance()
            monitor.after_round()
        else:
            monitor.show()


def _run_journalled(study: Study, source: Source, monitor: Monitor) -> None:
    ledger = study.ledger
    ledger.settle(monitor.after_round)
    while stretch := ledger.needed():
        try:
            outputs = source.call(*stretch)
        except Exception as cause:
            raise source_failure(cause, source, study.labels)  # noqa: B904
        study.finish(stretch.design, stretch.first, outputs)
        ledger.settle(monitor.after_round)
        monitor.show()


def _run_here(study: Study, monitor: Monitor) -> None:
    source = open_source(study.model, study.settings, study.seed)
    try:
        if study.checkpoint is not None:
            _run_journalled(study, source, monitor)
        elif monitor.wanted:
            _run_watched(study, source, monitor)
        else:
            run_to_end(study.procedure, source, study.labels)
    finally:
        if study.procedure.counts.sum() + study.unused > study.replayed:
            study.saw_rng(study.model._heeded_rng(source))


def _say_where(stop: BaseException, study: Study) -> None:
    """For Ctrl-C, which can come anywhere: name the first replication that is still missing."""
    if pending := study.procedure.pending():
        failure(stop, study.place(*pending[0][:2]))
    else:
        stop.args = stop.args or (f"interrupted between two rounds, seed {study.seed}",)
        vars(stop).update(design=None, replication=None, seed=study.seed)


def run(study: Study, workers: Any, monitor: Monitor) -> None:
    """`workers` is None for this process."""
    try:
        with monitor.watching(study):
            if workers is None:
                _run_here(study, monitor)
            else:
                with closing(open_pool(workers)) as pool:
                    Dispatcher(study, pool, monitor).run()
    except Exception:
        raise
    except BaseException as stop:
        if not hasattr(stop, "replication"):
            _say_where(stop, study)
        raise
