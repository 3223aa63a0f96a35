"""The role of each row: empty ones, repeated headers and titles, comments, and those not wanted."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from ocbac._io.formula import find_column, fold, is_unnamed, matching, tidy
from ocbac._io.options import as_list
from ocbac._io.plan import Plan, spans
from ocbac._io.read.grid import GAP, NUMBER, WORD, Grid, Mask, is_given
from ocbac._io.read.numerals import read_quantity
from ocbac._io.sniff.header import COMMENT
from ocbac._io.sniff.names import is_statistic, stem
from ocbac._model.samples import Floats
from ocbac._text import listing, shown

#: Titles and closing remarks are looked for in so many rows.
_LONGEST_TEXT = 200


class Rows:
    """A grid, and which of its rows may still be replications."""

    def __init__(self, grid: Grid, plan: Plan) -> None:
        self.grid, self.plan = grid, plan
        self.kept: Mask = np.ones(len(grid), dtype=bool)
        self.empty: Mask = np.zeros(len(grid), dtype=bool)
        parts = [0] if grid.parts is None else grid.parts
        #: Where each of the tables that were joined begins.
        self.starts: list[int] = np.flatnonzero(np.diff(parts, prepend=-1)).tolist() or [0]
        #: Titles in mid-table that the first table did not have, by row.
        self.other_titles: dict[int, str] = {}

    def skip(self, rows: Any, why: str) -> None:
        """`rows` is a mask or positions."""
        rows = np.flatnonzero(rows) if np.asarray(rows).dtype == bool else np.asarray(rows, int)
        rows = rows[self.kept[rows]]
        self.plan.skip("row", self.grid.rows[rows], why)
        self.kept[rows] = False

    def title(self, row: int) -> str | None:
        """The row's first word, if it is a title: it has no number, or the first table had it."""
        kinds = self.grid.kinds([row])[0]
        word = str(self.grid.frame.iat[row, int((kinds != GAP).argmax())])
        if stem(word) in map(stem, self.grid.titles) and WORD in kinds:
            return word
        if NUMBER in kinds or WORD not in kinds or is_statistic(word):
            return None
        self.other_titles.setdefault(row, word)
        return word

    def other_table(self) -> str:
        """Where another title has replications below it, if one has."""
        if not self.kept[(row := min(self.other_titles, default=len(self.grid))) :].any():
            return ""
        title = shown(self.other_titles[row])
        return f"row {shown(self.grid.rows[row])} begins a table with another title, {title}"

    def taken(self) -> Grid:
        grid = self.grid
        if len(self.starts) > 1:
            parts = np.searchsorted(sorted(self.starts), np.arange(len(grid)), "right")
            grid = replace(grid, parts=parts)
        return grid if self.kept.all() else grid.take(self.kept)


def skip_text(rows: Rows, factors: list[int]) -> None:
    """`factors` are columns in which "# 2", or a phrase, may be a design."""
    grid = rows.grid
    if grid.frame.empty:
        return
    first = min(range(min(3, len(grid.names))), key=lambda at: at in grid.texts)
    if (suspects := np.flatnonzero(~grid[first].filled)).size:
        blank = suspects[~grid.kinds(suspects).any(axis=1)]
        for at in factors:  # a design may be called "NA"
            blank = blank[~is_given(grid.cells(at).iloc[blank])]
        rows.empty[blank] = True
        rows.skip(blank, "empty")
    rows.skip(headers := _repeated_headers(rows), "repeated header")
    rows.starts += headers
    titles = []
    for header in headers[:_LONGEST_TEXT]:
        for row in range(header - 1, max(header - _LONGEST_TEXT, 0), -1):
            if not rows.empty[row] and (not rows.kept[row] or rows.title(row) is None):
                break
            titles.append(row)
    rows.skip(sorted(titles), "repeated titles")
    if 0 in grid.texts:
        rows.skip(_remarks(rows, 0 in factors), "comments")


def _repeated_headers(rows: Rows) -> list[int]:
    grid = rows.grid
    named = [at for at, name in enumerate(grid.names[:60]) if not is_unnamed(name)]
    numbers = {at: _key(grid.names[at], ".", grid.decimal) for at in named}
    worded = [at for at in named if isinstance(numbers[at], str)]
    if not worded and grid.headed is not None and len(named) > 1:
        return _repeated_numbers(rows, named[:20], np.array([numbers[at][0] for at in named[:20]]))
    if not worded or not {*worded[:2]} <= {*grid.texts}:
        return []
    known, names = {*map(fold, grid.names)}, [fold(grid.names[at]) for at in named]
    said = [grid[at].says(lambda word: fold(word) in known) for at in worded[:2]]
    suspects = np.flatnonzero(said[0] | said[-1])
    kinds, headers = grid.kinds(suspects), []
    wordy = (kinds[:, worded] != NUMBER).all(axis=1)
    for row, kind in zip(suspects[wordy].tolist(), kinds[wordy], strict=True):
        cells = [str(grid.frame.iat[row, at]) for at in named if kind[at]]
        found = [cell if cell in known else cell.removesuffix(".0") for cell in map(fold, cells)]
        if found != names and sorted(found) == sorted(names):
            fault = f"row {grid.rows[row]} repeats the header in another order ({listing(found)})"
            raise ValueError(f"{fault}. Put the columns of the joined tables in the same order")
        other = [cell for cell, one, name in zip(cells, found, names, strict=False) if one != name]
        if len(other) == 1 and len(found) == len(names) > 2:  # that one says what the table holds
            rows.other_titles[row] = other[0]
        elif other or len(found) < min(2, len(names)):
            continue
        headers.append(row)
    return headers


