"""Finding the header, or that there is none, among a file's first rows."""

import re
from collections import Counter
from collections.abc import Container
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ocbac._io.formula import fold
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Unsettled, Way
from ocbac._io.read.numerals import TRUTH, any_number, any_quantity, is_missing
from ocbac._io.read.text import trimmed
from ocbac._io.sniff.names import has_bookkeeping_name
from ocbac._model.samples import Floats
from ocbac._text import listing

#: A spreadsheet's errors, such as #N/A and #DIV/0!, start as comments do.
COMMENT = re.compile(r"\s*#(?![A-Z/0]+[!?]\s*$|N/?[AV]\s*$)")
#: A table's shape shows in so many rows, and a row's kind in so many cells.
_DEPTH, _EXAMINED = 150, 60
#: A number with something else: a unit, brackets, a clock's colons, or a spread.
_MEASURED = re.compile(
    r"(?i)[-+$€£¥]?\(.*\d.*\)|(?:\d+ days?,? )?\d+(?::\d\d)+(?:[.,]\d+)?"
    r"|[-+]?[\d.,]*\d ?(?:[a-zµμ°][\w/. ]{0,12}|[(±].*)"
)
_NEGATIVE = re.compile(r"[$€£¥]? ?\([$€£¥]?[\d,]*\.\d+\)")
#: The chance, below which a replication is not believed to have so few decimals in every cell.
_TOO_ROUND = 0.002


class Header(NamedTuple):
    #: Positions in the sample: the row of names, if any, and the first row after the heading.
    row: int | None
    body: int
    names: list[str]
    #: Its last cell is there, but empty.
    open_ended: bool = False


class Row:
    def __init__(self, position: int, cells: list[str], measured: Container[int] = ()) -> None:
        self.position, self.written, self.measured = position, cells, measured
        self.cells = trimmed(cells)
        self.is_comment = bool(self.cells) and bool(COMMENT.match(self.cells[0]))

    @cached_property
    def numbers(self) -> set[int]:
        cells = [*enumerate(self.cells[:_EXAMINED])]
        found = {at for at, cell in cells if any_number(cell) is not None or fold(cell) in TRUTH}
        found |= {at for at, x in cells if at in self.measured and _MEASURED.fullmatch(x[:60])}
        return found | {at for at, cell in cells if _NEGATIVE.fullmatch(cell)}

    @cached_property
    def words(self) -> set[int]:
        cells = enumerate(self.cells[:_EXAMINED])
        return {at for at, cell in cells if at not in self.numbers and not is_missing(cell)}


def _measured_columns(sample: list[list[str]]) -> set[int]:
    """Where "12 min" is a number. Above plain numbers it is a name."""
    found = set()
    last_rows = (row[:_EXAMINED] for row in sample[-40:])
    for at, column in enumerate(zip_longest(*last_rows, fillvalue="")):
        cells = {cell.strip()[:60] for cell in column if re.search(r"\d", cell)}
        own = [cell for cell in cells if any_number(cell) is None and _MEASURED.fullmatch(cell)]
        bracketed = sum(cell.endswith(")") for cell in own)
        if bracketed > 1 or 2 * len(own) > max(2, len(cells)):
            found.add(at)
    return found


