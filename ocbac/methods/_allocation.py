"""What every rule that hands out replications shares, and the plainest such rule."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ocbac._model.ending import Ending
from ocbac._model.method import Method
from ocbac._model.parameters import Parameters
from ocbac._model.samples import Samples
from ocbac._text import level


@dataclass(frozen=True)
class AllocationRule(Method):
    """A heuristic for sharing a budget, which makes no claim."""

    _arguments = frozenset({"pstar", "delta", "budget", "n0", "step", "goal"})
    _default_cap = (100_000, 100)
    _allocates = True

    def _core_settings(self, settings: Parameters, k: int) -> dict[str, ArrayLike]:
        return dict(vars(self))

    def _why_no_claim(self, settings: Parameters, ending: Ending) -> str:
        text = "None from the method itself, which only decides where replications help most."
        if ending is Ending.CONFIDENT:
            text += (
                " It stops the moment that its estimate looks good, so among close designs its "
                f"choice can be right well under {level(settings.confidence)} of the time."
            )
        return text

    def _caveats(self, settings: Parameters, samples: Samples) -> list[str]:
        n = samples.counts // settings.batch
        paired = settings.crn and samples.values is not None
        if self._ranks_by_pairs or not paired or n.min() < 2 or np.ptp(n) < 2:
            return []
        return [
            f"{self.name} compares plain means, here over different numbers of replications, so "
            "it ignores the pairing and can choose a design that paired comparisons rule out. "
            "method='ocba_t' and method='kn' use the pairing."
        ]


@dataclass(frozen=True)
class Equal(AllocationRule):
    """Give every design the same number of replications.

    It gives no guarantee. Use it as the yardstick for other rules, or when every design's mean is
    wanted.

    Notes
    -----
    The counts assume nothing about the outputs.

    Examples
    --------
    >>> import ocbac
    >>> problem = ocbac.problems.normal([0, 1, 2, 3], sds=2)
    >>> result = ocbac.select_best(problem, "equal", budget=200, rng=1)
    >>> result.best, result.nobs.tolist()
    (0, [50, 50, 50, 50])
    """

    name = "equal"
    _title = "Equal allocation"
    _adapts_shares = False

    def _certain_count(self, settings: Parameters, k: int) -> int | None:
        if settings.budget is None or settings.pstar is not None:
            return None
        return settings.budget // settings.batch // k * settings.batch
