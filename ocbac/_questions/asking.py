"""The arguments of a question, from the forms that a caller may give them in."""

import math
import numbers
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol

import numpy as np

from ocbac._checks import between, unknown_name
from ocbac._model.goals import Constraint
from ocbac._model.samples import MAX_MAGNITUDE, Samples
from ocbac._model.tolerance import Tolerance
from ocbac._text import plain, shown

Cost = Callable[[Any], float] | Mapping[Any, float] | str
Amount = float | str
Within = Amount | Mapping[str, Amount]


class Designs(Protocol):
    @property
    def labels(self) -> tuple[Hashable, ...]: ...

    @property
    def passed(self) -> tuple[Any, ...] | None: ...

    def position(self, kind: str, wanted: Any) -> int: ...


def tolerance(keyword: str, given: object) -> Tolerance | None:
    """From a number, or a share such as "2%"."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        raise TypeError(f"{keyword} is a mapping by output only with objectives. Give one number")
    if not isinstance(given, str):
        return Tolerance(between(keyword, given, 0, math.inf), False, keyword)
    try:
        percent = float(given.strip()[:-1] if given.strip().endswith("%") else "")
    except ValueError:
        raise ValueError(
            f"{keyword} must be a number such as 0.5, or a share such as '2%', not {given!r}"
        ) from None
    return Tolerance(between(f"{keyword}, in percent,", percent, 0, 100) / 100, True, keyword)


def checked_objectives(objectives: object) -> dict[str, str] | None:
    if objectives is None:
        return None
    if not (isinstance(objectives, Mapping) and all(isinstance(x, str) for x in objectives)):
        raise TypeError(
            "objectives must give each output its direction, as in {'cost': 'min', 'seen': 'max'}, "
            f"not {shown(objectives)}"
        )
    if not objectives:
        raise ValueError("objectives is empty")
    for name, direction in objectives.items():
        if not (isinstance(direction, str) and direction in ("min", "max")):
            raise ValueError(f"objective {name!r} must be 'min' or 'max', not {direction!r}")
    return dict(objectives)


def aims(
    objectives: Mapping[str, str], within: object, cost: object
) -> tuple[tuple[str, bool, Tolerance | None], ...]:
    """Each objective, whether it is maximised, and its tolerance. One share may serve them all."""
    if within is None or isinstance(within, str) or len(objectives) == 1:
        within = within if isinstance(within, Mapping) else dict.fromkeys(objectives, within)
    elif not isinstance(within, Mapping):
        raise TypeError(
            "with objectives, within gives each its own tolerance, as in "
            f"within={dict.fromkeys(objectives, within)}"
        )
    # A known cost is compared exactly, which meets any tolerance.
    exact = ("cost", cost) if cost is not None else ()
    for name in within:
        if name not in objectives and name not in exact:
            raise unknown_name("objective in within:", name, objectives)
    missing = [name for name in objectives if within.get(name) is None]
    if missing and any(each is not None for each in within.values()):
        raise ValueError(f"within has no tolerance for the objective {missing[0]!r}")
    return tuple(
        (name, direction == "max", tolerance("within", within.get(name)))
        for name, direction in objectives.items()
    )


def checked_constraints(constraints: Any) -> tuple[Constraint, ...] | None:
    """None if there are none."""
    if constraints is None:
        return None
    several = isinstance(constraints, Iterable) and not isinstance(constraints, str)
    found = tuple(constraints) if several else (constraints,)
    for each in found:
        if not isinstance(each, Constraint):
            raise TypeError(
                "constraints must be a list such as [ocbac.AtMost('wait', 20, tolerance=1)], but "
                f"it holds {each!r}"
            )
    return found or None


def named(
    objectives: Iterable[str] | None, constraints: Iterable[Constraint] | None
) -> tuple[str, ...]:
    """The outputs that these name."""
    return *(objectives or ()), *(each.output for each in constraints or ())


def by_position(cost: object, baseline: object, designs: Designs) -> dict[str, Any]:
    """The fields of a question that speak of designs."""
    return {
        "cost": None if cost is None else costs(cost, designs),
        "baseline": None if baseline is None else designs.position("baseline", baseline),
    }


def _setting(name: str, settings: Any) -> Any:
    if not isinstance(settings, Mapping):
        if not hasattr(settings, name):
            raise ValueError(f"it has no setting {name!r}. To optimise an output, pass output=")
        return getattr(settings, name)
    if name not in settings:
        raise unknown_name("setting", name, settings)
    return settings[name]


def costs(cost: Any, designs: Designs) -> tuple[float, ...]:
    """From a function of what the model is passed, the name of a setting, or a mapping by label."""
    by_label = dict(cost.items()) if hasattr(cost, "items") else None
    if not (by_label is not None or callable(cost) or isinstance(cost, str)):
        raise TypeError(
            f"cost must be a function of a design, or a mapping by label, not {shown(cost)}"
        )

    def cost_of(label: Hashable, settings: Any) -> float:
        try:
            if by_label is not None:
                value = by_label.get(label)
            else:
                value = cost(settings) if callable(cost) else _setting(cost, settings)
        except Exception as error:
            raise ValueError(
                f"design {shown(label)} has no cost ({type(error).__name__}: {error})"
            ) from error
        if value is None:
            raise ValueError(f"design {shown(label)} has no cost")
        real = isinstance(value, numbers.Number) and not isinstance(value, complex)
        if not (real and value == value and abs(value) <= MAX_MAGNITUDE):
            raise ValueError(
                f"the cost of design {shown(label)} must be a finite number, not {shown(value)}"
            )
        return float(value)

    return tuple(map(cost_of, designs.labels, designs.passed or designs.labels))


def costs_in_table(name: Cost | None, samples: Samples) -> Any:
    """A name stands for a column, which must be the same in all of a design's rows."""
    if not isinstance(name, str):
        return name
    outputs = dict(samples.outputs)
    if name in outputs:
        low, high = (f.reduceat(outputs[name], samples.starts) for f in (np.minimum, np.maximum))
        if (varying := np.flatnonzero(high > low)).size:
            raise ValueError(
                f"a cost is known in advance, but {name!r} varies between the rows of design "
                f"{shown(samples.labels[varying[0]])}. To optimise its mean, make it the response"
            )
        return dict(zip(samples.labels, low.tolist(), strict=True))
    if name not in samples.factors:
        raise unknown_name("column of costs", name, [*samples.factors, *outputs])
    place = samples.factors.index(name)
    return {
        label: plain(label[place] if isinstance(label, tuple) else label)
        for label in samples.labels
    }
