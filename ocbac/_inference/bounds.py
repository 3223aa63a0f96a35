"""The papers' normal-posterior bounds, for outputs of any magnitude."""

import math

import numpy as np

from ocbac._core import _statistics
from ocbac._model.samples import Floats


def exponent_for_squaring(*arrays: Floats) -> int:
    """A power of two that lifts the largest value just below where its square would overflow."""
    return 500 - math.frexp(max(np.abs(array).max() for array in arrays))[1]


class Contest:
    """A leader and its rivals, each `gap` behind it and with a standard error of its own."""

    def __init__(self, leader: int, gap: Floats, error: Floats) -> None:
        exponent = exponent_for_squaring(gap, error)
        gap = np.ldexp(gap, exponent)
        gap[leader] = np.inf
        self._arguments = leader, gap, np.ldexp(error, exponent) ** 2, np.ones(gap.size)

    def bound(self, name: str) -> float:
        return math.exp(_statistics.log_bound(name, *self._arguments))

    def gradient(self, name: str, count: Floats) -> Floats:
        """The derivative in each count, where a squared error is a variance over that count."""
        bound = self.bound(name)
        factor = float(bound > 0) if name == "bonferroni" else bound
        return factor * _statistics.bound_slopes(name, *self._arguments) / count
