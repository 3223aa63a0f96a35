"""A question and the sizes of a run, checked and with every default filled in."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

from ocbac._model.goals import Goal
from ocbac._model.question import Question


@dataclass(frozen=True, kw_only=True)
class _OutputNames(Question):
    names: tuple[str, ...]

    @property
    def named(self) -> tuple[str, ...]:
        return self.names


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """All that a method is given."""

    question: Question
    budget: int | None
    #: The most raw outputs a run may use: the budget, or the default cap.
    limit: int
    n0: int
    step: int
    crn: bool
    batch: int
    #: `race` and `envelope` run on where their rows cast doubt. They did not in the first releases,
    #: whose stored results must replay as they ran.
    guarded: bool = False
    #: The true means and deviations of one observation, for the methods that need them.
    truth: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    #: The seconds after which a live study begins no replication.
    time_limit: float | None = None

    def asking(self, **changes: Any) -> Self:
        """With these fields of the question changed."""
        return replace(self, question=replace(self.question, **changes))

    def for_workers(self) -> "Parameters":
        """Without the classes of the question and the method, which would load SciPy there."""
        shared = {field.name: getattr(self, field.name) for field in fields(Parameters)}
        names = _OutputNames(maximize=self.maximize, names=self.question.named)
        return replace(Parameters(**shared), question=names)

    @property
    def maximize(self) -> bool:
        return self.question.maximize

    @property
    def sign(self) -> float:
        return self.question.sign

    @property
    def pstar(self) -> float | None:
        return self.question.pstar

    @property
    def confidence(self) -> float:
        return self.question.confidence

    @property
    def goal(self) -> Goal | None:
        return self.question.goal

    @property
    def delta(self) -> float | None:
        """The tolerance, if it is an amount."""
        tolerance = self.question.tolerance
        return None if tolerance is None or tolerance.is_share else tolerance.amount
