"""Designs that are added, dropped or reordered under a checkpoint."""

import dataclasses
import functools
import os
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from tests.journal import test_journal, test_named_outputs
from tests.live import Counting, read_journal, replication_of
from tests.release import test_version_2

DATA = Path(__file__).parents[1] / "data"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


def noise(design, rng):
    return rng.random()


def each(n, simulate, designs, path, **arguments):
    """n replications of every design. Gives the result and the designs that were run."""
    counting = Counting(simulate)
    simulator = ocbac.Simulator(counting, designs)
    arguments |= {"n0": 2, "budget": n * len(simulator.designs), "checkpoint": path}
    result = ocbac.select_best(simulator, "equal", **arguments)
    return result, [design for design, _ in counting.runs]


def values(result, label):
    return result.samples["value"][result.samples["design"] == label].tolist()


CALLS = st.tuples(st.lists(st.integers(0, 6), min_size=2, unique=True), st.integers(2, 5))


@settings(max_examples=30)
@given(st.lists(CALLS, min_size=2, max_size=4), st.booleans())
def test_a_design_keeps_its_rows_and_the_stream_of_its_first_place(tmp_path_factory, calls, crn):
    path, paid, before = tmp_path_factory.mktemp("designs") / "j.csv", {}, b""
    for designs, n in calls:
        result, runs = each(n, noise, designs, path, crn=crn, rng=3)
        for design in designs:
            assert runs.count(design) == max(n - paid.get(design, 0), 0)
            paid[design] = max(n, paid.get(design, 0))
        unbroken, _ = each(n, noise, [*paid], None, crn=crn, rng=3)
        assert all(values(result, design) == values(unbroken, design) for design in designs)
        assert path.read_bytes().startswith(before)
        before = path.read_bytes()
        assert read_journal(path).groupby("design").size().to_dict() == paid
        assert [*ocbac.select_best(path).nobs.items()] == [(d, paid[d]) for d in designs]


def test_workers_and_experiments_use_the_same_streams(path):
    each(3, noise, [1, 2], path, rng=1)
    copies = [shutil.copy(path, path.with_name(name)) for name in "ab"]
    expected, _ = each(5, noise, [3, 1], path)
    assert any("1 design added, and 1 dropped" in note for note in expected.notes)
    with ThreadPoolExecutor(2) as threads:
        assert each(5, noise, [3, 1], copies[0], workers=threads)[0].means.equals(expected.means)
    study = {"method": "equal", "n0": 2, "budget": 10, "checkpoint": copies[1]}
    runs = pickle.loads(pickle.dumps(ocbac.Experiment([1, 3], **study).ask()))
    experiment = ocbac.Experiment([3, 1], **study)
    while runs:
        for run in runs:
            experiment.tell(run, noise(run.design, run.rng))
        runs = experiment.ask()
    assert experiment.result().means.equals(expected.means)


def fifo(): ...
def lifo(): ...


def test_dicts_are_known_by_their_settings_when_their_labels_change(path):
    plans = [{"nurses": n, "beds": 10, "rule": fifo} for n in (3, 4)]
    first, _ = each(3, noise, plans, path)
    more = [{"rule": lifo, "beds": 10, "nurses": 3}, {"nurses": 4.5, "beds": 12, "rule": fifo}]
    second, runs = each(3, noise, pd.DataFrame(more + plans), path)
    assert runs == [more[0]] * 2 + [more[1]] * 2 + more
    assert second.means.tolist()[2:] == first.means.tolist()
    assert set(read_journal(path)["design"]) == set(second.means.index)
    assert ocbac.select_best(path).means.equals(second.means)


def test_a_label_may_be_changed_or_passed_on_but_not_redefined(path):
    first, _ = each(3, noise, {"today": {"n": 3}, "new": {"n": 4}}, path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="other settings for design 'new'"):
        each(3, noise, {"today": {"n": 3}, "new": {"n": 5}}, path)
    assert path.read_bytes() == before
    second, runs = each(3, noise, {"today": {"n": 4}, "new": {"n": 5}}, path)
    assert (runs, second.means["today"]) == ([{"n": 5}] * 3, first.means["new"])
    assert read_journal(path)["design"].unique().tolist() == ["today [0]", "today", "new"]


def test_designs_that_cannot_be_told_apart_are_never_guessed_at(path):
    rules = [lambda: 1, lambda: 2, lambda: 3]
    for designs in (rules, [{"rule": rule} for rule in rules]):
        path.unlink(missing_ok=True)
        each(2, noise, designs[1:], path)
        assert not each(2, noise, designs[1:], path)[1]
        with pytest.raises(ValueError, match=r"left untouched.*cannot be told apart"):
            each(2, noise, designs, path)
    path.unlink()
    each(2, noise, {"a": rules[0], "b": rules[1]}, path)
    assert each(2, noise, {"a": rules[0], "c": rules[2]}, path)[1] == [rules[2]] * 2


class Scenario:
    def __init__(self, nurses):
        self.nurses, self._cache = nurses, object()
        self.itself = self


class Slotted:
    __slots__ = ("nurses",)

    def __init__(self, nurses):
        self.nurses = nurses


class Child(Slotted):
    __slots__ = ()

    def __repr__(self):
        return "a ward"


class Private:
    def __init__(self, nurses):
        self._nurses = nurses

    def __repr__(self):
        return f"Private({self._nurses})"


