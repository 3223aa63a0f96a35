"""Delimited text to a frame whose index is the row numbers that a spreadsheet would show.

The first rows are examined cell by cell, pandas parses the whole, and only the columns that it
could not read as numbers are then gone through in Python.
"""

import functools
import io
import itertools
import re
import warnings
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.cells import Strays
from ocbac._io.files import numerals
from ocbac._io.files.delimiters import find_delimiter, records, spaces_to_tabs, take_sample
from ocbac._io.files.header import Header, Row, find_header, trimmed
from ocbac._io.files.labels import as_categories, fill_merged_cells, read_labels
from ocbac._io.files.options import DELIMITER_NAMES, MAX_CELLS, FileOptions, check_cells
from ocbac._io.files.pieces import parse_in_pieces
from ocbac._io.formula import Formula, find_columns, find_outputs
from ocbac._io.layout import has_bookkeeping_name
from ocbac._io.report import Report, option
from ocbac._io.rows import drop_other_rows
from ocbac._io.values import other_than_numeric
from ocbac._text import counted, listing, shown

_WHOLE = re.compile(r"0|-?[1-9][0-9]{0,14}|")
_SPELLINGS = sorted({each for word in numerals.MISSING for each in (word, word.upper(), "NaN")})


def find_dialect(text: bytes, options: FileOptions, report: Report) -> tuple[bytes, str]:
    """The text, ready to be split, and its delimiter."""
    if re.match(rb'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[\s*\[', text[:200]):
        raise ValueError("it is JSON. Save it as CSV, or load it and pass the result as data")
    if fence := re.match(rb"\s*(```[a-z]*)\n", text[:200]):  # as pasted from a README
        text = text.replace(fence[1], b"", 1).rstrip().removesuffix(b"```")
    declared = re.match(rb'"?sep=([\t -~])"?[,;\t ]*(?=\n)', text[:200], re.IGNORECASE)
    if declared:  # Excel's hint. The line stays, empty, so that rows keep their numbers.
        text = text[declared.end() :].replace(b"\n" + declared[0] + b"\n", b"\n\n")
    delimiter = options.delimiter or (declared[1].decode() if declared else find_delimiter(text))
    names = {mark: name for name, mark in DELIMITER_NAMES.items()}
    report.form.append(f"{names.get(delimiter, repr(delimiter))}-separated")
    if delimiter != " ":
        return text, delimiter
    check_cells(text.count(b"\n"), 10)
    return spaces_to_tabs(text), "\t"


def read_text(
    text: bytes, delimiter: str, formula: Formula | None, options: FileOptions, report: Report
) -> pd.DataFrame:
    sample = take_sample(text, delimiter)
    header = find_header(sample.rows, formula, options, report)
    heading = [at + 1 for at in range(header.body) if trimmed(sample.rows[at])]
    top = header.body if header.row is None else header.row
    report.skip_rows([row for row in heading if row <= top], "titles")
    report.skip_rows([row for row in heading if row > top + 1], "more of the header")
    body = sample.rows[header.body :]
    names = _names(header, body)
    columns = [
        [row[at].strip() for row in body[:300] if at < len(row)]
        for at in range(min(len(names), 100))
    ]
    if formula is None:
        labels = [at for at, column in enumerate(columns) if _mostly_words(column)]
        wanted = [at for at in range(len(columns)) if at not in labels]
    else:
        response, *labels = _formula_columns(formula, names, header)
        wanted = [response, *(at for at in find_outputs(formula, names) if at not in labels)]
    decimal = options.decimal or _find_decimal(text, delimiter, body, columns, wanted, report)
    if decimal == ",":
        report.form.append("decimal commas")
    report.form.append("no header" if header.row is None else f"header in row {header.row + 1}")

    width = max(len(names), *map(len, body), 0)
    parse = functools.partial(
        _parse, text, sample.offsets[header.body], header.body, width, delimiter, decimal
    )
    # Whole numbers are read fastest as such, but only text tells 1.1 from 1.10.
    whole = [at for at in labels if at < len(columns) and all(map(_WHOLE.fullmatch, columns[at]))]
    # pandas makes numbers of any categories that all look like numbers.
    worded = [at for at, column in enumerate(columns) if at in labels and _mostly_words(column)]
    types: dict[int, str | None] = {at: "category" if at in worded else "object" for at in labels}
    frame = parse(types | dict.fromkeys(whole))
    if not all(_holds_whole_numbers(frame[at]) for at in whole):
        frame = parse(types)
    written = [at for at in other_than_numeric(frame) if at not in labels]
    if formula is not None:  # other columns matter only for a footer's label
        numbers = [at for at, column in enumerate(columns) if not _mostly_words(column)]
        telling = [at for at in numbers if at < 3 or has_bookkeeping_name(names[at])]
        written = [at for at in written if at in (*wanted, *telling)]
    insisted = options.decimal is not None
    numbering = {at for at in written if at < len(names) and has_bookkeeping_name(names[at])}
    read = {
        at: numerals.read_column(frame[at], decimal, insisted, at in numbering) for at in written
    }
    frame = _replace(frame, {at: numbers for at, (numbers, _) in read.items()})
    if width > 100:  # pandas keeps each column apart until then, which slows all that follows
        frame = frame.copy()
    strays = {at: words for at, (_, words) in read.items() if words}
    frame = _name_columns(frame, names, header, decimal, strays)
    titles = [trimmed(sample.rows[at]) for at in range(header.row or 0)]
    frame = drop_other_rows(frame, formula, report, titles, strays)
    if header.row is not None:
        frame = _without_margin(frame, names, header.row, report)
    elif formula is None:  # spacers take no number
        count = itertools.count()
        frame.columns = pd.Index([name if name == "" else next(count) for name in frame.columns])
    for at in labels:
        column = frame.iloc[:, at]
        if formula is not None and at in labels[: len(formula.factors)]:
            column = fill_merged_cells(column, report)
        frame.isetitem(at, read_labels(column, decimal, report))
    _note_cut(text, delimiter, frame, report)
    return frame


