"""Rows of averages and deviations, known by their label or by their lack of a number."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ocbac._io import layout
from ocbac._io.cells import Cells, Mask
from ocbac._io.formula import fold
from ocbac._io.report import Report
from ocbac._io.summaries import statistic
from ocbac._io.values import to_float
from ocbac._text import listing

#: More rows together than this are replications, whatever they lack.
LONGEST_FOOTER = 16

_FOOTER = re.compile(
    r"(?:(?:grand|overall|sample|column|\d+ ?%) )?(?:means?|averages?|avg|totals?|sum|summary"
    r"|st(?:an)?d\w*\.? ?(?:dev|err)\w*|variance|half[ -]?width|confidence|conf\.|mittelwert"
    r"|durchschnitt|summe|standardabweichung|moyenne|[ée]cart[ -]type|m[ée]dia|promedio"
    r"|gemiddelde)(?:\W.*)?|overall"
)
#: As a spreadsheet labels its subtotals.
_SUBTOTAL = re.compile(r".+ (?:average|mean|total|stdd?ev|sd|count)")


@dataclass(frozen=True)
class Roles:
    """The positions of a formula's columns. Both are empty without a formula."""

    response: list[int]
    factors: list[int]


def _is_statistic(cell: object) -> bool:
    if not isinstance(cell, str) or to_float(cell) is not None:
        return False
    name = fold(cell)
    numbered = re.fullmatch(r"[pq]?[ _.-]*\d+", name)  # as likely a design as a percentile
    return not numbered and bool(statistic(name) or _FOOTER.fullmatch(name))


def grand_totals(cells: Cells, kept: Mask) -> Mask:
    """A summary table's last row, if that is of all its designs together."""
    totals = cells.where(0, lambda word: _FOOTER.fullmatch(fold(word)))
    alone = cells.where(0, _is_statistic).sum() == 1 and kept.sum() > 2
    return totals if alone and totals[kept][-1] else np.zeros_like(kept)


def labelled(cells: Cells, roles: Roles, kept: Mask) -> Mask:
    found = np.zeros_like(kept)
    index = cells.frame.index
    if index.dtype.kind == "O" and index.nlevels == 1:
        found[-LONGEST_FOOTER:] = list(map(_is_statistic, index[-LONGEST_FOOTER:]))
    for at in cells.text:
        if at in roles.factors:
            found |= _among_designs(cells, at, roles, kept)
        elif at not in roles.response and (at < 3 or layout.has_bookkeeping_name(cells.names[at])):
            found |= _among_numbers(cells, at, kept)
    if not found.any() or not (kept & ~found).any():
        return np.zeros_like(kept)
    # A label may have a row to itself, above its values.
    ends = np.append(found | ~kept, [True, True])
    for row in np.flatnonzero(found).tolist():
        if not cells.numeric[row].any() and not ends[row + 1] and ends[row + 2]:
            found[row + 1] = True
    return found


def _among_numbers(cells: Cells, at: int, kept: Mask) -> Mask:
    """In a column that otherwise holds numbers, nothing, or the names of replications."""
    found = cells.where(at, _is_statistic) & kept
    if not found.any():
        return found
    rest = cells.present[:, at] & kept & ~found
    if 2 * (rest & cells.numeric[:, at]).sum() > rest.sum():
        return found
    name = cells.names[at]
    if at == 0:
        return found & (layout.has_bookkeeping_name(name) or cells.frame.iloc[rest, 0].is_unique)
    if layout.numbers_replications(name):
        return found
    # Working at the side of the table has such labels too, on the rows of replications.
    last = np.cumsum((kept & ~found)[::-1])[::-1] == 0
    both_sides = cells.numeric[:, :at].any(axis=1) & cells.numeric[:, at:].any(axis=1)
    return np.asarray(found & last & ~both_sides & (not rest.any()))


def _among_designs(cells: Cells, at: int, roles: Roles, kept: Mask) -> Mask:
    """A design may be called "max" too, but then it has replications of its own."""
    found = cells.where(at, lambda word: _is_statistic(word) or _SUBTOTAL.fullmatch(fold(word)))
    if not found.any():
        return found
    found &= kept
    codes = cells.text[at][0].astype(np.int64) + 1
    times = np.bincount(codes[kept], minlength=codes.max() + 1)[codes]
    designs = codes[kept & ~found]
    groups = 1 + np.count_nonzero(np.diff(designs))
    # Subtotals come one below each design's rows. A design's own rows would follow each other.
    grouped = designs.size >= 2 * groups and groups == np.unique(designs).size > 1
    following = codes[1:][found[1:] & (codes[1:] == codes[:-1])]
    subtotal = grouped & (times == groups) & ~np.isin(codes, following)
    # Beside other factors, the label stands alone in its row.
    others = [each for each in roles.factors if each != at]
    alone = bool(others) & ~cells.present[:, others].any(axis=1)
    return np.asarray(found & ((times == 1) | subtotal | alone))


