"""Run a search's batches, each as a small study of its own."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ocbac import methods
from ocbac._core._outputs import Layout
from ocbac._core._procedure import Procedure
from ocbac._core._store import Store
from ocbac._core._streams import Streams
from ocbac._engine import procedures
from ocbac._engine.deadline import Deadline
from ocbac._engine.grid import Point
from ocbac._engine.model import Model
from ocbac._engine.study import Study
from ocbac._journal.checkpoint import Checkpoint
from ocbac._model.claim import Doubt
from ocbac._model.samples import Counts, Floats
from ocbac._model.search import SearchLog
from ocbac._model.settings import Settings
from ocbac._questions.best import Best
from ocbac._search.logbook import Logbook
from ocbac._search.optimisers import excess
from ocbac._search.rule import Block
from ocbac._text import counted
from ocbac._workers.running import Runner

#: The finalists' replications count from 0, and the search's from here. Journals depend on it.
FIRST_REPLICATION = 10**9


class OutOfTime(Exception):
    """The search's share of the time limit has passed."""


class _Batch(Study):
    """The same n replications of each design. They go to the journal as trials.

    A procedure needs two designs. So a lone one is listed twice, and its twin is never run.
    """

    def __init__(
        self,
        settings: Settings,
        model: Model,
        streams: Streams,
        layout: Layout | None,
        checkpoint: Checkpoint | None,
        deadline: Deadline,
    ) -> None:
        self._layout, self._size = layout, len(set(model.designs))
        super().__init__(settings, model, streams.entropy, None, True, deadline)
        self.streams, self.checkpoint = streams, checkpoint
        if checkpoint is not None and layout is not None:
            self._recall(checkpoint, layout)
        self.recorded = self.ledger.store.size

    def _new_procedure(self) -> Procedure:
        plain = replace(self.settings, question=Best(maximize=False))
        procedure = procedures.start(plain, len(self.labels))
        if self._size == 1:
            procedure.tell(1, np.zeros(self.settings.n0))
        return procedure

    def _resume(self, seed_given: bool, crn_given: bool) -> tuple[Store, Counts | None]:
        store = Store(len(self.labels))
        if self._layout is not None:
            store.lay_out(self._layout)
        return store, None

    def _recall(self, checkpoint: Checkpoint, layout: Layout) -> None:
        for design, label in enumerate(self.labels[: self._size]):
            for number in range(self.settings.n0):
                if (row := checkpoint.trial(label, self.streams.first + number)) is not None:
                    self.keep(np.array([[design, number, 1]]), np.array([row]), layout)

    def _append(self, block: Counts, rows: Floats, layout: Layout, output: str | None) -> None:
        assert self.checkpoint is not None
        places = [(d, first + j) for d, first, n in block.tolist() for j in range(n)][: len(rows)]
        labels = [self.labels[design] for design, _ in places]
        numbers = [self.streams.first + number for _, number in places]
        self.checkpoint.append_trials(labels, numbers, rows, layout, output)

    def means(self) -> Floats:
        """A row a design, and a column for each output that the question uses."""
        assert self.ledger.columns is not None
        store = self.ledger.store
        values = store.columns(store.unbroken())[[*self.ledger.columns]]
        return np.asarray(values.reshape(len(values), self._size, -1).mean(axis=2).T)


