"""How often `loss_bound` and the intervals miss, however the study was run and stopped."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ocbac import problems
from ocbac._api.select import select_best
from ocbac._inference.contrasts import anytime_against_best, loss_of
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Samples
from ocbac._validation.audit.confidence import kinds
from ocbac._validation.findings import Figure, Finding, Grid, at_most
from ocbac._validation.runner import SEED, Runner, proportion

BUDGET = 1000
#: The user who keeps looking does so after each of these many rows.
LOOKS = 40
COLUMNS = ("loss_bound", "anytime intervals", "no bound given")


@cache
def cases() -> dict[str, tuple[problems.Problem, bool]]:
    """Each problem, and whether it is run with common random numbers."""
    found = {name: (problem, False) for name, (problem, _) in kinds().items() if name != "easy"}
    return found | {"paired": (problems.normal([0.3] * 4 + [0], [1, 2, 1, 3, 2], 0.9), True)}


def _misses(means: Floats, pick: int, loss_bound: float, limits: Floats) -> tuple[bool, bool, bool]:
    first, second = np.sort(means)[:2]
    truth = means - np.where(means == first, second, first)
    outside = ((truth < limits[0]) | (truth > limits[1])).any()
    return means[pick] - first > loss_bound, outside, loss_bound == np.inf


def after_a_rule(kind: str, number: int) -> tuple[bool, bool, bool]:
    problem, crn = cases()[kind]
    seed = np.random.SeedSequence([SEED, number])
    result = select_best(problem, "ocba_t", budget=BUDGET, crn=crn, rng=seed, progress=False)
    pick, limits = problem.designs.index(result.best), result.conf_int(anytime=True).to_numpy().T
    return _misses(problem._scores(maximize=False), pick, result.loss_bound, limits)


@cache
def _plain_record() -> Record:
    return select_best([[0, 1], [2, 4]])._record


def at_the_worst_look(number: int) -> tuple[bool, bool, bool]:
    """Whether either missed at any look, and whether the last gave no bound.

    The checks of assumptions, which could only withhold a bound, are left out for speed.
    """
    means, looks = np.array([0.5, 0]), []
    rows = np.random.default_rng([SEED, number]).normal(means[:, None], 1, (2, LOOKS))
    for n in range(2, LOOKS + 1):
        samples = Samples((0, 1), np.array([n, n]), rows[:, :n].ravel())
        pick = int(rows[:, :n].sum(axis=1).argmin())
        record = replace(_plain_record(), samples=samples, selected=(pick,))
        looks.append(_misses(means, pick, loss_of(record), anytime_against_best(record, 0.05)))
    loss, outside, unbounded = np.array(looks).T
    return loss.any(), outside.any(), unbounded[-1]


def coverage(runner: Runner) -> Iterator[Finding]:
    rows = {
        f"ocba_t, {kind}": (partial(after_a_rule, kind), runner.studies(2000, 10))
        for kind in cases()
    }
    figures = []
    for name, (study, studies) in (
        rows | {"every look": (at_the_worst_look, runner.studies(2000, 3))}
    ).items():
        shares = runner.each(study, studies).mean(axis=0)
        for column, share, most in zip(COLUMNS, shares, (0.05, 0.05, None), strict=True):
            tolerance = None if most is None else at_most(most)
            figures.append(Figure(name, column, proportion(share, studies), tolerance))
    yield Grid("The share of studies in which a 95% bound missed", figures)
