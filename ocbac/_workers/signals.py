"""SIGTERM and Ctrl-C, around work that starts processes."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker, util


class Terminated(KeyboardInterrupt):
    """SIGTERM, which stops a study as Ctrl-C does."""


@contextmanager
def stopping_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def tidy_on_sigterm() -> Iterator[None]:
    """If SIGTERM would end this process it still does, but only once the block has cleaned up."""
    if signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    try:
        with stopping_on_sigterm():
            yield
    except Terminated:
        # Dying of a signal skips these, and loky would then warn of leaked semaphores.
        util._run_finalizers(0)  # type: ignore[attr-defined]
        signal.raise_signal(signal.SIGTERM)
        raise


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """A process started here inherits the mask, so Ctrl-C cannot make its imports print a trace."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # The first worker would start this helper, which then unblocks the signal.
    resource_tracker.ensure_running()
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def leave_ctrl_c_to_driver() -> None:
    # Unlike SIG_IGN and the mask, a handler is not passed on to subprocesses.
    signal.signal(signal.SIGINT, lambda *_: None)
    if hasattr(signal, "pthread_sigmask"):
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
