"""What a release gave its users, and what they stored with it, still holds."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ocbac
from tests.live import ENVIRONMENT
from tests.release import cases

RELEASE = Path(__file__).parent / "5a71ea5"


def pinned(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


def assert_holds(now, then, where=""):
    """A dict may gain keys. Figures may move by SciPy's rounding."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for each, value in zip(now, then, strict=True):
            assert_holds(each, value, where)
    else:
        assert now == (pytest.approx(then, 1e-7, 1e-9) if isinstance(then, float) else then), where


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((RELEASE / "objects.pickle").read_bytes())


def test_names_and_signatures():
    surface = cases.surface()
    for name, then in pinned("surface").items():
        now = surface[name]
        if then is None:
            continue
        by_position = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_position)] == by_position, name
        assert all(each in now for each in then), name
        added = [each for each in now if each not in then]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_flags():
    flags = cases.flags()
    for command, then in pinned("flags").items():
        assert then
        assert set(then) <= set(flags[command]), command


@pytest.mark.parametrize("name", pinned("results"))
def test_seeded_results(name):
    assert_holds(cases.figures(cases.RESULTS[name]()), pinned("results")[name])


def test_seeded_evaluations():
    assert_holds(cases.evaluations(), pinned("evaluations"))


@pytest.mark.parametrize("name", cases.JOURNALS)
def test_a_journal_replays_whole_and_resumes_with_the_same_streams(name, tmp_path):
    def never(*_):
        raise AssertionError("the journal holds every replication")

    path, whole = tmp_path / "journal.csv", (RELEASE / f"{name}.csv").read_bytes()
    shutil.copy(RELEASE / f"{name}.csv", path)
    assert_holds(cases.figures(cases.run_journalled(name, path, never)), pinned("journals")[name])
    assert ocbac.select_best(path).nobs.tolist() == [*pinned("journals")[name]["nobs"].values()]
    path.write_bytes(whole[: len(whole) // 2])
    assert_holds(cases.figures(cases.run_journalled(name, path)), pinned("journals")[name])
    assert path.read_bytes() == whole


@pytest.mark.parametrize("name", cases.PICKLED)
def test_pickled_results(stored, name):
    for result in (stored[name], pickle.loads(pickle.dumps(stored[name]))):
        assert type(result) is ocbac.SelectionResults
        assert_holds(cases.figures(result), pinned("results")[name])
        assert "Guarantee" in repr(result)


def test_a_pickled_summary_reads_as_it_did(stored):
    for summary in (stored["summary"], pickle.loads(pickle.dumps(stored["summary"]))):
        assert [summary.as_text(), summary.as_html(), summary.as_latex()] == stored[
            "summary as text"
        ]


def test_other_pickled_objects(stored):
    fresh = cases.other_objects()
    for name, value in fresh.items():
        assert type(stored[name]) is type(value), name
    assert stored["error"].partial.nobs.tolist() == [10, 0]
    assert repr(stored["evaluation"]) == repr(fresh["evaluation"])
    assert (stored["run"], stored["method"]) == (fresh["run"], fresh["method"])
    assert stored["run"].rng.random() == fresh["run"].rng.random()
    assert stored["wrapped"].designs == (1, 2)
    assert stored["problem"].sample(3, rng=1).equals(fresh["problem"].sample(3, rng=1))
    for name in ("statistics", "data"):
        assert ocbac.select_best(stored[name]).pcs == ocbac.select_best(fresh[name]).pcs


def test_a_pickle_opens_before_ocbac_is_imported():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['dapi'].method)"
    content = (RELEASE / "objects.pickle").read_bytes()
    done = subprocess.run(
        [sys.executable, "-c", code], input=content, env=ENVIRONMENT, capture_output=True
    )
    assert done.stdout.split() == [b"dapi"], done.stderr
