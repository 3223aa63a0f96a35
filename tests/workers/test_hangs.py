"""A replication that never ends: `timeout`, and what Ctrl-C says of it."""

import ctypes
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ocbac
from ocbac._workers.dispatch import Dispatcher
from tests.live import (
    DESIGNS,
    assert_same,
    is_running,
    plain,
    recorded,
    replication_of,
    select,
    wait_until,
)

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and libc")
#: The first stage is long, so that the one that hangs is deep inside a group.
STUDY = {"call": "ocba budget", "n0": 200, "budget": 1100}
PLACE = r"design 0.6, replication 170, seed \d+ \(rng=5\)"


def hanging(hang):
    def simulate(design, rng):
        if (design, replication_of(rng)) == (0.6, 170):
            hang()
        return plain(design, rng)

    return simulate


def timed(simulate, seconds, **options):
    return select(ocbac.Simulator(simulate, DESIGNS, timeout=seconds), designs=None, **options)


@pytest.mark.parametrize("threads", [0, 2])
def test_a_timeout_names_the_replication_keeps_the_rest_and_stops_the_loop(threads, tmp_path):
    stopped, path = threading.Event(), tmp_path / "journal.csv"

    def spin():
        try:
            while True:
                stopped.wait(0.001)
        finally:
            stopped.set()

    message = f"at {PLACE}: the simulator was still running at the timeout of 0.5 s"
    with (
        ThreadPoolExecutor(2) as pool,
        pytest.raises(ocbac.SimulationError, match=message) as caught,
    ):
        timed(hanging(spin), 0.5, workers=pool if threads else 1, checkpoint=path, **STUDY)
    assert caught.value.partial.nobs[0.6] == 170
    assert (0.6, 169) in recorded(path)
    assert stopped.wait(60)
    assert_same(timed(plain, 60, checkpoint=path, **STUDY), select(**STUDY))


def test_a_timeout_is_for_each_call_and_hides_no_other_failure():
    def slow(design, rng):
        time.sleep(0.01)
        return 1 / (design - 2.0)

    with pytest.raises(
        ocbac.SimulationError, match=r"design 2.0, replication 0.*ZeroDivisionError"
    ):
        timed(slow, 0.4, call="equal")


@posix
def test_on_processes_it_ends_a_call_that_holds_the_gil_and_its_children(tmp_path):
    def hang():
        (tmp_path / "pids").write_text(f"{os.getpid()} {subprocess.Popen(['sleep', '600']).pid}")
        ctypes.PyDLL(None).sleep(600)

    with pytest.raises(ocbac.SimulationError, match=f"at {PLACE}: .* timeout of 1 s"):
        timed(hanging(hang), 1, workers=2, **STUDY)
    wait_until(lambda: not any(map(is_running, map(int, (tmp_path / "pids").read_text().split()))))


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_ctrl_c_names_the_one_that_hangs(kind, tmp_path, monkeypatch):
    began, ended = tmp_path / "began", tmp_path / "ended"

    def hang():
        began.touch()
        while not ended.exists():
            time.sleep(0.01)

    def press_ctrl_c(dispatcher):
        if began.exists() and len(dispatcher._out) == 1:
            raise KeyboardInterrupt

    monkeypatch.setattr(Dispatcher, "_raise_if_failed", press_ctrl_c)
    monkeypatch.setattr(Dispatcher, "_group", lambda _: 100)
    with ThreadPoolExecutor(2) as threads:
        try:
            with pytest.raises(KeyboardInterrupt, match=f"^interrupted at {PLACE}$"):
                select(hanging(hang), workers=threads if kind == "threads" else 2, **STUDY)
        finally:
            ended.touch()
