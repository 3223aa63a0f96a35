"""From a path or a stream to its bytes, unpacked."""

import bz2
import difflib
import errno
import glob
import gzip
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ocbac._io.options import MAX_FILES, check_bytes, check_expansion
from ocbac._io.plan import Plan
from ocbac._text import counted

ZIP = b"PK\x03\x04"
_CHUNK = 2**22
_SUFFIXES = r"(?i)(\.(csv|tsv|txt|dat|out|log|jsonl?|ndjson|xls[xm]?|ods|parquet|gz|bz2|xz|zip))+$"

_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh\d1AY&SY": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}


def source_name(source: Any) -> str:
    """Empty for data in memory."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source) or "''"
    if isinstance(source, list | tuple):
        paths = source and all(isinstance(each, str | os.PathLike) for each in source)
        return f"{len(source):,} files" if paths else ""
    if not callable(getattr(type(source), "read", None)):
        return ""
    return name if isinstance(name := getattr(source, "name", None), str) and name else "the stream"


def list_files(source: Any, plan: Plan) -> dict[str, Path]:
    """The files of a folder, glob or list by label. Nothing for one file."""
    others: list[Path] = []
    name = os.path.expanduser(source) if isinstance(source, str | os.PathLike) else ""
    if isinstance(source, list | tuple):
        paths = [Path(each).expanduser() for each in source]
    elif os.path.isdir(name):
        inside = sorted(islice(Path(name).iterdir(), MAX_FILES + 1))
        paths = [each for each in inside if each.name[0] not in ".~" and each.is_file()]
        paths = [each for each in paths if not each.name.lower().startswith("readme")]
        paths = [each for each in paths if re.search(_SUFFIXES, each.name)] or paths
        others = sorted({*inside} - {*paths})
        if not any(each.stat().st_size for each in paths):
            raise ValueError("it is a folder with no results in it")
    else:
        most = 0 if os.path.exists(name) else MAX_FILES + 1
        found = islice(glob.iglob(name, recursive=True), most)
        paths = sorted(Path(each) for each in found if os.path.isfile(each))
    if len(paths) + len(others) > MAX_FILES:
        raise ValueError(f"it has more than {MAX_FILES:,} files, which is the limit. Join them")
    check_bytes(sum(each.stat().st_size for each in paths))
    whole = [os.path.abspath(each) for each in paths]
    if len(set(whole)) < len(whole):
        raise ValueError("a file is listed twice")
    # The shortest kind of name that tells them apart.
    stems = [re.sub(_SUFFIXES, "", each.name) for each in paths]
    choices = (stems, [each.parent.name for each in paths], [each.name for each in paths], whole)
    labels = next(names for names in choices if len(set(names)) == len(paths))
    plan.form += [counted(len(paths), "file")] if paths else []
    plan.skip("file", [each.name for each in others], "not named as results are")
    return dict(zip(labels, paths, strict=True))


def read_bytes(source: Any, form: list[str]) -> bytes:
    """The whole content, unpacked. The first bytes tell the kind of file, not its name."""
    source = getattr(sys.stdin, "buffer", sys.stdin) if source == "-" else source
    content = _read_path(source) if isinstance(source, str | os.PathLike) else _drain(source)
    if kinds := [kind for magic, kind in _COMPRESSIONS.items() if re.match(magic, content)]:
        (name, unpack), packed = kinds[0], io.BytesIO(content)
        form.append(name)
        try:  # the ratio is watched all the way, to refuse a large bomb as soon as a small one
            content = _drain(unpack(packed), lambda size: check_expansion(packed.tell(), size))
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            raise ValueError(f"the {name} data is damaged or cut short ({error})") from None
    return _unzip(content, form) if content.startswith(ZIP) else content


def _unzip(content: bytes, form: list[str]) -> bytes:
    """An archive's only file. Anything else, such as a workbook, is left for its own reader."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = [each for each in archive.infolist() if "__MACOSX" not in each.filename]
            files = [each for each in members if not each.is_dir()]
            check_expansion(len(content), sum(each.file_size for each in files))
            if len(files) != 1:
                return content
            form.append("zip")
            with archive.open(files[0]) as stream:
                return _drain(stream)  # zipfile stops at the stated size
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, zlib.error) as error:
        raise ValueError(f"the archive or workbook is damaged or cut short ({error})") from None


def _read_path(source: "str | os.PathLike[str]") -> bytes:
    name = os.fsdecode(source)
    if "\n" in name or "://" in name:
        fault = "text given as data must be the path of a local file. Download a URL first"
        raise ValueError(f"{fault}; for content, pass ocbac.read_results(io.StringIO(text))")
    path = Path(os.path.expanduser(name))
    if not path.exists():
        siblings = os.listdir(path.parent)[:2000] if path.parent.is_dir() else []
        nearest = difflib.get_close_matches(path.name, siblings, n=1, cutoff=0.8)
        hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
        raise FileNotFoundError(errno.ENOENT, f"No such file{hint}", name)
    with path.open("rb") as stream:
        check_bytes(size := os.fstat(stream.fileno()).st_size)
        return stream.read(size) if size and path.is_file() else _drain(stream)


def _drain(stream: IO[Any], check: Callable[[int], None] = check_bytes) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        content.write(chunk.encode() if isinstance(chunk, str) else chunk)
        check(content.tell())
    return content.getvalue()
