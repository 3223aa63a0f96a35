"""The method and its arguments, checked and with every default filled in."""

from dataclasses import dataclass

from ocbac._model.method import Method
from ocbac._model.question import AmongTop, Goal

DEFAULT_PSTAR = 0.95


@dataclass(frozen=True)
class Settings:
    method: Method
    maximize: bool
    #: None for an allocation rule that has only a budget.
    pstar: float | None
    delta: float | None
    budget: int | None
    #: The most raw outputs a run may use: the budget, or the default cap.
    limit: int
    n0: int
    step: int
    crn: bool
    batch: int
    goal: Goal | None
    #: The true means and deviations of one observation, for the methods that need them.
    truth: tuple[tuple[float, ...], tuple[float, ...]] | None = None

    @property
    def confidence(self) -> float:
        return DEFAULT_PSTAR if self.pstar is None else self.pstar

    @property
    def picks(self) -> int:
        """How many designs are selected. For KN, at most."""
        if isinstance(self.goal, AmongTop):
            return self.goal.observed
        return int(getattr(self.method, "m", 1))

    @property
    def sign(self) -> float:
        """Outputs times this are to be minimised."""
        return -1.0 if self.maximize else 1.0
