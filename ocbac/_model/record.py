"""What a run of a method leaves behind: all that the results are computed from."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ocbac._model.ending import Ending
from ocbac._model.samples import Counts, Samples
from ocbac._model.search import SearchLog
from ocbac._model.settings import Settings


@dataclass(frozen=True, eq=False)
class Record:
    settings: Settings
    #: The raw outputs that the method used. A design may have 0 or 1 only when the study is
    #: pending or the method is `sapi`.
    samples: Samples
    #: The outputs came from a simulator as the method asked for them.
    live: bool
    ending: Ending
    #: Positions, the best first. Longer than one for methods and goals that pick several.
    selected: tuple[int, ...]
    #: Who a screening procedure has not dropped, or a duel not shown to be worse. Otherwise None.
    survivors: NDArray[np.bool_] | None
    #: Further raw outputs that the method asks for.
    needed: Counts
    #: The seed of a live run, given or drawn.
    seed: int | None = None
    #: With constraints, by design: 1 if it meets them, 0 if not, and -1 if that is undecided.
    feasible: NDArray[np.int8] | None = None
    #: How many of a live run's replications were read from its journal.
    replayed: int = 0
    #: Caveats that only the driver knows, such as rows left unused.
    notes: tuple[str, ...] = ()
    #: The whole table, if the method left some of its rows unused.
    offered: Samples | None = None
    #: For each simulated objective, the tolerance to which a duel has proved its answer.
    proved: tuple[float, ...] = ()
    #: A row a round, in a stored result whose rule could no longer replay it.
    history: tuple[tuple[int, int, float, int], ...] | None = None
    #: For a search, what came before. The rest of the record is of its finalists.
    search: SearchLog | None = None

    @property
    def one_look(self) -> bool:
        """Whether the counts seem to have been fixed in advance, and no more rows are asked for."""
        method, samples = self.settings.method, self.offered or self.samples
        even = not (method._allocates or method._in_order) or not np.ptp(samples.counts)
        return even and self.ending.finished and not samples.adaptive

    @property
    def answer(self) -> tuple[int, ...]:
        """Empty if no design is feasible. `selected` then holds the one that came closest."""
        return self.selected if self.feasible is None or self.feasible[self.selected[0]] else ()
