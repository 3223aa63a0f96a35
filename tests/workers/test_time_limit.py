"""`time_limit`: nothing is begun after it, nothing is lost, and the same call carries on."""

import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial

import pytest

import ocbac
from ocbac._engine import deadline
from ocbac._engine.arguments import METHODS
from ocbac._workers import tasks
from tests.live import CALLS, DESIGNS, Counting, assert_same, plain, recorded, select, vector


class Clock:
    """It moves by a second with each call of the simulator, and so needs no waiting."""

    def __init__(self, monkeypatch):
        self.now = 0.0
        monkeypatch.setattr(deadline, "monotonic", lambda: self.now)
        # The compiled loop reads the real clock, so let it return after each call.
        monkeypatch.setattr("ocbac._workers.running._BLOCK_SECONDS", -1)

    def ticking(self, simulate):
        def timed(*arguments):
            self.now += 1
            return simulate(*arguments)

        return timed


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


#: Those of `CALLS`, and every other method that runs a list of designs.
TIMED = CALLS | {
    name: {"method": name, **({"budget": 90} if kind._allocates else {"delta": 0.8})}
    for name, kind in METHODS.items()
    if (kind._allocates or kind._in_order) and not kind._needs_truth
    if name not in {"search", *(each["method"] for each in CALLS.values())}
}


@pytest.mark.parametrize("call", TIMED)
def test_the_same_call_carries_on_to_the_result_of_an_unbroken_one(call, clock, path):
    study = partial(ocbac.select_best, designs=DESIGNS, rng=5, **TIMED[call])
    counting, expected = Counting(clock.ticking(plain)), study(plain)
    total = int(expected.nobs.sum())
    limit = total // 3 + 1
    for used in (limit, 2 * limit):
        result = study(counting, time_limit=limit, checkpoint=path)
        assert (result.nobs.sum(), len(counting.runs), result.finished) == (used, used, False)
        assert "time limit" in str(result.summary())
    assert_same(study(counting, time_limit=limit + 1, checkpoint=path), expected)
    assert recorded(path) == counting.runs


@pytest.mark.parametrize("simulate", [plain, vector])
@pytest.mark.parametrize("call", ["kn", "ocba crn", "rinott"])
def test_a_limit_that_is_not_reached_changes_nothing(call, simulate):
    arguments = {"call": call, "vectorized": simulate is vector}
    assert_same(select(simulate, time_limit=600, **arguments), select(simulate, **arguments))


@pytest.mark.parametrize("seconds", [1, 7, 12, 24])
def test_a_first_stage_that_is_cut_short_is_shared_evenly(seconds, clock):
    result = select(clock.ticking(plain), time_limit=seconds)
    assert result.nobs.sum() == seconds
    assert result.nobs.max() - result.nobs.min() <= 1
    assert result.guarantee is None
    assert "time limit" in str(result.summary())


def test_so_is_a_second_stage_in_proportion(clock):
    whole = select(call="rinott").nobs - 5
    part = select(clock.ticking(plain), "rinott", time_limit=25 + whole.sum() / 2).nobs - 5
    assert (part - whole / 2).abs().max() <= 1.5


def test_it_lifts_the_default_cap():
    tied = ocbac.problems.normal([0, 0], 1)
    study = {"pstar": 1 - 1e-12, "step": 10**4, "rng": 1}
    capped = ocbac.select_best(tied, "equal", **study)
    limited = ocbac.select_best(tied, "equal", time_limit=0.5, **study)
    assert capped.nobs.sum() == 100_000 < limited.nobs.sum()


def slow(design, rng):
    start = time.time()
    time.sleep(0.15)
    return {"value": rng.normal(), "start": start}


def assert_stops_in_time(workers, path, seconds, simulator=None):
    simulator = simulator or ocbac.Simulator(slow, DESIGNS)
    study = {"output": "value", "budget": 10**6, "checkpoint": path, "workers": workers}
    start = time.time()
    result = ocbac.select_best(simulator, "equal", time_limit=seconds, **study)
    assert not result.finished
    if result.nobs.sum():
        first_began = result.samples["start"].min()
        assert result.samples["start"].max() < first_began + seconds
        assert first_began > start
    assert len(recorded(path)) >= result.nobs.sum()
    return result


@pytest.mark.parametrize("timeout", [None, 60])
@pytest.mark.parametrize("threads", [0, 3])
def test_replications_under_way_are_waited_for(threads, timeout, path):
    counting = Counting(slow)
    with ThreadPoolExecutor(threads or 1) as pool:
        simulator = ocbac.Simulator(counting, DESIGNS, timeout=timeout)
        result = assert_stops_in_time(pool if threads else 1, path, 0.25, simulator)
    assert sorted(recorded(path)) == sorted(counting.runs)
    assert result.nobs.sum() == len(counting.runs)


@pytest.mark.parametrize("seconds", [0.01, 2])
def test_on_processes_even_while_they_start(seconds, path):
    assert_stops_in_time(2, path, seconds)


class Stuck(Executor):
    """As when a shared pool is busy with other work."""

    def submit(self, *_):
        return Future()


def test_tasks_that_never_begin_are_not_waited_for():
    result = select(workers=Stuck(), time_limit=0.01)
    assert result.nobs.sum() == 0
    assert "time limit" in str(result.summary())


def test_a_worker_whose_clock_is_ahead_still_works(monkeypatch):
    monkeypatch.setattr(tasks, "time", lambda: time.time() + 3600)
    with ThreadPoolExecutor(2) as threads:
        assert_same(select(workers=threads, time_limit=60), select())


def test_an_experiment_asks_for_no_more_but_takes_what_is_under_way(clock, path):
    study = {"method": "equal", "n0": 2, "budget": 20, "checkpoint": path, "time_limit": 60}
    with ocbac.Experiment([1, 2], **study) as experiment:
        runs = experiment.ask()
        clock.now = 60
        assert (experiment.done, experiment.ask()) == (True, [])
        for run in runs:
            experiment.tell(run, run.rng.random())
        assert "time limit" in str(experiment.result().summary())
    assert ocbac.Experiment([1, 2], **study).ask()[0].replication == 2


@pytest.mark.parametrize("seconds", [0, -1, float("nan"), "60", True])
def test_a_bad_limit(seconds):
    with pytest.raises((TypeError, ValueError), match="time_limit must be"):
        select(time_limit=seconds)


def test_finished_data_take_none():
    with pytest.raises(ValueError, match="time_limit cannot be used here"):
        ocbac.select_best({"a": [1, 2], "b": [2, 4]}, time_limit=5)
