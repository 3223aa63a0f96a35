"""`--factor NAME=LEVELS`. Levels are parsed, and never evaluated."""

import csv
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import pandas as pd

from ocbac._engine.grid import Grid
from ocbac._model.samples import MAX_DESIGNS
from ocbac._workers.program import RESERVED, numbers_or_text

_DECIMAL = r"\s*([-+]?(?:\d{1,30}(?:\.\d{1,30})?|\.\d{1,30}))\s*"
_RANGE = re.compile(rf"{_DECIMAL}\.\.{_DECIMAL}(?::{_DECIMAL})?", re.ASCII)
#: Ranges as other languages write them. As text, each would pass for a single level.
_OTHER_RANGE = re.compile(r"[-+\d.]*\d\s*(:|-|\.\.|to)[-+\d.: ]*\d|(range|seq)\(.*", re.ASCII)
_FORMS = "Write a list such as a,b,c, or a range such as 1..20 or 0..1:0.25, with both ends in it"


def _range(first: str, last: str, step: str | None) -> Sequence[Any]:
    low, high, stride = Decimal(first), Decimal(last), Decimal(step or 1)
    if stride <= 0 or high < low:
        raise ValueError("a range goes from the lower end to the higher, by a step above 0")
    if "." not in f"{first}{step or ''}":
        return range(int(low), int(high.to_integral_value("ROUND_FLOOR")) + 1, int(stride))
    if (count := int((high - low) / stride) + 1) > MAX_DESIGNS:
        raise ValueError(f"it has {count:,} levels. Take a larger step")
    # In decimal, three steps of 0.1 make 0.3.
    return [float(low + at * stride) for at in range(count)]


def _expanded(cell: str) -> list[str]:
    levels = _range(*found.groups()) if (found := _RANGE.fullmatch(cell)) else [cell]
    if levels[MAX_DESIGNS:]:
        raise ValueError("a range within a list has too many levels. Take a larger step")
    return list(map(str, levels))


def _levels(text: str) -> Iterable[Any]:
    if found := _RANGE.fullmatch(text):
        return _range(*found.groups())
    if _OTHER_RANGE.fullmatch(text.strip()):
        raise ValueError(f"that is not how a range is written. {_FORMS}")
    try:
        cells = [
            each.strip() for each in next(csv.reader([text], skipinitialspace=True, strict=True))
        ]
    except csv.Error as error:
        raise ValueError(f"its quotes do not pair up ({error})") from None
    if not cells or "" in cells:
        raise ValueError(f"a level is empty. {_FORMS}")
    cells = [level for cell in cells for level in _expanded(cell)]
    try:
        values = [float(cell) for cell in cells]
    except ValueError:
        return cells
    if len(set(values)) < len(values):
        return values  # for the Grid to refuse
    if (numbers := numbers_or_text(cells)) is not cells:
        return numbers
    # The program gets a number such as 0.50 as it was spelt, and it still has its order.
    return pd.Categorical(cells, sorted(cells, key=float), ordered=True)


def read_grid(factors: Sequence[str]) -> Grid:
    levels: dict[str, Any] = {}
    for factor in factors:
        name, equals, text = factor.partition("=")
        name = name.strip()
        try:
            if not (name and equals):
                raise ValueError("it must be NAME=LEVELS, as in servers=1..8")
            if name in levels:
                raise ValueError(f"{name} is given twice. List all its levels in one --factor")
            if name in (*RESERVED, "where"):
                raise ValueError(f"ocbac has its own use for the name {name}. Choose another")
            levels[name] = _levels(text)
        except ValueError as error:
            raise ValueError(f"--factor {factor!r}: {error}") from None
    return Grid(**levels)
