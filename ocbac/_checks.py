"""Argument checks whose errors name the argument."""

import difflib
import math
import numbers
import sys
from collections.abc import Iterable

import numpy as np


def _scalar(value: object) -> object:
    return value[()] if isinstance(value, np.ndarray) and not value.ndim else value


def whole_number(name: str, value: object, low: int, high: float = 1e15) -> int:
    """Accept 2000 and 2e3 alike, but not True or 2.5."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}")
    if value < low or not (value <= high and value % 1 == 0):
        raise ValueError(f"{name} must be a whole number from {low:,} to {high:,.0f}, not {value}")
    return int(math.floor(value))  # noqa: RUF046 (NumPy floors to its own types)


def between(name: str, value: object, low: float, high: float) -> float:
    """A number strictly between two limits."""
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    huge = isinstance(value, int) and abs(value) > sys.float_info.max
    if huge or not low < float(value) < high:
        limits = f"between {low:g} and {high:g}" if high < math.inf else f"finite and above {low:g}"
        raise ValueError(f"{name} must be {limits}, not {value}")
    return float(value)


def flag(name: str, value: object) -> bool:
    if not isinstance(_scalar(value), bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def unknown_name(kind: str, name: object, known: Iterable[object]) -> ValueError:
    """The error for a name that is not among `known`, offering the nearest one."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    gap = "; " if any(", " in each and each[0] != "(" for each in names[:25]) else ", "
    listed = gap.join(names[:25]) + (f"{gap}..." if len(names) > 25 else "")
    return ValueError(f"unknown {kind} {name!r}.{hint} Choose from: {listed}")


def refuse_keywords(function: str, unknown: Iterable[str]) -> None:
    """Python's own error for a keyword that does not exist, and the right one for a seed."""
    for name in unknown:
        is_seed = "seed" in name or name == "random_state"
        hint = ". The seed is called rng, as in rng=1" if is_seed else ""
        raise TypeError(f"{function}() got an unexpected keyword argument {name!r}{hint}")
