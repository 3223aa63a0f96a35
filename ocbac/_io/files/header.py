"""Finding the header, or that there is none, among a file's first rows."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ocbac._io.files.numerals import TRUTH, any_number, is_missing
from ocbac._io.files.options import FileOptions
from ocbac._io.formula import Formula, fold
from ocbac._io.layout import has_bookkeeping_name
from ocbac._io.report import Report, option
from ocbac._io.rows import COMMENT
from ocbac._text import listing

#: The kind of a row shows in this many of its cells.
_EXAMINED = 60


@dataclass(frozen=True)
class Header:
    #: Positions in the sample: the row of names, if any, and the first row after the heading.
    row: int | None
    body: int
    names: list[str]


class Row:
    def __init__(self, position: int, cells: list[str]) -> None:
        self.position = position
        self.cells = trimmed(cells)
        self.is_comment = bool(self.cells) and bool(COMMENT.match(self.cells[0]))

    @cached_property
    def numbers(self) -> set[int]:
        cells = enumerate(self.cells[:_EXAMINED])
        return {at for at, cell in cells if any_number(cell) is not None or fold(cell) in TRUTH}

    @cached_property
    def words(self) -> set[int]:
        cells = enumerate(self.cells[:_EXAMINED])
        return {at for at, cell in cells if at not in self.numbers and not is_missing(cell)}


def trimmed(cells: list[str]) -> list[str]:
    stripped = [cell.strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def find_header(
    sample: list[list[str]], formula: Formula | None, options: FileOptions, report: Report
) -> Header:
    rows = [row for at, cells in enumerate(sample) if (row := Row(at, cells)).cells]
    if not rows:
        raise ValueError("it is empty" if len(sample) < 1000 else "its first 1,000 rows are empty")
    if options.header:
        chosen = next((row for row in rows if row.position == options.header - 1), None)
        if chosen is None:
            raise ValueError(f"row {options.header} is empty, so it cannot be the header")
        return _headed(chosen)
    if options.header is None and formula is not None and (named := _naming_row(rows, formula)):
        return _headed(named)

    skipped = next((at for at, row in enumerate(rows) if not row.is_comment), 0)
    comments, rows = rows[:skipped], rows[skipped:]
    while len(rows) > 150 and not any(row.numbers for row in rows[:50]):
        rows = rows[40:]
    table = _Shape(rows[:150])
    if not table.numeric and len(rows) == 1 and len(rows[0].cells) > 1:
        raise ValueError(f"it has a header ({listing(rows[0].cells)}), but no rows of values")
    if not table.numeric:
        raise ValueError(
            f"no column of numbers was found; row {rows[-1].position + 1} reads "
            f"{listing(rows[-1].cells)}. If it was split wrongly, name the delimiter, as in "
            + option("delimiter", ";")
        )
    if options.header is None and (pivoted := _pivot_header(rows)):
        return pivoted
    if options.header is False:
        return Header(None, table.first_values().position, [])
    if found := table.text_header():
        return found
    first = table.first_values()
    above = [row for row in (*comments, *rows) if row.position < first.position]
    if above and above[-1].is_comment:  # as numpy.savetxt writes a header
        names = _headed(above[-1]).names
        if len(names) == table.width and above[-1].position == first.position - 1:
            return _headed(above[-1])
    if _is_header(first, table, report):
        return _headed(first)
    if above and not above[-1].is_comment and _may_be_split_names(above[-1], first, table):
        raise ValueError(
            f"row {above[-1].position + 1} has fewer cells than the rows below it. If commas "
            "are both delimiters and decimal marks, save the file with semicolons. If the row is "
            f"a title and there is no header, pass {option('header', False)}"
        )
    return Header(None, first.position, [])


def _headed(row: Row) -> Header:
    names = list(row.cells)
    if row.is_comment and names[0] != "#":
        names[0] = names[0].removeprefix("# ")
    return Header(row.position, row.position + 1, names)


def _pivot_header(rows: list[Row]) -> Header | None:
    """pandas writes a row for each level of the columns, then one for the index's name alone."""
    for count, row in enumerate(rows[1:5], 1):
        if len(row.cells) == 1 and has_bookkeeping_name(row.cells[0]) and row.position == count:
            levels = [each.cells[1:] for each in rows[:count]]
            if len({len(level) for level in levels}) == 1 and len(levels[0]) > 1:
                names = [", ".join(parts) for parts in zip(*levels, strict=True)]
                return Header(0, count + 1, [row.cells[0], *names])
    return None


