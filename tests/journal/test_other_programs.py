"""What editors, sync tools and spreadsheets do to a journal."""

import codecs
import csv
import os
import sys

import pytest

import ocbac
from ocbac._journal import file
from tests.journal.test_journal import assert_refused
from tests.live import Counting, assert_same, plain, read_journal, recorded, select


@pytest.fixture
def path(tmp_path):
    return tmp_path / "journal.csv"


def by_rename(path, content):
    path.with_suffix(".new").write_bytes(content)
    os.replace(path.with_suffix(".new"), path)


def edited(path):
    return path.read_bytes().replace(b",", b";")


MEDDLING = {
    "renamed over": lambda path: by_rename(path, path.read_bytes()),
    "renamed over, edited": lambda path: by_rename(path, edited(path)),
    "deleted": lambda path: path.unlink(),
    "moved": lambda path: path.rename(path.with_name("moved.txt")),
    "saved in place, stale": lambda path: path.write_bytes(path.read_bytes()[:-100]),
    "saved in place, edited": lambda path: path.write_bytes(codecs.BOM_UTF8 + edited(path)),
}


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be replaced")
@pytest.mark.parametrize("seconds", [0, 1e9], ids=["at once", "at the end"])
@pytest.mark.parametrize("how", MEDDLING)
def test_a_journal_that_is_saved_over_during_a_study_loses_nothing(how, seconds, path, monkeypatch):
    def simulate(design, rng):
        if len(counting.runs) in (30, 150) and path.exists():
            MEDDLING[how](path)
        return plain(design, rng)

    monkeypatch.setattr(file, "_LOOK_SECONDS", seconds)
    counting = Counting(simulate)
    result = select(counting, "ocba budget", checkpoint=path)
    assert recorded(path) == counting.runs
    assert any("written again, whole" in note for note in result.notes)
    assert_same(select(lambda *_: 1 / 0, "ocba budget", checkpoint=path), result)
    if "edited" in how:
        assert b";" in path.with_name("journal.replaced-1.csv").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be deleted")
def test_a_new_study_at_the_same_path_is_left_alone(path, monkeypatch):
    monkeypatch.setattr(file, "_LOOK_SECONDS", 0)
    with ocbac.Experiment([1, 2], budget=50, checkpoint=path) as old:
        old.tell((1, 0), 5)
        path.unlink()
        with ocbac.Experiment([3, 4], budget=50, checkpoint=path) as new:
            new.tell((3, 0), 6)
            old.tell((2, 0), 7)
            old.close()
    assert recorded(path) == [(3, 0)]
    assert recorded(path.with_name("journal.recovered-1.csv")) == [(1, 0), (2, 0)]


def test_a_byte_order_mark_does_no_harm(path):
    select(call="ocba budget", budget=60, checkpoint=path)
    path.write_bytes(codecs.BOM_UTF8 + path.read_bytes().replace(b"\n", b"\r\n"))
    counting = Counting()
    assert_same(select(counting, "ocba budget", checkpoint=path), select(call="ocba budget"))
    assert len(counting.runs) == 153 - 60
    select(call="ocba budget", designs=[0.3, 1.0], checkpoint=path)
    assert len(read_journal(path)) > 153


@pytest.mark.parametrize(
    ("encoding", "delimiter"), [("utf-8", ","), ("utf-8-sig", ";"), ("utf-16", "\t")]
)
def test_one_that_a_spreadsheet_saved_is_refused_as_such(encoding, delimiter, path):
    select(checkpoint=path)
    rows = [*csv.reader(path.read_text().splitlines())]
    width = max(map(len, rows))
    with path.open("w", encoding=encoding, newline="") as saved:
        csv.writer(saved, delimiter=delimiter).writerows(r + [""] * (width - len(r)) for r in rows)
    assert_refused(path, "saved again")


def test_so_is_one_that_pandas_saved(path):
    select(checkpoint=path)
    read_journal(path).to_csv(path)
    assert_refused(path, "saved again")


def test_no_cell_is_a_formula_and_numbers_stay_numbers(path):
    labels = ["=1+1", "+a", " @b", "-2+3", "a,=1+1", "a;=1+1", "a, =b"]
    for designs in (labels[:2], labels, [-1, -2.5e-9, *labels]):
        result = ocbac.select_best(
            lambda d, rng: rng.random(), designs=designs, n0=2, budget=20, checkpoint=path
        )
    assert ocbac.select_best(path).nobs.index.equals(result.nobs.index)
    assert read_journal(path)["design"].unique()[-2:].tolist() == ["-1", "-2.5e-09"]
    for delimiter in ",;":
        rows = csv.reader(path.read_text().splitlines(), delimiter=delimiter)
        starts = {cell.strip()[:2] for row in rows for cell in row if cell.strip()[:1] in "=+-@"}
        assert starts <= {"", "-1", "-2"}
    assert "'-2+3'" in set(read_journal(path)["design"])


def shop(size, rng):
    return {"seen": rng.normal(size), "wait": rng.normal(size)}


def test_forgetting_that_an_output_was_maximised_is_pointed_out(path):
    def reminded(budget, **question):
        result = ocbac.select_best(shop, designs=[1, 9], budget=budget, checkpoint=path, **question)
        return any("pass best='max'" in note for note in result.notes)

    assert not reminded(20, output="seen", best="max")
    assert reminded(24, output="seen")
    assert reminded(24, output="seen")
    assert not reminded(26, output="wait")
    assert not reminded(28, output="wait", best="max")
    assert reminded(28, output="wait")


@pytest.mark.parametrize("order", [1, -1])
def test_so_is_forgetting_that_an_objective_was(order, path):
    study = {"designs": [1, 2], "budget": 30, "rng": 1, "checkpoint": path}
    ocbac.select_best(shop, objectives=dict([("wait", "min"), ("seen", "max")][::order]), **study)
    for output in ("wait", "seen"):
        again = ocbac.select_best(shop, "duel", output=output, **study)
        for result in again, ocbac.select_best(path, "duel", output=output):
            assert any("pass best='max'" in note for note in result.notes) == (output == "seen")
