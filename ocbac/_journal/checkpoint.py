"""A journal that is open for a study to append to."""

import errno
import os
import time
import weakref
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ocbac._core import _rows
from ocbac._core._outputs import Layout
from ocbac._core._store import Store
from ocbac._core._streams import Streams
from ocbac._journal import format, identity
from ocbac._journal.lock import lock, unlock_and_close
from ocbac._model.samples import Counts, Floats

#: A written row survives the process at once. Surviving a power cut takes a sync, which is slow.
_SYNC_SECONDS = 5.0
#: How a file system says that it cannot sync. 524 is Linux's own ENOTSUPP, which some let out.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524)

#: By device and inode: the journals that a later study in this process may take over.
_yielding: "weakref.WeakValueDictionary[tuple[int, int], Checkpoint]" = (
    weakref.WeakValueDictionary()
)

#: From the header that is recorded, if any, the one that this study would write.
HeaderFor = Callable[[dict[str, Any] | None], dict[str, Any]]


class Checkpoint:
    """Holds the lock until it is closed or collected. Refusing a file never changes it."""

    def __init__(self, path: object) -> None:
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"checkpoint must be the path of a file, not {path!r}")
        self.path = os.path.expanduser(os.fsdecode(path))
        if os.path.exists(self.path) and not os.path.isfile(self.path):
            raise self.refusal("it is not a regular file")
        self._file = open(self.path, "a+b", buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        status = os.fstat(self._file.fileno())
        self._inode = status.st_dev, status.st_ino
        self._synced, self._unsynced = time.monotonic(), False

    def refusal(self, reason: object) -> ValueError:
        return ValueError(
            f"checkpoint {self.path!r} cannot be used, and was left untouched: {reason}"
        )

    def _read(self, header_for: HeaderFor) -> format.Journal | None:
        with open(self._file.fileno(), "rb", closefd=False) as file:
            file.seek(0)
            try:
                found = format.read(file)
            except ValueError as error:
                raise self.refusal(error) from None
        if found and (how := identity.difference(found.header, header_for(found.header))):
            raise self.refusal(
                f"it was written {how}. Repeat the original arguments, or give a new path"
            )
        return found

    def resume(self, header_for: HeaderFor) -> Store:
        """Take the lock, and give what is recorded."""
        if (holder := _yielding.get(self._inode)) and not holder.closed:
            self._read(header_for)
            holder.close()
        if not lock(self._file):
            raise self.refusal("it is in use by another process, or by a study still running")
        found = self._read(header_for)
        header = header_for(None) if found is None else found.header
        self._fields = [format.design_field(format.label_of(each)) for each in header["designs"]]
        self._streams = Streams(header["seed"], header["crn"])
        self._empty = found is None or not found.store.size
        #: Once there are rows it is never written again, and its designs may be many.
        self.header = header if self._empty else header | {"designs": None}
        if found is None:
            self._begin(header)
            return Store(len(self._fields))
        #: The bytes that count and their check, and whether the file may hold a torn row too.
        self._end = found.size, found.check
        self._torn = found.size != self._file.seek(0, os.SEEK_END)
        self._file.seek(found.size - 1)
        self._line_end = b"" if self._file.read(1) == b"\n" else b"\n"
        return found.store

    def mend(self) -> None:
        """End a last row that lacks only its line end."""
        if self._line_end:
            self._write(self._line_end, self._end[1])
            self._line_end = b""

    def _begin(self, header: dict[str, Any]) -> None:
        self._end, self._torn, self._line_end = (0, 0), True, b""
        self._write(*format.encode_header(header))

    def give_way(self) -> None:
        """Let a later study in this process take over, as when a notebook cell is run again."""
        _yielding[self._inode] = self

    def append(self, block: Counts, rows: Floats, layout: Layout, output: str | None) -> None:
        """The rows are those of the block's first replications. On an error none is written."""
        if self._empty:
            # Only the first replication tells which version of the format the study needs.
            header = identity.with_outputs(self.header, layout, output)
            if header != self.header or not self._end[0]:
                self._begin(header)
            self.header = header
        calls = self.header["cuts"] is not None
        self._write(*_rows.encode(block, rows, self._fields, self._streams, calls, self._end[1]))
        if self._empty:
            self._empty, self.header = False, self.header | {"designs": None}

    def _write(self, content: bytes, check: int) -> None:
        size = self._end[0]
        if self._torn:
            self._file.truncate(size)
        self._torn, self._unsynced, written = True, True, 0
        try:
            while written < len(content):
                written += self._file.write(content[written:])
            if time.monotonic() - self._synced > _SYNC_SECONDS:
                self._sync()
        except OSError:
            # A torn row would trouble other readers of CSV.
            with suppress(OSError):
                self._file.truncate(size)
            raise
        self._end = size + written, check
        self._torn = False

    def _sync(self) -> None:
        """A network disk may first report here that it is full, or out of reach."""
        try:
            os.fsync(self._file.fileno())
        except OSError as error:
            if error.errno not in _CANNOT_SYNC:
                raise
        self._synced, self._unsynced = time.monotonic(), False

    @property
    def closed(self) -> bool:
        return self._file.closed

    def close(self) -> None:
        if not self.closed:
            try:
                if self._unsynced:
                    self._sync()
            finally:
                unlock_and_close(self._file)
