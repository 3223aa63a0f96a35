"""The journal: resuming from it, refusing it, reading it, and surviving any damage to it."""

import enum
import functools
import io
import shutil
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac._journal import format as journal
from tests.live import DESIGNS, Counting, assert_same, plain, read_journal, recorded, select, vector

DATA = Path(__file__).parents[1] / "data"
SMALL = {"call": "ocba budget", "designs": DESIGNS[:2], "n0": 3, "budget": 10, "step": 4}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


def noise(design, rng):
    return rng.normal()


def assert_refused(path, message, simulate=plain, **arguments):
    before = path.read_bytes()
    with pytest.raises(ValueError, match=f"left untouched.*{message}"):
        select(simulate, checkpoint=path, **arguments)
    assert path.read_bytes() == before


@pytest.mark.parametrize("simulate", [plain, vector])
def test_a_write_cut_short_resumes_to_the_same_journal(simulate, path, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    arguments = SMALL | {"vectorized": simulate is vector, "checkpoint": path}
    expected = select(simulate, **arguments).means
    whole = path.read_bytes()
    ends = [place + 1 for place, byte in enumerate(whole) if byte == ord("\n")]
    # Every byte round a line's end and of the last two rows, and a spread of the others.
    near = [end + shift for end in ends[:-1] for shift in (-2, -1, 0, 1)]
    for size in {*near, *range(ends[-3], len(whole) + 1), *range(0, len(whole), 11)}:
        path.write_bytes(whole[:size])
        counting = Counting(simulate)
        assert select(counting, **arguments).means.equals(expected)
        assert path.read_bytes() == whole
        rows = whole[: size + 1].split(b"\n")[3:-1]
        while rows and rows[-1].split(b",")[-2] != b"0":
            rows.pop()
        assert len(counting.runs) == 10 - len(rows)


@pytest.mark.parametrize("call", ["ocba budget", "kn tight budget"])
def test_a_larger_budget_ends_as_if_it_had_been_given_at_first(call, path):
    counting = Counting()
    first = select(counting, call, checkpoint=path)
    result = select(counting, call, budget=400, checkpoint=path, rng=None)
    assert_same(result, select(call=call, budget=400))
    assert result.nobs.sum() > first.nobs.sum()
    assert not counting.repeated()
    assert recorded(path) == counting.runs


def test_a_larger_budget_keeps_a_vectorized_simulators_short_last_round(path):
    counting, arguments = Counting(vector), {"call": "ocba budget", "vectorized": True}
    first = select(counting, checkpoint=path, **arguments)
    result = select(counting, checkpoint=path, budget=400, **arguments)
    assert len(counting.runs) == result.nobs.sum() == 400
    assert not counting.repeated()
    assert len(first.samples.merge(result.samples)) == 153
    assert result.samples["value"].is_unique


def test_a_smaller_budget_runs_nothing_and_says_what_it_left(path):
    select(call="ocba budget", checkpoint=path)
    result = select(lambda *_: 1 / 0, "ocba budget", budget=64, checkpoint=path)
    assert_same(result, select(call="ocba budget", budget=64))
    assert "Not used: 89 more replications" in " ".join(result.notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"rng": 6}, "rng=5, not 6"),
        ({"crn": False}, "crn=True"),
        ({"vectorized": True}, "vectorized=False"),
    ],
)
def test_another_study_is_refused(change, message, path):
    select(checkpoint=path)
    path.write_bytes(path.read_bytes()[:-20])
    assert_refused(path, message, vector if "vectorized" in change else plain, **change)


@pytest.mark.parametrize(
    "change", [{"n0": 9}, {"step": 8}, {"method": "equal"}, {"best": "max"}, {"batch": 2}]
)
def test_a_vectorized_journal_is_tied_to_its_cuts(change, path):
    arguments = {"call": "ocba budget", "vectorized": True}
    select(vector, checkpoint=path, **arguments)
    assert_refused(path, f"{next(iter(change))}=", vector, **arguments, **change)


