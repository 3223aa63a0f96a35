"""The result does not depend on the workers, and running ahead wastes little and risks nothing."""

import re
import threading
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest

import ocbac
from ocbac._workers.dispatch import Dispatcher
from tests.live import (
    CALLS,
    DESIGNS,
    Counting,
    Shuffling,
    assert_same,
    plain,
    recorded,
    replication_of,
    select,
    vector,
)


def unused(result):
    found = re.search(r"Not used: ([\d,]+) more", " ".join(result.notes))
    return int(found[1].replace(",", "")) if found else 0


@pytest.fixture
def shuffling(monkeypatch):
    def make(size, seed=0, group=1):
        monkeypatch.undo()
        monkeypatch.setattr(Dispatcher, "_group", lambda _: group)
        return Shuffling(size, np.random.default_rng(seed), monkeypatch)

    return make


@pytest.mark.parametrize("simulate", [plain, vector])
@pytest.mark.parametrize("call", CALLS)
def test_any_order_of_finishing_gives_the_serial_result(call, simulate, shuffling):
    for seed, (size, group) in enumerate([(1, 1), (16, 1), (3, 5), (8, 50)]):
        arguments = {"call": call, "rng": seed, "vectorized": simulate is vector}
        counting, workers = Counting(simulate), shuffling(size, seed, group)
        result = select(counting, workers=workers, **arguments)
        assert_same(result, select(simulate, **arguments))
        assert not counting.repeated()
        assert len(counting.runs) == result.nobs.sum() + unused(result)
        assert len(counting.runs) <= CALLS[call].get("budget", np.inf)
        assert workers.most_at_once <= size
        assert size > 1 or not unused(result)


@pytest.mark.parametrize("budget", [150, 200, 300, 500, 900])
def test_kn_never_runs_past_its_budget(budget, shuffling):
    for seed in range(4):
        counting = Counting()
        select(counting, "kn independent", budget=budget, rng=seed, workers=shuffling(32, seed))
        assert len(counting.runs) <= budget


@pytest.mark.parametrize("call", ["kn", "kn loose budget", "ocba pstar", "equal"])
def test_idle_workers_run_ahead(call, shuffling, monkeypatch):
    workers, later = shuffling(12), []
    supply = Dispatcher._supply

    def watch(dispatcher):
        supply(dispatcher)
        if dispatcher._study.procedure.stages:
            later.append(len(workers.waiting) + 1)

    monkeypatch.setattr(Dispatcher, "_supply", watch)
    result = select(call=call, workers=workers)
    # No round of these has more than five replications.
    assert max(later) > 5
    assert unused(result) <= 3 * 12


def test_a_failure_that_the_method_never_reaches_is_only_a_note(shuffling):
    expected = select()

    def fragile(design, rng):
        if replication_of(rng) >= expected.nobs[design]:
            raise OverflowError("too far")
        return plain(design, rng)

    result = select(fragile, workers=shuffling(16))
    assert_same(result, expected)
    assert any("ran ahead failed" in note and "too far" in note for note in result.notes)


@pytest.mark.parametrize("group", [1, 6])
def test_a_failure_run_ahead_is_raised_once_reached(group, shuffling, tmp_path):
    last = select().nobs[0.0] - 1

    def fragile(design, rng):
        return 1 / 0 if (design, replication_of(rng)) == (0.0, last) else plain(design, rng)

    counting, path = Counting(fragile), tmp_path / "journal.csv"
    with pytest.raises(
        ocbac.SimulationError, match=rf"0.0, replication {last}, seed \d+ \(rng=5\)"
    ) as caught:
        select(counting, workers=shuffling(16, group=group), checkpoint=path)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert caught.value.partial.nobs[0.0] == last
    assert not counting.repeated()
    assert set(recorded(path)) == set(counting.runs) - {(0.0, last)}


def test_a_resume_uses_what_was_run_ahead(shuffling, tmp_path):
    path, counting = tmp_path / "journal.csv", Counting()
    assert unused(select(counting, workers=shuffling(16), checkpoint=path))
    assert_same(select(counting, delta=0.15, checkpoint=path), select(delta=0.15))
    assert not counting.repeated()


def test_threads_do_not_share_a_generator():
    meeting = threading.Barrier(4)

    def interleaved(design, rng):
        first = rng.normal()
        if threading.current_thread() is not threading.main_thread():
            try:
                meeting.wait(0.01)
            except threading.BrokenBarrierError:
                meeting.reset()
        return design + first + rng.normal()

    with ThreadPoolExecutor(4) as threads:
        result = select(interleaved, "ocba budget", workers=threads)
        assert threads.submit(int).result() == 0, "the executor was shut down"
    assert_same(result, select(interleaved, "ocba budget"))


def test_an_executor_of_unknown_size_runs_nothing_ahead():
    class Opaque(Executor):
        def submit(self, *arguments):
            return threads.submit(*arguments)

    counting = Counting()
    with ThreadPoolExecutor(3) as threads:
        result = select(counting, workers=Opaque())
    assert_same(result, select())
    assert len(counting.runs) == result.nobs.sum()


def test_short_replications_travel_in_groups():
    class Tallying(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    problem = ocbac.problems.normal([0, 0.1, 0.2], [1, 1, 1])
    arguments = {"method": "equal", "budget": 90_000, "n0": 30_000, "rng": 1}
    with Tallying(2) as threads:
        result = ocbac.select_best(problem, workers=threads, **arguments)
    assert_same(result, ocbac.select_best(problem, **arguments))
    assert threads.tasks < 3000


def test_a_study_does_not_wait_for_what_it_no_longer_needs():
    expected, release = select(), threading.Event()

    def stuck(design, rng):
        if replication_of(rng) >= expected.nobs[design]:
            release.wait()
        return plain(design, rng)

    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(64) as threads:
        patch.setattr(Dispatcher, "_group", lambda _: 1)
        try:
            result = select(stuck, workers=threads)
        finally:
            release.set()
    assert_same(result, expected)
    assert any("abandoned" in note for note in result.notes)


def test_a_closed_executor_is_an_error_with_partial_results():
    with ThreadPoolExecutor(2) as threads:
        pass
    with pytest.raises(ocbac.SimulationError, match="after shutdown") as caught:
        select(workers=threads)
    assert caught.value.partial.nobs.sum() == 0


@pytest.mark.parametrize("workers", [0, -2, 2.5, True, "4", 10**6])
def test_bad_workers_are_refused_before_a_journal_is_made(workers, tmp_path):
    with pytest.raises((TypeError, ValueError), match="workers"):
        ocbac.select_best(plain, designs=DESIGNS, workers=workers, checkpoint=tmp_path / "j.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", ["envelope", "race"])
def test_a_compiled_problem_of_many_designs_moves_in_blocks(method, tmp_path):
    problem, path = ocbac.problems.normal(np.arange(3000) / 100, 1), tmp_path / "journal.csv"
    study = {"method": method, "delta": 0.5, "crn": False, "rng": 1}
    expected = ocbac.select_best(problem, **study)
    ocbac.select_best(problem, checkpoint=path, **study)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with ThreadPoolExecutor(3) as threads:
        result = ocbac.select_best(problem, workers=threads, checkpoint=path, **study)
    assert_same(result, expected)
    assert 0 < result._record.replayed < expected.nobs.sum()
    assert_same(ocbac.select_best(problem, checkpoint=path, **study), expected)
