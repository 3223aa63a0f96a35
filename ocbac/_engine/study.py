"""One live run of a method."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ocbac._core._ledger import Ledger
from ocbac._core._outputs import Layout
from ocbac._core._procedure import Procedure
from ocbac._core._sources import Source
from ocbac._core._store import Store
from ocbac._core._streams import Streams
from ocbac._engine import outputs, procedures
from ocbac._engine.deadline import Deadline
from ocbac._engine.errors import Place, SimulationError, failure
from ocbac._engine.model import Model, open_source
from ocbac._journal import identity
from ocbac._journal.checkpoint import Checkpoint
from ocbac._journal.format import Header
from ocbac._model.claim import Doubt
from ocbac._model.ending import Ending
from ocbac._model.record import Record
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.seeds import Seed, root_seed
from ocbac._model.settings import Settings
from ocbac._text import counted, listing

_MOST_PASSES, _MOST_TURNS = 1000, 10**5


def _new_ledger(procedure: Procedure, store: Store, model: Model, settings: Settings) -> Ledger:
    if model._outputs is not None and store.layout is None:
        store.lay_out(Layout(model._outputs, model._outputs))
    return Ledger(procedure, store, partial(outputs.columns_for, settings.question))


def _turns(requests: Counts) -> Counts:
    """Rows (design, end) that go through a round in passes, each with a share of every design's."""
    designs, wanted, new = requests
    passes = max(1, min(int(new.max()), _MOST_PASSES, _MOST_TURNS // designs.size))
    ends = wanted - new * np.arange(passes)[::-1, None] // passes
    return np.column_stack([np.tile(designs, passes), ends.ravel()])


def resume(
    checkpoint: Checkpoint,
    model: Model,
    settings: Settings,
    seed: int,
    seed_given: bool,
    crn_given: bool,
) -> tuple[Settings, int]:
    """Read a journal, or refuse it. Its seed and its `crn` hold, unless they were given."""

    def header_for(recorded: Header | None) -> Header:
        nonlocal settings, seed
        if recorded is not None and not seed_given:
            seed = recorded["seed"]
        if recorded is not None and not crn_given:
            settings = replace(settings, crn=recorded["crn"])
        return identity.describe(model, settings, seed)

    checkpoint.resume(header_for)
    checkpoint.maximising = [each.name for each in settings.question.objectives if each.sign < 0]
    if checkpoint.layout is not None:
        try:
            outputs.columns_for(settings.question, checkpoint.layout)
        except ValueError as error:
            raise checkpoint.refusal(error) from None
    return settings, seed


class Study:
    def __init__(
        self,
        settings: Settings,
        model: Model,
        rng: Seed,
        checkpoint: object,
        crn_given: bool,
        deadline: Deadline | None = None,
    ) -> None:
        """Without `rng`, a journal's seed holds, and so does its `crn` unless that was given."""
        self.deadline = deadline or Deadline(settings.time_limit)
        #: The driver stopped because the deadline had passed.
        self.out_of_time = False
        self.settings, self.model, self.labels = settings, model, model.designs
        self.procedure = self._new_procedure()
        self._levels = model._levels()
        self.notes: list[str] = []
        self.doubts: list[Doubt] = []
        #: Whether the simulator drew from `rng`. None until it has been run.
        self._heeded_rng: bool | None = None
        self.seed = root_seed(rng)
        self.checkpoint = (
            checkpoint if isinstance(checkpoint, Checkpoint | None) else Checkpoint(checkpoint)
        )
        try:
            store, keys = self._resume(rng is not None, crn_given)
            self.recorded = store.size
            self.streams = Streams(self.seed, self.settings.crn, keys=keys)
            self.ledger = _new_ledger(self.procedure, store, model, self.settings)
        except BaseException:
            self.close(quietly=True)
            raise
        #: The round that `takes_turns` last judged, and its answer.
        self._judged, self._in_turns = -1, False

    def _new_procedure(self) -> Procedure:
        return procedures.start(self.settings, len(self.labels))

    def _resume(self, seed_given: bool, crn_given: bool) -> tuple[Store, Counts | None]:
        """What is recorded, and the designs' positions in the journal if they differ."""
        if (checkpoint := self.checkpoint) is None:
            return Store(len(self.labels)), None
        asked = self.settings
        self.settings, self.seed = resume(
            checkpoint, self.model, asked, self.seed, seed_given, crn_given
        )
        if self.settings.crn != asked.crn:
            self.procedure = self._new_procedure()
        return checkpoint.enrol(self.model)

    def place(self, design: int, replication: int) -> Place:
        return Place.of(self.labels, self.streams, design, replication)

    def takes_turns(self) -> bool:
        """Whether the round is so large that, if time cut it short, some designs would lose out."""
        if self.deadline.is_set and self._judged != self.procedure.stages:
            self._judged, ledger = self.procedure.stages, self.ledger
            large = ledger.unclaimed >= max(2 * len(self.labels), ledger.used / 4)
            self._in_turns = (large or not self._judged) and not self.model._vectorized
            if self._in_turns:
                ledger.aim(_turns(ledger.requests()))
        return self._in_turns

    def claim(self, room: int, cut: Callable[[int, int], int] | None) -> Counts:
        """A block of up to `room` replications that the round needs."""
        if self.takes_turns():
            if len(block := self.ledger.claim(room, cut, ahead=True)):
                return block
            self._in_turns = False
        return self.ledger.claim(room, cut)

    def _unwritten(self, cause: OSError) -> str:
        assert self.checkpoint is not None
        return (
            f"checkpoint {self.checkpoint.path!r} could not be written ({cause.strerror or cause})"
            ". Whatever reached the disk is safe to resume from"
        )

    def _append(self, block: Counts, rows: Floats, layout: Layout, output: str | None) -> None:
        assert self.checkpoint is not None
        self.checkpoint.append(block, rows, layout, output)

    def write(self, block: Counts, rows: Floats, layout: Layout) -> None:
        if self.checkpoint is None:
            return
        try:
            self._append(block, rows, layout, outputs.objective(self.settings.question, layout))
        except OSError as cause:
            place = self.place(*block[0, :2].tolist())
            raise place.mark(SimulationError(f"at {place}: {self._unwritten(cause)}")) from cause

    def keep(self, block: Counts, rows: Floats, layout: Layout) -> None:
        if self.ledger.columns is None:
            self.ledger.adopt(layout)
        self.ledger.add(block, rows)

    def finish(self, block: Counts, rows: Floats, layout: Layout | None) -> None:
        """End a claim. Finished rows are kept even if the journal cannot, and the reverse."""
        if layout is None or not len(rows):
            self.ledger.release(block)
            return
        try:
            self.write(block, rows, layout)
        finally:
            self.keep(block, rows, layout)

    def settle(self, after_round: Callable[[], object] | None = None) -> None:
        """Close every round that the outputs at hand complete."""
        self.ledger.settle(after_round)
        if self.ledger.gap is not None:
            design, replication, column = self.ledger.gap
            assert self.ledger.store.layout is not None
            raise ValueError(
                f"output {self.ledger.store.layout.names[column]!r} has no value at "
                f"{self.place(design, replication)}. It was run when no question used that "
                "output, and to leave it out would bias the answer"
            )

    def saw_rng(self, heeded: bool) -> None:
        self._heeded_rng = self._heeded_rng or heeded

    def close(self, quietly: bool = False) -> None:
        """`quietly` when another error is on its way."""
        try:
            if self.checkpoint is not None:
                self.checkpoint.close(ran=self._heeded_rng is not None)
        except OSError as cause:
            if not quietly:
                error = SimulationError(self._unwritten(cause))
                error.seed = self.seed
                raise error from cause

    def _journal_notes(self, replayed: int, new: int) -> list[str]:
        if self.checkpoint is None:
            return []
        if not replayed:
            return self.checkpoint.remarks
        advice = "" if new else " If the model has changed since, start a new checkpoint."
        notes = [
            f"Read from the checkpoint: {counted(replayed, 'replication')}. Newly run: "
            f"{new:,}.{advice}"
        ]
        if new and (then := self.checkpoint.header.get("numpy", np.__version__)) != np.__version__:
            notes.append(
                f"The checkpoint was begun under NumPy {then}, and this is {np.__version__}. Some "
                "distributions draw other numbers from the same stream, so an unbroken run may "
                "differ, and replications from before and after may not pair."
            )
        return notes + self.checkpoint.remarks

    def _unused_note(self, used: int) -> list[str]:
        if not (unused := self.ledger.store.size - used):
            return []
        reason = (
            "ahead of the method's requests, or of an unfinished replication"
            if self.procedure.running
            else "ahead or by an earlier call, and the method ended without asking for them"
        )
        kept = " The checkpoint keeps them." if self.checkpoint else ""
        return [f"Not used: {counted(unused, 'more replication')}, run {reason}.{kept}"]

    def _objective_note(self) -> list[str]:
        """The one that was meant may have come as text, or as a list."""
        layout, question = self.ledger.store.layout, self.settings.question
        if (
            layout is None
            or len(layout.names) < 2
            or all(x.name is not None for x in question.objectives)
        ):
            return []
        if (chosen := outputs.objective(question, layout)) is None:
            return []
        others = listing([name for name in layout.names if name != chosen])
        return [
            f"The output optimised is {chosen!r}, as the first replication gave no single number "
            f"for {others}. Pass output to say which is meant."
        ]

    def _counts(self) -> Counts:
        """When time is up, a method whose bounds hold at any counts also takes what ran ahead."""
        settings, ledger, told = self.settings, self.ledger, self.procedure.counts
        takes_all = settings.method._compares and settings.budget is None
        cut_short = self.out_of_time and self.procedure.running
        if not (takes_all and cut_short and ledger.columns and ledger.store.size > ledger.used):
            return told
        counts = ledger.store.unbroken()
        columns = ledger.store.columns(counts)
        for output, column in zip(settings.question.outputs, ledger.columns, strict=True):
            # A gap or a value out of range is an error only once the method asks for it.
            low, high = output.support or (-np.inf, np.inf)
            if not ((low <= columns[column]) & (columns[column] <= high)).all():
                return told
        return counts

    def _samples(self, counts: Counts) -> Samples:
        settings, store = self.settings, self.ledger.store
        layout, columns = store.layout, store.columns(counts)
        if layout is None or self.ledger.columns is None:
            # Nothing has been told, so the outputs are those that the question names, and empty.
            names = tuple(dict.fromkeys(settings.question.named))
            layout = Layout(names, names)
            columns = np.empty((layout.width, 0))
        samples = Samples(
            self.labels,
            counts,
            columns[0],
            outputs=layout.kept(columns),
            factors=self.model._factors,
            levels=self._levels,
            adaptive=settings.method._certain_count(settings, len(self.labels)) is None,
            ignored_rng=self._heeded_rng is False,
            doubts=tuple(self.doubts),
        )
        objective = outputs.objective(settings.question, layout)
        samples = settings.question.with_objective(samples, objective)
        maximised = self.checkpoint is not None and self.checkpoint.was_maximised(objective)
        return replace(samples, larger_is_better=maximised or self.model._larger_is_better())

    def record(self) -> Record:
        """The outcome so far."""
        settings, order = self.settings, np.arange(len(self.labels))
        counts, ledger = self._counts(), self.ledger
        record = procedures.conclude(
            settings, self.procedure, self._samples(counts), order, live=True
        )
        used = int(counts.sum())
        new = min(used - ledger.replayed, ledger.store.size - self.recorded)
        if self.out_of_time and self.procedure.running:
            needed = np.maximum(record.needed - (counts - self.procedure.counts), 0)
            record = replace(record, ending=Ending.OUT_OF_TIME, needed=needed)
        if record.ending is Ending.CAPPED and settings.method._allocates:
            record = replace(
                record, needed=procedures.allocate(record, settings.step * settings.batch)
            )
        notes = (
            *procedures.odd_budget_note(settings),
            *self._objective_note(),
            *self._journal_notes(used - new, new),
            *self._unused_note(used),
            *self.notes,
        )
        return replace(record, seed=self.seed, notes=notes, replayed=used - new)


def source_failure(cause: Exception, source: Source, model: Model) -> BaseException:
    place = Place.of(model.designs, source.streams, source.design, source.replication)
    return failure(model._explained(cause, source), place)


def fill(
    ledger: Ledger, source: Source, model: Model, after_round: Callable[[], object] | None = None
) -> None:
    """Run to the end, where no replication is run ahead or read from a journal.

    With `after_round`, also return about once a second during a long round.
    """
    procedure = ledger.procedure
    while procedure.running:
        try:
            if after_round is None:
                source.finish(ledger)
            else:
                source.fill(ledger, True)
        except Exception as cause:
            if procedure.round_complete:
                raise  # It came from the method's decision.
            if ledger.columns is None and ledger.store.layout is not None:
                raise  # The simulator is not at fault: the question does not fit its outputs.
            raise source_failure(cause, source, model)  # noqa: B904 (it sets the cause)
        if not (procedure.running and procedure.round_complete):
            return
        procedure.advance()
        if after_round is not None:
            after_round()


def run_alone(
    procedure: Procedure, model: Model, settings: Settings, seed: int, study: int
) -> None:
    """One of many studies, of which only the procedure's outcome is wanted."""
    ledger = _new_ledger(procedure, Store(len(model.designs)), model, settings)
    fill(ledger, open_source(model, settings, Streams(seed, settings.crn, study)), model)
