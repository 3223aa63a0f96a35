"""Limits on outputs, and the softer goals of Chen, Chen and Dai (1996)."""

import math
import warnings
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from ocbac._checks import between, whole_number
from ocbac._model.labels import label_text
from ocbac._model.samples import MAX_MAGNITUDE
from ocbac._model.support import checked_support
from ocbac._text import level


@dataclass(frozen=True)
class AmongTop:
    """At least one of the `observed` designs that look best is among the `true` best ones."""

    observed: int = 1
    true: int = 1

    def __post_init__(self) -> None:
        for name in ("observed", "true"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))


@dataclass(frozen=True)
class WithinFraction:
    """The chosen design is within a factor `fraction` of the best. Means must be positive.

    When maximising, its mean is at least `fraction` times the best mean. When minimising, it
    is at most the best mean divided by `fraction`.
    """

    fraction: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "fraction", between("fraction", self.fraction, 0, 1))
        if warning := self._warning():
            warnings.warn(warning, stacklevel=3)

    def _warning(self) -> str:
        if self.fraction >= 0.5:
            return ""
        share = level(self.fraction)
        return (
            f"{self} accepts a design that is {1 / self.fraction:.3g} times worse than the best. "
            f"To be within {share} of the best, pass within={share!r} in place of goal."
        )


Goal = AmongTop | WithinFraction


@dataclass(frozen=True)
class Constraint:
    """A limit on the mean of an output."""

    output: str
    limit: float
    _: KW_ONLY
    tolerance: float
    support: tuple[float, float] | None = None

    #: The limit is met when sign * mean <= sign * limit.
    sign: ClassVar[float]

    def __post_init__(self) -> None:
        if not isinstance(self.output, str):
            raise TypeError(f"output must be the name of an output, not {self.output!r}")
        checked = {
            "limit": between("limit", self.limit, -MAX_MAGNITUDE, MAX_MAGNITUDE),
            "tolerance": between("tolerance", self.tolerance, 0, math.inf),
            "support": checked_support(self.support),
        }
        vars(self).update(checked)
        if self.support and not self.support[0] <= self.limit <= self.support[1]:
            low, high = self.support
            raise ValueError(f"limit={self.limit} lies outside support=({low:g}, {high:g})")

    def _in_words(self, tolerances: int = 0) -> str:
        """The limit may be eased by so many tolerances."""
        limit = self.limit + tolerances * self.sign * self.tolerance
        return f"{label_text(self.output)} at {'most' if self.sign > 0 else 'least'} {limit:.12g}"

    def __repr__(self) -> str:
        support = "" if self.support is None else f", support={self.support}"
        return (
            f"{type(self).__name__}({self.output!r}, {self.limit!r}, "
            f"tolerance={self.tolerance!r}{support})"
        )


class AtMost(Constraint):
    """The mean of `output` must be at most `limit`. For a chance, let the output be 0 or 1.

    Parameters
    ----------
    output : str
        A name among the model's outputs, or a column of a long table.
    limit : float
    tolerance : float
        A design whose mean is within this much of the limit may be judged either way. Halving
        it takes about four times the replications.
    support : (low, high), optional
        Every value of the output lies in this range.

    Examples
    --------
    >>> AtMost("wait", 20, tolerance=1)
    AtMost('wait', 20.0, tolerance=1.0)
    """

    sign = 1.0


class AtLeast(Constraint):
    """The mean of `output` must be at least `limit`. The arguments are those of `AtMost`."""

    sign = -1.0
