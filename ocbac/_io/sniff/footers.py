"""Rows of statistics: known by their label, by breaking the pattern of the rest, or by value."""

import itertools
from collections import Counter

import numpy as np

from ocbac._io.formula import fold, is_unnamed
from ocbac._io.read.grid import GAP, NUMBER, WORD, Mask, is_given
from ocbac._io.sniff import names
from ocbac._io.sniff.averages import rows_of_statistics
from ocbac._io.sniff.names import has_bookkeeping_name, is_statistic
from ocbac._io.sniff.parts import doubt_rows
from ocbac._io.sniff.rows import Rows
from ocbac._text import listing

#: More rows together than this are replications, whatever they lack.
_LONGEST_FOOTER = 16
#: Row names and numbers stand within so many columns of the left edge.
_EDGE = 60
#: As a spreadsheet, or a benchmark, labels the statistics of one design.
_names_a_subtotal = names.like(r".+[ _](?:average|mean|median|total|stdd?ev|sd|cv|count)")


def skip_grand_total(rows: Rows) -> None:
    """A summary table's last row, if that is of all its designs together."""
    first = rows.grid[0]
    totals = first.says(lambda word: names.names_a_total(fold(word))) & rows.kept
    if first.says(is_statistic).sum() == 1 and rows.kept.sum() > 2 and totals[rows.kept][-1]:
        rows.skip(totals, "all designs together")


def skip_footers(rows: Rows, response: list[int], factors: list[int]) -> None:
    """`response` and `factors` are a formula's columns, and empty without one."""
    before = rows.kept if factors else rows.kept.copy()
    rows.skip(_labelled(rows, response, factors), "summary statistics")
    if (at := _numbering_column(rows, response, factors)) is not None:
        _skip_unnumbered(rows, at, factors)
    if factors:
        return _skip_closing_rows(rows, response, factors) if rows.kept[-1000:].any() else None
    if rows.plan.source:
        found = rows_of_statistics(rows.grid, rows.kept, rows.empty, sorted(rows.starts), rows.plan)
        rows.skip(found, "statistics of the rows above")
    if at is None:
        _skip_below(rows, np.flatnonzero(before & ~rows.kept))


def _labelled(rows: Rows, response: list[int], factors: list[int]) -> Mask:
    grid, kept = rows.grid, rows.kept
    found, end = np.zeros_like(kept), grid.headed or len(grid.names)
    if grid.rows.dtype.kind == "O" and grid.rows.nlevels == 1:
        found[-_LONGEST_FOOTER:] = list(map(is_statistic, grid.rows[-_LONGEST_FOOTER:]))
    for at in grid.texts:
        if at in factors:
            found |= _among_designs(rows, at, factors)
        elif at not in response and (not 3 <= at < end or has_bookkeeping_name(grid.names[at])):
            found |= _among_numbers(rows, at)
    if not found.any() or not (kept & ~found).any():
        return np.zeros_like(kept)
    # A label may have a row to itself, above its values.
    ends, labelled = np.append(found | ~kept, [True, True]), np.flatnonzero(found)
    alone = labelled[(grid.kinds(labelled) != NUMBER).all(axis=1)]
    found[alone[~ends[alone + 1] & ends[alone + 2]] + 1] = True
    return found


def _among_numbers(rows: Rows, at: int) -> Mask:
    """In a column that otherwise holds numbers, nothing, or the names of replications."""
    grid, kept, column, name = rows.grid, rows.kept, rows.grid[at], rows.grid.names[at]
    found = column.says(is_statistic) & kept
    if has_bookkeeping_name(name) and not column.marked(bool)[:2].any():
        found |= column.marked("%".__eq__) & kept  # a percentile
    if found.any() or column.numeric[:2].all():
        found |= column.says(names.names_a_verdict) & kept
    if not found.any():
        return found
    rest = column.filled & kept & ~found
    within = at < (grid.headed or at + 1)
    if within and (2 * column.numeric[rest].sum() > rest.sum() or names.numbers_replications(name)):
        return found
    if at == 0:
        return found & (has_bookkeeping_name(name) or grid.frame.iloc[rest, 0].is_unique)
    # Working at the side of the table has such labels too, on the rows of replications.
    found &= (np.cumsum((kept & ~found)[::-1])[::-1] == 0) & (not rest.any())
    numeric = grid.kinds(np.flatnonzero(found)) == NUMBER
    found[found] = ~(numeric[:, :at].any(axis=1) & numeric[:, at:].any(axis=1))
    return found


