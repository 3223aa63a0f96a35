"""A locked file that is only appended to, or replaced whole."""

import errno
import io
import itertools
import os
import shutil
import sys
import tempfile
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import IO

from ocbac._journal.lock import lock, unlock_and_close

#: A written row survives the process at once. Surviving a power cut takes a sync, which is slow.
_SYNC_SECONDS = 5.0
#: How a file system says that it cannot sync. 524 is Linux's own ENOTSUPP, which some let out.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, 524)
#: The least time between two looks at whether the path still leads to this file.
_LOOK_SECONDS = 0.002
_CHUNK_BYTES = 2**20


def _sync(file: io.FileIO) -> None:
    """A network disk may first report here that it is full, or out of reach."""
    try:
        os.fsync(file.fileno())
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _write_all(file: io.FileIO, content: bytes) -> None:
    written = file.write(content)
    while written < len(content):
        written += file.write(content[written:])


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    file.seek(0)
    return iter(partial(file.read, _CHUNK_BYTES), b"")


def _unused_path(path: str, word: str) -> str:
    stem, suffix = os.path.splitext(path)
    paths = (f"{stem}.{word}-{number}{suffix}" for number in itertools.count(1))
    return next(each for each in paths if not os.path.lexists(each))


class JournalFile:
    """Editors and sync tools save over open files. A private copy lets this one be put back."""

    def __init__(self, path: str) -> None:
        # A simulator may change the working directory, and a link must stay a link.
        self._path = os.path.realpath(path)
        self._file = self._open(path)
        #: The bytes that count, their check, and whether the file may hold a torn row too.
        self.size, self.check, self._torn = 0, 0, True
        self._copy: IO[bytes] | None = None
        self._synced, self._unsynced = time.monotonic(), False
        self._look_after, self._unseen = 0.0, False
        #: What other programs did to the file, and what was done about it.
        self.incidents: list[str] = []

    def _open(self, path: str) -> io.FileIO:
        file = open(path, "a+b", buffering=0)  # noqa: SIM115
        weakref.finalize(self, file.close)
        return file

    def is_same(self, other: "JournalFile") -> bool:
        return not other.closed and os.path.sameopenfile(self._file.fileno(), other._file.fileno())

    def _is_in_place(self) -> bool:
        try:
            there = os.stat(self._path)
        except FileNotFoundError:
            return False
        same = os.path.samestat(there, os.fstat(self._file.fileno()))
        return same and (self._torn or there.st_size == self.size)

    def lock(self) -> bool:
        """False if another study holds it, or has just put a new version in its place."""
        return lock(self._file) and self._is_in_place()

    def reader(self) -> IO[bytes]:
        file = open(self._file.fileno(), "rb", closefd=False)  # noqa: SIM115
        file.seek(0)
        return file

    def keep(self, size: int, check: int) -> None:
        """Let the next write follow so many bytes."""
        self.size, self.check, self._torn, self._copy = size, check, True, None

    def _copied(self) -> IO[bytes]:
        if self._copy is None:
            copy = tempfile.SpooledTemporaryFile(4 * _CHUNK_BYTES)  # noqa: SIM115
            weakref.finalize(self, copy.close)
            with self.reader() as file:
                for start in range(0, self.size, _CHUNK_BYTES):
                    copy.write(file.read(min(_CHUNK_BYTES, self.size - start)))
            self._copy = copy
        return self._copy

    def write(self, content: bytes, check: int) -> None:
        """On an error, none of it counts."""
        size, before, copy, torn = self.size, self.check, self._copied(), self._torn
        self._torn = self._unsynced = self._unseen = True
        try:
            if torn:
                self._file.truncate(size)
                copy.truncate(copy.seek(size))
            _write_all(self._file, content)
            copy.write(content)
            self.size, self.check, self._torn = size + len(content), check, False
            if (now := time.monotonic()) >= self._look_after:
                self._look()
            if now - self._synced > _SYNC_SECONDS:
                self._sync()
        except BaseException:
            self.size, self.check, self._torn = size, before, True
            # A torn row would trouble other readers of CSV.
            with suppress(OSError, ValueError):
                self._file.truncate(size)
            raise

    def replace(self, parts: Iterable[bytes | bytearray], check: int) -> None:
        """Whenever this stops, the path holds all of the old content or all of the new."""
        folder, name = os.path.split(self._path)
        handle, temporary = tempfile.mkstemp(prefix=f".{name[:50]}.", dir=folder)
        new = None
        try:
            with open(handle, "wb") as file:
                file.writelines(parts)
                size = file.tell()
            with suppress(OSError):
                os.chmod(temporary, os.fstat(self._file.fileno()).st_mode)
            new = self._open(temporary)
            _sync(new)
            if sys.platform == "win32":
                # Windows renames no file that is open.
                new.close()
                unlock_and_close(self._file)
                os.replace(temporary, self._path)
                new = self._open(self._path)
                lock(new)
            else:
                lock(new)
                os.replace(temporary, self._path)
        except BaseException:
            if new is not None:
                unlock_and_close(new)
            with suppress(OSError):
                os.unlink(temporary)
            raise
        old, self._file = self._file, new
        unlock_and_close(old)
        self.keep(size, check)

    def _make_way(self, copy: IO[bytes]) -> str:
        """Save whatever now stands at the path, unless the journal holds all of it."""
        try:
            other = open(self._path, "rb", buffering=0)  # noqa: SIM115
        except FileNotFoundError:
            return "It was moved or deleted during the study, and has been written again, whole."
        said = "Another program saved over it during the study. It has been written again, whole"
        try:
            if not os.path.sameopenfile(other.fileno(), self._file.fileno()) and not lock(other):
                self._path = _unused_path(self._path, "recovered")
                return f"Another study took its place, so this one's is now {self._path!r}."
            copy.seek(0)
            if all(chunk == copy.read(len(chunk)) for chunk in _chunks(other)):
                return f"{said}."
        finally:
            unlock_and_close(other)
        aside = _unused_path(self._path, "replaced")
        shutil.copyfile(self._path, aside)
        return f"{said}, and that program's version is now {aside!r}."

    def _look(self) -> None:
        start = time.monotonic()
        if not self._is_in_place():
            copy = self._copied()
            copy.truncate(self.size)
            incident = self._make_way(copy)
            self.replace(_chunks(copy), self.check)
            self._copy, self._torn = copy, False
            if incident not in self.incidents:
                self.incidents.append(incident)
        end = time.monotonic()
        self._look_after, self._unseen = end + max(_LOOK_SECONDS, 20 * (end - start)), False

    def _sync(self) -> None:
        _sync(self._file)
        self._synced, self._unsynced = time.monotonic(), False

    @property
    def closed(self) -> bool:
        return self._file.closed

    def close(self) -> None:
        if self.closed:
            return
        try:
            if self._unseen:
                self._look()
            if self._unsynced:
                self._sync()
        finally:
            unlock_and_close(self._file)
            if self._copy is not None:
                with suppress(OSError):
                    self._copy.close()
