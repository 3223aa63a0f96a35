"""Telling a long table from a wide one, when no formula says.

Designs all measure one response, and their replications come in random order. A column that
breaks either rule is a factor.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaln

from ocbac._io.formula import Formula, is_unnamed
from ocbac._io.plan import Unsettled, Way
from ocbac._io.read.grid import Grid
from ocbac._io.sniff.names import (
    are_a_family,
    is_whole,
    names_a_clock,
    names_a_factor,
    names_a_rival,
    names_outputs,
)
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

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
        _log_chance(column, counts) if has_levels else 0.0,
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


def _log_chance(column: Floats, counts: Any) -> float:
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


def long_table_error(
    grid: Grid, factors: Sequence[int], numbering: Sequence[int], *ways: Way
) -> Unsettled:
    """Suggests formulas. Factors that tell no further designs apart are left out of them."""
    names = grid.called(range(len(grid.names)))
    aside = [at for at in factors if names_a_clock(names[at]) or names_outputs(names[at])]
    factors = [at for at in factors if at not in aside] or factors
    factors = sorted(factors, key=lambda at: not (at in grid.texts and names_a_rival(names[at])))
    chosen: list[int] = []
    codes, designs = np.zeros(len(grid), dtype=np.int64), 1
    for at in factors[: 2 * EDGE]:
        own = pd.factorize(grid.cells(at).astype(str))[0] + 1
        finer, levels = pd.factorize(codes * (own.max() + 1) + own)
        sizes, together = np.bincount(finer), np.count_nonzero(np.diff(finer)) < len(levels)
        # Beside named designs, a few numbers in no planned order are an output, such as a count.
        planned = together or not np.ptp(sizes) or at in grid.texts or names_a_factor(names[at])
        divides = not chosen or (sizes.min() > 1 and (planned or chosen[0] not in grid.texts))
        if len(levels) > designs and divides:
            chosen.append(at)
            codes, designs = finer, len(levels)
    chosen = chosen or [factors[0]]
    rest = [at for at in range(len(names)) if at not in (*chosen, *numbering, *aside)][: 2 * EDGE]
    grouped = {at: pd.Series(grid[at].numbers).groupby(codes) for at in rest}

    def is_unlikely(at: int) -> bool:
        """Last come a count of the rows, and a setting that every design went through."""
        counts = (np.diff(grid[at].numbers[:_DEPTH]) == 1).all() or names[at].lower() == "[step]"
        return bool(at in factors or counts or grouped[at].mean().nunique() == 1)

    varied = [at for at in rest if grouped[at].nunique().max() > 1]
    responses = [names[at] for at in sorted(varied, key=is_unlikely)]
    by = tuple(names[at] for at in chosen)
    formulas = [Formula(name, x) for x in dict.fromkeys([by, by[:1]]) for name in responses[:2]]
    offers = [Way("name the response and the factors, as in", formula=str(x)) for x in formulas]
    for at in numbering[:3] if formulas else ():
        if not is_unnamed(grid.names[at]) and not grid.cells(at).is_unique:
            paired = str(Formula(responses[0], by, names[at]))
            when = "if runs of the same number shared their random numbers"
            offers.append(Way(when, formula=paired))
    fault = (
        "data looks like a long table, with a row for each replication: column "
        f"{shown(grid.names[chosen[0]])} seems to say which design was run, so the columns cannot "
        "be ranked against each other without a formula"
    )
    possible = f". Possible responses: {listing(responses, 8)}" * (len(responses) > 1)
    return Unsettled(fault + possible, *offers, *ways)
