"""Cells to numbers, and the checks that every table must pass."""

import math
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ocbac._io.read.numerals import NOT_A_NUMBER
from ocbac._model.samples import MAX_DESIGNS, MAX_MAGNITUDE, Counts, Floats, Samples
from ocbac._text import counted, listing, plain, shown

#: Says where the value at a position came from, as in "column 'a', row 3".
Place = Callable[[int], str]
Labels = tuple[Hashable, ...]
NUMERIC_KINDS = "biuf"


def to_floats(cells: Any, place: Place) -> Floats:
    """One column or sequence as floats, with NaN for what is missing."""
    if isinstance(cells, np.ma.MaskedArray):
        cells = np.where(np.ma.getmaskarray(cells), math.nan, cells.data.astype(object))
    elif isinstance(cells, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        numeric = cells.dtype.kind in NUMERIC_KINDS
        cells = cells.to_numpy(float, na_value=np.nan) if numeric else cells.to_numpy(object)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in NUMERIC_KINDS:
        return cells.astype(float, copy=False)
    if pd.api.types.infer_dtype(cells, skipna=False) == "floating":
        return np.array(cells, dtype=float)
    if None in (numbers := [*map(to_float, cells)]):
        position = numbers.index(None)
        raise ValueError(f"{place(position)}: {shown(cells[position])} {NOT_A_NUMBER}")
    return np.array(numbers, dtype=float)


def to_float(cell: Any) -> float | None:
    """NaN for a missing cell, and None for one that is not a number."""
    if cell is None or cell is pd.NA or cell is np.ma.masked:
        return math.nan
    if isinstance(cell, np.complexfloating | np.datetime64 | np.timedelta64):
        return None
    if getattr(cell, "ndim", 0) or (isinstance(cell, str) and "_" in cell):
        return None
    try:
        return math.nan if isinstance(cell, str) and not cell.strip() else float(cell)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        return None


def check_size(values: Floats, place: Place) -> None:
    """Refuse infinities, and values whose sums would overflow. `place` takes a flat position."""
    least, most = np.fmin.reduce(values, None, initial=0), np.fmax.reduce(values, None, initial=0)
    if max(-least, most) > MAX_MAGNITUDE:
        position = int(np.argmax(np.abs(values) > MAX_MAGNITUDE))
        where, value = place(position), values.flat[position]
        if math.isinf(value):
            fault = f"{where}: the value is infinite ({value}), so the design has no mean"
            raise ValueError(f"{fault}. Correct it, or remove the design")
        fault = f"{where}: {value:g} is beyond the limit of {MAX_MAGNITUDE:g}"
        raise ValueError(f"{fault}. Correct it, or change the units")


def to_labels(names: Iterable[object]) -> Labels:
    """Distinct plain values, at least two."""
    labels = tuple(name if type(name) in (str, int) else plain(name) for name in names)
    if len(labels) < 2:
        found = f"only one design, {shown(labels[0])}" if labels else "no designs"
        raise ValueError(f"data has {found}. A selection needs at least two designs")
    if len(labels) > MAX_DESIGNS:
        raise ValueError(f"data has {len(labels):,} designs, over the limit of {MAX_DESIGNS:,}")
    try:
        if len(set(labels)) == len(labels):
            return labels
    except TypeError as error:
        raise TypeError(f"design labels must be text, numbers or tuples: {error}") from None
    twice = listing(label for label, times in Counter(labels).items() if times > 1)
    raise ValueError(f"duplicate design label {twice}. Give each design its own label")


def check_counts(labels: Labels, counts: Counts, advice: str = "") -> None:
    if (short := np.flatnonzero(counts < 2)).size:
        others = f" (and {counted(short.size - 1, 'other')} under two)" if short.size > 1 else ""
        raise ValueError(
            f"design {shown(labels[short[0]])} has {counted(counts[short[0]], 'value')}{others}. "
            "Each design needs at least two replications, to estimate its variance. "
            + (advice or "Add replications, or remove the design")
        )


def summary_table(labels: Labels, columns: Any, name: str, kind: str | float) -> Samples:
    """From the means, spreads and counts. The spread has a `name`, and a `kind` as in a Plan."""
    mean, spread, n = columns
    for called, values, met, what in (
        ("mean", mean, ~np.isnan(mean), "a number"),
        ("n", n, (n >= 0) & (n <= 1e12) & (n == np.floor(n)), "a whole number from 2 to 1e12"),
        (name, spread, (np.isfinite(spread) & (spread >= 0)) | (n < 2), "finite and not negative"),
    ):
        for at in np.flatnonzero(~met)[:1]:
            fault = f"{called} of design {shown(labels[at])} must be {what}"
            raise ValueError(f"{fault}, not {values[at]}")
    check_counts(labels, n.astype(np.int64))
    sd = np.sqrt(spread) if kind == "var" else spread if kind == "sd" else spread * np.sqrt(n)
    if isinstance(kind, float):  # a half width is t sd / sqrt(n)
        sd = sd / stdtrit(n - 1, (1 + kind) / 2)
    check_size(mean, lambda at: f"mean of design {shown(labels[at])}")
    check_size(sd, lambda at: f"standard deviation of design {shown(labels[at])}")
    return Samples(labels, n.astype(np.int64), None, summary=(mean.copy(), sd.copy()))
