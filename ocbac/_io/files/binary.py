"""Excel workbooks and Parquet files, whose readers are optional."""

import csv
import importlib
import io
import warnings
from typing import Any

import pandas as pd

from ocbac._checks import unknown_name
from ocbac._io.files.options import FileOptions, check_bytes, check_cells
from ocbac._io.files.source import ZIP
from ocbac._io.formula import fold
from ocbac._io.report import Report, option
from ocbac._text import listing

WORKBOOK, PARQUET = ZIP, b"PAR1"
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"


def _require(module: str, kind: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"reading {kind} needs {package} (ocbac's {extra!r} extra). Install it with: "
            f"pip install {package}"
        ) from error


def workbook_to_csv(content: bytes, options: FileOptions, report: Report) -> bytes:
    """The sheet as text, so that titles, footers and numbers typed as text are met in one place."""
    if b"xl/workbook.xml" not in content:  # an archive's list of names is not compressed
        raise ValueError(
            "it is an archive of several files, and not an .xlsx workbook. Unpack it, or save it "
            "as CSV"
        )
    openpyxl = _require("openpyxl", "an .xlsx workbook", "excel")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not needed
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, options.sheet)
            report.form.append(f"sheet {sheet.title!r}")
            return _sheet_to_csv(sheet, options.decimal or ".")
    except (ValueError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise ValueError(f"the workbook is damaged ({error!r})") from error


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [
            sheet for sheet in sheets if sheet.sheet_state == "visible" and _has_numbers(sheet)
        ]
        if len(filled) > 1:
            raise ValueError(
                f"it has several sheets: {listing([sheet.title for sheet in filled], 10)}. "
                f"Choose one, as in {option('sheet', filled[0].title)}"
            )
        return (filled or sheets)[0]
    for sheet in sheets:
        if isinstance(wanted, str) and fold(sheet.title) == fold(wanted):
            return sheet
    if str(wanted).isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise unknown_name("sheet", wanted, titles)


def _has_numbers(sheet: Any) -> bool:
    """Enough of them for a table of results, as against a page of notes."""
    found = 0
    for row in sheet.iter_rows(max_row=1100, values_only=True):
        found += sum(str(cell)[-1:].isdigit() or isinstance(cell, bool) for cell in row)
        if found >= 4:
            return True
    return False


def _sheet_to_csv(sheet: Any, decimal: str) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    width = 1
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell_text(cell, decimal) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        writer.writerow(cells)
        width = max(width, len(cells))
        check_cells(number, max(width, 50))
        check_bytes(text.tell())
    return text.getvalue().encode()


def _cell_text(cell: object, decimal: str) -> str:
    if isinstance(cell, float):
        return repr(cell).replace(".", decimal)
    return "" if cell is None else " ".join(str(cell).split())


def read_parquet(content: bytes, report: Report) -> pd.DataFrame:
    parquet = _require("pyarrow.parquet", "a Parquet file", "parquet")
    arrow = importlib.import_module("pyarrow")
    report.form.append("Parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        about = file.metadata
        check_cells(about.num_rows, about.num_columns)
        check_bytes(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        frame: pd.DataFrame = file.read().to_pandas()
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet data is damaged or cut short ({error})") from None
    return frame
