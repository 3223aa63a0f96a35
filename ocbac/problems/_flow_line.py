"""The flow line's designs and exact throughputs. The simulation is csrc/problems/flow_line.c."""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ocbac._core._sources import PythonSource, Source
from ocbac._core._streams import Streams
from ocbac._engine.designs import Designs
from ocbac._engine.grid import Grid, Point
from ocbac._engine.model import Model
from ocbac._engine.problem import Compiled
from ocbac._model.samples import Counts, Floats

#: As in the C file. It makes 1,997,199 designs.
LARGEST_SIZE = 160
#: `means` solves the chains of at most this many designs.
SHOWN = 4000


def throughput(r1: int, r2: int, r3: int, b2: int, b3: int) -> float:
    """r3 P(j > 0), where i jobs are between stations 1 and 2, and j between 2 and 3."""
    from scipy.linalg import solve_banded

    # A line and its mirror image tie. Solving the one with less b3 narrows the band.
    if (b2, r1) < (b3, r3):
        r1, r3, b2, b3 = r3, r1, b3, b2
    # The last corner is no state: a job that station 2 cannot pass on takes a place there.
    width = b3 + 2
    i, j = np.divmod(np.arange((b2 + 2) * width - 1), width)
    moves = {
        width: r1 * (i < b2 + (j <= b3)),
        1 - width: r2 * ((i > 0) & (j <= b3)),
        -1: r3 * (j > 0),
    }
    # One step of inverse iteration. Fixing some state's probability instead could overflow.
    bands = np.zeros((2 * width, i.size))
    for step, rates in moves.items():
        bands[width - 1 + step] -= rates
        bands[width - 1] += rates
    bands[width - 1] += 1e-13 * (r1 + r2 + r3)
    weights = solve_banded((width, width - 1), bands, np.ones(i.size), check_finite=False)
    return float(r3 * weights[j > 0].sum() / weights.sum())


class _SomeLines(Model):
    """The few designs that a search runs at one time."""

    _outputs = ()

    def __init__(self, line: "FlowLine", points: Sequence[Point]) -> None:
        self._line, self._positions = line, [*map(line._position, points)]
        self.designs = tuple(map(line._design, self._positions))

    def _source(self, streams: Streams, first_stage: int, batch: int) -> Source:
        whole = self._line._compiled(Streams(streams.entropy, streams.crn, streams.study))

        def simulate(position: int, _: object) -> float:
            return float(whole.call(position, streams.first + source.replication, 1)[0])

        source = PythonSource(simulate, tuple(self._positions), streams, False, first_stage, batch)
        return source

    def _identity(self) -> str:
        return self._line._identity()

    def _larger_is_better(self) -> bool:
        return True


class FlowLine(Compiled):
    """It pickles as its size, and makes no labels until they are asked for."""

    def __init__(self, size: int) -> None:
        super().__init__("flow_line", (), np.array([[size]], dtype=np.float64), best="max")
        del self.designs
        self._size = size
        self._rates = [
            (r1, r2, size - r1 - r2) for r1 in range(1, size) for r2 in range(1, size - r1)
        ]
        self._starts = np.zeros(len(self._rates) * (size - 1) + 1, dtype=np.int64)
        self._solved: dict[tuple[int, ...], float] = {}
        rates, places = range(1, size - 1), range(1, size)
        self._grid = Grid(lambda x: x["r1"] + x["r2"] < size, r1=rates, r2=rates, b2=places)

    def __reduce__(self) -> tuple[Callable[[int], "FlowLine"], tuple[int]]:
        return FlowLine, (self._size,)

    @cached_property
    def designs(self) -> tuple[Hashable, ...]:  # type: ignore[override]
        buffers = [(b2, self._size - b2) for b2 in range(1, self._size)]
        return tuple(rates + each for rates in self._rates for each in buffers)

    def _design(self, position: int) -> tuple[int, ...]:
        b2 = position % (self._size - 1) + 1
        return *self._rates[position // (self._size - 1)], b2, self._size - b2

    def _position(self, point: Point) -> int:
        r1, r2, b2 = point  # each less 1
        return (r1 * (2 * self._size - 3 - r1) // 2 + r2) * (self._size - 1) + b2

    def _at(self, points: Sequence[Point]) -> Model:
        return _SomeLines(self, points)

    def _locate(self, kind: str, wanted: Any) -> Point:
        position = Designs(self.designs).position(kind, wanted)
        r1, r2, _, b2, _ = self._design(position)
        return r1 - 1, r2 - 1, b2 - 1

    def _exact_means(self, positions: Counts) -> Floats:
        found = []
        for design in map(self._design, positions.tolist()):
            if design not in self._solved:
                mirror = (*design[2::-1], *design[:2:-1])
                self._solved[design] = self._solved[mirror] = throughput(*design)
            found.append(self._solved[design])
        return np.array(found)

    def _truth(self) -> None:
        return None

    def _knows_means(self) -> bool:
        return True

    def _scores(self, maximize: bool) -> Floats:
        """A line is no faster than its slowest station, nor slower than one job at a time."""
        rates = np.array(self._rates, dtype=np.float64)
        bounds = -rates.min(axis=1) if maximize else 1 / (1 / rates).sum(axis=1)
        return np.repeat(bounds, self._size - 1)

    def _sharpen(self, scores: Floats, maximize: bool, limit: float) -> bool:
        wanted = np.flatnonzero(scores <= limit)
        before = scores[wanted]
        scores[wanted] = self._exact_means(wanted) * (-1 if maximize else 1)
        return not np.array_equal(before, scores[wanted])

    @property
    def means(self) -> "pd.Series[float]":
        scores = self._scores(maximize=True)
        shown = scores < (np.partition(scores, SHOWN)[SHOWN] if scores.size > SHOWN else 0)
        means = np.full(scores.size, np.nan)
        means[shown] = self._exact_means(np.flatnonzero(shown))
        return pd.Series(means, self._index(), name="throughput")
