"""Rows and columns that are known by their values to be statistics of the others."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.plan import Plan
from ocbac._io.read.grid import Grid, Mask
from ocbac._io.sniff.names import has_bookkeeping_name, names_a_verdict
from ocbac._model.samples import Floats

#: So many columns are examined, for a footer of so many rows, that starts in the last so many.
_COLUMNS, _FOOTER_ROWS, _DEPTH = 12, 8, 2000
#: How unlikely a match must be for a replication, by where the row stands. In mid-table each row
#: is another opportunity for a coincidence; after an empty row a footer is expected.
_IN_MID_TABLE, _NEAR_THE_END, _AT_THE_END, _AFTER_A_GAP = 1e-7, 1e-5, 1e-4, 0.5
#: Above those, but below this, it is worth a note.
_NOTABLE = 0.02
#: A column's relation to the others is tried on so many rows, and so many pairs of columns.
_ROWS_TRIED, _PAIRED_COLUMNS = 50, 30


def rows_of_statistics(
    grid: Grid, kept: Mask, empty: Mask, starts: Sequence[int], plan: Plan
) -> Mask:
    """Looks at each of the joined tables, which begin at `starts`, and at all together."""
    found = np.zeros_like(kept)
    names = grid.names[:_COLUMNS]
    columns = [grid[at].numbers for at, name in enumerate(names) if not has_bookkeeping_name(name)]
    tables = dict.fromkeys([*itertools.pairwise([*starts, len(kept)]), (0, len(kept))])
    for start, stop in tables if columns else []:
        rows = start + np.flatnonzero(kept[start:stop] & ~found[start:stop])
        if suspects := _suspects(columns, rows):
            values = np.array([column[rows] for column in columns])
            set_off = empty[rows - 1] | (~kept[rows - 1] & ~np.isin(rows - 1, starts))
            after_gap = (rows > 0) & (set_off | grid[0].says(names_a_verdict)[rows])
            found[rows[_find(values, suspects, after_gap, grid.rows[rows], plan)]] = True
    return found


def _find(
    values: Floats, suspects: list[int], after_gap: Mask, names: "pd.Index[int]", plan: Plan
) -> list[int]:
    total = values.shape[1]
    for row in suspects:
        above = _statistics(values[:, :row])
        if (chance := _chance(values[:, row], above, above[:2])) > 1:
            continue
        units = half_units(values[:, max(0, row - _DEPTH) : row + 1])
        if units[-1] < units[:-1].min():  # only a mean has more decimals than every value
            chance *= _AT_THE_END
        footer = [row]
        while footer[-1] + 1 < total and len(footer) < _FOOTER_ROWS:
            if (further := _chance(values[:, footer[-1] + 1], above, above[1:])) > 1:
                break
            footer.append(footer[-1] + 1)
            chance *= further
        left = total - 1 - footer[-1]
        limit = _AFTER_A_GAP if after_gap[row] else _NEAR_THE_END if left else _AT_THE_END
        limit = _IN_MID_TABLE / total if left > 3 else limit
        # Figures typed by hand often have a third row midway between the first two.
        if chance < limit and (row > 3 or after_gap[row] or len(footer) > 1):
            if left and chance > _NEAR_THE_END:
                fault = f"row {names[row]} may hold the means or totals of the rows above it"
                raise ValueError(f"{fault}, yet more follow. Keep only the replications")
            return footer
        if chance < _NOTABLE and left == 0:
            fault = f"Row {names[row]} equals the means or totals of the rows above it, perhaps"
            plan.note(f"{fault} by chance, but was counted as a replication. Remove any footer")
    return []


def _suspects(columns: list[Floats], rows: Any) -> list[int]:
    """Which of the last `rows` are near the running means or totals in every column."""
    if (start := max(rows.size - _DEPTH, 2)) >= rows.size:
        return []
    tail = np.array([column[rows[start:]] for column in columns])
    above = slice(rows[0], rows[start - 1] + 1) if np.ptp(rows[:start]) < start else rows[:start]
    filled, seen = np.nan_to_num(tail), ~np.isnan(tail)
    sums, counts = np.cumsum(filled, axis=1) - filled, np.cumsum(seen, axis=1) - seen
    for at, column in enumerate(columns):
        gaps = np.isnan(total := column[above].sum()) and np.isnan(column[above]).sum()
        sums[at] += np.nansum(column[above]) if gaps else total
        counts[at] += start - gaps
    slack = half_units(tail) + 1e-9 * np.abs(filled)
    # Averaging rounded values moves the mean by less than their own rounding.
    near = [np.abs(tail - each) <= 2 * slack for each in (sums / np.maximum(counts, 1), sums)]
    matched = [(each | ~seen).all(axis=0) & (each.sum(axis=0) > 1) for each in near]
    return [start + int(at) for at in np.flatnonzero(matched[0] | matched[1])[-_FOOTER_ROWS:]]


def half_units(values: Floats) -> Floats:
    """Half the last decimal place that each column of the array was printed with."""
    units = np.zeros(values.shape[1])
    for places in range(15, -1, -1):
        same = (np.round(values, places) == values) | np.isnan(values)
        units[same.all(axis=0)] = 0.5 * 10.0**-places
    return units


def _statistics(above: Floats) -> list[Floats]:
    """Of each row of the array. Mean, total and standard deviation come first."""
    n, variance = np.sum(~np.isnan(above), axis=1), np.nanvar(above, axis=1, ddof=1)
    sd, of_all = np.sqrt(variance), variance * (n - 1) / n
    spread = [sd, np.sqrt(of_all), variance, of_all, sd / np.sqrt(n), 1.96 * sd / np.sqrt(n)]
    order = [each(above, axis=1) for each in (np.nanmin, np.nanmax, np.nanmedian)]
    return [np.nanmean(above, axis=1), np.nansum(above, axis=1), *spread, *order, n]


def _chance(row: Floats, above: list[Floats], candidates: list[Floats]) -> float:
    """Roughly the chance that a replication would match a candidate so well; inf if none does."""
    seen = ~np.isnan(row)
    slack = half_units(row[:, None])[0] * 1.1 + 1e-12 * np.abs(row[seen])
    sd = above[2][seen]
    for candidate in candidates:
        if (np.abs(row - candidate)[seen] <= slack).all():
            # Columns with one spread are copies or shifts of each other, and count once.
            varied = (sd > 0) & ~pd.Index(sd.astype(np.float32)).duplicated()
            width = np.minimum(1, slack[varied] / sd[varied])
            # Whole numbers near their mean are common, however many columns have them.
            return max(float(width.prod()), 1.5 * _NOTABLE if width.min(initial=1) > 0.2 else 0)
    return math.inf


def is_a_statistic(row: Floats, above: Floats) -> bool:
    """Whether a last row is, beyond chance, the least, the median or the like of each column."""
    statistics = _statistics(above)
    return _chance(row, statistics, statistics) < _NEAR_THE_END


def follows_from(column: Floats, others: Floats, named: bool) -> bool:
    """Whether it is each row's mean or the like, or a difference, ratio or change of two others.

    Without a name that says so, a shift or multiple of one column does not count: designs that
    share their random numbers are often that.
    """
    seen = np.flatnonzero(np.isfinite(column[:_ROWS_TRIED]))
    column, others = column[seen], others[:, seen]
    if seen.size < 2 or not (spread := np.ptp(column)) or np.isin([column, *others], (0, 1)).all():
        return False  # outputs of 0 and 1 match by chance
    # Rounding is allowed for, but not so much that small counts would all match.
    slack = min(2.1 * half_units(column[:, None])[0], spread / 4) + 1e-9 * spread
    room = min(spread, np.ptp(column - others, axis=1).min())
    chance = (2 * slack / room) ** np.unique(column).size * len(others) ** 2
    telling = chance < _NEAR_THE_END and np.abs(np.corrcoef(column, others)[0, 1:]).max() < 0.999
    if not (named or telling):
        return False
    one, other = others[:_PAIRED_COLUMNS, None], others[:_PAIRED_COLUMNS]
    ratios = np.array([one / other, one / other - 1, 1 - one / other]).reshape(-1, seen.size)
    gaps = (one - other).reshape(-1, seen.size)
    candidates = np.vstack([*_statistics(others.T), gaps, abs(gaps), ratios, 100 * ratios])
    return bool((np.abs(candidates - column) <= slack).all(axis=1).any())
