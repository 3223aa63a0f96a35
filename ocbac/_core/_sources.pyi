from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocbac._core._ledger import Ledger
from ocbac._core._procedure import Procedure
from ocbac._core._reader import Reader
from ocbac._core._streams import Streams

class Source:
    """For one thread at a time. `design` and `replication` tell where the latest call began."""

    @property
    def streams(self) -> Streams: ...
    @property
    def reader(self) -> Reader: ...
    @property
    def design(self) -> int: ...
    @property
    def replication(self) -> int: ...
    def span(self, first: int, n: int) -> int:
        """How many of n wanted replications, from `first` on, the next call makes."""

    def call(self, design: int, first: int, n: int) -> NDArray[np.float64]:
        """Make the first `span(first, n)` of them: a row each, if the outputs have names."""

    def run(self, block: NDArray[np.int64], seconds: float, beacon: NDArray[np.int64]) -> None:
        """Make the block's replications in order, until a call ends after `seconds`.

        Another thread or process may watch `beacon`, which holds the design and replication of
        the latest call and a count of calls, and set its fourth number to prevent any more.
        """

    def rows(self) -> NDArray[np.float64]:
        """What the latest `run` has made so far, however it ended. They are given once."""

    def fill(self, ledger: Ledger, briefly: bool, seconds: float = ...) -> int:
        """Make and tell all that the round lacks. A failure loses no earlier call.

        With `briefly`, return as soon as a call ends in another second of the clock. In any case
        return once one ends after `seconds`.
        """

    def finish(self, ledger: Ledger) -> None:
        """Fill and close one round after another, for as long as they ask for anything."""

class PythonSource(Source):
    def __init__(
        self,
        simulate: Callable[..., Any],
        designs: tuple[Any, ...],
        streams: Streams,
        vectorized: bool,
        first_stage: int,
        batch: int,
        whole_seeds: bool = False,
        copies: bool = False,
    ) -> None: ...

class CompiledProblem(Source):
    def __init__(
        self,
        model: str,
        parameters: NDArray[np.float64],
        starts: NDArray[np.int64],
        coupling: float,
        streams: Streams,
        names: tuple[str, ...] = (),
    ) -> None: ...
    def run_studies(
        self, procedure: Procedure, n: int, told: NDArray[np.int64]
    ) -> tuple[NDArray[np.int64], NDArray[np.int32], NDArray[np.int64], NDArray[np.int64]]:
        """Counts, places, stages and endings, from `streams.study` on.

        `told` has the positions of the outputs that the procedure takes.
        """
