"""What threads share, and what the operating system may refuse."""

import errno
import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

import ocbac
from ocbac._journal import file, lock
from ocbac._workers.pools import ExecutorPool
from tests.live import ENVIRONMENT, assert_same, plain, recorded, select, start_python

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")


def overlapping(use):
    meeting = threading.Barrier(2)

    def simulate(design, rng):
        use(int(rng.integers(2**31)))
        with suppress(threading.BrokenBarrierError):
            meeting.wait(0.2)
            meeting.abort()
        return plain(design, rng)

    return simulate


@pytest.mark.parametrize(
    ("module", "seed"), [("random", random.seed), ("numpy.random", np.random.seed)]
)
def test_a_global_generator_on_threads_warns_and_costs_the_guarantee(module, seed):
    study = {"call": "rinott", "n0": 10}
    with (
        ThreadPoolExecutor(2) as threads,
        pytest.warns(UserWarning, match=f"of `{module}` on threads"),
    ):
        assert select(overlapping(seed), workers=threads, **study).guarantee is None
    with ThreadPoolExecutor(1) as thread:
        assert select(overlapping(seed), workers=thread, **study).guarantee == 0.95


def test_so_does_one_that_is_put_back_after_each_call(monkeypatch):
    seeded, joined = threading.Event(), threading.Event()

    def simulate(design, rng):
        state, first = random.getstate(), not seeded.is_set()
        random.seed(1)
        seeded.set()
        joined.wait(60) if first else joined.set()
        random.setstate(state)
        return plain(design, rng)

    def one_then_the_other(pool, tasks):
        return [(pool._executor.submit(each.run), seeded.wait(60))[0] for each in tasks]

    monkeypatch.setattr(ExecutorPool, "submit", one_then_the_other)
    random.seed(0)
    with ThreadPoolExecutor(2) as threads, pytest.warns(UserWarning, match="on threads"):
        select(simulate, "equal", workers=threads)


def test_a_global_generator_that_begins_alike_in_two_processes():
    def simulate(design, rng):
        return design + random.gauss()

    class SeededOnImport:
        def __reduce__(self):
            return exec, ("import random; random.seed(42)", {})

    simulate.module = SeededOnImport()
    with pytest.warns(UserWarning, match="began alike in two worker processes"):
        assert select(simulate, workers=2).guarantee is None


@pytest.mark.filterwarnings("error")
def test_the_draws_that_dask_makes_for_itself_do_not():
    with ThreadPoolExecutor(2) as threads:
        select(overlapping(lambda _: random.randbytes(300)), "equal", budget=700, workers=threads)


def failing_with(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("seconds", [0, 1e9], ids=["on the way", "at the end"])
@pytest.mark.parametrize("name", ["ENOSPC", "EDQUOT", "EIO"])
def test_a_failed_sync_is_an_error(name, seconds, tmp_path, monkeypatch):
    path = tmp_path / "journal.csv"
    select(call="ocba budget", budget=60, checkpoint=path)
    monkeypatch.setattr(file, "_SYNC_SECONDS", seconds)
    monkeypatch.setattr("os.fsync", failing_with(getattr(errno, name)))
    with pytest.raises(ocbac.SimulationError, match="could not be written") as caught:
        select(call="ocba budget", checkpoint=path)
    assert caught.value.__cause__.errno == getattr(errno, name)
    assert caught.value.partial.nobs.sum() > 60
    monkeypatch.undo()
    assert_same(select(call="ocba budget", checkpoint=path), select(call="ocba budget"))


def test_a_run_whose_sync_failed_can_be_told_again(tmp_path, monkeypatch):
    with ocbac.Experiment([1, 2], budget=50, checkpoint=tmp_path / "journal.csv") as experiment:
        with monkeypatch.context() as patch:
            patch.setattr(file, "_SYNC_SECONDS", 0)
            patch.setattr("os.fsync", failing_with(errno.EIO))
            with pytest.raises(ocbac.SimulationError):
                experiment.tell((1, 0), {"wait": 1})
        experiment.tell((1, 0), {"wait": 1})
    assert recorded(tmp_path / "journal.csv") == [(1, 0)]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOTSUP, errno.EINVAL, 45, 524])
def test_a_file_system_without_locks_or_syncs_only_warns(number, tmp_path, monkeypatch):
    monkeypatch.setattr(lock, "_set_lock", failing_with(number))
    monkeypatch.setattr("os.fsync", failing_with(errno.EINVAL))
    with pytest.warns(UserWarning, match="without locks"):
        assert select(call="equal", checkpoint=tmp_path / "journal.csv").finished


FEW_FILES = """
import resource
from ocbac._workers.kinds import checked_workers, open_pool

resource.setrlimit(resource.RLIMIT_NOFILE, (20, 40))
try:
    checked_workers(8)
except ValueError as error:
    print(error)
    count = int(str(error).split("workers=")[2].split(",")[0])

from tests.live import select
print(select(call="equal", workers=count).finished)
"""


@posix
def test_too_few_descriptors_are_raised_or_explained():
    with start_python("-c", FEW_FILES, stdout=subprocess.PIPE, text=True) as driver:
        message, finished = driver.communicate(timeout=120)[0].splitlines()
    assert "this process may have 40. Use workers=2" in message
    assert finished == "True"


CTRL_C_IN_A_NEW_WORKER = """
import os, signal, sys
if any("popen_loky" in word for word in sys.orig_argv):
    os.kill(os.getpid(), signal.SIGINT)
"""


@posix
def test_a_worker_that_is_still_starting_leaves_ctrl_c_to_the_driver(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(CTRL_C_IN_A_NEW_WORKER)
    monkeypatch.setitem(ENVIRONMENT, "PYTHONPATH", f"{tmp_path}:{ENVIRONMENT['PYTHONPATH']}")
    code = "from tests.live import select; select(call='equal', workers=2)"
    with start_python("-c", code, stderr=subprocess.PIPE, text=True) as driver:
        assert driver.communicate(timeout=120)[1] == ""


CTRL_C_WHILE_LOADING = """
import sys
class Interrupt:
    def find_spec(self, name, *_):
        if name == "numpy":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Interrupt())
from ocbac.__main__ import main
sys.exit(main())
"""


def test_ctrl_c_while_the_command_loads_is_one_line():
    with start_python("-c", CTRL_C_WHILE_LOADING, stderr=subprocess.PIPE, text=True) as command:
        assert command.communicate(timeout=120)[1] == "ocbac: interrupted: stopped by Ctrl-C\n"
    assert command.returncode == 130
