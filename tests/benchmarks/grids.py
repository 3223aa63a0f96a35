"""Grids with known means, for the search's benchmark."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

from ocbac._core._streams import Streams
from ocbac.problems import _flow_line, _inventory


@dataclass(frozen=True)
class Case:
    levels: dict
    simulate: Callable
    #: A design's true objective, and the best of those.
    mean: Callable
    optimum: float
    best: str = "min"
    where: Callable | None = None
    question: dict = field(default_factory=dict)
    #: The mean of the output, if the objective is something else.
    output_mean: Callable | None = None

    def loss(self, design):
        return abs(self.mean(design) - self.optimum)


def inventories(items):
    means = _inventory.exact_means()

    def mean(design):
        return sum(means[design[f"s{i}"] - 1, design[f"gap{i}"] - 1] for i in range(items))

    levels = {f"{name}{i}": range(1, 101) for i in range(items) for name in ("s", "gap")}
    return Case(levels, _inventory.simulate, mean, items * means.min())


def flow_line(size=128):
    source = _flow_line.FlowLine(size)._compiled(Streams(0, crn=True))

    def outputs(design, first, n):
        r1, r2, b2 = design["r1"], design["r2"], design["b2"]
        rates = (r1 - 1) * (2 * size - 2 - r1) // 2 + r2 - 1
        return source.call(rates * (size - 1) + b2 - 1, first, n)

    @cache
    def throughput(r1, r2, b2):
        return _flow_line.throughput(r1, r2, size - r1 - r2, b2, size - b2)

    return Case(
        {"r1": range(1, size - 1), "r2": range(1, size - 1), "b2": range(1, size)},
        lambda design, rng: outputs(design, int(rng.integers(1 << 40)), 1)[0],
        lambda design: throughput(**design),
        41.658243,
        "max",
        lambda design: design["r1"] + design["r2"] < size,
        output_mean=lambda design: (
            sum(outputs(design, 1024 * i, 1024).mean() for i in range(8)) / 8
        ),
    )


def peaks():
    def height(x):
        return math.sin(0.05 * math.pi * x) ** 6 / 2 ** (2 * ((x - 10) / 80) ** 2)

    def mean(design):
        return height(design["x"]) + height(design["y"])

    def simulate(design, rng):
        # Each design skips to its own place in the stream, so that none shares its noise.
        own = Streams(int(rng.integers(1 << 62)), False).generator(101 * design["x"], design["y"])
        return mean(design) + own.normal(0, 0.3)

    return Case({"x": range(101), "y": range(101)}, simulate, mean, 2.0, "max")


TUNING = {
    "inventory": lambda: inventories(1),
    "flow line": flow_line,
    "peaks": peaks,
    "five inventories": lambda: inventories(5),
}
