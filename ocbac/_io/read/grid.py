"""A table's cells before they have roles: which are numbers, and what the others say."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ocbac._io.formula import matching, name_of
from ocbac._io.read.numerals import TRUTH, is_missing, read_quantity
from ocbac._io.read.values import NUMERIC_KINDS, to_float
from ocbac._model.samples import Counts, Floats
from ocbac._text import shown

Mask = NDArray[np.bool_]
#: The kinds of cell.
GAP, NUMBER, WORD = 0, 1, 2
#: Of a column with more distinct words, such as timestamps, so many rows at each end are read.
_MOST_WORDS = 2000


@dataclass(frozen=True)
class Column:
    """Each distinct text is looked at once, so that the work in Python does not grow with rows."""

    #: NaN for all that is not a number.
    numbers: Floats
    #: For each row a code, or -1. By code: the word, if it is one, and a number's mark.
    codes: NDArray[Any] | None = None
    words: Sequence[str | None] = ()
    marks: Sequence[str] = ()

    def take(self, rows: Any) -> "Column":
        codes = None if self.codes is None else self.codes[rows]
        return Column(self.numbers[rows], codes, self.words, self.marks)

    def _where(self, texts: Sequence[str | None], test: Callable[[str], object]) -> Mask:
        passing = {text for text in set(texts) if text and test(text)}
        if self.codes is None or not passing:
            return np.zeros(self.numbers.size, dtype=bool)
        by_code = [text in passing for text in texts]
        return self.codes >= 0 if all(by_code) else np.array([*by_code, False])[self.codes]

    def says(self, test: Callable[[str], object]) -> Mask:
        """The rows whose cell is a word that passes the test."""
        return self._where(self.words, test)

    def marked(self, test: Callable[[str], object]) -> Mask:
        return self._where(self.marks, test)

    @cached_property
    def worded(self) -> Mask:
        return self.says(bool)

    @cached_property
    def numeric(self) -> Mask:
        return ~np.isnan(self.numbers)

    @cached_property
    def filled(self) -> Mask:
        return self.numeric | self.worded if self.words else self.numeric


def _read_cell(cell: object, decimal: str | None) -> tuple[float, str | None, str]:
    """Its number, word and mark."""
    if decimal is None or not isinstance(cell, str):
        number = to_float(cell)
        return (math.nan, str(cell), "") if number is None else (number, None, "")
    if found := read_quantity(cell, decimal):
        return found[0], None, found[1]
    word = cell.strip()
    known = is_missing(word) or word.casefold() in TRUTH
    return TRUTH.get(word.casefold(), math.nan), None if known else word, ""


def _plain_numbers(cells: "pd.Series[Any]", decimal: str | None) -> Floats:
    """Those that `float` reads as they are meant, which is far quicker. NaN for the others."""
    swap = str.maketrans(",._", ".,," if decimal == "," else ",.,")

    def number(cell: Any) -> float:
        try:
            if type(cell) is str:
                return float(cell.translate(swap))
            return cell if type(cell) is float else math.nan
        except ValueError:
            return math.nan

    return np.fromiter(map(number, cells.to_numpy(dtype=object)), float, cells.size)


def read_column(cells: "pd.Series[Any]", decimal: str | None) -> Column:
    if cells.dtype.kind in NUMERIC_KINDS:
        return Column(cells.to_numpy(dtype=float, na_value=np.nan))
    if cells.dtype == "category" or np.isnan(_plain_numbers(cells.iloc[:100], decimal)).all():
        numbers, (codes, levels) = None, distinct(cells)
    else:
        numbers, codes = _plain_numbers(cells, decimal), np.full(len(cells), -1)
        codes[np.isnan(numbers)], levels = distinct(cells.iloc[np.isnan(numbers)])
    chosen: Any = range(len(levels))
    if len(levels) > _MOST_WORDS and all(_read_cell(each, decimal)[1] for each in levels[:100]):
        chosen = np.setdiff1d(np.append(codes[:_MOST_WORDS], codes[-_MOST_WORDS:]), -1).tolist()
    values, marks = np.full(len(levels) + 1, np.nan), [""] * len(levels)
    words: list[str | None] = ["..."] * len(levels)
    for code in chosen:
        values[code], words[code], marks[code] = _read_cell(levels[code], decimal)
    if not np.isnan(values).all():
        numbers = values[codes] if numbers is None else np.where(codes < 0, numbers, values[codes])
    numbers = np.broadcast_to(np.nan, len(cells)) if numbers is None else numbers
    return Column(numbers, codes, words, marks)


def is_given(cells: "pd.Series[Any]") -> Mask:
    """Of labels, among which "NA" is one like any other."""
    codes, levels = distinct(cells)
    return np.array([*(bool(str(level).strip()) for level in levels), False]).take(codes)


def distinct(cells: "pd.Series[Any]") -> tuple[NDArray[Any], NDArray[Any]]:
    """A code for each cell, or -1 for an empty one, and the cell of each code."""
    if cells.dtype == "category":
        return cells.cat.codes.to_numpy(), cells.cat.categories.to_numpy(dtype=object)
    try:
        codes, levels = cells.factorize()
    except TypeError:  # lists and the like
        return distinct(cells.map(lambda x: x if pd.api.types.is_hashable(x) else repr(x)))
    return codes, np.asarray(levels, None if cells.dtype.kind in NUMERIC_KINDS else object)


def joined(*columns: Counts) -> Counts:
    """A code for each combination of codes."""
    return reduce(lambda a, b: pd.factorize(a * (b.max(initial=0) + 1) + b)[0], columns)


@dataclass(frozen=True)
class Grid:
    """A file's rows are numbered as an editor shows them."""

    frame: pd.DataFrame
    #: The decimal mark of cells that were written as text. None where they have their own types.
    decimal: str | None = None
    #: The first cell of each row above the header, and the number of columns that it spans.
    titles: Sequence[str] = ()
    headed: int | None = None
    #: For tables that were joined, the one that each row came from.
    parts: Counts | None = None
    _columns: dict[int, Column] = field(default_factory=dict)
    _codes: dict[int, Counts] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, at: int) -> Column:
        if at not in self._columns:
            self._columns[at] = read_column(self.frame.iloc[:, at], self.decimal)
        return self._columns[at]

    @cached_property
    def names(self) -> list[Any]:
        return self.frame.columns.tolist()

    def headings(self, columns: Iterable[int]) -> list[Any]:
        return [self.names[at] for at in columns]

    def name(self, at: int) -> str:
        """As a formula or an option takes it."""
        return name_of(at, self.names)

    def called(self, columns: Iterable[int]) -> list[str]:
        return [*map(self.name, columns)]

    def find(self, names: Iterable[object]) -> list[int]:
        return [at for name in names for at in matching(name, self.names)]

    def column(self, name: str) -> Column:
        return self[self.names.index(name)]

    def cells(self, at: int) -> "pd.Series[Any]":
        return self.frame.iloc[:, at]

    def codes(self, at: int) -> Counts:
        """For each distinct cell, in order of appearance. An empty one is like any other."""
        if at not in self._codes:
            own = distinct(self.cells(at))[0] if at in self.texts else self.cells(at)
            self._codes[at] = pd.factorize(own, use_na_sentinel=False)[0]
        return self._codes[at]

    def first(self, columns: Iterable[int]) -> dict[str, str]:
        """The `where` that keeps the rows like the first in these columns."""
        return {self.name(at): str(self.frame.iat[0, at]) for at in columns}

    @property
    def rows(self) -> "pd.Index[Any]":
        return self.frame.index

    @cached_property
    def texts(self) -> list[int]:
        """The columns that may hold something other than plain numbers."""
        kinds = self.frame.dtypes.tolist()
        return [at for at, kind in enumerate(kinds) if kind.kind not in NUMERIC_KINDS]

    def cell(self, row: int, at: int) -> str:
        """For a message."""
        place = f"row {shown(self.rows[row])}, column {shown(self.names[at])}"
        return f"{place}: {shown(self.frame.iat[row, at])}"

    def take(self, rows: Any = slice(None), columns: Sequence[int] | None = None) -> "Grid":
        if isinstance(rows, np.ndarray) and rows.dtype == bool and (count := int(rows.sum())):
            first = int(rows.argmax())  # a slice copies nothing
            rows = slice(first, first + count) if rows[first : first + count].all() else rows
        order = range(len(self.names)) if columns is None else columns
        whole = len(order) == len(self.names)
        known = {new: self[at].take(rows) for new, at in enumerate(order) if at in self._columns}
        frame = self.frame.iloc[rows] if whole else self.frame.iloc[rows, list(order)]
        parts = None if self.parts is None else self.parts[rows]
        headed = None if self.headed is None else sum(at < self.headed for at in order)
        return Grid(frame, self.decimal, self.titles, headed, parts, known)

    def ends(self, depth: int) -> "Grid":
        return self.take(np.r_[:depth, -depth:0]) if len(self) > 2 * depth else self

    def kinds(self, rows: Any) -> NDArray[np.int8]:
        """GAP, NUMBER or WORD for each cell of some rows."""
        some = self.take(rows)
        kinds = some.frame.notna().to_numpy(dtype=np.int8, copy=True)
        for at in self.texts:
            kinds[:, at] = some[at].filled.astype(np.int8) + some[at].worded
        return kinds

    def matrix(self, columns: Sequence[int]) -> Floats:
        """A row for each of the columns."""
        if not self.texts and list(columns) == list(range(len(self.names))):
            return self.frame.astype(float).to_numpy().T  # no copy, if they lie together
        if len(columns) > 60 and not {*self.texts} & {*columns}:
            return self.frame.iloc[:, list(columns)].astype(float).to_numpy().T
        return np.array([self[at].numbers for at in columns]).reshape(len(columns), len(self))
