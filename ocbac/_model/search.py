"""What a search leaves behind, beside the record of its finalists."""

from dataclasses import dataclass

from ocbac._model.samples import Counts, Floats, Mask
from ocbac._text import count_text, counted


@dataclass(frozen=True, eq=False)
class SearchLog:
    #: The designs that were run at all, finalists included.
    tried: int
    #: The combinations that `where` allows. In a large grid, that is estimated from a sample.
    possible: int
    possible_is_exact: bool
    #: Those of the search alone.
    replications: int

    # An entry for each trial, which is a design's run in one batch.
    #: The optimiser that proposed it.
    stages: tuple[str, ...]
    #: The search's replications up to and including its own.
    spent: Counts
    #: The objective's mean, in the user's sign.
    means: Floats
    within_limits: Mask

    def scope(self, finalists: int) -> str:
        """What every claim covers."""
        possible = count_text(self.possible, self.possible_is_exact)
        tried = counted(self.tried, "design")
        return f"the {finalists} finalists, of {tried} tried, of {possible} possible"
