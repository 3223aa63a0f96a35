"""A journal that is open for a study to append to."""

import os
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ocbac._core._streams import Streams
from ocbac._journal import identity
from ocbac._journal import v1 as journal
from ocbac._journal.lock import lock, unlock_and_close
from ocbac._model.samples import Floats
from ocbac._model.seeds import Seed, root_seed
from ocbac._model.settings import Settings

#: A written row survives the process at once. Surviving a power cut takes a sync, which is slow.
_SYNC_SECONDS = 5.0

#: By device and inode: the journals that a later study in this process may take over.
_yielding: "weakref.WeakValueDictionary[tuple[int, int], Checkpoint]" = (
    weakref.WeakValueDictionary()
)


class Checkpoint:
    """Holds the lock until it is closed or collected. Refusing a file never changes it."""

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, not {path!r}")
        self.path = os.path.expanduser(os.fsdecode(path))
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise self._refusal("it is not a regular file")
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        status = os.fstat(self._file.fileno())
        self._inode = status.st_dev, status.st_ino
        self._synced = time.monotonic()

    def _refusal(self, reason: object) -> ValueError:
        return ValueError(
            f"checkpoint {self.path!r} cannot be used, and was left untouched: {reason}"
        )

    def _read(self, header_for: Callable[[int], dict[str, Any]]) -> journal.Journal | None:
        try:
            # Some other file may be huge.
            self._file.seek(0)
            journal.check_start(self._file.read(64))
            self._file.seek(0)
            found = journal.parse(self._file.readall())
        except ValueError as error:
            raise self._refusal(error) from None
        if found and (how := identity.difference(found.header, header_for(found.header["seed"]))):
            raise self._refusal(
                f"it was written {how}. Repeat the original arguments, or give a new path"
            )
        return found

    def resume(self, model: identity.Described, settings: Settings, rng: Seed) -> journal.Journal:
        """Take the lock, and give what is recorded. Without `rng`, the journal's seed holds."""
        seed = root_seed(rng)

        def header_for(recorded_seed: int) -> dict[str, Any]:
            return identity.describe(model, settings, recorded_seed if rng is None else seed)

        if (holder := _yielding.get(self._inode)) and not holder.closed:
            self._read(header_for)
            holder.close()
        if not lock(self._file):
            raise self._refusal("it is in use by another process, or by a study still running")
        found = self._read(header_for)
        #: The bytes that count and their check, and whether the file may hold a torn row too.
        self._end, self._torn = (0, 0), True
        if found is None:
            header = header_for(seed)
            self._write(*journal.encode_header(header))
            found = journal.Journal(header, *self._end)
        else:
            self._end = found.size, found.check
            self._torn = found.size != self._file.seek(0, os.SEEK_END)
            self._file.seek(found.size - 1)
            if self._file.read(1) != b"\n":
                self._write(b"\n", found.check)
        self._designs = [journal.design_field(journal.label_of(d)) for d in found.header["designs"]]
        self._streams = Streams(found.header["seed"], settings.crn)
        self._whole_calls = model._vectorized
        return found

    def give_way(self) -> None:
        """Let a later study in this process take over, as when a notebook cell is run again."""
        _yielding[self._inode] = self

    def append(self, design: int, first: int, outputs: Floats) -> None:
        seed, last = self._streams.seed, first + len(outputs) - 1
        rows = (
            (number, seed(design, number), value, last - number if self._whole_calls else 0)
            for number, value in enumerate(outputs.tolist(), first)
        )
        self._write(*journal.encode_rows(self._designs[design], design, rows, self._end[1]))
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            self._sync()

    def _write(self, content: bytes, check: int) -> None:
        size = self._end[0]
        if self._torn:
            self._file.truncate(size)
        self._torn, written = True, 0
        try:
            while written < len(content):
                written += self._file.write(content[written:])
        except OSError:
            # A torn row would trouble other readers of CSV.
            with suppress(OSError):
                self._file.truncate(size)
            raise
        self._end = size + written, check
        self._torn = False

    def _sync(self) -> None:
        # Some file systems cannot sync, and the rows are written in any case.
        with suppress(OSError):
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    @property
    def closed(self) -> bool:
        return self._file.closed

    def close(self) -> None:
        if not self.closed:
            self._sync()
            unlock_and_close(self._file)
