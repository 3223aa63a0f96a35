"""Stored journals of version 2 keep opening, and resume with the same streams.

The files in version_2/ must never be written again. Between them they fix each part of a header:
labels from dicts and tables, settings, versions, integer seeds, vectorized calls and commands.
"""

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac._workers.program import Command, Program

STORED = Path(__file__).parent / "version_2"
KN = {"method": "kn", "output": "wait", "delta": 0.2, "n0": 4, "rng": 7}
ECHO = """echo '{"wait": '$(($0 + $1 % (2 + $0)))', "late": false}'"""


@dataclass
class Ward:
    nurses: int
    rota: dict


def by_seed(nurses, seed):
    wait = 1 / nurses + seed * nurses % 1009 / 1009
    return {"wait": wait, "late": wait > 1, "shift": "day", "rare": seed % 3 or None}


def vector(plan, n, rng):
    """Raw bits, which no version of NumPy turns into other numbers."""
    noise = (rng.bit_generator.random_raw((2, n)) >> 11) / 2**53
    return {"wait": 1 / plan["nurses"] + noise[0], "idle": noise[1]}


def wards(path):
    plans = {"today": Ward(2, {"a": [1, 0.5]}), "more": Ward(3, {"b": np.arange(2)})}
    model = lambda ward, seed: by_seed(ward.nurses, seed)  # noqa: E731
    simulator = ocbac.Simulator(model, plans, seed="int", version="1.0")
    return ocbac.select_best(simulator, checkpoint=path, **KN)


def table(path):
    plans = pd.DataFrame({"nurses": [2, 3, 4], "rate": [0.5, 0.25, 0.5], "days": 7})
    simulator = ocbac.Simulator(vector, plans, vectorized=True)
    return ocbac.select_best(simulator, checkpoint=path, crn=False, **KN)


def program(path):
    if sys.platform == "win32":
        pytest.skip("needs sh")
    columns, rows = ["size", "rule"], [["1", "fifo"], ["2", "lifo"]]
    model = Program(Command(["sh", "-c", ECHO, "{size}", "{seed}"], columns), columns, rows, None)
    try:
        return ocbac.select_best(model, checkpoint=path, **KN | {"delta": 2})
    finally:
        model.close()


@pytest.mark.filterwarnings("ignore::ocbac.AssumptionWarning")
@pytest.mark.parametrize("study", [wards, table, program])
def test_it_replays_whole_reads_as_data_and_resumes(study, tmp_path):
    path, whole = tmp_path / "journal.csv", (STORED / f"{study.__name__}.csv").read_bytes()
    path.write_bytes(whole)
    rows = pd.read_csv(path, comment="#").sort_values(["position", "replication"])
    result = study(path)
    assert path.read_bytes() == whole
    for each in result, ocbac.select_best(path):
        assert each.samples["value"].tolist() == pytest.approx(rows["wait"].tolist(), rel=1e-14)
    lines = whole.splitlines(keepends=True)
    path.write_bytes(b"".join(lines[: 3 + len(rows) // 2])[:-5])
    assert study(path).samples.equals(result.samples)
    assert path.read_bytes() == whole
