"""A grid as an optimiser sees it: a box of level positions, with holes where `where` says."""

from functools import cached_property

import numpy as np

from ocbac._engine.grid import Grid, Point
from ocbac._model.samples import Floats

#: The spreads, as shares of each factor's range, at which an allowed point is looked for.
_REPAIR_SPREADS = np.geomspace(0.005, 0.3, 400)[:, None]
#: The other levels of an unordered factor that count as neighbours at one time.
_MOST_SWAPS = 8


class Space:
    def __init__(self, grid: Grid, rng: np.random.Generator) -> None:
        self.grid, self._rng = grid, rng
        self.sizes = np.array(grid._shape, dtype=np.float64)
        ordered = np.array([each.ordered for each in grid._factors])
        #: The factors that vary, by kind.
        self.ordered = np.flatnonzero(ordered & (self.sizes > 1))
        self.unordered = np.flatnonzero(~ordered & (self.sizes > 1))

    @cached_property
    def _known(self) -> Floats:
        return np.array(self.grid._survey.points, dtype=np.float64)

    def _rounded(self, places: Floats) -> list[Point]:
        rows = np.clip(np.rint(np.atleast_2d(places)), 0, self.sizes - 1).astype(np.int64)
        return list(map(tuple, rows.tolist()))

    def nearest(self, place: Floats) -> Point:
        """An allowed point at or near a place, which may lie between levels."""
        (point,) = self._rounded(place)
        if self.grid._allows(point):
            return point
        spreads = np.maximum(_REPAIR_SPREADS * self.sizes, 0.4)
        nearby = place + spreads * self._rng.standard_normal(spreads.shape)
        for point in filter(self.grid._allows, self._rounded(nearby)):
            return point
        distances = np.square((self._known - place) / self.sizes).sum(axis=1)
        return self.grid._survey.points[int(distances.argmin())]

    def neighbours(self, point: Point) -> list[Point]:
        """The allowed points a step away in one factor, in random order."""
        moves = [(at, point[at] + step) for at in self.ordered.tolist() for step in (-1, 1)]
        for at in self.unordered.tolist():
            others = self._rng.permutation(self.grid._shape[at])[:_MOST_SWAPS]
            moves += [(at, level) for level in others.tolist()]
        found = [
            (*point[:at], level, *point[at + 1 :])
            for at, level in moves
            if 0 <= level < self.sizes[at] and level != point[at]
        ]
        return [
            found[at] for at in self._rng.permutation(len(found)) if self.grid._allows(found[at])
        ]
