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
from collections.abc import Hashable, Mapping
from typing import Any, Protocol

import numpy as np

from ocbac._core._outputs import Layout
from ocbac._journal.format import Header
from ocbac._model.settings import Settings

_DEEPEST, _LONGEST_TEXT = 5, 300
_AS_THEY_ARE = frozenset({type(None), bool, int, str})


class Described(Protocol):
    """What a journal records of a simulator."""

    designs: tuple[Hashable, ...]
    _vectorized: bool
    _factors: tuple[str, ...]
    _passed: tuple[Any, ...] | None

    def _identity(self) -> str | None: ...


def _call(name: str, depth: int, /, *values: object, **named: object) -> str:
    parts = [text_of(value, depth + 1) for value in values]
    parts += [f"{key}={text_of(value, depth + 1)}" for key, value in named.items()]
    return f"{name}({', '.join(parts)})"


def text_of(value: Any, depth: int = 0) -> str:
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
        return f"{{{', '.join(sorted(text_of(each, depth + 1) for each in value))}}}"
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


def entry(label: Any) -> Any:
    """A label as a header holds it."""
    if type(label) in _AS_THEY_ARE:
        return label
    if isinstance(label, tuple):
        return list(label if _AS_THEY_ARE.issuperset(map(type, label)) else map(entry, label))
    if isinstance(label, np.number | np.bool_ | np.str_) and type(label.item()) is not type(label):
        return entry(label.item())
    if type(label) is float and math.isfinite(label):
        return label
    text = text_of(label)
    if len(text) > _LONGEST_TEXT:
        text = f"{text[:_LONGEST_TEXT]}... {zlib.crc32(text.encode(errors='replace')):08x}"
    return {"text": text}


def _plain_data(value: Any, depth: int = 0) -> Any:
    """What there is of numbers and text in a setting. Other objects may change as they are run."""
    if dataclasses.is_dataclass(type(value)):
        value = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
    if depth > _DEEPEST:
        return None
    if isinstance(value, Mapping):
        return sorted((text_of(key), text_of(_plain_data(value[key], depth + 1))) for key in value)
    if isinstance(value, tuple | list):
        return [_plain_data(each, depth + 1) for each in value]
    numeric = isinstance(value, np.ndarray | np.generic) and value.dtype.kind != "O"
    return value if numeric or isinstance(value, int | float | str | enum.Enum) else None


def old_crc(passed: object) -> int:
    """What versions 1 and 2 recorded of a design's settings."""
    return zlib.crc32(text_of(_plain_data(passed)).encode(errors="replace"))


def old_crc_sees_all(value: Any, depth: int = 0) -> bool:
    """It takes any other object for None, and any dataclass for a dict."""
    if depth <= _DEEPEST and isinstance(value, Mapping | tuple | list):
        parts = value.values() if isinstance(value, Mapping) else value
        return all(old_crc_sees_all(each, depth + 1) for each in parts)
    return _plain_data(value, depth) is not None and not dataclasses.is_dataclass(value)


def _cuts(settings: Settings) -> dict[str, Any]:
    """What decides where a vectorized simulator's calls begin, other than when to stop."""
    return {
        "method": _call(settings.method.name, 0, **dataclasses.asdict(settings.method)),
        "best": "max" if settings.maximize else "min",
        "n0": settings.n0,
        "step": settings.step,
        "batch": settings.batch,
        "goal": text_of(settings.goal),
    }


def describe(model: Described, settings: Settings, seed: int) -> Header:
    """The header of a journal with no designs yet. `best` and `factors` only inform its readers."""
    return {
        "seed": seed,
        "crn": settings.crn,
        "simulator": model._identity(),
        "cuts": _cuts(settings) if model._vectorized else None,
        "best": "max" if settings.maximize else "min",
        "factors": list(model._factors),
        "numpy": np.__version__,
        "designs": [],
    }


def with_outputs(header: Header, layout: Layout, output: str | None) -> Header:
    """`output` is the one that the study optimises, for whoever reads the journal as data."""
    named = {
        "outputs": list(layout.names),
        "numeric": list(layout.numeric),
        "output": output if output in layout.numeric else None,
    }
    return header | named if layout.names else {n: header[n] for n in header if n not in named}


def difference(recorded: Header, wanted: Header) -> str | None:
    """How a journal's header differs from this study's, to follow "it was written"."""
    if recorded["seed"] != wanted["seed"]:
        return f"with another seed: rng={recorded['seed']}, not {wanted['seed']}"
    if recorded["crn"] != wanted["crn"]:
        return f"with crn={recorded['crn']}, not {wanted['crn']}"
    if recorded["simulator"] != wanted["simulator"]:
        was, now = (each["simulator"] or "your own code" for each in (recorded, wanted))
        return f"for another simulator: {was}, not {now}"
    if (recorded["cuts"] is None) != (wanted["cuts"] is None):
        return f"with vectorized={recorded['cuts'] is not None}"
    cuts = wanted["cuts"] or {}
    if "outputs" in recorded:
        # Another question takes another method. The designs' calls need only still line up.
        cuts = {name: cuts[name] for name in cuts if wanted["crn"] and name in ("n0", "batch")}
    for name, now in cuts.items():
        if (was := recorded["cuts"].get(name)) != now:
            return f"with {name}={was}, not {now}, on which a vectorized simulator's numbers depend"
    return None
