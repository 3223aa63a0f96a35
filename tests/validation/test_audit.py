"""`ocbac audit`: its problems, and a quick slice of its figures."""

import json

import numpy as np
import pytest

import ocbac
from ocbac._cli import main
from ocbac._engine.arguments import METHODS
from ocbac._validation.audit import PARTS, confidence, efficiency
from ocbac._validation.findings import Estimate, geometric_mean
from ocbac._validation.runner import Runner


class Tiny(Runner):
    def studies(self, full, quick):
        return 3


def test_every_method_is_audited():
    tables = [table for part in ("confidence", "budget") for table in PARTS[part].run(Tiny())]
    audited = {figure.row.split(",")[0] for table in tables for figure in table.figures}
    # duel has a part of its own, and a search is benchmarked beside Optuna.
    assert audited == set(METHODS) - {"duel", "search"}


def test_the_last_design_leads_by_delta_or_more():
    for kind, (problem, delta) in confidence.kinds().items():
        gaps = problem.means.to_numpy()[:-1] - problem.means.iloc[-1]
        assert gaps.min() > delta if kind == "easy" else gaps == pytest.approx(delta)


def test_the_geometric_mean():
    found = geometric_mean([Estimate(0.1, 0.006, 9), Estimate(0.4, 0.032, 9)])
    assert (found.value, found.se) == pytest.approx((0.2, 0.2 * 0.1 / 2))


def test_ocba_t_beats_socba_on_the_standard_problems():
    (table,) = efficiency.standard(Runner(quick=True))
    wrong = {
        rule: np.array([figure.ours.value for figure in table.figures if figure.column == rule])
        for rule in ("ocba_t", "socba", "equal")
    }
    assert wrong["ocba_t"].sum() < wrong["socba"].sum()
    assert (wrong["ocba_t"] < wrong["equal"]).all()


def test_the_command_reports_what_evaluate_finds(capsys, tmp_path):
    page = tmp_path / "audit.md"
    status = main(["audit", "updating", "--quick", "--format", "json", "--page", str(page)])
    figures = json.loads(capsys.readouterr().out)["figures"]
    ours = {(figure["row"], figure["column"]): figure["ours"] for figure in figures}
    delta = 10**-0.5
    problem = ocbac.problems.normal([0] + [delta] * 9, 1)
    alone = ocbac.evaluate(problem, "kn++", delta=delta, n0=10, macroreps=300, rng=1)
    assert status == 0
    assert ours["replications", "kn++"] == alone.mean_replications
    assert ours["replications", "ratio"] < 0.8
    assert "<!-- begin audit updating -->" in page.read_text()