def test_another_built_in_problem_is_refused(path):
    select(ocbac.problems.normal([0, 1], [1, 1]), designs=None, checkpoint=path)
    assert_refused(path, "another simulator", ocbac.problems.normal([0, 2], [1, 1]), designs=None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"design,value\n1,2\n", "not an ocbac journal"),
        (b"notes with no line end", "not an ocbac journal"),
        (b"\n", "not an ocbac journal"),
        (b"# ocbac journal, version 12\n", "newer ocbac"),
        (
            b"# ocbac journal, version 1\n# " + b"[" * 10**5 + b"\n" + journal._columns({}) + b"\n",
            "dam",
        ),
    ],
    ids=range(5),
)
def test_another_file_is_refused(content, message, path):
    path.write_bytes(content)
    assert_refused(path, message)


def test_a_folder_or_a_flag_is_no_checkpoint(tmp_path):
    with pytest.raises(ValueError, match="not a regular file"):
        select(checkpoint=tmp_path)
    with pytest.raises(TypeError, match="path"):
        select(checkpoint=True)


def test_a_running_study_keeps_its_journal_to_itself(path):
    def simulate(design, rng):
        assert_refused(path, "in use", **SMALL)
        return plain(design, rng)

    assert select(simulate, checkpoint=path, **SMALL).finished


def test_rows_edited_dropped_doubled_or_swapped_are_damage(path):
    select(checkpoint=path, **SMALL)
    lines = path.read_bytes().splitlines(keepends=True)
    edited = lines[5].replace(b".", b".1", 2).replace(b".1", b".", 1)
    for middle in ([edited, lines[6]], [lines[6]], [lines[5], *lines[5:7]], [lines[6], lines[5]]):
        path.write_bytes(b"".join([*lines[:5], *middle, *lines[7:]]))
        assert_refused(path, "damaged at line [67]", **SMALL)
        with pytest.raises(ValueError, match="damaged"):
            ocbac.select_best(path)


def test_windows_line_ends_and_a_tail_of_zeros_do_no_harm(path):
    select(checkpoint=path, **SMALL)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n") + b"\0" * 500)
    counting = Counting()
    select(counting, checkpoint=path, **SMALL | {"budget": 14})
    assert len(counting.runs) == 4
    assert len(recorded(path)) == 14


class Shift(enum.Enum):
    DAY = 1


@dataclass(frozen=True)
class Plan:
    rule: object
    crews: frozenset


class Layout:
    def __init__(self, aisles):
        self.aisles, self._cache = aisles, object()


def objects(aisles=3):
    return [
        Layout(aisles),
        Plan(lambda: None, frozenset("abc")),
        functools.partial(plain, np.float32(0.5)),
        (Shift.DAY, np.int64(2), float("inf")),
        object(),
        object(),
    ]


def test_designs_are_known_by_content_and_not_by_address(path):
    first, second = objects(), objects()
    arguments = {"call": "ocba budget", "checkpoint": path}
    select(noise, designs=first, **arguments)
    assert select(lambda *_: 1 / 0, designs=second, **arguments).finished
    assert journal.label_of(journal.read(io.BytesIO(path.read_bytes())).header["designs"]) == (
        "Layout(aisles=3)",
        "Plan(rule=<lambda>, crews={'a', 'b', 'c'})",
        "partial(plain, 0.5)",
        ("Shift.DAY", 2, "inf"),
        "object()",
        "object()",
    )
    assert len(ocbac.select_best(path).nobs) == 6
    counting = Counting(noise)
    select(counting, designs=(third := objects(4)), **arguments | {"budget": 60})
    assert {design for design, _ in counting.runs} == {third[0]}


AWKWARD = ["a,b", 'say "hi"', "# no", "a#b", "two\nlines", "\n#x\r\n", " é ", "=1+1", "\ufeffx"]


@settings(max_examples=12)
@given(st.lists(st.sampled_from(AWKWARD) | st.text(max_size=5), max_size=6, unique=True))
def test_pandas_reads_any_labels_and_select_best_reads_them_exactly(tmp_path_factory, labels):
    path, labels = tmp_path_factory.mktemp("labels") / "j.csv", ["plain!", "NA !!!", *labels]
    extremes = iter([5e-324, -1e150, 0.1 + 0.2, -0.0] * len(labels))
    live = ocbac.select_best(
        lambda *_: next(extremes), designs=labels, n0=3, budget=3 * len(labels), checkpoint=path
    )
    frame = pd.read_csv(path, comment="#")
    assert frame["position"].tolist() == np.repeat(range(len(labels)), 3).tolist()
    assert frame["value"].tolist() == pytest.approx(live.samples["value"].tolist(), rel=1e-15)
    for label, text in zip(labels, frame["design"][::3], strict=True):
        assert text in (label.replace("\0", "\\0"), f"'{label}'")
    pd.testing.assert_frame_equal(ocbac.select_best(path).samples, live.samples, check_exact=True)


