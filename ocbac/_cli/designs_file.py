"""The designs of `ocbac run`: names in the first row, then a row a design, all kept as text."""

import csv
import io
import re

from ocbac._cli.output import tell
from ocbac._io.plan import Plan
from ocbac._io.read.numerals import any_number
from ocbac._io.read.source import ZIP, read_bytes, source_name
from ocbac._io.read.workbooks import OLD_WORKBOOK
from ocbac._io.sniff.encoding import to_utf8
from ocbac._workers.program import RESERVED


def _rows(text: str) -> list[tuple[int, list[str]]]:
    """Each row that is not blank, with its line number."""
    # Excel's hint. Its line stays, empty, so that the others keep their numbers.
    declared = re.match(r'"?sep=([\t -~])"?[,;\t ]*(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    first_line = text.lstrip().partition("\n")[0]
    # Only the names tell the delimiter: a value may hold anything.
    delimiter = declared[1] if declared else max(",;\t", key=first_line.count)
    reader = csv.reader(
        io.StringIO(text),
        delimiter=delimiter,
        skipinitialspace=f"{delimiter} " in first_line,
        strict=True,
    )
    try:
        return [(reader.line_num, row) for row in reader if "".join(row).strip()]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num} is not valid CSV ({error})") from None


def _text(path: str) -> str:
    plan = Plan()
    content = read_bytes(path, plan.form)
    if content.startswith((ZIP, OLD_WORKBOOK)):
        raise ValueError("it is a workbook or an archive. Save it as CSV")
    try:
        text = to_utf8(content, None, plan).decode()
    except ValueError:  # whose advice is a flag that only `select` has
        raise ValueError("it is not text in a known encoding. Save it as CSV in UTF-8") from None
    if "Windows-1252" in plan.form:
        tell(
            "note",
            "The designs file is not UTF-8, and was read as Windows-1252. If its values look "
            "wrong, save it as UTF-8.",
        )
    return text


def _read(path: str) -> tuple[list[str], list[list[str]]]:
    rows = _rows(_text(path))
    if len(rows) < 3:
        raise ValueError(
            "it needs a row of column names, then a row for each of two or more designs"
        )
    # A spreadsheet may save empty columns at the right.
    width = max(at + 1 for _, row in rows for at, cell in enumerate(row) if cell.strip())
    rows = [(line, row[:width]) for line, row in rows]
    columns = [name.strip() for name in rows[0][1]]
    for position, name in enumerate(columns):
        if not name or name in columns[:position]:
            raise ValueError(
                f"column {position + 1} needs a name of its own, not {name!r}. The names must be "
                "the first line, with no title above them"
            )
        if name in RESERVED:
            raise ValueError(f"ocbac fills in {{{name}}} itself, so rename the column {name!r}")
    lines: dict[tuple[str, ...], int] = {}
    for line, row in rows[1:]:
        if len(row) != len(columns):
            raise ValueError(
                f"line {line} has {len(row)} values for {len(columns)} columns. Put quotes round "
                "a value that holds a comma, and remove any title above the names"
            )
        if [cell.strip() for cell in row] == columns:
            raise ValueError(f"line {line} repeats the column names. Remove it")
        if (earlier := lines.setdefault(tuple(row), line)) != line:
            raise ValueError(f"lines {earlier} and {line} hold the same design")
    _warn_of_commas(rows[1:])
    return columns, [row for _, row in rows[1:]]


def _warn_of_commas(rows: list[tuple[int, list[str]]]) -> None:
    """C's atof, and much else, reads 0,5 as 0 without complaint."""
    for line, row in rows:
        for cell in row:
            if "," in cell and any_number(cell) is not None:
                tell(
                    "warning",
                    f"line {line} of the designs file has {cell!r}, which the program gets as it "
                    "is spelt. Most programs misread a number with a comma in it",
                )
                return


def read_designs(path: str) -> tuple[list[str], list[list[str]]]:
    """The column names, and each design's values."""
    try:
        return _read(path)
    except ValueError as error:
        raise ValueError(f"{source_name(path)}: {error}") from None
