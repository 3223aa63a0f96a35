"""Numbers as people write them: decimal commas, thousands separators, NA spellings."""

import functools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.formula import tidy
from ocbac._io.report import Report, option
from ocbac._io.values import Unreadable, to_float
from ocbac._model.samples import Floats

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "#nv", "<na>", "nan", "-nan", "null", "\\n"}
    | {"none", "nil", "missing", "-", "--", "---", "–", "—", ".", "?"}
)
TRUTH = {"true": 1.0, "false": 0.0}
OTHER_MARK = {".": ",", ",": "."}

_SIGNS = str.maketrans("−–－\xa0\u202f\u2009’．０１２３４５６７８９", "---   '.0123456789")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d?\d?([ '{other}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?|[+-]?(?i:inf|infinity)",
        re.ASCII,
    )
    for mark, other in OTHER_MARK.items()
}
#: 1.234 and 1,234 each have two readings.
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d?\d?[.,]\d{3}")


def _bare(cell: str) -> str:
    if cell.isascii() and "$" not in cell:
        return cell.strip()
    return _CURRENCY.sub(r"\1", cell.translate(_SIGNS).strip())


def read_number(cell: str, decimal: str) -> float | None:
    text = _bare(cell)
    found = _NUMERAL[decimal].fullmatch(text.removesuffix("%").rstrip())
    if found is None:
        return None
    digits = found[0].replace(found[1], "") if found[1] else found[0]
    number = float(digits.replace(",", "."))
    return float(f"{number / 100:.15g}") if text.endswith("%") else number


def any_number(cell: str) -> float | None:
    """The value under either decimal mark, for while the mark is not known."""
    number = read_number(cell, ".")
    return read_number(cell, ",") if number is None else number


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING


def choose_decimal(
    wanted: Sequence[Sequence[str]], others: Iterable[Sequence[str]], delimiter: str, report: Report
) -> str | None:
    """The mark that a sample of the wanted columns shows; the others only settle a doubt."""
    if shown_mark := _vote(wanted):
        return shown_mark
    columns = [[_bare(cell) for cell in column] for column in wanted]
    doubtful = [cell for column in columns for cell in column if _TWO_WAYS.fullmatch(cell)]
    if not doubtful:
        return None
    if shown_mark := _vote(others):
        return shown_mark

    mark = doubtful[0][-4]
    if delimiter == ",":
        decimal = "."
    elif (mark == "." or delimiter == ";") and not _beside_hundreds(columns, doubtful):
        decimal = mark
    else:
        raise ValueError(
            f"{doubtful[0]!r} may be {doubtful[0].replace(',', '.')} or "
            f"{doubtful[0].replace(mark, '')}, and no other number shows which. For the first, "
            f"pass {option('decimal', mark)}; for the second, {option('decimal', OTHER_MARK[mark])}"
        )
    if mark == "," or delimiter == ";":
        report.notes.append(
            f"{doubtful[0]!r} was read as {read_number(doubtful[0], decimal):g}. If that is wrong, "
            f"pass {option('decimal', OTHER_MARK[decimal])}."
        )
    return decimal


def _vote(columns: Iterable[Sequence[str]]) -> str | None:
    votes: Counter[str] = Counter()
    for column in columns:
        enough = votes.total() + 100
        for cell in column:
            if votes.total() >= enough:
                break
            # 2.808.000 has no vote: it is as often a decimal that a spreadsheet has mangled.
            marks = [mark for mark in ".," if cell.count(mark) == 1]
            if marks and not _TWO_WAYS.fullmatch(_bare(cell)):
                votes.update(mark for mark in marks if read_number(cell, mark) is not None)
        if votes.total() > 1000:
            break
    return max(".,", key=votes.__getitem__) if votes else None


def _beside_hundreds(columns: list[list[str]], doubtful: list[str]) -> bool:
    """As in 987 and 1.012, where the mark is likelier to set off thousands."""
    least = min(abs(float(cell[:-4])) for cell in doubtful)
    plain = (cell.lstrip("+-") for column in columns for cell in column)
    return any(cell.isdecimal() and 20 * least < float(cell) < 1000 for cell in plain)