def _numbering_column(cells: Cells, roles: Roles, kept: Mask, report: Report) -> int | None:
    """The column that numbers the replications, if it leaves some rows out."""
    free = [at for at in range(min(len(cells.names), 60)) if at not in roles.response]
    named = [at for at in free if layout.has_bookkeeping_name(cells.names[at])]
    for at in sorted(named, key=lambda at: "seed" in fold(cells.names[at])):
        filled = cells.present[:, at] & kept
        if at in roles.factors or not filled.any():
            continue
        if layout.is_unnamed(cells.names[at]) and cells.present[:, :at].any():
            continue
        if not (kept & ~cells.numeric[:, at]).any():
            # Row names count a footer too, if it was added before the table was saved.
            if layout.is_unnamed(cells.names[at]):
                continue
            return None
        numbered = cells.numeric[:, at] & kept
        column = cells.frame.iloc[numbered if 2 * numbered.sum() > filled.sum() else filled, at]
        if layout.is_bookkeeping(cells.names[at], column):
            return at
    if roles.response or len(cells.names) < 2 or not (kept & ~cells.numeric[:, 0]).any():
        return None
    rows = np.flatnonzero(cells.numeric[:, 0] & kept)[:1000]
    first = np.array([cells.numbers(at, rows) for at in range(min(len(cells.names), 5))])
    return 0 if layout.is_row_counter(cells.names, first, report.from_file) else None


def unnumbered(cells: Cells, roles: Roles, kept: Mask, headers: Mask, report: Report) -> Mask:
    """Rows with no replication number, where the count has ended or has no room for them."""
    found = np.zeros_like(kept)
    at = _numbering_column(cells, roles, kept, report)
    if at is None:
        return found
    rows = np.flatnonzero(kept)
    filled, numbered = cells.present[rows, at], cells.numeric[rows, at]
    if 2 * numbered.sum() <= filled.sum():  # "run 1", "run 2", ...
        numbered = filled
    edges = np.flatnonzero(np.diff(np.concatenate([[True], numbered, [True]])))
    starts, stops = edges[::2], edges[1::2]
    numbers = np.concatenate([[-1, 0], cells.numbers(at, rows), [np.nan]])
    earlier, before, after = numbers[starts], numbers[starts + 1], numbers[stops + 2]
    part = np.append(np.cumsum(headers)[rows], -1)
    closing = part[stops] != part[stops - 1]
    fits = ~closing & (after - before == stops - starts + 1)
    no_room = (after < before) | ((after - before == 1) & (before - earlier == 1))
    if "seed" in fold(cells.names[at]):
        no_room = np.append(rows, -1)[stops] > rows[stops - 1] + 1
    footer = (closing | no_room | filled[starts]) & ~fits & (stops - starts <= LONGEST_FOOTER)
    for start, stop in zip(starts[footer], stops[footer], strict=True):
        found[rows[start:stop]] = True
    if roles.factors and found.any():  # a design may have no numbers at all
        design = pd.factorize(cells.frame.iloc[:, roles.factors[0]])[0] + 1
        own = ~np.isin(design, design[rows[numbered]]) & (np.bincount(design)[design] > 1)
        found &= ~(own & cells.present[:, roles.factors[0]])
    if (doubtful := starts[~footer & ~fits]).size:
        report.notes.append(
            f"Row {listing(cells.frame.index[rows[doubtful]])} has no replication number, but was "
            "counted as a replication. Remove it if it holds averages."
        )
    return found


def without_design(cells: Cells, roles: Roles, kept: Mask) -> Mask:
    """The last rows of a long table, if they say neither which design nor which replication."""
    numbering = [
        at
        for at, name in enumerate(cells.names)
        if layout.has_bookkeeping_name(name) and not layout.is_unnamed(name)
    ]
    nameless = ~cells.present[:, roles.factors].any(axis=1) & kept
    count = np.count_nonzero(nameless)
    if 0 < count <= LONGEST_FOOTER and nameless[kept][-count:].all():
        nameless &= ~cells.numeric[:, [at for at in numbering if at not in roles.response]].any(1)
        return np.asarray(nameless)
    return np.zeros_like(kept)
