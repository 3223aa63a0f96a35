"""Grids with known means, for the search's benchmark."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import stats

import ocbac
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
    #: Whether a design is beyond a limit by more than its tolerance.
    breaks: Callable = lambda design: False

    def loss(self, design):
        return max((self.mean(design) - self.optimum) * (-1 if self.best == "max" else 1), 0)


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


def suppliers():
    """Three newsvendors, each with a quantity and one of five suppliers."""
    # A fee, a price for each unit, and the refund for each that is left.
    terms = {
        "a": (0, 6, 0),
        "b": (25, 5, 1),
        "c": (8, 6.5, 5),
        "d": (70, 3, 0),
        "e": (30, 5.5, 4.5),
    }
    demands, counts = (8, 20, 35), np.arange(150)

    def loss(quantity, supplier, demand):
        fee, price, refund = terms[supplier]
        sold = np.minimum(quantity, demand)
        return fee + price * quantity - 10 * sold - refund * (quantity - sold)

    def expected(quantity, supplier, demand):
        return loss(quantity, supplier, counts) @ stats.poisson.pmf(counts, demand)

    def orders(design):
        return [(design[f"q{i}"], design[f"from{i}"]) for i in range(3)]

    def simulate(design, rng):
        days = rng.poisson(demands, (5, 3)).T
        return sum(
            loss(*order, each).mean() for order, each in zip(orders(design), days, strict=True)
        )

    def mean(design):
        return sum(
            expected(*order, each) for order, each in zip(orders(design), demands, strict=True)
        )

    levels = {f"q{i}": range(1, 61) for i in range(3)} | {f"from{i}": [*terms] for i in range(3)}
    best = sum(min(expected(q, s, each) for q in range(1, 61) for s in terms) for each in demands)
    return Case(levels, simulate, mean, best)


def wards():
    """The cheapest staffing of six wards, each to leave at most one patient a day unseen."""
    loads, wages, counts = np.array([5, 9, 14, 7, 18, 11]), [3, 2, 2, 4, 1, 3], np.arange(100)

    def unseen(staff, load):
        return np.maximum(counts - staff, 0) @ stats.poisson.pmf(counts, load)

    def simulate(design, rng):
        left = np.maximum(rng.poisson(loads, (14, 6)) - [*design.values()], 0)
        return {f"unseen{i}": each for i, each in enumerate(left.mean(axis=0))}

    def cost(design):
        return float(np.dot(wages, [*design.values()]))

    enough = [next(n for n in counts if unseen(n, load) <= 0.8) for load in loads]
    limits = [ocbac.AtMost(f"unseen{i}", 1, tolerance=0.2) for i in range(6)]
    return Case(
        {f"ward{i}": range(1, 31) for i in range(6)},
        simulate,
        cost,
        np.dot(wages, enough),
        question={"cost": cost, "constraints": limits},
        breaks=lambda design: max(map(unseen, design.values(), loads)) > 1.2,
    )


def spares():
    """The cheapest stock of five spare parts that leaves at most 1.5 short in a month, in all."""
    rates, prices, counts = np.array([3, 12, 6, 20, 9]), [5, 1, 3, 1, 2], np.arange(100)
    stocks = np.arange(35)
    shorts = [
        np.maximum(counts - stocks[:, None], 0) @ stats.poisson.pmf(counts, rate) for rate in rates
    ]

    def simulate(design, rng):
        left = np.maximum(rng.poisson(rates, (12, 5)) - [*design.values()], 0)
        return {"short": left.sum(axis=1).mean()}

    def cost(design):
        return float(np.dot(prices, [*design.values()]))

    # The least shortage at each total price, part by part.
    least = {0: 0}
    for price, short in zip(prices, shorts, strict=True):
        before, least = least, {}
        for (spent, so_far), stock in itertools.product(before.items(), stocks):
            total = spent + price * stock
            least[total] = min(least.get(total, math.inf), so_far + short[stock])
    return Case(
        {f"part{i}": range(35) for i in range(5)},
        simulate,
        cost,
        min(total for total, short in least.items() if short <= 1.3),
        question={"cost": cost, "constraints": [ocbac.AtMost("short", 1.5, tolerance=0.2)]},
        breaks=lambda design: sum(map(np.take, shorts, design.values())) > 1.7,
    )


#: The rule was fixed before it met the suppliers and the spares.
OTHERS = {"wards": wards, "suppliers": suppliers, "spares": spares}
TUNING = {
    "inventory": lambda: inventories(1),
    "flow line": flow_line,
    "peaks": peaks,
    "five inventories": lambda: inventories(5),
}
