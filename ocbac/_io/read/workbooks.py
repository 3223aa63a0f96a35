"""Workbooks and Parquet files, whose readers are optional."""

import csv
import datetime
import importlib
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, cast

import pandas as pd

from ocbac._io.options import MAX_OBJECTS, MAX_TITLE_ROWS, check_bytes, check_cells, check_expansion
from ocbac._io.read.text import trimmed

OLD_WORKBOOK, PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1"
_TAG = re.compile(rb"<(?:[\w.-]+:)?(table|table-row|(?:covered-)?table-cell|s)(?=[\s/>])([^<]*)")


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    rows: Callable[[], Iterable[Sequence[object]]]

    def has_numbers(self, enough: int) -> bool:
        """Enough of them for a table of results, as against a page of notes."""
        cells = (str(x)[-5:] for row in islice(self.rows(), MAX_TITLE_ROWS + 100) for x in row)
        numbers = filter(re.compile(r"(\d ?[a-z%)]{0,3}|True|False)$").search, cells)
        return len([*islice(numbers, enough)]) == enough


def _require(module: str, kind: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0].replace("_", "-")
        needs = f"reading {kind} needs {package} (ocbac's {extra!r} extra)"
        raise ImportError(f"{needs}. Install it with: pip install {package}") from error


@contextmanager
def open_workbook(content: bytes) -> Iterator[list[Sheet]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not needed
            yield (_xls if content.startswith(OLD_WORKBOOK) else _zipped)(content)
    except (ValueError, MemoryError, ImportError):
        raise
    except Exception as error:  # the libraries pass on whatever their zip and XML readers raise
        fault = f"the workbook is damaged, or has a password ({error!r:.100})"
        raise ValueError(f"{fault}. Save it as .xlsx or CSV") from error


def _zipped(content: bytes) -> list[Sheet]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "content.xml" in archive.namelist():
        _check_repeats(archive.read("content.xml"), len(content))
        calamine = _require("python_calamine", "an .ods workbook", "excel")
        book = calamine.load_workbook(io.BytesIO(content))

        def rows(title: str) -> Any:
            return book.get_sheet_by_name(title).to_python(skip_empty_area=False)

        shown, sheets = calamine.SheetVisibleEnum.Visible, book.sheets_metadata
        return [Sheet(x.name, x.visible == shown, partial(rows, x.name)) for x in sheets]
    if "xl/workbook.xml" not in archive.namelist():
        fault = f"it is a zip archive of several files ({archive.namelist()[-1]!r:.60}, ...)"
        raise ValueError(f"{fault}, not an .xlsx or .ods workbook. Unpack it and pass the folder")
    openpyxl = _require("openpyxl", "an .xlsx workbook", "excel")
    sheets = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state them wrongly
    values = [partial(sheet.iter_rows, values_only=True) for sheet in sheets]
    return [Sheet(x.title, x.sheet_state == "visible", values[at]) for at, x in enumerate(sheets)]


def _check_repeats(xml: bytes, packed: int) -> None:
    """An .ods packs equal rows, cells and spaces by a count, and calamine unpacks them at once."""
    row = column = width = cells = before = size = times = across = 0
    tags = list(_TAG.finditer(xml))
    for tag, end in zip(tags, [*(each.start() for each in tags[1:]), len(xml)], strict=False):
        found = re.search(rb"(?:-repeated|:c)\s*=\s*[\"']([^\"']*)", tag[2])
        count = max(1, int(found[1])) if found else 1
        if tag[1] == b"table":
            row, width, before = 0, 0, before + cells
        elif tag[1] == b"table-row":
            row, column, times = row + count, 0, count
        elif tag[1] == b"s":
            size += times * across * (count + end - tag.end())
        else:
            column, across = column + count, count
            if re.search(rb"value|formula", tag[2]) or not tag[2].rstrip().endswith(b"/>"):
                width, size = max(width, column), size + times * count * (end - tag.end())
                cells = row * width
                check_cells(row + before // width, width, MAX_OBJECTS)
        check_expansion(packed, size)


def _xls(content: bytes) -> list[Sheet]:
    """xlrd reads a row at a time. calamine would fill the rectangle round two far cells."""
    xlrd = _require("xlrd", "an .xls workbook", "excel")
    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:  # in days, and one in the first year is a duration
            lapse = datetime.timedelta(seconds=round(cell.value * 86400, 3))
            return lapse if lapse.days < 366 else xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Any:
        return ([value(cell) for cell in row] for row in sheet.get_rows())

    return [Sheet(each.name, not each.visibility, partial(rows, each)) for each in book.sheets()]


def sheet_to_csv(sheet: Sheet, decimal: str) -> bytes:
    """As text, so that titles, footers and numbers typed as text are met in one place."""

    def written(cell: object) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", decimal)
        return " ".join(str(cell).split())

    writer, width = csv.writer(text := io.StringIO(), lineterminator="\n"), 50
    for number, row in enumerate(sheet.rows(), 1):
        writer.writerow(cells := trimmed(["" if cell is None else written(cell) for cell in row]))
        check_cells(number, width := max(width, len(cells)))
        check_bytes(text.tell())
    return text.getvalue().encode()


def read_parquet(content: bytes) -> pd.DataFrame:
    parquet = _require("pyarrow.parquet", "a Parquet file", "parquet")
    arrow = importlib.import_module("pyarrow")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(content))
        about = file.metadata
        check_cells(about.num_rows, about.num_columns)
        check_bytes(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        return cast(pd.DataFrame, file.read().to_pandas())
    except (arrow.ArrowException, OSError) as error:
        raise ValueError(f"the Parquet data is damaged or cut short ({error})") from None
