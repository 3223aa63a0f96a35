"""Confidence sequences, which hold whatever decided the counts, and whenever the study stopped."""

import numpy as np
from numpy.typing import NDArray

from ocbac._core import _statistics
from ocbac._model.moments import batch_means, moments
from ocbac._model.samples import Floats, Samples
from ocbac._model.settings import Settings
from ocbac._model.support import Support, implied_support

#: The share of the risk that goes to the true best's bound. Its rivals' bounds divide the rest.
_BESTS_SHARE = 0.7


def support_of(settings: Settings, samples: Samples) -> Support | None:
    """The range that the bounds may rest on. Without one they take the outputs as normal."""
    return implied_support(settings.question.support, samples.values)


def anytime_bounds(
    samples: Samples, below: float, above: float, *, batch: int = 1, support: Support | None = None
) -> tuple[Floats, Floats]:
    """Each design's lower and upper bound, which ever fail with the chances `below` and `above`.

    A bound is infinite, or the end of the support, while the design's rows say too little: when
    they are few or, without a support, all equal and fewer than 300. From then on a constant
    design borrows the deviation of the steadiest one that varies.
    """
    found = moments(batch_means(samples, batch))
    low, high = support or (-np.inf, np.inf)
    return _statistics.anytime_bounds(
        low, high, below, above, found.n.astype(float), found.mean, found.sd
    )


def loss_risks(pstar: float, k: int) -> tuple[float, float]:
    """The chances allowed to one lower bound and one upper bound, when minimising.

    Only the true best's lower bound has to hold, and the upper bounds of the other k - 1.
    """
    return _BESTS_SHARE * (1 - pstar), (1 - _BESTS_SHARE) * (1 - pstar) / (k - 1)


def _loss_bounds(settings: Settings, samples: Samples) -> tuple[Floats, Floats]:
    """Each design's lower and upper bound, as minimised."""
    below, above = loss_risks(settings.confidence, len(samples.labels))
    risks = (above, below) if settings.maximize else (below, above)
    lower, upper = anytime_bounds(
        samples, *risks, batch=settings.batch, support=support_of(settings, samples)
    )
    return (-upper, -lower) if settings.maximize else (lower, upper)


def loss_bound(settings: Settings, samples: Samples, pick: int) -> float:
    """With the settings' confidence, the design at `pick` is within this much of the best."""
    lower, upper = _loss_bounds(settings, samples)
    return max(0.0, float(upper[pick] - np.delete(lower, pick).min()))


def may_be_best(settings: Settings, samples: Samples) -> NDArray[np.bool_]:
    """These hold the best whenever `loss_bound` does."""
    lower, upper = _loss_bounds(settings, samples)
    return np.asarray(lower <= upper.min())
