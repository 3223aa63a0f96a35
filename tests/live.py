"""Simulators and checks that the tests of live studies share."""

import os
import signal
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

import ocbac

DESIGNS = [0.0, 0.3, 0.6, 0.9, 2.0]
CALLS = {
    "kn": {"method": "kn", "delta": 0.3, "n0": 5},
    "kn independent": {"method": "kn", "delta": 0.3, "n0": 5, "crn": False, "batch": 2},
    "kn tight budget": {"method": "kn", "delta": 0.2, "n0": 5, "crn": False, "budget": 160},
    "kn loose budget": {"method": "kn", "delta": 0.4, "n0": 5, "crn": False, "budget": 3000},
    "kn++": {"method": "kn++", "delta": 0.3, "n0": 5},
    "rinott": {"method": "rinott", "delta": 0.8, "n0": 5},
    "ocba budget": {"method": "ocba", "budget": 153, "step": 7},
    "ocba pstar": {"method": "ocba", "pstar": 0.99, "step": 3},
    "ocba crn": {"method": "ocba", "pstar": 0.99, "step": 3, "crn": True, "batch": 2},
    "ocba both": {"method": "ocba", "pstar": 0.999, "budget": 140, "step": 2},
    "equal": {"method": "equal", "budget": 147, "step": 2, "batch": 2},
}
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(ocbac.__file__).parents[1])}


def plain(design, rng):
    # Designs use different draws, so that common random numbers leave them some noise.
    return design + rng.normal(size=8)[int(design * 3.4)]


def vector(design, n, rng):
    return design + rng.normal(size=(8, n))[int(design * 3.4)]


def replication_of(rng):
    return rng.bit_generator.seed_seq.spawn_key[2]


class Counting:
    """A simulator that lists the (design, replication) pairs that it was called for."""

    def __init__(self, simulate=plain):
        self.simulate, self.runs = simulate, []

    def __call__(self, design, *arguments):
        first, n = replication_of(arguments[-1]), arguments[0] if len(arguments) == 2 else 1
        self.runs.extend([(design, first + j) for j in range(n)])
        return self.simulate(design, *arguments)

    def repeated(self):
        return [run for run, times in Counter(self.runs).items() if times > 1]


class Shuffling(Executor):
    """Workers whose tasks finish in a seeded random order, with no thread to blur it."""

    def __init__(self, size, rng, monkeypatch):
        from ocbac._workers.dispatch import Dispatcher

        self._max_workers, self.waiting, self.most_at_once = size, [], 0
        supply = Dispatcher._supply

        def supply_then_finish_one(dispatcher):
            supply(dispatcher)
            future, outcome = self.waiting.pop(rng.integers(len(self.waiting)))
            future.set_result(outcome)

        def wind_up(dispatcher, original=Dispatcher._wind_up):
            while self.waiting:
                future, outcome = self.waiting.pop()
                future.set_result(outcome)
            original(dispatcher)

        monkeypatch.setattr(Dispatcher, "_supply", supply_then_finish_one)
        monkeypatch.setattr(Dispatcher, "_wind_up", wind_up)

    def submit(self, function, *arguments):
        future = Future()
        self.waiting.append((future, function(*arguments)))
        self.most_at_once = max(self.most_at_once, len(self.waiting))
        return future


def select(simulate=plain, call="kn", **arguments):
    return ocbac.select_best(simulate, **{"designs": DESIGNS, "rng": 5} | CALLS[call] | arguments)


def assert_same(result, expected):
    pd.testing.assert_frame_equal(result.samples, expected.samples, check_exact=True)
    for member in ("best", "subset", "finished", "guarantee", "seed"):
        assert getattr(result, member) == getattr(expected, member)
    assert result.needed.equals(expected.needed)


def read_journal(path):
    return pd.read_csv(path, comment="#")


def recorded(path):
    frame = read_journal(path)
    return list(zip(frame["design"], frame["replication"], strict=True))


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def is_running(pid):
    """Not so for a zombie, which only waits for its parent to notice."""
    import psutil

    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@contextmanager
def dask_client(**options):
    """Of a cluster on this machine's loopback address."""
    import distributed

    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            protocol="tcp",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=50,
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def start_python(*arguments, **options):
    if sys.platform != "win32":
        # A shell's background job ignores Ctrl-C, and its children would too.
        options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    return subprocess.Popen([sys.executable, *map(str, arguments)], env=ENVIRONMENT, **options)
