"""A search's plans and proposals, kept as notes in its journal.

The libraries may propose other designs in another version. So a resumed search takes each batch
from the journal, and tells the optimisers of that. Every recorded replication is then used.
"""

import json
import zlib
from collections import defaultdict, deque
from typing import Any

from ocbac._engine.grid import Point
from ocbac._journal.checkpoint import Checkpoint


def _digest(*parts: Any) -> int:
    return zlib.crc32(json.dumps(parts).encode())


class Logbook:
    """A note's key stands for the grid, the question and the allowances so far."""

    def __init__(
        self, checkpoint: Checkpoint | None, subject: list[Any], versions: dict[str, str]
    ) -> None:
        self._checkpoint, self._key, self._versions = checkpoint, _digest(subject), versions
        self._allowances: defaultdict[int, list[int]] = defaultdict(list)
        self._batches: defaultdict[int, deque[list[Point]]] = defaultdict(deque)
        #: Those that began this search.
        self._first_versions = versions
        for note in reversed(checkpoint.notes if checkpoint else ()):
            if "batch" in note:
                self._batches[note["search"]].appendleft(list(map(tuple, note["batch"])))
            elif "allowance" in note:
                self._allowances[note["search"]].append(note["allowance"])
                if note["search"] == self._key:
                    self._first_versions = note["versions"]

    def _write(self, **note: Any) -> None:
        if self._checkpoint is not None:
            self._checkpoint.append_note({"search": self._key, **note})

    def recorded_allowance(self, most: float) -> int | None:
        """The largest that an earlier call gave the next pass, among those that fit."""
        return max((each for each in self._allowances[self._key] if each <= most), default=None)

    def begin_pass(self, allowance: int) -> None:
        if allowance not in self._allowances[self._key]:
            self._write(allowance=allowance, versions=self._versions)
        self._key = _digest(self._key, allowance)

    def batch(self, proposed: list[Point]) -> list[Point]:
        if recorded := self._batches[self._key]:
            return recorded.popleft()
        self._write(batch=proposed)
        return proposed

    @property
    def remarks(self) -> list[str]:
        changes = [
            f"{name} {then} (now {self._versions.get(name)})"
            for name, then in self._first_versions.items()
            if then != self._versions.get(name)
        ]
        if not changes:
            return []
        return [
            f"The checkpoint's search was begun under {' and '.join(changes)}. It went on from the "
            "recorded trials and lost none, but an unbroken search may have tried other designs."
        ]
