"""Data in memory, in each of the forms that `select_best` takes. Labels are taken as given."""

import re
from collections.abc import Hashable, Iterable, Mapping, Set, Sized
from typing import Any

import numpy as np
import pandas as pd

from ocbac._io.files import with_index_columns
from ocbac._io.formula import find_column
from ocbac._io.options import Options
from ocbac._io.plan import Plan, Way
from ocbac._io.read.grid import Grid
from ocbac._io.read.samples import follow, from_stretches, place
from ocbac._io.read.values import check_size, to_float, to_floats, to_labels
from ocbac._io.sniff import sniff
from ocbac._io.sniff.designs import find_factors
from ocbac._io.sniff.long import long_table_error
from ocbac._io.tools import recognise
from ocbac._model.samples import Floats, Samples
from ocbac._text import listing, shown

_FORMS = "a DataFrame or 2-D array with a column for each design, a dict or list of sequences, "
_FORMS += "a path, ocbac.SampleStats, or a simulator"
#: pandas tells equal names apart by adding ".1".
_MEASUREMENT = re.compile(r"-?\d+\.\d{4,}(?:\.\d+)?")


def from_memory(data: Any, options: Options, plan: Plan) -> Samples:
    polars = any(kind.__module__.startswith("polars.") for kind in type(data).__mro__)
    if polars and (hasattr(data, "get_columns") or hasattr(data, "collect")):
        data = _from_polars(data.collect() if hasattr(data, "collect") else data)
    elif isinstance(data, np.ndarray) and data.dtype.names:
        data = pd.DataFrame(data)
    elif isinstance(data, pd.Series) and options.formula is not None:
        data = data.to_frame()
    if isinstance(data, pd.DataFrame):
        return _from_frame(data, options, plan)
    if isinstance(data, Mapping | pd.Series):
        return _from_mapping(data, options, plan)
    if hasattr(data, "__array__") and (data := np.asanyarray(data)).ndim != 1:
        return _from_array(data, options, plan)
    if isinstance(data, bytes | Set) or not isinstance(data, Iterable):
        raise TypeError(f"data must be {_FORMS}, not {type(data).__name__}")
    items = list(data)
    if items and all(isinstance(item, Mapping) or hasattr(item, "_fields") for item in items):
        return _from_frame(pd.DataFrame(items), options, plan)
    if items and not any(map(np.iterable, items)):
        raise _one_dimension(items)
    if options.formula is not None:
        raise ValueError("formula needs named columns, but data is a list. Pass a DataFrame")
    return _from_sequences(list(range(len(items))), items, options, plan)


def _from_polars(data: Any) -> pd.DataFrame:
    """Without `to_pandas`, which needs pyarrow."""
    if len(kinds := set(data.dtypes)) == 1 and str(*kinds).startswith(("Float", "Int64")):
        return pd.DataFrame(data.to_numpy(), columns=data.columns)

    def cells(column: Any) -> Any:
        plain = column.dtype.is_float() or (column.dtype.is_integer() and not column.null_count())
        return column.to_numpy() if plain else pd.Series(column.to_list(), dtype=object)

    return pd.DataFrame({column.name: cells(column) for column in data.get_columns()})


def _from_frame(frame: pd.DataFrame, options: Options, plan: Plan, keyed: bool = False) -> Samples:
    names = frame.columns[:20]
    measured = [name for name in names if isinstance(name, str) and _MEASUREMENT.fullmatch(name)]
    if 2 * len(measured) > len(names):
        fault = f"The column names ({listing(names, 2)}) look like a replication"
        plan.note(f"{fault}. If the file has no header, pass its path, or load it with header=None")
    grid = Grid(with_index_columns(frame, options))
    return follow(sniff(grid, options, plan, recognise, keyed), plan)


