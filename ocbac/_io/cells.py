"""Which cells of a frame are filled, which are numbers, and what the others say."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocbac._io.values import other_than_numeric
from ocbac._model.samples import Floats

Mask = NDArray[np.bool_]
#: Text in columns of numbers, by column and row position. The frame has NaN in its place.
Strays = Mapping[int, Mapping[int, str]]

#: Of a column with more distinct words, such as timestamps, only the last rows are read.
_MOST_WORDS = 2000


def is_numeral(text: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?[\d.,]*\d(?:[eE][+-]?\d+)?\s*", text))


def _word(cell: object) -> str | None:
    return cell if isinstance(cell, str) and not is_numeral(cell) else None


class Cells:
    """Each distinct word is looked at once, so that the work in Python does not grow with rows."""

    def __init__(self, frame: pd.DataFrame, strays: Strays) -> None:
        self.frame, self.strays = frame, strays
        self.names: list[Any] = frame.columns.tolist()
        self.present: Mask = np.array(frame.notna(), order="F")
        self.numeric: Mask = self.present.copy(order="F")
        #: For some columns: a code for each row, and the word behind each (None for a number).
        self.text: dict[int, tuple[NDArray[Any], list[str | None]]] = {}
        for at in other_than_numeric(frame):
            self._examine(at)
        for at, words in strays.items():
            codes = np.full(len(frame), -1, dtype=np.int32)
            codes[list(words)], distinct = pd.factorize(np.array([*words.values()], dtype=object))
            self.text[at] = codes, distinct.tolist()
            self.present[list(words), at] = True

    def _examine(self, at: int) -> None:
        column = self.frame.iloc[:, at]
        if isinstance(column.dtype, pd.CategoricalDtype):
            codes, levels = column.cat.codes.to_numpy(), column.cat.categories
        else:
            try:
                codes, levels = pd.factorize(column)
            except TypeError:
                return
        words: list[str | None]
        if len(levels) > _MOST_WORDS and all(map(_word, levels[:100])):
            words = ["..."] * len(levels)
            last = np.setdiff1d(codes[-_MOST_WORDS:], -1)
            for code, cell in zip(last.tolist(), levels[last].tolist(), strict=True):
                words[code] = _word(cell)
        else:
            words = list(map(_word, levels.tolist()))
        self.text[at] = codes, words
        self.present[:, at] &= ~self.where(at, lambda word: not word.strip())
        self.numeric[:, at] &= ~self.where(at, lambda word: True)

    def where(self, at: int, test: Callable[[str], object]) -> Mask:
        """The rows whose cell in a column is a word that passes the test."""
        codes, words = self.text.get(at, (None, []))
        passing = {word for word in set(words) if word is not None and test(word)}
        if codes is None or not passing:
            return np.zeros(len(self.frame), dtype=bool)
        return np.asarray(np.array([*(word in passing for word in words), False])[codes])

    def cell(self, row: int, at: int) -> Any:
        return self.strays.get(at, {}).get(row) or self.frame.iat[row, at]

    def numbers(self, at: int, rows: Any = slice(None)) -> Floats:
        """NaN for all that is not a number."""
        column = self.frame.iloc[rows, at]
        if column.dtype.kind not in "biuf":
            column = column.astype(object).map(lambda cell: cell if np.isscalar(cell) else None)
        if column.dtype != float:
            column = pd.to_numeric(column, errors="coerce")
        return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))

    def without(self, dropped: Mask) -> pd.DataFrame:
        """The other rows, with any text that is still among their numbers put back."""
        frame = self.frame
        for at, words in self.strays.items():
            if not dropped[list(words)].all():
                column = frame.iloc[:, at].to_numpy(dtype=object, copy=True)
                column[list(words)] = np.array([*words.values()], dtype=object)
                frame.isetitem(at, pd.Series(column, frame.index, dtype=object))  # type: ignore[arg-type]
        if not dropped.any():
            return frame
        first = int(dropped.argmax())
        rest = frame.iloc[:first] if dropped[first:].all() else frame[~dropped]
        return rest if self.strays else rest.infer_objects()
