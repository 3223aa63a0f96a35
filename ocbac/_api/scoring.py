"""Judge selections against the truth, and average with standard errors."""

import numpy as np
from numpy.typing import NDArray

from ocbac._engine.problem import Problem
from ocbac._model.question import AmongTop, WithinFraction
from ocbac._model.samples import Floats
from ocbac._model.settings import Settings


def _bar(scores: Floats, place: int, settings: Settings) -> float:
    """The worst score that meets the goal."""
    bar, goal = float(np.partition(scores, place - 1)[place - 1]), settings.goal
    if not isinstance(goal, WithinFraction):
        return bar
    if settings.sign * bar <= 0:
        raise ValueError("goal=WithinFraction needs positive means")
    return bar * (goal.fraction if settings.maximize else 1 / goal.fraction)


def _true_means(problem: Problem, output: str | None) -> Floats:
    known = problem._named_means or {}
    if output is None and len(known) == 1:
        return next(iter(known.values()))
    if output is None or output not in known:
        raise ValueError(
            f"judging needs the true means of output {output!r}: give from_simulator a dict of "
            "means by output, and say which to optimise with output="
        )
    return known[output]


def _scores(problem: Problem, settings: Settings) -> Floats:
    """Smaller is better."""
    if settings.cost is not None:
        return settings.sign * np.array(settings.cost, dtype=np.float64)
    if problem._named_means:
        return settings.sign * _true_means(problem, settings.output)
    return problem._scores(settings.maximize)


def _feasibility(problem: Problem, settings: Settings, k: int) -> tuple[NDArray[np.bool_], ...]:
    """The designs that are clearly feasible, and those that are not clearly infeasible."""
    worst = np.full(k, -np.inf)
    for each in settings.constraints:
        excess = each.sign * (_true_means(problem, each.output) - each.limit)
        worst = np.maximum(excess / each.tolerance, worst)
    return worst <= -1 + 1e-9, worst < 1 - 1e-9


class Judge:
    """Whether selections meet the goal. Designs that tie for a place all earn it."""

    def __init__(self, problem: Problem, settings: Settings) -> None:
        goal, scores = settings.goal, _scores(problem, settings)
        self.knows_means = bool(problem._named_means) or problem._knows_means()
        self._all_must_qualify = settings.method._every_pick_counts
        several = self._all_must_qualify and settings.picks > 1
        if (goal is not None or several) and not self.knows_means:
            raise ValueError("judging this goal or method needs the problem's true means")

        place = settings.picks if several else goal.true if isinstance(goal, AmongTop) else 1
        self._scores, self._bar = scores, _bar(scores, place, settings)
        while problem._sharpen(scores, settings.maximize, self._bar + (settings.delta or 0)):
            self._bar = _bar(scores, place, settings)
        feasible, self._allowed = _feasibility(problem, settings, scores.size)
        self._none_is_right = not feasible.any()
        if settings.constraints:
            self._bar = scores[feasible].min(initial=scores.max())
        self._rounding = 4 * np.finfo(float).eps * abs(self._bar)
        baseline = settings.baseline
        if baseline is not None and scores[baseline] <= self._bar + self._rounding:
            self._allowed = np.arange(scores.size) == baseline

    def correct(self, selected: NDArray[np.bool_], margin: float = 0) -> NDArray[np.bool_]:
        """`margin` forgives a miss by less than that much."""
        behind = self._scores - self._bar
        qualifies = (behind <= self._rounding) | (behind < margin * (1 - 1e-9))
        if not self._all_must_qualify:
            right = (selected & qualifies & self._allowed).any(axis=1)
            return np.asarray(right | (self._none_is_right & ~selected.any(axis=1)))
        indispensable = (behind < -self._rounding) & (-behind >= margin * (1 - 1e-9))
        return np.asarray(~((selected & ~qualifies) | (~selected & indispensable)).any(axis=1))


class Average:
    """The running mean of rows, with its standard error."""

    def __init__(self) -> None:
        self._n = 0

    def add(self, rows: NDArray[np.generic]) -> None:
        values = rows.astype(np.float64)
        if not self._n:
            # Deviations from the first row keep a constant's standard error exactly 0.
            self._first = values[0].copy()
            self._sum, self._squares = np.zeros_like(self._first), np.zeros_like(self._first)
        values -= self._first
        self._n += len(values)
        self._sum += values.sum(axis=0)
        self._squares += np.square(values).sum(axis=0)

    def estimate(self) -> tuple[Floats, Floats]:
        n = self._n
        variance = np.maximum(self._squares - self._sum**2 / n, 0) / (n - 1 if n > 1 else np.nan)
        return (self._first * n + self._sum) / n, np.sqrt(variance / n)
