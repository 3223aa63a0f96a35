from ocbac._core._outputs import Layout
from ocbac._model.samples import Counts, Floats

class Store:
    """Finished replications, a row of outputs each, by design position and number."""

    def __init__(self, k: int) -> None: ...
    @property
    def k(self) -> int: ...
    @property
    def size(self) -> int:
        """How many it holds."""

    @property
    def layout(self) -> Layout | None:
        """None until it is known what a replication returns."""

    def lay_out(self, layout: Layout) -> None: ...
    def take(self, designs: Counts) -> Store:
        """Move these designs' rows to a new store, in this order. One beyond `k` has none."""

    def has(self, design: int, replication: int) -> bool: ...
    def unbroken(self) -> Counts:
        """By design, how many come before the first that is missing."""

    def reach(self) -> Counts:
        """By design, one past the last that is finished or claimed."""

    def columns(self, counts: Counts) -> Floats:
        """A row for each output: the first `counts[0]` of design 0, then design 1's, ..."""
