"""What a run of a method leaves behind: all that the results are computed from."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from ocbac._model.samples import Counts, Table
from ocbac._model.settings import Settings


class Ending(Enum):
    #: `subset`, or an indifference-zone procedure, came to its own end.
    COMPLETE = auto()
    #: An allocation rule's posterior figure reached `pstar`.
    CONFIDENT = auto()
    #: An allocation rule spent its budget, without reaching `pstar` if it had one.
    BUDGET_SPENT = auto()
    #: An indifference-zone procedure's next stage did not fit in the budget.
    OVER_BUDGET = auto()
    #: There was no budget, and the default cap ended the run.
    CAPPED = auto()
    #: There was no budget, and all that is left is a tie between outputs that never differed.
    STALLED = auto()
    #: The method wants replications that the table does not hold.
    OUT_OF_DATA = auto()
    #: A live study that is still going, or that a failure cut short.
    PENDING = auto()

    @property
    def finished(self) -> bool:
        return self in (Ending.COMPLETE, Ending.CONFIDENT, Ending.BUDGET_SPENT)


@dataclass(frozen=True, eq=False)
class Record:
    settings: Settings
    #: The raw outputs that the method used. A design may have 0 or 1 only when the study is
    #: pending or the method is `sapi`.
    table: Table
    #: The outputs came from a simulator as the method asked for them.
    live: bool
    ending: Ending
    #: Positions, the best first. Longer than one for methods and goals that pick several.
    selected: tuple[int, ...]
    #: Who a screening procedure (nsgs, kn, kn++) has not dropped. None for other methods.
    survivors: NDArray[np.bool_] | None
    #: Further raw outputs that the method asks for.
    needed: Counts
    #: The seed of a live run, given or drawn.
    seed: int | None = None
    #: Caveats that only the driver knows, such as rows left unused.
    notes: tuple[str, ...] = ()
    #: False if the rows were evidently sorted, which voids a procedure's proof.
    in_run_order: bool = True
