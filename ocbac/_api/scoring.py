"""The truth that selections are judged by, and averages with standard errors."""

import numpy as np
from numpy.typing import NDArray

from ocbac._engine.problem import Problem
from ocbac._model.question import Output, Places, Scorer
from ocbac._model.samples import Floats
from ocbac._model.settings import Settings


class Truth:
    """What a problem knows, as a question asks for it."""

    def __init__(self, problem: Problem, maximize: bool) -> None:
        self._problem, self._maximize = problem, maximize
        self.knows_means = bool(problem._named_means) or problem._knows_means()

    def means(self, output: str | None) -> Floats:
        known = self._problem._named_means or {}
        if output is None and len(known) == 1:
            return next(iter(known.values()))
        if output is None or output not in known:
            raise ValueError(
                f"judging needs the true means of output {output!r}: give from_simulator a dict of "
                "means by output, and say which to optimise with output="
            )
        return known[output]

    def scores(self, objective: Output) -> Floats:
        if self._problem._named_means:
            return objective.sign * self.means(objective.name)
        return self._problem._scores(objective.sign < 0)

    def sharpen(self, scores: Floats, up_to: float) -> bool:
        return self._problem._sharpen(scores, self._maximize, up_to)

    def losses(self, settings: Settings, places: Places) -> Floats | None:
        """By study, how far the pick is behind the best. None unless the mean alone decides."""
        if settings.question.constraints or not self.knows_means:
            return None
        (objective,), picks = settings.question.objectives, places.argmax(axis=1)
        scores = self.scores(objective)
        while self.sharpen(scores, scores.min()):
            pass
        exact = None if self._problem._named_means else self._problem._exact_means(picks)
        return np.asarray(
            (scores[picks] if exact is None else objective.sign * exact) - scores.min()
        )

    def scorer(self, settings: Settings) -> Scorer:
        # The several picks of a screening procedure need only hold the best.
        top = 1 if settings.method._screens else settings.method._picks
        if (settings.goal is not None or top > 1) and not self.knows_means:
            raise ValueError("judging this goal or method needs the problem's true means")
        return settings.question.scorer(self, top)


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
