"""A question and the way to answer it, checked and with every default filled in."""

from dataclasses import dataclass

from ocbac._model.method import Method
from ocbac._model.question import AmongTop, Question
from ocbac._model.support import Support


@dataclass(frozen=True, kw_only=True)
class Settings(Question):
    method: Method
    budget: int | None
    #: The most raw outputs a run may use: the budget, or the default cap.
    limit: int
    n0: int
    step: int
    crn: bool
    batch: int
    #: The true means and deviations of one observation, for the methods that need them.
    truth: tuple[tuple[float, ...], tuple[float, ...]] | None = None

    @property
    def supports(self) -> list[Support | None]:
        """What was declared for each of the `width` outputs."""
        objective = [self.method._support] if self.cost is None else []
        return objective + [constraint.support for constraint in self.constraints]

    @property
    def picks(self) -> int:
        """How many designs are selected. For a method that screens, at most."""
        return self.goal.observed if isinstance(self.goal, AmongTop) else self.method._picks
