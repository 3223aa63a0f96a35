"""Subset selection, from one look at finished data."""

from dataclasses import dataclass

from ocbac._model.claim import Assumption, Claim
from ocbac._model.method import Method
from ocbac._model.samples import Samples
from ocbac._model.settings import Settings


@dataclass(frozen=True)
class Subset(Method):
    """Rule out the designs that finished data show to be worse than another."""

    name = "subset"
    _title = "Subset selection"
    _arguments = frozenset({"pstar"})
    _in_rounds = False
    _ranks_by_pairs = True

    def _claim(self, settings: Settings, samples: Samples) -> Claim:
        return Claim(
            event="keeps the best design",
            level=settings.confidence,
            assumes=frozenset({Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL}),
            survives_looks=False,
            about_subset=True,
        )