def test_labels_that_pandas_would_take_for_missing_are_not_lost(path):
    select(noise, "ocba budget", designs=[None, "NA", "", "null"], checkpoint=path)
    assert read_journal(path)["design"].unique().tolist() == ["'None'", "'NA'", "''", "'null'"]


def test_as_data_it_is_paired_and_gives_the_live_decision(path):
    live = select(checkpoint=path)
    read = ocbac.select_best(path, delta=0.3, n0=5)
    assert (read.method, read.best, read.guarantee) == ("kn", live.best, 0.95)
    assert read.nobs.equals(live.nobs)
    assert ocbac.select_best(path, formula="value ~ design").means.equals(live.means)
    with pytest.raises(ValueError, match="leave out the formula"):
        ocbac.select_best(path, formula="seed ~ design")


def test_as_data_rows_are_in_replication_order_up_to_the_first_gap(path):
    with ocbac.Experiment(["a", "b"], budget=50, n0=5, checkpoint=path) as experiment:
        with pytest.raises(ValueError, match="under two replications of 'a', 'b'"):
            ocbac.select_best(path)
        for run in experiment.ask()[::-1]:
            if (run.design, run.replication) != ("b", 3):
                experiment.tell(run, run.replication)
        result = ocbac.select_best(path)
    assert result.samples["value"].tolist() == [0, 1, 2, 3, 4, 0, 1, 2]
    assert "1 row (after an unfinished replication)" in result._record.samples.origin


def stored_simulator(design, rng):
    """Raw bits, which no version of NumPy turns into other numbers."""
    return len(str(design)) / 20 + (rng.bit_generator.random_raw() >> 11) / 2**53


STORED = {"designs": [3, "a, #b", (1.5, None), Plan(Shift.DAY, frozenset("ba"))], "n0": 3}


def test_a_version_1_journal_resumes(path):
    shutil.copy(DATA / "journal_v1.csv", path)
    counting, arguments = Counting(stored_simulator), STORED | {"method": "equal", "budget": 40}
    result = ocbac.select_best(counting, checkpoint=path, **arguments)
    assert len(counting.runs) == 40 - 16
    assert_same(result, ocbac.select_best(stored_simulator, rng=2024, **arguments))
    assert path.read_bytes().startswith((DATA / "journal_v1.csv").read_bytes())
    first_stage = ocbac.Experiment(rng=2024, **arguments).ask()
    assert read_journal(path)["seed"][:12].tolist() == [run.seed for run in first_stage]


def test_the_checks_are_as_documented():
    lines = (DATA / "journal_v1.csv").read_bytes().splitlines()
    covered = b"".join(lines[:3])
    for line in lines[3:]:
        body, _, check = line.rpartition(b",")
        covered += body + b","
        assert int(check) == zlib.crc32(covered)


@settings(max_examples=400)
@given(st.data())
def test_any_damage_is_refused_or_leaves_only_true_rows(data):
    whole = (DATA / "journal_v1.csv").read_bytes()
    content = whole
    for _ in range(data.draw(st.integers(1, 3))):
        start, size = data.draw(st.integers(0, len(content))), data.draw(st.integers(0, 60))
        patch = data.draw(st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"\r", b"7"]))
        content = content[:start] + patch + content[start + size :]
    try:
        found = journal.read(io.BytesIO(content))
    except ValueError as error:
        assert "journal" in str(error)  # noqa: PT017
        return
    truth = journal.read(io.BytesIO(whole))
    if found and found.store.size:
        assert found.header == truth.header
        counts = found.store.unbroken()
        assert counts.sum() == found.store.size
        np.testing.assert_array_equal(found.store.columns(counts), truth.store.columns(counts))


def test_a_maximising_journal_read_as_data_says_so(tmp_path):
    path = tmp_path / "journal.csv"
    problem = ocbac.problems.normal([0, 5], 1)
    ocbac.select_best(problem, best="max", budget=40, rng=1, checkpoint=path)
    assert any("pass best='max'" in note for note in ocbac.select_best(path).notes)