def _formula_columns(formula: Formula, names: list[Hashable], header: Header) -> list[int]:
    try:
        return find_columns(formula, names)
    except ValueError as error:
        if header.row is not None:
            raise
        raise ValueError(
            f"{error}. No header was found, so the columns were numbered. If there is one, give "
            f"its row, as in {option('header', header.body + 1)}"
        ) from None


def _holds_whole_numbers(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind != "f":
        return column.dtype.kind == "i"
    values = column.dropna().to_numpy()
    return bool((np.floor(values) == values).all() and (np.abs(values) < 2**53).all())


def _note_cut(text: bytes, delimiter: str, frame: pd.DataFrame, report: Report) -> None:
    """A simulation that is killed leaves a short last line, perhaps with half a number."""
    *_, before, last = b"", *text[-(2**20) :].rsplit(b"\n", 2)
    mark = delimiter.encode()
    if last.strip() and last.count(mark) < before.count(mark) and len(frame):
        row = text.count(b"\n") + 1
        if frame.index[-1] == row:
            report.notes.append(
                f"Row {row}, the last, is short and has no line ending. If the file was cut off, "
                "its last value may be incomplete."
            )


def _mostly_words(column: list[str]) -> bool:
    cells = [cell for cell in column[:40] if not numerals.is_missing(cell)]
    return 2 * len(Row(0, cells).words) > len(cells)


def _names(header: Header, body: list[list[str]]) -> list[Hashable]:
    """Positions, if there is no header. R's write.table leaves out the name above row names."""
    if header.row is None:
        return list(range(max(map(len, body))))
    rows = [cells for row in body[:50] if len(cells := trimmed(row)) > 1]
    longer = [row[0] for row in rows if len(row) == len(header.names) + 1]
    if header.names[0] and len(longer) > 1 and len(set(longer)) == len(longer):
        numbers = [int(cell) for cell in longer if re.fullmatch("[0-9]{1,15}", cell)]
        counting = len(numbers) > 1 and numbers[0] <= 1 and (np.diff(numbers) > 0).all()
        if (counting or _mostly_words(longer)) and 2 * len(longer) > len(rows):
            return ["", *header.names]
    return list(header.names)


def _find_decimal(
    text: bytes,
    delimiter: str,
    body: list[list[str]],
    columns: list[list[str]],
    wanted: list[int],
    report: Report,
) -> str:
    depth = max(20, 20_000 // max(len(wanted), 1))
    cells = [[row[at] for row in body[:depth] if at < len(row)] for at in wanted]
    others = (column for at, column in enumerate(columns) if at not in wanted)
    found = numerals.choose_decimal(cells, others, delimiter, report)
    # Only whole numbers so far, but labels or later rows may have fractions.
    if found is None and delimiter != "," and b"," in text:
        fraction = rb"(?m)(?:^|[;\t|])[ \"]*-?\d+,(?:\d\d?|\d{4,})[ \"]*(?:$|[;\t|])"
        return "," if re.search(fraction, text) else "."
    return found or "."


@functools.cache
def _precision() -> dict[str, Any]:
    """Older pandas loses digits, even all of a tiny number's, unless it is asked not to."""
    probe = ["0.00000000000000000123", "0.30000000000000004"]
    read = pd.read_csv(io.StringIO("\n".join(probe)), header=None)[0].tolist()
    return {} if read == list(map(float, probe)) else {"float_precision": "round_trip"}


def _count_lines(text: bytes, start: int) -> int:
    """Several times faster than `bytes.count`."""
    codes = np.frombuffer(text, np.uint8)
    parts = (codes[at : at + 2**18] for at in range(start, len(text), 2**18))
    return sum(int(np.count_nonzero(part == 10)) for part in parts) + (not text.endswith(b"\n"))


def _parse(
    text: bytes,
    start: int,
    before: int,
    width: int,
    delimiter: str,
    decimal: str,
    labels: dict[int, str | None],
) -> pd.DataFrame:
    """The rows from offset `start` on, which have `before` rows above them.

    `labels` has a type for each column of labels, or None to let pandas find whole numbers.
    """
    if len(text) * width > MAX_CELLS:
        check_cells(_count_lines(text, start), width)
    stream = io.BytesIO(text)
    stream.seek(start)
    types: Any = {at: kind for at, kind in labels.items() if kind}
    spellings: Any = _SPELLINGS
    if labels:  # pandas cannot join a stretch with no categories to the rest, so "" is one
        gaps = {at: [] if at in types else [""] for at in labels}
        spellings = dict.fromkeys(range(width), _SPELLINGS) | gaps
    parse: Callable[..., Any] = functools.partial(
        pd.read_csv,
        sep=delimiter,
        header=None,
        names=range(width),
        dtype=types or None,
        # A comma that is both delimiter and decimal mark is left to `read_column`.
        decimal=decimal if decimal != delimiter else "\x01",
        na_values=spellings,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=text.find(b" ", start) >= 0,  # it slows pandas by half
        **_precision(),
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            joined = (
                None if "object" in types.values() else parse_in_pieces(parse, text, start, width)
            )
            frame: pd.DataFrame = parse(stream) if joined is None else joined
    except (pd.errors.ParserError, OverflowError) as error:
        widest = max(len(row) for row, end in records(text, delimiter) if end > start)
        if widest > width:
            return _parse(text, start, before, widest, delimiter, decimal, labels)
        if found := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            row = before + int(found[1]) + 1
            raise ValueError(f"row {row} has a quotation mark that is not closed") from None
        raise ValueError(f"it could not be split into cells ({error})") from None
    for at in types:
        frame[at] = as_categories(frame[at])
    frame.index = pd.RangeIndex(before + 1, before + 1 + len(frame))
    return frame


def _replace(frame: pd.DataFrame, columns: dict[int, Any]) -> pd.DataFrame:
    """All at once, as one at a time would take time in the square of their number."""
    if not columns:
        return frame
    fresh = pd.DataFrame(columns, index=frame.index)
    return pd.concat([frame.drop(columns=list(columns)), fresh], axis=1)[frame.columns]


def _name_columns(
    frame: pd.DataFrame, names: list[Hashable], header: Header, decimal: str, strays: Strays
) -> pd.DataFrame:
    """A column with no name of its own gets "", as a spacer has."""
    if header.row is None:
        filled = np.asarray(frame.notna().to_numpy().any(axis=0))
        used = [at if full or at in strays else "" for at, full in enumerate(filled)]
        return frame.set_axis(used, axis=1)
    named = [numerals.plain_name(str(name), decimal) for name in names]
    return frame.set_axis(named + [""] * (frame.shape[1] - len(names)), axis=1)


def _without_margin(
    frame: pd.DataFrame, names: list[Hashable], header_row: int, report: Report
) -> pd.DataFrame:
    """Cells beyond the header mean that a row was split wrongly, unless a spacer sets them off."""
    margin = frame.iloc[:, len(names) :]
    filled = margin.notna().to_numpy()
    if filled[:, :1].any():
        row = int(filled[:, 0].argmax())
        raise ValueError(
            f"row {frame.index[row]} has {shown(margin.iat[row, 0])} beyond the header's last "
            f"column. The header was taken to be row {header_row + 1} ({listing(names)}). Name "
            "every column and quote any cell that holds the delimiter, or give the header's row, "
            f"as in {option('header', header_row + 2)}"
        )
    if filled.any():
        report.skipped.append(f"{counted(int(filled.sum()), 'cell')} to the right of the table")
    return frame.iloc[:, : len(names)] if margin.shape[1] else frame
