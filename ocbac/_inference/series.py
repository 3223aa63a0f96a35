"""Several series of values, end to end, so that one pass serves them all."""

from functools import cached_property

import numpy as np

from ocbac._model.samples import Counts, Floats

#: The normal approximation to a count needs about this many events.
FEW_EVENTS = 5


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

    @cached_property
    def usual(self) -> Floats:
        """The value that a series takes, if it does so all but a few times."""
        head = np.arange(2 * FEW_EVENTS - 1) % self.n[:, None]
        return np.sort(self.values[self.starts[:, None] + head])[:, FEW_EVENTS - 1]

    @cached_property
    def events(self) -> Floats:
        """How many values differ from the usual one."""
        return self.sums(self.values != self.each(self.usual))

    @property
    def nearly_constant(self) -> np.ndarray:
        few = (self.events < FEW_EVENTS) & (2 * self.events + 1 < self.n)
        return np.asarray(few | (self.events == 0))


def positions(starts: Counts | int, n: Counts) -> Counts:
    """Those of n values from each start."""
    places: Counts = np.arange(n.sum()) + np.repeat(starts - (np.cumsum(n) - n), n)
    return places
