"""Pickled results with what the first release lacked keep opening. Never write the file again."""

import pickle
from pathlib import Path

import pytest

import ocbac

STORED = Path(__file__).parent / "version_2" / "results.pickle"
PROBLEM = ocbac.problems.normal({"cost": [1, 2, 3], "wait": [6, 3, 2]}, 1)
SHORT = [ocbac.AtMost("wait", 4, tolerance=0.5), ocbac.AtLeast("wait", 0, tolerance=0.5)]
QUESTIONS = {
    "race": {"method": ocbac.methods.Race(support=(-9, 12)), "output": "cost", "delta": 1},
    "envelope": {"method": "envelope", "output": "wait", "delta": 1},
    "limits": {"output": "cost", "constraints": SHORT, "delta": 1},
    "cheapest": {"cost": {0: 1, 1: 2, 2: 3}, "constraints": SHORT},
    "baseline": {"output": "wait", "baseline": 1, "delta": 0.5},
}


def results():
    found = {name: ocbac.select_best(PROBLEM, rng=1, **each) for name, each in QUESTIONS.items()}
    return found | {"withheld": ocbac.select_best([[1, 1, 1], [2, 2, 2]])}


def figures(result):
    return [result.best, result.guarantee, *result.nobs, *result.means.fillna(0)]


@pytest.mark.parametrize("name", [*QUESTIONS, "withheld"])
def test_a_result_and_its_summary_open_whole(name):
    result, then, summary, text = pickle.loads(STORED.read_bytes())[name]
    assert result.loss_bound <= then.pop(2) * (1 + 1e-7)
    assert figures(result) == pytest.approx(then)
    assert figures(results()[name]) == pytest.approx(then)
    assert summary.as_text() == text
    assert "Guarantee" in str(result.summary(detail=True))
