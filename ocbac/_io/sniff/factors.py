"""Telling a long table from a wide one, when no formula says.

Designs all measure one response, and their replications come in random order. A column that
breaks either rule is a factor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln

from ocbac._io.read.grid import Grid
from ocbac._io.sniff.names import are_a_family, is_whole, names_a_factor
from ocbac._model.samples import Floats

#: Factors stand near an edge of a table, so only so many columns from each edge are examined.
EDGE = 30
#: Both ends of a long table show its arrangement, in so many rows.
_DEPTH = 2000
#: The chances below which an order is neat beyond doubt, or looks planned. A small table cannot
#: be very neat, but 3, 3, 3, 4, 4, 4 is a factor all the same.
_NEAT, _PLANNED = 1e-4, 0.5


@dataclass(frozen=True)
class _Profile:
    #: A few values, each repeated, and none missing.
    has_levels: bool
    balanced: bool
    #: Balanced, with too many of each level for that to be likely by chance.
    replicated: bool
    #: The log of the chance that values in random order would be so neatly arranged.
    log_chance: float
    varies: bool
    mostly_distinct: bool
    continuous: bool
    positive: bool


def _profile(column: Floats) -> _Profile:
    present = column[~np.isnan(column)]
    counts = np.unique(present, return_counts=True)[1]
    distinct = counts.size > max(present.size / 2, 2)
    # One design may have had a single replication, which is an error of its own.
    repeated = 2 <= counts.size <= present.size / 2 and np.sum(counts == 1) <= (counts.size > 2)
    has_levels = bool(repeated and present.size == column.size)
    balanced = has_levels and counts.min() == counts.max()
    return _Profile(
        has_levels,
        balanced,
        balanced and counts.min() >= 5 and present.size >= 20,
        log_chance_of_order(column, counts) if has_levels else 0.0,
        counts.size > 1,
        distinct,
        distinct and not is_whole(present),
        bool((present > 0).all()),
    )


def _is_noise(column: Floats) -> bool:
    """Many different fractions in no order: a quick sign of a design's outputs."""
    if column.size < 2 * _DEPTH or is_whole(column):
        return False
    rising = np.mean(column[1:] > column[:-1])
    return bool(0.4 < rising < 0.6 and np.unique(column).size > 100)


def log_chance_of_order(column: Any, counts: Any) -> float:
    """Bounds the chance of so few runs of equal values, or of a cycle through the levels."""
    orders = math.lgamma(column.size + 1) - gammaln(counts + 1).sum()
    levels = counts.size
    breaks = min(
        np.count_nonzero(column[1:] != column[:-1]) + 1,
        np.count_nonzero(column[levels:] != column[:-levels]) + levels,
    )
    places = math.lgamma(column.size + 1) - math.lgamma(column.size - breaks + 1)
    neat_orders = places - math.lgamma(breaks + 1) + breaks * math.log(levels)
    if breaks == levels:
        neat_orders = math.lgamma(levels + 1)
    return min(0.0, float(neat_orders + math.log(2) - orders))


def find_factors(
    grid: Grid, columns: Sequence[int], numbered_again: bool, surely: bool = False
) -> list[int]:
    """Which of the numeric columns look like factors, or are `surely` in a planned order.

    `numbered_again` says that a column of replication numbers has repeats.
    """
    edges = sorted({*columns[:EDGE], *columns[-EDGE:]})
    ends = np.r_[:_DEPTH, -_DEPTH:0] if len(grid) > 2 * _DEPTH else slice(None)
    if len(edges) < 2 or all(_is_noise(grid[at].numbers[ends]) for at in edges):
        return []
    profiles = {at: _profile(grid[at].numbers) for at in edges}
    named = [at for at in edges if names_a_factor(grid.names[at]) and not profiles[at].continuous]
    levelled = {at: profile for at, profile in profiles.items() if profile.has_levels}
    others = [each for at, each in profiles.items() if at not in levelled and each.varies]
    chance = {at: math.exp(each.log_chance) * len(edges) for at, each in levelled.items()}
    neat = [at for at in levelled if chance[at] < _NEAT]
    planned = [at for at, each in levelled.items() if each.balanced and chance[at] < _PLANNED]
    if surely or are_a_family([grid.names[at] for at in columns[: 2 * EDGE]]):
        if any(each.continuous for each in others):
            return sorted({*neat, *planned})
        return neat if any(each.mostly_distinct for each in others) else []

    found = {*named}
    if len(planned) < len(profiles):
        found.update(at for at in planned if profiles[at].positive)
    if any(each.continuous for each in others):
        found.update(levelled)
    elif any(each.mostly_distinct for each in others):
        found.update(neat, (at for at, each in levelled.items() if each.balanced))
    elif others or len(neat) < len(levelled):
        found.update(neat)
    # Shuffled rows hide a factor's order, but not that each level was run equally often.
    if not all(each.balanced for each in profiles.values()):
        found.update(at for at, each in levelled.items() if each.replicated and each.positive)
    if numbered_again and not found:
        found.update(at for at in levelled if chance[at] < len(edges) * _PLANNED / 2)
    return sorted(found, key=lambda at: (at not in named, at not in neat, at))
