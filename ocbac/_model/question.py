"""What is asked of the designs. The goals are those of Chen, Chen and Dai (1996)."""

from dataclasses import dataclass

from ocbac._checks import between, whole_number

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

    @property
    def confidence(self) -> float:
        return DEFAULT_PSTAR if self.pstar is None else self.pstar

    @property
    def sign(self) -> float:
        """Outputs times this are to be minimised."""
        return -1.0 if self.maximize else 1.0
