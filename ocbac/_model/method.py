"""What the rest of the package needs to know about a method, by kind of method."""

from dataclasses import dataclass, fields
from typing import ClassVar

from ocbac._checks import whole_number
from ocbac._model.samples import MAX_DESIGNS


@dataclass(frozen=True)
class Method:
    """A selection method. Its fields are its own settings, all positive whole numbers."""

    name: ClassVar[str]
    _title: ClassVar[str]
    #: The optional arguments of `select_best` that it can use, besides `crn` and `batch`.
    _arguments: ClassVar[frozenset[str]]
    _default_n0: ClassVar[int] = 10
    _default_crn: ClassVar[bool] = False
    _most_designs: ClassVar[int] = MAX_DESIGNS
    #: It must know the true means and variances.
    _needs_truth: ClassVar[bool] = False
    #: Summary statistics cannot stand in for its first stage.
    _needs_outputs: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for field in fields(self):
            value = whole_number(field.name, getattr(self, field.name), 1, 1_000_000)
            object.__setattr__(self, field.name, value)


@dataclass(frozen=True)
class AllocationRule(Method):
    """Spends replications where they help most. It proves nothing."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0", "step", "goal"})


@dataclass(frozen=True)
class IndifferenceZone(Method):
    """Samples until it can pick the best with probability `pstar`, if it leads by `delta`."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0"})
    _default_n0 = 20
    _proved: ClassVar[bool] = True
    _needs_independence: ClassVar[bool] = True
    _screens: ClassVar[bool] = False

    def _critical_values(self, k: int, n0: int, pstar: float, crn: bool) -> dict[str, float]:
        """Named as the core's configuration names them."""
        raise NotImplementedError
