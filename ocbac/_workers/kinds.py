"""The `workers` argument."""

import numbers
import os
import sys
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from ocbac._checks import whole_number
from ocbac._workers.pools import MAX_PROCESSES, ExecutorPool, Pool, ThisThread
from ocbac._workers.processes import ProcessPool

#: The pipes of a loky executor, and what starting one and the rest of the study take.
_FILES_OF_LOKY, _FILES_SPARE = 8, 16


def _is_dask_client(workers: object) -> bool:
    return isinstance(workers, getattr(sys.modules.get("distributed"), "Client", ()))


def _make_room(workers: int, files_each: int) -> None:
    """Raise the limit on open files as far as needed, which takes no privilege."""
    if sys.platform == "win32":
        return
    import resource

    taken = _FILES_SPARE
    with suppress(OSError):
        taken += len(os.listdir("/dev/fd"))
    needed = taken + files_each * workers
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or needed <= soft:
        return
    try:
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
    except (ValueError, OSError):
        most = soft if hard == resource.RLIM_INFINITY else hard
        raise ValueError(
            f"workers={workers} needs {needed:,} open files, but this process may have {most:,}. "
            f"Use workers={max((most - taken) // files_each, 1)}, or raise `ulimit -n`"
        ) from None


def checked_workers(workers: Any, files_each: int = _FILES_OF_LOKY) -> Any:
    """None for this process, else a number of processes, an Executor or a Dask Client."""
    if workers is None:
        return None
    if _is_dask_client(workers):
        if workers.asynchronous or workers.status != "running":
            raise ValueError("workers must be an open Dask Client, and not an asynchronous one")
        return workers
    if isinstance(workers, Executor):
        return workers
    if isinstance(workers, bool) or not isinstance(workers, numbers.Real):
        raise TypeError(
            "workers must be a number of processes, a concurrent.futures.Executor or a Dask "
            f"Client, not {workers!r}"
        )
    if workers == -1:
        from loky import cpu_count

        workers = cpu_count()
    count = whole_number("workers, unless -1 for every core,", workers, 1, MAX_PROCESSES)
    if count == 1:
        return None
    _make_room(count, files_each)
    return count


def open_pool(workers: Any) -> Pool:
    if workers is None:
        return ThisThread()
    if isinstance(workers, int):
        return ProcessPool(workers)
    if isinstance(workers, Executor):
        return ExecutorPool(workers)
    from ocbac._workers.cluster import DaskPool

    return DaskPool(workers)
