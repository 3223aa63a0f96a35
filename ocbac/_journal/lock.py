"""The operating system's lock on a file, which ends with the process however that ends."""

import io
import os
import sys
import warnings
import weakref
from contextlib import suppress

_locked: "weakref.WeakSet[io.FileIO]" = weakref.WeakSet()

if sys.platform == "win32":
    import msvcrt

    def _set_lock(file: io.FileIO, held: bool) -> None:
        # Windows keeps readers out of a locked range, so lock a byte far past the end.
        file.seek(2**40)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if held else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set_lock(file: io.FileIO, held: bool) -> None:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN)

    def _close_inherited() -> None:
        """A forked worker would keep the lock after its parent was killed."""
        for file in list(_locked):
            file.close()

    os.register_at_fork(after_in_child=_close_inherited)


def lock(file: io.FileIO) -> bool:
    """False if someone else holds it."""
    try:
        _set_lock(file, True)
    except (BlockingIOError, PermissionError):
        return False
    except OSError as error:
        # Systems say so in many ways, some with numbers that have no name.
        warnings.warn(
            f"{file.name} is on a file system without locks ({error.strerror}); let only one "
            "study use it at a time",
            stacklevel=2,
        )
    else:
        _locked.add(file)
    return True


def unlock_and_close(file: io.FileIO) -> None:
    with file:
        if file in _locked:
            _locked.discard(file)
            # Closing the file unlocks it too.
            with suppress(OSError):
                _set_lock(file, False)
