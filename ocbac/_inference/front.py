"""The statistics of a Pareto set, in which no design is the best."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ocbac._inference.limited import Limited
from ocbac._model.samples import Counts, Floats


class Front(Limited):
    @cached_property
    def tied(self) -> NDArray[np.bool_]:
        return np.asarray(np.arange(self.k) == self.chosen)

    @cached_property
    def _chances(self) -> Floats:
        return np.full(self.k + 1, np.nan)

    def leading(self, count: int) -> Counts:
        """Of too large a set, members from one end of it to the other."""
        members = len(self.record.selected)
        if members <= count:
            return super().leading(count)
        return self.ranking[np.linspace(0, members - 1, count).round().astype(np.int64)]