class TrialRunner:
    """What the rule calls `Trials`."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        streams: Streams,
        runner: Runner,
        checkpoint: Checkpoint | None,
        logbook: Logbook,
        cost: Callable[[Point], float] | None,
        deadline: Deadline,
    ) -> None:
        self._model, self._settings, self._streams, self._runner = model, settings, streams, runner
        self._checkpoint, self._logbook, self._cost = checkpoint, logbook, cost
        self._deadline = deadline
        self._layout = checkpoint.layout if checkpoint else None
        self._scores: dict[tuple[Point, Block], Floats] = {}
        self._counts: Counter[Point] = Counter()
        self._stages: list[str] = []
        self._ends: list[int] = []
        #: Every point that has been proposed, in order.
        self.proposed: dict[Point, None] = {}
        #: The replications used, and those of them that came from the journal.
        self.spent = self.replayed = 0
        self.batches = 0
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []

    def propose(self, points: list[Point]) -> list[Point]:
        grid, recorded = self._model._grid, self._logbook.batch(points)
        assert grid is not None
        if recorded is not points:
            # `where` may have been tightened since.
            recorded = [each if grid._allows(each) else points[0] for each in recorded]
        self.proposed.update(dict.fromkeys(recorded))
        return recorded

    def _scored(self, points: list[Point], means: Floats) -> Floats:
        question = self._settings.question
        if self._cost is not None:
            objective, limited = np.array([*map(self._cost, points)]), means
        else:
            objective, limited = question.sign * means[:, 0], means[:, 1:]
        excesses = (
            each.sign * (column - each.limit) / each.tolerance
            for each, column in zip(question.constraints, limited.T, strict=True)
        )
        return np.column_stack([objective, *excesses])

    def _batch(self, points: list[Point], block: Block) -> _Batch:
        size, common = len(points) * block.n, self._streams
        settings = replace(
            self._settings.asking(pstar=None),
            method=methods.Equal(),
            budget=size,
            limit=size,
            n0=block.n,
            crn=True,
            batch=1,
        )
        streams = Streams(common.entropy, True, common.study, None, FIRST_REPLICATION + block.first)
        model = self._model._at(points)
        return _Batch(settings, model, streams, self._layout, self._checkpoint, self._deadline)

    def run(
        self, stage: str, points: list[Point], block: Block, idle: Callable[[], bool] | None = None
    ) -> Floats:
        if new := [each for each in dict.fromkeys(points) if (each, block) not in self._scores]:
            listed = new if len(new) > 1 else [*new, *new]
            batch, before = self._batch(listed, block), self.spent
            batch.doubts, batch.notes = self.doubts, self.notes
            try:
                self._runner.run(batch, listed, idle)
            finally:
                self.spent += batch.ledger.store.size
                self.replayed += batch.recorded
                # A batch that time or a failure cut short has still tried some designs.
                self._counts.update(
                    dict(zip(new, batch.ledger.store.unbroken().tolist(), strict=False))
                )
            if batch.procedure.running:
                raise OutOfTime
            self._layout = batch.ledger.store.layout
            scores = self._scored(new, batch.means())
            self._scores.update(
                ((point, block), row) for point, row in zip(new, scores, strict=True)
            )
            self.batches += 1
            self._stages += [stage] * len(new)
            self._ends += range(before + block.n, self.spent + 1, block.n)
        return np.array([self._scores[point, block] for point in points])

    def counts(self) -> Counter[Point]:
        return self._counts.copy()

    def journal_notes(self) -> list[str]:
        if self._checkpoint is None:
            return []
        notes = []
        if self.replayed:
            notes.append(
                f"Of the search's {self.spent:,} replications, {self.replayed:,} were read from "
                "the checkpoint."
            )
        if (unused := len(self._checkpoint.trials) - self.spent) > 0:
            notes.append(
                f"Not used: {counted(unused, 'replication')} of an earlier search, with another "
                "grid, question, budget or rule. The checkpoint keeps them."
            )
        return notes

    def log(self, tried: int) -> SearchLog:
        assert self._model._grid is not None
        survey, question = self._model._grid._survey, self._settings.question
        scores = np.reshape([*self._scores.values()], (-1, 1 + len(question.constraints)))
        return SearchLog(
            tried=tried,
            possible=max(survey.allowed, tried),
            possible_is_exact=survey.exact,
            replications=self.spent,
            stages=tuple(self._stages),
            spent=np.array(self._ends, dtype=np.int64),
            means=question.sign * scores[:, 0],
            within_limits=excess(scores) == 0,
        )
