"""Files, in the forms that people save them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ocbac._io import journal, netlogo
from ocbac._io.files import binary
from ocbac._io.files.options import FileOptions
from ocbac._io.files.source import read_bytes, source_name, to_utf8
from ocbac._io.files.text import find_dialect, read_text
from ocbac._io.formula import Formula
from ocbac._io.frames import from_frame
from ocbac._io.report import Report
from ocbac._io.rows import drop_other_rows
from ocbac._journal.format import SIGNATURE
from ocbac._model.samples import Samples
from ocbac._text import counted, listing

#: Takes UTF-8 text with plain line endings, and fills in the report.
Reader = Callable[[bytes, Formula | None, FileOptions, Report], Samples]


def _read_delimited(
    text: bytes, formula: Formula | None, options: FileOptions, report: Report
) -> Samples:
    text, delimiter = find_dialect(text, options, report)
    frame = read_text(text, delimiter, formula, options, report)
    return from_frame(frame, formula, options.layout, report)


def _read_netlogo(
    text: bytes, formula: Formula | None, options: FileOptions, report: Report
) -> Samples:
    report.form.append("NetLogo BehaviorSpace")
    header = netlogo.header_row(text)
    return _read_delimited(text, formula, replace(options, header=options.header or header), report)


#: Text formats that announce themselves: a pattern for how the file starts, and its reader.
SIGNED_FORMATS: dict[bytes, Reader] = {
    rb'"?BehaviorSpace results': _read_netlogo,
}


def from_file(source: Any, formula: Formula | None, options: FileOptions) -> Samples:
    name, report = source_name(source), Report(from_file=True)
    try:
        table = _read(read_bytes(source, report), formula, options, report)
    except ValueError as error:
        # What was skipped may be why too little is left.
        short = report.skipped and "at least two" in str(error)
        skipped = f". Skipped {'; '.join(report.skipped)}" if short else ""
        raise ValueError(f"{name[:200]}: {error}{skipped}") from None
    origin = (
        f"Read {name} ({', '.join(report.form)}): {report.layout}; "
        f"{counted(len(table.labels), 'design')} ({listing(table.labels)}); "
        f"{counted(report.rows_used, 'row')} used. "
        + (f"Skipped {'; '.join(report.skipped)}." if report.skipped else "Nothing skipped.")
    )
    return replace(table, origin=origin, notes=(*table.notes, *report.notes))


def _read(content: bytes, formula: Formula | None, options: FileOptions, report: Report) -> Samples:
    if content.startswith(SIGNATURE):
        # Its checks cover the very bytes, so it is read before any text is tidied.
        options.refuse("a journal", *vars(options))
        return journal.read_journal(content, formula, report)
    if content.startswith(binary.OLD_WORKBOOK):
        raise ValueError("it is an .xls or a password-protected workbook. Save it as .xlsx or CSV")
    if content.startswith(binary.WORKBOOK):
        options.refuse("a workbook", "delimiter", "encoding")
        text = binary.workbook_to_csv(content, options, report)
        frame = read_text(text, ",", formula, options, report)
    elif content.startswith(binary.PARQUET) and b"\0" in content:
        options.refuse("a Parquet file", "sheet", "delimiter", "decimal", "encoding", "header")
        frame = drop_other_rows(binary.read_parquet(content, report), formula, report)
    else:
        options.refuse("a text file", "sheet")
        text = to_utf8(content, options.encoding, report)
        signed = (reader for start, reader in SIGNED_FORMATS.items() if re.match(start, text))
        return next(signed, _read_delimited)(text, formula, options, report)
    return from_frame(frame, formula, options.layout, report)
