"""What a journal's numbers depend on, in a form that is the same in every process.

Journals store these descriptions, so changing one would lock users out of their studies.
"""

import dataclasses
import enum
import functools
import math
import os
import re
import zlib
from collections.abc import Hashable
from typing import Any, Protocol

import numpy as np

from ocbac._journal.v1 import label_of
from ocbac._model.settings import Settings

_DEEPEST, _LONGEST_TEXT = 5, 300


class Described(Protocol):
    """What a journal records of a simulator."""

    designs: tuple[Hashable, ...]
    _vectorized: bool
    _factors: tuple[str, ...]

    def _identity(self) -> str | None: ...


def _call(name: str, depth: int, /, *values: object, **named: object) -> str:
    parts = [_text(value, depth + 1) for value in values]
    parts += [f"{key}={_text(value, depth + 1)}" for key, value in named.items()]
    return f"{name}({', '.join(parts)})"


def _text(value: Any, depth: int = 0) -> str:
    """Like repr, without memory addresses, hash order or NumPy's spelling of numbers."""
    kind = type(value).__name__
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, enum.Enum):
        return f"{kind}.{value.name}"
    if value is None or isinstance(value, int | float | str | bytes):
        return repr(value)
    if depth > _DEEPEST:
        return "..."
    if isinstance(value, tuple | list):
        return _call("", depth, *value)
    if isinstance(value, set | frozenset):
        return f"{{{', '.join(sorted(_text(each, depth + 1) for each in value))}}}"
    if isinstance(value, dict):
        return _call("dict", depth, *value.items())
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, functools.partial):
        return _call("partial", depth, value.func, *value.args, **value.keywords)
    if callable(value) and hasattr(value, "__name__"):
        return str(value.__name__)
    if dataclasses.is_dataclass(value):
        names = [each.name for each in dataclasses.fields(value) if each.repr and each.compare]
    elif type(value).__repr__ is object.__repr__:  # type: ignore[comparison-overlap]
        names = sorted({*getattr(value, "__dict__", ()), *getattr(value, "__slots__", ())})
        names = [name for name in names if not name.startswith("_")]
    else:
        return re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
    return _call(kind, depth, **{name: getattr(value, name, None) for name in names})


def _entry(label: Any) -> Any:
    if isinstance(label, np.number | np.bool_ | np.str_):
        label = label.item()
    if isinstance(label, tuple):
        return [_entry(part) for part in label]
    if label is None or type(label) in (bool, int, str):
        return label
    if type(label) is float and math.isfinite(label):
        return label
    text = _text(label)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]}... {zlib.crc32(text.encode(errors='replace')):08x}"
    return {"text": text}


def _cuts(settings: Settings) -> dict[str, Any]:
    """What decides where a vectorized simulator's calls begin, other than when to stop."""
    return {
        "method": _call(settings.method.name, 0, **dataclasses.asdict(settings.method)),
        "best": "max" if settings.maximize else "min",
        "n0": settings.n0,
        "step": settings.step,
        "batch": settings.batch,
        "goal": _text(settings.goal),
    }


def describe(model: Described, settings: Settings, seed: int) -> dict[str, Any]:
    """A journal's header. `best` and `factors` only inform whoever reads it as data."""
    return {
        "seed": seed,
        "crn": settings.crn,
        "simulator": model._identity(),
        "cuts": _cuts(settings) if model._vectorized else None,
        "best": "max" if settings.maximize else "min",
        "factors": list(model._factors),
        "designs": [_entry(label) for label in model.designs],
    }


def difference(recorded: dict[str, Any], wanted: dict[str, Any]) -> str | None:
    """How a journal's header differs from this study's, to follow "it was written"."""
    old, new = recorded["designs"], wanted["designs"]
    if len(old) != len(new):
        return f"for {len(old):,} designs, not {len(new):,}"
    for position, (was, now) in enumerate(zip(old, new, strict=True)):
        if was != now:
            change = f"{label_of(was)!r}, not {label_of(now)!r}"
            return f"for other designs: designs[{position}] was {change}"
    if recorded["seed"] != wanted["seed"]:
        return f"with another seed: rng={recorded['seed']}, not {wanted['seed']}"
    if recorded["crn"] != wanted["crn"]:
        return f"with crn={recorded['crn']}, not {wanted['crn']}"
    if recorded["simulator"] != wanted["simulator"]:
        was, now = (each["simulator"] or "your own code" for each in (recorded, wanted))
        return f"for another simulator: {was}, not {now}"
    if (recorded["cuts"] is None) != (wanted["cuts"] is None):
        return f"with vectorized={recorded['cuts'] is not None}"
    for name, now in (wanted["cuts"] or {}).items():
        if (was := recorded["cuts"].get(name)) != now:
            return f"with {name}={was}, not {now}, on which a vectorized simulator's numbers depend"
    return None