def _repeated_numbers(rows: Rows, named: list[int], wanted: Floats) -> list[int]:
    """A header such as 3, 4, 5 stands out only among fractions, or values of another size."""
    grid = rows.grid
    same = np.flatnonzero(grid[named[0]].numbers == wanted[0])
    if not (same := same[(wanted == grid.take(same).matrix(named).T).all(axis=1)]).size:
        return []
    others = grid.take(np.setdiff1d(np.arange(min(len(grid), 2000)), same)).matrix(named).T
    outside = ~((others <= wanted).any(axis=0) & (others >= wanted).any(axis=0))
    if outside.mean() >= 0.5 or (others % 1 > 0).mean() >= 0.5:
        return list(same.tolist())
    fault = f"Row {listing(grid.rows[same])} equals the header, but was counted as a replication"
    rows.plan.note(f"{fault}. Remove it if it came from joining files")
    return []


def _remarks(rows: Rows, first_is_factor: bool) -> Mask:
    """Lines of text: comments anywhere, and whatever follows the last number."""
    grid, first = rows.grid, rows.grid[0]
    remarks = first.says(COMMENT.match)
    remarks[remarks] = (grid.kinds(np.flatnonzero(remarks)) != NUMBER).all(axis=1)
    if not first_is_factor:
        remarks |= first.says(lambda word: re.match(r"\s*#+(\s|$)", word))
    kinds = grid.kinds(slice(-_LONGEST_TEXT, None))
    if count := int((kinds == NUMBER).any(axis=1)[::-1].argmax()):
        end = slice(-count, None)
        phrase = first.says(lambda word: " " in word.strip() or not word.strip("-=_*` "))[end]
        alone = (kinds[end] != GAP).sum(axis=1) == 1
        if first_is_factor and first.codes is not None:
            alone &= ~np.isin(first.codes[end], first.codes[:-count])
        remarks[end] |= (alone & phrase) | np.maximum.accumulate(rows.empty[end])
    return remarks


def skip_unwanted(rows: Rows, where: Mapping[Any, object]) -> bool:
    """Applies `where`. True if it lists the rows, which then count whatever they look like."""
    grid, listed = rows.grid, False
    for name, wanted in where.items():
        if name == "rows" and not matching(name, grid.names):
            listed, chosen, held = True, _in_spans(grid, wanted), spans(grid.rows)
        else:
            column = grid.frame.iloc[:, find_column(name, grid.names)]
            cells = column[rows.kept].dropna().unique().tolist()
            keys = [_key(each, ".") for each in as_list(wanted)]
            marks = {cell: grid.decimal if isinstance(cell, str) else "." for cell in cells}
            same = [cell for cell in cells if _key(cell, marks[cell]) in keys]
            same = same or [cell for cell in cells if fold(cell) in map(fold, as_list(wanted))]
            chosen, held = column.isin(same).to_numpy(), listing(cells, 10)
        if not (chosen & rows.kept).any():
            raise ValueError(f"no row has {name}={shown(wanted)}. Choose from: {held}")
        rows.skip(~chosen, f"not {name}={wanted}")
    return listed


def _key(cell: object, *marks: str | None) -> Any:
    """Its number and unit, or else its text, so that "0.50" on a command line finds 0.5."""
    text = tidy(str(cell))
    numbers = (read_quantity(text, mark or ".") for mark in marks if len(text) < 16 or "." in text)
    return next(filter(None, numbers), text)


def _in_spans(grid: Grid, wanted: object) -> Mask:
    listed = ",".join(map(str, as_list(wanted))).split(",")
    parts = [re.fullmatch(r" *(\d+)(?:-(\d+))? *", part) for part in listed]
    if not all(parts) or grid.rows.dtype.kind != "i":
        raise ValueError(f"rows takes one table's row numbers, as in '2-7,9', not {shown(wanted)}")
    within = ((grid.rows >= int(x[1])) & (grid.rows <= int(x[2] or x[1])) for x in parts if x)
    return np.asarray(reduce(np.logical_or, within))
