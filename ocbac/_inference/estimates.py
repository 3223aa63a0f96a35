"""Each design's mean of an output, with an interval."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ocbac._inference.independent import critical_t
from ocbac._inference.series import positions
from ocbac._model.moments import batch_means, moments
from ocbac._model.samples import Counts, Floats, Samples
from ocbac._model.support import Support


class Estimates(NamedTuple):
    """An entry a design. The interval is the mean plus or minus `half_width`."""

    mean: Floats
    error: Floats
    half_width: Floats
    #: Raw outputs.
    counts: Counts


def of_designs(samples: Samples, designs: Counts) -> Samples:
    """These designs alone, in this order."""
    labels, counts = tuple(samples.labels[each] for each in designs), samples.counts[designs]
    if samples.summary is not None:
        mean, sd = samples.summary
        return replace(samples, labels=labels, counts=counts, summary=(mean[designs], sd[designs]))
    assert samples.values is not None
    rows = positions(samples.starts[designs], counts)
    outputs = tuple((name, values[rows]) for name, values in samples.outputs)
    return replace(
        samples, labels=labels, counts=counts, values=samples.values[rows], outputs=outputs
    )


def without_gaps(samples: Samples) -> Samples:
    """An output that no question used may lack values."""
    if samples.values is None or (seen := np.isfinite(samples.values)).all():
        return samples
    k = samples.counts.size
    counts = np.bincount(np.repeat(np.arange(k), samples.counts)[seen], minlength=k)
    return replace(samples, counts=counts, values=samples.values[seen], outputs=(), holes=True)


def half_widths(observations: Samples, alpha: float, support: Support | None) -> Floats:
    """Of a two-sided interval for each design's mean."""
    found = moments(observations)
    return np.where(found.n >= 2, found.errors * critical_t(found.n.clip(2), alpha / 2), np.inf)


def estimate(
    samples: Samples, batch: int, alpha: float, support: Support | None, control: int | None
) -> Estimates:
    """For paired rows, `control` is a design with the most of them.

    A design with n of its N rows then gets the control's mean, plus their mean difference d on
    those n. The variance of that is var(d) (1/n - 1/N) + var(y) / N, for the design's own output y.
    """
    observations = batch_means(samples, batch)
    own = moments(observations)
    mean, error, half = own.mean, own.errors, half_widths(observations, alpha, support)
    if control is not None and (short := (own.n >= 2) & (own.n < own.n[control])).any():
        assert observations.values is not None
        shared = observations.values[positions(observations.starts[control], own.n)]
        differences = replace(observations, values=observations.values - shared)
        paired, share = moments(differences), own.n / own.n[control]

        def combined(of_difference: Floats, of_own: Floats) -> Floats:
            # A few rows often understate var(y), so the control's is the least that is taken.
            with np.errstate(invalid="ignore"):
                level = np.maximum(of_own * np.sqrt(share), of_own[control])
                return np.where(short, np.hypot(of_difference * np.sqrt(1 - share), level), of_own)

        reach = None if support is None else (support[0] - support[1], support[1] - support[0])
        mean = np.where(short, mean[control] + paired.mean, mean)
        error = combined(paired.errors, error)
        half = combined(half_widths(differences, alpha, reach), half)
    return Estimates(mean, error, half, observations.counts * batch)
