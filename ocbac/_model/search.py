"""What a search leaves behind, beside the record of its finalists."""

from dataclasses import dataclass

from ocbac._model.samples import Counts, Floats, Mask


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
