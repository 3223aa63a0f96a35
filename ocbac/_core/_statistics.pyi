"""Posterior probabilities, bounds, subsets and intervals. Every array needs one entry or more."""

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float64]
_Counts = NDArray[np.int64]
_Flags = NDArray[np.bool_]

BOUNDS: dict[str, int]

def log_bound(
    bound: str, leader: int, gap: _Floats, variance: _Floats, count: _Floats
) -> float: ...
def bound_slopes(
    bound: str, leader: int, gap: _Floats, variance: _Floats, count: _Floats
) -> _Floats: ...
def probabilities_smallest(mean: _Floats, scale: _Floats, dof: _Floats | None) -> _Floats: ...
def screen(mean: _Floats, weight: _Floats, slack: float) -> _Flags: ...
def hsu_intervals(mean: _Floats, weight: _Floats, keep: _Flags) -> _Floats:
    """Two rows: the lower and the upper limits."""

def paired_differences(
    values: _Floats, start: _Counts, count: _Counts, rounding: _Floats, design: int
) -> _Floats:
    """Two rows: each design's mean difference from `design`, and its standard error."""

def paired_screen(
    values: _Floats,
    start: _Counts,
    count: _Counts,
    rounding: _Floats,
    critical: _Floats,
    order: _Counts,
) -> _Flags: ...
def paired_intervals(
    values: _Floats,
    start: _Counts,
    count: _Counts,
    rounding: _Floats,
    critical: _Floats,
    keep: _Flags,
    designs: _Counts,
) -> _Floats:
    """Two rows: the lower and the upper limits of `designs`."""

def anytime_bounds(
    low: float, high: float, below: float, above: float, n: _Floats, mean: _Floats, sd: _Floats
) -> tuple[_Floats, _Floats]:
    """Lower and upper confidence sequences. `low` and `high` are both finite or both infinite."""

def widened_for_skew(
    values: _Floats, start: _Counts, count: _Counts, factor: _Floats
) -> _Floats: ...
def difference_bounds(
    values: _Floats,
    sd: _Floats | None,
    start: _Counts,
    count: _Counts,
    first: _Counts,
    second: _Counts,
    *,
    layout: int,
    risks: tuple[float, float, float],
    support: tuple[float, float],
    declared: bool,
    tolerance: float,
    constant_rows: float,
) -> _Floats: ...
