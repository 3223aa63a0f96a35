"""How a run ended. The build copies these to the core, so import only the standard library."""

from enum import Enum, auto


class Ending(Enum):
    """Pickles hold these numbers, so a new ending goes last."""

    #: A method with a claim came to its own end.
    COMPLETE = auto()
    #: An allocation rule's posterior figure reached `pstar`.
    CONFIDENT = auto()
    #: An allocation rule spent its budget, without reaching `pstar` if it had one.
    BUDGET_SPENT = auto()
    #: A procedure's next stage did not fit in the budget.
    OVER_BUDGET = auto()
    #: There was no budget, and the default cap ended the run.
    CAPPED = auto()
    #: There was no budget, and all that is left is a tie between outputs that never differed.
    STALLED = auto()
    #: The method wants replications that the table does not hold.
    OUT_OF_DATA = auto()
    #: A live study that is still going, or that a failure cut short.
    PENDING = auto()
    #: The time limit passed. The core never gives this one, as it has no clock.
    OUT_OF_TIME = auto()

    @property
    def finished(self) -> bool:
        return self in (Ending.COMPLETE, Ending.CONFIDENT, Ending.BUDGET_SPENT)
