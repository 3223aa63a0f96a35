"""Delimited text to a grid, as a Dialect says. pandas does the parsing."""

import csv
import functools
import io
import os
import re
import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from ocbac._io.options import MAX_CELLS, check_cells, check_columns
from ocbac._io.plan import Dialect
from ocbac._io.read.numerals import MISSING

_SPELLINGS = sorted({each for word in MISSING for each in (word, word.upper(), "NaN")})
PIECE_BYTES = 2**22
#: Each piece costs some time for each column.
_MOST_COLUMNS = 100
_THREADS = min(os.cpu_count() or 1, 8)


def records(text: bytes, delimiter: str) -> Iterable[tuple[list[str], int]]:
    """Each row's cells, and the offset of its end."""
    stream = io.BytesIO(text)

    def lines() -> Iterable[str]:
        for line in stream:
            check_columns(line.count(delimiter.encode()) + 1)
            yield line.decode()

    reader, count = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True), 0
    try:
        for count, row in enumerate(reader, 1):  # noqa: B007
            yield row, stream.tell()
    except csv.Error:
        fault = f"row {count + 1} has a cell of over {csv.field_size_limit():,} characters"
        raise ValueError(f"{fault}. Look for a quotation mark that is not closed") from None


def trimmed(cells: list[str]) -> list[str]:
    stripped = [*map(str.strip, cells)]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def read_text(text: bytes, dialect: Dialect) -> pd.DataFrame:
    """A column beyond the names gets "", as a spacer has."""
    frame = _parse(text, dialect)
    whole = [at for at, kind in dialect.labels.items() if kind == "int"]
    for at in [at for at in whole if frame[at].dtype.kind != "i"]:  # gaps make floats of them
        own = frame[at].dropna()
        if own.dtype.kind != "f" or not ((own % 1 == 0) & (own.abs() < 2**53)).all():
            as_text = dialect.labels | dict.fromkeys(whole, "object")
            return read_text(text, replace(dialect, labels=as_text))
        frame[at] = frame[at].astype("Int64")
    if frame.shape[1] > 100:  # pandas keeps each column apart until then, which slows all else
        frame = frame.copy()
    frame.index = pd.RangeIndex(dialect.above + 1, dialect.above + 1 + len(frame))
    return frame.set_axis(dialect.names + [""] * (frame.shape[1] - len(dialect.names)), axis=1)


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


def _parse(text: bytes, dialect: Dialect) -> pd.DataFrame:
    start, width = dialect.start, dialect.width
    if len(text) * width > MAX_CELLS:
        check_cells(_count_lines(text, start), width)
    (stream := io.BytesIO(text)).seek(start)
    types: Any = {at: kind for at, kind in dialect.labels.items() if kind != "int"}
    # "None" is a fine label. pandas cannot join a stretch with no categories, so "" is one too.
    gaps = {at: [] if at in types else [""] for at in dialect.labels}
    parse: Callable[..., Any] = functools.partial(
        pd.read_csv,
        sep=dialect.delimiter,
        header=None,
        names=range(width),
        dtype=types or None,
        # A comma that is both delimiter and decimal mark is left to the grid.
        decimal=dialect.decimal if dialect.decimal != dialect.delimiter else "\x01",
        na_values=dict.fromkeys(range(width), _SPELLINGS) | gaps if gaps else _SPELLINGS,
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=text.find(b" ", start) >= 0,  # it slows pandas by half
        **_precision(),
    )
    try:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            plain = "object" not in types.values()
            joined = parse_in_pieces(parse, text, start, width) if plain else None
            return parse(stream) if joined is None else joined
    except (pd.errors.ParserError, OverflowError) as error:
        widest = max(len(row) for row, end in records(text, dialect.delimiter) if end > start)
        if widest > width:
            return _parse(text, replace(dialect, width=widest))
        if found := re.search(r"EOF inside string starting at row (\d+)", str(error)):
            row = dialect.above + int(found[1]) + 1
            raise ValueError(f"row {row} has a quotation mark that is not closed") from None
        raise ValueError(f"it could not be split into cells ({error})") from None


def parse_in_pieces(
    parse: Callable[..., pd.DataFrame], text: bytes, start: int, width: int
) -> pd.DataFrame | None:
    """On threads, which pandas uses only for a path. None if pieces might read otherwise."""
    # A quoted cell can hold a line ending.
    if len(text) - start < 2 * PIECE_BYTES or width > _MOST_COLUMNS or text.find(b'"', start) >= 0:
        return None
    cuts = [start]
    while cuts[-1] < len(text):
        cuts.append(text.find(b"\n", cuts[-1] + PIECE_BYTES) + 1 or len(text))

    def piece(first: int, end: int) -> pd.DataFrame:
        return parse(io.BytesIO(text[first:end]), low_memory=False)

    try:
        with ThreadPoolExecutor(_THREADS) as pool:
            frames = list(pool.map(piece, cuts[:-1], cuts[1:]))
    except (ValueError, OverflowError):  # the message would count rows from the piece's start
        return None
    # pandas makes an index of the first cells if a piece begins with too long a row.
    if not all(isinstance(frame.index, pd.RangeIndex) and len(frame) > 1 for frame in frames):
        return None
    if all(kind == np.float64 for frame in frames for kind in frame.dtypes):
        matrix = np.empty((width, sum(map(len, frames))))
        parts = ([frame[at].to_numpy() for frame in frames] for at in range(width))
        with ThreadPoolExecutor(_THREADS) as pool:
            list(pool.map(lambda own, row: np.concatenate(own, out=row), parts, matrix))
        return pd.DataFrame(matrix.T, copy=False)
    columns = {at: _join([frame[at] for frame in frames]) for at in range(width)}
    return None if any(x is None for x in columns.values()) else pd.DataFrame(columns, copy=False)


def _join(parts: "list[pd.Series[Any]]") -> Any:
    if all(part.dtype.kind in "if" for part in parts):
        return np.concatenate([part.to_numpy() for part in parts])
    kinds = {part.dtype == "category" and part.cat.categories.inferred_type for part in parts}
    return union_categoricals(parts, sort_categories=True) if kinds == {"string"} else None
