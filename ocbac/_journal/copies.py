"""A journal that another program has saved again, written back in the form that `read` takes.

A spreadsheet cuts the lines of JSON into cells, pads and quotes them, and may turn a label into a
date. The checks no longer hold, so the result is only for reading as data, never for resuming.
"""

import csv
import io
import json
import re
from collections.abc import Iterable
from typing import Any

from ocbac._journal.format import VERSION, Header, amend, checked, encode_header, label_of

_FIRST_LINE = re.compile(rb"\W*ocbac journal\W+version (\d+)")
_COLUMNS = re.compile(
    r'(?m)^(")?design"?(\W)"?replication"?\2"?seed"?\2.*position"?\2"?rest"?\2"?check'
)
_WHOLE = re.compile(r"-?\d+(?=(?:[.,]0+)?$)")
_NUMBER = re.compile(r"([-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)?")


def restore(content: bytes) -> bytes | None:
    """None unless the text has a journal's first line, and all its columns."""
    if not (first := _FIRST_LINE.match(content[:100])):
        return None
    if int(first[1]) > VERSION:
        raise ValueError(f"it is a journal of version {int(first[1])}, which needs a newer ocbac")
    if not (columns := _COLUMNS.search(text := content.decode())):
        return None
    above, (names, *body) = (
        _cells(part, columns[2]) for part in (text[: columns.start()], text[columns.start() :])
    )
    if len(names) == 1:  # the spreadsheet expected semicolons, and left each line in one cell
        names, *body = _cells("\n".join("".join(row) for row in (names, *body)), ",")
    width = names.index("check") + 1
    comments, rows, labels = above[1:2], [], dict[int, str]()
    for number, cells in enumerate(body, len(above) + 2):
        if "".join(cells[:1]).startswith("# {"):
            comments.append(cells)
        elif row := _row(cells, width, number):
            labels.setdefault(row[1], cells[0])
            rows.append(row)
    if len({row[:2] for row in rows if row[1] >= 0}) < sum(row[1] >= 0 for row in rows):
        raise ValueError("this copy of a journal has a replication twice. Remove the extra rows")
    header = _header(comments, max(labels, default=0)) or _guess(comments, names[:width], labels)
    for position, entry in enumerate(header["designs"]):  # cells lose the spaces at their edges
        text, cell = str(label_of(entry)), labels.get(position, "")
        if (
            isinstance(entry, str | dict)
            and cell
            and text.replace(" ", "") == cell.replace(" ", "")
        ):
            header["designs"][position] = cell
    top, check = encode_header(header)
    lines = [top]
    for replication, position, values in rows:
        line, check = checked(f'"",{replication},0,{values},{position},0,'.encode(), check)
        lines.append(line)
    return b"".join(lines)


def _cells(text: str, delimiter: str) -> list[list[str]]:
    try:
        return list(csv.reader(io.StringIO(text), delimiter=delimiter))
    except csv.Error as error:
        raise ValueError(f"this copy of a journal cannot be cut into cells ({error})") from None


def _row(cells: list[str], width: int, number: int) -> tuple[int, int, str] | None:
    """Its replication, position and values. None for a blank, a footer or a torn last row."""
    # A label that lost its quotes takes several cells.
    for start in range(min(len(cells) - width + 1, 50)):
        own = [cell.strip().replace(",", ".") for cell in cells[start + 1 : start + width]]
        whole = [_WHOLE.match(cell) for cell in (own[0], own[-3], own[-2])]
        if whole[0] and whole[1] and whole[2] and own[1] and own[-1].isascii() and own[-1]:
            for cell in own[2:-3]:
                if not _NUMBER.fullmatch(cell) or not (cell or width > 7):
                    raise ValueError(f"row {number} has {cell!r} where the journal had a number")
            return int(whole[0][0]), int(whole[1][0]), ",".join(own[2:-3])
    return None


def _joined(cells: Iterable[str]) -> str:
    return ",".join(re.sub(r"^( ?-?\d+),(\d+)$", r"\1.\2", cell) for cell in cells)


def _header(comments: list[list[str]], last: int) -> Header | None:
    """None if the JSON did not survive, or lacks the design at the `last` position."""
    try:
        header, *amendments = (json.JSONDecoder().raw_decode(_joined(x), 2)[0] for x in comments)
        for amendment in amendments:
            header = header if "note" in amendment else amend(header, amendment)
        return header if last < len(header["designs"]) else None
    except (ValueError, KeyError, TypeError, RecursionError):
        return None


def _guess(comments: list[list[str]], names: list[str], labels: dict[int, str]) -> Header:
    """From the columns, and what is left of the JSON."""
    text, outputs = " ".join(map(_joined, comments)), names[3:-3]

    def last(pattern: str, default: Any) -> Any:
        return [default, *re.findall(pattern, text)][-1]

    if not (run := sorted(position for position in labels if position >= 0)) or run[-1] > 10**6:
        raise ValueError("this copy of a journal has lost its designs")
    study = [*map(int, re.findall(r"\d+", last(r"\bstudy\W+?\[([\d, ]+)\]", "")))]
    header = {
        "seed": int(last(r"\{\W*seed\W+(\d+)", 0)),
        "crn": last(r"\bcrn\W+(true)", "") == "true",
        "simulator": None,
        "cuts": None,
        "best": last(r"\bbest\W+(max)", "min"),
        "factors": [],
        "designs": [labels.get(position, str(position)) for position in range(run[-1] + 1)],
        "study": [position for position in study if position in labels] or run,
    }
    if outputs == ["value"]:
        return header
    named = [name for name in outputs if re.search(rf"\boutput\W+{re.escape(name)}\W*[,}}]", text)]
    return header | {"outputs": outputs, "numeric": outputs, "output": [*named, None][0]}
