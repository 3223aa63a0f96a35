"""Inference for designs that were simulated independently."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ocbac._core import _statistics
from ocbac._inference.bounds import Contest, exponent_for_squaring
from ocbac._model.samples import Counts, Floats


def critical_t(count: Counts, tail: float) -> Floats:
    """Student's quantile for each count. SciPy's is slow, and counts repeat."""
    distinct, place = np.unique(count, return_inverse=True)
    critical: Floats = np.maximum(-special.stdtrit(distinct - 1.0, tail), 0)[place]
    return critical


class Independent:
    """Posteriors, subset selection (Nelson, Swann, Goldsman and Song 2001) and Hsu's (1984) MCB.

    It minimises over designs with two or more observations. `rivals` counts the others too.
    """

    def __init__(self, mean: Floats, sd: Floats, count: Counts, rivals: int) -> None:
        self._mean, self._count, self._rivals = mean, count, rivals
        self._error = sd / np.sqrt(count)

    @cached_property
    def _probabilities(self) -> Floats:
        dof = self._count.astype(np.float64) - 1
        return _statistics.probabilities_smallest(self._mean, self._error, dof)

    def pcs(self, chosen: int) -> float:
        return float(self._probabilities[chosen])

    def pcs_lower(self, chosen: int) -> float:
        """The product over rivals: beating one makes beating another likelier."""
        pairs = (np.array([chosen, each]) for each in range(self._mean.size) if each != chosen)
        chances = (
            _statistics.probabilities_smallest(
                self._mean[at], self._error[at], self._count[at] - 1.0
            )[0]
            for at in pairs
        )
        return float(math.prod(chances))

    def probabilities(self, chosen: int) -> Floats:
        return self._probabilities

    def contest(self, chosen: int) -> Contest:
        return Contest(chosen, self._mean - self._mean[chosen], self._error)

    def exact(self, chosen: int) -> float:
        return float(_statistics.probabilities_smallest(self._mean, self._error, None)[chosen])

    def screen(self, alpha: float) -> NDArray[np.bool_]:
        mean, weight, _ = self._scaled(alpha)
        return _statistics.screen(mean, weight, 0)

    def intervals(self, alpha: float, keep: NDArray[np.bool_], designs: Counts) -> Floats:
        mean, weight, exponent = self._scaled(alpha)
        return np.ldexp(_statistics.hsu_intervals(mean, weight, keep)[:, designs], -exponent)

    def _scaled(self, alpha: float) -> tuple[Floats, Floats, int]:
        # Each t is the quantile at (1 - alpha)^(1 / rivals).
        reach = self._error * critical_t(self._count, -np.expm1(np.log1p(-alpha) / self._rivals))
        exponent = exponent_for_squaring(self._mean, reach)
        return np.ldexp(self._mean, exponent), np.ldexp(reach, exponent) ** 2, exponent
