"""The journal that `checkpoint` keeps. Every version of this format must stay readable.

    # ocbac journal, version 3
    # {"seed": 7, "crn": false, "designs": [3, 4], ...}
    design,replication,seed,value,position,rest,check
    "3",0,1403187652,16.25,0,0,2914408413
    # {"designs": [5], "settings": [null], "study": [2, 0]},1733071226
    "5",0,880129441,15.5,2,0,301877410

`position` is the design's place in the journal's list, which only grows, and keys its stream.
`rest` counts the rows still to come from the same call of a vectorized simulator, which stand or
fall together. `check` is the CRC-32 of all that precedes it but for line ends and earlier checks,
so it also shows lines moved or taken out. If the header lists "outputs", each has a column in
place of `value`, which is empty for a gap.

A line of JSON between rows amends the header. Its "designs" and "settings" are added to the lists,
and any other key replaces the header's: "study" holds the positions of the latest call's designs,
and "maximised" the outputs that some call maximised. A line with a "note" holds a search's state
instead. A search's trials are rows at position -1, known by their label, on the common stream.

Versions 1 (one output) and 2 (named outputs) have no amendments or trials, leave labels such as
=1+1 unescaped, and hold CRC-32s as "settings". Those stay for designs not run since a migration.
"""

import codecs
import json
import re
import zlib
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np

from ocbac._core import _rows
from ocbac._core._outputs import Layout
from ocbac._core._store import Store
from ocbac._model.samples import Floats

SIGNATURE = b"# ocbac journal, version "
VERSION = 3
_BEFORE, _AFTER = ("design", "replication", "seed"), ("position", "rest", "check")
_OPEN_QUOTE = rb'"[^"]*+(?:""[^"]*+)*+'
#: Only a label can hold a line break.
_TORN_ROW = re.compile(rb'[^\n]*+|%s(?:"[^\n]*+)?' % _OPEN_QUOTE)
_AMENDMENT = re.compile(rb"(# (\{.*\}),)(\d{1,10})\r?\n")
#: A row's label, what follows it up to the check, and within that its position.
_ROW_OR_COMMENT = re.compile(rb'(%s")(,.*,(-?\d+),\d+,)\d+|#.*' % _OPEN_QUOTE)
#: pandas takes these for missing values, quoted or not.
_MISSING = re.compile(r"|#?N/?A|#N/A N/A|n/a|-?(NaN|nan|1\.#IND|1\.#QNAN)|<NA>|NULL|null|None")
#: A spreadsheet takes these for formulas.
_FORMULA = re.compile(r"(?![-+](\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)\s*[-+=@]", re.ASCII)
#: It cuts a line of JSON into cells at these. JSON's own commas come before a space and a value.
_BEFORE_FORMULA = re.compile(r"[,;](?=[-+=@]| +[+=@]| +-\D)")
_SAVED_AGAIN = re.compile(rb"# ocbac journal\W+version|design\W+replication\W+seed\W")
_NESTED = frozenset({list, dict})
_CHUNK_BYTES = 2**22

Header = dict[str, Any]


@dataclass
class Journal:
    version: int
    #: With every amendment made.
    header: Header
    store: Store
    #: The bytes up to the end of the last whole call, and the check at that point.
    size: int
    check: int
    #: A search's rows, by the label's field and the replication's number, and its state.
    trials: dict[tuple[bytes, int], Floats] = field(default_factory=dict)
    notes: list[Any] = field(default_factory=list)
    #: The rows that `read` passed over: trials, and those of designs that were dropped.
    left_out: int = 0


def _quoted(text: str) -> bytes:
    return b'"%s"' % text.replace("\0", "\\0").replace('"', '""').encode(errors="backslashreplace")


def design_field(label: Hashable, version: int = VERSION) -> bytes:
    text = str(label)
    misread = _MISSING.fullmatch(text) or (version >= 3 and _FORMULA.match(text))
    return _quoted(f"'{text}'" if misread else text)


def latest_study(header: Header) -> Sequence[int]:
    """The positions of the latest call's designs."""
    return header.get("study") or range(len(header["designs"]))


def design_fields(header: Header, version: int = VERSION) -> list[bytes]:
    """By position. A dropped design whose label has passed to another is marked."""
    labels = [*map(label_of, header["designs"])]
    if dropped := header.get("study") and set(range(len(labels))).difference(header["study"]):
        taken = {labels[position] for position in header["study"]}
        for position in sorted(dropped):
            if labels[position] in taken:
                labels[position] = f"{labels[position]} [{position}]"
            taken.add(labels[position])
    return [design_field(label, version) for label in labels]


