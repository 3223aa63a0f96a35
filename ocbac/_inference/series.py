"""Several series of values, end to end, so that one pass serves them all."""

from functools import cached_property

import numpy as np

from ocbac._model.samples import Counts, Floats, Samples


class Series:
    """Each has one value or more. Every result has an entry a series, unless it is `z`."""

    def __init__(self, values: Floats, n: Counts) -> None:
        self.values, self.n, self.starts = values, n, np.cumsum(n) - n

    def __getitem__(self, place: int) -> Floats:
        return self.values[self.starts[place] :][: self.n[place]]

    def sums(self, terms: np.ndarray) -> Floats:
        return np.add.reduceat(terms, self.starts, dtype=np.float64)

    def each(self, figures: Floats) -> Floats:
        """A series' figure beside each of its values."""
        return np.repeat(figures, self.n)

    def first(self, n: Counts) -> "Series":
        """The first n values of each. A series that gets none is left out."""
        return Series(self.values[positions(self.starts, n)], n[n > 0])

    @cached_property
    def range(self) -> Floats:
        return np.maximum.reduceat(self.values, self.starts) - np.minimum.reduceat(
            self.values, self.starts
        )

    @cached_property
    def z(self) -> Floats:
        """The values, with mean 0 and variance 1 in each series that varies, and else 0."""
        # Divided by the range first, or the squares could overflow.
        z = self.values - self.each(self.values[self.starts])
        z /= self.each(np.where(self.range > 0, self.range, 1))
        z -= self.each(self.sums(z) / self.n)
        sd = np.sqrt(self.sums(z * z) / self.n)
        return z / self.each(np.where(sd > 0, sd, 1))

    @classmethod
    def of(cls, samples: Samples, designs: Counts, rows: Counts) -> "Series":
        """The first so many rows of each of these designs."""
        assert samples.values is not None
        return cls(samples.values[positions(samples.starts[designs], rows)], rows)


def positions(starts: Counts | int, n: Counts) -> Counts:
    """Those of n values from each start."""
    places: Counts = np.arange(n.sum()) + np.repeat(starts - (np.cumsum(n) - n), n)
    return places
