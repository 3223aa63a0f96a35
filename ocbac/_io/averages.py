"""Rows and columns that are known by their values to be statistics of the others."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.cells import Cells, Mask
from ocbac._io.layout import has_bookkeeping_name
from ocbac._io.report import Report
from ocbac._io.summaries import statistic
from ocbac._model.samples import Floats

_COLUMNS, _DEPTH, _FOOTER_ROWS = 12, 2000, 8
_DIFFERENCE = re.compile(r"(?i:diff|delta|gap|saving|improvement|Δ).*")


def rows_of_statistics(cells: Cells, kept: Mask, headers: Mask, report: Report) -> Mask:
    """Looks at each of the tables that `headers` part, and at the first few columns only."""
    found = np.zeros_like(kept)
    names = cells.names[:_COLUMNS]
    columns = [cells.numbers(at) for at, name in enumerate(names) if not has_bookkeeping_name(name)]
    after_gap = np.append(False, ~kept[:-1])
    edges = [0, *np.flatnonzero(headers), len(kept)]
    for start, stop in itertools.pairwise(edges if columns else []):
        rows = start + np.flatnonzero(kept[start:stop])
        with np.errstate(all="ignore"):  # huge values are refused later, by name
            if suspects := _suspects(columns, rows):
                values = np.array([column[rows] for column in columns])
                places = cells.frame.index[rows]
                found[rows[_find(values, suspects, after_gap[rows], places, report)]] = True
    return found


def _find(
    values: Floats, suspects: list[int], after_gap: Mask, names: "pd.Index[int]", report: Report
) -> list[int]:
    total = values.shape[1]
    for row in suspects:
        above = _statistics(values[:, :row])
        chance = _chance(values[:, row], above, above[:2])
        if chance > 1:
            continue
        units = _half_units(values[:, max(0, row - _DEPTH) : row + 1])
        if units[-1] < units[:-1].min():  # only a mean has more decimals than every value
            chance *= 1e-4
        footer = [row]
        while footer[-1] + 1 < total and len(footer) < _FOOTER_ROWS:
            further = _chance(values[:, footer[-1] + 1], above, above[1:])
            if further > 1:
                break
            footer.append(footer[-1] + 1)
            chance *= further
        left = total - 1 - footer[-1]
        # Each row that is tried is another opportunity for a coincidence.
        limit = 1e-7 / total if left > 3 else 0.5 if after_gap[row] else 1e-5 if left else 1e-4
        # Figures typed by hand often have a third row midway between the first two.
        if chance < limit and (row > 3 or after_gap[row] or len(footer) > 1):
            if 0 < left <= 3:
                raise ValueError(
                    f"row {names[row]} holds the means or totals of the rows above it, so row "
                    f"{names[footer[-1] + 1]} may be a replication or another statistic. Remove "
                    "the rows that are not replications"
                )
            return footer
        if chance < 0.02 and left == 0:
            report.notes.append(
                f"Row {names[row]} equals the means or totals of the rows above it, but that could "
                "be chance, so it was counted as a replication. Remove it if it is a footer."
            )
    return []


def _suspects(columns: list[Floats], rows: Any) -> list[int]:
    """Which of the last `rows` are near the running means or totals in every column."""
    start = max(rows.size - _DEPTH, 2)
    if start >= rows.size:
        return []
    tail = np.array([column[rows[start:]] for column in columns])
    above = slice(rows[0], rows[start - 1] + 1) if np.ptp(rows[:start]) < start else rows[:start]
    filled, seen = np.nan_to_num(tail), ~np.isnan(tail)
    sums, counts = np.cumsum(filled, axis=1) - filled, np.cumsum(seen, axis=1) - seen
    for at, column in enumerate(columns):
        head = column[above]
        if np.isnan(total := head.sum()):
            head = head[~np.isnan(head)]
            total = head.sum()
        sums[at] += total
        counts[at] += head.size
    slack = _half_units(tail) + 1e-9 * np.abs(filled)
    # Averaging rounded values moves the mean by less than their own rounding.
    near = [np.abs(tail - each) <= 2 * slack for each in (sums / np.maximum(counts, 1), sums)]
    matched = [(each | ~seen).all(axis=0) & (each.sum(axis=0) > 1) for each in near]
    return [start + int(at) for at in np.flatnonzero(matched[0] | matched[1])[-_FOOTER_ROWS:]]


def _half_units(values: Floats) -> Floats:
    """Half the last decimal place that each column of the array was printed with."""
    units = np.zeros(values.shape[1])
    for places in range(15, -1, -1):
        same = (np.round(values, places) == values) | np.isnan(values)
        units[same.all(axis=0)] = 0.5 * 10.0**-places
    return units


def _statistics(above: Floats) -> list[Floats]:
    """Of each row of the array. Mean, total and standard deviation come first."""
    frame = pd.DataFrame(above.T)
    n, sd = frame.count(), frame.std()
    spread = [sd, frame.std(ddof=0), sd**2, frame.var(ddof=0), frame.sem(), 1.96 * frame.sem()]
    every = [frame.mean(), frame.sum(), *spread, frame.min(), frame.max(), frame.median(), n]
    return [each.to_numpy(dtype=float) for each in every]


def _chance(row: Floats, above: list[Floats], candidates: list[Floats]) -> float:
    """Roughly the chance that a replication would match a candidate so well; inf if none does."""
    seen = ~np.isnan(row)
    slack = _half_units(row[:, None])[0] * 1.1 + 1e-12 * np.abs(row[seen])
    sd = above[2][seen]
    for candidate in candidates:
        if (np.abs(row - candidate)[seen] <= slack).all():
            # Columns with one spread are copies or shifts of each other, and count once.
            varied = (sd > 0) & ~pd.Index(sd.astype(np.float32)).duplicated()
            width = np.minimum(1, slack[varied] / sd[varied])
            # Whole numbers near their mean are common, however many columns have them.
            return max(float(width.prod()), 0.03 if width.min(initial=1) > 0.2 else 0)
    return math.inf


def derived_columns(names: Sequence[object], matrix: Floats) -> list[int]:
    """Those that are named as, and equal, each row's mean or the like, or a difference of two."""
    last = [(at, str(names[at])) for at in range(max(2, len(names) - _COLUMNS), len(names))]
    statistics = [at for at, name in last if statistic(name)]
    pairs = itertools.permutations(names if len(names) <= 30 else [], 2)
    spelt = {f"{one}-{other}".replace(" ", "") for one, other in pairs}
    differences = [
        at
        for at, name in last
        if spelt and (_DIFFERENCE.fullmatch(name) or name.replace(" ", "") in spelt)
    ]
    found: list[int] = []
    for at in sorted({*statistics, *differences}):
        column = matrix[at, :50]
        others = matrix[: min([at, *found]), :50]
        with np.errstate(all="ignore"):
            if at in statistics:
                candidates = np.array(_statistics(others.T))
            else:
                candidates = (others[:, None] - others).reshape(-1, column.size)
            seen = ~np.isnan(column)
            if seen.sum() < 2 or (spread := np.ptp(column[seen])) == 0:
                continue
            # Rounding is allowed for, but not so much that outputs of 0 and 1 would all match.
            slack = min(2.1 * _half_units(column[:, None])[0], spread / 4) + 1e-9 * spread
            if (np.abs(candidates - column)[:, seen] <= slack).all(axis=1).any():
                found.append(at)
    return found
