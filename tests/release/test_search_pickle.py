"""A pickled search opens whole, whatever the rule has since become. Never write the file again."""

import pickle
import sys
from pathlib import Path

import pytest

STORED = Path(__file__).parent / "version_3" / "search.pickle"


def test_it_keeps_its_figures_history_and_trials_without_the_libraries(monkeypatch):
    for name in "optuna", "cmaes":
        monkeypatch.setitem(sys.modules, name, None)
    result, then = pickle.loads(STORED.read_bytes())
    now = result.to_dict()
    for name in "method", "best", "guarantee", "nobs", "factors", "history":
        assert now[name] == then[name]
    assert now["means"] == pytest.approx(then["means"])
    assert then["scope"] in " ".join(str(result).split())
    trials = result.plot("search").collections[:2]
    assert sum(len(each.get_offsets()) for each in trials) == then["trials"]
