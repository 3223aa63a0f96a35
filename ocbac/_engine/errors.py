"""Failures of a live study, which carry what was finished before them."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

from ocbac._core._outputs import BadOutput
from ocbac._core._streams import Streams
from ocbac._model.support import OutsideSupport

if TYPE_CHECKING:
    from ocbac._results.selection import SelectionResults

Error = TypeVar("Error", bound=BaseException)


class SimulationError(RuntimeError):
    """A replication failed. It is never skipped or redrawn, as that would bias the answer.

    Attributes
    ----------
    design, replication, seed
        The design's label, the replication's number (from 0) and the study's seed. The
        message gives the replication's own seed as well.
    partial : SelectionResults
        The unfinished results of all that was completed.

    Examples
    --------
    >>> import ocbac
    >>> try:
    ...     ocbac.select_best(lambda x, rng: rng.random() / x, designs=[1, 0], budget=99, rng=7)
    ... except ocbac.SimulationError as error:
    ...     print(error.design, error.replication, error.seed, error.partial.nobs.tolist())
    0 0 7 [10, 0]
    """

    design: Hashable = None
    replication: int | None = None
    seed: int | None = None
    partial: "SelectionResults | None" = None


class BadOutputError(SimulationError, ValueError):
    """The simulator returned something other than finite numbers."""


class Trouble(Exception):
    """A failure that is not an exception of the simulator's. The message says all."""


class Place(NamedTuple):
    design: Hashable
    replication: int
    #: The study's seed, and the replication's own.
    seed: int
    own_seed: int

    @classmethod
    def of(cls, labels: Sequence[Hashable], streams: Streams, design: int, number: int) -> Self:
        return cls(
            labels[design], streams.first + number, streams.entropy, streams.seed(design, number)
        )

    def __str__(self) -> str:
        return (
            f"design {self.design!r}, replication {self.replication}, seed {self.own_seed} "
            f"(rng={self.seed})"
        )

    def mark(self, error: Error) -> Error:
        vars(error).update(design=self.design, replication=self.replication, seed=self.seed)
        return error


def failure(cause: BaseException, place: Place) -> BaseException:
    """What to raise. Ctrl-C and an exit stay what they are, so no `except Exception` stops them."""
    if not isinstance(cause, Exception):
        if isinstance(cause, KeyboardInterrupt) and not cause.args:
            cause.args = (f"interrupted at {place}",)
        else:
            cause.add_note(f"The study stopped at {place}.")
        return place.mark(cause)
    if isinstance(cause, BadOutput):
        error: SimulationError = BadOutputError(f"at {place}: the simulator {cause}")
    elif isinstance(cause, Trouble):
        error = SimulationError(f"at {place}: {cause}")
    else:
        error = SimulationError(f"at {place}: the simulator raised {type(cause).__name__}: {cause}")
    error.__cause__ = cause.__cause__ if isinstance(cause, Trouble) else cause
    error.__suppress_context__ = True
    return place.mark(error)


@contextmanager
def naming_violations(labels: tuple[Hashable, ...], streams: Streams) -> Iterator[None]:
    """Turn the core's report of an output beyond its support into a failure with a place."""
    try:
        yield
    except OutsideSupport as stray:
        place = Place.of(labels, streams, stray.design, stray.replication)
        raise failure(BadOutput(f"returned {stray.complaint}"), place) from None
