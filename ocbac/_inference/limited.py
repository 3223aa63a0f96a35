"""The statistics of a record with constraints, where a better mean is not enough."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ocbac._core._statistics import BOUNDS
from ocbac._inference import limits
from ocbac._inference.analysis import Analysis
from ocbac._model.moments import label_order
from ocbac._model.samples import Counts, Floats


class Limited(Analysis):
    @cached_property
    def worst_limit(self) -> NDArray[np.intp]:
        return limits.worst_limit(self.settings, self.samples)

    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        level = self.moments.ties(self.chosen) & (self.feasible == 1)
        return np.asarray(level | (np.arange(self.k) == self.chosen))

    @cached_property
    def losses(self) -> Floats:
        return self.settings.sign * self.objective

    @cached_property
    def ranking(self) -> Counts:
        """The choice, then those that would have beaten it but for a limit, nearest first, then
        the others. So the first rows of a long table tell why it was chosen."""
        order = label_order(self.samples.labels)
        behind = (self.standing - self.standing[self.chosen])[order]
        order = order[np.lexsort((np.abs(behind), ~(behind < 0)))]
        selected = np.array(self.record.selected, dtype=np.int64)
        return np.concatenate([selected, order[~np.isin(order, selected)]])

    @cached_property
    def _chances(self) -> Floats:
        if not self.settings.question.objectives:
            behind, error = self.losses, np.zeros(self.k)
        elif not self.measured.all():
            return np.full(self.k + 1, np.nan)
        elif self.paired:
            behind, error = self.used_evidence.contest
        else:
            behind, error = self.losses, self.moments.errors
        return limits.probabilities(self.settings, self.samples, behind, error)

    @cached_property
    def pcs(self) -> float:
        if not self.measured[self.chosen]:
            return np.nan
        return float(self._chances[self.chosen if self.record.answer else -1])

    @cached_property
    def pcs_lower(self) -> float:
        return np.nan

    @cached_property
    def probabilities(self) -> Floats:
        return np.where(self.measured, self._chances[:-1], np.nan)

    @cached_property
    def bounds(self) -> dict[str, float]:
        """The papers' bounds know nothing of limits."""
        return dict.fromkeys(["exact", *BOUNDS], np.nan)

    @property
    def subset(self) -> NDArray[np.bool_]:
        if self.record.survivors is not None:
            return np.asarray(self.record.survivors & (self.feasible != 0))
        unlikely = self.probabilities < (1 - self.settings.confidence) / (self.k - 1)
        chosen = (np.arange(self.k) == self.chosen) & bool(self.record.answer)
        return np.asarray(~unlikely | chosen)
