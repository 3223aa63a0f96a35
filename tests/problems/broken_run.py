"""The flow line on Dask with a journal, while a worker and then the driver are killed.

The cluster belongs to the calling process. The driver is this module, run as another process.
"""

import hashlib
import json
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import psutil

import ocbac
from tests.live import start_python

QUESTION = {"method": "envelope", "delta": 0.1, "pstar": 0.95, "best": "max"}
HEADER_LINES = 3


def study(size, **arguments):
    return ocbac.select_best(
        ocbac.problems.flow_line(size), rng=1, progress=False, **QUESTION | arguments
    )


def outcome(result):
    """All that two runs must share. The digest is of every replication's bits."""
    samples = result._record.samples
    digest = hashlib.sha256(samples.counts)
    digest.update(samples.values)
    return {
        "best": list(result.best),
        "replications": int(samples.counts.sum()),
        "finished": result.finished,
        "guarantee": result.guarantee,
        "loss_bound": result.loss_bound,
        "digest": digest.hexdigest(),
    }


def peak_bytes(process):
    """NaN but on Linux."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process.pid}/status").read_text()
        return 1024 * int(status.split("VmHWM:")[1].split()[0])
    return float("nan")


def _digest(path, size):
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while size and (part := file.read(min(size, 2**22))):
            digest.update(part)
            size -= len(part)
    return digest.hexdigest()


class _Tail:
    """The whole rows of a growing journal, and the bytes that they end at."""

    def __init__(self, path):
        self.path, self.rows, self.end = path, -HEADER_LINES, 0

    def update(self):
        """Whether there are more."""
        before = self.end
        with suppress(FileNotFoundError), open(self.path, "rb") as file:
            file.seek(self.end)
            while part := file.read(2**22):
                if b"\n" in part:
                    self.rows += part.count(b"\n")
                    self.end = file.tell() - len(part) + part.rindex(b"\n") + 1
        return self.end > before


@contextmanager
def _driver(*arguments):
    with start_python("-m", __name__, *arguments, stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def broken_run(client, size, path, worker_at, driver_at):
    """Kill each when the journal has that many rows. Then let a second driver finish.

    `trace` has (rows, the driver's CPU seconds, this process's) for each driver, as rows came.
    """
    arguments, tail, trace = (size, path, client.scheduler.address), _Tail(path), [[], []]

    def follow(driver, rows, samples):
        process = psutil.Process(driver.pid)
        while tail.rows < rows and driver.poll() is None:
            # A journal's header of a million labels takes seconds to write, or to read again.
            time.sleep(min(0.2, 1e-5 * size**2))
            if tail.update() and tail.rows > 0:
                with suppress(psutil.Error):
                    samples.append((tail.rows, sum(process.cpu_times()[:2]), time.process_time()))

    with _driver(*arguments) as first:
        follow(first, worker_at, trace[0])
        psutil.Process(next(iter(client.cluster.workers.values())).pid).kill()
        worker_killed_at = tail.rows
        follow(first, driver_at, trace[0])
        first_peak = peak_bytes(first)
        assert first.poll() is None, "the driver ended before it could be killed"
    tail.update()
    recorded, end, digest = tail.rows, tail.end, _digest(path, tail.end)

    with _driver(*arguments) as second:
        follow(second, float("inf"), trace[1])
        assert second.returncode == 0, "the second driver failed"
        report = json.load(second.stdout)
    tail.update()
    report["peak"] = max(first_peak, report["peak"])
    return SimpleNamespace(
        **report,
        worker_killed_at=worker_killed_at,
        recorded=recorded,
        intact=_digest(path, end) == digest,
        rows=tail.rows,
        trace=trace,
    )


def _drive(size, path, address):
    from distributed import Client

    with Client(address) as client:
        result = study(int(size), workers=client, checkpoint=path)
    report = {"outcome": outcome(result), "replayed": result._record.replayed}
    report["peak"] = peak_bytes(psutil.Process())
    totals = result.history.replications
    report["rounds"] = len(totals)
    report["new_rounds"] = int((totals > report["replayed"]).sum())
    print(json.dumps(report))


if __name__ == "__main__":
    _drive(*sys.argv[1:])
