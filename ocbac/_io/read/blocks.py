"""Pairing replications by block.

Procedures take each design's first rows as their first stage, so the order of blocks must hold
when rows are added, and must not depend on which design is listed first. Blocks that count
(1, 2, 3; "rep 1", "rep 2"; dates) are taken in their own order. Others, such as seeds, are
taken in the order in which the designs list them.
"""

import datetime
import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from ocbac._inference.series import positions
from ocbac._model.moments import label_order
from ocbac._model.samples import Counts
from ocbac._text import shown

_NUMBERED = re.compile(r"(\D*)(\d{1,15})(\D*)")


def line_up(
    labels: tuple[Hashable, ...],
    design: Counts,
    block: Counts,
    levels: list[Any],
    column: "pd.Series[Any]",
) -> Counts:
    """The rows in order of design, then block. Each design must have the first so many blocks."""
    name = shown(column.name)
    if len(levels) == len(block):
        raise ValueError(
            f"no two rows have the same {name}, so it cannot pair the designs' replications. "
            "Remove the block (the part after '|') from the formula"
        )
    counts = np.bincount(design)
    starts = np.cumsum(counts) - counts
    sequence = _counting_order(levels)
    if sequence is None:
        by_design = block[np.argsort(design, kind="stable")]
        sequence = _listed_order(levels, by_design, positions(0, counts))
    rank = np.argsort(sequence)[block]
    order = np.full(design.size, -1)
    if (rank < counts[design]).all():
        order[starts[design] + rank] = np.arange(design.size)
        if order.min() >= 0:
            return order

    position = positions(0, counts)
    key = design * len(levels) + rank
    order = np.argsort(key, kind="stable")

    repeats = np.flatnonzero(np.diff(key[order]) == 0)
    if repeats.size:
        first, second = order[repeats[0] : repeats[0] + 2]
        raise ValueError(
            f"design {shown(labels[design[first]])} has {name} {shown(levels[block[first]])} "
            f"twice, in rows {shown(column.index[first])} and {shown(column.index[second])}. "
            "Remove or renumber one, or add to the formula the factor that tells them apart"
        )
    hole = np.argmax(rank[order] != position)
    row, lacking = order[hole], levels[sequence[position[hole]]]
    raise ValueError(
        f"design {shown(labels[design[row]])} has no value for {name} {shown(lacking)}, though "
        f"it has one for {shown(levels[block[row]])}, so its replications cannot be paired. "
        f"Add that replication, remove {name} {shown(lacking)} from every design, or remove "
        "the block (the part after '|') from the formula"
    )


def _counting_order(levels: list[Any]) -> Counts | None:
    if all(isinstance(level, datetime.date) for level in levels):
        return label_order(levels)
    if set(map(type, levels)) <= {int, float, bool} and max(map(abs, levels)) < 2**53:
        numbers = np.array(levels, dtype=float)
    else:
        matches = [found for level in levels if (found := _NUMBERED.fullmatch(str(level)))]
        if len(matches) < len(levels) or len({found.group(1, 3) for found in matches}) > 1:
            return None
        numbers = np.array([float(found[2]) for found in matches])
    steps = np.diff(np.sort(numbers))
    # A few blocks may have been removed from every design.
    evenly_spaced = not steps.size or steps.mean() / 2 <= steps.min() == np.median(steps)
    return np.argsort(numbers).astype(np.int64) if evenly_spaced else None


def _listed_order(levels: list[Any], block: Counts, position: Counts) -> Counts:
    """`block` is grouped by design, and `position` counts the rows within each."""
    latest = np.zeros(len(levels), dtype=np.int64)
    np.maximum.at(latest, block, position)
    keys = [np.argsort(label_order(levels)), latest]
    designs_agree = (np.diff(latest[block])[position[1:] > 0] > 0).all()
    if not designs_agree:
        keys.append(-np.bincount(block))
    return np.lexsort(keys).astype(np.int64)
