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

from ocbac._inference.series import positions
from ocbac._model.moments import label_order
from ocbac._model.samples import Counts
from ocbac._text import shown

_NUMBERED = re.compile(r"(\D*)(\d{1,15})(\D*)")


def line_up(
    labels: tuple[Hashable, ...], design: Counts, block: Counts, levels: list[Any], column: Any
) -> Counts:
    """The rows in order of design, then block. Each design must have the first so many blocks."""
    name = shown(column.name)
    if len(levels) == len(block):
        fault = f"no two rows have the same {name}, so it cannot pair the designs' replications"
        raise ValueError(f"{fault}. Remove the block (the part after '|') from the formula")
    counts, sequence = np.bincount(design), _counting_order(levels)
    if sequence is None:
        by_design = block[np.argsort(design, kind="stable")]
        sequence = _listed_order(levels, by_design, positions(0, counts))
    rank, order = np.argsort(sequence)[block], np.full(design.size, -1)
    if (rank < counts[design]).all():
        order[(np.cumsum(counts) - counts)[design] + rank] = np.arange(design.size)
        if order.min() >= 0:
            return order
    position, key = positions(0, counts), design * len(levels) + rank
    order = np.argsort(key, kind="stable")
    if (repeats := np.flatnonzero(np.diff(key[order]) == 0)).size:
        row, _ = twins = order[repeats[0] : repeats[0] + 2]
        fault = f"design {shown(labels[design[row]])} has {name} {shown(levels[block[row]])} twice"
        rows = " and ".join(map(shown, column.index[twins]))
        remedy = "Remove or renumber one, or add to the formula the factor that tells them apart"
        raise ValueError(f"{fault}, in rows {rows}. {remedy}")
    hole = np.argmax(rank[order] != position)
    row, lacking = order[hole], levels[sequence[position[hole]]]
    fault = f"design {shown(labels[design[row]])} has no value for {name} {shown(lacking)}, though"
    fault += f" it has one for {shown(levels[block[row]])}, so its replications cannot be paired"
    remedy = f"Add that replication, remove {name} {shown(lacking)} from every design, or remove"
    raise ValueError(f"{fault}. {remedy} the block (the part after '|') from the formula")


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
    if not (np.diff(latest[block])[position[1:] > 0] > 0).all():  # the designs disagree
        keys.append(-np.bincount(block))
    return np.lexsort(keys).astype(np.int64)
