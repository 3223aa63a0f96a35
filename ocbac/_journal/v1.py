"""The journal that `checkpoint` keeps. Every version of this format must stay readable.

    # ocbac journal, version 1
    # {"seed": 7, "crn": false, "designs": [3, 4], ...}
    design,replication,seed,value,position,rest,check
    "3",0,1403187652,16.25,0,0,2914408413

`position` is the design's place in the list. `rest` counts the rows still to come from the same
call of a vectorized simulator, which stand or fall together. `check` is the CRC-32 of all that
precedes it but for line ends and earlier checks, so it also shows rows moved or taken out.
"""

import json
import re
import zlib
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ocbac._model.samples import MAX_DESIGNS, MAX_MAGNITUDE, Floats

SIGNATURE = b"# ocbac journal, version "
_FIRST_LINE = SIGNATURE + b"1"
_COLUMNS = b"design,replication,seed,value,position,rest,check"
_HEADER = re.compile(rb"(%s)\r?\n(# [^\r\n]*)\r?\n(%s)\r?\n" % (_FIRST_LINE, _COLUMNS))
_OPEN_QUOTE = rb'"[^"]*+(?:""[^"]*+)*+'
_ROW = re.compile(
    rb'(%s",(\d{1,16}),\d{1,10},([-+.e\d]{1,32}),(\d{1,7}),(\d{1,16}),)(\d{1,10})(\r?\n|\Z)'
    % _OPEN_QUOTE
)
#: Only a label can hold a line break.
_TORN_ROW = re.compile(rb'[^\n]*+|%s(?:"[^\n]*+)?' % _OPEN_QUOTE)
#: pandas takes these for missing values, quoted or not.
_MISSING = re.compile(r"|#?N/?A|#N/A N/A|n/a|-?(NaN|nan|1\.#IND|1\.#QNAN)|<NA>|NULL|null|None")


@dataclass
class Journal:
    header: dict[str, Any]
    #: The bytes up to the end of the last whole call, and the check at that point.
    size: int
    check: int
    #: Outputs by design position, then by replication.
    outputs: dict[int, dict[int, float]] = field(default_factory=dict)

    def stretches(self) -> Iterator[tuple[int, int, Floats]]:
        """(design, first replication, outputs) for each run of consecutive replications."""
        for design, outputs in self.outputs.items():
            numbers = sorted(outputs)
            values = np.array([outputs[number] for number in numbers])
            starts = [0, *(np.flatnonzero(np.diff(numbers) > 1) + 1).tolist()]
            for start, part in zip(starts, np.split(values, starts[1:]), strict=True):
                yield design, numbers[start], part


def encode_header(header: dict[str, Any]) -> tuple[bytes, int]:
    lines = [_FIRST_LINE, b"# " + json.dumps(header, allow_nan=False).encode(), _COLUMNS]
    return b"\n".join(lines) + b"\n", zlib.crc32(b"".join(lines))


def design_field(label: Hashable) -> bytes:
    text = str(label).replace("\0", "\\0")
    if _MISSING.fullmatch(text):
        text = f"'{text}'"
    return b'"%s"' % text.replace('"', '""').encode(errors="backslashreplace")


def encode_rows(
    design: bytes, position: int, rows: Iterable[tuple[int, int, float, int]], check: int
) -> tuple[bytes, int]:
    """`rows` holds (replication, seed, value, rest). Also gives the new check."""
    lines = []
    for replication, seed, value, rest in rows:
        body = b"%s,%d,%d,%r,%d,%d," % (design, replication, seed, value, position, rest)
        check = zlib.crc32(body, check)
        lines.append(b"%s%d\n" % (body, check))
    return b"".join(lines), check


def label_of(entry: Any) -> Hashable:
    """A label from its entry in the header. One that JSON cannot hold comes back as text."""
    if isinstance(entry, list):
        return tuple(map(label_of, entry))
    return str(entry["text"]) if isinstance(entry, dict) else entry


def check_start(content: bytes) -> None:
    """Refuse what cannot be the start of a journal that this version reads."""
    if re.match(_FIRST_LINE + rb"(\r?\n|\Z)", content) or _FIRST_LINE.startswith(content):
        return
    if version := re.match(SIGNATURE + rb"([1-9]\d{0,5})\r?\n", content):
        raise ValueError(
            f"it is a journal of version {int(version[1])}, which needs a newer ocbac than this"
        )
    raise ValueError("it is not an ocbac journal, or its first line is damaged")


def _damage(content: bytes, offset: int) -> ValueError:
    line = content.count(b"\n", 0, offset) + 1
    if line <= 4:
        return ValueError("the journal is damaged in its first four lines")
    return ValueError(
        f"the journal is damaged at line {line:,}: it was edited, or the disk is at fault. A "
        f"copy of its first {line - 1:,} lines can be used in its place"
    )


def _parse_header(content: bytes) -> Journal | None:
    check_start(content)
    found = _HEADER.match(content)
    if found is None:
        lines = content.split(b"\n", 3)
        torn = len(lines) < 3 or (len(lines) == 3 and _COLUMNS.startswith(lines[2]))
        if torn and b"\r" not in content:
            return None
        raise _damage(content, 0)
    try:
        header = json.loads(found[2][2:])
        labels = label_of(header["designs"])
        sound = (
            isinstance(labels, tuple)
            and 2 <= len(labels) <= MAX_DESIGNS
            and type(header["seed"]) is int
            and header["seed"] >= 0
            and type(header["crn"]) is bool
            and isinstance(header["cuts"], dict | None)
            and isinstance(header["simulator"], str | None)
            and header["best"] in ("min", "max")
            and all(isinstance(name, str) for name in header["factors"])
        )
    except (ValueError, KeyError, TypeError, RecursionError):
        sound = False
    if not sound:
        raise _damage(content, 0)
    return Journal(header, found.end(), zlib.crc32(b"".join(found.groups())))


def parse(content: bytes) -> Journal | None:
    """All that was written whole. None if that is not even the header."""
    journal = _parse_header(content)
    if journal is None:
        return None
    k, offset, check = len(journal.header["designs"]), journal.size, journal.check
    call: dict[int, float] = {}
    expected = None
    while row := _ROW.match(content, offset):
        body, number, text, place, remaining, stated, line_end = row.groups()
        check = zlib.crc32(body, check)
        if stated != b"%d" % check:
            if not line_end:
                break
            raise _damage(content, offset)
        design, replication, rest = int(place), int(number), int(remaining)
        try:
            call[replication] = float(text)
        except ValueError:
            raise _damage(content, offset) from None
        if (
            design >= k
            or replication in journal.outputs.get(design, ())
            or expected not in (None, (design, replication, rest))
            or abs(call[replication]) > MAX_MAGNITUDE
        ):
            raise _damage(content, offset)
        offset = row.end()
        if rest:
            expected = design, replication + 1, rest - 1
        else:
            journal.outputs.setdefault(design, {}).update(call)
            journal.size, journal.check, call, expected = offset, check, {}, None
    if not _TORN_ROW.fullmatch(content, offset):
        raise _damage(content, offset)
    return journal
