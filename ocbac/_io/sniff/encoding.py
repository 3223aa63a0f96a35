"""What kind of file some bytes are, and for a text, its encoding."""

import codecs
import re

from ocbac._io.plan import Plan, Unsettled, Way

#: UTF-32 comes before UTF-16, whose mark it starts with.
_MARKS = {codecs.BOM_UTF32_LE: "UTF-32", codecs.BOM_UTF32_BE: "UTF-32", codecs.BOM_UTF8: "UTF-8"}
_MARKS |= {codecs.BOM_UTF16_LE: "UTF-16", codecs.BOM_UTF16_BE: "UTF-16"}
#: Code pages to offer, where Windows-1252 fails or may be wrong.
_PAGES = ("cp1250", "cp1251", "shift_jis", "gb18030", "mac_roman", "utf-16")
_OTHERS = [Way("if it is in another encoding, such as this one", encoding=name) for name in _PAGES]
_NOT_READ = {
    rb"SQLite format 3": "an SQLite database",
    rb"(?s).{8}DUCK": "a DuckDB database",
    rb"\x89HDF|CDF[\x01\x02]": "an HDF5 or NetCDF file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"RD[XA]\d\n|X\n\0": "an R data file",
    rb"MATLAB \d\.\d MAT": "a MATLAB file",
    rb"\$FL[23]@": "an SPSS file",
    rb"<stata_dta>": "a Stata file",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "XML or HTML",
    rb"%PDF-": "a PDF",
    rb"\x89PNG|\xff\xd8\xff": "a picture",
    rb"\x28\xb5\x2f\xfd": "packed by Zstandard",
    rb"(?s)7z\xbc\xaf|Rar!\x1a|.{257}ustar": "a 7z, RAR or tar archive",
}


def to_utf8(content: bytes, encoding: str | None, plan: Plan) -> bytes:
    """With plain line endings."""
    for start, kind in _NOT_READ.items():
        if re.match(start, content[:300]):
            fault = f"it is {kind}, which is not a text file of results, a workbook or Parquet"
            raise ValueError(f"{fault}. Save its table as CSV, or load it and pass that")
    if (encoding := encoding or _marked_encoding(content)) or not content.isascii():
        content = _decode(content, encoding, plan).replace("\ufeff", "").encode()
    if b"\0" in content:
        fault = "it is not a text file, a workbook or Parquet, or it is damaged. Save it as CSV"
        raise Unsettled(fault, _OTHERS[-1])
    if b"\r" in content and re.search(rb"\r(?!\n)", content) is None:
        content = content.replace(b"\r", b"")
    elif b"\r" in content:  # Python's csv module, in text mode on Windows, writes two returns
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.removesuffix(b"\x1a")  # DOS's end of file, which `copy a+b` still writes


def _marked_encoding(content: bytes) -> str | None:
    for mark in filter(content.startswith, _MARKS):
        return _MARKS[mark]
    # Without a mark, UTF-16 shows in the zero half of each digit.
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > max(min(len(content), 2000) / 4, 4 * min(even, odd)):
        return "UTF-16LE" if odd > even else "UTF-16BE"
    return None


def _decode(content: bytes, encoding: str | None, plan: Plan) -> str:
    try:
        text = content.decode(encoding or "UTF-8")
    except UnicodeError as error:
        if encoding is not None or (western := _as_western(content)) is None:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            fault = f"row {row} is not {encoding or 'UTF-8 or Windows-1252'} text. Save it as UTF-8"
            raise Unsettled(fault, *_OTHERS) from None
        text, encoding = western, "Windows-1252"
        plan.note("The file is not UTF-8, and was read as Windows-1252", *_OTHERS[:2])
    if encoding not in (None, "UTF-8"):
        plan.form.append(str(encoding))
        plan.options["encoding"] = encoding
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