def read_column(
    column: "pd.Series[Any]", decimal: str, insisted: bool, numbering: bool
) -> tuple[Floats, dict[int, str]]:
    """The numbers, and by position the text among them, which may yet label a footer.

    Among replication numbers, 25% is the label of a percentile.
    """
    written = column.to_numpy(dtype=object, na_value=math.nan)
    numbers = np.empty(written.size)
    strays: dict[int, str] = {}
    grouped: list[int] = []
    percentiles = numbering and not any("%" in str(cell) for cell in written[:2])
    read_text = functools.lru_cache(1000)(
        lambda cell: cell.strip() if percentiles and "%" in cell else _read_cell(cell, decimal)
    )
    pending = [(0, written.size)]
    while pending:  # split whatever does not convert as a whole, down to the cells at fault
        start, stop = pending.pop()
        if stop - start <= 4096 and (plain := _plain(written[start:stop], decimal)) is not None:
            numbers[start:stop] = plain
        elif stop - start > 64:
            size = 4096 if stop - start > 4096 else 64
            pending += [(at, min(at + size, stop)) for at in range(start, stop, size)]
        else:
            for at, cell in enumerate(written[start:stop].tolist(), start):
                read = read_text(cell) if isinstance(cell, str) else to_float(cell)
                if isinstance(read, str):
                    strays[at], read = read, math.nan
                elif isinstance(cell, str) and OTHER_MARK[decimal] in cell:
                    grouped += [at] * bool(_TWO_WAYS.fullmatch(_bare(cell)))
                numbers[at] = read
    if grouped and not insisted and (slip := _slip(numbers, grouped)) is not None:
        strays[slip], numbers[slip] = _doubted(written[slip], decimal), math.nan
    return numbers, strays


def _plain(cells: Any, decimal: str) -> Any:
    """The cells as floats, if `float` reads them as `read_number` would."""
    try:
        kind = pd.api.types.infer_dtype(cells, skipna=False)
        if kind == "floating":
            return cells.astype(float)
        texts = cells.tolist()
        joined = "\0".join(texts if kind == "string" else map(str, texts))
        if "_" in joined or OTHER_MARK[decimal] in joined or not joined.isascii():
            return None
        if decimal == ",":
            texts = joined.replace(",", ".").split("\0")
        return np.fromiter(map(float, texts), float, len(texts))
    except (ValueError, OverflowError):
        return None


def _read_cell(cell: str, decimal: str) -> float | str:
    number = read_number(cell, decimal)
    if number is not None:
        return number
    folded = cell.strip().casefold()
    if folded in MISSING or folded in TRUTH:
        return TRUTH.get(folded, math.nan)
    return _doubted(cell, decimal) if any_number(cell) is not None else cell.strip()


def _doubted(cell: str, decimal: str) -> Unreadable:
    return Unreadable(
        cell.strip(),
        f"does not fit the other numbers, whose decimal mark was taken to be {decimal!r}. Correct "
        f"it, or pass {option('decimal', OTHER_MARK[decimal])}",
    )


def _slip(numbers: Floats, grouped: list[int]) -> int | None:
    """A lone 1,234 among numbers like 1.3 is a slip of the finger, not a thousand."""
    sizes = np.abs(np.delete(numbers, grouped))
    sizes = sizes[(sizes > 0) & (sizes < 1e300)]
    smallest = grouped[int(np.abs(numbers[grouped]).argmin())]
    telling = (sizes % 1).any() or sizes.size > 2 * len(grouped)
    return smallest if telling and abs(numbers[smallest]) > 100 * sizes.max() else None


def plain_name(name: str, decimal: str) -> str:
    """A column's name without stray spaces, and with a point if it is a decimal number."""
    name = tidy(name)
    return name.replace(",", ".") if decimal == "," and re.fullmatch(r"-?\d+,\d+", name) else name
