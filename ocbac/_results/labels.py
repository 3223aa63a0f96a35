"""Designs' labels as an index, as text and as JSON."""

import math
import unicodedata
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._model.samples import Counts, Samples

LONGEST_TEXT = 160
MOST_LISTED = 8


def label_index(samples: Samples) -> pd.Index:
    labels, factors = list(samples.labels), samples.factors
    sizes = {len(label) if isinstance(label, tuple) else 0 for label in labels}
    if len(sizes) == 1 and (size := sizes.pop()) > 1:
        return pd.MultiIndex.from_tuples(labels, names=factors if len(factors) == size else None)  # type: ignore[arg-type]
    name = factors[0] if len(factors) == 1 else "design"
    # pandas would turn 1 beside 2.5 into 1.0, and None into NaN.
    mixed = len(set(map(type, labels))) > 1
    return pd.Index(labels, dtype=object if mixed else None, name=name, tupleize_cols=False)


def label_array(labels: Sequence[Hashable]) -> "np.ndarray[Any, np.dtype[np.object_]]":
    """One entry a label, even for tuples."""
    return np.fromiter(labels, dtype=object, count=len(labels))


def printable(text: str) -> str:
    """Spell out line breaks, terminal codes and marks that reverse the text's direction."""
    if text.isprintable():
        return text
    return "".join(
        each if each.isprintable() or unicodedata.category(each) == "Zs" else repr(each)[1:-1]
        for each in text
    )


def shorten(text: str, longest: int) -> str:
    """Cut from the middle, as labels tend to differ at their ends."""
    if len(text) <= longest:
        return text
    return f"{text[: (longest - 2) // 2]}...{text[-((longest - 3) // 2) :]}"


def full_text(label: Hashable) -> str:
    if isinstance(label, tuple):
        return ", ".join(
            f"({full_text(x)})" if isinstance(x, tuple) else full_text(x) for x in label
        )
    return label.__name__ if callable(label) and hasattr(label, "__name__") else str(label)


def label_text(label: Hashable) -> str:
    return shorten(printable(full_text(label)), LONGEST_TEXT)


def heading(samples: Samples) -> str:
    """What stands above a column of labels."""
    return label_text(samples.factors) if samples.factors else "design"


def name(samples: Samples, design: int) -> str:
    """A design as a sentence mentions it."""
    label = samples.labels[design]
    if isinstance(label, tuple):
        if len(label) != len(samples.factors):
            return f"({label_text(label)})"
        parts = (
            f"{factor}={full_text(x)}" for factor, x in zip(samples.factors, label, strict=True)
        )
        return f"({label_text(tuple(parts))})"
    if isinstance(label, str):
        return f'"{label_text(label)}"'
    return _prefix(samples) + label_text(label)


def _prefix(samples: Samples) -> str:
    return f"{heading(samples)} = " if samples.factors else "design "


def in_words(items: Sequence[str], total: int) -> str:
    """The first few of `total` things, as "a, b and 3 more"."""
    parts = [*items, f"{total - len(items):,} more"] if total > len(items) else items
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"


def names(samples: Samples, designs: Counts) -> str:
    items = [name(samples, design) for design in designs[:MOST_LISTED]]
    prefix = _prefix(samples)
    if all(item.startswith(prefix) for item in items):
        items[1:] = [item.removeprefix(prefix) for item in items[1:]]
        if len(items) > 1 and not samples.factors:
            items[0] = items[0].replace("design", "designs", 1)
    return in_words(items, len(designs))


def names_or_all(samples: Samples, designs: Counts) -> str:
    return "every design" if len(designs) == len(samples.labels) else names(samples, designs)


def json_value(value: object) -> Any:
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, tuple):
        return [json_value(part) for part in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or type(value) in (str, int, bool) else full_text(value)


def json_keys(labels: Sequence[Hashable]) -> list[str]:
    """Distinct strings, even for labels such as 1 and "1"."""
    keys = [full_text(label) for label in labels]
    if len(set(keys)) < len(keys):
        keys = [f"{key} [{position}]" for position, key in enumerate(keys)]
    return keys
