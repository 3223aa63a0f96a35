"""Which designs are not beaten on every one of several objectives?"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ocbac._model.question import Output, Places, Scorer, Truth
from ocbac._model.samples import Floats, Mask, Samples
from ocbac._model.thresholds import MAX_OBJECTIVES, ROUNDING
from ocbac._model.tolerance import Tolerance
from ocbac._questions.best import Best
from ocbac._questions.scoring import feasibility

#: Each member is compared with every design, and all designs may be members.
MOST_DESIGNS = 2000


@dataclass(frozen=True, kw_only=True)
class Pareto(Best):
    """`maximize` and `tolerance` are those of the first objective. A known cost is minimised."""

    #: Each simulated objective's name, whether it is maximised, and its tolerance.
    aims: tuple[tuple[str, bool, Tolerance | None], ...]
    name = "pareto"
    comparisons = "duel_pareto"
    mean_decides = False
    has_best = False

    @property
    def objectives(self) -> tuple[Output, ...]:
        return tuple(Output(name, -1.0 if larger else 1.0, None) for name, larger, _ in self.aims)

    @property
    def tolerances(self) -> tuple[Tolerance | None, ...]:
        return tuple(tolerance for _, _, tolerance in self.aims)

    def check(self, k: int) -> None:
        for name, given in (("output", self.output), ("precision", self.precision)):
            if given is not None:
                raise ValueError(f"{name} cannot be used with objectives. Leave one of them out")
        if self.support is not None:
            raise ValueError("support is the range of one output, so it cannot serve objectives")
        count = len(self.aims) + (self.cost is not None)
        if not 2 <= count <= MAX_OBJECTIVES:
            raise ValueError(
                f"objectives, with any cost, must be from 2 to {MAX_OBJECTIVES} in number, not "
                f"{count}. For one, pass output and best"
            )
        if k > MOST_DESIGNS:
            raise ValueError(
                f"objectives can be asked of at most {MOST_DESIGNS:,} designs, not {k:,}"
            )

    def core_settings(self) -> dict[str, ArrayLike]:
        return super().core_settings() | {"cost": self.cost or ()}

    def arguments(self, samples: Samples) -> list[str]:
        parts = [
            f"objectives={ {name: 'max' if larger else 'min' for name, larger, _ in self.aims} }"
        ]
        if self.tolerance:
            parts.append(f"within={ {name: each.argument for name, _, each in self.aims if each} }")
        return parts + Best.arguments(replace(self, tolerance=None), samples)

    def good_selection(self) -> str:
        return (
            "lists a set that matches every design to within the tolerances, and has no member "
            "that is beaten by them on every objective,"
        )

    def scorer(self, truth: Truth, top: int) -> Scorer:
        scores = [truth.scores(each) for each in self.objectives]
        scores += [] if self.cost is None else [np.array(self.cost)]
        return partial(
            self._covers, np.array(scores), *feasibility(self.constraints, truth, scores[0].size)
        )

    def _covers(
        self, scores: Floats, feasible: Mask, allowed: Mask, places: Places, tolerant: bool
    ) -> Mask:
        """With no tolerance, the members must be the Pareto set of the true means."""
        behind = scores[:, :, None] - scores[:, None, :]  # objective, member, rival
        rounding = ROUNDING * np.abs(scores)[:, None, :]
        near, far = behind <= rounding, behind >= -rounding
        for place, tolerance in enumerate(self.tolerances if tolerant else ()):
            if tolerance:
                near[place] |= tolerance.forgives(behind[place], scores[place])
                far[place] = ~near[place]
        matches = np.asarray(near.all(axis=0))
        beaten = np.asarray(far.all(axis=0)) & ~matches
        members = places > 0
        unfit = beaten[:, feasible].any(axis=1) | ~allowed
        return np.asarray((members @ matches[:, feasible]).all(axis=1) & ~(members @ unfit))
