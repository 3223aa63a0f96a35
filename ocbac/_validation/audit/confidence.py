"""Every method on five kinds of problem, each with ten designs.

The best design is the last, so that a tie in sample means counts against a method.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from ocbac import problems
from ocbac._validation.findings import Figure, Finding, Grid
from ocbac._validation.runner import Runner, proportion, share_of_subsets_with_best

PSTAR = 0.95
BUDGET = 1000
#: It ends the few studies that a rule would otherwise carry on for very long.
CAP = 50_000
PROOFS = ("rinott", "dudewicz_dalal", "nsgs", "kn", "kn++", "race", "envelope")
RULES = ("ocba_t", "ocba", "socba", "ocba99", "ocba_m", "greedy", "chernoff", "gradient", "equal")


def zero_or_one(percents: list[int]) -> problems.Problem:
    return problems.resample([np.arange(100) < percent for percent in percents])


def kinds() -> dict[str, tuple[problems.Problem, float]]:
    """Each problem with its delta. In all but the first, every rival is exactly delta behind."""
    behind = 2 + 0.5 * (np.arange(10) < 9)
    lognormal = np.exp(ndtri((np.arange(10_000) + 0.5) / 10_000))
    lognormal /= lognormal.mean()
    return {
        "easy": (problems.normal(np.arange(10)[::-1], 2), 0.5),
        "slippage": (problems.normal(behind, 2), 0.5),
        "unequal": (problems.normal(behind, np.linspace(1, 4, 10)), 0.5),
        "skewed": (
            problems.resample([mean * lognormal for mean in behind]),
            0.5,
        ),
        "0/1": (zero_or_one([15] * 9 + [10]), 0.05),
    }


def at_pstar(runner: Runner) -> Iterator[Finding]:
    studies = runner.studies(5000, 50)
    rows = [(name, name, True) for name in PROOFS]
    rows += [(name, name, False) for name in RULES]
    rows += [(f"{name}, delta", name, True) for name in RULES]
    shares, costs = [], []
    for kind, (problem, delta) in kinds().items():
        for label, method, with_delta in rows:
            margin = delta if with_delta else None
            cell = runner.cell(problem, method, studies, pstar=PSTAR, delta=margin, budget=CAP)
            shares.append(Figure(label, kind, cell.pcs))
            costs.append(Figure(label, kind, cell.cost))
        held = share_of_subsets_with_best(problem, 20, PSTAR, studies)
        shares.append(Figure("subset, 20 each", kind, proportion(held, studies)))
    yield Grid("Observed P{CS}", shares)
    yield Grid("Mean replications", costs, beside=True)


def at_a_budget(runner: Runner) -> Iterator[Finding]:
    studies, shares = runner.studies(10_000, 100), []
    for kind, (problem, _) in kinds().items():
        for rule in (*RULES, "sapi", "dapi"):
            cell = runner.cell(problem, rule, studies, budget=BUDGET)
            shares.append(Figure(rule, kind, cell.pcs))
    yield Grid(f"Observed P{{CS}} with a budget of {BUDGET:,}", shares)
