"""Rows that are not replications: empty ones, repeated headers, comments and footers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ocbac._io import footers, layout
from ocbac._io.averages import rows_of_statistics
from ocbac._io.cells import Cells, Mask, Strays, is_numeral
from ocbac._io.formula import Formula, find_columns, fold
from ocbac._io.long import with_index_columns
from ocbac._io.report import Report
from ocbac._io.summaries import is_summary
from ocbac._io.values import to_float
from ocbac._text import listing

#: A spreadsheet's errors, such as #N/A and #DIV/0!, start as comments do.
COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]\s*$|N/?[AV]\s*$)")


def drop_other_rows(
    frame: pd.DataFrame,
    formula: Formula | None,
    report: Report,
    titles: Sequence[Sequence[str]] = (),
    strays: Strays | None = None,
) -> pd.DataFrame:
    """The frame with only its replications. `titles` are the rows above its header."""
    if formula is not None:
        frame = with_index_columns(frame)
    if frame.empty:
        return frame
    cells = Cells(frame, strays or {})
    used = [] if formula is None else find_columns(formula, cells.names)
    roles = footers.Roles(used[:1], used[1 : 1 + len(formula.factors)] if formula else [])
    dropped = np.zeros(len(frame), dtype=bool)

    def drop(rows: Mask, why: str) -> None:
        if rows.any():
            report.skip_rows(frame.index[rows & ~dropped], why)
            dropped[rows] = True

    empty = np.asarray(~cells.present.any(axis=1))
    drop(empty, "empty")
    headers = _repeated_headers(cells, used, report)
    drop(headers, "repeated header")
    if headers.any():
        drop(_repeated_titles(cells, headers, titles), "repeated titles")
    drop(_remarks(cells, roles, empty), "comments")
    if formula is None and is_summary(frame):
        drop(footers.grand_totals(cells, ~dropped), "all designs together")
        return cells.without(dropped)
    drop(footers.labelled(cells, roles, ~dropped), "summary statistics")
    unnumbered = footers.unnumbered(cells, roles, ~dropped, headers, report)
    drop(unnumbered, "no replication number, so taken as summary statistics")
    if formula is not None:
        drop(footers.without_design(cells, roles, ~dropped), "no design, so taken as a footer")
    elif report.from_file:
        drop(rows_of_statistics(cells, ~dropped, headers, report), "statistics of the rows above")
    if headers.any():
        _note_copies(cells, ~dropped, headers, report)
    return cells.without(dropped)


def _repeated_headers(cells: Cells, used: list[int], report: Report) -> Mask:
    named = [at for at, name in enumerate(cells.names[:60]) if not layout.is_unnamed(name)]
    worded = [at for at in named if not is_numeral(str(cells.names[at]))]
    headers = np.zeros(len(cells.frame), dtype=bool)
    if not worded and report.from_file and all(isinstance(name, str) for name in cells.names):
        return _repeated_numbers(cells, named[:20], report)
    telling = [at for at in (*used[:1], *worded[:3]) if at in cells.text]
    if not telling:
        return headers
    known = {fold(name) for name in cells.names}
    names = [fold(cells.names[at]) for at in named]
    suspects = cells.where(telling[0], lambda word: fold(word) in known)
    for row in np.flatnonzero(suspects).tolist():
        if cells.numeric[row, worded].any():
            continue
        found = [fold(cells.cell(row, at)) for at in named if cells.present[row, at]]
        found = [cell.removesuffix(".0") if cell not in known else cell for cell in found]
        if found != names and sorted(found) == sorted(names):
            raise ValueError(
                f"row {cells.frame.index[row]} repeats the header in another order "
                f"({listing(found)}). Put the columns of the joined tables in the same order"
            )
        headers[row] = len(found) > 1 and found == names[: len(found)]
    return headers


def _repeated_numbers(cells: Cells, named: list[int], report: Report) -> Mask:
    """A header such as 3, 4, 5 stands out only among fractions, or values of another size."""
    wanted = [to_float(cells.names[at]) for at in named]
    same = np.full(len(cells.frame), len(named) > 1)
    for at, name in zip(named, wanted, strict=True):
        if same.any():
            same &= cells.numbers(at) == name
    if not same.any():
        return same
    others = pd.DataFrame({at: cells.numbers(at, np.flatnonzero(~same)[:2000]) for at in named})
    outside = (others.min() > wanted) | (others.max() < wanted)
    if outside.mean() >= 0.5 or (others % 1 > 0).to_numpy().mean() >= 0.5:
        return same
    report.notes.append(
        f"Row {listing(cells.frame.index[same])} equals the header, but was counted as a "
        "replication. Remove it if it came from joining files."
    )
    return np.zeros_like(same)


def _repeated_titles(cells: Cells, headers: Mask, titles: Sequence[Sequence[str]]) -> Mask:
    above = np.zeros_like(headers)
    first = next((at for at, title in enumerate(titles) if title), None)
    if first is not None:
        for row in np.flatnonzero(headers).tolist():
            start = row - len(titles) + first
            if start > 0 and fold(cells.cell(start, 0))[:8] == fold(titles[first][0])[:8]:
                above[start:row] = True
    return above


def _remarks(cells: Cells, roles: footers.Roles, empty: Mask) -> Mask:
    """Lines of text: comments anywhere, and whatever follows the last number."""
    if 0 not in cells.text:
        return np.zeros_like(empty)
    has_numbers = np.asarray(cells.numeric.any(axis=1))
    remarks = cells.where(0, COMMENT.match) & ~has_numbers
    if 0 not in roles.factors:  # where "# 2" may be a design
        remarks |= cells.where(0, lambda word: re.match(r"\s*#+(\s|$)", word))
    if has_numbers.any() and not has_numbers[-1]:
        end = slice(np.flatnonzero(has_numbers)[-1] + 1, None)
        phrase = cells.where(0, lambda word: " " in word.strip() or not word.strip("-=_*` "))[end]
        alone = cells.present[end].sum(axis=1) == 1
        if 0 in roles.factors:
            codes = cells.text[0][0]
            alone &= ~np.isin(codes[end], codes[has_numbers])
        remarks[end] |= (alone & phrase) | np.maximum.accumulate(empty[end])
    return remarks


def _note_copies(cells: Cells, kept: Mask, headers: Mask, report: Report) -> None:
    """A file that was joined twice, or rerun with its seeds, would look like more evidence."""
    rows = np.flatnonzero(kept)
    seen = set()
    for start in np.unique([0, *np.searchsorted(rows, np.flatnonzero(headers)[:50])]).tolist():
        opening = cells.frame.iloc[rows[start : start + 3], :20].to_numpy(dtype=object)
        text = repr(opening.tolist())
        if text in seen and len({str(cell) for cell in opening.flat}) > 4:
            report.notes.append(
                f"The rows from {cells.frame.index[rows[start]]} on repeat earlier ones exactly. "
                "If they are copies, or reruns with the same seeds, remove them: they make the "
                "result look surer than it is."
            )
            return
        seen.add(text)
