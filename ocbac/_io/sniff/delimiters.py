"""Which mark parts the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import compress, islice

import numpy as np

from ocbac._io.options import DELIMITER_NAMES, MAX_TITLE_ROWS, check_columns
from ocbac._io.read.numerals import any_number, any_quantity

#: The delimiter shows in so many lines, or if they are long, in so many characters.
_LINES, _CHARACTERS = 120, 50_000
_WORD = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+', re.ASCII)
_PHRASE = re.compile(r'"(?:[^"]|"")*"(?!\S)|\S+(?: \S+)*', re.ASCII)
_LIST = re.compile(rb'(?m)(?:^|(?<=[,;\t|])) ?(?:"(?:[^"]|"")*+"|\[[^][\n]*+\])(?=[,;\t|]|$)')


def _first_lines(text: bytes) -> list[str]:
    lines = (line[:2000] for line in islice(io.BytesIO(text), MAX_TITLE_ROWS + _LINES))
    kept = [*islice((line for line in lines if line.strip() and not line.startswith(b"#")), _LINES)]
    within = np.cumsum([*map(len, kept)]) <= _CHARACTERS
    return [line.decode(errors="ignore").rstrip("\n") for line in compress(kept, within)]


def _numbers(cells: Iterable[str]) -> list[str]:
    return [cell for cell in cells if any_number(cell) is not None]


def _quantities(cells: Iterable[str]) -> list[str]:
    plain = re.compile(r"-?\d+(?:[.,]\d+)?$|[-\d.,]+ ?±[ \d.]*,?[\d %]*$").match
    return [cell for cell in cells if plain(cell) or any_quantity(cell)]


def _split(line: str, mark: str) -> list[str]:
    reader = csv.reader([line], delimiter=mark, skipinitialspace=True)
    return _WORD.findall(line) if mark == " " else next(reader)


def _without_list(cell: re.Match[bytes]) -> bytes:
    """The marks within a list of numbers must not outvote those between the cells."""
    return (
        b"0" if len(re.findall(rb"\d[\s;|]+[-+]?\d|\d, [-+]?\d|^\[|\]$", cell[0])) > 1 else cell[0]
    )


def find_delimiter(text: bytes) -> str:
    """The mark that leaves the most digits in cells that are numbers."""
    lines = _first_lines(_LIST.sub(_without_list, text[: text.find(b"\n", 2**17) + 1 or None]))
    if lines[1:] and not _numbers(lines[1:]) and len(_quantities(lines)) >= len(lines) - 1:
        return "\t"  # one column, of numbers with their units
    digits: dict[str, int] = {}
    has_header: dict[str, bool] = {}
    for mark in DELIMITER_NAMES.values():
        rows = [_split(line, mark) for line in lines if mark in line]
        # Spaces also part a date from its time, which looks like a duration.
        read = _numbers if mark == " " and any(digits.values()) else _quantities
        numbers = [read(cell.strip(' "') for cell in row) * (len(row) > 1) for row in rows]
        digits[mark] = sum(sum(map(str.isdigit, "".join(row))) for row in numbers)
        widths = Counter(len(row) for row, found in zip(rows, numbers, strict=True) if found)
        has_header[mark] = any(
            not found and widths[len(row)] > 1 for row, found in zip(rows, numbers, strict=True)
        )
    # "Design 1,52" reads well as words too, but "design,cost" does not.
    if not has_header[" "] and any(has_header.values()):
        digits[" "] = 0
    else:  # a title's numbers, or a label's, must not tip the balance
        digits[" "] -= digits[" "] // 3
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
                    raise ValueError(
                        f"row {row} has {len(cells)} of {width} values, and the spaces do not show "
                        "which are missing. Write NA for each missing value"
                    )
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
    spans = [
        (min(row[at].start() for row in full), max(row[at].end() for row in full))
        for at in range(width)
    ]
    apart = all(spans[at][1] <= spans[at + 1][0] for at in range(width - 1))
    padded = any("  " in row[0].string for row in rows if row)
    return spans if apart and padded else []


def _place(words: list[re.Match[str]], spans: list[tuple[int, int]]) -> list[str] | None:
    cells = [""] * len(spans)
    for word in words:
        under = [
            at for at, (low, high) in enumerate(spans) if word.start() < high and word.end() > low
        ]
        if len(under) != 1 or cells[under[0]]:
            return None
        cells[under[0]] = word[0]
    return cells
