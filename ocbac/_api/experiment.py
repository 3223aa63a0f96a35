"""`Experiment`: a study whose loop belongs to the caller."""

import os
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, Self

import numpy as np

from ocbac._checks import unknown_name, whole_number
from ocbac._core._outputs import BadOutput, as_outputs
from ocbac._core._streams import Streams
from ocbac._engine.arguments import Arguments, for_simulator
from ocbac._engine.designs import design_labels
from ocbac._engine.errors import SimulationError, failure, naming_strays
from ocbac._engine.model import Model
from ocbac._engine.study import Study
from ocbac._model.method import Method
from ocbac._model.question import Goal
from ocbac._model.seeds import Seed
from ocbac._model.support import complaint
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

    design: Hashable
    replication: int
    seed: int
    #: The study's seed, whether it has common random numbers, and the design's position.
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
    designs, method, best, pstar, delta, budget, n0, step, crn, batch, goal, rng
        As for `select_best`.
    checkpoint : path, optional
        A journal of the values told, from which an experiment with the same arguments resumes,
        in this process or a later one. It is locked until the experiment is done, closed or
        collected, or until a new one in this process takes it over.

    Examples
    --------
    >>> import ocbac
    >>> experiment = ocbac.Experiment([2, 3, 4, 5, 6], "kn", delta=0.25, rng=1)
    >>> while not experiment.done:
    ...     for run in experiment.ask():
    ...         experiment.tell(run, 2 * run.design + run.rng.normal(32 / run.design, 1))
    >>> experiment.result().best
    4
    """

    def __init__(
        self,
        designs: Iterable[Hashable],
        method: str | Method = "auto",
        *,
        best: Literal["min", "max"] = "min",
        pstar: float | None = None,
        delta: float | None = None,
        budget: int | None = None,
        n0: int | None = None,
        step: int | None = None,
        crn: bool | None = None,
        batch: int = 1,
        goal: Goal | None = None,
        rng: Seed = None,
        checkpoint: str | os.PathLike[str] | None = None,
    ) -> None:
        model = Model()
        model.designs = design_labels(designs)
        arguments = Arguments(method, best, pstar, delta, budget, n0, step, crn, batch, goal)
        settings = for_simulator(arguments, len(model.designs))
        self._positions = {label: position for position, label in enumerate(model.designs)}
        self._study = study = Study(settings, model, rng, checkpoint)
        self._streams = Streams(study.seed, settings.crn)
        self._closed = self._warned = False
        if study.checkpoint is not None:
            study.checkpoint.give_way()
        self._settle()

    def _settle(self) -> None:
        with naming_strays(self._study.labels, self._study.seed):
            self._study.ledger.settle()
        if self.done:
            self._study.close()

    @property
    def done(self) -> bool:
        """Whether the method asks for nothing more. `result` says whether it finished."""
        return not self._study.procedure.running

    def _run(self, design: int, replication: int) -> Run:
        streams = self._streams
        seed, stream = streams.seed(design, replication), (streams.entropy, streams.crn, design)
        return Run(self._study.labels[design], replication, seed, stream)

    def _check_open(self) -> None:
        checkpoint = self._study.checkpoint
        if not self.done and (self._closed or (checkpoint is not None and checkpoint.closed)):
            why = "is closed" if self._closed else "has lost its checkpoint to a newer one"
            raise ValueError(f"this experiment {why}")

    def ask(self) -> list[Run]:
        """The runs that the method waits for, which may be run side by side.

        A run is listed on every call until it is told. The list is empty only when `done`.
        """
        self._check_open()
        # Ctrl-C may have come between a round's last value and the decision.
        self._settle()
        runs = []
        for design, start, n in self._study.procedure.pending():
            end = start + n
            while stretch := self._study.ledger.free(design, end, start):
                start = stretch.first + stretch.n
                runs += [self._run(design, number) for number in range(stretch.first, start)]
        return runs

    def _locate(self, run: object) -> tuple[int, int]:
        if isinstance(run, Run):
            entropy, crn, design = run._stream
            same_streams = (entropy, crn) == (self._streams.entropy, self._streams.crn)
            # A label without equality, once pickled, is known only by its position.
            comparable = type(run.design).__eq__ is not object.__eq__
            known = self._positions.get(run.design, None if comparable else design) == design
            if not (same_streams and known and design < len(self._positions)):
                raise ValueError(f"{run} is unknown: it belongs to another experiment")
            return design, run.replication
        if not (isinstance(run, tuple) and len(run) == 2):
            raise TypeError(f"run must come from ask(), or be (design, replication), not {run!r}")
        label = tuple(run[0]) if isinstance(run[0], list) else run[0]
        if label not in self._positions:
            raise unknown_name("design", label, map(repr, self._positions))
        return self._positions[label], whole_number("replication", run[1], 0)

    def tell(self, run: Run | tuple[Hashable, int], value: float) -> None:
        """Give the output of a pending run, in any order.

        Parameters
        ----------
        run : Run or (design, replication)
            The pair serves when the run was asked for in another process.
        value : float

        Raises
        ------
        ValueError
            If the run was told before or never asked for, or the value is not a finite number.
            Nothing changes.
        SimulationError
            If the checkpoint cannot be written. The run stays pending, and may be told again.
        """
        self._check_open()
        study = self._study
        design, replication = self._locate(run)
        place = study.place(design, replication)
        if study.ledger.has(design, replication):
            raise ValueError(f"{place} was already told")
        if replication >= study.ledger.wanted[design]:
            why = "the experiment is done" if self.done else "ask() lists the pending runs"
            raise ValueError(f"{place} is unknown: it was never asked for, and {why}")
        try:
            try:
                outputs = as_outputs(value, 1)
                for output, support in zip(outputs, study.settings.supports, strict=True):
                    if support and not support[0] <= output <= support[1]:
                        raise BadOutput(f"returned {complaint(output, support)}")
            except BadOutput as cause:
                raise failure(cause, place) from None
            study.write(design, replication, outputs)
        except SimulationError as error:
            error.partial = self.result()
            raise
        except KeyboardInterrupt:
            # The row may be in the journal, where it must not come twice.
            study.ledger.add(design, replication, as_outputs(value, 1))
            raise
        study.ledger.add(design, replication, outputs)
        self._settle()

    def result(self) -> SelectionResults:
        """The results so far, which are unfinished until `done`."""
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
            f"{sum(study.ledger.told) + study.ledger.held_count:,} told{', done' * self.done}>"
        )
