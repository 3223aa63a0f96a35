"""The `designs` argument: a label for each design, and what the model is passed for it."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from decimal import Decimal, InvalidOperation
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from ocbac._checks import unknown_name
from ocbac._engine.grid import Grid, Point, named_levels, setting_text
from ocbac._journal.identity import text_of
from ocbac._model.samples import MAX_DESIGNS
from ocbac._text import plain


class Designs(NamedTuple):
    labels: tuple[Hashable, ...]
    #: None if the model is passed the labels themselves.
    passed: tuple[Any, ...] | None = None
    #: The names behind the parts of a label.
    factors: tuple[str, ...] = ()

    def position(self, kind: str, wanted: Any) -> int:
        """Of a design that is named by its label, its label as text, or what the model gets.

        With factors or dicts, "name=value" for enough of them will do, as will a dict, or all the
        values in order.
        """
        label = tuple(wanted) if isinstance(wanted, list) else wanted
        if isinstance(label, Hashable) and label in self.labels:
            return self.labels.index(label)
        if isinstance(wanted, str):
            bare = _bare(wanted)
            found = [at for at, each in enumerate(self.labels) if _bare(each) == bare]
        else:
            found = [at for at, each in enumerate(self.passed or ()) if _same(each, wanted)]
        found = found or self._by_factors(wanted)
        if len(found) != 1:
            raise unknown_name(kind, wanted, map(plain, self.labels))
        return found[0]

    def _settings(self) -> list[Mapping[Any, Any]]:
        if self.factors:
            rows = (each if isinstance(each, tuple) else (each,) for each in self.labels)
            return [dict(zip(self.factors, row, strict=False)) for row in rows]
        return [each if isinstance(each, Mapping) else {} for each in self.passed or ()]

    def _by_factors(self, wanted: Any) -> list[int]:
        if not (settings := self._settings()) or not (names := [*settings[0]]):
            return []
        if isinstance(wanted, str):
            levels = named_levels(wanted.strip("()"), names)
            wanted = _bare(wanted) if levels is None else levels
        if isinstance(wanted, tuple | list) and len(wanted) == len(names) > 1:
            wanted = dict(zip(names, wanted, strict=True))
        if not (isinstance(wanted, Mapping) and wanted):
            return []

        def matching(read: Callable[[Any], object]) -> list[int]:
            values = {name: read(value) for name, value in wanted.items()}
            return [
                at
                for at, each in enumerate(settings)
                if all(name in each and read(each[name]) == x for name, x in values.items())
            ]

        return matching(_bare) or matching(_number_or_spelling)


def _number_or_spelling(level: Any) -> object:
    """The same for 1, 1.0 and "1.00"."""
    try:
        number = Decimal(",".join(_bare(level)))
    except InvalidOperation:
        return _bare(level)
    return number if number.is_finite() else _bare(level)


def _bare(label: Hashable) -> tuple[str, ...]:
    """The same for (3, 'a') as for "3,a" and "(3, a)", as a command line would have it."""
    text = ",".join(map(str, label)) if isinstance(label, tuple) else str(label)
    return tuple(part.strip().strip("'\"") for part in text.strip("()").split(","))


def _same(one: object, other: object) -> bool:
    try:
        return one is other or bool(one == other)
    except ValueError:  # it holds arrays
        return False


class Row(dict[Any, Any]):
    """A row of a DataFrame of designs. ``row["a"]``, ``row.a`` and ``**row`` all work."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the designs have no column {name!r}")
        return self[name]

    def copy(self) -> "Row":
        return Row(self)


def _spelt_out(settings: Sequence[Mapping[Any, Any]]) -> list[str]:
    """Labels such as "nurses=3, rule=fifo", of the settings in which the designs differ."""
    texts = [
        {key: value if isinstance(value, str) else text_of(value) for key, value in each.items()}
        for each in settings
    ]
    alike = {key for key, text in texts[0].items() if all(t.get(key) == text for t in texts)}
    if all(len(each) == len(alike) for each in texts):
        alike = set()
    parts = (
        [f"{key}={setting_text(each[key])}" for key in each if key not in alike] for each in texts
    )
    labels = [", ".join(each) or "defaults" for each in parts]
    # Settings may differ and yet read alike, as two lambdas do.
    first: dict[str, int] = {}
    for place, label in enumerate(labels):
        twin = first.setdefault(label, place)
        if twin != place and not _same(settings[twin], settings[place]):
            labels[twin], labels[place] = f"{label} [{twin}]", f"{label} [{place}]"
    return labels


def _entries(designs: object) -> tuple[Any, ...]:
    if designs is None:
        raise TypeError("a simulator needs designs: the values to call it with, such as [3, 4, 5]")
    if isinstance(designs, str | bytes) or not isinstance(designs, Iterable):
        raise TypeError(
            f"designs must be a list with an entry for each design, such as [3, 4, 5] or "
            f"range(10), not {type(designs).__name__}"
        )
    if isinstance(designs, Set) and not hasattr(designs, "mapping"):
        raise TypeError("designs must have a fixed order, which a set lacks; pass sorted(designs)")
    given = designs.tolist() if isinstance(designs, np.ndarray) else designs
    entries = tuple(
        tuple(each) if isinstance(each, list) else each for each in islice(given, MAX_DESIGNS + 1)
    )
    if not 2 <= len(entries) <= MAX_DESIGNS:
        count = len(entries) if len(entries) < 2 else "more"
        raise ValueError(f"designs must hold from two to {MAX_DESIGNS:,} designs, not {count}")
    return entries


def design_labels(designs: object) -> tuple[Hashable, ...]:
    """The designs as labels. A list, or a row of an array, becomes a tuple."""
    labels = _entries(designs)
    seen: set[Hashable] = set()
    for label in labels:
        try:
            repeated = label in seen
        except TypeError:
            raise TypeError(
                f"designs label the results, so they must be hashable or all be dicts, but "
                f"{label!r} is neither. Give each a name: "
                "ocbac.Simulator(simulate, {'today': ..., 'proposed': ...})"
            ) from None
        if repeated:
            raise ValueError(f"designs has a duplicate: {label!r}")
        seen.add(label)
    return labels


def has_labels(table: Any) -> bool:
    """Whether the index of a DataFrame or Series is more than row numbers."""
    return table.index.dtype.kind not in "iu" or table.index.name is not None


def _from_frame(frame: Any) -> Designs:
    if not hasattr(frame, "index"):
        raise TypeError(f"designs cannot be a {type(frame).__module__} table; pass a list of dicts")
    if not frame.columns.is_unique:
        raise ValueError("designs has two columns of one name")
    rows = _entries(map(Row, frame.to_dict("records")))
    labels = frame.index.tolist() if has_labels(frame) else _spelt_out(rows)
    return Designs(design_labels(labels), rows)


def grid_designs(grid: Grid, points: Sequence[Point]) -> Designs:
    """A label names every factor, so it stays the same when the grid gains levels."""
    return Designs(tuple(map(grid._label, points)), tuple(map(grid._settings, points)))


def read_designs(designs: object) -> Designs:
    if isinstance(designs, Grid):
        return grid_designs(designs, designs._choices())
    if hasattr(designs, "columns"):
        return _from_frame(designs)
    entries = _entries(designs)
    if all(isinstance(each, Mapping) and not isinstance(each, Hashable) for each in entries):
        return Designs(design_labels(_spelt_out(entries)), entries)
    return Designs(design_labels(entries))
