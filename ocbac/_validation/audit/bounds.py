"""How often `loss_bound` and the intervals miss, however the study was run and stopped."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np

from ocbac import problems
from ocbac._api.select import select_best
from ocbac._results.selection import SelectionResults
from ocbac._validation.audit.confidence import kinds
from ocbac._validation.findings import Figure, Finding, Grid, at_most
from ocbac._validation.runner import SEED, Runner, proportion

BUDGET = 1000
#: The user who keeps looking does so after each of these many rows.
LOOKS = 60
COLUMNS = ("loss_bound", "anytime intervals", "no bound given")


@cache
def cases() -> dict[str, tuple[problems.Problem, bool]]:
    """Each problem, and whether it is run with common random numbers."""
    found = {name: (problem, False) for name, (problem, _) in kinds().items() if name != "easy"}
    return found | {"paired": (problems.normal([0.3] * 4 + [0], [1, 2, 1, 3, 2], 0.9), True)}


def _misses(result: SelectionResults, problem: problems.Problem) -> tuple[bool, bool, bool]:
    means = problem._scores(maximize=False)
    first, second = np.sort(means)[:2]
    truth = means - np.where(means == first, second, first)
    lower, upper = result.conf_int(anytime=True).to_numpy().T
    loss = means[problem.designs.index(result.best)] - first
    outside = ((truth < lower) | (truth > upper)).any()
    return loss > result.loss_bound, outside, result.loss_bound == np.inf


def after_a_rule(kind: str, number: int) -> tuple[bool, bool, bool]:
    problem, crn = cases()[kind]
    seed = np.random.SeedSequence([SEED, number])
    result = select_best(problem, "ocba_t", budget=BUDGET, crn=crn, rng=seed, progress=False)
    return _misses(result, problem)


def at_the_worst_look(number: int) -> tuple[bool, bool, bool]:
    """Whether either missed at any look, and whether the last gave no bound."""
    problem = problems.normal([0.3, 0], 1)
    rows = problem.sample(LOOKS, rng=np.random.SeedSequence([SEED, number])).to_numpy()
    # A budget that is already spent makes this a plain look, with no claim of its own.
    looks = [select_best(rows[:n], "equal", budget=2 * n) for n in range(2, LOOKS + 1)]
    loss, outside, unbounded = np.array([_misses(look, problem) for look in looks]).T
    return loss.any(), outside.any(), unbounded[-1]


def coverage(runner: Runner) -> Iterator[Finding]:
    rows = {
        f"ocba_t, {kind}": (partial(after_a_rule, kind), runner.studies(10_000, 10))
        for kind in cases()
    }
    figures = []
    for name, (study, studies) in (
        rows | {"every look": (at_the_worst_look, runner.studies(500, 1))}
    ).items():
        shares = runner.each(study, studies).mean(axis=0)
        for column, share, most in zip(COLUMNS, shares, (0.05, 0.05, None), strict=True):
            tolerance = None if most is None else at_most(most)
            figures.append(Figure(name, column, proportion(share, studies), tolerance))
    yield Grid("The share of studies in which a 95% bound missed", figures)
