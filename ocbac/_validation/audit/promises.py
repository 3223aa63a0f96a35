"""How often a procedure with a proof gives its guarantee, and how often that is wrong.

`evaluate` judges picks, not promises, so each study here is a call of `select_best`.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri, pdtr

from ocbac import problems
from ocbac._api.select import select_best
from ocbac._model.claim import AssumptionWarning
from ocbac._model.goals import AtMost
from ocbac._model.samples import Floats
from ocbac._validation.audit.confidence import kinds
from ocbac._validation.findings import Figure, Finding, Grid, at_least, at_most
from ocbac._validation.runner import SEED, Runner, proportion

PROCEDURES = ("duel", "race", "envelope", "kn", "rinott", "dudewicz_dalal", "nsgs", "subset")
#: The rows a design that `subset` gets from a simulator.
SUBSET_ROWS = 100
#: The share of studies that may be guaranteed and wrong, where no proof covers the output.
MOST_WRONG = 0.07
#: It ends the few studies that would go on for very long.
CAP = 200_000
#: The levels of the quantiles that stand in for a distribution, and the normal's.
_LEVELS = (np.arange(10_000) + 0.5) / 10_000
_Z = ndtri(_LEVELS)


class Case(NamedTuple):
    #: A problem, or a function from a generator to a table whose last column is the best.
    source: problems.Problem | Callable[[np.random.Generator], Floats]
    delta: float
    #: The share of studies that deserve to keep the guarantee.
    kept: float | None = None


class Trap(NamedTuple):
    """A problem that tempts a sequential procedure to stop too soon, or a check to object."""

    problem: problems.Problem
    question: dict[str, Any]
    #: The picks that a user would accept.
    right: Sequence[int]
    methods: tuple[str, ...] = PROCEDURES[:4]
    #: None where the rows give no sign of the trap.
    most_wrong: float | None = MOST_WRONG


def _gamma(servers: int, rng: np.random.Generator) -> float:
    return 2 * servers + rng.gamma(4, 8 / servers)


def _own_seed(rng: np.random.Generator) -> Floats:
    return np.tile(np.array([0.5, 0.5, 0]) + 3 * rng.normal(size=3), (SUBSET_ROWS, 1))


def _rare_difference() -> problems.Problem:
    """Shared N(100, 10^2) noise. One design adds 20 in 3% of runs, and the other 0.3 always."""
    noise = 100 + 10 * _Z
    jumps = np.arange(10_000) % 100 < 3
    return problems.resample([noise + 20 * jumps, noise + 0.3], crn=True)


def _rare_penalty() -> problems.Problem:
    """4, 5 or 6 servers, and a penalty of 100 in 27%, 3% or 0.1% of runs."""
    rates = {4: 270, 5: 30, 6: 1}
    return problems.resample([n + 100 * (np.arange(1000) < rates[n]) for n in rates], crn=True)


def _lone_tail(sigma: float = 1, gap: float = 0.1) -> problems.Problem:
    """A lognormal, behind a steady design by `gap` of its deviations."""
    tail = np.exp(sigma * _Z)
    return problems.resample([(tail - tail.mean()) / tail.std() + gap, 0.3 * _Z])


def _long_binary(rng: np.random.Generator) -> Floats:
    return (rng.random((20_000, 2)) < [0.04, 0.02]).astype(np.float64)


def _autoregressive(rng: np.random.Generator) -> Floats:
    from scipy.signal import lfilter

    noise = lfilter([0.6], [1, -0.8], rng.normal(size=(450, 3)), axis=0)[50:]
    return np.asarray(noise + np.array([0.5, 0.5, 0]))


@cache
def cases() -> dict[str, Case]:
    """The best design leads by `delta` or more."""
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


def _cheap_waits(wait: Floats, tolerance: float, **more: int) -> Trap:
    """Four cheap designs have this wait, whose mean is over the limit by the tolerance."""
    waits = np.concatenate([wait] * 4 + [6 + _Z])
    table = pd.DataFrame({"design": np.arange(5).repeat(_Z.size), "wait": waits})
    question = {
        "cost": float,
        "constraints": [AtMost("wait", 10, tolerance=tolerance)],
        "crn": False,
    }
    return Trap(problems.resample(table, "wait ~ design"), question | more, [4], PROCEDURES[:2])


@cache
def traps() -> dict[str, Trap]:
    one, other = np.random.default_rng(SEED).permuted([_Z, _Z], axis=1)
    unit, baseline, tail = {"delta": 1}, {"delta": 1, "baseline": 0}, np.exp(_Z)
    spread = problems.normal(np.linspace(0, 2, 100), np.linspace(1, 6, 100))
    twins = problems.resample([_Z, _Z + 0.3 * one, 1.2 + 8 * other], crn=True)
    coin = problems.resample([_LEVELS < 0.1, 10.0 * (_LEVELS < 0.02)])
    rounded = problems.resample([np.round(mean + _Z / 2) for mean in (0, 0.3, 0.6, 1, 2)])
    counts = [np.searchsorted(pdtr(range(20), mean), _LEVELS) for mean in np.arange(1, 10, 2) / 10]
    unseen = 9.9 + one + 20 * (_LEVELS < 0.02)
    return {
        **{
            f"lone tail, sigma={sigma}, gap={gap}": Trap(
                _lone_tail(sigma, gap), {"delta": gap}, [1], PROCEDURES[:-1]
            )
            for sigma in (1, 1.5)
            for gap in (0.06, 0.3)
        },
        "noisy third": Trap(problems.normal([0, 0, 1.01], [1, 1, 10]), unit, [0, 1]),
        "noisy grid": Trap(spread, unit, range(50)),
        "near twins": Trap(twins, unit, [0, 1]),
        "0/1 or a rare 10": Trap(coin, {"delta": 0.1, "crn": False}, [0]),
        "rounded": Trap(rounded, {"delta": 0.2}, [0]),
        "Poisson": Trap(problems.resample(counts), {"delta": 0.1}, [0]),
        "baseline, noisy rival": Trap(
            problems.normal([1, 0, 0, 1.2], [1, 1, 1, 10]), baseline, [1, 2], PROCEDURES[:2]
        ),
        "noisy baseline": Trap(
            problems.normal([1.01, 0, 0], [5, 1, 1]), baseline, [1, 2], PROCEDURES[:2]
        ),
        "skewed limit": _cheap_waits(11 * tail / tail.mean(), 1),
        "unseen event": _cheap_waits(unseen, 0.3)._replace(most_wrong=None),
        "unseen event, n0=300": _cheap_waits(unseen, 0.3, n0=300),
    }


def _judged(data: Any, method: str, right: Sequence[Any], **arguments: Any) -> tuple[bool, bool]:
    """Whether it gave a guarantee, and whether it was wrong."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)
        result = select_best(data, method, **arguments)
    return result.guarantee is not None, result.best not in right


