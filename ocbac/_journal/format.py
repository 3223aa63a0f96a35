"""The journal that `checkpoint` keeps. Every version of this format must stay readable.

    # ocbac journal, version 1
    # {"seed": 7, "crn": false, "designs": [3, 4], ...}
    design,replication,seed,value,position,rest,check
    "3",0,1403187652,16.25,0,0,2914408413

`position` is the design's place in the list. `rest` counts the rows still to come from the same
call of a vectorized simulator, which stand or fall together. `check` is the CRC-32 of all that
precedes it but for line ends and earlier checks, so it also shows rows moved or taken out.

Version 2 is for a simulator that names its outputs. The header lists them as "outputs", and each
has a column in place of `value`, which is empty for a gap.
"""

import json
import re
import zlib
from collections.abc import Hashable
from dataclasses import dataclass
from typing import IO, Any

from ocbac._core import _rows
from ocbac._core._outputs import Layout
from ocbac._core._store import Store
from ocbac._model.samples import MAX_DESIGNS

SIGNATURE = b"# ocbac journal, version "
_VERSIONS = (b"1", b"2")
_BEFORE, _AFTER = ("design", "replication", "seed"), ("position", "rest", "check")
_OPEN_QUOTE = rb'"[^"]*+(?:""[^"]*+)*+'
#: Only a label can hold a line break.
_TORN_ROW = re.compile(rb'[^\n]*+|%s(?:"[^\n]*+)?' % _OPEN_QUOTE)
#: pandas takes these for missing values, quoted or not.
_MISSING = re.compile(r"|#?N/?A|#N/A N/A|n/a|-?(NaN|nan|1\.#IND|1\.#QNAN)|<NA>|NULL|null|None")
_NESTED = frozenset({list, dict})
_CHUNK_BYTES = 2**22


@dataclass
class Journal:
    header: dict[str, Any]
    store: Store
    #: The bytes up to the end of the last whole call, and the check at that point.
    size: int
    check: int


def _quoted(text: str) -> bytes:
    return b'"%s"' % text.replace("\0", "\\0").replace('"', '""').encode(errors="backslashreplace")


def design_field(label: Hashable) -> bytes:
    text = str(label)
    return _quoted(f"'{text}'" if _MISSING.fullmatch(text) else text)


def _output_field(name: str) -> bytes:
    """For other readers. It is on one line, not taken for a formula, and not a second `seed`."""
    name = re.sub(r"[\r\n]", " ", name)
    plain = name not in (*_BEFORE, *_AFTER) and not name.lstrip().startswith(("=", "+", "-", "@"))
    return _quoted(name if plain else f"'{name}'")


def _columns(header: dict[str, Any]) -> bytes:
    outputs = [*map(_output_field, header.get("outputs", ()))] or [b"value"]
    return b",".join([*map(str.encode, _BEFORE), *outputs, *map(str.encode, _AFTER)])


def encode_header(header: dict[str, Any]) -> tuple[bytes, int]:
    described = b"# " + json.dumps(header, allow_nan=False).encode()
    lines = [SIGNATURE + _VERSIONS["outputs" in header], described, _columns(header)]
    return b"\n".join(lines) + b"\n", zlib.crc32(b"".join(lines))


def label_of(entry: Any) -> Hashable:
    """A label from its entry in the header. One that JSON cannot hold comes back as text."""
    if isinstance(entry, list):
        flat = _NESTED.isdisjoint(map(type, entry))
        return tuple(entry if flat else map(label_of, entry))
    return str(entry["text"]) if isinstance(entry, dict) else entry


def _check_start(line: bytes) -> None:
    if SIGNATURE.startswith(line) or re.fullmatch(SIGNATURE + rb"[12](\r?\n)?", line):
        return
    if version := re.fullmatch(SIGNATURE + rb"([1-9]\d{0,5})\r?\n", line):
        raise ValueError(
            f"it is a journal of version {int(version[1])}, which needs a newer ocbac than this"
        )
    raise ValueError("it is not an ocbac journal, or its first line is damaged")


def _damage(line: int) -> ValueError:
    if line <= 4:
        return ValueError("the journal is damaged in its first four lines")
    return ValueError(
        f"the journal is damaged at line {line:,}: it was edited, or the disk is at fault. A "
        f"copy of its first {line - 1:,} lines can be used in its place"
    )


def _names(entry: object) -> bool:
    return isinstance(entry, list) and all(isinstance(name, str) for name in entry)


def _parse_header(first: bytes, second: bytes) -> dict[str, Any]:
    try:
        header: dict[str, Any] = json.loads(second[2:])
        labels, named = label_of(header["designs"]), first.endswith(b"2")
        sound = (
            second.startswith(b"# ")
            and isinstance(labels, tuple)
            and 2 <= len(labels) <= MAX_DESIGNS
            and type(header["seed"]) is int
            and header["seed"] >= 0
            and type(header["crn"]) is bool
            and isinstance(header["cuts"], dict | None)
            and isinstance(header["simulator"], str | None)
            and header["best"] in ("min", "max")
            and _names(header["factors"])
            and len(header.get("settings", labels)) == len(labels)
            and named == ("outputs" in header)
            and (not named or _sound_outputs(header))
        )
    except (ValueError, KeyError, TypeError, RecursionError):
        sound = False
    if not sound:
        raise _damage(2)
    return header


def _sound_outputs(header: dict[str, Any]) -> bool:
    names = header["outputs"]
    return (
        _names(names)
        and 0 < len(set(names)) == len(names)
        and _names(header["numeric"])
        and set(header["numeric"]) <= set(names)
        and header["output"] in (*header["numeric"], None)
    )


def read_header(file: IO[bytes]) -> Journal | None:
    """A journal with no rows yet. None if not even the header was written whole."""
    # Some other file may be huge.
    _check_start(first := file.readline(64))
    lines = [first, file.readline(), file.readline()]
    bare = [line.removesuffix(b"\n").removesuffix(b"\r") for line in lines]
    if not lines[2].endswith(b"\n"):
        torn = not lines[2] or _columns(_parse_header(*bare[:2])).startswith(lines[2])
        if torn and b"\r" not in b"".join(lines):
            return None
        raise _damage(3)
    header = _parse_header(*bare[:2])
    if bare[2] != _columns(header):
        raise _damage(3)
    return Journal(
        header, Store(len(header["designs"])), sum(map(len, lines)), zlib.crc32(b"".join(bare))
    )


def read_rows(file: IO[bytes], journal: Journal) -> None:
    """Add all that was written whole, a few megabytes at a time."""
    header, store, text, line = journal.header, journal.store, b"", 4
    store.lay_out(Layout(tuple(header.get("outputs", ())), tuple(header.get("numeric", ()))))
    while more := file.read(max(_CHUNK_BYTES, len(text))) + file.readline():
        text += more
        size, journal.check, end = _rows.scan(text, journal.check, store, "outputs" in header)
        if not _TORN_ROW.fullmatch(text, end):
            raise _damage(line + text.count(b"\n", 0, end))
        journal.size += size
        line += text.count(b"\n", 0, size)
        text = text[size:]
        # A study that is still running may go on to finish the line.
        if not more.endswith(b"\n"):
            break
    if not store.size:
        # Until its first row, a journal suits any outputs.
        journal.store = Store(store.k)


def read(file: IO[bytes]) -> Journal | None:
    if journal := read_header(file):
        read_rows(file, journal)
    return journal
