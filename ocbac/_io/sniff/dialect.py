"""From a text to its Dialect: the marks that part its cells and decimals, and its names."""

import csv
import io
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from itertools import compress, islice

import numpy as np

from ocbac._io.formula import matching, tidy
from ocbac._io.options import DELIMITER_NAMES, MAX_TITLE_ROWS, Options, check_cells, check_columns
from ocbac._io.plan import Dialect, Plan, Unsettled, Way
from ocbac._io.read import numerals
from ocbac._io.read.numerals import OTHER_MARK, TRUTH, any_quantity, bare, is_missing, read_quantity
from ocbac._io.read.text import records, trimmed
from ocbac._io.sniff.header import Header, find_header

#: Enough for the titles and then a table's shape, however wide its rows are.
_SAMPLE_BYTES, _FEWEST_ROWS = 2**19, 12
#: The decimal mark is settled by so many numbers from a column, and so many in all.
_VOTES_EACH, _VOTES = 50, 300
_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}|")
#: The delimiter shows in so many lines, or if they are long, in so many characters.
_LINES, _CHARACTERS = 120, 50_000
_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+', re.ASCII)
_PHRASE = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+(?: \S+)*', re.ASCII)
_LIST = re.compile(rb'(?m)(?:^|(?<=[,;\t|])) ?(?:"(?:[^"]|"")*+"|\[[^][\n]*+\])(?=[,;\t|]|$)')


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
    plan.give("row", [] if header.row is None else [top + 1], "header")
    plan.skip("row", [row for row in heading if row > top + 1], "more of the header")
    names = _names(header, body := sample[header.body :])
    width = max(len(names), *map(len, body), 0)
    columns = [[x[at].strip() for x in body[:300] if at < len(x)] for at in range(min(width, 100))]
    labels = worded = [at for at, column in enumerate(columns) if _mostly_words(column)]
    wanted = [at for at in range(len(columns)) if at not in worded]
    if options.formula is not None:
        padded = names + [""] * (width - len(names))
        found, *others = (matching(name, padded) for name in options.formula.names)
        labels, wanted = [at for each in others for at in each], found or wanted
    decimal = options.decimal or _find_decimal(text, delimiter, body, wanted, columns, plan)
    plan.form += ["decimal commas"] if decimal == "," else []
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
    cells = [cell for cell in column[:40] if not is_missing(cell)]
    return 2 * sum(not any_quantity(x) and x.casefold() not in TRUTH for x in cells) > len(cells)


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
        fault = f"{first!r} may be {first.replace(',', '.')} or {first.replace(mark, '')}"
        ways = Way("for the first", decimal=mark), Way("for the second", decimal=OTHER_MARK[mark])
        raise Unsettled(f"{fault}, and no other number shows which", *ways)
    decimal = "." if delimiter == "," else mark
    if mark == "," or delimiter == ";":
        other = Way("if that is wrong", decimal=OTHER_MARK[decimal])
        plan.note(f"{first!r} was read as {numerals.read_number(first, decimal):g}", other)
    return decimal


def _two_ways(cell: str) -> re.Match[str] | None:
    return numerals.TWO_WAYS.fullmatch(re.sub(r"^\(|\)$| ?[^\W\d]+$", "", bare(cell)))


def _vote(columns: Iterable[Sequence[str]]) -> str | None:
    votes: Counter[str] = Counter()
    for column in columns:
        # 2.808.000 has no vote: it is as often a decimal that a spreadsheet has mangled.
        marked = ((cell, mark) for cell in column for mark in ".," if cell.count(mark) == 1)
        clear = (mark for cell, mark in marked if not _two_ways(cell) and read_quantity(cell, mark))
        votes.update(islice(clear, _VOTES_EACH))
        if votes.total() > _VOTES:
            break
    return max(".,", key=votes.__getitem__) if votes else None


def _first_lines(text: bytes) -> list[str]:
    lines = (line[:2000] for line in islice(io.BytesIO(text), MAX_TITLE_ROWS + _LINES))
    kept = [*islice((line for line in lines if line.strip() and not line.startswith(b"#")), _LINES)]
    within = np.cumsum([*map(len, kept)]) <= _CHARACTERS
    return [line.decode(errors="ignore").rstrip("\n") for line in compress(kept, within)]


def _numbers(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if numerals.any_number(cell) is not None]


def _quantities(cells: Iterable[str]) -> list[str]:
    plain = re.compile(r"-?\d+(?:[.,]\d+)?$|[-\d.,]+ ?±[ \d.]*,?[\d %]*$").match
    return [cell for cell in cells if plain(cell) or any_quantity(cell)]


def _without_list(cell: re.Match[bytes]) -> bytes:
    """The marks within a list of numbers must not outvote those between the cells."""
    marks = re.findall(rb"\d[\s;|]+[-+]?\d|\d, [-+]?\d|^\[|\]$", cell[0])
    return b"0" if marks[1:] else cell[0]


