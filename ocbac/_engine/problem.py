"""Test problems: simulators whose best design is known."""

import zlib
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from ocbac._checks import flag, whole_number
from ocbac._core._sources import CompiledProblem, Source
from ocbac._core._streams import Streams
from ocbac._engine.arguments import Arguments
from ocbac._engine.grid import Point
from ocbac._engine.model import Model
from ocbac._model.samples import Counts, Floats
from ocbac._model.seeds import Seed, root_seed


def _first_outputs(source: Source, design: int, n: int) -> Floats:
    calls, done = [], 0
    while done < n:
        calls.append(source.call(design, done, n - done))
        done += len(calls[-1])
    return np.concatenate(calls)


class Problem(Model):
    """A simulator whose best design is known. The functions of `ocbac.problems` make one.

    Attributes
    ----------
    designs : tuple
        The labels.
    best : {"min", "max"}
        The direction that `evaluate` and `compare` take unless told otherwise.
    """

    best: Literal["min", "max"] = "min"
    #: The true means of each output, if they have names.
    _named_means: Mapping[str, Floats] | None = None

    def _answering(self, arguments: Arguments) -> tuple["Problem", Arguments]:
        """The problem that has the outputs which a call names, and the call as it reads it."""
        return self, arguments

    def _larger_is_better(self) -> bool:
        return self.best == "max"

    def _means(self) -> Floats | None:
        truth = self._truth()
        return None if truth is None else truth[0]

    def _scores(self, maximize: bool) -> Floats:
        """Smaller is better. They are the means, with their sign, where those are known."""
        means = self._means()
        assert means is not None
        return -means if maximize else means

    def _sharpen(self, scores: Floats, maximize: bool, limit: float) -> bool:
        """Dear scores may start as lower bounds. Make those up to `limit` exact, in place, and
        say whether any changed."""
        return False

    def _exact_means(self, positions: Counts) -> Floats | None:
        means = self._means()
        return None if means is None else means[positions]

    @cached_property
    def _places(self) -> dict[Point, int]:
        assert self._grid is not None
        return {point: at for at, point in enumerate(self._grid._choices())}

    def _position(self, point: Point) -> int:
        """Among `designs`, of a combination of its grid."""
        return self._places[point]

    def _knows_means(self) -> bool:
        return self._means() is not None

    def _index(self) -> pd.Index:
        if set(map(type, self.designs)) == {int}:  # pandas takes ten times as long to see that
            with suppress(OverflowError):
                return pd.Index(np.array(self.designs, dtype=np.int64), name="design")
        return pd.Index(self.designs, name="design", tupleize_cols=False)

    @property
    def means(self) -> "pd.Series[float] | pd.DataFrame | None":
        """The true means, with a column for each named output. None where they are not known."""
        if self._named_means:
            return pd.DataFrame(dict(self._named_means), self._index())
        means = self._means()
        return None if means is None else pd.Series(means.copy(), self._index(), name="mean")

    def sample(self, n: int, *, rng: Seed = None, crn: bool = False) -> pd.DataFrame:
        """A table of n replications, with a column a design.

        With named outputs it is long: `design`, `replication`, and a column for each output.
        """
        n = whole_number("n", n, 1)
        source = self._source(Streams(root_seed(rng), flag("crn", crn)), n, 1)
        columns = [_first_outputs(source, design, n) for design in range(len(self.designs))]
        if source.reader.layout and (names := source.reader.layout.names):
            keys = {
                "design": self._index().repeat(n),
                "replication": np.tile(range(n), len(columns)),
            }
            return pd.DataFrame(keys | dict(zip(names, np.concatenate(columns).T, strict=True)))
        return pd.DataFrame(np.column_stack(columns), columns=self._index())

    def __repr__(self) -> str:
        return f"<ocbac problem with {len(self.designs):,} designs, best={self.best!r}>"


class Compiled(Problem):
    """A model of csrc/problems. Without `truth`, it is estimated from a long seeded run.

    With the means of `named` outputs, `parameters` has an entry for each output of each design.
    """

    _outputs: tuple[str, ...] = ()
    _unrecorded = 2**16

    def __init__(
        self,
        model: str,
        designs: Sequence[Hashable],
        parameters: Sequence[Floats] | Floats,
        *,
        coupling: float = 0,
        truth: tuple[Floats, Floats] | None = None,
        reference_runs: int = 0,
        named: Mapping[str, Floats] | None = None,
        best: Literal["min", "max"] = "min",
    ) -> None:
        self.designs, self.best = tuple(designs), best
        self._model, self._coupling = model, coupling
        self._parameters = np.concatenate(parameters, dtype=np.float64)
        self._starts = np.cumsum([0, *map(len, parameters)], dtype=np.int64)
        self._named_means, self._outputs = named, tuple(named or ())
        self._known, self._reference_runs = truth, reference_runs

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        return self._compiled(streams)

    def _compiled(self, streams: Streams) -> CompiledProblem:
        return CompiledProblem(
            self._model, self._parameters, self._starts, self._coupling, streams, self._outputs
        )

    def _reference_outputs(self, design: int, n: int) -> Floats:
        # Common random numbers sharpen the ranking. No evaluation reaches this study number.
        return _first_outputs(self._compiled(Streams(0, crn=True, study=1 << 62)), design, n)

    def _identity(self) -> str:
        numbers = np.concatenate([self._parameters, self._starts, [self._coupling]])
        return f"problem {self._model} {zlib.crc32(numbers.astype('<f8').tobytes()):08x}"

    @cached_property
    def _estimated(self) -> tuple[Floats, Floats]:
        designs = range(len(self.designs))
        outputs = np.array([self._reference_outputs(i, self._reference_runs) for i in designs])
        return outputs.mean(axis=1), outputs.std(axis=1, ddof=1)

    def _truth(self) -> tuple[Floats, Floats] | None:
        return None if self._named_means else self._known or self._estimated