def trapped(kind: str, method: str, number: int) -> tuple[bool, bool]:
    trap, seed = traps()[kind], np.random.SeedSequence([SEED, number])
    return _judged(trap.problem, method, trap.right, rng=seed, progress=False, **trap.question)


def study(kind: str, method: str, number: int) -> tuple[bool, bool]:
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
    return _judged(data, method, [best], delta=None if method == "subset" else delta, **arguments)


def guarantees(runner: Runner) -> Iterator[Finding]:
    studies = runner.studies(1000, 3)
    given, wrong = [], []

    def add(run: partial[tuple[bool, bool]], kept: float | None, most: float | None) -> None:
        (kind, method), (held, missed) = run.args, runner.each(run, studies).T
        share, bad = proportion(held.mean(), studies), proportion((held & missed).mean(), studies)
        given.append(Figure(kind, method, share, at_least(kept) if kept else None))
        wrong.append(Figure(kind, method, bad, at_most(most) if most else None))

    for kind, case in cases().items():
        for method in PROCEDURES:
            # `subset` vouches only for a lone survivor, so it often has nothing to keep.
            add(partial(study, kind, method), None if method == "subset" else case.kept, MOST_WRONG)
    for kind, trap in traps().items():
        for method in trap.methods:
            add(partial(trapped, kind, method), None, trap.most_wrong)
    yield Grid("The share of studies that gave a guarantee", given)
    yield Grid("The share that gave one and were wrong", wrong, beside=True)
