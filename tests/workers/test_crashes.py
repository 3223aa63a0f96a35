"""The driver itself is killed, interrupted, or runs out of disk."""

import errno
import io
import os
import pickle
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ocbac
from ocbac._journal import format as journal
from tests.live import (
    DESIGNS,
    Counting,
    assert_same,
    is_running,
    plain,
    read_journal,
    recorded,
    replication_of,
    select,
    start_python,
    vector,
    wait_until,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")

# Forking a fresh driver for each line of input spares twenty imports.
DRIVERS = """
import os, sys, time
from concurrent.futures import ThreadPoolExecutor
from ocbac import *
from tests.live import plain, replication_of, select, vector

folder, vectorized = sys.argv[1], sys.argv[2] == "True"

def simulate(design, *arguments):
    os.write(log, f"{design} {replication_of(arguments[-1])}\\n".encode())
    time.sleep(0.002)
    return (vector if vectorized else plain)(design, *arguments)

for line in sys.stdin:
    if not os.fork():
        print(os.getpid(), flush=True)
        log = os.open(folder + "/log", os.O_WRONLY | os.O_APPEND)
        select(
            simulate, "ocba budget", budget=3000, vectorized=vectorized,
            workers=ThreadPoolExecutor(3) if int(line) else 1, checkpoint=folder + "/journal.csv",
        )
        os._exit(0)
    print(os.wait()[1], flush=True)
"""


@posix
@pytest.mark.parametrize("simulate", [plain, vector])
def test_sigkill_at_twenty_random_moments(simulate, tmp_path):
    path, log, rng = tmp_path / "journal.csv", tmp_path / "log", np.random.default_rng(1)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    done = set()
    with start_python("-c", DRIVERS, tmp_path, simulate is vector, **pipes) as drivers:
        for attempt in range(20):
            log.write_text("")
            print(attempt % 2, file=drivers.stdin, flush=True)
            pid, calls = int(drivers.stdout.readline()), rng.integers(12)
            wait_until(lambda calls=calls: log.read_text().count("\n") >= calls)
            time.sleep(rng.uniform(0, 0.004))
            os.kill(pid, signal.SIGKILL)
            assert int(drivers.stdout.readline()) == signal.SIGKILL
            started = {tuple(map(float, line.split())) for line in log.read_text().splitlines()}
            assert not started & done
            if path.exists() and (found := journal.read(io.BytesIO(path.read_bytes()))):
                designs = found.header["designs"]
                ends = enumerate(found.store.reach())
                now = {(designs[i], j) for i, n in ends for j in range(n) if found.store.has(i, j)}
                assert now >= done
                # Only what the three workers had in hand can be lost.
                assert len(started - now) <= 3 * 5
                done = now

    arguments = {"call": "ocba budget", "budget": 3000, "vectorized": simulate is vector}
    counting = Counting(simulate)
    assert_same(select(counting, checkpoint=path, **arguments), select(simulate, **arguments))
    assert len(done) > 50
    assert len(counting.runs) == 3000 - len(done)
    assert not done & set(counting.runs)


ON_PROCESSES = """
import ctypes, os, pathlib, subprocess, sys, time
from tests.live import plain, replication_of, select

folder = pathlib.Path(sys.argv[1])

def simulate(design, rng):
    if design == 0.6:
        for pid in os.getpid(), subprocess.Popen(["sleep", "600"]).pid:
            (folder / f"{pid}.pid").touch()
        # While it holds the GIL, a worker cannot notice that its driver has gone.
        (ctypes.PyDLL(None) if sys.argv[2] == "SIGTERM" else time).sleep(600)
    return plain(design, rng)

from ocbac._workers.dispatch import Dispatcher
Dispatcher._group = lambda _: 1
try:
    select(simulate, workers=2, checkpoint=folder / "journal.csv")
except KeyboardInterrupt as stop:
    print(stop, stop.partial.nobs.sum())
"""


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_workers_their_children_and_the_lock_end_with_the_driver(name, tmp_path):
    path, ctrl_c = tmp_path / "journal.csv", name == "SIGINT"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with start_python(
        "-c", ON_PROCESSES, tmp_path, name, start_new_session=True, **pipes
    ) as driver:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.pid"))) == 4)
            before = path.read_bytes()
            with pytest.raises(ValueError, match="in use by another process"):
                select(checkpoint=path)
            assert path.read_bytes() == before
        finally:
            (os.killpg if ctrl_c else os.kill)(driver.pid, getattr(signal, name))
        output, errors = driver.communicate(timeout=120)
    assert driver.returncode == (0 if ctrl_c else -getattr(signal, name))
    if ctrl_c:
        seed = read_journal(path).query("replication == 0")["seed"].iloc[0]
        assert output == f"interrupted at design 0.6, replication 0, seed {seed} (rng=5) 10\n"
    assert name == "SIGKILL" or not errors
    wait_until(lambda: not any(is_running(int(each.stem)) for each in tmp_path.glob("*.pid")))
    assert len(recorded(path)) == 10
    assert_same(select(checkpoint=path), select())


FORKING = """
import os, signal, sys, ocbac
experiment = ocbac.Experiment([1, 2], budget=50, rng=1, checkpoint=sys.argv[1])
if os.fork():
    os.kill(os.getpid(), signal.SIGKILL)
print(flush=True)
sys.stdin.read()
"""


@posix
def test_a_forked_child_does_not_keep_a_dead_drivers_lock(tmp_path):
    path = tmp_path / "journal.csv"
    with start_python("-c", FORKING, path, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as driver:
        driver.stdout.readline()
        assert driver.wait() == -signal.SIGKILL
        assert select(call="ocba budget", designs=[1, 2], rng=None, checkpoint=path).seed == 1


@pytest.mark.parametrize("how", ["plain", "progress", "checkpoint", "threads"])
@pytest.mark.parametrize("kind", [KeyboardInterrupt, OSError])
def test_every_failure_says_where_and_keeps_the_rest(kind, how, tmp_path):
    def fragile(design, rng):
        if (design, replication_of(rng)) == (0.3, 7):
            raise kind
        return plain(design, rng)

    seed = ocbac.Experiment(DESIGNS, rng=5).ask()[17].seed
    raised = KeyboardInterrupt if kind is KeyboardInterrupt else ocbac.SimulationError
    with ThreadPoolExecutor(1) as threads:
        options = {
            "progress": {"progress": True},
            "checkpoint": {"checkpoint": tmp_path / "journal.csv"},
            "threads": {"workers": threads},
        }
        with pytest.raises(raised, match=rf"0.3, replication 7, seed {seed} \(rng=5\)") as caught:
            select(fragile, "ocba budget", **options.get(how, {}))
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.design, error.replication, error.seed) == (0.3, 7, 5)
    assert error.partial.nobs.tolist() == [10, 7, 0, 0, 0]
    assert "Unfinished" in str(error.partial)


@pytest.fixture
def disk_limit():
    """Writes past this size fail part of the way through, as on a full disk."""
    resource = pytest.importorskip("resource")
    original = resource.getrlimit(resource.RLIMIT_FSIZE)

    class Limit:
        def __enter__(self):
            resource.setrlimit(resource.RLIMIT_FSIZE, (1000, original[1]))

        def __exit__(self, *_):
            resource.setrlimit(resource.RLIMIT_FSIZE, original)

    return Limit()


@pytest.mark.parametrize("threads", [0, 3])
def test_a_full_disk_stops_the_study_and_spoils_nothing(threads, disk_limit, tmp_path):
    path, counting = tmp_path / "journal.csv", Counting()
    message = (
        r"design [\d.]+, replication \d+, seed \d+ \(rng=5\): checkpoint .* could not be written"
    )
    with (
        ThreadPoolExecutor(3) as pool,
        pytest.raises(ocbac.SimulationError, match=message) as caught,
        disk_limit,
    ):
        select(counting, checkpoint=path, workers=pool if threads else 1)
    assert caught.value.__cause__.errno == errno.EFBIG
    assert pickle.loads(pickle.dumps(caught.value)).partial.nobs.sum() > 0
    if not threads:
        assert caught.value.partial.nobs.sum() == len(counting.runs) == len(recorded(path)) + 1
    assert_same(select(checkpoint=path), select())


def test_an_experiment_can_tell_again_once_there_is_room(disk_limit, tmp_path):
    path = tmp_path / "journal.csv"
    with ocbac.Experiment([1, 2], budget=100, n0=20, checkpoint=path) as experiment:
        with pytest.raises(ocbac.SimulationError, match="could not be written"), disk_limit:
            [experiment.tell(run, run.rng.normal()) for run in experiment.ask()]
        for run in experiment.ask():
            experiment.tell(run, run.rng.normal())
    assert recorded(path) == [(design, j) for design in (1, 2) for j in range(20)]
