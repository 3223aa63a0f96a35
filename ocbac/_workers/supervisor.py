"""A script that runs programs one at a time, and leaves none of their processes behind.

It reads a JSON request from each line of standard input and answers on standard output. That
pipe closes however the driver ends, even by SIGKILL, which the driver could not act on itself.
It runs without site-packages, so it imports the standard library only.
"""

import json
import os
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

TAIL_BYTES = 2**16
#: Between SIGTERM and SIGKILL, for a program to return its licence or stop its container.
GRACE_SECONDS = 2.0
PR_SET_CHILD_SUBREAPER = 36
#: Events, besides requests.
QUIT, EXITED = "quit", "exited"


def adopt_orphans() -> None:
    """On Linux, a descendant that leaves the process group is still ours to find."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError):
            import ctypes

            ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def children() -> list[int]:
    found = []
    for status in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError, IndexError):
            if int(status.read_bytes().rpartition(b")")[2].split()[1]) == os.getpid():
                found.append(int(status.parent.name))
    return found


if sys.platform == "win32":

    def end_processes(process: "subprocess.Popen[bytes]", waiter: threading.Thread) -> None:
        if waiter.is_alive():
            subprocess.run(["taskkill", "/T", "/F", "/PID", str(process.pid)], capture_output=True)
        waiter.join()

else:

    def end_processes(process: "subprocess.Popen[bytes]", waiter: threading.Thread) -> None:
        for how in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, how)
            waiter.join(GRACE_SECONDS)
        waiter.join()
        # Killing an orphan hands us its own children in turn.
        with suppress(ChildProcessError, PermissionError):
            while os.waitpid(-1, os.WNOHANG)[0] or kill_children():
                pass

    def kill_children() -> bool:
        orphans = children()
        for orphan in orphans:
            os.kill(orphan, signal.SIGKILL)
            os.waitpid(orphan, 0)
        return bool(orphans)


class Tail(threading.Thread):
    """The end of what comes through a pipe. In a file, whatever the program wrote by opening
    /dev/stdout would have an offset of its own, and so land out of order."""

    def __init__(self, pipe: Any) -> None:
        super().__init__(daemon=True)
        self.pipe, self.kept = pipe, b""
        self.start()

    def run(self) -> None:
        with self.pipe:
            while more := self.pipe.read(TAIL_BYTES):
                self.kept = self.kept[-TAIL_BYTES:] + more

    def text(self) -> str:
        # A process that could not be ended may hold the pipe open for ever.
        self.join(GRACE_SECONDS)
        text = self.kept[-TAIL_BYTES:].decode(errors="replace")
        # The end of a longer line must not pass for a whole one.
        return f"...{text}" if len(self.kept) > TAIL_BYTES else text


def run(request: dict[str, Any], events: "queue.SimpleQueue[Any]") -> dict[str, Any] | None:
    """The answer, or None if it is time to quit."""
    process = subprocess.Popen(
        request["command"],
        bufsize=0,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
    )
    output, errors = Tail(process.stdout), Tail(process.stderr)

    def wait() -> None:
        process.wait()
        events.put(EXITED)

    waiter = threading.Thread(target=wait)
    waiter.start()
    try:
        event = events.get(timeout=request["timeout"])
    except queue.Empty:
        event = None
    finally:
        end_processes(process, waiter)
    timed_out = event is None
    if event == QUIT or (timed_out and events.get() == QUIT):
        return None
    status = None if timed_out else process.returncode
    return {"status": status, "output": output.text(), "errors": errors.text()}


def main() -> None:
    events: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(ValueError), open(os.dup(0), "rb") as requests:
            for line in requests:
                events.put(json.loads(line))
        events.put(QUIT)

    adopt_orphans()
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: events.put(QUIT))
    threading.Thread(target=listen, daemon=True).start()
    while (request := events.get()) != QUIT:
        try:
            answer = run(request, events)
        except (OSError, ValueError) as error:
            answer = {"not_started": str(error)}
        if answer is None:
            return
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    try:
        main()
    finally:
        # With the driver gone, there is nobody to tell of a broken pipe.
        os._exit(0)
