"""Means and deviations of a table, and the ranking that follows from them."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ocbac._model.samples import Counts, Floats, Mask, Samples
from ocbac._model.thresholds import ROUNDING


@dataclass(frozen=True, eq=False)
class Moments:
    """`mean` is NaN for a design with no observation, and `sd` for one with under two."""

    mean: Floats
    sd: Floats
    n: Counts
    #: How far rounding alone may have moved each mean.
    rounding: Floats
    #: The deviation is within rounding of 0. That of summary data is taken as exact.
    constant: Mask

    @property
    def errors(self) -> Floats:
        """The standard error of each mean."""
        return np.where(self.constant, 0, self.sd) / np.sqrt(np.maximum(self.n, 1))

    def ties(self, design: int) -> NDArray[np.bool_]:
        """The designs whose mean equals this one's, but for rounding."""
        distance = np.abs(self.mean - self.mean[design])
        return np.asarray(distance <= self.rounding + self.rounding[design])


def first_rows(samples: Samples, counts: Counts) -> Samples:
    """The first `counts[i]` outputs of each design."""
    if samples.values is None or np.array_equal(counts, samples.counts):
        return samples
    row = np.arange(samples.values.size) - np.repeat(samples.starts, samples.counts)
    kept = row < np.repeat(counts, samples.counts)
    outputs = tuple((name, values[kept]) for name, values in samples.outputs)
    return replace(samples, counts=counts, values=samples.values[kept], outputs=outputs)


def batch_means(samples: Samples, batch: int) -> Samples:
    """The observations that a method sees. An incomplete last batch is left out."""
    if batch == 1:
        return samples
    whole = first_rows(samples, samples.counts // batch * batch)
    assert whole.values is not None, "summary data cannot be batched"

    def means(values: Floats) -> Floats:
        batches = values.reshape(-1, batch)
        return np.asarray(batches[:, 0] + (batches - batches[:, :1]).mean(axis=1))

    outputs = tuple((name, means(values)) for name, values in whole.outputs)
    return replace(whole, counts=whole.counts // batch, values=means(whole.values), outputs=outputs)


def moments(samples: Samples) -> Moments:
    epsilon = ROUNDING / 2
    if samples.values is None:
        assert samples.summary is not None
        mean, sd = samples.summary
        return Moments(mean, sd, samples.counts, epsilon * np.abs(mean), sd == 0)

    mean, sd, size = (np.full(samples.counts.size, np.nan) for _ in range(3))
    present = samples.counts > 0
    if present.any():
        starts, n = samples.starts[present], samples.counts[present]
        # Centring on the first value keeps a constant design exactly constant, and dividing by
        # the range keeps the squares from overflowing or underflowing.
        first = samples.values[starts]
        centred = samples.values - np.repeat(first, n)
        reach = np.maximum.reduceat(np.abs(centred), starts)
        offset = np.add.reduceat(centred, starts) / n
        centred -= np.repeat(offset, n)
        centred /= np.repeat(np.where(reach > 0, reach, 1), n)
        squares = np.add.reduceat(np.square(centred, out=centred), starts)
        mean[present] = first + offset
        sd[present] = reach * np.sqrt(squares / np.where(n > 1, n - 1, np.nan))
        size[present] = np.abs(first) + reach
    return Moments(mean, sd, samples.counts, epsilon * size, sd <= ROUNDING * np.abs(mean))


_KEPT: WeakKeyDictionary[Samples, Moments] = WeakKeyDictionary()


def kept_moments(samples: Samples) -> Moments:
    """For a record's rows, which every check reads again. They are shared, so never change them."""
    if samples not in _KEPT:
        _KEPT[samples] = moments(samples)
    return _KEPT[samples]


def without_common_noise(samples: Samples, estimates: Moments, sign: float) -> Moments:
    """For paired rows: each mean, with the most sampled design as its control variate."""
    n = samples.counts
    if samples.values is None or n.min() == n.max():
        return estimates
    reference = np.argmin(np.where(n == n.max(), sign * estimates.mean, np.inf))
    column = samples.values[samples.starts[reference] :][: n.max()]
    running = np.cumsum(column - column[0]) / np.arange(1, column.size + 1)
    rounding = estimates.rounding + estimates.rounding[reference] * (n < n.max())
    return replace(
        estimates, mean=estimates.mean + (running[-1] - running[n - 1]), rounding=rounding
    )


def label_order(labels: Sequence[Hashable]) -> Counts:
    """Positions in an order that depends on the labels alone, for breaking ties."""
    keys: Sequence[Any] = labels
    try:
        order = sorted(range(len(keys)), key=keys.__getitem__)
    except TypeError:
        order = sorted(range(len(keys)), key=lambda position: repr(keys[position]))
    return np.array(order, dtype=np.int64)