def _naming_row(rows: list[Row], formula: Formula) -> Row | None:
    wanted = {fold(name) for name in formula.names}
    if all(name.isdecimal() for name in wanted):
        return None
    return next((row for row in rows if wanted <= set(map(fold, _headed(row).names))), None)


class _Shape:
    """What the rows of values look like."""

    def __init__(self, rows: list[Row]) -> None:
        self.rows = rows
        widths = Counter(len(row.cells) for row in rows if row.numbers)
        repeated = [width for width in widths if widths[width] > 1]
        self.width = max(repeated or widths, default=0)
        full = [row for row in rows if row.numbers and len(row.cells) >= self.width]
        numbers = Counter(at for row in full for at in row.numbers)
        words = Counter(at for row in full for at in row.words)
        self.numeric = {at for at in numbers if numbers[at] >= words[at] and at < self.width}

    def spans(self, row: Row) -> bool:
        """Whether it is wide enough to be a header or a typical row."""
        filled = sum(map(bool, row.cells))
        return filled >= min(2, self.width) and 2 * filled > len(self.numeric)

    def holds_values(self, row: Row) -> bool:
        return bool(row.numbers & self.numeric) and not row.words & self.numeric

    def first_values(self) -> Row:
        """Past the titles. A row with a mistake in it is still a row."""
        rows = [row for row in self.rows if row.numbers & self.numeric]
        wide = (row for row in rows if self.holds_values(row) or len(row.cells) >= self.width)
        first = next(wide, rows[0])
        # "Replications,20" above "rep,3" is a title above a header.
        for row in rows[rows.index(first) + 1 :]:
            if self.holds_values(first) or self.holds_values(row) or not self.spans(row):
                break
            if len(row.words & self.numeric) * 2 < len(self.numeric) and 0 not in row.words:
                break
            first = row
        return first

    def text_header(self) -> Header | None:
        """The last row of words before the values begin in earnest."""
        candidates: list[Row] = []
        run = 0
        for row in self.rows:
            if self.spans(row) and not row.numbers and row.words:
                if not candidates or row.cells != candidates[-1].cells:
                    candidates.append(row)
                    run = 0
            elif self.holds_values(row):
                run += self.spans(row)
            if run == 2:
                break
        if not candidates or (run == 0 and len(candidates) == 1 and self._is_last(candidates[0])):
            return None
        last = candidates[-1]
        following = next((row for row in self.rows if row.position > last.position), None)
        if following and len(last.cells) < self.width - 1 and len(following.cells) >= self.width:
            beside = (row.cells[len(last.cells) :][:1] for row in self.rows if row.numbers)
            if any(map(any, beside)):  # or else a spacer sets off some working at the side
                return None
        if len(candidates) > 1 and candidates[-2].position == last.position - 1:
            cells = [cell for at, cell in enumerate(last.cells) if at in self.numeric and cell]
            units = len(set(cells)) < len(cells) or all(cell[0] in "([-=" for cell in cells)
            if units and len(candidates[-2].cells) >= len(last.cells):
                return Header(candidates[-2].position, last.position + 1, candidates[-2].cells)
        return _headed(last)

    def _is_last(self, row: Row) -> bool:
        return not any(other.numbers for other in self.rows if other.position > row.position)


def _may_be_split_names(title: Row, first: Row, table: _Shape) -> bool:
    """As in "a,b" above "1,5,2,7", where decimal commas were not quoted."""
    whole = all(re.fullmatch(r"-?\d*", cell) for cell in first.cells[1:_EXAMINED])
    adjacent = title.position == first.position - 1
    one_name = " " not in title.cells[0] and table.width == 2
    return adjacent and whole and (len(title.cells) > 1 or one_name)


