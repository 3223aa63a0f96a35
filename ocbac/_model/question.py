"""Goals that ask for less than the single best design (Chen, Chen and Dai 1996)."""

from dataclasses import dataclass

from ocbac._checks import between, whole_number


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
