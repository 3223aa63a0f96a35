"""Which are the best m designs, in order?"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.figures import MISSING
from ocbac._model.question import Places, Scorer, Truth
from ocbac._model.record import Record
from ocbac._model.samples import Floats, Mask, Samples
from ocbac._model.thresholds import ROUNDING
from ocbac._questions.best import Best
from ocbac._questions.limits import feasible_cells, feasible_legend
from ocbac._questions.lists import DesignList
from ocbac._questions.scoring import feasibility
from ocbac._questions.sheet import Cells, Sheet

#: The core keeps 128 bytes for each place against each design.
MOST_COMPARISONS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Top(DesignList):
    top: int
    name = "top"
    comparisons = "duel_top"

    @property
    def pictures(self) -> tuple[str, ...]:
        return "means", "limits" if self.constraints else "intervals", "allocation"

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

    def _event(self) -> str:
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

    def analyse(self, record: Record) -> Analysis:
        return super().analyse(record) if self.constraints else Analysis(record)

    def title(self, sheet: Sheet) -> str:
        extreme = "largest" if self.maximize else "smallest"
        limits = ", within limits" if self.constraints else ""
        return f"the top {self.top:,} by {extreme} {sheet.mean_name()}{limits}"

    def _listed(self, sheet: Sheet) -> tuple[str, list[str]]:
        members, so_far = sheet.analysis.record.answer, "" if sheet.finished else " so far"
        opening = f"In order, the top {self.top:,}{so_far} are {sheet.names(members)}"
        if len(members) < self.top:
            opening = f"The list{so_far} has only {sheet.names(members)}, as the rest miss a limit"
        elif self.top == 1:
            opening = f"The top design{so_far} is {sheet.names(members)}"
        return opening, Best.answer(self, sheet)[1]

    def _promise(self, sheet: Sheet, tolerances: list[str]) -> str:
        who = "each" if len(sheet.analysis.record.answer) > 1 else "it"
        if sheet.analysis.loss_bound == 0:
            return f"{who} truly has its place"
        return f"{who} is within {tolerances[0]} of the design that truly has its place"

    def table(self, sheet: Sheet) -> Cells:
        listed = len(sheet.analysis.record.answer)
        places = [str(row + 1) if row < listed else MISSING for row in range(sheet.shown.size)]
        if self.constraints:
            return {"place": places} | sheet.output_cells() | feasible_cells(sheet)
        return {"place": places} | Best.table(self, sheet)

    def legend(self, sheet: Sheet, cells: Cells) -> str:
        if self.constraints:
            return feasible_legend(sheet)
        return Best.legend(self, sheet, cells)
