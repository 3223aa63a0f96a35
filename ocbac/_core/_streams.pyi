import numpy as np

from ocbac._model.samples import Counts

class Streams:
    """Random numbers by design position and replication number. One thread at a time."""

    def __init__(
        self, entropy: int, crn: bool, study: int = 0, keys: Counts | None = None, first: int = 0
    ) -> None:
        """`keys` are the designs' positions in a journal, where those differ from the study's.

        `generator` and `seed` add `first` to a replication's number. Compiled problems do not.
        """

    @property
    def first(self) -> int: ...
    @property
    def keys(self) -> Counts | None: ...
    def key(self, design: int) -> int:
        """The position that keys the design's stream without `crn`, and its rows in a journal."""

    @property
    def entropy(self) -> int: ...
    @property
    def crn(self) -> bool: ...
    @property
    def study(self) -> int: ...
    def generator(self, design: int, replication: int) -> np.random.Generator:
        """A generator at the start of the replication's stream, the caller's to keep."""

    def were_used(self) -> bool:
        """Whether any generator so far was drawn from, spawned from or asked for its seed."""

    def seed(self, design: int, replication: int) -> int:
        """A seed from 1 to 2**31 - 1, for simulators that make their own random numbers."""