def _output_field(name: str) -> bytes:
    """For other readers. It is on one line, not taken for a formula, and not a second `seed`."""
    name = re.sub(r"[\r\n]", " ", name)
    plain = name not in (*_BEFORE, *_AFTER) and not name.lstrip().startswith(("=", "+", "-", "@"))
    return _quoted(name if plain else f"'{name}'")


def _columns(header: Header) -> bytes:
    outputs = [*map(_output_field, header.get("outputs", ()))] or [b"value"]
    return b",".join([*map(str.encode, _BEFORE), *outputs, *map(str.encode, _AFTER)])


def _comment(content: Header) -> bytes:
    text = json.dumps(content, allow_nan=False)
    return b"# " + _BEFORE_FORMULA.sub(lambda mark: f"\\u{ord(mark[0]):04x}", text).encode()


def checked(start: bytes, check: int) -> tuple[bytes, int]:
    check = zlib.crc32(start, check)
    return b"%s%d\n" % (start, check), check


def encode_amendment(amendment: Header, check: int) -> tuple[bytes, int]:
    return checked(_comment(amendment) + b",", check)


def encode_header(header: Header, notes: Iterable[Any] = ()) -> tuple[bytes, int]:
    lines = [b"%s%d" % (SIGNATURE, VERSION), _comment(header), _columns(header)]
    parts, check = [b"\n".join(lines) + b"\n"], zlib.crc32(b"".join(lines))
    for note in notes:
        line, check = encode_amendment({"note": note}, check)
        parts.append(line)
    return b"".join(parts), check


def rewritten(content: bytes, header: Header, notes: Iterable[Any]) -> tuple[bytearray, int]:
    """A sound journal's rows, in order, under a new header and its labels; and the last check."""
    fields, start = design_fields(header), 0
    top, check = encode_header(header, notes)
    lines = bytearray(top)
    for _ in range(3):
        start = content.index(b"\n", start) + 1
    for found in _ROW_OR_COMMENT.finditer(content, start):
        if found[1]:
            label = found[1] if (position := int(found[3])) < 0 else fields[position]
            line, check = checked(label + found[2], check)
            lines += line
    return lines, check


def label_of(entry: Any) -> Hashable:
    """A label from its entry in the header. One that JSON cannot hold comes back as text."""
    if isinstance(entry, list):
        flat = _NESTED.isdisjoint(map(type, entry))
        return tuple(entry if flat else map(label_of, entry))
    return str(entry["text"]) if isinstance(entry, dict) else entry


def maximised(header: Header) -> list[str | None]:
    """The outputs that some call maximised. None stands for an output without a name."""
    first = [header.get("output")] if header["best"] == "max" else []
    return first + list(header.get("maximised", ()))


def _version(line: bytes) -> int | None:
    """None for a first line that was cut short."""
    if SIGNATURE.startswith(line):
        return None
    if found := re.fullmatch(SIGNATURE + rb"([1-9]\d{0,5})(\r?\n)?", line):
        if (version := int(found[1])) > VERSION:
            raise ValueError(
                f"it is a journal of version {version}, which needs a newer ocbac than this"
            )
        return version
    if _SAVED_AGAIN.search(line.replace(b"\0", b"")):
        raise ValueError(
            "it is a journal that another program has saved again, so its rows cannot be checked. "
            "Resume from the original, or pass this copy as the data, to use the rows that it has"
        )
    if line.startswith(b"PK\3\4"):
        raise ValueError("it is a workbook or an archive. A journal resumes only as it was written")
    raise ValueError("it is not an ocbac journal, or its first line is damaged")


def _damage(line: int) -> ValueError:
    if line <= 4:
        return ValueError(
            "the journal is damaged in its first four lines, as when another program has saved "
            "it again. Use the original"
        )
    return ValueError(
        f"the journal is damaged at line {line:,}: it was edited, or the disk is at fault. A "
        f"copy of its first {line - 1:,} lines can be used in its place"
    )


def _names(entry: object) -> bool:
    return isinstance(entry, list) and all(isinstance(name, str) for name in entry)


def _sound_outputs(header: Header) -> bool:
    names = header["outputs"]
    return (
        _names(names)
        and 0 < len(set(names)) == len(names)
        and _names(header["numeric"])
        and set(header["numeric"]) <= set(names)
        and header["output"] in (*header["numeric"], None)
    )


