"""What the procedures that need `delta` have in common."""

from dataclasses import dataclass
from typing import ClassVar

from ocbac._checks import between
from ocbac._model.claim import Assumption, Claim
from ocbac._model.method import Method
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Samples


@dataclass(frozen=True)
class IndifferenceZone(Method):
    """Samples until it can pick the best with probability `pstar`, if it leads by `delta`."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0"})
    _default_n0 = 20
    _in_order = True
    _assumes: ClassVar[frozenset[Assumption]] = frozenset(
        {Assumption.INDEPENDENT_REPLICATIONS, Assumption.NORMAL, Assumption.RUN_ORDER}
    )
    _excess_risk: ClassVar[float] = Claim.excess_risk

    def _check(self, k: int, pstar: float | None, delta: float | None, budget: int | None) -> None:
        super()._check(k, pstar, delta, budget)
        if pstar is not None:
            between(f"pstar, which a random pick among {k:,} must not meet,", pstar, 1 / k, 1)

    def _check_question(self, settings: Parameters) -> None:
        if (given := settings.question.tolerance) and given.is_share:
            raise ValueError(
                f"method {self.name!r} takes within as a number, not a share. Leave method out, or "
                "give it in the units of the output"
            )
        if settings.question.objectives and settings.question.tolerance is None:
            raise ValueError(
                f"method {self.name!r} needs delta: the smallest difference between means that "
                "matters to you, in the units of the output"
            )

    def _promise(self, settings: Parameters) -> tuple[str, str]:
        """The event and the condition of its Claim."""
        return settings.question.indifference_zone(self._picks)

    def _claim(self, settings: Parameters, samples: Samples) -> Claim | None:
        event, condition = self._promise(settings)
        return Claim(
            event=event,
            level=settings.confidence,
            condition=condition,
            assumes=self._assumes,
            survives_looks=True,
            delta=settings.delta or 0,
            excess_risk=self._excess_risk,
            variance_rows=settings.n0,
        )
