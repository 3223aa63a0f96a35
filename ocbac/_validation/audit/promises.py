"""How often a procedure with a proof gives its guarantee, and how often that is wrong.

`evaluate` judges picks, not promises, so each study here is a call of `select_best`. The best
design leads by `delta` or more.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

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
    #: A problem, or a function from a generator to a table whose last column is the best.
    source: problems.Problem | Callable[[np.random.Generator], Floats]
    delta: float
    #: The share of studies that deserve to keep the guarantee.
    kept: float | None = None


def _gamma(servers: int, rng: np.random.Generator) -> float:
    return 2 * servers + rng.gamma(4, 8 / servers)


def _own_seed(rng: np.random.Generator) -> Floats:
    return np.tile(np.array([0.5, 0.5, 0]) + 3 * rng.normal(size=3), (SUBSET_ROWS, 1))


def _rare_difference() -> problems.Problem:
    """Shared N(100, 10^2) noise. One design adds 20 in 3% of runs, and the other 0.3 always."""
    noise = 100 + 10 * ndtri((np.arange(10_000) + 0.5) / 10_000)
    jumps = np.arange(10_000) % 100 < 3
    return problems.resample([noise + 20 * jumps, noise + 0.3], crn=True)


def _rare_penalty() -> problems.Problem:
    """4, 5 or 6 servers, and a penalty of 100 in 27%, 3% or 0.1% of runs."""
    rates = {4: 270, 5: 30, 6: 1}
    return problems.resample([n + 100 * (np.arange(1000) < rates[n]) for n in rates], crn=True)


def _lone_tail() -> problems.Problem:
    """A lognormal with sigma 1, behind a steady design by a tenth of its deviation."""
    z = ndtri((np.arange(10_000) + 0.5) / 10_000)
    tail = np.exp(z)
    return problems.resample([(tail - tail.mean()) / tail.std() + 0.1, 0.3 * z])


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
        "gamma": Case(problems.from_simulator(_gamma, range(2, 7), true_best=4), 0.25, kept=0.9),
        "skewed": Case(*audited["skewed"]),
        "one design skewed": Case(_lone_tail(), 0.1),
        "0/1": Case(*audited["0/1"]),
        "0/1, long table": Case(_long_binary, 0.02),
        "rare difference": Case(_rare_difference(), 0.3),
        "rare penalty": Case(_rare_penalty(), 0.5),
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