def _is_sound(header: Header, version: int) -> bool:
    labels, study = label_of(header["designs"]), header.get("study", [])
    return (
        isinstance(labels, tuple)
        and (len(labels) >= 2 or (version >= 3 and not labels))
        and type(header["seed"]) is int
        and header["seed"] >= 0
        and type(header["crn"]) is bool
        and isinstance(header["cuts"], dict | None)
        and isinstance(header["simulator"], str | None)
        and header["best"] in ("min", "max")
        and _names(header["factors"])
        and len(header.get("settings", labels)) == len(labels)
        and len(set(study)) == len(study)
        and all(type(position) is int and 0 <= position < len(labels) for position in study)
        and (version >= 3 or (version == 2) == ("outputs" in header))
        and ("outputs" not in header or _sound_outputs(header))
    )


def amend(header: Header, amendment: Header) -> Header:
    amended = header | amendment
    if added := amendment.get("designs"):
        amended["designs"] = header["designs"] + added
        if "settings" in amended:
            before = header.get("settings", [None] * len(header["designs"]))
            amended["settings"] = before + amendment.get("settings", [None] * len(added))
    return amended


def _parse_header(line: bytes, version: int) -> Header:
    try:
        header: Header = json.loads(line[2:])
        if line.startswith(b"# ") and _is_sound(header, version):
            return header
    except (ValueError, KeyError, TypeError, RecursionError):
        pass
    raise _damage(2)


def _read_header(file: IO[bytes]) -> Journal | None:
    """A journal with no rows yet. None if not even the header was written whole."""
    # Some other file may be huge.
    first = file.readline(64)
    version = _version(first.removeprefix(codecs.BOM_UTF8))
    if version is None:
        return None
    lines = [first, file.readline(), file.readline()]
    bare = [line.removesuffix(b"\n").removesuffix(b"\r") for line in lines]
    if not lines[2].endswith(b"\n"):
        torn = not lines[2] or _columns(_parse_header(bare[1], version)).startswith(lines[2])
        if torn and b"\r" not in b"".join(lines):
            return None
        raise _damage(3)
    header = _parse_header(bare[1], version)
    if bare[2] != _columns(header):
        raise _damage(3)
    check = zlib.crc32(b"".join(bare).removeprefix(codecs.BOM_UTF8))
    return Journal(version, header, Store(len(header["designs"])), sum(map(len, lines)), check)


def _take_amendment(journal: Journal, found: re.Match[bytes]) -> bool:
    """False if it is not sound."""
    if (check := zlib.crc32(found[1], journal.check)) != int(found[3]):
        return False
    try:
        amendment = json.loads(found[2])
        if "note" in amendment:
            journal.notes.append(amendment["note"])
        elif _is_sound(header := amend(journal.header, amendment), journal.version):
            journal.header = header
            journal.store = journal.store.take(np.arange(len(header["designs"])))
        else:
            return False
    except (ValueError, KeyError, TypeError, RecursionError):
        return False
    journal.check = check
    return True


def _scan(text: bytes, journal: Journal) -> tuple[int, int]:
    """The end of the last whole call or amendment, and the start of the first unsound line."""
    size, gaps = 0, "outputs" in journal.header
    while True:
        size, journal.check, end = _rows.scan(
            text, size, journal.check, journal.store, gaps, journal.trials
        )
        found = _AMENDMENT.match(text, end) if size == end else None
        if not (found and _take_amendment(journal, found)):
            return size, end
        size = found.end()


def load(file: IO[bytes]) -> Journal | None:
    """All that was written whole, read a few megabytes at a time."""
    if (journal := _read_header(file)) is None:
        return None
    header, text, line = journal.header, b"", 4
    layout = Layout(tuple(header.get("outputs", ())), tuple(header.get("numeric", ())))
    journal.store.lay_out(layout)
    while more := file.read(max(_CHUNK_BYTES, len(text))) + file.readline():
        text += more
        size, end = _scan(text, journal)
        if not _TORN_ROW.fullmatch(text, end):
            raise _damage(line + text.count(b"\n", 0, end))
        journal.size += size
        line += text.count(b"\n", 0, size)
        text = text[size:]
        # A study that is still running may go on to finish the line.
        if not more.endswith(b"\n"):
            break
    if not (journal.store.size or journal.trials):
        # Until its first row, a journal suits any outputs.
        journal.store = Store(journal.store.k)
    return journal


def read(file: IO[bytes]) -> Journal | None:
    """The journal as data: the designs of its latest call, in that call's order."""
    if (journal := load(file)) is None:
        return None
    header, whole = journal.header, journal.store
    if not (study := latest_study(header)):
        raise ValueError(
            "the journal is of a search that has no finalists yet. Pass it as the checkpoint of "
            "the same call, which carries on"
        )
    journal.store = whole.take(np.array(study, dtype=np.int64))
    journal.left_out = whole.size + len(journal.trials)
    journal.header = header | {
        "designs": [header["designs"][position] for position in study],
        "best": "max" if header.get("output") in maximised(header) else "min",
    }
    return journal
