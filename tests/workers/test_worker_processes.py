"""Real worker processes: what reaches them, and what happens when they fail."""

import multiprocessing
import os
import pickle
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

import ocbac
from ocbac._workers import tasks
from ocbac._workers.dispatch import Dispatcher
from tests.live import assert_same, is_running, plain, recorded, replication_of, select


def test_a_closure_runs_on_processes_that_end_with_the_study(tmp_path):
    def simulate(design, rng):
        (tmp_path / str(os.getpid())).touch()
        return plain(design, rng.spawn(1)[0])

    result = select(simulate, workers=2)
    pids = [int(path.name) for path in tmp_path.iterdir()]
    assert len(pids) == 2
    assert not any(map(is_running, pids))
    assert_same(result, select(simulate))


def test_a_dead_worker_is_traced_to_its_replication(tmp_path):
    def crashing(design, rng):
        if (design, replication_of(rng)) == (0.6, 170):
            os._exit(3)
        return plain(design, rng)

    path, arguments = tmp_path / "journal.csv", {"call": "ocba budget", "n0": 200, "budget": 1100}
    message = r"design 0.6, replication 170, seed \d+ \(rng=5\): a worker process died"
    with pytest.raises(ocbac.SimulationError, match=message) as caught:
        select(crashing, workers=2, checkpoint=path, **arguments)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.design, error.replication, error.seed) == (0.6, 170, 5)
    assert 0 < error.partial.nobs.sum() <= len(recorded(path))
    assert_same(select(checkpoint=path, **arguments), select(**arguments))


def test_a_worker_that_dies_running_ahead_changes_nothing(monkeypatch, tmp_path):
    arguments = {"designs": [0.0, 0.9], "delta": 1.0}
    expected = select(**arguments)
    last, crashed = int(expected.nobs[0.0]) - 1, tmp_path / "crashed"

    def crashing(design, rng):
        if replication_of(rng) > last:
            crashed.touch()
            os._exit(3)
        while (design, replication_of(rng)) == (0.9, last) and not crashed.exists():
            time.sleep(0.01)
        return plain(design, rng)

    monkeypatch.setattr(Dispatcher, "_group", lambda _: 1)
    result = select(crashing, workers=2, **arguments)
    assert_same(result, expected)
    assert crashed.exists()


@pytest.fixture(scope="module")
def standard_pool():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


def test_a_large_simulator_is_not_sent_with_every_task(standard_pool, monkeypatch):
    ballast, sizes = np.zeros(10**5), []
    get_state = tasks.Task.__getstate__

    def measured(task):
        state = get_state(task)
        sizes.append(len(state["_job"] or b""))
        return state

    monkeypatch.setattr(tasks.Task, "__getstate__", measured)
    monkeypatch.setattr(Dispatcher, "_group", lambda _: 1)
    result = select(lambda x, rng: plain(x, rng) + ballast[0], "ocba budget", workers=standard_pool)
    assert_same(result, select(call="ocba budget"))
    assert np.count_nonzero(sizes) < len(sizes) / 4


def test_an_exception_comes_back_with_its_traceback(standard_pool):
    with pytest.raises(ocbac.SimulationError, match="raised KeyError") as caught:
        select(lambda design, rng: {}[design], workers=standard_pool)
    assert isinstance(caught.value.__cause__, KeyError)
    assert "in <lambda>" in str(caught.value.__cause__.__cause__)


def test_an_exception_that_cannot_travel_is_still_reported(standard_pool):
    def simulate(design, rng):
        raise ValueError("no licence", threading.Lock())

    with pytest.raises(ocbac.SimulationError, match=r"raised ValueError: .*no licence"):
        select(simulate, workers=standard_pool)


def test_a_bad_output_is_a_value_error_there_too(standard_pool):
    with pytest.raises(
        ValueError, match=r"replication \d, seed \d+ \(rng=5\): the simulator returned NaN"
    ):
        select(lambda design, rng: np.nan, workers=standard_pool)


def test_a_broken_executor_lists_what_was_under_way():
    with (
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool,
        pytest.raises(ocbac.SimulationError, match=r"Under way were: design 0.0, replication 0"),
    ):
        select(lambda design, rng: os._exit(1), workers=pool)


def test_a_simulator_that_cannot_be_pickled_gets_advice():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="ThreadPoolExecutor"):
        select(lambda design, rng: lock.locked(), workers=2)


def test_a_worker_starts_without_the_heavy_libraries():
    def heavy_modules(design, rng):
        return len({"pandas", "scipy"} & set(sys.modules))

    result = ocbac.select_best(heavy_modules, "equal", designs=[1, 2], budget=20, workers=2)
    assert result.means.tolist() == [0, 0]
