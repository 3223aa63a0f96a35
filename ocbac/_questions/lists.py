"""What the questions share whose answer is a list. `constraints` may narrow it, even to nothing."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ocbac._inference.analysis import Analysis
from ocbac._model.figures import rounded_up
from ocbac._questions.limits import (
    CLEARLY_FEASIBLE,
    NOT_INFEASIBLE,
    WithinLimits,
)
from ocbac._questions.sheet import Sheet


@dataclass(frozen=True, kw_only=True)
class DesignList(WithinLimits):
    """A subclass gives the words for a list that is not empty."""

    def _event(self) -> str:
        """`good_selection`, were there no limits."""
        raise NotImplementedError

    def _listed(self, sheet: Sheet) -> tuple[str, list[str]]:
        """As `answer`."""
        raise NotImplementedError

    def _promise(self, sheet: Sheet, tolerances: list[str]) -> str:
        """What holds of this list, given a tolerance for each simulated objective."""
        raise NotImplementedError

    def good_selection(self) -> str:
        if not self.constraints:
            return self._event()
        return f"{NOT_INFEASIBLE}, and of those {CLEARLY_FEASIBLE} {self._event()}"

    def answer(self, sheet: Sheet) -> tuple[str, list[str]]:
        members = list(sheet.analysis.record.answer)
        if not members:
            return super().answer(sheet)
        opening, figures = self._listed(sheet)
        if (sheet.analysis.feasible[members] != 1).any():
            figures.append("not all are yet shown to meet the limits")
        return opening, figures

    def _with_limits(self, promise: str) -> str:
        clear = f"among the designs {CLEARLY_FEASIBLE}"
        return f"{clear}, {promise}" if self.constraints else promise

    def proved(self, sheet: Sheet) -> str:
        if not sheet.analysis.record.answer:
            return super().proved(sheet)
        kept = "none misses a limit by its tolerance, and " if self.constraints else ""
        return kept + self._with_limits(self._promise(sheet, [*map(str, self.tolerances)]))

    def shown_so_far(self, sheet: Sheet) -> str:
        if not sheet.analysis.record.answer:
            return super().shown_so_far(sheet)
        proved = sheet.analysis.record.proved
        if sheet.analysis.loss_bound == np.inf or not np.isfinite(proved).all():
            return ""
        return self._with_limits(self._promise(sheet, [*map(rounded_up, proved)]))

    def pcs(self, sheet: Sheet, running_estimate: Callable[[], float]) -> str:
        """The chance that one design is the best does not bear on a list."""
        return ""

    def estimate(self, analysis: Analysis, running_estimate: object) -> str:
        return ""
