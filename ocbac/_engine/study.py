"""One live run of a method."""

from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ocbac._core._procedure import Procedure
from ocbac._core._sources import Source
from ocbac._engine import procedures
from ocbac._engine.errors import Place, SimulationError, failure
from ocbac._engine.ledger import Ledger
from ocbac._engine.model import Model
from ocbac._journal.checkpoint import Checkpoint
from ocbac._model.ending import Ending
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Samples
from ocbac._model.seeds import Seed, root_seed
from ocbac._model.settings import Settings
from ocbac._text import counted


class Study:
    def __init__(self, settings: Settings, model: Model, rng: Seed, checkpoint: object) -> None:
        self.settings, self.model, self.labels = settings, model, model.designs
        self.procedure = procedures.start(settings, len(self.labels))
        self.notes: list[str] = []
        #: How many replications came from the journal.
        self.replayed = 0
        #: Whether the simulator drew from `rng`. None until it has been run.
        self._heeded_rng: bool | None = None
        seed = root_seed(rng)
        self.checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        if self.checkpoint is None:
            self.seed = seed
            return
        try:
            recorded = self.checkpoint.resume(model, settings, None if rng is None else seed)
            self.seed = recorded.header["seed"]
            for design, first, outputs in recorded.stretches():
                self.ledger.add(design, first, outputs)
                self.replayed += len(outputs)
        except BaseException:
            self.close()
            raise

    @cached_property
    def ledger(self) -> Ledger:
        """Only a study with a journal, with workers or run by hand has any use for one."""
        return Ledger(self.procedure, len(self.labels))

    def place(self, design: int, replication: int) -> Place:
        return Place(self.labels[design], replication, self.seed)

    def write(self, design: int, first: int, outputs: Floats) -> None:
        if self.checkpoint is None:
            return
        try:
            self.checkpoint.append(design, first, outputs)
        except OSError as cause:
            place = self.place(design, first)
            error = SimulationError(
                f"at {place}: checkpoint {self.checkpoint.path!r} could not be written "
                f"({cause.strerror or cause}). What it holds so far is safe to resume from"
            )
            raise place.mark(error) from cause

    def finish(self, design: int, first: int, outputs: Floats) -> None:
        """Keep finished outputs, even if the journal cannot."""
        try:
            self.write(design, first, outputs)
        finally:
            self.ledger.add(design, first, outputs)

    def saw_rng(self, heeded: bool) -> None:
        self._heeded_rng = self._heeded_rng or heeded

    def close(self) -> None:
        if self.checkpoint is not None:
            self.checkpoint.close()

    @property
    def unused(self) -> int:
        return self.ledger.held_count if "ledger" in vars(self) else 0

    def _unused_note(self) -> tuple[str, ...]:
        if not (unused := self.unused):
            return ()
        reason = (
            "ahead of the method's requests, or of an unfinished replication"
            if self.procedure.running
            else "ahead or by an earlier call, and the method ended without asking for them"
        )
        kept = " The checkpoint keeps them." if self.checkpoint else ""
        return (f"Not used: {counted(unused, 'more replication')}, run {reason}.{kept}",)

    def record(self) -> Record:
        """The outcome so far."""
        settings, procedure = self.settings, self.procedure
        samples = Samples(
            self.labels,
            procedure.counts,
            procedure.outputs(),
            factors=self.model._factors,
            larger_is_better=self.model._larger_is_better(),
            adaptive=settings.method._certain_count(settings, len(self.labels)) is None,
            ignored_rng=self._heeded_rng is False,
        )
        record = procedures.conclude(
            settings, procedure, samples, np.arange(len(self.labels)), live=True
        )
        if record.ending is Ending.CAPPED and settings.method._allocates:
            record = replace(
                record, needed=procedures.allocate(record, settings.step * settings.batch)
            )
        notes = (*procedures.odd_budget_note(settings), *self._unused_note(), *self.notes)
        return replace(record, seed=self.seed, notes=notes)


def source_failure(cause: Exception, source: Source, labels: tuple[Hashable, ...]) -> BaseException:
    return failure(cause, Place(labels[source.design], source.replication, source.streams.entropy))


def run_to_end(procedure: Procedure, source: Source, labels: tuple[Hashable, ...]) -> None:
    while procedure.running:
        try:
            source.fill(procedure)
        except Exception as cause:
            raise source_failure(cause, source, labels)  # noqa: B904 (it sets the cause)
        procedure.advance()