def find_header(sample: list[list[str]], options: Options, plan: Plan) -> Header:
    measured, formula = _measured_columns(sample), options.formula
    rows = [row for at, cells in enumerate(sample) if (row := Row(at, cells, measured)).cells]
    if not rows:
        raise ValueError("it is empty" if len(sample) < 1000 else "its first 1,000 rows are empty")
    if options.header:
        if chosen := [row for row in rows if row.position == options.header - 1]:
            return _headed(chosen[0])
        raise ValueError(f"row {options.header} is empty, so it cannot be the header")
    wanted = {*map(fold, formula.names)} if formula and options.header is None else set()
    for row in rows if not all(map(str.isdecimal, wanted)) else ():
        if wanted <= {*map(fold, _headed(row).names)}:
            return _headed(row)

    skipped = next((at for at, row in enumerate(rows) if not row.is_comment), 0)
    comments, rows = rows[:skipped], rows[skipped:]
    while len(rows) > _DEPTH and not any(row.numbers for row in rows[:50]):
        rows = rows[40:]
    table = _Shape(rows[:_DEPTH])
    if not table.numeric and len(rows) == 1 and len(rows[0].cells) > 1:
        raise ValueError(f"it has a header ({listing(rows[0].cells)}), but no rows of values")
    if not table.numeric:
        marks = Counter(re.findall(r"[^\w\s.\"+-]", " ".join(rows[-1].cells))).most_common(3)
        ways = (Way("if it was split wrongly", delimiter=mark) for mark, _ in marks)
        last = f"row {rows[-1].position + 1} reads {listing(rows[-1].cells)}"
        raise Unsettled(f"no column of numbers was found; {last}", *ways)
    if options.header is None and (pivoted := _pivot_header(rows)):
        return pivoted
    if options.header is False:
        return Header(None, table.first_values().position, [])
    if found := table.text_header(options):
        return found
    first = table.first_values()
    above = [row for row in (*comments, *rows) if row.position < first.position]
    noted = above and above[-1].is_comment and _headed(above[-1])  # as numpy.savetxt writes one
    if noted and len(noted.names) == table.width and noted.body == first.position:
        return noted
    if _is_header(first, table, plan):
        return _headed(first)
    if above and not above[-1].is_comment and _may_be_split_names(above[-1], first, table):
        fault = f"row {above[-1].position + 1} has fewer cells than the rows below it"
        remedy = "If commas are both delimiters and decimal marks, save the file with semicolons"
        raise Unsettled(f"{fault}. {remedy}", Way("if it is a title and no header", header=False))
    return Header(None, first.position, [])


def _headed(row: Row) -> Header:
    names = [row.cells[0].removeprefix("# "), *row.cells[1:]]
    return Header(row.position, row.position + 1, names, len(row.written) > len(names))


def _pivot_header(rows: list[Row]) -> Header | None:
    """pandas writes a row for each level of the columns, then one for the index's name alone."""
    for count, row in enumerate(rows[1:5], 1):
        edge = len(row.cells)
        corner = count > 1 and not any(any(each.cells[:edge]) for each in rows[:count])
        numbered = edge == 1 and has_bookkeeping_name(row.cells[0])
        if (numbered or (corner and all(row.cells) and not row.numbers)) and row.position == count:
            levels = [each.cells[edge:] for each in rows[:count]]
            if len({len(level) for level in levels}) == 1 and len(levels[0]) > 1:
                names = [", ".join(parts) for parts in zip(*levels, strict=True)]
                return Header(0, count + 1, [*row.cells, *names])
    return None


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
        wide = 2 * filled > len(self.numeric) or self.ends_at_spacer(row)
        return filled >= min(2, self.width) and wide

    def ends_at_spacer(self, row: Row) -> bool:
        """An empty column may set off some working at the side."""
        return not any(any(x.cells[len(row.cells) :][:1]) for x in self.rows if x.numbers)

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

    def text_header(self, options: Options) -> Header | None:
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
        if not candidates:
            return None
        below = self.rows[self.rows.index(last := candidates[-1]) + 1 :]
        if not (run or candidates[1:] or any(row.numbers for row in below)):
            return None
        short = below and len(last.cells) < self.width - 1 and len(below[0].cells) >= self.width
        if short and not self.ends_at_spacer(last):
            return None
        above = next((row for row in self.rows if row.position == last.position - 1), None)
        return (above and _two_rows(above, last, self.numeric, options)) or _headed(last)


def _two_rows(upper: Row, lower: Row, numeric: set[int], options: Options) -> Header | None:
    """Names above their units, or above tables that stand side by side."""
    pairs = list(zip_longest(upper.cells, lower.cells, fillvalue=""))
    names = [low if re.search(r"\w", low) else up for up, low in pairs]
    values = [at for at in sorted(numeric) if at < len(lower.cells) and lower.cells[at]]
    values = [at for at in values if not has_bookkeeping_name(names[at])]
    cells = [lower.cells[at] for at in values]
    spread = [next(filter(None, upper.cells[at::-1]), "") for at in range(len(pairs))]
    titles = [spread[at] for at in values]
    units = len({*cells}) < len(cells) or all(re.fullmatch(r"[-(\[=:]\D*", cell) for cell in cells)
    if not units or len({*titles}) < 2 or not all(titles):
        return None
    several = len({*titles}) < len(titles)
    for at in values:
        names[at] = f"{spread[at]}, {lower.cells[at]}" if several else spread[at]
    if several and options.columns is None:
        first = [names[at] for at in values if lower.cells[at] == cells[0]]
        own = [names[at] for at in values if spread[at] == titles[0]]
        fault = f"row {upper.position + 1} names tables side by side, with several columns each"
        across = Way(f"to compare their {cells[0]!r}", columns=first)
        within = Way(f"to compare those of {titles[0]!r}", columns=own)
        raise Unsettled(f"{fault}: {listing(names[at] for at in values)}", across, within)
    return Header(upper.position, lower.position + 1, names)


