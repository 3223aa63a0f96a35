"""The moment after which a study begins no replication."""

import math
from time import monotonic


class Deadline:
    """It counts from when it is made. With no `seconds` it never passes."""

    def __init__(self, seconds: float | None) -> None:
        self.is_set = seconds is not None
        self._at = math.inf if seconds is None else monotonic() + seconds

    @property
    def left(self) -> float:
        return self._at - monotonic()

    @property
    def passed(self) -> bool:
        return self.is_set and monotonic() >= self._at
