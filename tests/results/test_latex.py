"""The exports compile with pdflatex and fit an article. .ci/run installs it."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pytest

import ocbac
from ocbac.__main__ import main

pytestmark = pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")


@pytest.fixture
def overflows(tmp_path):
    """Compiles a body, and gives what LaTeX says of tables that leave the page."""

    def run(body):
        start = r"\documentclass{article}\usepackage{booktabs}\begin{document}\sloppy"
        (tmp_path / "a.tex").write_text(f"{start}\n{body}\n\\end{{document}}\n", encoding="utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-draftmode", "a.tex"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace")
        assert done.returncode == 0, done.stdout
        return re.findall(r"Overfull.*|Missing character.*", done.stdout)

    return run


@pytest.mark.parametrize(
    "labels",
    [
        ["λ=0.5", "s≥3", "µ=2, ρ≤0.9", "ΑΔt₁² → ∞", "Müller ±3 °C", "方 ж 🙂"],
        [r"\input{x}", "50% & $x_1$ #^~", "[a]", "*b"],
        ["nurses=3, beds=10, policy=first come first served", "today"],
    ],
)
def test_summaries(labels, overflows):
    rng = np.random.default_rng(1)
    result = ocbac.select_best({label: rng.normal(1e5, 1e4, 9) for label in labels})
    assert not overflows(result.summary().as_latex())


@pytest.mark.parametrize(
    "words",
    ["wilcox", "gupta --dof 5 inf", "kn --k 2-12 100000 --n0 2-60 --pstar 0.99 --digits 12"],
)
def test_constant_tables(words, overflows, capsys, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["ocbac", "table", *words.split(), "--format", "latex"])
    assert main() == 0
    assert not overflows(capsys.readouterr().out)
