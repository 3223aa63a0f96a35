from collections.abc import Callable

from ocbac._core._outputs import Layout
from ocbac._core._procedure import Procedure
from ocbac._core._store import Store
from ocbac._model.samples import Counts, Floats

class Ledger:
    """Work moves in *blocks*: arrays with a row (design, first replication, n) for each stretch."""

    def __init__(
        self, procedure: Procedure, store: Store, choose: Callable[[Layout], tuple[int, ...]]
    ) -> None:
        """`choose` gives the outputs that the procedure is told, or raises."""

    @property
    def procedure(self) -> Procedure: ...
    @property
    def store(self) -> Store: ...
    @property
    def columns(self) -> tuple[int, ...] | None:
        """What `choose` gave."""

    @property
    def unclaimed(self) -> int:
        """The free replications that the round needs."""

    @property
    def used(self) -> int:
        """The replications told to the procedure."""

    @property
    def replayed(self) -> int:
        """Those of them that came from a journal."""

    @property
    def gap(self) -> tuple[int, int, int] | None:
        """The design, replication and column of a missing value that the procedure waits for."""

    def adopt(self, layout: Layout) -> None:
        """Learn what a replication returns. It must come before the first rows."""

    def settle(self, after_round: Callable[[], object] | None = None) -> None:
        """Close every round that the outputs at hand complete."""

    def wanted(self, design: int) -> int:
        """The design's replications by the end of this round."""

    def requests(self) -> Counts:
        """Three rows: the round's designs, `wanted` of each, and how many of those are new."""

    def aim(self, targets: Counts) -> None:
        """Until the round ends, let each (design, end) be run ahead, in this order."""

    def claim(
        self, room: int, cut: Callable[[int, int], int] | None = None, ahead: bool = False
    ) -> Counts:
        """A block of up to `room` free replications that the round needs, or else that lie ahead.

        With `cut(first, n)`, which says how many one call makes, a stretch is one whole call.
        """

    def add(self, block: Counts, rows: Floats) -> None:
        """`rows` are the outputs of the block's first replications. The rest become free."""

    def release(self, block: Counts, alone: bool = False) -> None:
        """Make them free. With `alone`, each is next claimed in a block of its own."""

    def fail(self, design: int, replication: int) -> None:
        """Never claim it again, nor any later one of its design."""
