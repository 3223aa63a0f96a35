import gc
import pickle

import numpy as np
import pytest

import ocbac
from tests.live import CALLS, DESIGNS, Counting, assert_same, plain, read_journal, select


def experiment(call="kn", **arguments):
    return ocbac.Experiment(**{"designs": DESIGNS, "rng": 5} | CALLS[call] | arguments)


def tell(study, runs):
    for run in runs:
        study.tell(run, plain(run.design, run.rng))


@pytest.mark.parametrize("call", CALLS)
def test_telling_in_any_order_gives_the_result_of_select_best(call):
    study, rng = experiment(call), np.random.default_rng(0)
    while not study.done:
        runs = study.ask()
        rng.shuffle(runs)
        tell(study, runs[: 1 + len(runs) // 2])
        study.result()
    assert study.ask() == []
    assert study.result().to_dict() == select(call=call).to_dict()


def test_ask_repeats_what_is_pending_with_fresh_generators():
    study = experiment()
    runs = study.ask()
    assert len(runs) == 25
    first = runs[7].rng.random()
    assert runs[7].rng.random() != first
    assert study.ask()[7].rng.random() == first
    tell(study, [runs[3], runs[24]])
    assert study.ask() == runs[:3] + runs[4:24]
    assert not study.result().finished
    assert "Not used: 2 more replications" in " ".join(study.result().notes)


@pytest.mark.parametrize(("crn", "distinct"), [(True, 5), (False, 25)])
def test_seeds_are_shared_only_under_crn(crn, distinct):
    seeds = {run.seed for run in experiment(crn=crn).ask()}
    assert len(seeds) == distinct
    assert all(0 < seed < 2**31 for seed in seeds)


def test_duplicates_unknown_runs_and_bad_values_change_nothing():
    study = experiment()
    runs = study.ask()
    tell(study, [runs[0], runs[3]])
    for run, value, message in [
        (runs[0], 1.0, "already told"),
        (runs[3], 1.0, "already told"),
        ((0.0, 5), 1.0, "never asked for"),
        ((0.0, -1), 1.0, "replication"),
        ((0.31, 0), 1.0, "unknown design"),
        (experiment(rng=6).ask()[1], 1.0, "another experiment"),
        (experiment(designs=DESIGNS[::-1]).ask()[1], 1.0, "another experiment"),
        (runs[1], np.nan, r"replication 1, seed \d+ \(rng=5\).*NaN"),
        (runs[1], "3", "finite number"),
    ]:
        with pytest.raises(ValueError, match=message):
            study.tell(run, value)
    with pytest.raises(TypeError, match="ask"):
        study.tell(0.0, 1.0)
    while runs := study.ask():
        tell(study, runs)
    assert_same(study.result(), select())


def test_by_hand_with_a_new_experiment_for_every_step(tmp_path):
    path, arguments = tmp_path / "journal.csv", {"call": "ocba budget", "n0": 2, "budget": 24}
    experiment(checkpoint=path, **arguments).close()
    while True:
        with experiment(checkpoint=path, rng=None, **arguments) as study:
            if study.done:
                break
            run = pickle.loads(pickle.dumps(study.ask()[-1]))
        with experiment(checkpoint=path, rng=None, **arguments) as study:
            named = run if run.replication % 2 else (run.design, run.replication)
            study.tell(named, plain(run.design, run.rng))
        assert read_journal(path)["seed"].iloc[-1] == run.seed
    assert_same(study.result(), select(**arguments))


def test_select_best_finishes_what_an_experiment_began(tmp_path):
    path, counting = tmp_path / "journal.csv", Counting()
    study = experiment(checkpoint=path)
    tell(study, study.ask()[::2])
    result = select(counting, checkpoint=path)
    assert_same(result, select())
    assert len(counting.runs) == result.nobs.sum() - 13


@pytest.mark.parametrize("ending", ["close", "done", "collected"])
def test_the_lock_is_released(ending, tmp_path):
    fcntl = pytest.importorskip("fcntl")
    path = tmp_path / "journal.csv"
    study = experiment(checkpoint=path)
    with path.open() as other:
        with pytest.raises(BlockingIOError):
            fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)
        if ending == "close":
            study.close()
        while ending == "done" and not study.done:
            tell(study, study.ask())
        if ending == "collected":
            del study
            gc.collect()
        fcntl.flock(other, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_notebook_cell_can_be_run_again_while_the_old_experiment_lives(tmp_path):
    path = tmp_path / "journal.csv"
    old = experiment(checkpoint=path)
    with pytest.raises(ValueError, match="another seed"):
        experiment(checkpoint=path, rng=6)
    runs = old.ask()
    tell(old, runs[:1])
    with experiment(checkpoint=path) as new:
        assert new.ask() == runs[1:]
        with pytest.raises(ValueError, match="newer one"):
            tell(old, runs[1:2])
    with pytest.raises(ValueError, match="closed"):
        new.ask()
