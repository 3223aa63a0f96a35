"""The options that settle how a file is read, and the limits on its size."""

import codecs
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, get_args

from ocbac._checks import unknown_name, whole_number
from ocbac._io.formula import Formula, parse

Layout = Literal["wide", "transposed", "summary"]

MAX_BYTES, MAX_CELLS, MAX_COLUMNS = 2**30, 100_000_000, 1_000_000
MAX_TITLE_ROWS, MAX_FILES, MAX_DEPTH = 1000, 10_000, 50
#: A value of JSON, or a cell of an .ods, takes ten times the memory of one in a text.
MAX_OBJECTS = 20_000_000
#: Results shrink by a factor of 2 to 30. Far more than that, at this size, is a bomb.
_BOMB_SIZE, _BOMB_RATIO = 2**25, 200
_LESS = ". Keep only the columns you need, or pass each design's mean, sd and n"
DELIMITER_NAMES = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}


@dataclass
class Options:
    """As in `read_results`. None means that it is to be worked out from the file."""

    formula: Formula | None = None
    outputs: Sequence[str] = ()
    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: int | Literal[False] | None = None
    layout: Layout | None = None
    columns: Sequence[Hashable] | None = None
    drop: Sequence[Hashable] | None = None
    where: Mapping[Any, object] | None = None

    def __post_init__(self) -> None:
        self.formula = None if self.formula is None else parse(self.formula)
        self.columns = None if self.columns is None else as_list(self.columns)
        self.drop = None if self.drop is None else as_list(self.drop)
        if not isinstance(self.where, Mapping | None):
            raise TypeError(f"where must be a dict such as {{'load': 0.8}}, not {self.where!r}")
        if not isinstance(self.sheet, str | None):
            self.sheet = whole_number("sheet", self.sheet, 1)
        if self.header is not None and self.header is not False:
            self.header = whole_number("header (a row number)", self.header, 1, MAX_TITLE_ROWS)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if str(self.layout) == "long":
            raise ValueError("for a long table, give a formula in place of layout")
        if self.layout not in (None, *get_args(Layout)):
            raise unknown_name("layout", self.layout, get_args(Layout))
        if self.formula is not None:
            self.refuse("a long table, which a formula describes", "layout")
        if self.delimiter is not None:
            mark = (DELIMITER_NAMES | {r"\t": "\t"}).get(self.delimiter, str(self.delimiter))
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0.-+':
                raise ValueError(f"delimiter must be punctuation, 'tab' or 'space', not {mark!r}")
            self.delimiter = mark
        try:
            "".encode(codecs.lookup("utf-8" if self.encoding is None else self.encoding).name)
        except (LookupError, TypeError):
            fault = f"unknown encoding {self.encoding!r}"
            raise ValueError(f"{fault}. Use a name such as 'utf-8' or 'cp1250'") from None

    def refuse(self, kind: str, *names: str) -> None:
        for name in names:
            if getattr(self, name) is not None:
                raise ValueError(f"{name} (--{name}) does not apply to {kind}")


def as_list(value: Any) -> list[Any]:
    """Several values, or one."""
    return [value] if isinstance(value, str) or not hasattr(value, "__iter__") else list(value)


def check_expansion(packed: int, size: int) -> None:
    if size > max(_BOMB_SIZE, _BOMB_RATIO * packed):
        fault = f"it would unpack to more than {_BOMB_RATIO} times its size, which is the limit"
        raise ValueError(f"{fault}. If it really holds results, unpack it and save it as CSV")
    check_bytes(size)


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"it holds more than {MAX_BYTES / 2**30:g} GiB, which is the limit{_LESS}")


def check_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        fault = f"it has a row of {columns:,} cells, over the limit of {MAX_COLUMNS:,}"
        raise ValueError(f"{fault}. Write a row for each replication, and give a formula")


def check_cells(rows: int, columns: int, most: int = MAX_CELLS) -> None:
    if rows * columns > most:
        fault = f"it has {rows:,} rows of up to {columns:,} cells"
        raise ValueError(f"{fault}, over the limit of {most:,} cells{_LESS}")