def _may_be_split_names(title: Row, first: Row, table: _Shape) -> bool:
    """As in "a,b" above "1,5,2,7", where decimal commas were not quoted."""
    whole = all(re.fullmatch(r"-?\d*", cell) for cell in first.cells[1:_EXAMINED])
    adjacent = title.position == first.position - 1
    one_name = " " not in title.cells[0] and table.width == 2
    return adjacent and whole and (len(title.cells) > 1 or one_name)


def _is_header(first: Row, table: _Shape, plan: Plan) -> bool:
    """Whether a first row with numbers in it labels the columns, as 3, 4, 5 servers would."""
    rest = [row for row in table.rows if row.position > first.position and row.numbers]
    rest = [row for row in rest if row.cells != first.cells]  # as where files were joined
    columns = sorted(first.numbers & table.numeric)
    below = [[row.cells[at] for row in rest if at in row.numbers] for at in columns]
    values = _values(cells := [first.cells[at] for at in columns])
    words, row = first.words & table.numeric, first.position + 1
    ways = Way("if it is a header", header=row), Way("if it is a replication", header=False)
    if len(set(cells)) < len(cells) or not all(below) or not cells:
        return False

    places = max(map(_decimal_places, cells))
    as_short = np.mean([_decimal_places(cell) <= places for column in below for cell in column])
    pairs = zip(values, map(_values, below), strict=True)
    gaps = [y.size > 2 and 0 < 4 * np.ptp(y) < abs(x - np.median(y)) for x, y in pairs]
    far, steps = 2 * sum(map(bool, gaps)) > len(gaps), np.diff(values)
    ordered = bool((steps > 0).all() or (steps < 0).all())
    counting = values[0] in (0, 1) and bool((steps == 1).all()) and places == 0
    if any(first.cells[at].startswith("#") for at in words):  # a spreadsheet's error
        return False
    if words:
        mostly = 2 * len(words) >= len(table.numeric) + (0 not in words)
        numbered = has_bookkeeping_name(first.cells[min(words)])
        if mostly or numbered or far or places == 0 or as_short == 0:
            return True
    elif len(cells) < 2 or len(first.cells) < table.width:
        return False
    elif not first.cells[0] and ordered and _are_row_names(rest):
        return True  # the corner above row names
    elif (ordered and (far or (as_short == 0 and len(rest) > 1))) or (counting and len(cells) > 5):
        fault = f"Row {row} holds only numbers, but is so unlike the rest"
        plan.note(f"{fault} that it was taken as the header", ways[1])
        return True
    else:
        second = np.diff(_values([each[0] for each in below]))
        counts_alone = counting and len(cells) > 2 and (second != 1).any()
        if not (far or counts_alone or (len(rest) > 2 and as_short ** len(cells) < _TOO_ROUND)):
            even = len(set(steps.round(9))) == 1 and (len(cells) > 2 or counting)
            if ordered and len(rest) > 2 and (even or as_short < 0.25):
                plan.note(f"Row {row} ({listing(first.cells)}) was counted as a replication")
                plan.doubt(f"row {row} may name the designs", "give the file a header", *ways)
            return False
    raise Unsettled(f"row {row} ({listing(first.cells)}) may be a header or a replication", *ways)


def _are_row_names(rows: list[Row]) -> bool:
    """Words, or numbers that count, in the first column."""
    names = [row.cells[0] for row in rows]
    if all(name.isdecimal() and len(name) < 16 for name in names):
        return int(names[0]) <= 1 and int(names[-1]) > int(names[0])
    return all(0 in row.words for row in rows)


def _decimal_places(cell: str) -> int:
    found = re.search(r"[.,](\d*)(?:[eE][+-]?\d{1,3})?\D*$", cell)
    return len(found[1]) if found else 0


def _values(cells: list[str]) -> Floats:
    return np.array([(any_quantity(cell) or (0.0,))[0] for cell in cells]).clip(-1e200, 1e200)