@dataclasses.dataclass
class Derived:
    given: dataclasses.InitVar[int]
    nurses: int = dataclasses.field(init=False)

    def __post_init__(self, given):
        self.nurses = given


HOLDERS = [
    *(Scenario, Slotted, Child, Private, Derived, Decimal),
    lambda n: SimpleNamespace(ward=Scenario(n)),
    lambda n: {"wards": [Scenario(n)]},
    lambda n: {n, "x"},
    lambda n: Path(f"{n}.csv"),
    lambda n: pd.DataFrame({"nurses": [n] * 2000}),
    lambda n: functools.partial(noise, n),
    lambda n: lambda: n,
    lambda n: type("Parameters", (), {"nurses": n}),
    lambda n: pd.Series({f"ward {n}": 1}),
    lambda n: Scenario(n).__init__,
]


@pytest.mark.parametrize("holder", HOLDERS, ids=range(len(HOLDERS)))
def test_a_change_inside_an_object_is_seen(holder, path):
    each(2, noise, {"a": holder(3), "b": holder(4)}, path)
    assert not each(2, noise, {"a": holder(3), "b": holder(4)}, path)[1]
    with pytest.raises(ValueError, match="other settings for design 'a'"):
        each(2, noise, {"a": holder(1), "b": holder(4)}, path)


def test_what_the_model_itself_writes_to_an_object_is_no_change(path):
    def simulate(scenario, rng):
        scenario.last = replication_of(rng)
        return rng.random()

    plans = {"a": Scenario(3), "b": Scenario(4)}
    assert [len(each(n, simulate, plans, path)[1]) for n in (2, 3, 5)] == [4, 2, 4]
    assert not each(5, simulate, {"a": Scenario(3), "b": Scenario(4)}, path)[1]
    plans["a"].nurses = 1
    with pytest.raises(ValueError, match="other settings for design 'a'"):
        each(5, simulate, plans, path)


def add_to_version_1(path):
    designs = [7, *test_journal.STORED["designs"][:0:-1]]
    return each(6, test_journal.stored_simulator, designs, path)[0]


def add_to_version_2(path):
    return each(6, test_named_outputs.stored_simulator, ["=1+1", "a, #b"], path, output="wait")[0]


def add_a_factor(path):
    plans = pd.DataFrame({"nurses": [2, 2, 4], "rate": 0.5, "days": [14, 7, 7]})
    simulator = ocbac.Simulator(test_version_2.vector, plans, vectorized=True)
    return ocbac.select_best(simulator, checkpoint=path, **test_version_2.KN)


OLD = [
    (DATA / "journal_v1.csv", add_to_version_1),
    (DATA / "journal_v2.csv", add_to_version_2),
    (test_version_2.STORED / "table.csv", add_a_factor),
]


@pytest.mark.parametrize(("stored", "add"), OLD, ids=["1", "2", "factor"])
def test_an_older_journal_gains_designs_and_keeps_every_row(stored, add, path):
    link = path.with_name("link.csv")
    shutil.copy(stored, path)
    path.chmod(0o640)
    link.symlink_to(path)
    old, result = read_journal(path), add(link)
    new, kept = read_journal(path), old.columns[1:-1]
    pd.testing.assert_frame_equal(new[kept][: len(old)], old[kept])
    assert not new.duplicated(["position", "replication"]).any()
    assert set(new["position"]) - set(old["position"]) == {old["position"].max() + 1}
    assert sorted(os.listdir(path.parent)) == ["journal.csv", "link.csv"]
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o640)
    content = path.read_bytes()
    assert add(path).samples.equals(result.samples)
    assert path.read_bytes() == content


def test_what_an_older_journal_did_not_record_is_not_guessed(path):
    shutil.copy(DATA / "journal_v1_rules.csv", path)
    plans = [{"rule": fifo, "nurses": n} for n in (3, 4)]
    changed = [plans[1], {"rule": lifo, "nurses": 3}]
    with pytest.raises(ValueError, match=r"left untouched.*did not record the setting 'rule'"):
        each(2, noise, changed, path)
    assert not each(2, noise, plans, path)[1]
    assert each(2, noise, changed, path)[1] == [changed[1]] * 2
    shutil.copy(DATA / "journal_v1_rules.csv", path)
    more = {"rule": fifo, "nurses": 5}
    assert each(2, noise, [more, *plans], path)[1] == [more] * 2


@pytest.mark.parametrize("step", ["fsync", "replace"])
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_migration_that_stops_leaves_the_old_journal(step, error, path, monkeypatch):
    def stop(*_):
        raise error

    shutil.copy(DATA / "journal_v1.csv", path)
    with monkeypatch.context() as patch:
        patch.setattr(os, step, stop)
        with pytest.raises(error):
            add_to_version_1(path)
    assert path.read_bytes() == (DATA / "journal_v1.csv").read_bytes()
    assert os.listdir(path.parent) == [path.name]
    assert add_to_version_1(path).finished


def test_an_amendment_cut_short_is_written_again(path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    each(2, noise, [1, 2], path)
    start = path.stat().st_size
    each(2, noise, [3, 1], path)
    whole = path.read_bytes()
    for size in range(start - 1, whole.index(b"\n", start) + 3):
        path.write_bytes(whole[:size])
        each(2, noise, [3, 1], path)
        assert path.read_bytes() == whole
    path.write_bytes(whole.replace(b"[2, 0]", b"[2, 1]"))
    with pytest.raises(ValueError, match="damaged at line 8"):
        each(2, noise, [3, 1], path)
