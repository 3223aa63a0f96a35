"""How often a procedure with a proof gives its guarantee, and how often that is wrong.

`evaluate` judges picks, not promises, so each study here is a call of `select_best`. The best
design is the last, and leads by `delta` or more.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from ocbac import problems
from ocbac._api.select import select_best
from ocbac._model.claim import AssumptionWarning
from ocbac._model.samples import Floats
from ocbac._validation.audit.confidence import kinds
from ocbac._validation.findings import Figure, Finding, Grid, at_least, at_most
from ocbac._validation.runner import SEED, Runner, proportion

PROCEDURES = ("race", "envelope", "kn", "rinott", "dudewicz_dalal", "nsgs", "subset")
#: The rows a design that `subset` gets from a simulator.
SUBSET_ROWS = 100
#: It ends the few studies that would go on for very long.
CAP = 200_000


class Case(NamedTuple):
    #: A problem, or a function from a generator to a table with a column a design.
    source: problems.Problem | Callable[[np.random.Generator], Floats]
    delta: float
    #: The share of studies that deserve to keep the guarantee.
    kept: float | None = None


def _model(simulate: Callable[..., float], designs: list[Any]) -> problems.Problem:
    return problems.from_simulator(simulate, designs, true_best=designs[-1])


def _gamma(servers: int, rng: np.random.Generator) -> float:
    return 2 * servers + rng.gamma(4, 8 / servers)


def _own_seed(rng: np.random.Generator) -> Floats:
    return np.tile(np.array([0.5, 0.5, 0]) + 3 * rng.normal(size=3), (SUBSET_ROWS, 1))


def _rare_difference(jumps: bool, rng: np.random.Generator) -> float:
    return rng.normal(100, 10) + (20 * (rng.random() < 0.03) if jumps else 0.3)


def _rare_penalty(servers: int, rng: np.random.Generator) -> float:
    return servers + 100 * (rng.random() < {4: 0.27, 5: 0.03, 6: 0.001}[servers])


def _long_binary(rng: np.random.Generator) -> Floats:
    return (rng.random((20_000, 2)) < [0.04, 0.02]).astype(np.float64)


def _autoregressive(rng: np.random.Generator) -> Floats:
    from scipy.signal import lfilter

    noise = lfilter([0.6], [1, -0.8], rng.normal(size=(450, 3)), axis=0)[50:]
    return np.asarray(noise + np.array([0.5, 0.5, 0]))


@cache
def cases() -> dict[str, Case]:
    audited = kinds()
    return {
        "normal, slippage": Case(*audited["slippage"], kept=0.99),
        "normal, unequal": Case(*audited["unequal"], kept=0.99),
        "normal, two designs": Case(problems.normal([0.3, 0], 1), 0.3, kept=0.99),
        "queue": Case(problems.queue(), 0.059, kept=0.9),
        "gamma": Case(_model(_gamma, [2, 3, 5, 6, 4]), 0.25, kept=0.9),
        "skewed": Case(*audited["skewed"]),
        "0/1": Case(*audited["0/1"]),
        "0/1, long table": Case(_long_binary, 0.02),
        "rare difference": Case(_model(_rare_difference, [True, False]), 0.3),
        "rare penalty": Case(_model(_rare_penalty, [4, 5, 6]), 0.5),
        "fixed seed": Case(_own_seed, 0.5),
        "AR(1)": Case(_autoregressive, 0.5),
    }


def study(kind: str, method: str, number: int) -> tuple[bool, bool]:
    """Whether it gave a guarantee, and whether it was wrong."""
    source, delta, _ = cases()[kind]
    seed, arguments = np.random.SeedSequence([SEED, number]), dict[str, Any]()
    data: Any
    if isinstance(source, problems.Problem):
        best = source.designs[source._scores(maximize=False).argmin()]
        if method == "subset":
            data = source.sample(SUBSET_ROWS, rng=seed)
        else:
            data, arguments = source, {"rng": seed, "budget": CAP, "progress": False}
    else:
        data = source(np.random.default_rng(seed))
        best = data.shape[1] - 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        result = select_best(data, method, delta=None if method == "subset" else delta, **arguments)
    return result.guarantee is not None, result.best != best


def guarantees(runner: Runner) -> Iterator[Finding]:
    studies = runner.studies(2000, 3)
    given, wrong = [], []
    for kind, case in cases().items():
        for method in PROCEDURES:
            held, missed = runner.each(partial(study, kind, method), studies).T
            # `subset` vouches only for a lone survivor, so it often has nothing to keep.
            kept = at_least(case.kept) if case.kept and method != "subset" else None
            given.append(Figure(kind, method, proportion(held.mean(), studies), kept))
            wrong.append(
                Figure(kind, method, proportion((held & missed).mean(), studies), at_most(0.07))
            )
    yield Grid("The share of studies that gave a guarantee", given)
    yield Grid("The share that gave one and were wrong", wrong)