def _is_header(first: Row, table: _Shape, report: Report) -> bool:
    """Whether a first row with numbers in it labels the columns, as 3, 4, 5 servers would."""
    rest = [row for row in table.rows if row.position > first.position and row.numbers]
    rest = [row for row in rest if row.cells != first.cells]  # as where files were joined
    columns = sorted(first.numbers & table.numeric)
    below = [[row.cells[at] for row in rest if at in row.numbers] for at in columns]
    cells = [first.cells[at] for at in columns]
    values = np.array([any_number(cell) or 0.0 for cell in cells]).clip(-1e200, 1e200)
    words = first.words & table.numeric
    if len(set(cells)) < len(cells) or not all(below):
        return False

    places = max(map(_decimal_places, cells))
    as_short = np.mean([_decimal_places(cell) <= places for column in below for cell in column])
    far = np.mean([_is_far(*pair) for pair in zip(values, below, strict=True)]) > 0.5
    steps = np.diff(values)
    ordered = bool((steps > 0).all() or (steps < 0).all())
    counting = values[0] in (0, 1) and bool((steps == 1).all()) and places == 0
    if any(first.cells[at].startswith("#") for at in words):  # a spreadsheet's error
        return False
    if words:
        if (
            places == 0
            or has_bookkeeping_name(first.cells[min(words)])
            or far
            or as_short == 0
            or 2 * len(words) >= len(table.numeric) + (0 not in words)
        ):
            return True
        verdict = None
    elif len(cells) < 2 or len(first.cells) < table.width:
        return False
    elif not first.cells[0] and ordered and _are_row_names(rest):
        return True  # the corner above row names
    elif (ordered and (far or (as_short == 0 and len(rest) > 1))) or (counting and len(cells) > 5):
        verdict = True
    elif (
        far
        or (counting and len(cells) > 2 and not _counts_on(rest[0], columns))
        or (len(rest) > 2 and as_short ** len(cells) < 0.002)
    ):
        verdict = None
    else:
        even = len(set(steps.round(9))) == 1 and (len(cells) > 2 or counting)
        if ordered and len(rest) > 2 and (even or as_short < 0.25):
            report.notes.append(
                f"Row {first.position + 1} ({listing(first.cells)}) was counted as a replication. "
                f"If it names the designs, pass {option('header', first.position + 1)}."
            )
        return False

    row = first.position + 1
    if verdict is None:
        raise ValueError(
            f"row {row} ({listing(first.cells)}) may be a header or a replication. If it is a "
            f"header, pass {option('header', row)}; if not, {option('header', False)}"
        )
    report.notes.append(
        f"Row {row} holds only numbers, but is so unlike the rest that it was taken as the "
        f"header. If it is a replication, pass {option('header', False)}."
    )
    return True


def _are_row_names(rows: list[Row]) -> bool:
    """Words, or numbers that count, in the first column."""
    names = [row.cells[0] for row in rows]
    if all(name.isdecimal() and len(name) < 16 for name in names):
        return int(names[0]) <= 1 and int(names[-1]) > int(names[0])
    return all(0 in row.words for row in rows)


def _decimal_places(cell: str) -> int:
    found = re.search(r"[.,](\d*)(?:[eE]([+-]?\d{1,3}))?\D*$", cell)
    return len(found[1]) if found else 0


def _is_far(value: float, column: list[str]) -> bool:
    numbers = np.array([any_number(cell) or 0.0 for cell in column]).clip(-1e200, 1e200)
    reach = np.ptp(numbers)
    return bool(len(column) > 2 and 0 < 4 * reach < abs(value - np.median(numbers)))


def _counts_on(row: Row, columns: list[int]) -> bool:
    values = [any_number(row.cells[at]) or 0.0 for at in columns if at in row.numbers]
    return bool((np.diff(np.clip(values, -1e300, 1e300)) == 1).all())
