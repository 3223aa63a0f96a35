"""What counts as a right answer, whichever method looks for it. The classes are in `_questions`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Stored pickles look for the goals and limits here.
from ocbac._model.goals import AmongTop, AtLeast, AtMost, Constraint, Goal, WithinFraction  # noqa: F401
from ocbac._model.samples import Counts, Floats, Mask, Samples
from ocbac._model.support import Support
from ocbac._model.tolerance import Tolerance

DEFAULT_PSTAR = 0.95


class Output(NamedTuple):
    """One of the numbers that a procedure is told of each replication."""

    #: None for a model's only output, or a table's response.
    name: str | None
    #: Values times this are better when smaller.
    sign: float
    support: Support | None

    def values(self, samples: Samples) -> Floats | None:
        """None for summary data."""
        return (
            samples.values
            if self.name is None
            else dict(samples.outputs).get(self.name, samples.values)
        )


class Truth(Protocol):
    """What a test problem knows."""

    def means(self, output: str) -> Floats: ...

    def scores(self, objective: Output) -> Floats:
        """The means times the sign. Some may be only lower bounds, until they are sharpened."""

    def sharpen(self, scores: Floats, up_to: float) -> bool:
        """Make the scores up to this one exact, in place, and say whether any changed."""


#: By design: 0 if it is not selected, and else 1, or its place from 1 in an ordered answer.
Places = NDArray[np.int32]
#: From a row of places a study, and whether the tolerance is allowed: which studies are right.
Scorer = Callable[[Places, bool], Mask]


@dataclass(frozen=True, kw_only=True)
class Question:
    """Its answer is a list of designs. Any question may be narrowed by `constraints`."""

    #: The core and stored data go by it, so it never changes.
    name: ClassVar[str]
    #: The C file that lists its comparisons, for a duel.
    comparisons: ClassVar[str] = "duel_best"
    #: The design with the best mean is always a right answer.
    mean_decides: ClassVar[bool] = False
    #: The first design of the answer is the result's `best`.
    has_best: ClassVar[bool] = True

    maximize: bool
    #: None for an allocation rule that has only a budget.
    pstar: float | None = None
    tolerance: Tolerance | None = None
    #: The half width that the answer's interval is to reach.
    precision: Tolerance | None = None
    goal: Goal | None = None
    #: Which of several named outputs to optimise, and the range declared for it.
    output: str | None = None
    support: Support | None = None
    constraints: tuple[Constraint, ...] = ()
    #: An objective that is known exactly, by design position.
    cost: tuple[float, ...] | None = None

    @property
    def confidence(self) -> float:
        return DEFAULT_PSTAR if self.pstar is None else self.pstar

    @property
    def sign(self) -> float:
        """The objective times this is to be minimised."""
        return -1.0 if self.maximize else 1.0

    @property
    def picks(self) -> int:
        """How many designs it asks for."""
        return self.goal.observed if isinstance(self.goal, AmongTop) else 1

    @property
    def objectives(self) -> tuple[Output, ...]:
        """The simulated outputs that it optimises. The first becomes the samples' `values`."""
        return (Output(self.output, self.sign, self.support),)

    @property
    def tolerances(self) -> tuple[Tolerance | None, ...]:
        """One for each of the `objectives`."""
        return (self.tolerance,) * len(self.objectives)

    @property
    def limited(self) -> tuple[Output, ...]:
        return tuple(Output(each.output, each.sign, each.support) for each in self.constraints)

    @property
    def outputs(self) -> tuple[Output, ...]:
        """Those that a procedure is told, in order."""
        return self.objectives + self.limited

    @property
    def named(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.outputs if each.name is not None)

    def check(self, k: int) -> None:
        """Refuse arguments that do not go together, or do not suit k designs."""
        goal = self.goal
        if isinstance(goal, AmongTop) and goal.observed + goal.true > k:
            raise ValueError(
                f"goal={goal} is met by any choice among {k} designs; observed + true must be at "
                f"most {k}"
            )

    def core_settings(self) -> dict[str, ArrayLike]:
        """A C file takes those that it names. The limits' are in csrc/procedures/constraints.h."""
        names = ("limit", "tolerance", "sign") if self.constraints else ()
        return {name: [getattr(each, name) for each in self.constraints] for name in names}

    def renumbered(self, order: Counts) -> Self:
        """For a procedure whose design i is `order[i]`."""
        return replace(self, cost=self.cost and tuple(np.take(self.cost, order).tolist()))

    def with_objective(self, samples: Samples, name: str | None) -> Samples:
        """The samples with the first objective, which goes by this name, as their values."""
        outputs = dict(samples.outputs)
        if name not in outputs or name == samples.response:
            return samples
        larger = name in samples.maximised
        return replace(samples, values=outputs[name], response=name, larger_is_better=larger)

    def objective_means(self, sample_means: Floats) -> Floats:
        """By design, the first objective as far as it is known."""
        return sample_means

    def margins(self, means: Floats, pick: int) -> Floats:
        """By design, the lead over the pick that would make the pick wrong."""
        return np.full(means.size, self.tolerance.around(means[pick]) if self.tolerance else 0.0)

    def indifference_zone(self, picks: int) -> tuple[str, str]:
        """The event and the condition of a Claim that needs the best to lead by the tolerance."""
        raise NotImplementedError

    def good_selection(self) -> str:
        """The event of a Claim that holds whatever the means."""
        raise NotImplementedError

    def scorer(self, truth: Truth, top: int) -> Scorer:
        """With `top` over 1, a method is to select exactly the best so many."""
        raise NotImplementedError