def find_delimiter(text: bytes) -> str:
    """The mark that leaves the most digits in cells that are numbers."""
    lines = _first_lines(_LIST.sub(_without_list, text[: text.find(b"\n", 2**17) + 1 or None]))
    lone = _quantities(lines[:2]) and len(_quantities(lines)) >= len(lines) - 1
    if lone and lines[1:] and not _numbers(lines[1:]):
        return "\t"  # one column, of numbers with their units
    digits, has_header = dict[str, int](), {}
    for mark, own in ((x, [line for line in lines if x in line]) for x in DELIMITER_NAMES.values()):
        readers = (csv.reader([line], delimiter=mark, skipinitialspace=True) for line in own)
        rows = [*map(_WORD.findall, own)] if mark == " " else [*map(next, readers)]
        # Spaces also part a date from its time, which looks like a duration.
        read = _numbers if mark == " " and any(digits.values()) else _quantities
        numbers = [read(cell.strip(' "') for cell in row) * (len(row) > 1) for row in rows]
        digits[mark] = sum(sum(map(str.isdigit, "".join(row))) for row in numbers)
        widths = Counter(len(row) for row, found in zip(rows, numbers, strict=True) if found)
        headers = (row for row, found in zip(rows, numbers, strict=True) if not found)
        has_header[mark] = any(widths[len(row)] > 1 for row in headers)
    # "Design 1,52" reads well as words too, but "design,cost" does not. Nor must a title's
    # numbers, or a label's, tip the balance.
    digits[" "] -= digits[" "] // (1 if any(has_header.values()) and not has_header[" "] else 3)
    if any(digits.values()):
        return max(digits, key=digits.__getitem__)
    return max(",;\t|", key=lambda mark: sum(mark in line for line in lines))


def spaces_to_tabs(text: bytes) -> bytes:
    """Runs of spaces cannot show an empty cell, so a short row is placed by its alignment."""
    lines = [line for line in _first_lines(text) if _numbers(_WORD.findall(line))]
    phrases = [_PHRASE.findall(line) for line in lines]
    by_phrase = all(len(_numbers(cell.split(" "))) < 2 for row in phrases for cell in row)
    by_phrase = by_phrase and 2 * sum(len(row) > 1 for row in phrases) > len(phrases)
    first, second = (_PHRASE, _WORD) if by_phrase else (_WORD, _PHRASE)
    widths = Counter(len(first.findall(line)) for line in lines)
    # A title may be longer than any row, and a ragged table's rows may mostly be short.
    tally = widths.most_common(1)[0][1] if widths else 0
    width = max((each for each in widths if widths[each] >= min(2, tally)), default=0)
    spans = _column_spans([list(first.finditer(line.expandtabs())) for line in lines], width)

    plain = not by_phrase or all(" " not in cell for row in phrases for cell in row)
    converted, stream = io.BytesIO(), io.BytesIO(text)
    row, started = 0, False
    while block := stream.read(2**18 if row else 2**12) + stream.readline():
        if row and plain and (tabbed := _regular_block(block, width)) is not None:
            converted.write(tabbed)
            row += tabbed.count(b"\n")
            continue
        for line in block.decode().removesuffix("\n").split("\n"):
            row += 1
            check_columns(len(line.split()))
            cells = first.findall(line)
            if len(cells) == width:
                started = started or bool(_numbers(cells[-1:] + cells[:1]))
            elif len(second.findall(line)) == width:
                cells = second.findall(line)
            elif not _numbers(cells) and "  " in line.strip():
                cells = _PHRASE.findall(line)
            elif 0 < len(cells) < width and _numbers(cells):
                placed = _place(list(first.finditer(line.expandtabs())), spans)
                if placed is None and started and len(_numbers(cells)) == len(cells):
                    fault = f"row {row} has {len(cells)} of {width} values"
                    raise ValueError(f"{fault}, and spaces cannot show which. Write NA for a gap")
                cells = placed or cells
            converted.write(re.sub("^#\t", "# ", "\t".join(cells)).encode() + b"\n")
    return converted.getvalue()


def _regular_block(block: bytes, width: int) -> bytes | None:
    """Whole lines with tabs between their words, if each has `width` plain words."""
    if b'"' in block or b"#" in block or not block.isascii() or not block.endswith(b"\n"):
        return None
    codes = np.frombuffer(block, np.uint8).copy()
    in_word = codes > 32
    ends = np.flatnonzero(in_word[:-1] > in_word[1:]) + 1
    line_ends = np.flatnonzero(codes == 10)
    if not width or ends.size != width * line_ends.size:
        return None
    if (ends[width - 1 :: width] > line_ends).any() or (ends[width::width] <= line_ends[:-1]).any():
        return None
    codes[ends] = 9
    codes[ends[width - 1 :: width]] = 10
    in_word[ends] = True
    return (codes if in_word.all() else codes[in_word]).tobytes()


def _column_spans(rows: list[list[re.Match[str]]], width: int) -> list[tuple[int, int]]:
    """Where each column lies, or nothing if the rows were not padded into line."""
    full = [row for row in rows if len(row) == width]
    columns = zip(*full, strict=True)
    spans = [(min(x.start() for x in own), max(x.end() for x in own)) for own in columns]
    apart = all(spans[at][1] <= spans[at + 1][0] for at in range(len(spans) - 1))
    padded = any("  " in row[0].string for row in rows if row)
    return spans if apart and padded else []


def _place(words: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str] | None:
    cells = [""] * len(spans)
    for word in words:
        under = [at for at, (x, y) in enumerate(spans) if x < word.end() and word.start() < y]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0]
    return cells
