"""Designs' labels as an index and as JSON."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ocbac._model.labels import full_text
from ocbac._model.samples import Samples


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


def json_value(value: object) -> Any:
    if value is pd.NA:
        return None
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
