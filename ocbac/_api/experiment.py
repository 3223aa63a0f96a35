"""`Experiment`: a study whose loop belongs to the caller."""

import os
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal, Never, Self

import numpy as np

from ocbac._checks import refuse_keywords, whole_number
from ocbac._core._outputs import BadOutput, Layout
from ocbac._core._reader import Reader
from ocbac._core._streams import Streams
from ocbac._engine.arguments import Arguments, for_simulator
from ocbac._engine.designs import Designs
from ocbac._engine.errors import SimulationError, failure, naming_violations
from ocbac._engine.model import Unrun
from ocbac._engine.outputs import columns_for
from ocbac._engine.study import Study
from ocbac._model.goals import Constraint, Goal
from ocbac._model.method import Method
from ocbac._model.samples import Floats
from ocbac._model.seeds import Seed
from ocbac._model.support import complaint
from ocbac._questions.asking import Amount, Cost, Within
from ocbac._results.selection import SelectionResults


@dataclass(frozen=True)
class Run:
    """One replication that an `Experiment` waits for. It pickles.

    Attributes
    ----------
    design
        The design to simulate.
    replication : int
        Its number among the design's replications, from 0.
    seed : int
        From 1 to 2**31 - 1, for a simulator that makes its own random numbers.
    """

    design: Any = field(hash=False)
    replication: int
    seed: int
    #: The study's seed, whether it has common random numbers, and the key of the design's stream.
    _stream: tuple[int, bool, int] = field(repr=False)

    @cached_property
    def rng(self) -> np.random.Generator:
        """The generator that `select_best` would hand to the simulator."""
        entropy, crn, position = self._stream
        return Streams(entropy, crn).generator(position, self.replication)


