"""Rules that spend replications where they help most."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocbac._model.ending import Ending
from ocbac._model.method import Method
from ocbac._model.question import AmongTop, WithinFraction
from ocbac._model.record import Record
from ocbac._model.settings import Settings
from ocbac._text import level
from ocbac.methods._limits import limit_settings


@dataclass(frozen=True)
class AllocationRule(Method):
    """It proves nothing."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0", "step", "goal"})
    _default_cap = (100_000, 100)
    _allocates = True

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return dict(vars(self))

    def _why_no_claim(self, record: Record) -> str:
        text = "None: this method only decides where replications help most."
        if record.ending is Ending.CONFIDENT:
            text += (
                " It stops the moment that its estimate looks good, so among close designs its "
                f"choice can be right well under {level(record.settings.confidence)} of the time."
            )
        if record.settings.delta and record.settings.budget and record.settings.goal is None:
            text += " For a guarantee too, with the budget as a cap, pass method='race' or 'kn'."
        return text

    def _caveats(self, record: Record) -> list[str]:
        settings, samples = record.settings, record.samples
        n = samples.counts // settings.batch
        paired = settings.crn and samples.values is not None
        if self._ranks_by_pairs or not paired or n.min() < 2 or np.ptp(n) < 2:
            return []
        return [
            f"{self.name} compares plain means, here over different numbers of replications, so "
            "it ignores the pairing and can choose a design that paired comparisons rule out. "
            "method='ocba_t' and method='kn' use the pairing."
        ]

    def _aim(self, settings: Settings) -> str:
        goal, delta = settings.goal, settings.delta
        if isinstance(goal, AmongTop):
            who = "it" if goal.observed == 1 else f"one of the {goal.observed:,} selected"
            event = f"{who} is " + (
                "the best" if goal.true == 1 else f"among the {goal.true:,} best"
            )
        elif isinstance(goal, WithinFraction):
            event = f"its true mean is within a factor {goal.fraction:.12g} of the best"
        elif self._picks > 1:
            event = f"the selected designs are the {self._picks:,} best"
        else:
            return f"it is within {delta:.12g} (delta) of the best" if delta else ""
        return f"{event}, give or take {delta:.12g} (delta)" if delta else event


@dataclass(frozen=True)
class Equal(AllocationRule):
    """Give every design the same number of replications."""

    name = "equal"
    _title = "Equal allocation"
    _adapts_shares = False

    def _certain_count(self, settings: Settings, k: int) -> int | None:
        if settings.budget is None or settings.pstar is not None:
            return None
        return settings.budget // settings.batch // k * settings.batch


@dataclass(frozen=True)
class Greedy(AllocationRule):
    """Split each round among the `spread` designs that raise the predicted P{CS} most."""

    spread: int = 1
    name = "greedy"
    _title = "Greedy budget allocation"

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        super()._check(k, pstar, delta, budget)
        if self.spread > k:
            raise ValueError(f"spread must be at most {k} with {k} designs, not {self}")


@dataclass(frozen=True)
class Chernoff(AllocationRule):
    """Split each round by `iterations` steps of steepest ascent on the Chernoff bound."""

    iterations: int = 2
    name = "chernoff"
    _title = "Budget allocation by the Chernoff bound's gradient"


@dataclass(frozen=True)
class Gradient(AllocationRule):
    """Split each round by `iterations` steps of steepest ascent on the product bound."""

    iterations: int = 2
    name = "gradient"
    _title = "Budget allocation by finite-difference gradient"


@dataclass(frozen=True)
class OCBA99(AllocationRule):
    """The asymptotic allocation of Chen, Chen, Lin and Yücesan (1999), as printed."""

    name = "ocba99"
    _title = "Optimal computing budget allocation (1999 rule)"


@dataclass(frozen=True)
class OCBA(AllocationRule):
    """Optimal computing budget allocation, in rounds.

    With `constraints` it spends a budget on ruling each rival out, by its objective or by its
    worst constraint, and on showing that the leader is feasible.
    """

    name = "ocba"
    _title = "Optimal computing budget allocation"
    _arguments = AllocationRule._arguments | {"constraints"}

    def _check_question(self, settings: Settings) -> None:
        if settings.constraints and (settings.pstar is not None or settings.goal is not None):
            raise ValueError(
                "with constraints, method 'ocba' spends a budget, and takes no pstar, delta or "
                "goal. Pass budget alone, or use method='race' with delta"
            )

    def _core_name(self, settings: Settings) -> str:
        return "ocba_co" if settings.constraints else self.name

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        return limit_settings(settings) if settings.constraints else {}


@dataclass(frozen=True)
class SOCBA(AllocationRule):
    """One replication at a time, to the design furthest below its OCBA share."""

    name = "socba"
    _title = "Sequential optimal computing budget allocation"
    _arguments = AllocationRule._arguments - {"step"}


@dataclass(frozen=True)
class OCBAt(AllocationRule):
    """Allocation that allows for uncertain variances and never starves a design."""

    name = "ocba_t"
    _title = "Budget allocation with uncertain variances"
    _ranks_by_pairs = True

    def _core_name(self, settings: Settings) -> str:
        return "ocba_t paired" if settings.crn else "ocba_t"


@dataclass(frozen=True)
class OCBAm(AllocationRule):
    """Allocation for selecting the `m` best designs."""

    m: int = 1
    name = "ocba_m"
    _title = "Budget allocation for the top m designs"
    _arguments = AllocationRule._arguments - {"goal"}
    _every_pick_counts = True

    @property
    def _picks(self) -> int:
        return self.m


@dataclass(frozen=True)
class _Benchmark(AllocationRule):
    _needs_truth = True

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        if budget is None:
            raise ValueError(f"method {self.name!r} needs a budget")
        super()._check(k, pstar, delta, budget)

    def _core_settings(self, settings: Settings, k: int) -> dict[str, ArrayLike]:
        assert settings.truth is not None
        return {"true_mean": settings.truth[0], "true_sd": settings.truth[1]}


@dataclass(frozen=True)
class SAPI(_Benchmark):
    """Benchmark: the best fixed allocation, given the true means and variances."""

    name = "sapi"
    _title = "Static allocation with perfect information"
    _arguments = frozenset({"budget"})
    _default_n0 = 1
    _in_rounds = False
    _most_designs = 100  # the search integrates the exact P{CS} thousands of times


@dataclass(frozen=True)
class DAPI(_Benchmark):
    """Benchmark: one-step look-ahead allocation, given the true means and variances."""

    name = "dapi"
    _title = "Dynamic allocation with perfect information"
    _arguments = frozenset({"budget", "n0"})
