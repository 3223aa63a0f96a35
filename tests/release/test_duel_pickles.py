"""Pickled duels open whole, whatever the rule has since become. Never write the file again."""

import pickle
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import ocbac

STORED = Path(__file__).parent / "version_3" / "duels.pickle"
SHORT = [ocbac.AtMost("wait", 4, tolerance=0.5)]
QUESTIONS = {
    "best": {"output": "cost", "within": "10%"},
    "budget": {"method": "duel", "output": "cost", "budget": 60},
    "baseline": {"output": "cost", "within": 1, "baseline": "n=2", "precision": 1},
    "top": {"output": "cost", "within": 1, "top": 2, "constraints": SHORT},
    "pareto": {"objectives": {"wait": "min"}, "within": {"wait": 1}, "cost": lambda x: x["n"]},
}


def model(design, rng):
    return {"cost": rng.normal(10 + design["n"]), "wait": rng.normal(6 - 2 * design["n"])}


def figures(result):
    plain = result.to_dict()
    kept = ("selected", "guarantee", "nobs", "factors", "history")
    return {name: plain[name] for name in kept} | {"pictures": pictures(result)}


def pictures(result):
    kinds = "intervals means allocation pcs paths limits gains pareto".split()  # noqa: SIM905
    drawn = []
    for kind in kinds:
        try:
            drawn += [kind] if result.plot(kind, Figure().subplots()).has_data() else []
        except ValueError:
            continue
    return drawn


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_result_and_its_summary_open_whole(name):
    result, then, summary, text = pickle.loads(STORED.read_bytes())[name]
    now = figures(result)
    assert set(now.pop("pictures")) >= set(then.pop("pictures"))
    assert now == then
    assert summary.as_text() == text
    assert "with 95% confidence" in " ".join(str(result).split())


if __name__ == "__main__":
    grid = ocbac.Grid(n=range(3))
    results = {x: ocbac.select_best(model, designs=grid, rng=1, **QUESTIONS[x]) for x in QUESTIONS}
    stored = {x: (r, figures(r), r.summary(), r.summary().as_text()) for x, r in results.items()}
    STORED.write_bytes(pickle.dumps(stored))