class Experiment:
    """A study in which you run the replications: `ask` which, and `tell` their values.

    With the same seed, and each value made from its run's ``rng``, the result is that of
    `select_best`. Use an experiment from one thread at a time.

    Parameters
    ----------
    designs, method, best, pstar, within, delta, precision, budget, n0, step, crn, batch, goal, rng
        As for `select_best`.
    output, constraints, cost, baseline, top, objectives
        As for `select_best`. Tell named outputs, such as a dict.
    time_limit : float, optional
        Seconds from now, after which it is `done` and asks for nothing. Runs that were already
        asked for can still be told.
    checkpoint : path, optional
        A journal of the values told, from which an experiment with the same arguments resumes,
        in this process or a later one. It is locked until the experiment is done, closed or
        collected, or until a new one in this process takes it over.

    Examples
    --------
    >>> import ocbac
    >>> experiment = ocbac.Experiment([2, 3, 4, 5, 6], within=0.25, rng=1)
    >>> while not experiment.done:
    ...     for run in experiment.ask():
    ...         experiment.tell(run, 2 * run.design + run.rng.normal(32 / run.design, 1))
    >>> experiment.result().best
    4
    """

    def __init__(
        self,
        designs: Iterable[Any],
        method: str | Method = "auto",
        *,
        best: Literal["min", "max"] = "min",
        pstar: float | None = None,
        within: Within | None = None,
        delta: float | None = None,
        budget: int | None = None,
        time_limit: float | None = None,
        n0: int | None = None,
        step: int | None = None,
        crn: bool | None = None,
        batch: int = 1,
        goal: Goal | None = None,
        output: str | None = None,
        constraints: Iterable[Constraint] | None = None,
        cost: Cost | None = None,
        baseline: Any = None,
        top: int | None = None,
        objectives: Mapping[str, Literal["min", "max"]] | None = None,
        precision: Amount | None = None,
        rng: Seed = None,
        checkpoint: str | os.PathLike[str] | None = None,
        **unknown: Never,
    ) -> None:
        refuse_keywords("Experiment", unknown)
        model = Unrun(designs)
        settings = for_simulator(Arguments.among(locals()), model)
        self._designs = Designs(model.designs, model._passed)
        self._positions = {label: position for position, label in enumerate(model.designs)}
        self._study = study = Study(settings, model, rng, checkpoint, crn is not None)
        self._streams = study.streams
        keys = self._streams.keys
        self._by_key = None if keys is None else {key: at for at, key in enumerate(keys.tolist())}
        self._closed = self._warned = False
        if study.checkpoint is not None:
            study.checkpoint.give_way()
        self._settle()

    def _settle(self) -> None:
        with naming_violations(self._study.labels, self._streams):
            self._study.settle()
        if not self._study.procedure.running:
            self._study.close()

    @property
    def done(self) -> bool:
        """Whether the method asks for nothing more. `result` says whether it finished."""
        return not self._study.procedure.running or self._study.deadline.passed

    def _run(self, design: int, replication: int) -> Run:
        streams = self._streams
        seed = streams.seed(design, replication)
        stream = streams.entropy, streams.crn, streams.key(design)
        return Run(
            (self._designs.passed or self._designs.labels)[design], replication, seed, stream
        )

    def _check_open(self) -> None:
        checkpoint = self._study.checkpoint
        closed = self._closed or (checkpoint is not None and checkpoint.closed)
        if closed and self._study.procedure.running:
            why = "is closed" if self._closed else "has lost its checkpoint to a newer one"
            raise ValueError(f"this experiment {why}")

    def ask(self) -> list[Run]:
        """The runs that the method waits for, which may be run side by side.

        A run is listed on every call until it is told. The list is empty only when `done`.
        """
        self._check_open()
        # Ctrl-C may have come between a round's last value and the decision.
        self._settle()
        if self.done:
            return []
        store = self._study.ledger.store
        return [
            self._run(design, number)
            for design, first, n in self._study.procedure.pending()
            for number in range(first, first + n)
            if not store.has(design, number)
        ]

    def _is_design(self, position: int, design: Any) -> bool:
        if position >= len(self._positions):
            return False
        if self._designs.passed is not None:
            # Such settings may hold objects without equality, so their names must do.
            return isinstance(design, Mapping) and [*design] == [*self._designs.passed[position]]
        # A label without equality, once pickled, is known only by its position.
        comparable = type(design).__eq__ is not object.__eq__  # type: ignore[comparison-overlap]
        return self._positions.get(design, None if comparable else position) == position

    def _locate(self, run: object) -> tuple[int, int]:
        if isinstance(run, Run):
            entropy, crn, key = run._stream
            design = key if self._by_key is None else self._by_key.get(key, len(self._positions))
            same_streams = (entropy, crn) == (self._streams.entropy, self._streams.crn)
            if not (same_streams and self._is_design(design, run.design)):
                raise ValueError(f"{run} is unknown: it belongs to another experiment")
            return design, run.replication
        if not (isinstance(run, tuple) and len(run) == 2):
            raise TypeError(f"run must come from ask(), or be (design, replication), not {run!r}")
        known = isinstance(run[0], Hashable) and run[0] in self._positions
        position = self._positions[run[0]] if known else self._designs.position("design", run[0])
        return position, whole_number("replication", run[1], 0)

    def _read(self, value: object) -> tuple[Floats, Layout]:
        question = self._study.settings.question
        reader = Reader(question.named)
        reader.expect(self._study.ledger.store.layout)
        rows, layout = reader.rows(value, 1), reader.layout
        assert layout is not None
        for column, (_, _, support) in zip(
            columns_for(question, layout), question.outputs, strict=True
        ):
            if support and not support[0] <= rows[0, column] <= support[1]:
                raise BadOutput(f"returned {complaint(rows[0, column], support)}")
        return rows, layout

    def tell(self, run: Run | tuple[Any, int], value: Any) -> None:
        """Give the output of a pending run, in any order.

        Parameters
        ----------
        run : Run or (design, replication)
            The pair serves when the run was asked for in another process.
        value : float, or named outputs
            Whatever a simulator may return.

        Raises
        ------
        ValueError
            If the run was told before or never asked for, or the value lacks a finite number
            that the question needs. Nothing changes.
        SimulationError
            If the checkpoint cannot be written. The run stays pending, and may be told again.
        """
        self._check_open()
        study = self._study
        design, replication = self._locate(run)
        place = study.place(design, replication)
        if study.ledger.store.has(design, replication):
            raise ValueError(f"{place} was already told")
        if replication >= study.ledger.wanted(design):
            why = "the experiment is done" if self.done else "ask() lists the pending runs"
            raise ValueError(f"{place} is unknown: it was never asked for, and {why}")
        block = np.array([[design, replication, 1]], dtype=np.int64)
        try:
            try:
                told = self._read(value)
            except BadOutput as cause:
                raise failure(cause, place) from None
            study.write(block, *told)
        except SimulationError as error:
            error.partial = SelectionResults(study.record())
            raise
        except KeyboardInterrupt:
            # The row may be in the journal, where it must not come twice.
            study.keep(block, *self._read(value))
            raise
        study.keep(block, *told)
        self._settle()

    def result(self) -> SelectionResults:
        """The results so far, which are unfinished until `done`."""
        self._study.out_of_time = self._study.deadline.passed
        result = SelectionResults(self._study.record())
        self._warned = self._warned or result._warn(stacklevel=2)
        return result

    def close(self) -> None:
        """Release the checkpoint. `result` still works. A ``with`` block does this on exit."""
        self._closed = True
        self._study.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        study = self._study
        return (
            f"<ocbac.Experiment: {study.settings.method.name}, {len(study.labels):,} designs, "
            f"{study.ledger.store.size:,} told{', done' if self.done else ''}>"
        )
