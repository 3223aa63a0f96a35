"""The `designs` argument."""

from collections.abc import Hashable, Iterable, Set
from itertools import islice

import numpy as np

from ocbac._model.samples import MAX_DESIGNS


def design_labels(designs: object) -> tuple[Hashable, ...]:
    """The designs as labels. A list, or a row of an array, becomes a tuple."""
    if designs is None:
        raise TypeError("a simulator needs designs: the values to call it with, such as [3, 4, 5]")
    is_frame = hasattr(designs, "columns")
    if is_frame or isinstance(designs, str | bytes) or not isinstance(designs, Iterable):
        raise TypeError(
            f"designs must be a list with an entry for each design, such as [3, 4, 5] or "
            f"range(10), not {type(designs).__name__}"
        )
    if isinstance(designs, Set) and not hasattr(designs, "mapping"):
        raise TypeError("designs must have a fixed order, which a set lacks; pass sorted(designs)")
    entries = designs.tolist() if isinstance(designs, np.ndarray) else designs
    labels = tuple(
        tuple(each) if isinstance(each, list) else each for each in islice(entries, MAX_DESIGNS + 1)
    )
    if not 2 <= len(labels) <= MAX_DESIGNS:
        count = len(labels) if len(labels) < 2 else "more"
        raise ValueError(f"designs must hold from two to {MAX_DESIGNS:,} designs, not {count}")
    seen: set[Hashable] = set()
    for label in labels:
        try:
            repeated = label in seen
        except TypeError:
            raise TypeError(
                f"designs label the results, so they must be hashable, but {label!r} is not. Use "
                "tuples or frozen dataclasses, or pass names and look them up in the simulator"
            ) from None
        if repeated:
            raise ValueError(f"designs has a duplicate: {label!r}")
        seen.add(label)
    return labels