def _from_array(array: Any, options: Options, plan: Plan) -> Samples:
    if array.ndim != 2:
        raise ValueError(f"data has shape {array.shape}. It must be {_FORMS}")
    if isinstance(array, np.ma.MaskedArray):
        cells = array.data if array.dtype.kind in "biuf" else array.data.astype(object)
        array = np.where(np.ma.getmaskarray(array), np.nan, cells)
    frame = pd.DataFrame(np.asarray(array), copy=False)
    chosen = options.columns or options.drop or options.where
    if chosen or options.formula or options.layout not in (None, "wide"):
        return _from_frame(frame, options, plan)
    grid, plan.values = Grid(frame), list(range(frame.shape[1]))
    if options.layout is None and (factors := find_factors(grid, plan.values, False)):
        wide = Way("if every column is a design after all", layout="wide")
        raise long_table_error(grid, factors, wide)
    plan.layout, plan.shape = "wide", "a column for each design"
    return follow(grid, plan)


def _from_mapping(data: Any, options: Options, plan: Plan) -> Samples:
    names, sequences = list(data.keys()), [cells for _, cells in data.items()]
    if isinstance(data, pd.Series) and not any(map(np.iterable, sequences)):
        raise _one_dimension(sequences)
    flat = (x for x in sequences if isinstance(x, Sized) and getattr(x, "ndim", 1) == 1)
    lengths = [len(cells) for cells in flat if not isinstance(cells, str | bytes | Mapping | Set)]
    even = len(lengths) == len(names) and len({*lengths}) == 1
    if even and (options.formula or _may_be_columns(names, sequences)):
        # By position: the indexes of Series must not move a value to another row.
        plain = {at: getattr(cells, "array", cells) for at, cells in enumerate(sequences)}
        try:
            frame = pd.DataFrame(plain).set_axis(pd.Index(names, dtype=object), axis=1)
        except (OverflowError, ValueError, TypeError):
            pass  # the sequences are examined one by one below, which names the fault
        else:
            return _from_frame(frame, options, plan, keyed=True)
    if options.formula is not None:
        raise ValueError("formula needs a table, but the columns of data differ in length or shape")
    return _from_sequences(names, sequences, options, plan)


def _may_be_columns(names: list[Any], sequences: list[Any]) -> bool:
    """A blank key is a label like any other, unless it is the first and counts the rows."""
    blank = [at for at, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    count = [*map(to_float, sequences[0])] if blank == [0] else [None]
    counts = count in ([*range(len(count))], [*range(1, len(count) + 1)])
    return all(isinstance(name, str) for name in names) and (counts or not blank)


def _from_sequences(
    names: list[Any], sequences: list[Any], options: Options, plan: Plan
) -> Samples:
    options.refuse("sequences that are not a table", "where")
    chosen = {find_column(name, names) for name in options.columns or ()} or {*range(len(names))}
    kept = sorted(chosen - {find_column(name, names) for name in options.drop or ()})
    labels = to_labels(names[at] for at in kept)
    columns = [_sequence(label, sequences[at]) for label, at in zip(labels, kept, strict=True)]
    plan.shape = "a sequence for each design"
    return from_stretches(labels, np.array([*map(len, columns)]), np.concatenate(columns), plan)


def _sequence(label: Hashable, cells: Any) -> Floats:
    if isinstance(cells, str | bytes | Mapping | Set) or not np.iterable(cells):
        fault = f"design {shown(label)} must have a sequence of replications, not {shown(cells)}"
        raise TypeError(f"{fault}. For means and variances, pass ocbac.SampleStats(mean, var, n)")
    if getattr(cells, "ndim", 1) != 1:
        fault = f"design {shown(label)} has an array of shape {getattr(cells, 'shape', ())}"
        raise ValueError(f"{fault}. It needs one number for each replication")
    column = to_floats(cells if hasattr(cells, "ndim") else list(cells), lambda x: place(x, label))
    check_size(column, lambda row: place(row, label))
    return column


def _one_dimension(values: Any) -> ValueError:
    fault = f"data is a single sequence ({listing(values, 1)}), which is only one design"
    return ValueError(f"{fault}. A selection needs at least two designs: pass {_FORMS}")
