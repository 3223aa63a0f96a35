"""Constraints, known costs and a baseline."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ocbac import problems
from ocbac._api.select import select_best
from ocbac._model.claim import AssumptionWarning
from ocbac._model.goals import AtLeast, AtMost, Constraint
from ocbac._model.samples import Floats
from ocbac._validation.audit.anytime import DELTA
from ocbac._validation.audit.confidence import PSTAR
from ocbac._validation.findings import (
    Figure,
    Finding,
    Grid,
    keeps_promise,
)
from ocbac._validation.runner import SEED, Cell, Runner, proportion

LIMIT = AtMost("y", 0, tolerance=DELTA)
#: Mean replications of independent implementations of Andradóttir and Kim's AK+, with n0 = 20,
AK_PLUS = {
    "difficult, k=5": 560,
    "monotone, k=5": 469,
    "difficult, k=25": 3776,
    "monotone, k=25": 1499,
}
#: and of Kim's comparison with a standard.
KIM = {"all equal": 1994, "one better by delta": 1520}
#: The rows of a pilot that stands in for a distribution.
ROWS = 4000


class Case(NamedTuple):
    problem: problems.Problem
    constraints: tuple[Constraint, ...] = (LIMIT,)


def _means(shape: str, k: int) -> dict[str, Floats]:
    """The middle design is the answer. Those after it are better, but beyond the limit on y."""
    i = np.arange(k, dtype=np.float64)
    past = i - k // 2
    if shape == "difficult":
        return {"x": -DELTA * np.where(past > 0, i, past == 0), "y": DELTA * np.sign(past - 0.5)}
    return {"x": -DELTA * i, "y": DELTA * (past - (past <= 0))}


def _pilot(means: dict[str, Floats], noise: dict[str, Floats]) -> problems.Problem:
    columns = {name: (means[name][:, None] + noise[name]).ravel() for name in means}
    table = pd.DataFrame({"design": np.arange(means["x"].size).repeat(ROWS), **columns})
    return problems.resample(table, "x ~ design")


def cases() -> dict[str, Case]:
    found = {
        f"{shape}, k={k}": Case(problems.normal(_means(shape, k), 1))
        for k in (5, 25)
        for shape in ("difficult", "monotone")
    }
    means = _means("difficult", 5)
    # Each of the infeasible designs breaks one limit, and the answer is on the edge of all.
    edges = np.where(np.eye(6, 3, -3), DELTA, -DELTA).T
    three = {
        "x": -DELTA * np.array([0, 0, 1, 3, 4, 5]),
        "y": edges[0],
        "z": edges[1],
        "w": -edges[2],
    }
    more = AtMost("z", 0, tolerance=DELTA), AtLeast("w", 0, tolerance=DELTA)
    found["three limits"] = Case(problems.normal(three, 1), (LIMIT, *more))

    z = ndtri((np.arange(ROWS) + 0.5) / ROWS)
    other = np.random.default_rng(SEED).permutation(z)
    for rho in (0.8, -0.8):
        noise = {"x": z, "y": rho * z + np.sqrt(1 - rho**2) * other}
        found[f"correlation {rho}"] = Case(_pilot(means, noise))
    late = 1.0 * (np.arange(ROWS) < ROWS * np.array([[0.03]] * 3 + [[0.07]] * 2))
    chance = _pilot(means | {"y": np.zeros(5)}, {"x": other, "y": late})
    found["a chance"] = Case(chance, (AtMost("y", 0.05, tolerance=0.02),))
    found["none feasible"] = Case(problems.normal(means | {"y": np.full(5, DELTA)}, 1))
    return found


def _cell(runner: Runner, problem: problems.Problem, method: str, **question: Any) -> Cell:
    return runner.cell(problem, method, runner.studies(5000, 40), crn=False, **question)


def constraints(runner: Runner) -> Iterator[Finding]:
    figures = []
    for name, (problem, limits) in cases().items():
        cell = _cell(runner, problem, "race", output="x", constraints=limits, delta=DELTA)
        figures += [
            Figure(name, "best: right", cell.pcs, keeps_promise(PSTAR)),
            Figure(name, "best: replications", cell.cost, None, AK_PLUS.get(name), "independent"),
        ]
        # The infeasible designs are the cheapest, so each has its chance to be accepted.
        cost = {design: -design for design in range(len(problem.designs))}
        cell = _cell(runner, problem, "race", cost=cost, constraints=limits)
        figures += [
            Figure(name, "cheapest: right", cell.pcs, keeps_promise(PSTAR)),
            Figure(name, "cheapest: replications", cell.cost),
        ]

    i = np.arange(1, 12)
    problem = problems.normal({"x": i, "y": 5.5 - i}, 2)
    for n0 in (5, 10):
        limit = [AtMost("y", 0, tolerance=0.1)]
        cell = _cell(runner, problem, "ocba", output="x", constraints=limit, budget=330, n0=n0)
        figures.append(Figure(f"budget=330, n0={n0}", "best: right", cell.pcs))
    yield Grid("The best or cheapest feasible design", figures)


def gains_are_covered(method: str, number: int) -> tuple[bool]:
    """In one look at 10 independent rows of each design, or after a race."""
    means, seed = DELTA * np.arange(6), np.random.SeedSequence([SEED, number])
    problem = problems.normal(means, np.linspace(2, 0.5, 6))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        if method == "race":
            result = select_best(problem, method, baseline=0, delta=DELTA, rng=seed, progress=False)
        else:
            result = select_best(problem.sample(10, rng=seed))
    lower, upper = result.conf_int(against=0).reindex(range(1, 6))[["lower", "upper"]].to_numpy().T
    return (bool(((lower <= means[1:]) & (means[1:] <= upper)).all()),)


def baseline(runner: Runner) -> Iterator[Finding]:
    figures = []
    for name, lead in (("all equal", 0), ("one better by delta", DELTA)):
        for spread, sds in (("", np.ones(6)), (", unequal variances", np.linspace(2, 0.5, 6))):
            problem = problems.normal([0] * 5 + [-lead], sds)
            cell = _cell(runner, problem, "race", baseline=0, delta=DELTA)
            theirs = KIM.get(name + spread)
            figures += [
                Figure(name + spread, "right", cell.pcs, keeps_promise(PSTAR)),
                Figure(name + spread, "replications", cell.cost, None, theirs, "independent"),
            ]
    for name, method in (("one look", "subset"), ("after the race", "race")):
        studies = runner.studies(5000, 10)
        share = runner.each(partial(gains_are_covered, method), studies).mean()
        covered = proportion(share, studies)
        figures.append(Figure(f"joint intervals, {name}", "right", covered, keeps_promise(PSTAR)))
    yield Grid("A baseline and five rivals", figures)
