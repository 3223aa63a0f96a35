"""From a text to its Dialect. Only the first rows are examined, cell by cell."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ocbac._io.formula import matching, tidy
from ocbac._io.options import DELIMITER_NAMES, MAX_TITLE_ROWS, Options, check_cells
from ocbac._io.plan import Dialect, Plan, Unsettled, Way
from ocbac._io.read import numerals
from ocbac._io.read.numerals import OTHER_MARK, TWO_WAYS, bare, read_number, read_quantity
from ocbac._io.read.text import records
from ocbac._io.sniff.delimiters import find_delimiter, spaces_to_tabs
from ocbac._io.sniff.header import Header, Row, find_header, trimmed

#: Enough for the titles and then a table's shape, however wide its rows are.
_SAMPLE_BYTES, _FEWEST_ROWS = 2**19, 12
#: The decimal mark is settled by so many numbers from a column, and so many in all.
_VOTES_EACH, _VOTES = 50, 300
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}|")


def find_separator(text: bytes, options: Options, plan: Plan) -> tuple[bytes, str]:
    """The text, ready to be split, and its delimiter."""
    declared = re.match(rb'"?sep=([\t -~])"?[,;\t ]*(?=\n)', text[:200], re.IGNORECASE)
    if declared:  # Excel's hint. The line stays, empty, so that rows keep their numbers.
        text = text[declared.end() :].replace(b"\n" + declared[0] + b"\n", b"\n\n")
    delimiter = options.delimiter or (declared[1].decode() if declared else find_delimiter(text))
    name = {mark: name for name, mark in DELIMITER_NAMES.items()}.get(delimiter)
    plan.form.append(f"{name or repr(delimiter)}-separated")
    plan.options["delimiter"] = name or delimiter
    if delimiter != " ":
        return text, delimiter
    check_cells(text.count(b"\n"), 10)
    return spaces_to_tabs(text), "\t"


def find_dialect(
    text: bytes, delimiter: str, options: Options, plan: Plan
) -> tuple[Dialect, list[str]]:
    """Also gives the titles."""
    sample, offsets, filled = [], [0], 0
    for row, end in records(text, delimiter):
        sample.append(row)
        offsets.append(end)
        filled += len(row) > 1
        if (end > _SAMPLE_BYTES and filled >= _FEWEST_ROWS) or len(sample) > 2 * MAX_TITLE_ROWS:
            break
    header = find_header(sample, options, plan)
    heading = {at + 1: cells for at in range(header.body) if (cells := trimmed(sample[at]))}
    top = header.body if header.row is None else header.row
    plan.skip("row", [row for row in heading if row <= top], "titles")
    plan.give("row", [top + 1] * (header.row is not None), "header")
    plan.skip("row", [row for row in heading if row > top + 1], "more of the header")
    body = sample[header.body :]
    names = _names(header, body)
    width = max(len(names), *map(len, body), 0)
    top_rows = [[*map(str.strip, row[:100])] for row in body[:300]]
    columns = [[row[at] for row in top_rows if at < len(row)] for at in range(min(width, 100))]
    labels = worded = [at for at, column in enumerate(columns) if _mostly_words(column)]
    wanted = [at for at in range(len(columns)) if at not in worded]
    if options.formula is not None:
        padded = names + [""] * (width - len(names))
        found, *others = (matching(name, padded) for name in options.formula.names)
        labels, wanted = [at for each in others for at in each], found or wanted
    decimal = options.decimal or _find_decimal(text, delimiter, body, wanted, columns, plan)
    plan.form += ["decimal commas"] * (decimal == ",")
    plan.form.append("no header" if header.row is None else f"header in row {top + 1}")
    plan.options |= {"decimal": decimal, "header": header.row is not None and top + 1}
    # Whole numbers are read fastest as such. pandas makes numbers of categories that look so.
    whole = [at for at in labels if at < len(columns) and all(map(_WHOLE.fullmatch, columns[at]))]
    kinds = {at: "category" if at in worded else "object" for at in labels}
    kinds |= dict.fromkeys(whole, "int")
    if header.row is not None:
        number = re.compile(rf"^(-?\d+)[{decimal}](\d+)$")
        names = [number.sub(r"\1.\2", tidy(str(name))) for name in names]
    titles = [next(filter(None, cells)) for row, cells in heading.items() if row <= top]
    start = offsets[header.body]
    return Dialect(delimiter, decimal, names, width, header.body, start, kinds), titles


def _mostly_words(column: list[str]) -> bool:
    cells = [cell for cell in column[:40] if not numerals.is_missing(cell)]
    return 2 * sum(not numerals.any_quantity(cells[at]) for at in Row(0, cells).words) > len(cells)


def _names(header: Header, body: list[list[str]]) -> list[Hashable]:
    """Positions, if there is no header. R's write.table leaves out the name above row names."""
    if header.row is None:
        return list(range(max(map(len, body))))
    rows = [cells for row in body[:50] if len(cells := trimmed(row)) > 1]
    longer = [row[0] for row in rows if len(row) == len(header.names) + 1]
    if header.names[0] and not header.open_ended and 1 < len(longer) == len(set(longer)):
        numbers = [int(cell) for cell in longer if re.fullmatch("[0-9]{1,15}", cell)]
        counting = len(numbers) > 1 and numbers[0] <= 1 and (np.diff(numbers) > 0).all()
        if (counting or _mostly_words(longer)) and 2 * len(longer) > len(rows):
            return ["", *header.names]
    return list(header.names)


