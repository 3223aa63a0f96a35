from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ocbac._model.ending import Ending

class Cancellation:
    def request(self) -> None: ...

class Procedure:
    """Arguments count observations (batch means); everything returned counts raw outputs."""

    def __init__(
        self,
        method: str,
        k: int,
        *,
        n0: int,
        step: int,
        batch: int,
        limit: int,
        limit_is_budget: bool,
        maximize: bool,
        pstar: float,
        delta: float,
        picks: int = 1,
        exempt: int = 0,
        fraction: float = 0,
        supports: list[tuple[float, float] | None],
        own: dict[str, ArrayLike],
        cancellation: Cancellation | None = None,
    ) -> None: ...
    def pending(self) -> list[tuple[int, int, int]]:
        """(design, first replication, how many) for what this round still lacks."""

    def tell(self, design: int, outputs: NDArray[np.float64]) -> None:
        """A design's next outputs, in replication order. They must be finite."""

    def advance(self) -> int:
        """Close a complete round and open the next."""

    def reset(self) -> None: ...
    def walk(
        self,
        values: NDArray[np.float64],
        starts: NDArray[np.int64],
        counts: NDArray[np.int64],
        after_round: Callable[[], object] | None = None,
    ) -> None:
        """Feed the procedure from a table until one of them ends."""

    def load(
        self,
        mean: NDArray[np.float64],
        sd: NDArray[np.float64],
        count: NDArray[np.int64],
        rows: tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]] | None = None,
    ) -> None:
        """Take summary statistics in place of the first stage.

        A paired rule needs `rows` too: the observations, and each design's start and count.
        """

    def plan(self, amount: int) -> NDArray[np.int64]:
        """How a loaded allocation rule would spend more observations."""

    def needed(self) -> NDArray[np.int64]:
        """What it asks for beyond what it was told. For KN, the most it could take."""

    def figure(self) -> float:
        """The posterior product bound, for the goal. Only between rounds, after the first."""

    def selection(self) -> NDArray[np.int32]:
        """By design: 0 if it is not selected, and else 1, or its place in `answer` from 1."""
    def proved(self) -> NDArray[np.float64]:
        """For each simulated objective, the tolerance that the answer is proved to."""
    @property
    def answer(self) -> list[int] | None:
        """The picks in order, if the procedure lists them."""
    @property
    def running(self) -> bool: ...
    @property
    def ending(self) -> Ending: ...
    @property
    def round_complete(self) -> bool: ...
    @property
    def counts(self) -> NDArray[np.int64]: ...
    @property
    def total(self) -> int: ...
    @property
    def stages(self) -> int: ...
    @property
    def leader(self) -> int: ...
    @property
    def choice(self) -> int | None:
        """The pick of a method that does not go by the smallest mean."""

    @property
    def survivors(self) -> int: ...
    @property
    def alive(self) -> NDArray[np.bool_]: ...
    @property
    def feasible(self) -> NDArray[np.int8] | None:
        """1, 0, or -1 for undecided. None without constraints."""

    @property
    def wealth(self) -> NDArray[np.float64]:
        """Of a race's bet against each survivor, who goes at 1 / (1 - pstar). Otherwise NaN."""
