"""`duel` under every driver gives what it gives alone."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import ocbac
from tests.live import Counting, Shuffling, assert_same, read_journal
from tests.workers.test_time_limit import Clock

SIZES = [1, 2, 3, 4]
SHORT_WAIT = ocbac.AtMost("wait", 3, tolerance=0.4)
QUESTIONS = {
    "best": {"output": "cost", "within": 0.3},
    "independent batches": {"output": "cost", "within": "5%", "crn": False, "batch": 2},
    "budget": {"output": "cost", "budget": 203},
    "capped": {"output": "cost", "within": 0.05, "budget": 203},
    "baseline": {"output": "cost", "within": 0.4, "baseline": 4, "precision": 0.3},
    "limit": {"output": "cost", "within": 0.4, "constraints": [SHORT_WAIT]},
    "top": {"output": "cost", "within": 0.3, "top": 2},
    "pareto": {"objectives": {"cost": "min", "wait": "min"}, "within": {"cost": 0.4, "wait": 0.4}},
}


def shop(size, *arguments):
    noise = arguments[-1].normal(size=(2, 5, *arguments[:-1]))[:, size]
    return {"cost": 8 + 0.3 * size + noise[0], "wait": 5 / size + noise[1]}


def duel(simulate=shop, question="best", **arguments):
    study = {"designs": SIZES, "rng": 2} | QUESTIONS[question] | arguments
    return ocbac.select_best(simulate, "duel", **study)


def assert_same_answer(result, expected):
    assert_same(result, expected)
    assert result.selected == expected.selected


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("question", QUESTIONS)
def test_workers_that_finish_in_any_order(question, vectorized, monkeypatch):
    counting, workers = Counting(shop), Shuffling(24, np.random.default_rng(1), monkeypatch)
    result = duel(counting, question, vectorized=vectorized, workers=workers)
    assert_same_answer(result, duel(shop, question, vectorized=vectorized))
    assert not counting.repeated()
    assert len(counting.runs) <= QUESTIONS[question].get("budget", np.inf)
    if question == "best":
        assert result.nobs.sum() < len(counting.runs) < 2 * result.nobs.sum()


@pytest.mark.parametrize("question", QUESTIONS)
def test_an_experiment(question):
    experiment = ocbac.Experiment(SIZES, "duel", rng=2, **QUESTIONS[question])
    while runs := experiment.ask():
        for run in runs[::-1]:
            experiment.tell(run, shop(run.design, run.rng))
    assert_same_answer(experiment.result(), duel(shop, question))


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("question", ["best", "independent batches", "pareto"])
def test_a_journal_cut_anywhere_resumes(question, vectorized, tmp_path):
    path = tmp_path / "journal.csv"
    expected = duel(shop, question, vectorized=vectorized, checkpoint=path)
    whole = path.read_bytes()
    for share in (0.1, 0.7):
        path.write_bytes(whole[: int(share * len(whole))])
        assert_same_answer(duel(shop, question, vectorized=vectorized, checkpoint=path), expected)
        assert path.read_bytes() == whole


def test_each_further_question_pays_only_for_what_the_journal_lacks(tmp_path):
    counting, path, most = Counting(shop), tmp_path / "journal.csv", 0
    for question in ("best", "top", "pareto", "baseline", "limit", "best"):
        result = duel(counting, question, checkpoint=path)
        assert_same_answer(result, duel(shop, question))
        most = np.maximum(most, result.nobs)
        assert len(counting.runs) == most.sum() == len(read_journal(path))


def test_a_design_added_to_a_finished_duel(tmp_path):
    counting, path = Counting(shop), tmp_path / "journal.csv"
    duel(counting, designs=[1, 3, 4], checkpoint=path)
    with ThreadPoolExecutor(2) as threads:
        result = duel(counting, designs=[2, 1, 3], checkpoint=path, workers=threads)
    assert_same_answer(result, duel(designs=[2, 1, 3]))
    assert not counting.repeated()


@pytest.mark.parametrize("support", [None, (0, 20)])
def test_what_ran_ahead_counts_when_time_is_up(support, tmp_path, monkeypatch):
    counting, path = Counting(Clock(monkeypatch).ticking(shop)), tmp_path / "journal.csv"
    study = {"designs": SIZES, "output": "cost", "rng": 2, "checkpoint": path, "time_limit": 150}
    method = ocbac.methods.Duel(support)
    with ThreadPoolExecutor(16) as threads:
        result = ocbac.select_best(counting, method, workers=threads, **study)
    rows = read_journal(path).sort_values("replication").groupby("design")["replication"]
    unbroken = rows.agg(lambda numbers: (numbers == np.arange(numbers.size)).sum())
    assert result.nobs.tolist() == unbroken.tolist()
    assert result.history["replications"].iloc[-1] < result.nobs.sum() <= len(counting.runs)
    as_data = ocbac.select_best(path, method, output="cost")
    assert result.loss_bound == pytest.approx(as_data.loss_bound)


def test_with_no_tolerance_more_time_proves_more(tmp_path, monkeypatch):
    ticking, path = Clock(monkeypatch).ticking(shop), tmp_path / "journal.csv"
    study = {"designs": [1, 2], "output": "cost", "rng": 2, "checkpoint": path}
    early = ocbac.select_best(ticking, "duel", time_limit=3, **study)
    first, second = (ocbac.select_best(ticking, "duel", time_limit=40, **study) for _ in range(2))
    assert [each.nobs.sum() for each in (early, first, second)] == [3, 43, 83]
    assert 0 < second.loss_bound < first.loss_bound < early.loss_bound
