"""The range in which an output is known to lie."""

import numpy as np

from ocbac._checks import between
from ocbac._model.samples import MAX_MAGNITUDE, Floats, Samples

Support = tuple[float, float]


class OutsideSupport(ValueError):
    """The core knows a design only by its position, so whoever has the labels words the error."""

    def __init__(self, design: int, replication: int, value: float, support: Support) -> None:
        super().__init__(design, replication, value, support)
        self.design, self.replication = design, replication
        self.complaint = complaint(value, support)


def complaint(value: float, support: Support) -> str:
    shown = f"{value:.12g}"
    if support[0] <= float(shown) <= support[1]:
        shown = repr(float(value))
    return (
        f"{shown}, which is outside support=({support[0]:.12g}, {support[1]:.12g}). "
        "Widen support, or leave it out"
    )


def checked_support(support: Support | None) -> Support | None:
    if support is None:
        return None
    try:
        low, high = support
    except (TypeError, ValueError):
        raise TypeError(f"support must be (low, high), not {support!r}") from None
    low = between("the low end of support", low, -MAX_MAGNITUDE, MAX_MAGNITUDE)
    return low, between("the high end of support", high, low, MAX_MAGNITUDE)


def implied_support(declared: Support | None, values: Floats | None) -> Support | None:
    """Raw outputs that are all 0 or 1 imply (0, 1)."""
    if declared is not None or values is None or not values.size or values.flat[0] not in (0, 1):
        return declared
    return (0.0, 1.0) if ((values == 0) | (values == 1)).all() else None


def check_within(support: Support | None, samples: Samples, values: Floats | None) -> None:
    """`values` are laid out as those of `samples`. Of summary data only the means can be seen."""
    if support is None:
        return
    seen = samples.summary[0] if values is None and samples.summary else values
    assert seen is not None
    outside = np.flatnonzero((seen < support[0]) | (seen > support[1]))
    if not outside.size:
        return
    design = at = int(outside[0])
    where = " has the mean"
    if values is not None:
        design = int(np.searchsorted(samples.starts, at, side="right")) - 1
        where = f", replication {at - samples.starts[design]}, has the value"
    raise ValueError(f"design {samples.labels[design]!r}{where} {complaint(seen[at], support)}")
