"""Data that is already in memory, in each of the forms that `select_best` takes."""

import re
from collections.abc import Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.formula import Formula
from ocbac._io.frames import Layout, from_frame, from_polars, is_polars, to_matrix
from ocbac._io.layout import find_factors, long_table_error, name_replications
from ocbac._io.report import Report
from ocbac._io.rows import drop_other_rows
from ocbac._io.values import to_float
from ocbac._io.wide import from_matrix, from_sequences
from ocbac._model.samples import Samples
from ocbac._text import listing, shown

_FORMS = (
    "a DataFrame or 2-D array with a column for each design, a dict or list of sequences, "
    "a path, ocbac.SampleStats, or a simulator"
)
#: pandas tells equal names apart by adding ".1".
_MEASUREMENT = re.compile(r"-?\d+\.\d{4,}(?:\.\d+)?")


def from_memory(
    data: Any, formula: Formula | None, layout: Layout | None, report: Report
) -> Samples:
    if is_polars(data) and (hasattr(data, "get_columns") or hasattr(data, "collect")):
        data = from_polars(data)
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = pd.DataFrame(data)
    elif isinstance(data, pd.Series) and formula is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, formula, layout, report)
    if hasattr(data, "__array__") and not isinstance(data, pd.Series):
        data = np.asanyarray(data)
        if data.ndim != 1 or data.dtype != object:
            return _from_array(data, formula, layout, report)
    if isinstance(data, Mapping | pd.Series):
        return _from_mapping(data, formula, layout, report)
    if isinstance(data, bytes | Set) or not isinstance(data, Iterable):
        raise TypeError(f"data must be {_FORMS}, not {type(data).__name__}")

    items = list(data)
    if items and all(isinstance(item, Mapping) or hasattr(item, "_fields") for item in items):
        return _from_frame(pd.DataFrame(items), formula, layout, report)
    if formula is not None:
        raise ValueError("formula needs named columns, but data is a list. Pass a DataFrame")
    if items and not any(map(np.iterable, items)):
        raise _one_dimension(items)
    return from_sequences(range(len(items)), items, report)


def _from_frame(
    frame: pd.DataFrame,
    formula: Formula | None,
    layout: Layout | None,
    report: Report,
    keyed: bool = False,
) -> Samples:
    names = frame.columns[:20]
    measured = sum(isinstance(name, str) and bool(_MEASUREMENT.fullmatch(name)) for name in names)
    if 2 * measured > len(names):
        report.notes.append(
            f"The column names ({listing(names, 2)}) look like a replication. If the file has no "
            "header, pass its path instead, or load it with header=None."
        )
    if formula is None and layout is None and _designs_named_like_runs(frame, keyed):
        layout = "wide"
    if layout != "transposed":
        frame = drop_other_rows(frame, formula, report)
    return from_frame(frame, formula, layout, report)


def _designs_named_like_runs(frame: pd.DataFrame, keyed: bool) -> bool:
    """Names such as "run1" turn a table on its side only if something labels its rows."""
    names = frame.columns.tolist()
    if (
        len(names) < 3
        or not name_replications(names[1:])
        or frame.dtypes.iloc[0].kind not in "biuf"
    ):
        return False
    if keyed:
        return True
    first = frame.iloc[:, 0].dropna()
    labelled = name_replications(names) or (first.is_unique and not (first % 1).any())
    return isinstance(frame.index, pd.RangeIndex) and not labelled


def _from_array(
    array: Any, formula: Formula | None, layout: Layout | None, report: Report
) -> Samples:
    if array.ndim == 1:
        raise _one_dimension(array)
    if array.ndim != 2:
        raise ValueError(f"data has shape {array.shape}. It must be {_FORMS}")
    if isinstance(array, np.ma.MaskedArray):
        cells = array.data if array.dtype.kind in "biuf" else array.data.astype(object)
        array = np.where(np.ma.getmaskarray(array), np.nan, cells)
    frame = pd.DataFrame(np.asarray(array), copy=False)
    if formula is not None or layout in ("transposed", "summary"):
        return _from_frame(frame, formula, layout, report)
    matrix = to_matrix(frame)
    names = range(len(matrix))
    if layout is None and (factors := find_factors(names, matrix, numbered_again=False)):
        raise long_table_error(frame, factors, [], certain=False)
    return from_matrix(names, matrix, frame.index, report)


def _from_mapping(
    data: Any, formula: Formula | None, layout: Layout | None, report: Report
) -> Samples:
    names, sequences = list(data.keys()), [cells for _, cells in data.items()]
    if isinstance(data, pd.Series) and not any(map(np.iterable, sequences)):
        raise _one_dimension(sequences)
    lengths = {len(cells) if _is_column(cells) else -1 for cells in sequences}
    if len(lengths) == 1 and -1 not in lengths and (formula or _may_be_columns(names, sequences)):
        # By position: the indexes of Series must not move a value to another row.
        plain = {at: getattr(cells, "array", cells) for at, cells in enumerate(sequences)}
        try:
            frame = pd.DataFrame(plain).set_axis(pd.Index(names, dtype=object), axis=1)
        except (OverflowError, ValueError, TypeError):
            pass  # the sequences are examined one by one below, which names the fault
        else:
            return _from_frame(frame, formula, layout, report, keyed=True)
    if formula is not None:
        raise ValueError("formula needs a table, but the columns of data differ in length or shape")
    return from_sequences(names, sequences, report)


def _may_be_columns(names: list[object], sequences: list[Any]) -> bool:
    """A blank key is a label like any other, unless it is the first and counts the rows."""
    blank = [at for at, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    return all(isinstance(name, str) for name in names) and (
        not blank or (blank == [0] and _counts_rows(sequences[0]))
    )


def _counts_rows(cells: Any) -> bool:
    return any(
        all(to_float(cell) == number for number, cell in enumerate(cells, start))
        for start in (0, 1)
    )


def _is_column(cells: object) -> bool:
    sequence = isinstance(cells, Sized) and not isinstance(cells, str | bytes | Mapping | Set)
    return sequence and getattr(cells, "ndim", 1) == 1


def _one_dimension(values: Any) -> ValueError:
    start = f", starting {shown(values[0])}" if len(values) else ""
    return ValueError(
        f"data is a single sequence{start}, which is only one design. A selection needs at least "
        f"two designs: pass {_FORMS}"
    )
