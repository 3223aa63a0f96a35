"""A file's columns of labels, which are read as text and given their types afterwards."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from ocbac._core._grouping import count_codes
from ocbac._io.files.numerals import OTHER_MARK, TRUTH, is_missing, read_number
from ocbac._io.formula import tidy
from ocbac._io.report import Report
from ocbac._text import listing, shown


def as_categories(column: "pd.Series[Any]") -> Any:
    """The cells as text, with the empty ones missing."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, levels = column.cat.codes.to_numpy(), column.cat.categories
    else:
        codes, levels = pd.factorize(column)
    cells = pd.Categorical.from_codes(codes, levels.astype(str), validate=False)
    return cells.remove_categories([""]) if "" in cells.categories else cells


def read_labels(column: "pd.Series[Any]", decimal: str, report: Report) -> Any:
    """Numbers or truth values if all the labels are such, else text. "None" is a fine label."""
    if not isinstance(column.dtype, pd.CategoricalDtype):  # whole numbers, read as such
        whole = column.dtype.kind == "f" and not column.hasnans
        return (column.astype(np.int64) if whole else column).array
    codes = column.cat.codes.to_numpy()
    texts = [tidy(level) for level in column.cat.categories.tolist()]
    times: dict[str, int] = defaultdict(int)
    counts = count_codes(np.ascontiguousarray(codes), len(texts))
    for text, count in zip(texts, counts.tolist(), strict=True):
        if text and count:
            times[text] += count
    present = [text for text in times if not is_missing(text)]
    meaning: dict[str, Any] | None = None
    if present and all(text.casefold() in TRUTH for text in present):
        meaning = {text: bool(TRUTH[text.casefold()]) for text in present}
    elif present:
        meaning = _numbers(present, decimal, column.name, report)
    if meaning is None:
        meaning = _spellings(times, report)
    else:  # among numbers, "none" is a setting, where "NA" is a gap
        meaning |= {text: text for text in times if text.casefold() in ("none", "nil")}
    merged, labels = pd.factorize(np.array([*map(meaning.get, texts), None], dtype=object))
    if not np.array_equal(merged[:-1], np.arange(len(texts))):
        codes = merged.astype(codes.dtype)[codes]
    return pd.Categorical.from_codes(codes, pd.Index(labels, dtype=object), validate=False)


def _numbers(texts: list[str], decimal: str, name: object, report: Report) -> dict[str, Any] | None:
    written: dict[Any, str] = {}
    for text in texts:
        number = _number(text, decimal)
        if number is None:
            return None
        twin = written.setdefault(number, text)
        # 3 and 3.0 come from joining files, but versions 1.1 and 1.10 differ.
        if twin != text and number % 1:
            report.notes.append(
                f"In column {shown(name)}, {twin!r} and {text!r} were taken as different labels, "
                "though they are the same number."
            )
            return None
    kind = int if all(isinstance(number, int) for number in written) else float
    return {text: kind(_number(text, decimal)) for text in texts}


def _number(text: str, decimal: str) -> Any:
    """Exact for long seeds. 50%, $5 and 007 stay as they were written."""
    if re.fullmatch(r"[+-]?[0-9]{1,100}", text):
        return None if re.match(r"0\d", text) else int(text)
    if text.strip("0123456789.,+-−eE") or (OTHER_MARK[decimal] in text and decimal == ","):
        return None
    number = read_number(text, decimal)
    if number is None or not np.isfinite(number):
        return None
    return int(number) if text.strip("0123456789,") == "" and decimal == "." else number


def _spellings(times: dict[str, int], report: Report) -> dict[str, Any]:
    """FIFO and Fifo are one design, under its commoner spelling. Codes such as s and S are two."""
    usual: dict[str, str] = {}
    meaning = {}
    for text in sorted(times, key=times.__getitem__, reverse=True):
        is_word = re.search(r"[^\W\d_]{3}", text) and text in (
            (text.lower(), text.upper(), text.title(), text.capitalize())
        )
        meaning[text] = usual.setdefault(text.casefold(), text) if is_word else text
    if merged := [text for text in meaning if meaning[text] != text]:
        report.notes.append(
            f"{listing(merged)} was read as {listing(meaning[text] for text in merged)}, which "
            "differs only in letter case. Rename one if they are different designs."
        )
    return meaning


def fill_merged_cells(column: "pd.Series[Any]", report: Report) -> "pd.Series[Any]":
    """A spreadsheet may give each label once, above the empty cells of its other rows."""
    if not column.hasnans:
        return column
    given = column.notna().to_numpy()
    labels = column[given].to_numpy(dtype=object)
    spaced = given[0] and not given[-1] and not (given[1:] & given[:-1]).any()
    if not spaced or labels.size < 2 or (labels[1:] == labels[:-1]).any():
        return column
    report.notes.append(
        f"Empty cells in column {shown(column.name)} were given the label above them, as in "
        "merged cells."
    )
    return column.ffill()
