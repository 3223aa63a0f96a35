"""Replications by design: what every source of data becomes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ocbac._model.claim import Doubt

Floats = NDArray[np.float64]
Counts = NDArray[np.int64]
Mask = NDArray[np.bool_]

MAX_DESIGNS = 2_000_000
MAX_MAGNITUDE = 1e200


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite raw outputs in the user's own sign and units, or only their summary statistics."""

    labels: tuple[Hashable, ...]
    counts: Counts
    #: Design 0's outputs in replication order, then design 1's, ... None for summary data.
    values: Floats | None
    #: Means and standard deviations, for summary data only.
    summary: tuple[Floats, Floats] | None = None
    #: A block in the formula lined the replications up: the j-th of each design belong together.
    paired: bool = False
    #: The rows came side by side (a wide table), so the j-th of each design may be related.
    side_by_side: bool = False
    #: Values were missing before a design's last one, so the j-th of each do not belong together.
    holes: bool = False
    #: Why else they do not, as when a column shows that designs list their runs in other orders.
    unpaired: str | None = None
    #: The source says so, as the journal of a study with best="max" does.
    larger_is_better: bool = False
    #: The named outputs of which it says so.
    maximised: tuple[str | None, ...] = ()
    response: str | None = None
    #: The names behind the parts of a label, where a formula gave them.
    factors: tuple[str, ...] = ()
    #: By factor, its value in each design, where a simulator's designs were given as settings.
    levels: Mapping[Any, list[Any]] | None = None
    formula: str | None = None
    #: For a file: what was read, in a sentence or two.
    origin: str | None = None
    #: How it was read, in full.
    plan: str | None = None
    notes: tuple[str, ...] = ()
    #: Every numeric output of a model that names them, each laid out as `values` is.
    outputs: tuple[tuple[str, Floats], ...] = ()

    # How they were gathered, as far as the source knows.
    #: Earlier results decided how many replications each design got, or when to stop.
    adaptive: bool = False
    #: A simulator was handed `rng` and never drew from it.
    ignored_rng: bool = False
    #: Reasons not to take them as a fair record of independent replications.
    doubts: tuple[Doubt, ...] = ()

    def __repr__(self) -> str:
        return self.plan or f"<replications of {len(self.labels):,} designs>"

    @property
    def starts(self) -> Counts:
        """Where each design's outputs begin in `values`."""
        return np.cumsum(self.counts) - self.counts
