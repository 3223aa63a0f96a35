"""What `ocba_t` and `kn++` gain over the methods that they refine."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ocbac import problems
from ocbac._validation.audit.confidence import PSTAR, zero_or_one
from ocbac._validation.findings import (
    Estimate,
    Figure,
    Finding,
    Grid,
    geometric_mean,
)
from ocbac._validation.runner import SEED, Runner

Case = tuple[problems.Problem, int]
SIZES = (4, 5, 6, 8, 10, 15, 20, 30, 50, 100)


def _percent_wrong(
    runner: Runner, problem: problems.Problem, method: str, budget: int, **arguments: Any
) -> Estimate:
    studies = runner.studies(100_000, 300)
    pcs = runner.cell(problem, method, studies, budget=budget, **arguments).pcs
    return Estimate(100 * (1 - pcs.value), 100 * pcs.se, studies)


def _not_zero(error: Estimate) -> Estimate:
    """Half an error stands in for none, as a quick run may see, so that ratios exist."""
    return replace(error, value=max(error.value, 50 / error.studies))


def _against_socba(runner: Runner, cases: dict[str, Case]) -> Iterator[Finding]:
    figures, ratios = [], []
    for name, (problem, budget) in cases.items():
        row = f"{name}, T={budget}"
        # Equal allocation ends the same in one round as in many.
        equal = _percent_wrong(runner, problem, "equal", budget, step=budget)
        socba, ours = (
            _percent_wrong(runner, problem, rule, budget) for rule in ("socba", "ocba_t")
        )
        ratios.append(_not_zero(ours) / _not_zero(socba))
        figures += [
            Figure(row, "equal", equal),
            Figure(row, "socba", socba),
            Figure(row, "ocba_t", ours),
            Figure(row, "ratio", ratios[-1]),
        ]
    figures.append(Figure("geometric mean", "ratio", geometric_mean(ratios)))
    yield Grid("Wrong selections in percent, and ocba_t's over socba's", figures)


def standard(runner: Runner) -> Iterator[Finding]:
    i = np.arange(10)
    cases = {
        "even": (problems.normal(i, 6), 800),
        "rising": (problems.normal(i, 3 + i), 700),
        "falling": (problems.normal(i, 7.5 - 0.6 * i), 900),
        "slippage": (problems.normal(2.3 * (i > 0), 6), 1000),
        "fifty": (problems.normal(range(50), 6), 1500),
    }
    yield from _against_socba(runner, cases)


def random_case(k: int) -> Case:
    """The budget is a first stage, plus what OCBA with the true values needs to put two standard
    errors between the best and every rival. Trivial and very long cases are drawn again."""
    rng = np.random.default_rng([SEED, k])
    while True:
        means, sds = np.sort(rng.uniform(0, 10, k)), rng.uniform(2, 10, k)
        gaps = means[1:] - means[0]
        rivals = (sds[1:] / gaps) ** 2
        best = sds[0] * np.linalg.norm(rivals / sds[1:])
        squared_z = gaps**2 / (sds[1:] ** 2 / rivals + sds[0] ** 2 / best)
        budget = 10 * k + round(4 * (best + rivals.sum()) / squared_z.min())
        if 20 * k <= budget <= 1000 + 40 * k:
            return problems.normal(means, sds), budget


def random(runner: Runner) -> Iterator[Finding]:
    yield from _against_socba(runner, {f"k={k}": random_case(k) for k in SIZES})


def binary(runner: Runner) -> Iterator[Finding]:
    problem, figures = zero_or_one([5, 10, 15, 20]), []
    for best in ("min", "max"):
        for rule in ("ocba", "ocba_t"):
            error = _percent_wrong(runner, problem, rule, 8000, best=best)
            figures.append(Figure(f"best={best}", rule, error))
    yield Grid("Wrong selections in percent", figures)


def paired(runner: Runner) -> Iterator[Finding]:
    figures = []
    for rho in (0, 0.5, 0.9):
        problem = problems.normal(np.arange(10) / 2, 6, rho)
        equal = _percent_wrong(runner, problem, "equal", 800, crn=True, step=800)
        ocba, ours = (
            _percent_wrong(runner, problem, rule, 800, crn=True) for rule in ("ocba", "ocba_t")
        )
        figures += [
            Figure(f"rho={rho}", "equal", equal),
            Figure(f"rho={rho}", "ocba", ocba),
            Figure(f"rho={rho}", "ocba_t", ours),
        ]
    yield Grid("Wrong selections in percent", figures)


def updating(runner: Runner) -> Iterator[Finding]:
    delta, studies = 1 / math.sqrt(10), runner.studies(100_000, 300)
    problem = problems.normal(delta * (np.arange(10) > 0), 1)
    kn, plus = (
        runner.cell(problem, method, studies, pstar=PSTAR, delta=delta, n0=10)
        for method in ("kn", "kn++")
    )
    figures = [
        Figure("replications", "kn", kn.cost),
        Figure("replications", "kn++", plus.cost),
        Figure("replications", "ratio", plus.cost / kn.cost),
        Figure("observed P{CS}", "kn", kn.pcs),
        Figure("observed P{CS}", "kn++", plus.pcs),
    ]
    yield Grid(f"Ten designs in slippage, n0=10, P*={PSTAR}", figures)
