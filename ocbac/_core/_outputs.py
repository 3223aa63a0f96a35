"""Checks on what a simulator returns: one number, or several outputs with names."""

import dataclasses
import reprlib
import sys
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ocbac._model.samples import MAX_MAGNITUDE, Floats
from ocbac._text import listing


class BadOutput(ValueError):
    """The message completes the words "the simulator"."""


class Layout(NamedTuple):
    """What each replication returns. With no names, it is one number."""

    names: tuple[str, ...] = ()
    #: Without those that held text or the like, whose columns are left as gaps.
    numeric: tuple[str, ...] = ()

    @property
    def width(self) -> int:
        return len(self.names) or 1

    def needed(self, asked: tuple[str, ...]) -> list[int]:
        """The columns that may have no gap. A lone output is used whether or not it is named."""
        used = (*asked, *self.numeric) if len(self.numeric) == 1 else asked
        return [column for column, name in enumerate(self.names) if name in used]

    def kept(self, columns: Floats) -> tuple[tuple[str, Floats], ...]:
        """Each name with its values, but for those that never were numbers."""
        pairs = zip(self.names, columns, strict=False)
        return tuple(
            (n, each) for n, each in pairs if n in self.numeric or not np.isnan(each).all()
        )

    def __str__(self) -> str:
        return f"the outputs {listing(self.names, 12)}" if self.names else "one number"


def changed(before: Layout, now: Layout) -> BadOutput:
    lost = [name for name in before.names if name not in now.names]
    gained = [name for name in now.names if name not in before.names]
    how = f"{now}, where another replication returned {before}"
    if before.names and now.names:
        parts = [f"{word} {listing(x)}" for word, x in (("no", lost), ("a new", gained)) if x]
        how = f"{' and '.join(parts)}, unlike another replication"
    return BadOutput(
        f"returned {how}. Its outputs must not change between replications; for one that has no "
        "value, return None or NaN"
    )


def _numbers(returned: object) -> Floats | None:
    try:
        array = np.asarray(returned)
        numeric = array.dtype.kind in "biuf" or all(
            hasattr(item, "__float__") and not isinstance(item, str | bytes | complex)
            for item in array.flat
        )
        return array.astype(np.float64) if numeric and array.dtype.kind not in "mM" else None
    except (TypeError, ValueError, OverflowError):
        return None


def _holds(numbers: Floats, n: int) -> bool:
    return numbers.size == n == max(numbers.shape, default=1)


def as_outputs(returned: object, n: int, name: str | None = None) -> Floats:
    """The n finite numbers that `returned` should be."""
    wanted = "one finite number" if n == 1 else f"{n:,} finite numbers"
    but = f"{'' if name is None else f' for {name!r}'}, but must return {wanted}"
    outputs = _numbers(returned)
    if outputs is None or np.ma.is_masked(returned):
        hint = " (is a `return` missing?)" if returned is None and name is None else ""
        raise BadOutput(f"returned {reprlib.repr(returned)}{hint}{but}")
    if not _holds(outputs, n):
        hint = ", or a dict of named outputs" if n == 1 and name is None else ""
        raise BadOutput(f"returned values of shape {outputs.shape}{but}{hint}")
    outputs = outputs.ravel()
    usable = np.abs(outputs) <= MAX_MAGNITUDE
    if not usable.all():
        place = int(usable.argmin())
        bad = outputs[place]
        where = f" at index {place}" if n > 1 else ""
        limit = f" of magnitude up to {MAX_MAGNITUDE:g}" if np.isfinite(bad) else ""
        raise BadOutput(f"returned {'NaN' if np.isnan(bad) else bad}{where}{but}{limit}")
    return outputs


def _column(returned: Any, n: int) -> Floats | None:
    """n numbers, with NaN for each that is missing or not finite. None for text or the like."""
    missing = getattr(sys.modules.get("pandas"), "NA", None)
    if returned is None or returned is missing:
        return np.full(n, np.nan)
    numbers = _numbers(returned)
    if numbers is None:
        with suppress(TypeError, ValueError):
            items = np.asarray(returned, dtype=object).ravel()
            if any(gaps := [item is None or item is missing for item in items]):
                numbers = _numbers(np.where(gaps, np.nan, items))
    if numbers is None or not _holds(numbers, n):
        return None
    usable = (np.abs(numbers) <= MAX_MAGNITUDE) & ~np.ma.getmask(returned)
    return np.where(usable, numbers, np.nan).ravel()


def as_column(returned: object, n: int) -> Floats:
    column = _column(returned, n)
    return np.full(n, np.nan) if column is None else column


def fixed_kind(returned: object) -> type | None:
    """Its class, if that fixes the names of its outputs."""
    named_tuple = isinstance(returned, tuple) and hasattr(returned, "_fields")
    return type(returned) if named_tuple or dataclasses.is_dataclass(type(returned)) else None


def _fields(returned: Any) -> dict[str, Any] | None:
    """The outputs by name. None for a value that names none."""
    pandas = sys.modules.get("pandas")
    if isinstance(returned, Mapping):
        names, values = list(returned), list(returned.values())
    elif fixed_kind(returned):
        names = getattr(returned, "_fields", None) or [f.name for f in dataclasses.fields(returned)]
        values = [getattr(returned, name) for name in names]
    elif pandas and isinstance(returned, pandas.DataFrame):
        names, table = returned.columns.tolist(), returned.to_numpy()
        values = table[0].tolist() if len(table) == 1 and table.dtype.kind in "biuf" else [*table.T]
    elif pandas and isinstance(returned, pandas.Series) and returned.index.dtype.kind not in "iu":
        names, values = returned.index.tolist(), returned.tolist()
    else:
        return None
    fields = dict(zip(map(str, names), values, strict=True))
    if len(fields) < len(names):
        raise BadOutput(f"returned two outputs of one name, among {listing(names, 12)}")
    return fields


def checked_fields(returned: object, layout: Layout) -> dict[str, Any]:
    fields = _fields(returned)
    if fields is None:
        as_outputs(returned, 1)
    if fields is None or fields.keys() != set(layout.names):
        raise changed(layout, Layout(tuple(fields or ())))
    return fields


def layout_of(returned: object, n: int, asked: tuple[str, ...]) -> Layout:
    """A Series or table that is just the n numbers has no names, unless the question uses some."""
    numbers = None if asked else _numbers(returned)
    fields = None if numbers is not None and _holds(numbers, n) else _fields(returned)
    if fields is None and asked:
        raise BadOutput(
            f"returned {reprlib.repr(returned)}, but the question needs named outputs. Return a "
            f"dict, such as {{{asked[0]!r}: ...}}"
        )
    if fields is None:
        return Layout()
    numeric = tuple(name for name, value in fields.items() if _column(value, n) is not None)
    if not numeric:
        each = "one number" if n == 1 else f"{n:,} numbers"
        raise BadOutput(f"returned {reprlib.repr(returned)}, in which no output is {each}")
    return Layout(tuple(fields), numeric)


def as_rows(returned: object, n: int, layout: Layout, asked: tuple[str, ...]) -> Floats:
    if not layout.names:
        try:
            return as_outputs(returned, n)[:, None]
        except BadOutput:
            if (now := layout_of(returned, n, ())).names:
                raise changed(layout, now) from None
            raise
    fields = checked_fields(returned, layout)
    for column in layout.needed(asked):
        as_outputs(fields[layout.names[column]], n, layout.names[column])
    return np.column_stack([as_column(fields[name], n) for name in layout.names])
