"""The order in which a method puts the designs."""

import numpy as np
from numpy.typing import NDArray

from ocbac._model.moments import (
    Moments,
    batch_means,
    label_order,
    moments,
    without_common_noise,
)
from ocbac._model.samples import Samples
from ocbac._model.settings import Settings


def comparable(settings: Settings, observations: Samples, estimates: Moments) -> Moments:
    """The means by which the method ranks the designs."""
    if settings.crn and settings.method._ranks_by_pairs:
        return without_common_noise(observations, estimates, settings.sign)
    return estimates


def rank(
    settings: Settings, samples: Samples, survivors: NDArray[np.bool_] | None = None
) -> tuple[int, ...]:
    """The selected designs, the best first. Among tied designs the first label wins."""
    observations = batch_means(samples, settings.batch)
    estimates = comparable(settings, observations, moments(observations))
    score = settings.sign * estimates.mean
    running = np.arange(score.size) if survivors is None else np.flatnonzero(survivors)
    ranked = running[np.argsort(score[running], kind="stable")]
    picks = min(settings.picks, ranked.size)
    # Only the picks and whoever ties with the last of them need the finer order.
    ranked = ranked[(np.arange(ranked.size) < picks) | estimates.ties(ranked[picks - 1])[ranked]]
    if ranked.size > 1:
        ranked = ranked[label_order([samples.labels[design] for design in ranked])]
        best = ranked[np.argsort(score[ranked], kind="stable")[0]]
        score[estimates.ties(best)] = -np.inf
        ranked = ranked[np.argsort(score[ranked], kind="stable")]
    return tuple(ranked[:picks].tolist())
