"""Version 2 of the journal, and another question asked of a finished study."""

import io
import shutil
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ocbac
from ocbac._journal import format as journal
from tests.live import Counting, assert_same, read_journal, replication_of

STORED = Path(__file__).parents[1] / "data" / "journal_v2.csv"
STUDY = {"designs": [3, "a, #b"], "method": "equal", "n0": 3, "output": "wait"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


def stored_simulator(design, rng):
    """Raw bits, which no version of NumPy turns into other numbers."""
    wait = len(str(design)) / 20 + (rng.bit_generator.random_raw() >> 11) / 2**53
    rare = None if replication_of(rng) % 2 else -wait
    return {"wait": wait, "seed": wait > 0.5, "shift": "day", '=1+"1",\n#': rare}


def test_a_stored_journal_resumes_and_reads_as_data(path):
    shutil.copy(STORED, path)
    counting = Counting(stored_simulator)
    result = ocbac.select_best(counting, checkpoint=path, budget=20, **STUDY)
    assert len(counting.runs) == 20 - 8
    assert_same(result, ocbac.select_best(stored_simulator, rng=2026, budget=20, **STUDY))
    assert path.read_bytes().startswith(STORED.read_bytes())
    read = ocbac.select_best(path)
    np.testing.assert_equal(read._record.samples.outputs, result._record.samples.outputs)
    assert read.means.equals(result.means)
    frame = read_journal(path)
    assert frame.columns[2:7].tolist() == ["seed", "wait", "'seed'", "shift", "'=1+\"1\", #'"]
    assert frame.iloc[:, 6].isna().equals(frame["replication"] % 2 == 1)


def test_the_checks_are_as_documented():
    lines = STORED.read_bytes().splitlines()
    assert lines[0] == b"# ocbac journal, version 2"
    covered = b"".join(lines[:3])
    for line in lines[3:]:
        body, _, check = line.rpartition(b",")
        covered += body + b","
        assert int(check) == zlib.crc32(covered)


@settings(max_examples=200)
@given(st.data())
def test_any_damage_is_refused_or_leaves_only_true_rows(data):
    whole = STORED.read_bytes()
    start, size = data.draw(st.integers(0, len(whole))), data.draw(st.sampled_from([0, 1, 9, 999]))
    patch = data.draw(st.binary(max_size=2) | st.sampled_from([b'"', b"\n", b",", b"7"]))
    try:
        found = journal.read(io.BytesIO(whole[:start] + patch + whole[start + size :]))
    except ValueError as error:
        assert "journal" in str(error)  # noqa: PT017
        return
    if found and found.store.size:
        counts, truth = found.store.unbroken(), journal.read(io.BytesIO(whole))
        assert (found.header, counts.sum()) == (truth.header, found.store.size)
        np.testing.assert_array_equal(found.store.columns(counts), truth.store.columns(counts))


@pytest.mark.parametrize("vectorized", [False, True])
def test_reading_in_small_pieces_changes_nothing(vectorized, path, monkeypatch):
    def model(design, *arguments):
        return {"x": arguments[-1].normal(size=arguments[:-1])}

    ocbac.select_best(
        model, designs=["a\nb", '"\n'], budget=60, vectorized=vectorized, checkpoint=path
    )
    expected = ocbac.select_best(path).samples
    monkeypatch.setattr(journal, "_CHUNK_BYTES", 1)
    assert ocbac.select_best(path).samples.equals(expected)
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:43] + lines[45:]))
    with pytest.raises(ValueError, match="damaged at line 44:"):
        ocbac.select_best(path)


def shop(size, rng):
    return {"wait": rng.normal(6 / size), "rent": rng.normal(size), "rare": None}


@pytest.mark.parametrize("methods", [("kn", "rinott"), ("rinott", "kn")])
def test_another_question_pays_only_for_new_replications(methods, path):
    counting, study = Counting(shop), {"designs": [1, 2, 3], "delta": 0.4, "rng": 3}
    first = ocbac.select_best(counting, methods[0], output="wait", checkpoint=path, **study)
    paid = len(counting.runs)
    second = ocbac.select_best(counting, methods[1], output="rent", checkpoint=path, **study)
    assert (first.best, second.best) == (3, 1)
    assert not counting.repeated()
    # The journal's `crn` holds, whatever the second method would choose.
    crn = methods[0] == "kn"
    assert_same(second, ocbac.select_best(shop, methods[1], output="rent", crn=crn, **study))
    old = np.minimum(first.nobs, second.nobs).sum()
    note = (
        f"Read from the checkpoint: {old:,} replications. Newly run: {len(counting.runs) - paid:,}."
    )
    assert any(each.startswith(note) for each in second.notes)
    assert ocbac.select_best(path, output="rent").best == 1


def test_a_vectorized_study_can_be_asked_again(path):
    def model(size, n, rng):
        return {"wait": rng.normal(6 / size, 1, n), "rent": rng.normal(size, 1, n)}

    counting, study = (
        Counting(model),
        {"designs": [1, 2, 3], "vectorized": True, "checkpoint": path},
    )
    ocbac.select_best(counting, output="wait", budget=90, rng=1, **study)
    assert ocbac.select_best(counting, "kn", output="rent", delta=0.2, **study).best == 1
    assert not counting.repeated()


def test_a_recorded_gap_is_an_error_once_it_is_needed(path):
    shutil.copy(STORED, path)
    question = {"output": '=1+"1",\n#'}
    with pytest.raises(ValueError, match="has no value at design 3, replication 1"):
        ocbac.select_best(lambda *_: 1 / 0, checkpoint=path, budget=20, **STUDY | question)
    with pytest.raises(ValueError, match="no value in replication 1 of design 3"):
        ocbac.select_best(path, **question)
    assert path.read_bytes() == STORED.read_bytes()


def test_a_study_of_one_number_has_no_outputs_to_ask_about(path):
    study = {"designs": [1, 2], "budget": 20, "checkpoint": path}
    ocbac.select_best(lambda d, rng: rng.normal(), **study)
    with pytest.raises(ValueError, match="left untouched: unknown output 'wait'"):
        ocbac.select_best(shop, output="wait", **study)


def test_an_experiment_keeps_its_seed_when_the_outputs_become_known(path):
    def opened():
        return ocbac.Experiment([1, 2], budget=20, output="wait", checkpoint=path)

    with opened() as experiment:
        runs = experiment.ask()
    with opened() as experiment:
        experiment.tell(runs[3], shop(1, runs[3].rng))
    with opened() as experiment:
        assert experiment.ask() == runs[:3] + runs[4:]


def test_another_numpy_is_noted(path, monkeypatch):
    def notes(budget):
        result = ocbac.select_best(
            lambda d, rng: rng.wald(d, 1), designs=[1, 2], budget=budget, checkpoint=path
        )
        return " ".join(result.notes)

    then = np.__version__
    assert "checkpoint" not in notes(20)
    assert "NumPy" not in notes(30)
    monkeypatch.setattr(np, "__version__", "9.9")
    assert "30 replications. Newly run: 0. If the model has changed" in notes(30)
    assert f"begun under NumPy {then}, and this is 9.9" in notes(40)
