"""`duel` on normal output, where a wrong answer is as near as it can be to a right one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from ocbac import problems
from ocbac._model.goals import AtMost
from ocbac._model.samples import Floats
from ocbac._validation.audit.anytime import DELTA
from ocbac._validation.audit.confidence import PSTAR
from ocbac._validation.findings import Figure, Finding, Grid, keeps_promise
from ocbac._validation.runner import SEED, Runner

Case = tuple[problems.Problem, dict[str, Any]]
#: Just over one tolerance, so that a design this far behind is a wrong answer.
STEP = 1.001 * DELTA
#: The rows of a pilot that stands in for correlated normal outputs.
ROWS = 20_000


def _best() -> dict[str, Case]:
    def slippage(k: int, sds: Floats | float = 1, rho: float = 0, within: float = DELTA) -> Case:
        return problems.normal(within * (np.arange(k) < k - 1), sds, rho), {"within": within}

    spaced = {k: problems.normal(DELTA * np.arange(k), 1) for k in (10, 100)}
    limited = problems.normal({"x": [0, 0, STEP, 2 * STEP], "y": [STEP, STEP, -STEP, -STEP]}, 1)
    limit = {"output": "x", "constraints": [AtMost("y", 0, tolerance=DELTA)]}
    return {
        **{f"slippage, k={k}": slippage(k) for k in (2, 10, 100)},
        **{f"spaced, k={k}": (each, {"within": DELTA}) for k, each in spaced.items()},
        "best noisiest": slippage(10, np.linspace(1, 4, 10), within=0.5),
        "rho=0.75": slippage(10, rho=0.75),
        "twins and a noisy third": (problems.normal([0, 0, 1.01], [1, 1, 10]), {"within": 1}),
        "baseline, all 6 equal": (problems.normal([0] * 6, 1), {"within": DELTA, "baseline": 0}),
        "baseline, one better": (slippage(6)[0], {"within": DELTA, "baseline": 0}),
        "a limit": (limited, {"within": DELTA, **limit}),
    }


def _top() -> dict[str, Case]:
    found = {
        **{f"spaced, k={k}": problems.normal(STEP * np.arange(k), 1) for k in (10, 50)},
        "ties": problems.normal(STEP * np.array([0, 0, 1, 1, 1, 2]), 1),
        "unequal variances": problems.normal(STEP * np.arange(6), [3, 0.3, 1, 0.3, 3, 1]),
    }
    return {f"top 3, {name}": (x, {"within": DELTA, "top": 3}) for name, x in found.items()}


def _correlated(means: Floats, rho: float) -> problems.Problem:
    """Each design's rows have exactly its means."""
    rng, scores = np.random.default_rng(SEED), ndtri((np.arange(ROWS) + 0.5) / ROWS)
    one, other = (rng.permuted(np.tile(scores, (len(means), 1)), axis=1) for _ in range(2))
    noise = {"a": one, "b": rho * one + np.sqrt(1 - rho**2) * other}
    columns = {name: (means[:, [c]] + noise[name]).ravel() for c, name in enumerate(noise)}
    table = pd.DataFrame({"design": np.arange(len(means)).repeat(ROWS), **columns})
    return problems.resample(table, "a ~ design")


def _pareto() -> dict[str, Case]:
    def case(means: Floats, sds: Any = 1, within: float = DELTA, rho: float = 0) -> Case:
        outputs = dict(zip("abc", means.T, strict=False))
        problem = _correlated(means, rho) if rho else problems.normal(outputs, sds)
        aims = dict.fromkeys(outputs, "min")
        return problem, {"objectives": aims, "within": dict.fromkeys(outputs, within)}

    angles = np.linspace(0, np.pi / 2, 6)
    arc = 3 * (1 - np.column_stack([np.cos(angles), np.sin(angles)]))
    # A front whose members are a step apart, and behind each a design that it beats by a step.
    front, corners = STEP * np.array([[0, 2], [1, 1], [2, 0]]), STEP * (1 - np.eye(3))
    steps = np.vstack([front, front + STEP])
    found = {
        "30 in shells": case(np.vstack([arc + s for s in np.arange(5) / 2]), within=0.25),
        "steps": case(steps),
        "ties": case(np.vstack([front, steps])),
        "unequal variances": case(steps, [3, 0.3, 1, 0.3, 3, 1]),
        "outputs at rho=0.8": case(steps, rho=0.8),
        "outputs at rho=-0.8": case(steps, rho=-0.8),
        "three objectives": case(np.vstack([corners, corners + STEP])),
    }
    return {f"Pareto, {name}": each for name, each in found.items()}


def every_question(runner: Runner) -> Iterator[Finding]:
    figures = []
    for name, (problem, arguments) in (_best() | _top() | _pareto()).items():
        studies = runner.studies(4000, max(3, 300 // len(problem.designs)))
        cell = runner.cell(problem, "duel", studies, pstar=PSTAR, **arguments)
        figures.append(Figure(name, "right", cell.pgs, keeps_promise(PSTAR)))
        figures.append(Figure(name, "replications", cell.cost))
    yield Grid("Share of answers that keep the promise, and mean replications", figures)
