"""`race` and `envelope` against `kn`.

The designs are independent unless `rho` is given, and a best design comes last.
"""

from collections.abc import Iterator

import numpy as np

from ocbac import problems
from ocbac._model.samples import Floats
from ocbac._validation.audit.confidence import PSTAR, kinds, zero_or_one
from ocbac._validation.findings import (
    Figure,
    Finding,
    Grid,
    geometric_mean,
    keeps_promise,
)
from ocbac._validation.runner import SEED, Cell, Runner

Case = tuple[problems.Problem, float]
DELTA = 20**-0.5
RANDOM_PROBLEMS = 16


def _slippage(k: int, sds: Floats | float = 1, delta: float = DELTA, rho: float = 0) -> Case:
    return problems.normal(delta * (np.arange(k) < k - 1), sds, rho), delta


def _standard() -> dict[str, Case]:
    rising = np.linspace(1, 4, 10)
    return {
        "queue": (problems.queue(), 0.059),
        **{f"slippage, k={k}": _slippage(k) for k in (2, 10, 100)},
        **{
            f"spaced, k={k}": (problems.normal(DELTA * np.arange(k)[::-1], 1), DELTA)
            for k in (10, 100)
        },
        "best noisiest": _slippage(10, rising, 0.5),
        "best steadiest": _slippage(10, rising[::-1], 0.5),
        "rho=0.75": _slippage(10, rho=0.75),
        "k=1000": (problems.normal(np.random.default_rng(1).normal(size=1000), 2), 0.1),
    }


def _rare() -> Case:
    return zero_or_one([2, 2, 2, 2, 1]), 0.01


def _cell(runner: Runner, case: Case, method: str, full: int = 10_000) -> Cell:
    problem, delta = case
    k = len(problem.designs)
    studies = runner.studies(200 if k >= 1000 else full, max(3, 600 // k))
    # `kn` needs to be told of a correlation, and gains a little from knowing that there is none.
    crn = getattr(problem, "_coupling", 0) > 0
    return runner.cell(problem, method, studies, pstar=PSTAR, delta=delta, crn=crn)


def against_kn(runner: Runner) -> Iterator[Finding]:
    figures, ratios = [], []
    for name, case in _standard().items():
        kn, race, envelope = (_cell(runner, case, each) for each in ("kn", "race", "envelope"))
        ratios.append(race.cost / kn.cost)
        figures += [
            Figure(name, "kn", kn.cost),
            Figure(name, "race", race.cost),
            Figure(name, "race / kn", ratios[-1]),
            Figure(name, "race right", race.pcs, keeps_promise(PSTAR)),
            Figure(name, "envelope / kn", envelope.cost / kn.cost),
            Figure(name, "envelope right", envelope.pgs, keeps_promise(PSTAR)),
        ]
    figures.append(Figure("geometric mean", "race / kn", geometric_mean(ratios)))
    yield Grid("Mean replications, and the share right", figures)


def random_case(number: int) -> Case:
    """k is spread evenly over 2 to 300 on a log scale. The rule was not tuned on these."""
    rng = np.random.default_rng([SEED, number])
    k = round(2 * 150 ** (number / (RANDOM_PROBLEMS - 1)))
    delta = rng.uniform(0.1, 0.4)
    means = rng.normal(0, delta * 10 ** rng.uniform(0, 1), k)
    return problems.normal(means, 3 ** rng.uniform(-0.5, 0.5, k)), delta


def on_random_problems(runner: Runner) -> Iterator[Finding]:
    figures, ratios = [], []
    for number in range(RANDOM_PROBLEMS):
        case = random_case(number)
        kn, race = (_cell(runner, case, method) for method in ("kn", "race"))
        ratios.append(race.cost / kn.cost)
        column = f"k={len(case[0].designs)}"
        figures += [
            Figure("race / kn", column, ratios[-1]),
            Figure("race within delta", column, race.pgs),
        ]
    figures.append(Figure("race / kn, geometric mean", "", geometric_mean(ratios)))
    yield Grid(f"{RANDOM_PROBLEMS} random problems", figures, long=True)


def on_hard_problems(runner: Runner) -> Iterator[Finding]:
    figures = []
    for k in (2, 3, 4, 6, 10):
        case = problems.normal(np.zeros(k), 1), DELTA
        kn, race, envelope = (_cell(runner, case, each) for each in ("kn", "race", "envelope"))
        figures += [
            Figure("race / kn", f"k={k}", race.cost / kn.cost),
            Figure("envelope / kn", f"k={k}", envelope.cost / kn.cost),
        ]
    yield Grid("Mean replications on exact ties", figures)

    beyond = problems.normal(1.001 * DELTA * (np.arange(50) < 49), 1), DELTA
    cases = {"skewed": kinds()["skewed"], "0/1": kinds()["0/1"], "rare 0/1": _rare()}
    figures = []
    for name, case in (cases | {"49 just beyond delta": beyond}).items():
        for method in ("race", "envelope"):
            cell = _cell(runner, case, method)
            figures.append(Figure(name, method, cell.pgs, keeps_promise(PSTAR)))
            figures.append(Figure(name, f"{method}'s replications", cell.cost))
    yield Grid("Share of right picks, and mean replications", figures)
