"""A digest of what a model is passed for a design, the same in every process.

Journals store these digests, so a change to one would lock users out of their studies.
"""

import dataclasses
import enum
import functools
import hashlib
import logging
import os
import re
import types
from collections.abc import Mapping, Set
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

_DEEPEST, _LARGEST_LISTED = 8, 1000
#: Their attributes describe the process, not the design.
_KNOWN_BY_NAME = (types.ModuleType, types.BuiltinFunctionType, np.ufunc, logging.Logger)


class Fingerprint(NamedTuple):
    digest: str
    #: It is of plain data, so that two designs with one digest are the same design.
    complete: bool


def _hashed(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


def _attributes(value: object) -> dict[str, Any]:
    slots = (
        name
        for kind in type(value).__mro__
        for name, member in vars(kind).items()
        if isinstance(member, types.MemberDescriptorType) and "__slots__" in vars(kind)
    )
    found = {name: getattr(value, name, None) for name in slots}
    return {
        str(name): each
        for name, each in (dict(getattr(value, "__dict__", ())) | found).items()
        if not isinstance(getattr(type(value), str(name), None), functools.cached_property)
    }


def _captured(function: types.FunctionType) -> list[Any]:
    values = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is not yet assigned
            values.append(cell.cell_contents)
    return [*values, function.__defaults__, function.__kwdefaults__]


class _Speller:
    def __init__(self) -> None:
        self.complete = True
        #: Objects may refer to each other, so each is spelt out only once.
        self._met: dict[int, object] = {}

    def text(self, value: Any, depth: int = 0) -> str:
        numeric = isinstance(value, np.ndarray) and value.dtype.kind in "biuf"
        if numeric and value.size > _LARGEST_LISTED:
            return f"array{value.shape} {_hashed(value.astype('<f8').tobytes())}"
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, enum.Enum):
            return f"{type(value).__name__}.{value.name}"
        if isinstance(value, float) and value.is_integer():
            # One more row can turn a table's column of whole numbers into floats.
            value = int(value)
        if value is None or isinstance(value, int | float | complex | str | bytes | range):
            return repr(value)
        if isinstance(value, os.PathLike):
            return repr(os.fsdecode(value))
        if depth > _DEEPEST:
            self.complete = False
            return "..."
        inner = functools.partial(self.text, depth=depth + 1)
        if isinstance(value, tuple) and hasattr(value, "_fields"):
            return type(value).__name__ + inner(dict(zip(value._fields, value, strict=False)))
        if isinstance(value, tuple | list):
            return f"[{', '.join(map(inner, value))}]"
        if isinstance(value, Mapping):
            keys = sorted(((inner(key), key) for key in value), key=lambda pair: pair[0])
            return f"{{{', '.join(f'{text}: {inner(value[key])}' for text, key in keys)}}}"
        if isinstance(value, Set):
            # Hash order must not decide which member is met first.
            spellers = [_Speller() for _ in value]
            texts = [one.text(each, depth + 1) for one, each in zip(spellers, value, strict=True)]
            self.complete &= all(one.complete for one in spellers)
            return f"set({', '.join(sorted(texts))})"
        if dataclasses.is_dataclass(type(value)):
            fields = dataclasses.fields(value)
            names = [each.name for each in fields if each.init or (each.repr and each.compare)]
            self.complete &= set(names).issuperset(_attributes(value))
            given = {name: getattr(value, name, None) for name in names}
            return type(value).__name__ + inner(given)
        self.complete = False
        if id(value) in self._met:
            return "..."
        self._met[id(value)] = value
        return type(value).__name__ + inner(self._parts(value))

    @staticmethod
    def _parts(value: Any) -> Any:
        if isinstance(value, _KNOWN_BY_NAME):
            return getattr(value, "__name__", None)
        if isinstance(value, type):
            own = {name: each for name, each in vars(value).items() if name[0] != "_"}
            return value.__name__, {
                n: x for n, x in own.items() if isinstance(x, int | float | str)
            }
        if isinstance(value, functools.partial):
            return value.func, value.args, value.keywords
        if isinstance(value, types.MethodType):
            return value.__name__, value.__self__
        if isinstance(value, types.FunctionType):
            return value.__name__, _captured(value)
        if hasattr(type(value), "to_numpy") and hasattr(type(value), "__len__"):
            axes = (np.asarray(each) for each in getattr(value, "axes", ()))
            return *axes, np.asarray(value)
        attributes = _attributes(value)
        public = {name: each for name, each in attributes.items() if not name.startswith("_")}
        if public and len(public) == len(attributes):
            return public
        # A repr may show what is private. By custom, one in angle brackets shows no settings.
        shown = "<"
        with suppress(Exception):
            shown = re.sub(r" at 0x[0-9a-fA-F]+", "", repr(value))
        return public, None if shown.startswith("<") else shown


def fingerprint(value: object) -> Fingerprint:
    """Of its numbers and text, at any depth. An object shows those of its public attributes."""
    speller = _Speller()
    text = speller.text(value)
    return Fingerprint(_hashed(text.encode(errors="backslashreplace")), speller.complete)
