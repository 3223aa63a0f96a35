"""From a path or a stream to bytes, and from those to UTF-8 text with plain line endings."""

import bz2
import codecs
import difflib
import errno
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ocbac._io.files.options import check_bytes
from ocbac._io.report import Report, option

ZIP = b"PK\x03\x04"
_CHUNK = 2**22
#: Results shrink by a factor of 2 to 30. Far more than that, at this size, is a bomb.
_BOMB_SIZE, _BOMB_RATIO = 2**25, 200

_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)


def source_name(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    name = getattr(source, "name", None)
    return name if isinstance(name, str) else "the stream"


def read_bytes(source: Any, report: Report) -> bytes:
    """The whole content, unpacked. The first bytes tell the kind of file, not its name."""
    if not isinstance(source, str | os.PathLike):
        content = _drain(source, check_bytes)
    elif source == "-":
        content = _drain(getattr(sys.stdin, "buffer", sys.stdin), check_bytes)
    else:
        content = _read_path(source)
    for magic, (name, unpack) in _COMPRESSIONS.items():
        if re.match(magic, content):
            report.form.append(name)
            try:
                content = _unpack(content, unpack)
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise ValueError(f"the {name} data is damaged or cut short ({error})") from None
            break
    return _unzip(content, report) if content.startswith(ZIP) else content


def _unpack(content: bytes, unpack: Callable[[IO[bytes]], Any]) -> bytes:
    """The ratio is watched all the way, so that a large bomb is refused as soon as a small one."""
    packed = io.BytesIO(content)
    return _drain(unpack(packed), lambda size: _check_expansion(packed.tell(), size))


def _unzip(content: bytes, report: Report) -> bytes:
    """An archive's only file. Anything else, such as a workbook, is left for its own reader."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if "__MACOSX" not in each.filename]
            files = [each for each in members if not each.is_dir()]
            _check_expansion(len(content), sum(each.file_size for each in files))
            if len(files) != 1:
                return content
            report.form.append("zip")
            with archive.open(files[0]) as stream:
                return _drain(stream, check_bytes)  # zipfile stops at the stated size
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the archive or workbook is damaged or cut short ({error})") from None


def _read_path(source: "str | os.PathLike[str]") -> bytes:
    name = os.fsdecode(source)
    if "\n" in name or "://" in name:
        raise ValueError(
            "text given as data must be the path of a local file. Download a URL first; for the "
            "content of a file, pass ocbac.read_results(io.StringIO(text))"
        )
    path = Path(os.path.expanduser(name))
    if not path.exists():
        siblings = os.listdir(path.parent)[:2000] if path.parent.is_dir() else []
        nearest = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise FileNotFoundError(errno.ENOENT, f"No such file{hint}", name)
    if path.is_dir():
        raise ValueError("it is a folder. Join its results into one file, or into a DataFrame")
    with path.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        check_bytes(size)
        return stream.read(size) if size and path.is_file() else _drain(stream, check_bytes)


def _drain(stream: IO[Any], check: Callable[[int], None]) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk.encode() if isinstance(chunk, str) else chunk)
        check(content.tell())
    return content.getvalue()


def _check_expansion(packed: int, size: int) -> None:
    if size > max(_BOMB_SIZE, _BOMB_RATIO * packed):
        raise ValueError(
            f"it would unpack to more than {_BOMB_RATIO} times its size, which is the limit. If it "
            "really holds results, unpack it and save it as a CSV file"
        )
    check_bytes(size)


def to_utf8(content: bytes, encoding: str | None, report: Report) -> bytes:
    encoding = encoding or _marked_encoding(content)
    if encoding is not None or not content.isascii():
        content = _decode(content, encoding, report).replace("\ufeff", "").encode()
    if b"\0" in content:
        raise ValueError(
            "it is not a text file, an .xlsx workbook or a Parquet file, or it is damaged. Save "
            f"it as CSV, or name its encoding, as in {option('encoding', 'utf-16')}"
        )
    if b"\r" in content:
        content = _plain_line_endings(content)
    return content.removesuffix(b"\x1a")  # DOS's end of file, which `copy a+b` still writes


def _plain_line_endings(content: bytes) -> bytes:
    if re.search(rb"\r(?!\n)", content) is None:
        return content.replace(b"\r", b"")
    # Python's csv module, in text mode on Windows, ends lines with two returns.
    content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n")
    return content.replace(b"\r", b"\n")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each digit.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(min(len(content), 2000) / 4, 4 * min(even, odd)):
        return "UTF-16LE" if odd > even else "UTF-16BE"
    return None


def _decode(content: bytes, encoding: str | None, report: Report) -> str:
    advice = f"name the encoding, as in {option('encoding', 'cp1250')}"
    try:
        text = content.decode(encoding or "UTF-8")
    except UnicodeError as error:
        if encoding is None and (western := _as_western(content)) is not None:
            report.form.append("Windows-1252")
            report.notes.append(
                "The file is not UTF-8, and was read as Windows-1252. If names look wrong, "
                f"{advice}."
            )
            return western
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise ValueError(
            f"row {row} is not {encoding or 'UTF-8 or Windows-1252'} text. Save it as UTF-8, "
            f"or {advice}"
        ) from None
    if encoding not in (None, "UTF-8"):
        report.form.append(str(encoding))
    return text


def _as_western(content: bytes) -> str | None:
    """Joined files may be partly UTF-8, and those parts are kept."""
    try:
        if re.search(rb"\xc3[\x80-\xbf]", content) is None:
            return content.decode("cp1252")
        text = content.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]", lambda x: bytes([ord(x[0]) & 255]).decode("cp1252"), text)
    except UnicodeError:
        return None
