"""A DataFrame to a table, in whichever layout it has."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from ocbac._io import layout as columns
from ocbac._io import netlogo, summaries
from ocbac._io.averages import derived_columns
from ocbac._io.formula import Formula
from ocbac._io.long import from_long, with_index_columns
from ocbac._io.report import Report, option
from ocbac._io.values import (
    NUMERIC_KINDS,
    Unreadable,
    cell_place,
    other_than_numeric,
    to_float,
    to_floats,
)
from ocbac._io.wide import from_matrix
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._text import shown

Layout = Literal["wide", "transposed", "summary"]


def is_polars(data: object) -> bool:
    return any(kind.__module__.startswith("polars.") for kind in type(data).__mro__)


def from_polars(data: Any) -> pd.DataFrame:
    """Without `to_pandas`, which needs pyarrow."""
    if hasattr(data, "collect"):
        data = data.collect()
    kinds = set(data.dtypes)
    if len(kinds) == 1 and str(*kinds).startswith(("Float", "Int64")):
        return pd.DataFrame(data.to_numpy(), columns=data.columns)
    return pd.DataFrame({column.name: _polars_column(column) for column in data.get_columns()})


def _polars_column(column: Any) -> Any:
    if column.dtype.is_float() or (column.dtype.is_integer() and not column.null_count()):
        return column.to_numpy()
    return pd.Series(column.to_list(), dtype=object)


def from_frame(
    frame: pd.DataFrame, formula: Formula | None, layout: Layout | None, report: Report
) -> Samples:
    if formula is not None:
        summary = summaries.for_formula(frame, formula, report)
        return summary or from_long(netlogo.last_steps(frame, formula, report), formula, report)
    if layout == "summary" or (layout is None and summaries.is_summary(frame)):
        return summaries.from_summary(frame, report)
    names = frame.columns.tolist()
    if layout is None and len(names) > 2 and columns.name_replications(names[1:]):
        layout = "transposed"
    if layout == "transposed":
        return _from_transposed(frame, report)
    if layout is None:
        _refuse_factors_in_index(frame)
    return _from_wide(frame, layout == "wide", report)


def _refuse_factors_in_index(frame: pd.DataFrame) -> None:
    if any(name is not None for name in frame.index.names) and frame.shape[1]:
        joined = with_index_columns(frame)
        levels = range(joined.shape[1] - frame.shape[1])
        numbering = [at for at in levels if columns.has_bookkeeping_name(joined.columns[at])]
        factors = [at for at in levels if at not in numbering and not joined.iloc[:, at].is_unique]
        if factors:
            raise columns.long_table_error(joined, factors, numbering, certain=False)


def _from_wide(frame: pd.DataFrame, insisted: bool, report: Report) -> Samples:
    names = frame.columns.tolist()
    texts = _text_columns(frame)
    spacers, numbering, remarks = _side_columns(frame, texts)
    if insisted and texts[:1] == [0] and 0 not in (*numbering, *remarks):
        numbering.insert(0, 0)
    texts = [at for at in texts if at not in (*numbering, *remarks)]
    kept = np.setdiff1d(np.arange(len(names)), [*spacers, *numbering, *remarks, *texts])
    matrix = to_matrix(frame if kept.size == len(names) else frame.iloc[:, kept])
    labels = [names[at] for at in kept]

    if not insisted and labels:
        # Each time that R reads and saves a table, its row names become a column: X, X.1, ...
        while columns.is_row_counter(labels, matrix, report.from_file):
            numbering.append(int(kept[0]))
            kept, labels, matrix = kept[1:], labels[1:], matrix[1:]
        _refuse_long_table(frame, kept, matrix, texts, numbering, spacers)
    if texts:
        raise _text_column_error(frame, texts[0])
    if not insisted:
        _refuse_doubtful_designs(labels, kept, matrix)
    report.skip_columns([names[at] for at in numbering], "row names or replication numbers")
    report.skip_columns([names[at] for at in remarks], "remarks")
    labels, matrix = _without_derived(labels, matrix, report)
    report.layout = "wide layout, a column for each design"
    table = from_matrix(labels, matrix, frame.index, report)
    if report.from_file and not insisted:
        report.notes += columns.mixed_units_note(labels, matrix)
    return table


def _side_columns(frame: pd.DataFrame, texts: list[int]) -> tuple[list[int], list[int], list[int]]:
    """The columns that are empty, that number the replications, and that annotate them."""
    names = frame.columns.tolist()
    top = frame.iloc[:100, :20].select_dtypes("number").to_numpy(dtype=float, na_value=np.nan)
    fractions = bool((np.floor(top) < top).any())
    spacers, numbering, remarks = [], [], []
    for at, name in enumerate(names):
        if columns.has_bookkeeping_name(name):
            if columns.is_unnamed(name) and frame.iloc[:, at].isna().all():
                spacers.append(at)
            elif columns.is_bookkeeping(name, frame.iloc[:, at], fractions):
                numbering.append(at)
        elif columns.has_remark_name(name):
            cells = frame.iloc[:, at].dropna()
            words = at in texts or all(to_float(cell) is None for cell in cells)
            if words and columns.is_remark(name, cells):
                remarks.append(at)
    # Row names stand first. Further on, whole numbers without a name are a design's, or a mistake.
    numbering = [
        at
        for count, at in enumerate(numbering)
        if not columns.is_unnamed(names[at]) or at <= count + sum(each < at for each in spacers)
    ]
    return spacers, numbering, remarks


def _refuse_long_table(
    frame: pd.DataFrame,
    kept: Counts,
    matrix: Floats,
    texts: list[int],
    numbering: list[int],
    spacers: list[int],
) -> None:
    factors = [at for at in texts if frame.iloc[:, at].astype(str).duplicated().any()]
    certain = bool(factors)
    if kept.size > 1:
        again = any(not frame.iloc[:, at].dropna().is_unique for at in numbering)
        found = columns.find_factors(frame.columns[kept].tolist(), matrix, again)
        factors += kept[found].tolist()
    if factors:
        raise columns.long_table_error(frame, factors, numbering + spacers, certain)


def _refuse_doubtful_designs(labels: list[Any], positions: Counts, matrix: Floats) -> None:
    for at, label in zip(positions.tolist(), labels, strict=True):
        if columns.is_unnamed(label):
            raise ValueError(
                f"column number {at + 1} has values but no name. Name it or remove it, or if it "
                f"is a design as it stands, pass {option('layout', 'wide')}"
            )
    if columns.may_be_transposed(labels, matrix):
        raise ValueError(
            f"column {shown(labels[0])} may be a design, or may label a design in each row. For "
            f"the first, pass {option('layout', 'wide')}; for the second, "
            + option("layout", "transposed")
        )


def _without_derived(names: list[Any], matrix: Floats, report: Report) -> tuple[list[Any], Floats]:
    derived = derived_columns(names, matrix)
    if not derived:
        return names, matrix
    report.skip_columns([names[at] for at in derived], "computed from the others")
    rest = [name for at, name in enumerate(names) if at not in derived]
    return rest, np.delete(matrix, derived, axis=0)


def _text_columns(frame: pd.DataFrame) -> list[int]:
    """Columns of names, as against columns of numbers with a mistake in them."""
    found = []
    for at in other_than_numeric(frame):
        cells = frame.iloc[:, at].dropna().iloc[:1000]
        words = sum(to_float(cell) is None for cell in cells)
        if words > max(1, len(cells) / 2) and not any(map(_is_misspelt_number, cells)):
            found.append(at)
    return found


def _is_misspelt_number(cell: object) -> bool:
    if isinstance(cell, Unreadable):
        return True
    return isinstance(cell, str) and "," in cell and not cell.strip("0123456789.,+- ")


def _text_column_error(frame: pd.DataFrame, at: int) -> ValueError:
    cells = frame.iloc[:, at].dropna()
    row = next(row for row, cell in enumerate(cells) if to_float(cell) is None)
    fault = f"{cell_place(cells.name, cells.index)(row)}: {shown(cells.iloc[row])} is not a number"
    if at > 0:
        return ValueError(f"{fault}. Remove the column, or give a formula (--formula)")
    return ValueError(
        f"{fault}. If this column names the replications, pass {option('layout', 'wide')}. If it "
        f"names the designs, a row each, pass {option('layout', 'transposed')}. If it is a "
        "factor, give a formula (--formula)"
    )


def to_matrix(frame: pd.DataFrame) -> Floats:
    """A row for each column of the frame."""
    if all(isinstance(each, np.dtype) and each.kind in NUMERIC_KINDS for each in set(frame.dtypes)):
        return np.ascontiguousarray(frame.to_numpy(dtype=float).T)
    matrix = np.empty(frame.shape[::-1])
    for at, (name, column) in enumerate(frame.items()):
        matrix[at] = to_floats(column, cell_place(name, frame.index))
    return matrix


def _from_transposed(frame: pd.DataFrame, report: Report) -> Samples:
    """The labels are in the first column, unless that is a replication like the others."""
    names: list[Any] = frame.columns.tolist()
    unlabelled = columns.name_replications(names) or names == list(range(len(names)))
    labels: Any = range(len(frame)) if report.from_file else frame.index
    if (
        _text_columns(frame.iloc[:, :1])
        or (report.from_file and not unlabelled)
        or (not unlabelled and isinstance(frame.index, pd.RangeIndex))
    ):
        labels, frame = frame.iloc[:, 0].tolist(), frame.iloc[:, 1:]
    names, matrix = _without_derived(frame.columns.tolist(), to_matrix(frame), report)
    table = from_matrix(labels, matrix.T, pd.Index(names), report)
    report.layout = "transposed layout, a row for each design"
    report.rows_used = len(frame)
    return table
