from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocbac._core._procedure import Procedure
from ocbac._core._streams import Streams

class Source:
    """For one thread at a time. `design` and `replication` tell where the latest call began."""

    @property
    def streams(self) -> Streams: ...
    @property
    def design(self) -> int: ...
    @property
    def replication(self) -> int: ...
    def span(self, first: int, n: int) -> int:
        """How many of n wanted replications, from `first` on, the next call makes."""

    def call(self, design: int, first: int, n: int) -> NDArray[np.float64]:
        """Make the first `span(first, n)` of them."""

    def fill(self, procedure: Procedure, briefly: bool = False) -> None:
        """Make and tell all that the round lacks. A failure loses no earlier call.

        With `briefly`, return as soon as a call ends in another second of the clock.
        """

class PythonSource(Source):
    def __init__(
        self,
        simulate: Callable[..., Any],
        designs: tuple[Hashable, ...],
        streams: Streams,
        vectorized: bool,
        first_stage: int,
        batch: int,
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
    ) -> tuple[NDArray[np.int64], NDArray[np.bool_], NDArray[np.int64], NDArray[np.int64]]:
        """Counts, selections, stages and endings, from `streams.study` on.

        `told` has the positions of the outputs that the procedure takes.
        """