def _among_designs(rows: Rows, at: int, factors: list[int]) -> Mask:
    """A design may be called "max" too, but then it has replications of its own."""
    kept, column = rows.kept, rows.grid[at]
    found = column.says(lambda word: is_statistic(word) or _names_a_subtotal(fold(word)))
    if not found.any() or column.codes is None:
        return found
    found &= kept
    codes = rows.grid.codes(at)
    times = np.bincount(codes[kept], minlength=codes.max() + 1)[codes]
    designs = codes[kept & ~found]
    groups = 1 + np.count_nonzero(np.diff(designs))
    # Subtotals come one below each design's rows. A design's own rows would follow each other.
    grouped = designs.size >= 2 * groups and groups == np.unique(designs).size > 1
    following = codes[1:][found[1:] & (codes[1:] == codes[:-1])]
    subtotal = grouped & (times == groups) & ~np.isin(codes, following)
    # Beside other factors, the label stands alone in its row.
    others = [rows.grid[each].filled for each in factors if each != at]
    alone = bool(others) & ~np.any(others, axis=0)
    return np.asarray(found & ((times == 1) | subtotal | alone))


def _numbered(rows: Rows, at: int) -> Mask:
    """The rows whose cell is like most in a column of numbers, or of names such as "Run 1"."""
    column = rows.grid[at]
    if 2 * (column.numeric & rows.kept).sum() > (column.filled & rows.kept).sum():
        return column.numeric & ~column.marked("%".__eq__)
    stems = Counter(names.stem(word) for word in column.words if word is not None)
    usual, count = stems.most_common(1)[0] if stems else ("", 0)
    if count > 2 and 2 * count >= len(stems):
        return column.says(lambda x: names.stem(x) in (usual, "#") or any(map(str.isdigit, x)))
    return column.filled


def _numbering_column(rows: Rows, response: list[int], factors: list[int]) -> int | None:
    """The column that numbers or names the replications, if there is one."""
    grid, kept = rows.grid, rows.kept
    named = [at for at, name in enumerate(grid.names[:_EDGE]) if has_bookkeeping_name(name)]
    free = sorted({*named} - {*response, *factors})
    for at in sorted(free, key=lambda at: "seed" in fold(grid.names[at])):
        unnamed, numbered = is_unnamed(grid.names[at]), _numbered(rows, at) & kept
        if unnamed and any(grid[each].filled.any() for each in range(at)):
            continue
        # Row names count a footer too, if it was added before the table was saved.
        tells = numbered.any() and (not unnamed or (kept & ~numbered).any())
        if tells and names.is_bookkeeping(grid.take(np.flatnonzero(numbered)[:1000]), at):
            return at
    if response or len(grid.names) < 2 or not (kept & ~grid[0].numeric).any():
        return None
    numbered = _numbered(rows, 0) & kept
    if not grid[0].numeric[numbered].all():  # as "set 1", "set 2", ... above "Wins"
        return 0 if rows.plan.layout == "wide" and grid.frame.iloc[numbered, 0].is_unique else None
    first = grid.take(np.flatnonzero(numbered)[:1000]).matrix(range(min(len(grid.names), 5)))
    return 0 if names.is_row_counter(grid.names, first, bool(rows.plan.source)) else None


