"""What the reader records about how the rows were gathered, and what it leaves as given."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from ocbac import read_results
from ocbac._io import load
from tests.tables import by_design

RUNS = {"today": [9.5, 8.75, 9.25], "run1": [7.25, 7.5, 8.0], "run2": [8.5, 8.25, 9.0]}


@pytest.mark.parametrize("form", [dict, pd.DataFrame])
def test_designs_may_be_named_like_runs(form):
    assert by_design(read_results(form(RUNS))) == RUNS
    seeded = read_results(form({"seed": [7, 99, 3], **RUNS}))
    assert (by_design(seeded), "'seed'" in seeded.notes[0]) == (RUNS, True)


def test_every_key_of_a_dict_may_be_named_like_a_run():
    runs = dict(zip(["run1", "run2", "run3"], RUNS.values(), strict=True))
    assert by_design(read_results(runs)) == runs


def test_counts_that_were_adaptive_say_so():
    frame = pd.DataFrame(RUNS)
    assert not read_results(frame).adaptive
    frame.attrs["ocbac_adaptive"] = True
    assert read_results(frame).adaptive
    assert read_results(Path(__file__).parents[1] / "data" / "journal_v1.csv").adaptive


@pytest.mark.parametrize(
    ("name", "cells", "doubted"),
    [
        ("run", np.repeat([1, 2, 3], 4), True),
        ("seed", np.tile([71, 5, 902], 4), True),
        ("tick", np.tile([0, 10, 20, 30], 3), True),
        ("customer_id", [1, 2, 3, 4, 5, 1, 2, 3, 1, 2, 3, 4], True),
        ("run", np.arange(12), False),
        ("day", np.arange(12), False),
        ("steps", [57, 63, 57, 60, 71, 63, 58, 60, 66, 57, 59, 63], False),
    ],
)
def test_several_rows_for_one_run_are_a_doubt(name, cells, doubted):
    waits = np.random.default_rng(0).normal(size=24)
    frame = pd.DataFrame({"plan": np.repeat(["a", "b"], 12), name: [*cells] * 2, "wait": waits})
    doubts = read_results(frame, "wait ~ plan").doubts
    assert [name in doubt.reason for doubt in doubts] == [True] * doubted


@pytest.mark.parametrize(("block", "late"), [("", [2, 1, 3, np.nan]), ("| run", [1, 2, 3, np.nan])])
def test_further_outputs_are_laid_out_as_the_response_is(block, late, tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("plan;run;wait;late\na;2;1,5;2\nb;1;2,5;3\na;1;1,25;1\nb;2;2,25;NA\n")
    samples = load(path, f"wait ~ plan {block}", ["late"])
    np.testing.assert_equal(dict(samples.outputs), {"wait": samples.values, "late": late})
    with pytest.raises(ValueError, match="no output 'late'"):
        load(RUNS, None, ["late"])
