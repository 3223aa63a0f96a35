"""Run many independent studies of one method, a block at a time."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ocbac._core._outputs import Layout
from ocbac._core._procedure import Cancellation
from ocbac._core._streams import Streams
from ocbac._engine import procedures
from ocbac._engine.arguments import Arguments
from ocbac._engine.outputs import columns_for
from ocbac._engine.problem import Compiled, Problem
from ocbac._engine.study import run_alone
from ocbac._model.ending import Ending
from ocbac._model.question import Places
from ocbac._model.samples import Counts
from ocbac._model.settings import Settings
from ocbac._search.driver import SearchStudy


class Block(NamedTuple):
    """A row or an entry for each study."""

    counts: Counts
    places: Places
    stages: Counts
    #: The values of `Ending`.
    endings: Counts

    @property
    def finished(self) -> NDArray[np.bool_]:
        return np.isin(self.endings, [ending.value for ending in Ending if ending.finished])


def _blocks(macroreps: int, k: int) -> Iterator[range]:
    """The cuts do not depend on the workers, so neither does the rounding of any sum."""
    size = max(1, min(macroreps // 64, 512, 65_536 // k))
    for first in range(0, macroreps, size):
        yield range(first, min(first + size, macroreps))


def _in_order(
    executor: Executor, run: Callable[[range], Block], blocks: Iterable[range], window: int
) -> Iterator[Block]:
    """Like `executor.map`, which would hold every block in memory at once."""
    waiting: deque[Future[Block]] = deque()

    def oldest() -> Block:
        # On Windows a wait without a timeout does not see Ctrl-C.
        while not wait([waiting[0]], timeout=0.2).done:
            pass
        return waiting.popleft().result()

    for block in blocks:
        waiting.append(executor.submit(run, block))
        if len(waiting) > window:
            yield oldest()
    while waiting:
        yield oldest()


def _run_in_python(problem: Problem, settings: Settings, seed: int, studies: range) -> Block:
    procedure, rows = procedures.start(settings, len(problem.designs)), []
    for study in studies:
        procedure.reset()
        run_alone(procedure, problem, settings, seed, study)
        ending = procedure.ending.value
        rows.append((procedure.counts, procedure.selection(), procedure.stages, ending))
    return Block(*map(np.array, zip(*rows, strict=True)))


def _search(problem: Problem, arguments: Arguments, seed: int, studies: range) -> Block:
    counts = np.zeros((len(studies), len(problem.designs)), dtype=np.int64)
    places, stages, endings = np.zeros(counts.shape, dtype=np.int32), [], []
    for row, number in enumerate(studies):
        study = SearchStudy(problem, arguments, seed, number)
        study.run(None, None, False)
        assert study.final is not None
        procedure, spent = study.final.procedure, study.replications()
        counts[row, [*map(problem._position, spent)]] = [*spent.values()]
        places[row, [*map(problem._position, study.finalists)]] = procedure.selection()
        stages.append(study.batches + procedure.stages)
        endings.append(procedure.ending.value)
    return Block(counts, places, np.array(stages), np.array(endings))


def _run_compiled(
    problem: Compiled, settings: Settings, seed: int, blocks: Iterable[range], workers: int
) -> Iterator[Block]:
    cancellation, own = Cancellation(), threading.local()
    told = np.array(
        columns_for(settings.question, Layout(problem._outputs, problem._outputs)), np.int64
    )

    def run(studies: range) -> Block:
        if not hasattr(own, "procedure"):
            own.procedure = procedures.start(settings, len(problem.designs), cancellation)
        source = problem._compiled(Streams(seed, settings.crn, studies.start))
        return Block(*source.run_studies(own.procedure, len(studies), told))

    # Even one worker is a thread, which leaves this one free to hear Ctrl-C.
    with ThreadPoolExecutor(workers) as threads:
        try:
            yield from _in_order(threads, run, blocks, 4 * workers)
        finally:
            cancellation.request()


def run_studies(
    problem: Problem,
    settings: Settings,
    seed: int,
    macroreps: int,
    workers: int,
    search: Arguments | None = None,
) -> Generator[Block, None, None]:
    """A search needs the call's own arguments, to put them to its finalists."""
    blocks = _blocks(macroreps, len(problem.designs))
    run: Callable[[range], Block] = partial(_run_in_python, problem, settings, seed)
    if search is not None:
        run = partial(_search, problem, search, seed)
    if isinstance(problem, Compiled) and search is None:
        yield from _run_compiled(problem, settings, seed, blocks, workers)
    elif workers == 1:
        yield from map(run, blocks)
    else:
        from loky import ProcessPoolExecutor

        processes = ProcessPoolExecutor(workers)
        try:
            yield from _in_order(processes, run, blocks, 4 * workers)
        finally:
            processes.shutdown(kill_workers=True)