def _skip_unnumbered(rows: Rows, at: int, factors: list[int]) -> None:
    """Rows with no replication number, where the count has ended or has no room for them."""
    grid, numbered = rows.grid, _numbered(rows, at)
    if not (rows.kept & ~numbered).any():
        return
    kept = np.flatnonzero(rows.kept)
    edges = np.flatnonzero(np.diff(np.concatenate([[True], numbered[kept], [True]])))
    starts, stops = edges[::2], edges[1::2]
    numbers = np.concatenate([[-1, 0], grid[at].numbers[kept], [np.nan]])
    earlier, before, after = numbers[starts], numbers[starts + 1], numbers[stops + 2]
    part = np.append(np.searchsorted(sorted(rows.starts), kept, "right"), -1)
    closing = part[stops] != part[stops - 1]
    fits = ~closing & (after - before == stops - starts + 1)
    no_room = (after < before) | ((after - before == 1) & (before - earlier == 1))
    if "seed" in fold(grid.names[at]):
        no_room = np.append(kept, -1)[stops] > kept[stops - 1] + 1
    short = stops - starts <= _LONGEST_FOOTER
    footer = (closing | no_room | grid[at].filled[kept[starts]]) & ~fits & short
    found, named = np.zeros_like(numbered), not grid[at].numeric[numbered].any()
    verdicts = grid[at].says(names.names_a_verdict) | ~grid[at].filled
    for start, stop, last in zip(starts[footer], stops[footer], closing[footer], strict=True):
        own = kept[start:stop]
        # Among "Run 1", "Run 2", ..., another name may be a replication's all the same.
        if named and not verdicts[own].any() and (grid.kinds(own) == NUMBER).any():
            if last:
                fault = f"is named {listing(grid.frame.iloc[own, at])}"
                doubt_rows(grid.rows[rows.kept], grid.rows[own], fault, rows.plan)
            continue
        found[own] = True
        if not last and (grid.kinds(own) != NUMBER).all():  # another table begins
            rows.starts.append(int(kept[start]))
            rows.title(int(kept[start]))
    if factors:  # a design may have no numbers at all
        design = grid.codes(factors[0])
        apart = ~np.isin(design, design[numbered & rows.kept]) & (np.bincount(design)[design] > 1)
        found &= ~(apart & grid[factors[0]].filled)
    rows.skip(found, "no replication number, so taken as summary statistics")
    if (doubtful := kept[starts[~footer & ~fits]]).size:
        doubt_rows(grid.rows[rows.kept], grid.rows[doubtful], "has no number", rows.plan)


def _skip_closing_rows(rows: Rows, response: list[int], factors: list[int]) -> None:
    """The last rows of a long table may name no design and no run, or be a program's last words."""
    tail = np.flatnonzero(rows.kept[-1000:])[-100:] + max(len(rows.grid) - 1000, 0)
    grid, kinds = rows.grid.take(tail), rows.grid.kinds(tail)
    given = np.any([is_given(grid.cells(at)) for at in factors], axis=0)[::-1]
    named = [at for at, name in enumerate(grid.names) if not is_unnamed(name)]
    numbering = [at for at in named if has_bookkeeping_name(grid.names[at]) and at not in response]
    end = tail.size - int(given[: _LONGEST_FOOTER + 1].argmax())
    unnumbered = (kinds[end:, numbering] != NUMBER).all(axis=1)
    rows.skip(tail[end:][unnumbered], "no design, so taken as a footer")
    if rows.plan.options.get("header") is False:  # each has its own label, and words for numbers
        end = tail.size - int(grid.cells(factors[0]).duplicated(keep=False).iloc[::-1].argmax())
        worded = (kinds[end:] == WORD) & (kinds[:end] == NUMBER).all(axis=0)
        if (worded.any(axis=1) | ((kinds[end:] != GAP).sum(axis=1) == 1)).all():
            rows.skip(tail[end:], "closing remarks")


def _skip_below(rows: Rows, footers: np.ndarray) -> None:
    """Without replication numbers, the last rows of a table must show that they belong to it."""
    grid, starts = rows.grid, sorted(rows.starts)
    for start, stop in itertools.pairwise([*starts[-200:], len(grid)]):
        near = max(start, stop - 1000)
        kept = near + np.flatnonzero(rows.kept[near:stop])
        own = footers[(footers >= near) & (footers < stop)]
        below = kept[kept > own[0]] if own.size else kept[:0]
        above = kept[: kept.size - below.size]
        if not 0 < below.size <= min(_LONGEST_FOOTER, above.size - 1):
            continue
        kinds, usual = grid.kinds(below), grid.kinds(above)
        pattern = (usual == usual[0]).all(axis=0) & (usual[0] != GAP)
        values = np.flatnonzero(usual[0] != WORD)[:_EDGE].tolist()
        whole = [names.is_whole(grid.take(each).matrix(values)) for each in (above, below)]
        ranks = whole == [False, True]
        if ranks or ((kinds != usual[0])[:, pattern].any(axis=1).all() and (kinds == NUMBER).any()):
            rows.skip(below, "below the summary statistics")
        elif below.size <= 3:
            doubt_rows(grid.rows[rows.kept], grid.rows[below], "follows a footer", rows.plan)
