"""What is asked of the designs. The goals are those of Chen, Chen and Dai (1996)."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

from ocbac._checks import between, whole_number
from ocbac._model.samples import MAX_MAGNITUDE
from ocbac._model.support import checked_support

DEFAULT_PSTAR = 0.95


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


@dataclass(frozen=True, kw_only=True)
class Question:
    """What would count as a right answer, whichever method looks for it."""

    maximize: bool
    #: None for an allocation rule that has only a budget.
    pstar: float | None
    delta: float | None
    goal: Goal | None
    #: Which of several named outputs to optimise.
    output: str | None = None
    constraints: tuple[Constraint, ...] = ()
    #: A known objective, by design position. No output is then optimised.
    cost: tuple[float, ...] | None = None
    #: The position of the design that is kept unless a rival is shown to be better.
    baseline: int | None = None

    @property
    def named(self) -> tuple[str, ...]:
        """The outputs that it names."""
        limited = tuple(each.output for each in self.constraints)
        return limited if self.output is None else (self.output, *limited)

    @property
    def width(self) -> int:
        """The numbers that a procedure is told of a replication: objective, then constraints."""
        return (self.cost is None) + len(self.constraints)

    @property
    def confidence(self) -> float:
        return DEFAULT_PSTAR if self.pstar is None else self.pstar

    @property
    def sign(self) -> float:
        """Outputs times this are to be minimised."""
        return -1.0 if self.maximize else 1.0
