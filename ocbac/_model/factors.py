"""The settings behind designs' labels."""

import re
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from ocbac._model.labels import full_text
from ocbac._model.samples import Samples
from ocbac._text import plain

_NAME = re.compile(r"(?:^|, ?)([^\s,=]+)=")


class Levels(dict[Any, list[Any]]):
    """By factor, its value in each design."""

    @classmethod
    def of(cls, settings: Sequence[Any] | None) -> "Levels | None":
        """None unless every design's settings have names."""
        rows = [each._asdict() if hasattr(each, "_asdict") else each for each in settings or ()]
        if not (rows and all(isinstance(each, Mapping) for each in rows)):
            return None
        names = dict.fromkeys(name for each in rows for name in each)
        return cls({name: [each.get(name) for each in rows] for name in names})

    def __reduce__(self) -> tuple[Any, ...]:
        """A stored result must open without the user's own classes and functions."""
        return Levels, ({_storable(name): [*map(_storable, self[name])] for name in self},)


def _storable(value: Any) -> Any:
    value = plain(value)
    if type(value) in (tuple, list):
        return type(value)(map(_storable, value))
    return value if type(value) in (str, int, float, bool, type(None)) else full_text(value)


def _parsed(label: Hashable) -> dict[str, Any] | None:
    """A journal keeps only labels, such as "nurses=3, rule=fifo"."""
    before, *parts = _NAME.split(label) if isinstance(label, str) else ["?"]
    if before or not parts or "=" in "".join(parts):
        return None
    return dict(zip(parts[::2], map(_number, parts[1::2]), strict=True))


def _number(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            if str(kind(text)) == text:
                return kind(text)
    return text


def factor_levels(samples: Samples, designs: Sequence[int]) -> dict[Any, list[Any]]:
    """Empty if the designs have no factors."""
    if samples.levels is not None:
        return {name: [each[at] for at in designs] for name, each in samples.levels.items()}
    labels: list[Any] = [samples.labels[at] for at in designs]
    if len(samples.factors) == 1:
        return {samples.factors[0]: labels}
    if samples.factors:
        return dict(zip(samples.factors, map(list, zip(*labels, strict=True)), strict=True))
    return Levels.of(labels) or Levels.of([*map(_parsed, labels)]) or {}
