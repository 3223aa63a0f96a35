"""Parse a large, plain text in pieces, on several threads. pandas does so only for a path."""

import io
import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

PIECE_BYTES = 2**22
#: Each piece costs some time for each column.
_MOST_COLUMNS = 100


def _on_threads(function: Callable[..., Any], *arguments: Iterable[int]) -> list[Any]:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        return list(pool.map(function, *arguments))


def parse_in_pieces(
    parse: Callable[..., pd.DataFrame], text: bytes, start: int, width: int
) -> pd.DataFrame | None:
    """What `parse` makes of the text from `start` on, or None if pieces might read otherwise."""
    # A quoted cell can hold a line ending.
    if len(text) - start < 2 * PIECE_BYTES or width > _MOST_COLUMNS or text.find(b'"', start) >= 0:
        return None
    cuts = [start]
    while cuts[-1] < len(text):
        cuts.append(text.find(b"\n", cuts[-1] + PIECE_BYTES) + 1 or len(text))

    def piece(first: int, end: int) -> pd.DataFrame:
        return parse(io.BytesIO(text[first:end]), low_memory=False)

    try:
        frames = _on_threads(piece, cuts[:-1], cuts[1:])
    except (ValueError, OverflowError):  # the message would count rows from the piece's start
        return None
    # pandas makes an index of the first cells if a piece begins with too long a row.
    if not all(isinstance(frame.index, pd.RangeIndex) and len(frame) > 1 for frame in frames):
        return None
    if all(kind == np.float64 for frame in frames for kind in frame.dtypes):
        matrix = np.empty((width, sum(map(len, frames))))

        def join_column(at: int) -> None:
            np.concatenate([frame[at].to_numpy() for frame in frames], out=matrix[at])

        _on_threads(join_column, range(width))
        return pd.DataFrame(matrix.T, copy=False)
    columns = {at: _join([frame[at] for frame in frames]) for at in range(width)}
    if any(each is None for each in columns.values()):
        return None
    return pd.DataFrame(columns, copy=False)


def _join(parts: "list[pd.Series[Any]]") -> Any:
    if all(part.dtype.kind in "if" for part in parts):
        return np.concatenate([part.to_numpy() for part in parts])
    kinds = {part.dtype == "category" and part.cat.categories.inferred_type for part in parts}
    if kinds == {"string"}:
        return union_categoricals(parts, sort_categories=True)
    return None
