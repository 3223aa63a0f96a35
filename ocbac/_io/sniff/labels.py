"""What a file's labels mean. They are read as text, and given their types here."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._core._grouping import count_codes
from ocbac._io.formula import tidy
from ocbac._io.plan import Plan
from ocbac._io.read.grid import Grid, distinct, is_given
from ocbac._io.read.numerals import OTHER_MARK, TRUTH, is_missing, read_number
from ocbac._text import listing, shown


def find_meanings(grid: Grid, columns: Sequence[int], plan: Plan) -> None:
    """Numbers or truth values if all the labels are such, else text. "None" is a fine label."""
    for at in columns if grid.decimal else ():
        if at in plan.labels and plan.layout == "long" and _is_merged(grid.cells(at)):
            plan.merged.append(at)
            fault = f"Empty cells in column {shown(grid.names[at])} were given the label above them"
            plan.note(f"{fault}, as in merged cells")
        if at not in grid.texts:
            continue
        codes, cells = distinct(grid.cells(at))
        counts = count_codes(np.ascontiguousarray(codes), len(cells))
        texts = {cell: tidy(str(cell)) for cell in cells[counts > 0]}
        times: Counter[str] = Counter()
        for text, count in zip(texts.values(), counts[counts > 0].tolist(), strict=True):
            times[text] += count
        del times[""]
        present = [text for text in times if not is_missing(text)]
        meaning: Any = {x: bool(TRUTH[x.casefold()]) for x in present if x.casefold() in TRUTH}
        if len(meaning) < len(present):
            meaning = _numbers(present, grid.decimal or ".", grid.names[at], plan)
        # Among numbers, "none" is a setting, where "NA" is a gap.
        settings = {text: text for text in times if text.casefold() in ("none", "nil")}
        meaning = meaning | settings if meaning else _spellings(times, plan)
        plan.meanings[at] = {cell: meaning.get(text) for cell, text in texts.items()}


def _is_merged(column: "pd.Series[Any]") -> bool:
    """A spreadsheet may give each label once, above the empty cells of its other rows."""
    if is_given(column.iloc[1:2]).all():
        return False
    given = is_given(column)
    labels = column[given].to_numpy(dtype=object)
    spaced = given[0] and not given[-1] and not (given[1:] & given[:-1]).any()
    return bool(spaced and labels.size > 1 and (labels[1:] != labels[:-1]).all())


def _numbers(texts: list[str], decimal: str, name: object, plan: Plan) -> dict[str, Any] | None:
    written: dict[Any, str] = {}
    for text in texts:
        if (number := _number(text, decimal)) is None:
            return None
        twin = written.setdefault(number, text)
        # 3 and 3.0 come from joining files, but versions 1.1 and 1.10 differ.
        if twin != text and number % 1:
            fault = f"{twin!r} and {text!r} were taken as different labels"
            plan.note(f"In column {shown(name)}, {fault}, though they are the same number")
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


def _spellings(times: dict[str, int], plan: Plan) -> dict[str, Any]:
    """FIFO and Fifo are one design, under its commoner spelling. Codes such as s and S are two."""
    usual, meaning = dict[str, str](), {}
    for text in sorted(times, key=times.__getitem__, reverse=True):
        cases = text.lower(), text.upper(), text.title(), text.capitalize()
        is_word = text in cases and re.search(r"[^\W\d_]{3}", text)
        meaning[text] = usual.setdefault(text.casefold(), text) if is_word else text
    if merged := [text for text in meaning if meaning[text] != text]:
        fault = f"{listing(merged)} was read as {listing(meaning[text] for text in merged)}"
        plan.note(f"{fault}, which differs only in letter case. Rename one if they are different")
    return meaning
