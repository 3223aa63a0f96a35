"""What a release gave its users, and what they stored with it, still holds."""

import json
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import ocbac
from tests.live import ENVIRONMENT
from tests.release import cases

HERE = Path(__file__).parent
RELEASES = ["5a71ea5", "a50b989"]
every_release = pytest.mark.parametrize("release", RELEASES)


@cache
def pinned(release, name):
    return json.loads((HERE / release / f"{name}.json").read_text(encoding="utf-8"))


def every(name):
    listed = [(release, case) for release in RELEASES for case in pinned(release, name)]
    return pytest.mark.parametrize(("release", "name"), listed)


@cache
def pickled(release):
    return pickle.loads((HERE / release / "objects.pickle").read_bytes())


def as_now(name, then):
    """Paired bounds for a support rest on the shared rows, which here are too few to gain by it.

    A table with a baseline was paired though that was not declared. Its posterior no longer is.
    """
    if name in ("baseline table", "baseline kept table"):
        return {key: then[key] for key in ("best", "selected", "guarantee", "finished", "nobs")}
    return then | {"loss_bound": 2.1828} if name == "race with a support" else then


def assert_holds(now, then, where=""):
    """A dict may gain keys, and a bound may tighten. Figures may move by SciPy's rounding."""
    if where.endswith("/loss_bound"):
        assert then is None or now <= then * (1 + 1e-7), where
    elif isinstance(then, dict):
        for key, value in then.items():
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for each, value in zip(now, then, strict=True):
            assert_holds(each, value, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, 1e-7, 1e-9, nan_ok=True), where
    else:
        assert now == then, where


@every_release
def test_names_and_signatures(release):
    surface = cases.surface()
    for name, then in pinned(release, "surface").items():
        now = surface[name]
        if then is None:
            continue
        by_position = [each for each in then if each[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[: len(by_position)] == by_position, name
        assert all(each in now for each in then), name
        added = [each for each in now if each not in then]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@every_release
def test_flags(release):
    flags = cases.flags()
    for command, then in pinned(release, "flags").items():
        assert then
        assert set(then) <= set(flags[command]), command


@every("results")
def test_seeded_results(release, name):
    assert_holds(
        cases.figures(cases.RESULTS[name]()), as_now(name, pinned(release, "results")[name])
    )


@every_release
def test_seeded_evaluations(release):
    assert_holds(cases.evaluations(), pinned(release, "evaluations"))


@every("journals")
def test_a_journal_replays_whole_and_resumes_with_the_same_streams(release, name, tmp_path):
    def never(*_):
        raise AssertionError("the journal holds every replication")

    path, whole = tmp_path / "journal.csv", (HERE / release / f"{name}.csv").read_bytes()
    path.write_bytes(whole)
    then = pinned(release, "journals")[name]
    assert_holds(cases.figures(cases.run_journalled(name, path, never)), then)
    if all(then["nobs"].values()):
        assert ocbac.select_best(path).nobs.tolist() == [*then["nobs"].values()]
    path.write_bytes(whole[: len(whole) // 2])
    assert_holds(cases.figures(cases.run_journalled(name, path)), then)
    assert path.read_bytes() == whole


@pytest.mark.parametrize("name", cases.PICKLED)
def test_pickled_results(name):
    (release,) = (each for each in RELEASES if name in pickled(each))
    stored = pickled(release)
    for result in (stored[name], pickle.loads(pickle.dumps(stored[name]))):
        assert type(result) is ocbac.SelectionResults
        assert_holds(cases.figures(result), pinned(release, "results")[name])
        assert "Guarantee" in str(result.summary(detail=True))


@pytest.mark.parametrize("name", pinned("a50b989", "replays"))
def test_a_pickled_result_replays_as_it_ran(name):
    again = pickle.loads(pickle.dumps(pickled("a50b989")[name]))
    assert_holds(cases.replayed(again), pinned("a50b989", "replays")[name])


@every_release
def test_a_pickled_summary_reads_as_it_did(release):
    stored = pickled(release)
    for summary in (stored["summary"], pickle.loads(pickle.dumps(stored["summary"]))):
        assert [summary.as_text(), summary.as_html(), summary.as_latex()] == stored[
            "summary as text"
        ]


@every_release
def test_other_pickled_objects(release):
    stored, fresh = pickled(release), cases.other_objects()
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
    content = (HERE / "5a71ea5" / "objects.pickle").read_bytes()
    done = subprocess.run(
        [sys.executable, "-c", code], input=content, env=ENVIRONMENT, capture_output=True
    )
    assert done.stdout.split() == [b"dapi"], done.stderr
