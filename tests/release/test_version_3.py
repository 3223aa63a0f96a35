"""Stored journals of version 3 keep opening, and resume with the same streams.

The files in version_3/ must never be written again. Between them they fix each kind of line, and
the digest of each kind of setting.
"""

import enum
import functools
import zlib
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ocbac
from ocbac._core._outputs import Layout
from ocbac._engine.arguments import Arguments, for_simulator
from ocbac._engine.model import PythonModel
from ocbac._engine.study import Study
from ocbac._journal import identity
from ocbac._journal.checkpoint import Checkpoint
from ocbac._workers.monitor import Monitor
from ocbac._workers.running import run

STORED = Path(__file__).parent / "version_3"


class Shift(enum.Enum):
    DAY = 1


@dataclass
class Ward:
    nurses: int
    rota: dict


class Scenario:
    def __init__(self, nurses):
        self.nurses, self.rule, self._cache = nurses, lambda hour=9: nurses, object()


def bits(design, rng):
    """Raw bits, which no version of NumPy turns into other numbers."""
    wait = (rng.bit_generator.random_raw() >> 11) / 2**53
    return {"wait": wait, "seen": 1 - wait}


def never(design, rng):
    raise AssertionError("the journal holds every replication")


def gaining(path, simulate, calls=(0, 1)):
    plans = {
        "today": Ward(2, {"a": [1, 0.5, None, True], "b": np.arange(2), "c": Shift.DAY}),
        "=1+1": Scenario(3),
        "a,=b": {"tags": {"x", "y"}, "file": Path("a.csv"), "fee": Decimal("1.5"), "kind": Ward},
        "new": (functools.partial(bits, 1), np.arange(2000), pd.DataFrame({"a": [1, 2]})),
    }
    questions = [
        (["today", "=1+1", "a,=b"], {"output": "wait", "budget": 9}),
        (["new", "a,=b", "=1+1"], {"output": "seen", "budget": 12, "best": "max"}),
    ]
    for labels, question in map(questions.__getitem__, calls):
        simulator = ocbac.Simulator(simulate, {label: plans[label] for label in labels})
        result = ocbac.select_best(simulator, "equal", n0=3, rng=7, checkpoint=path, **question)
    return result


def searching(path, simulate):
    model = PythonModel(simulate, [{"a": 1}, {"a": 2}], False)
    settings = for_simulator(Arguments("equal", n0=2, budget=4, crn=True, output="wait"), model)
    checkpoint, names = Checkpoint(path), ("wait", "seen")
    checkpoint.resume(lambda _: identity.describe(model, settings, 7))
    if not checkpoint.notes:
        checkpoint.append_note({"versions": {"optuna": "4.0"}})
        rows, numbers = np.array([[0.5, 0.25], [2.0, np.nan]]), [10**9, 10**9 + 1]
        checkpoint.append_trials(["a=1", "-a"], numbers, rows, Layout(names, names), "wait")
        checkpoint.append_note({"finalists": [[0], [1]]})
    study = Study(settings, model, 7, checkpoint, True)
    run(study, None, Monitor(False))
    study.close()
    return checkpoint


def test_a_study_that_gained_designs(tmp_path):
    path, whole = tmp_path / "journal.csv", (STORED / "gaining.csv").read_bytes()
    path.write_bytes(whole)
    rows = pd.read_csv(path, comment="#")
    result = gaining(path, never, [1])
    assert path.read_bytes() == whole
    means = rows.groupby("position")["seen"].mean()[[3, 2, 1]].tolist()
    for each in result, ocbac.select_best(path, output="seen", best="max"):
        assert each.means.index.tolist() == ["new", "a,=b", "=1+1"]
        assert each.means.tolist() == pytest.approx(means, rel=1e-14)
    assert gaining(path, never, [0]).nobs["today"] == 3
    path.write_bytes(b"".join(whole.splitlines(keepends=True)[:7])[:-5])
    assert gaining(path, bits).samples.equals(result.samples)
    assert path.read_bytes() == whole


def test_the_notes_and_trials_of_a_search(tmp_path):
    path, whole = tmp_path / "journal.csv", (STORED / "searching.csv").read_bytes()
    path.write_bytes(whole)
    checkpoint = searching(path, never)
    assert path.read_bytes() == whole
    assert checkpoint.notes == [{"versions": {"optuna": "4.0"}}, {"finalists": [[0], [1]]}]
    np.testing.assert_array_equal(checkpoint.trial("-a", 10**9 + 1), [2.0, np.nan])
    assert checkpoint.trial("-a", 10**9) is None
    assert ocbac.select_best(path).nobs.to_dict() == {"a=1": 2, "a=2": 2}
    assert pd.read_csv(path, comment="#")["position"].tolist() == [-1, -1, 0, 0, 1, 1]


@pytest.mark.parametrize("name", ["gaining.csv", "searching.csv"])
def test_the_checks_are_as_documented(name):
    lines = (STORED / name).read_bytes().splitlines()
    covered = b"".join(lines[:3])
    for line in lines[3:]:
        body, _, check = line.rpartition(b",")
        covered += body + b","
        assert int(check) == zlib.crc32(covered)
