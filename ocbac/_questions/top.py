"""Which are the best m designs, in order?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ocbac._model.question import Places, Scorer, Truth
from ocbac._model.samples import Floats, Mask, Samples
from ocbac._model.thresholds import ROUNDING
from ocbac._questions.best import Best
from ocbac._questions.scoring import feasibility

#: The core keeps 128 bytes for each place against each design.
MOST_COMPARISONS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Top(Best):
    top: int
    name = "top"
    comparisons = "duel_top"
    mean_decides = False

    @property
    def picks(self) -> int:
        return self.top

    def check(self, k: int) -> None:
        if self.cost is not None:
            raise ValueError(
                "top cannot be used with cost, whose order is known. To set cost against an "
                "output, pass objectives"
            )
        if self.top >= k:
            raise ValueError(
                f"top must be at most {k - 1:,} with {k:,} designs, not {self.top:,}. "
                f"top={k - 1} puts them all in order"
            )
        if self.top * k > MOST_COMPARISONS:
            raise ValueError(
                f"top={self.top:,} of {k:,} designs is too many comparisons: top x designs may be "
                f"at most {MOST_COMPARISONS:,}"
            )

    def arguments(self, samples: Samples) -> list[str]:
        return [*super().arguments(samples), f"top={self.top}"]

    def good_selection(self) -> str:
        return (
            f"lists {self.top} designs, each within {self.tolerance} of the one that has its place,"
        )

    def scorer(self, truth: Truth, top: int) -> Scorer:
        scores = self._standard(truth, self.top).scores
        feasible, allowed = feasibility(self.constraints, truth, scores.size)
        return partial(self._in_order, scores, np.sort(scores[feasible])[: self.top], allowed)

    def _in_order(
        self, scores: Floats, bars: Floats, allowed: Mask, places: Places, tolerant: bool
    ) -> Mask:
        """`bars` are the scores of the clearly feasible designs that truly have the places."""
        study, design = np.nonzero(places)
        bar = np.append(bars, np.inf)[np.minimum(places[study, design] - 1, bars.size)]
        behind = scores[design] - bar
        # A design near a limit may take a place from those that are clearly feasible.
        miss = behind if self.constraints else np.abs(behind)
        right = miss <= ROUNDING * np.abs(scores[design])
        if tolerant and self.tolerance:
            right |= self.tolerance.forgives(miss, np.minimum(bar, scores[design]))
        wrong = np.bincount(study[~(right & allowed[design])], minlength=len(places))
        return np.asarray((wrong == 0) & (places.max(axis=1) >= bars.size))
