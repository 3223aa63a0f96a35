"""What an experiment reports: figures with their verdicts, and curves."""

import math
from dataclasses import dataclass
from typing import Literal

#: The standard errors by which a figure may stray, where sampling error is allowed for.
ALLOWANCE = 3


@dataclass(frozen=True)
class Estimate:
    """Arithmetic takes two estimates as independent, so a shared seed only overstates errors."""

    value: float
    se: float
    studies: int

    def __sub__(self, other: "Estimate") -> "Estimate":
        se = math.hypot(self.se, other.se)
        return Estimate(self.value - other.value, se, min(self.studies, other.studies))

    def __truediv__(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        se = math.hypot(self.se, ratio * other.se) / other.value
        return Estimate(ratio, se, min(self.studies, other.studies))


def geometric_mean(ratios: list[Estimate]) -> Estimate:
    value = math.prod(ratio.value for ratio in ratios) ** (1 / len(ratios))
    relative = math.hypot(*(ratio.se / ratio.value for ratio in ratios)) / len(ratios)
    return Estimate(value, value * relative, ratios[0].studies)


@dataclass(frozen=True)
class Tolerance:
    """A `strict` one allows for sampling error only in a quick run; any other, always."""

    text: str
    low: float = -math.inf
    high: float = math.inf
    strict: bool = True

    def admits(self, estimate: Estimate, quick: bool) -> bool:
        slack = ALLOWANCE * estimate.se if quick or not self.strict else 0
        return self.low - slack <= estimate.value <= self.high + slack


def within_percent(percent: int, reference: float) -> Tolerance:
    margin = reference * percent / 100
    return Tolerance(f"within {percent}%", reference - margin, reference + margin)


def at_most_percent_more(percent: int, reference: float) -> Tolerance:
    return Tolerance(f"at most +{percent}%", high=reference * (1 + percent / 100))


def within(margin: float, reference: float) -> Tolerance:
    return Tolerance(f"within {margin:g}", reference - margin, reference + margin)


def at_least(low: float) -> Tolerance:
    return Tolerance(f">= {low:g}", low=low)


def at_most(high: float) -> Tolerance:
    return Tolerance(f"<= {high:g}", high=high)


def about_one(margin: float) -> Tolerance:
    return Tolerance(f"{1 - margin:g} to {1 + margin:g}", 1 - margin, 1 + margin)


def keeps_promise(pstar: float) -> Tolerance:
    return Tolerance(f">= P* - {ALLOWANCE} se", low=pstar, strict=False)


@dataclass(frozen=True)
class Figure:
    """One of ours. The reference is the paper's unless `source` says otherwise."""

    row: str
    column: str
    ours: Estimate
    tolerance: Tolerance | None = None
    reference: float | None = None
    source: Literal["paper", "independent", "exact"] = "paper"

    def met(self, quick: bool) -> bool | None:
        return None if self.tolerance is None else self.tolerance.admits(self.ours, quick)


@dataclass(frozen=True)
class Grid:
    """A page shows only the range of each row of a `long` table, and puts the figures of a table
    `beside` those of the one before, in the same cells."""

    title: str
    figures: list[Figure]
    long: bool = False
    beside: bool = False

    def rows(self) -> dict[str, list[Figure]]:
        by_label: dict[str, list[Figure]] = {}
        for figure in self.figures:
            by_label.setdefault(figure.row, []).append(figure)
        return by_label


@dataclass(frozen=True)
class Curves:
    """Named series of y against x. The terminal lists them, and a page draws those `drawn`."""

    title: str
    x: str
    y: str
    series: dict[str, dict[float, Estimate]]
    log: Literal["", "x", "y", "xy"] = ""
    drawn: bool = True


Finding = Grid | Curves
