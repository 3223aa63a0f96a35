"""Judge selections against the true means."""

from dataclasses import dataclass

import numpy as np

from ocbac._model.goals import Constraint
from ocbac._model.question import Places, Truth
from ocbac._model.samples import Floats, Mask
from ocbac._model.thresholds import ROUNDING
from ocbac._model.tolerance import Tolerance


def feasibility(constraints: tuple[Constraint, ...], truth: Truth, k: int) -> tuple[Mask, Mask]:
    """The designs that are clearly feasible, and those that are not clearly infeasible."""
    worst = np.full(k, -np.inf)
    for each in constraints:
        excess = each.sign * (truth.means(each.output) - each.limit)
        worst = np.maximum(excess / each.tolerance, worst)
    return worst <= -1 + 1e-9, worst < 1 - 1e-9


@dataclass(frozen=True)
class Standard:
    """A Scorer for one objective, as minimised. Designs that tie for a place all earn it."""

    scores: Floats
    #: The worst score that is right.
    bar: float
    tolerance: Tolerance | None
    #: Every pick must reach the bar, and no design above it be left out. Else one pick will do.
    exhaustive: bool
    allowed: Mask
    none_is_right: bool = False

    def _reaches(self, behind: Floats, tolerant: bool) -> Mask:
        level = behind <= ROUNDING * abs(self.bar)
        forgiven = (
            tolerant and self.tolerance is not None and self.tolerance.forgives(behind, self.bar)
        )
        return np.asarray(level | forgiven)

    def qualifies(self, tolerant: bool) -> Mask:
        return self._reaches(self.scores - self.bar, tolerant) & self.allowed

    def __call__(self, places: Places, tolerant: bool) -> Mask:
        selected, qualifies = places > 0, self.qualifies(tolerant)
        if not self.exhaustive:
            right = (selected & qualifies).any(axis=1)
            return np.asarray(right | (self.none_is_right & ~selected.any(axis=1)))
        indispensable = ~self._reaches(self.bar - self.scores, tolerant)
        return np.asarray(~((selected & ~qualifies) | (~selected & indispensable)).any(axis=1))