def _find_decimal(
    text: bytes,
    delimiter: str,
    body: list[list[str]],
    wanted: list[int],
    columns: list[list[str]],
    plan: Plan,
) -> str:
    """The mark that the wanted columns show; the others only settle a doubt."""
    depth = max(20, 20_000 // max(len(wanted), 1))
    cells = [[row[at] for row in body[:depth] if at < len(row)] for at in wanted]
    if found := _vote(cells):
        return found
    doubtful = [two[0] for column in cells for cell in column if (two := _two_ways(cell))]
    if not doubtful:  # only whole numbers so far, but labels or later rows may have fractions
        fraction = rb"(?m)(?:^|[;\t|])[ \"]*-?\d+,(?:\d\d?|\d{4,})[ \"]*(?:$|[;\t|])"
        return "," if delimiter != "," and b"," in text and re.search(fraction, text) else "."
    if found := _vote(column for at, column in enumerate(columns) if at not in wanted):
        return found
    first, mark = doubtful[0], doubtful[0][-4]
    # Beside 987, the mark of 1.012 is likelier to set off thousands.
    least = min(abs(float(cell[:-4])) for cell in doubtful)
    plain = (bare(cell).lstrip("+-") for column in cells for cell in column)
    beside_hundreds = any(cell.isdecimal() and 20 * least < float(cell) < 1000 for cell in plain)
    if delimiter != "," and (beside_hundreds or (mark == "," and delimiter != ";")):
        raise Unsettled(
            f"{first!r} may be {first.replace(',', '.')} or {first.replace(mark, '')}, and no "
            "other number shows which",
            Way("for the first", decimal=mark),
            Way("for the second", decimal=OTHER_MARK[mark]),
        )
    decimal = "." if delimiter == "," else mark
    if mark == "," or delimiter == ";":
        other = Way("if that is wrong", decimal=OTHER_MARK[decimal])
        plan.note(f"{first!r} was read as {read_number(first, decimal):g}", other)
    return decimal


def _two_ways(cell: str) -> re.Match[str] | None:
    return TWO_WAYS.fullmatch(re.sub(r"^\(|\)$| ?[^\W\d]+$", "", bare(cell)))


def _vote(columns: Iterable[Sequence[str]]) -> str | None:
    votes: Counter[str] = Counter()
    for column in columns:
        enough = votes.total() + _VOTES_EACH
        for cell in column:
            if votes.total() >= enough:
                break
            # 2.808.000 has no vote: it is as often a decimal that a spreadsheet has mangled.
            marks = [mark for mark in ".," if cell.count(mark) == 1]
            if marks and not _two_ways(cell):
                votes.update(mark for mark in marks if read_quantity(cell, mark) is not None)
        if votes.total() > _VOTES:
            break
    return max(".,", key=votes.__getitem__) if votes else None
